"""Which of the runs so far speaks for a problem, and what it says. No number reaches the screen another way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rsnb.errors import ProblemError
from rsnb.estimators.sample import Sample
from rsnb.problem.problem import Problem, formulation
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result, evidence
from rsnb.results.what_if import fixed_changes, reassessed


@dataclass(frozen=True, eq=False)
class Answer:
    problem: Problem
    result: Result  # of a what-if, only what is quick enough to follow a slider
    run: Result  # the analysis that it rests on
    is_what_if: bool

    @property
    def trusted(self) -> bool:
        return self.result.status not in DOUBTFUL

    @cached_property
    def complete(self) -> Result:
        return reassessed(self.run, self.problem) if self.is_what_if else self.result


def frame(problem: Problem | None) -> object:
    """What no what-if can change."""
    assert problem is not None
    form = formulation(problem)
    modes = list((problem.modes or {}).items())
    return form.written, modes, problem.system, form.limit.sign, problem.fuzzy, list(problem.inputs)


def essence(problem: Problem | None) -> object:
    """All that the numbers of an analysis depend on."""
    assert problem is not None
    return frame(problem), problem.inputs, formulation(problem).limit.threshold, problem.correlation, problem.groups


def current(runs: Sequence[Result]) -> list[Result]:
    """Those that count points with no result as the newest does."""
    ways = [evidence(run).settings.get("on_error") for run in runs]
    return [run for run, way in zip(runs, ways, strict=True) if way == ways[-1]]


def runs_of(problem: Problem, runs: Sequence[Result]) -> list[Result]:
    wanted = essence(problem)
    return [run for run in runs if essence(run.problem) == wanted]


def sources(baseline: Problem, problem: Problem, runs: Sequence[Result]) -> list[Result]:
    """The runs to ask for a what-if: the soundest, of the baseline if possible, and then the newest other one."""
    wanted, own, runs = frame(baseline), runs_of(baseline, runs), current(runs)
    able = [run for run in reversed(runs) if evidence(run).basis is not None and frame(run.problem) == wanted]
    able = [run for run in able if not fixed_changes(run, problem)]
    able.sort(key=lambda run: (run.status in DOUBTFUL, not isinstance(evidence(run).basis, Sample)))
    first = [run for run in able if run in own][:1]
    return [*first, *(run for run in able if run not in own)][:2]


def answer(problem: Problem, runs: Sequence[Result], asked: Sequence[Result]) -> Answer | None:
    """The newest run of this very problem, or else the first what-if of `asked` that can be trusted."""
    if exact := runs_of(problem, current(runs)):
        return Answer(problem, replace(exact[-1], problem=problem), exact[-1], is_what_if=False)
    found = None
    for run in asked:
        # Several modes give the importance with no index at all, which spares a slider a fifth of its time.
        wanted = () if len(formulation(problem).system.names) > 1 else ("main",)
        try:
            found = Answer(problem, reassessed(run, problem, wanted), run, is_what_if=True)
        except ProblemError:  # the moment methods answer only for other thresholds
            continue
        if found.trusted:
            break
    return found
