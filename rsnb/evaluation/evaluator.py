"""The one door to the user's model: it counts calls, keeps the budget and collects the errors."""

import math
import os
import secrets
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

import numpy as np

from rsnb import checks
from rsnb.errors import ModelError, ProblemError
from rsnb.evaluation.fingerprint import fingerprint
from rsnb.evaluation.journal import Journal
from rsnb.evaluation.progress import Choice, Progress
from rsnb.evaluation.workers import Workers
from rsnb.models.base import Described, PythonFile, check_signature
from rsnb.models.calls import Mode, Outcome, call_model
from rsnb.models.command import Command
from rsnb.models.formula import Formula
from rsnb.models.python_file import FileFunction
from rsnb.models.solver import TIMED_OUT, Solver
from rsnb.models.tokens import plain
from rsnb.numerics.arrays import Array, squared_norms
from rsnb.problem.problem import Problem, formulation

ON_ERROR = ("raise", "failure", "safe")
ARRAY_CHUNK = 16384  # fixed, so that no number depends on how many workers there are
FIRST_CHECK, LATER_CHECK = 16, 6  # points computed both ways before arrays are trusted, and in each large batch
SLOW_CALL = 1e-3  # seconds; sampling would then take five minutes or more


class OutOfBudget(Exception):
    """A method asked for more calls than are left."""


class ArraysMisled(Exception):
    """A function that had passed the first check gave wrong values for arrays. The method must start again."""


class Evaluator:
    """A context manager. `undefined` is the error for the most likely point at which the model gave no number."""

    def __init__(
        self,
        problem: Problem,
        *,
        max_calls: int,
        seed: int | None = None,
        jobs: int = 1,
        executor: Executor | None = None,
        journal: str | os.PathLike[str] | None = None,
        on_error: str = "raise",
        progress: Choice = False,
    ) -> None:
        self.problem, self.calls = problem, 0
        self.max_calls = checks.whole("max_calls", max_calls)
        self.on_error = checks.one_of("on_error", on_error, ON_ERROR)
        self.seed = secrets.randbits(31) if seed is None else checks.whole("seed", seed, 0)
        jobs = checks.whole("jobs", jobs)
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise ProblemError(f"executor must be a concurrent.futures.Executor; got {checks.shown(executor)}.")
        if executor is not None and hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if journal is not None and not isinstance(journal, str | os.PathLike):
            raise ProblemError(f"journal must be the path of a file; got {checks.shown(journal)}.")
        self.undefined: ModelError | None = None
        self.undefined_distance = math.inf  # of that point, in normal scores
        self.mode: Mode | None = "arrays" if isinstance(formulation(problem).written, str) else "numbers"
        self._pointwise: Mode = "numbers"
        self._checks_arrays = False
        self._spare = bool(problem.expensive) or isinstance(formulation(problem).written, Command)
        self._journal = None
        with ExitStack() as stack:
            self.progress = Progress(progress)
            stack.callback(self.progress.close)
            leases = ExitStack()
            stack.callback(leases.close)
            function = _runnable(problem, leases)
            if journal is not None:
                digest = fingerprint(problem, function)
                self._journal = Journal(journal, digest, list(formulation(problem).marginals), self.seed, self._replays)
                stack.callback(self._journal.close)
                self.seed = self._journal.seed if seed is None else self.seed
            spelled = str if isinstance(function, Formula | Solver) else plain
            constants = {spelled(k): v for k, v in problem.inputs.items() if k not in formulation(problem).marginals}
            task = partial(call_model, function, [spelled(name) for name in formulation(problem).marginals], constants)
            self._workers = Workers(task, jobs, executor, threads=isinstance(function, Formula | Solver))
            stack.callback(self._workers.close)
            stack.callback(leases.close)  # first of all: the workers can close only once the solvers stop
            self._cleanup = stack.pop_all()

    def _replays(self, cause: str) -> bool:
        """Whether a failed call stands. One that timed out does so only under the same time-out."""
        limit = getattr(formulation(self.problem).written, "timeout", None) or math.inf
        return self.on_error != "raise" and (not cause.startswith(TIMED_OUT) or f"{TIMED_OUT} {limit:g} s" in cause)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    @property
    def remaining(self) -> int:
        return self.max_calls - self.calls

    def prefer_arrays(self) -> None:
        """For a method that makes many calls: find out whether the function takes arrays."""
        if self.mode == "numbers" and not self._spare and not self._checks_arrays:
            self.mode, self._checks_arrays = None, True

    def responses(self, x: Array, tolerated: float = math.inf) -> Array:
        """The model's values, NaN where it gave none. Under on_error="raise", more than `tolerated` such raise."""
        x = x[: len(formulation(self.problem).marginals)]
        if x.shape[1] > self.remaining:
            raise OutOfBudget
        limit = tolerated if self.on_error == "raise" else math.inf
        mode = self.mode or self._choose_mode(x)
        outcome = self._run(x, mode, limit)
        if mode == "arrays" and self._checks_arrays:
            outcome = self._checked(x, outcome, limit)
        missing = np.flatnonzero(np.isnan(outcome.values))
        if len(missing):
            self._note_undefined(x, missing, outcome.causes, force=len(missing) > limit)
        if len(missing) > limit and self.undefined:
            raise self.undefined
        return outcome.values

    def margins(self, x: Array, tolerated: float = math.inf) -> Array:
        """Failure is a margin at most 0, or with fuzzy failure at most the fuzzy variable."""
        return formulation(self.problem).limit.sign * (
            self.responses(x, tolerated) - formulation(self.problem).limit.threshold
        )

    def defined(self, values: Array) -> Array:
        """For a method that fits the values themselves, so that no `on_error` can stand in for one."""
        if np.isfinite(values).all():
            return values
        cause = str(self.undefined).rpartition("\n")[0] if self.undefined else "The model returned an infinite value"
        point = self.undefined.point if self.undefined else None
        raise ModelError(f'{cause}\nThis method needs a number at every point; method="kriging" does not.', point)

    def _run(self, x: Array, mode: Mode, limit: float = math.inf) -> Outcome:
        count = x.shape[1]
        if count > self.remaining:
            raise OutOfBudget
        outcome, new = Outcome(np.zeros(count), {}), np.arange(count)
        if self._journal:
            outcome, new = self._journal.recall(x, mode)
            self.calls += count - len(new)
        size = ARRAY_CHUNK if mode == "arrays" else 256 if self._checks_arrays and count > 256 else 1
        places = [new[start : start + size] for start in range(0, len(new), size)]
        chunks = [x[:, p[0] : p[-1] + 1] if len(new) == count else x[:, p] for p in places]
        fatal, errors = "", 0

        def done(position: int, part: Outcome) -> bool:
            nonlocal fatal, errors
            place = places[position]
            self.calls += len(place)
            fatal = fatal or part.fatal
            if self._journal and not part.fatal:
                self._journal.record(chunks[position], mode, part)
            outcome.values[place] = part.values
            outcome.causes.update({int(place[index]): cause for index, cause in part.causes.items()})
            errors += int(np.isnan(part.values).sum())
            self.progress.update(calls=self.calls)
            return not fatal and (errors <= limit or mode == "arrays")

        self._workers.run(chunks, mode, done)
        if fatal:
            raise ModelError(f"The model could not be run: {fatal}.")
        return outcome

    def _choose_mode(self, x: Array) -> Mode:
        self.mode = "numbers"
        few = x[:, :FIRST_CHECK]
        if self.remaining < x.shape[1] + 4 * FIRST_CHECK or few.shape[1] < FIRST_CHECK:
            return self.mode
        (together, batch_time), (first, first_time) = (
            self._timed(few, "arrays"),
            self._timed(few[:, :1], "numbers"),
        )
        second, second_time = self._timed(few[:, 1:2], "numbers")
        head = np.concatenate([first.values, second.values])
        works = not together.causes and (_agree(together.values[:2], head) or bool(first.causes))
        each = min(first_time, second_time)
        if each > SLOW_CALL and not self._workers.executor and (not works or batch_time > 8 * each):
            warnings.warn(
                f"A call of the model takes {each:.2g} s, so sampling may need {each * 300_000 / 60:.0f} minutes. "
                "Give the problem expensive=True to spare calls.",
                stacklevel=2,
            )
        if works:
            apart = np.concatenate([head, self._run(few[:, 2:], "numbers").values])
            if np.isnan(apart).all():
                self._pointwise = "singles"
                apart = self._run(few, "singles").values
            self.mode = "arrays" if _agree(together.values, apart) else self._pointwise
        return self.mode

    def _timed(self, x: Array, mode: Mode) -> tuple[Outcome, float]:
        start = time.perf_counter()
        return self._run(x, mode), time.perf_counter() - start

    def _checked(self, x: Array, outcome: Outcome, limit: float) -> Outcome:
        """A branch that treats arrays wrongly may be taken only in the tails, so the checks go on."""
        if outcome.causes:
            self.mode = self._pointwise
            return self._run(x, self.mode, limit)
        if x.shape[1] >= 1024 and self.remaining > self.max_calls / 50 + LATER_CHECK:
            ends = [outcome.values.argmin(), outcome.values.argmax()]
            picked = np.array([*ends, *np.linspace(0, x.shape[1] - 1, LATER_CHECK - 2, dtype=int)])
            apart = self._run(x[:, picked], self._pointwise).values
            # Python raises where numpy overflows or divides by zero.
            known = ~(np.isnan(apart) & np.isinf(outcome.values[picked]))
            if not _agree(outcome.values[picked][known], apart[known], or_undefined=True):
                self.mode = self._pointwise
                raise ArraysMisled
        return outcome

    def _note_undefined(self, x: Array, missing: Array, causes: dict[int, str], force: bool) -> None:
        marginals = formulation(self.problem).marginals
        # Sensitivities look beyond a distribution's bounds, where the model need not be defined.
        low, high = np.array([marginal.support for marginal in marginals.values()]).T[:, :, None]
        missing = missing[force | ((low <= x[:, missing]) & (x[:, missing] <= high)).all(axis=0)]
        if not len(missing):
            return
        distances = squared_norms(
            np.array([marginal.to_normal(x[i, missing]) for i, marginal in enumerate(marginals.values())])
        )
        if force or self.undefined is None or distances.min() < self.undefined_distance**2:
            self.undefined_distance, index = math.sqrt(distances.min()), int(missing[distances.argmin()])
            point = dict(zip(marginals, x[:, index].tolist(), strict=True))
            place = ", ".join(f"{name} = {value:.6g}" for name, value in list(point.items())[:30])
            cause = causes.get(index, "it returned NaN")
            advice = 'Mend the model, truncate the inputs, or give on_error="failure" or "safe".'
            self.undefined = ModelError(
                f"The model failed at {place}{', ...' * (len(point) > 30)}: {cause}\n"
                + (advice if self.on_error == "raise" else "Too few calls gave a number for any analysis."),
                point,
            )


def _agree(together: Array, apart: Array, or_undefined: bool = False) -> bool:
    if or_undefined:
        together, apart = together[~np.isnan(apart)], apart[~np.isnan(apart)]
    finite = np.abs(apart[np.isfinite(apart)])
    scale = float(np.median(finite)) if len(finite) else 0.0
    return bool(np.allclose(together, apart, rtol=1e-9, atol=1e-9 * scale, equal_nan=True))


def _runnable(problem: Problem, leases: ExitStack) -> Callable[..., Any]:
    model = formulation(problem).written
    with checks.within(formulation(problem).field):
        if formula := formulation(problem).formula:
            return formula
        if isinstance(model, Described):
            raise ProblemError(
                f"a saved result keeps only a description of its model ({model.description}), which cannot run. "
                "Make the Problem again with the model itself."
            )
        if isinstance(model, Command):
            return Solver(model, problem.inputs, leases.enter_context(tempfile.TemporaryDirectory(prefix="rsnb-")))
        if callable(model):
            return model
        assert isinstance(model, PythonFile)
        try:
            function = FileFunction(model.path, model.function)
            loaded = function.load()
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            raise ProblemError(f"cannot load {model.function} from {model.path}: {cause}") from error
        check_signature(loaded, problem.inputs)
        return function
