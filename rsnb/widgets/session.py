"""The state of the explorer, with no widgets in it."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from rsnb.distributions.base import Distribution
from rsnb.errors import ModelError, ProblemError
from rsnb.problem.problem import Problem, formulation
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.results.what_if import changed
from rsnb.studies.analyze import analysis
from rsnb.studies.screen import screening
from rsnb.widgets.answers import Answer, answer, essence, runs_of, sources
from rsnb.widgets.draft import Draft
from rsnb.widgets.jobs import Job

SEED = 1
KEPT_RUNS = 20  # each holds a sample of up to 30 MB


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
        self.earlier: Draft | None = None  # the user's work that opening another problem displaced
        self.first = self.baseline = self.problem = problem
        self.moves: dict[str, Distribution] = {}
        self.threshold: float | None = None
        self.runs: list[Result] = []
        self.answer: Answer | None = None
        self.reference: Answer | None = None  # for the baseline
        self.job: Job | None = None
        self.settings: dict[str, Any] = {"seed": SEED}  # of the last analysis that was asked for
        self.message = ""  # why the last run or action came to nothing
        self._screening: Screening | None = None
        self._automatic: list[Result] = []
        self._failed: object = None
        self._turn = threading.Lock()
        with self._changing():
            self._recall()

    @property
    def moved(self) -> bool:
        return self.problem is not self.baseline

    @property
    def busy(self) -> bool:
        """Whether a run that the user asked for is under way."""
        return self.job is not None and not self.job.automatic

    @property
    def screening(self) -> Screening | None:
        """The last screening, while it is of the problem on the screen."""
        if self._screening is None or not self.draft.valid:
            return None
        then, now = self._screening.problem, self.problem
        return self._screening if (essence(then), then.uncertain) == (essence(now), now.uncertain) else None

    def open(self, draft: Draft) -> None:
        """Turn to another problem."""
        with self._changing():
            self._stop()
            self.earlier = self.draft if self.draft.touched else self.earlier
            self.draft, self.settings = draft, {"seed": self.settings["seed"]}
            self._rebase(draft.check() or self.baseline)

    def edited(self) -> None:
        """Take up what was typed into the draft. The sliders stay where they are unless the inputs changed."""
        with self._changing():
            self.draft.touched = True
            old, new, moves = self.baseline, self.draft.check(), (self.moves, self.threshold)
            if new is not None and new != old:
                self._rebase(new)
                if (new.inputs, formulation(new).limit.sign, formulation(new).limit.threshold) == (
                    old.inputs,
                    formulation(old).limit.sign,
                    formulation(old).limit.threshold,
                ):
                    with suppress(ProblemError):
                        self._move(*moves)

    def vary(self, name: str, **parameters: float) -> None:
        """Give an input another `mean` or `std`. One that cannot be raises `ProblemError` and changes nothing."""
        with self._changing():
            before = formulation(self.baseline).marginals[name]
            marginal = self.moves.get(name, before)
            asked = {"mean": marginal.mean, "std": marginal.std} | parameters
            # The mean and deviation of a distribution given by its bounds come back with rounding errors.
            wanted = {
                key: value for key, value in asked.items() if abs(value - getattr(before, key)) > 1e-9 * marginal.std
            }
            moves = {key: value for key, value in self.moves.items() if key != name}
            if wanted:
                moves[name] = before.varied(**wanted)
            self._move(moves, self.threshold)

    def shift(self, threshold: float) -> None:
        with self._changing():
            self._move(self.moves, None if threshold == formulation(self.baseline).limit.threshold else threshold)

    def reset(self) -> None:
        with self._changing():
            self._move({}, None)

    def keep(self) -> None:
        """Make the sliders' problem the baseline."""
        with self._changing():
            if self.draft.valid:
                self.draft = Draft(self.problem)
                self.draft.touched = True
                self._rebase(self.problem)

    def analyze(self, **settings: Any) -> None:
        """Analyse the problem on the screen: by default as the last time if it is expensive, or else by sampling."""
        with self._changing():
            self.settings = {"seed": SEED} | settings if settings else self.settings
            usual = not settings and not self.problem.expensive
            self._start(Job(analysis, self.problem, self._usual() if usual else self.settings))

    def screen(self, **settings: Any) -> None:
        with self._changing():
            self._start(Job(screening, self.problem, {"seed": SEED} | settings))

    def cancel(self) -> None:
        with self.lock:
            if self.job is not None:
                self._stop()
                self.tell("The run was cancelled.")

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
                self.answer = answer(self.problem, self.runs, sources(self.baseline, self.runs))
            if not self.busy:
                self._catch_up()
            self.tell("")

    def _notify(self) -> None:
        with self.lock:
            for listener in self.listeners:
                listener()
            self.lock.notify_all()

    def _move(self, moves: Mapping[str, Distribution], threshold: float | None) -> None:
        problem = self.baseline
        if moves or threshold is not None:
            above, below = (None, threshold) if formulation(problem).limit.sign > 0 else (threshold, None)
            problem = changed(problem, moves, above, below)
        self.problem, self.moves, self.threshold = problem, dict(moves), threshold

    def _rebase(self, problem: Problem) -> None:
        if formulation(problem).written != formulation(self.baseline).written:
            self._stop()
            self._turn = threading.Lock()  # so that a call of the old model that hangs holds up nothing
        elif self.job and not problem.expensive and essence(self.job.problem) != essence(problem):
            self._stop()
        self.baseline = problem
        self._move({}, None)
        self._recall()

    def _recall(self) -> None:
        """After a change of the runs or of the baseline."""
        asked = sources(self.baseline, self.runs)
        # The baseline is best compared with a what-if of the same run, whose noise it shares.
        runs = runs_of(self.baseline, asked) or self.runs
        self.answer, self.reference = None, answer(self.baseline, runs, asked)

    def _catch_up(self) -> None:
        """Have a cheap model analysed wherever the screen lacks a sound answer."""
        target = None
        if self.draft.valid and not self.problem.expensive:
            if self.answer is None or (self.answer.is_what_if and not self.answer.trusted):
                target = self.problem
            elif not runs_of(self.baseline, self.runs) and essence(self.baseline) != self._failed:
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
        job.start(self._turn, self._notify, self._finish)

    def _stop(self) -> None:
        if self.job is not None:
            self.job.stopped.set()
            self.job = None

    def _finish(self, job: Job, outcome: Result | Screening | BaseException) -> None:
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

    def _record(self, job: Job, outcome: Result | Screening) -> None:
        if isinstance(outcome, Screening):
            self._screening = outcome
            return
        if job.automatic:
            kept = runs_of(self.baseline, self._automatic) or runs_of(self.problem, self._automatic)
            self.runs = [run for run in self.runs if run in kept or run not in self._automatic]
            self._automatic = [*kept, outcome]
        self.runs = [*self.runs, outcome][-KEPT_RUNS:]
        self._recall()


def explained(error: BaseException) -> str:
    return str(error) if isinstance(error, ProblemError | ModelError) else f"{type(error).__name__}: {error}"
