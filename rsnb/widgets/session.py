"""The state of the explorer, with no widgets in it."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

from rsnb.distributions.base import Distribution
from rsnb.errors import ProblemError
from rsnb.problem.problem import Problem, formulation
from rsnb.results.design import Design
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.results.sweep import INPUT, Sweep
from rsnb.results.targets import Target
from rsnb.studies.analyze import analysis
from rsnb.studies.screen import screening
from rsnb.widgets.answers import Answer, answer, current, essence, runs_of, sources
from rsnb.widgets.draft import SEED, Draft, State
from rsnb.widgets.history import History
from rsnb.widgets.jobs import Job
from rsnb.widgets.keeping import Keeper
from rsnb.widgets.sizing import target_of
from rsnb.widgets.words import explained

Outcome: TypeAlias = Result | Screening | Sweep | Design

KEPT_RUNS = 20  # each holds a sample of up to 30 MB
CARRIED = ("sheet", "methods", "screening")  # the settings that go on to another problem


class Session:
    """`baseline` is the last draft without a mistake, and `problem` is that with the sliders' moves.

    `answer` is worked out from the runs after every change, so it is for `problem` or else None, whenever and in
    whatever order runs end. Widget callbacks and runs have threads of their own, hence the lock.
    """

    def __init__(self, problem: Problem) -> None:
        self.lock = threading.Condition(threading.RLock())
        self.listeners: list[Callable[[], None]] = []
        self.revision = 0  # of everything but the progress of a run
        self.draft = Draft(problem)
        self._original = Draft(problem)  # it lends a restored draft the objects that have no text
        self.history, self.keeper = History(self.draft.state()), Keeper(self.draft)
        self.first = self.baseline = self.problem = problem
        self.wanted_panel = ""  # that which the last action asks to have shown
        self.journals: WeakKeyDictionary[Result | Screening, Path] = WeakKeyDictionary()
        self.runs: list[Result] = []
        self.answer: Answer | None = None
        self.reference: Answer | None = None  # for the baseline
        self.job: Job | None = None
        self.settings: dict[str, Any] = {"seed": SEED}  # of the last analysis that was asked for
        self.message = ""  # why the last run or action came to nothing
        self._screening: Screening | None = None
        self._study: tuple[Problem, Sweep | Design] | None = None  # with the problem that it began from
        self._automatic: list[Result] = []
        self._failed: object = None
        self._turn = threading.Lock()
        with self._changing():
            self._refer()

    @property
    def moved(self) -> bool:
        return self.problem is not self.baseline

    @property
    def busy(self) -> bool:
        """Whether a run that the user asked for is under way."""
        return self.job is not None and not self.job.automatic

    @property
    def target(self) -> Target:
        """That which was typed. A mistake in it raises `ProblemError`."""
        return target_of(self.draft.setting("sheet"), self.problem)

    @property
    def screening(self) -> Screening | None:
        """The last screening, while it is of the problem on the screen."""
        if self._screening is None or not self.draft.valid:
            return None
        then, now = self._screening.problem, self.problem
        return self._screening if (essence(then), then.uncertain) == (essence(now), now.uncertain) else None

    @property
    def study(self) -> Sweep | Design | None:
        """The last one, while the problem on the screen differs from its own in nothing but what it varied, and a
        design's target is still the one that is typed."""
        if self._study is None or not self.draft.valid:
            return None
        start, outcome = self._study
        keys = [key.removeprefix(INPUT) for key in outcome.keys] if isinstance(outcome, Sweep) else outcome.values.index
        with suppress(ProblemError, AttributeError, TypeError):  # the key may mean nothing in this problem
            if isinstance(outcome, Design) and outcome.target_beta != self.target:
                return None
            if essence(start.replace({key: value_of(self.problem, key) for key in keys})) == essence(self.problem):
                return outcome
        return None

    def open(self, draft: Draft) -> None:
        """Turn to another problem."""
        with self._changing():
            self._stop()
            self.keeper.begin()
            for name in CARRIED:
                draft.settings[name] = self.draft.setting(name)
            self.settings, self.wanted_panel = {"seed": self.settings["seed"]}, "problem"
            self._adopt(draft)
            self._record_step()

    def restore(self, state: State) -> None:
        """Turn to a kept draft. Its file stays as it is, and a new one begins with the next edit."""
        with self._changing():
            self._stop()
            self.keeper.begin()
            self._adopt(self._original.restored(state))
            self.history.record(self.draft.state())
            self.wanted_panel = "problem"

    def undo(self, back: bool = True) -> None:
        with self._changing():
            self.recall(self.history.step(back))
            self.keeper.keep(self.history.now)

    def recall(self, state: State) -> None:
        """Return to another state of this draft."""
        with self._changing():
            self._adopt(self._original.restored(state))
            self._record_step()

    def edited(self, control: object = None) -> None:
        """Take up what was typed into the problem. A slider stays where it is unless its own input changed."""
        with self._changing():
            self.draft.touched = True
            old, new = self.baseline, self.draft.check()
            # Equality overlooks the order of modes and the units of constants.
            if new is not None and (new != old or repr((new.inputs, new.modes)) != repr((old.inputs, old.modes))):
                moves = self.draft.moves.items()
                self._rebase(new, {key: value for key, value in moves if _stated(new, key) == _stated(old, key)})
            self._record_step(control)

    def noted(self, control: object = None) -> None:
        """Take up what was typed into a setting."""
        with self.lock:
            self.draft.touched = True
            self._record_step(control)
            self.tell("")

    def move(self, key: str, value: float) -> None:
        """As `Problem.replace` does. A value that cannot be raises `ProblemError` and changes nothing."""
        with self._changing():
            moves = self.draft.moves | {key: value}
            # The mean and deviation of a distribution given by its bounds come back with rounding errors.
            if math.isclose(value, value_of(self.baseline, key), rel_tol=1e-13):
                del moves[key]
            self._move(moves)
            self.draft.touched = True
            self._record_step(key, soon=True)

    def reset(self) -> None:
        with self._changing():
            self._move({})
            self._record_step()

    def keep(self, best: Design | None = None) -> None:
        """Make the sliders' problem the baseline, with the values of this design."""
        with self._changing():
            if self.draft.valid:
                problem = self.problem.replace(best.values.to_dict()) if best else self.problem
                self.draft, self.runs = self.draft.becoming(problem), [*self.runs, best.result] if best else self.runs
                self._rebase(problem, {})
                self._record_step()

    def analyze(self, **settings: Any) -> None:
        """Analyse the problem on the screen: by default as the last time if it is expensive, or else by sampling."""
        with self._changing():
            self.settings = {"seed": SEED} | settings if settings else self.settings
            usual = not settings and not self.problem.expensive
            self._start(Job(analysis, self.problem, self._usual() if usual else self.settings))

    def screen(self, **settings: Any) -> None:
        with self._changing():
            self._start(Job(screening, self.problem, {"seed": SEED} | settings, "Screening"))

    def begin_study(self, doing: str, work: Callable[..., Any], settings: dict[str, Any]) -> None:
        """A sweep or a design of the problem on the screen."""
        with self._changing():
            self._start(Job(work, self.problem, settings, doing))

    def cancel(self) -> None:
        with self.lock:
            if self.job is not None:
                kept = " The calls that had finished are kept." * bool(self.job.journal)
                self._stop()
                self.tell(f"The run was cancelled.{kept}")

    def wait(self, timeout: float | None = None) -> None:
        """Until no automatic run is under way."""
        with self.lock:
            self.lock.wait_for(lambda: self.job is None or self.busy, timeout)

    def tell(self, message: str) -> None:
        with self.lock:
            self.message = message
            self.revision += 1
            self._notify()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self.lock:
            yield
            if not self.draft.valid:
                self.answer = None
            elif self.answer is None or self.answer.problem is not self.problem:
                self.answer = answer(self.problem, self.runs, sources(self.baseline, self.problem, self.runs))
            if not self.busy:
                self._catch_up()
            self.tell("")

    def _notify(self) -> None:
        with self.lock:
            for listener in self.listeners:
                listener()
            self.lock.notify_all()

    def _record_step(self, control: object = None, soon: bool = False) -> None:
        if self.history.record(self.draft.state(), control) and self.draft.touched:
            self.keeper.keep(self.history.now, soon)

    def _adopt(self, draft: Draft) -> None:
        self.draft = draft
        self._rebase(draft.check() or self.baseline, draft.moves)

    def _move(self, moves: Mapping[str, float]) -> None:
        self.problem = self.baseline.replace(moves) if moves else self.baseline
        self.draft.moves = dict(moves)

    def _rebase(self, problem: Problem, moves: Mapping[str, float]) -> None:
        if formulation(problem).written != formulation(self.baseline).written:
            self._stop()
            self._turn = threading.Lock()  # so that a call of the old model that hangs holds up nothing
        elif self.job and not problem.expensive and essence(self.job.problem) != essence(problem):
            self._stop()
        self.baseline = problem
        self._move({})
        with suppress(ProblemError):
            self._move(moves)
        self._refer()

    def _refer(self) -> None:
        """After a change of the runs or of the baseline."""
        asked = sources(self.baseline, self.baseline, self.runs)
        # The baseline is best compared with a what-if of the same run, whose noise it shares.
        runs = runs_of(self.baseline, asked) or self.runs
        self.answer, self.reference = None, answer(self.baseline, runs, asked)

    def _catch_up(self) -> None:
        """Have a cheap model analysed wherever the screen lacks a sound answer."""
        target = None
        if self.draft.valid and not self.problem.expensive:
            if self.answer is None or (self.answer.is_what_if and not self.answer.trusted):
                target = self.problem
            elif not runs_of(self.baseline, current(self.runs)) and essence(self.baseline) != self._failed:
                target = self.baseline
        if target is None:
            self._stop()
        elif self.job is None or essence(self.job.problem) != essence(target):
            self._start(Job(analysis, target, self._usual(), automatic=True))

    def _usual(self) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if key in ("seed", "on_error")}

    def _start(self, job: Job) -> None:
        if not self.draft.valid:
            raise ProblemError("Mend the problem first.")
        self._stop()
        self.job = job
        job.start(self._turn, self.keeper, self._notify, self._finish)

    def _stop(self) -> None:
        if self.job is not None:
            self.job.stopped.set()
            self.job = None

    def _finish(self, job: Job, outcome: Outcome | BaseException) -> None:
        with self.lock:
            if job is not self.job:
                return
            self.job = None
            try:
                if isinstance(outcome, BaseException):
                    raise outcome
                with self._changing():
                    self._record(job, outcome)
            except BaseException as error:
                self._failed = essence(job.problem)
                self.tell(explained(error))

    def _record(self, job: Job, outcome: Outcome) -> None:
        if job.journal and not isinstance(outcome, Sweep):
            self.journals[outcome.result if isinstance(outcome, Design) else outcome] = job.journal
        if isinstance(outcome, Sweep | Design):
            self._study = job.problem, outcome
            return
        if isinstance(outcome, Screening):
            self._screening = outcome
            return
        if job.automatic:
            kept = runs_of(self.baseline, self._automatic) or runs_of(self.problem, self._automatic)
            self.runs = [run for run in self.runs if run in kept or run not in self._automatic]
            self._automatic = [*kept, outcome]
        self.runs = [*self.runs, outcome][-KEPT_RUNS:]
        self._refer()


def _stated(problem: Problem, key: str) -> Any:
    """The input that a key of `Problem.replace` belongs to, or else the threshold."""
    return problem.inputs.get(key.partition(".")[0], formulation(problem).limit)


def keys_of(name: str, stated: Distribution | float) -> list[str]:
    """The keys of `Problem.replace` for an input's centre and spread, as it was stated. Some inputs have none."""
    if not isinstance(stated, Distribution):
        return [name]
    if stated.discrete or not math.isfinite(stated.std):
        return []
    pairs = (("characteristic", "mean"), ("cov", "std"))
    return [f"{name}.{own if own in stated.given else usual}" for own, usual in pairs]


def value_of(problem: Problem, key: str) -> float:
    """What a key of `Problem.replace` stands at."""
    stated, keyword = _stated(problem, key), key.partition(".")[2]
    if keyword:
        return float(stated.given[keyword] if keyword in stated.given else getattr(stated, keyword))
    return float(getattr(stated, "threshold", stated))
