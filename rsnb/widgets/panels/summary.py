"""Always in view: β against the target, how far to trust it, and the run that is under way.

Every part has a fixed height, so that nothing below moves under the pointer when a note appears.
"""

import math
from html import escape

from scipy.special import ndtri

from rsnb.problem.problem import Problem, formulation
from rsnb.reports import verdict
from rsnb.results import wording
from rsnb.results.result import evidence
from rsnb.widgets import words
from rsnb.widgets.answers import Answer
from rsnb.widgets.controls import MEND_FIRST, Panel, column, html, row, text
from rsnb.widgets.entries import spelled
from rsnb.widgets.forms import Field, setting_form
from rsnb.widgets.jobs import Job
from rsnb.widgets.session import Session


class Summary(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.name, self.facts, self.progress = html("", "title"), html("", "facts"), html("", "progress")
        self.beta, self.pf, self.verdict = html("", "number"), html("", "number"), html("", "verdict")
        self.target = setting_form(self, "sheet", lambda _: [Field("target", "Target β", hint="such as 3.8")])
        self.run = self.button("Analyse", session.analyze, "run")
        self.cancel = self.button("Cancel", session.cancel, "cancel")
        self.undo, self.redo = self.button("Undo", session.undo), self.button("Redo", lambda: session.undo(back=False))
        parts = [
            row([self.name, self.undo, self.redo]),
            row([self.beta, self.pf, column([self.target.line, self.verdict], "target")], "numbers"),
            self.facts,
            row([self.run, self.cancel, self.progress], "activity"),
        ]
        self.widget = column(parts, "summary")

    def refresh(self) -> None:
        super().refresh()
        self.progress.value = self._activity()

    def draw(self) -> None:
        session, answer, valid = self.session, self.session.answer, self.session.draft.valid
        self.beta.value, self.pf.value = _numbers(answer, waiting=session.job is not None)
        sheet, rows = session.draft.setting("sheet"), []
        with sheet.checking():
            sheet.culprit = "target"
            target = session.target if valid else None
            rows = verdict.checks(answer.result, target) if answer else []
        self.target.draw()
        found = verdict.overall(rows)
        self.verdict.value = text(found and f"Target {found}", "met" if found == verdict.MET else "mistake")
        faults = [session.message, sheet.mistake, session.keeper.note]
        facts = _facts(answer, rows) if answer else text("No analysis covers this yet." if valid else MEND_FIRST)
        self.facts.value = "".join(text(fault, "mistake") for fault in faults) + facts
        title = session.problem.title if valid else session.draft.title["title"]
        failure = _failure(session.problem) if valid else ""
        self.name.value = text(title or "Untitled problem", tag="b") + " " + text(failure, "quiet", "span")
        self.run.disabled = not valid or session.busy or bool(answer and answer.trusted and not answer.is_what_if)
        self.cancel.disabled = session.job is None
        self.undo.disabled, self.redo.disabled = not session.history.past, not session.history.future

    def _activity(self) -> str:
        session, answer = self.session, self.session.answer
        if session.job or not session.draft.valid:
            return _progress(session.job, session.problem) if session.job else ""
        if session.problem.expensive and not (answer and answer.trusted):
            gap = "The runs so far cannot answer this. " if answer is None or answer.is_what_if else ""
            return text(f"{gap * bool(session.runs)}The model is slow, so it runs only when you press Analyse.")
        how = f"{'A what-if. ' * answer.is_what_if}{words.how(answer.run)} " if answer else ""
        moved = ", ".join(map(words.key_name, session.draft.moves))
        return text(how + (moved and f"Sliders moved: {moved}."), "quiet")


def _failure(problem: Problem) -> str:
    fuzzy = f", with a {problem.fuzzy.kind} fuzzy edge" if problem.fuzzy else ""
    if problem.modes:
        return f"fails by {problem.system or ' or '.join(problem.modes)}{fuzzy}"
    limit = formulation(problem).limit
    return f"fails at or {'below' if limit.sign > 0 else 'above'} {spelled(limit.threshold, 8)}{fuzzy}"


def _numbers(answer: Answer | None, waiting: bool) -> list[str]:
    """β and pf, each under its name and over its interval."""
    values, bounds = ["…" if waiting else "unknown"] * 2, ["", ""]
    if answer and not math.isnan(answer.result.pf):
        result = answer.result
        values, bounds = [verdict.beta_text(result.beta), wording.probability(result.pf)], ["no interval"] * 2
        if ends := result.pf_interval:
            betas = verdict.beta_interval(*(-ndtri(ends[::-1])).tolist())
            bounds = [f"95%: {betas}", f"95%: {wording.interval(ends)}"]
    sound = "" if answer and answer.trusted else "unsound"
    names = {"beta": "Reliability index, β", "pf": "Failure probability, pf"}
    return [
        f'{text(name, "quiet")}<p class="rsnb-{key}">{text(value, sound, "span")}</p>{text(interval, "quiet")}'
        for (key, name), value, interval in zip(names.items(), values, bounds, strict=True)
    ]


def _facts(answer: Answer, checks: list[verdict.Check]) -> str:
    result, lines = answer.result, []
    if result.status != "converged":
        lines.append(text(wording.STATUSES[result.status], "" if answer.trusted else "mistake"))
    if answer.trusted:
        importance, headline = result.importance, [wording.governing(result)]
        if importance is not None and len(importance) > 1:
            headline.append(f"Leading inputs: {wording.leaders(importance, with_shares=True)}.")
        lines.append(text(" ".join(headline).strip(), "headline"))
    # The notes of the run, such as undefined points, bear on its what-ifs too.
    runs = (result, answer.run) if answer.is_what_if else (result,)
    notes = words.notes(diagnostic for run in runs for diagnostic in evidence(run).diagnostics)
    plain = (verdict.MET, verdict.NOT_MET) if checks and checks[0].mode is None else (verdict.MET,)
    notes += [check.sentence for check in checks if check.verdict not in plain and answer.trusted]
    return "".join(lines) + "".join(text(note, "note") for note in notes)


def _progress(job: Job, shown: Problem) -> str:
    state, budget = job.state, job.settings.get("max_calls")
    said = f"{job.doing}{' the baseline' * (job.automatic and job.problem is not shown)}: {state.calls:,} calls"
    if budget:
        said += f" of at most {budget:,}"
    if state.pf is not None and not job.automatic:
        said += f", pf of this run so far {wording.probability(state.pf)}"
    amount = f' value="{state.calls}" max="{escape(str(budget))}"' if budget else ""
    return f"<p><progress{amount}></progress> {escape(said)}</p>"
