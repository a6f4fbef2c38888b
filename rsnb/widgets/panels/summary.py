"""Always in view: the failure probability, how far to trust it, and the run that is under way."""

import math
from html import escape

from rsnb.problem.problem import Problem, formulation
from rsnb.results import wording
from rsnb.studies.analyze import analysis
from rsnb.widgets.answers import Answer
from rsnb.widgets.controls import MEND_FIRST, Panel, column, html, row, text
from rsnb.widgets.entries import spelled
from rsnb.widgets.jobs import Job
from rsnb.widgets.session import Session


class Summary(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.name, self.pf, self.facts, self.progress = html(), html("", "pf"), html("", "facts"), html("", "progress")
        self.run = self.button("Analyse", session.analyze, "run")
        self.cancel = self.button("Cancel", session.cancel, "cancel")
        number = column([html(text("Failure probability, pf", "quiet")), self.pf], "number")
        parts = [self.name, row([number, self.facts]), row([self.run, self.cancel, self.progress], "activity")]
        self.widget = column(parts, "summary")

    def refresh(self) -> None:
        super().refresh()
        self.progress.value = self._activity()

    def draw(self) -> None:
        session, answer, valid = self.session, self.session.answer, self.session.draft.valid
        number = "unknown" if answer is None or math.isnan(answer.result.pf) else wording.probability(answer.result.pf)
        self.pf.value = text(number, "" if answer and answer.trusted else "unsound", "span")
        self.facts.value = _facts(answer) if answer else text("No analysis covers this yet." if valid else MEND_FIRST)
        title = session.problem.title if valid else session.draft.title["title"]
        self.name.value = (
            text(title or "Untitled problem", tag="b") + " " + text(_failure(session.problem) * valid, "quiet", "span")
        )
        self.run.disabled = not valid or session.busy or bool(answer and answer.trusted and not answer.is_what_if)
        self.cancel.disabled = session.job is None

    def _activity(self) -> str:
        session, answer = self.session, self.session.answer
        doing = _progress(session.job, session.problem) if session.job else ""
        if not doing and session.draft.valid and session.problem.expensive and not (answer and answer.trusted):
            gap = "The runs so far cannot answer this. " if answer is None or answer.is_what_if else ""
            doing = text(f"{gap * bool(session.runs)}The model is expensive, so it runs only when you press Analyse.")
        moved = [*session.moves, *["the threshold"] * (session.threshold is not None)]
        if not doing and moved and session.draft.valid:
            doing = text(f"With sliders moved: {', '.join(moved)}.", "quiet")
        return text(session.message, "mistake") + doing


def _failure(problem: Problem) -> str:
    side = "at or below" if formulation(problem).limit.sign > 0 else "at or above"
    fuzzy = f", with a {problem.fuzzy.kind} fuzzy edge" if problem.fuzzy else ""
    return f"fails {side} {spelled(formulation(problem).limit.threshold, 8)}{fuzzy}"


def _facts(answer: Answer) -> str:
    result, run, numbers = answer.result, answer.run, []
    if not math.isnan(result.pf):
        ends = wording.interval(result.pf_interval) if result.pf_interval else ""
        numbers = [f"95% interval {ends}" if ends else "no interval", f"β = {result.beta:.2f}"]
    how = f"{run.method}, {run.calls:,} calls, seed {run.seed}"
    numbers.append(f"what-if from {how}" if answer.is_what_if else how)
    status = text(f"{result.status}: {wording.STATUSES[result.status]}", "status" if answer.trusted else "mistake")
    # The notes of the run, such as undefined points, bear on its what-ifs too.
    notes = dict.fromkeys([*result.notes, *(run.notes if answer.is_what_if else ())])
    return text(" · ".join(numbers)) + status + "".join(text(note, "quiet") for note in notes)


def _progress(job: Job, shown: Problem) -> str:
    state, budget = job.state, job.settings.get("max_calls")
    doing = "Analysing" if job.work is analysis else "Screening"
    words = f"{doing}{' the baseline' * (job.automatic and job.problem is not shown)}: {state.calls:,} calls"
    if budget:
        words += f" of at most {budget:,}"
    if state.pf is not None and not job.automatic:
        words += f", pf of this run so far {wording.probability(state.pf)}"
    amount = f' value="{state.calls}" max="{escape(str(budget))}"' if budget else ""
    return f"<p><progress{amount}></progress> {escape(words)}</p>"
