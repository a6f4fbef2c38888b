"""The one door to the user's model: it counts calls, keeps the budget and collects the errors."""

import math
import os
import secrets
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from typing import Self

import numpy as np

from rsnb import checks
from rsnb.errors import ModelError, ProblemError
from rsnb.evaluation.arrays import FIRST_CHECK, LATER_CHECK, ArraysMisled, Batch, first_check, still_agrees
from rsnb.evaluation.fingerprint import fingerprint
from rsnb.evaluation.journal import Journal, Run, runs_of
from rsnb.evaluation.progress import Choice, Progress
from rsnb.evaluation.undefined import Undefined
from rsnb.evaluation.workers import Workers
from rsnb.models.calls import Mode, Outcome, call_model
from rsnb.numerics.arrays import Array, floats, squared_norms
from rsnb.problem.problem import Problem, formulation
from rsnb.problem.system import Response, check_outputs

ON_ERROR = ("raise", "failure", "safe")
ARRAY_CHUNK = 16384  # fixed, so that no number depends on how many workers there are


class OutOfBudget(Exception):
    """A method asked for more calls than are left."""


class Evaluator:
    """A context manager. Its `problem` may be exchanged for another with the same model and names.

    A "point" has a row for each input that the model takes, constants too; `x` has a row for each random input.
    `purpose` is what, besides the problem and the seed, makes this analysis the same as one in the journal.
    """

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
        purpose: object = None,
    ) -> None:
        self.problem, self.calls, form = problem, 0, formulation(problem)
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
        self.undefined: Undefined | None = None  # the likeliest such point
        self.outputs = form.system.outputs
        self._journal: Journal | None = None
        self._reused: set[bytes | int] = set()
        with ExitStack() as stack:
            self.progress = Progress(progress)
            stack.callback(self.progress.close)
            leases = stack.enter_context(ExitStack())
            with checks.within(form.field):
                self.runner = runner = form.model.open(leases)
            self.mode: Mode | None = "arrays" if runner.arrays else "numbers"
            self._pointwise: Mode = "numbers"
            self._checks_arrays, self._spare = False, bool(problem.expensive) or runner.slow
            self._own: dict[bytes, Run] | None = None
            if runner.function is None:
                self.max_calls = 0
            elif journal is not None:
                values = {name: None if name in form.marginals else value for name, value in problem.inputs.items()}
                self._journal = Journal(journal, runner, values, self.seed)
                stack.callback(self._journal.close)
                self.seed = self._journal.seed if seed is None else self.seed
                self._journal.begin(fingerprint(_question(problem), self.seed, self.on_error, repr(purpose)))
            constants = [runner.keyword(name) for name in runner.takes if name not in form.marginals]
            task = partial(
                call_model, runner.function, list(map(runner.keyword, runner.takes)), constants, self.outputs
            )
            self._workers = Workers(task, jobs, executor, threads=runner.threads)
            stack.callback(self._workers.close)
            stack.callback(leases.close)  # first of all: the workers can close only once the solvers stop
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    @property
    def remaining(self) -> int:
        return self.max_calls - self.calls

    @property
    def reused(self) -> int:
        """Runs that the journal or a table has spared."""
        return len(self._reused)

    def prefer_arrays(self) -> None:
        """For a method that makes many calls: find out whether the function takes arrays."""
        if self.mode == "numbers" and not self._spare and not self._checks_arrays:
            self.mode, self._checks_arrays = None, True

    def remember(self) -> None:
        """For a method that makes few calls: from now on a point that comes again costs none."""
        self._own = self._own or {}

    def forget(self) -> None:
        self._own = None

    def known(self) -> tuple[Array, Array]:
        """The points and outputs of the runs in a table, of earlier analyses in the journal, and of this one."""
        if columns := self.runner.runs:
            self._reused = set(range(len(columns[self.runner.takes[0]])))
            return floats([columns[name] for name in self.runner.takes]), floats([columns[n] for n in self.outputs])
        earlier = self._journal.earlier if self._journal else []
        # A function's values for arrays may have been found wrong after they were kept.
        runs = {
            key: run for (mode, key), run in earlier if (mode != "arrays" or self.runner.arrays) and self._stands(run)
        }
        self._reused.update(runs)
        runs |= self._own or {}
        points = np.frombuffer(b"".join(runs)).reshape(len(runs), len(self.runner.takes)).T
        return points, floats(list(map(self._row, runs.values()))).reshape(len(runs), len(self.outputs)).T

    def respond(self, x: Array, tolerated: float = math.inf, points: Array | None = None) -> Response:
        """NaN where the model or a mode gave no number. Under on_error="raise", more than `tolerated` such raise."""
        limit = tolerated if self.on_error == "raise" else math.inf
        system = formulation(self.problem).system
        batch = self._outputs(system.points(x, self.runner.takes) if points is None else points, limit)
        margins = system.margins(x, batch.outputs)
        missing = np.isnan(margins).any(axis=0) | np.isnan(batch.outputs).any(axis=0)
        if missing.any():
            fatal = missing.sum() > limit
            self._note_undefined(x, np.flatnonzero(missing & batch.ran), batch, margins, fatal)
            if fatal and self.undefined:
                raise self.undefined.error()
            margins[:, missing] = np.nan
        return Response(margins, batch.outputs)

    def values(self, x: Array) -> Array:
        """Of a `limit_state`, a `response` or a single mode, for a method that fits them and so needs every one."""
        values = formulation(self.problem).system.value(x, self.respond(x, tolerated=0).outputs)
        if np.isfinite(values).all():
            return values
        advice = 'This method needs a number at every point; method="kriging" does not.'
        raise self.undefined.error(advice) if self.undefined else ModelError(f"The model returned infinity.\n{advice}")

    def _outputs(self, points: Array, limit: float) -> Batch:
        if self.mode is None:
            self.mode, count = "numbers", points.shape[1]
            if count >= FIRST_CHECK and self.remaining >= count + 4 * FIRST_CHECK:
                self.mode, self._pointwise = first_check(self._run, points, warn=not self._workers.executor)
        batch = self._run(points, self.mode, limit)
        if self.mode == "arrays" and self._checks_arrays:
            if batch.causes:
                self.mode = self._pointwise
                return self._run(points, self.mode, limit)
            affordable = self.remaining > self.max_calls / 50 + LATER_CHECK * len(self.outputs)
            if (
                points.shape[1] >= 1024
                and affordable
                and not still_agrees(self._run, points, batch.outputs, self._pointwise)
            ):
                self.mode = self._pointwise
                raise ArraysMisled
        return batch

    def _row(self, run: Run) -> list[float]:
        return [run.outputs.get(name, math.nan) for name in self.outputs]

    def _stands(self, run: Run) -> bool:
        """A failed run is made again if it would raise, or if it timed out under another time-out."""
        failed = any(map(math.isnan, self._row(run)))
        return not failed or (self.on_error != "raise" and run.cause[1] in (None, self.runner.timeout))

    def _run(self, points: Array, mode: Mode, limit: float = math.inf) -> Batch:
        """Every value is NaN until a finished run has given it. Past `limit` failed runs, no more are begun."""
        count, own = points.shape[1], self._own
        batch = Batch(np.full((len(self.outputs), count), np.nan), {}, np.zeros(count, dtype=bool))
        keys = [point.tobytes() for point in points.T] if self._journal or own is not None else []
        new = np.arange(count)
        if own is not None:
            first = {key: index for index, key in reversed(list(enumerate(keys))) if key not in own}
            new = np.array(sorted(first.values()), dtype=int)
        if len(new) > self.remaining:
            raise OutOfBudget
        stored = self._journal.runs if self._journal else {}
        kept = {index: stored.get((mode, keys[index])) for index in new.tolist()} if stored else {}
        runs = {index: run for index, run in kept.items() if run and self._stands(run)}
        self._reused.update(keys[index] for index in runs)
        self.calls += len(runs)
        made = self._call(points, np.setdiff1d(new, list(runs)) if runs else new, mode, limit, batch)
        if own is not None:  # in the order of asking, whatever the order of finishing
            own.update((keys[index], run) for index, run in sorted((runs | made).items()))
            runs = {index: own[key] for index, key in enumerate(keys) if key in own}
        for index, run in runs.items():
            batch.outputs[:, index], batch.ran[index] = self._row(run), True
            batch.causes.update({index: run.cause[0]} if run.cause[0] else {})
        return batch

    def _call(self, points: Array, new: Array, mode: Mode, limit: float, batch: Batch) -> dict[int, Run]:
        """Fills the batch. Returns the runs too, if they are to be remembered."""
        size = ARRAY_CHUNK if mode == "arrays" else 256 if self._checks_arrays and points.shape[1] > 256 else 1
        places = [new[start : start + size] for start in range(0, len(new), size)]
        chunks = [points[:, p[0] : p[-1] + 1] if len(new) == points.shape[1] else points[:, p] for p in places]
        fatal, errors, given, made = "", 0, set[str](), dict[int, Run]()

        def done(position: int, part: Outcome) -> bool:
            nonlocal fatal, errors
            place, fatal = places[position], fatal or part.fatal
            self.calls += len(place)
            if self._journal and not part.fatal:
                self._journal.record(chunks[position], mode, part)
            if self._own is not None:
                made.update(zip(place.tolist(), runs_of(part, len(place)), strict=True))
            rows = part.rows(self.outputs, len(place))
            span = slice(place[0], place[-1] + 1) if len(new) == points.shape[1] else place
            batch.outputs[:, span], batch.ran[span] = rows, True
            batch.causes.update({int(place[index]): cause[0] for index, cause in part.causes.items()})
            errors += int(np.isnan(rows).any(axis=0).sum())
            given.update(part.values)
            self.progress.update(calls=self.calls)
            return not fatal and (errors <= limit or mode == "arrays")

        self._workers.run(chunks, mode, done)
        if fatal:
            raise ModelError(f"The model could not be run: {fatal}.")
        if self.problem.modes and not self.runner.arrays:
            check_outputs(given, self.problem.inputs)
        return made

    def _note_undefined(self, x: Array, missing: Array, batch: Batch, margins: Array, force: bool) -> None:
        form = formulation(self.problem)
        scores = [marginal.to_normal(x[row, missing]) for row, marginal in enumerate(form.marginals.values())]
        distances = np.sqrt(squared_norms(np.array(scores)))
        if force or self.undefined is None or distances.min() < self.undefined.distance:
            index = int(missing[distances.argmin()])
            names = [
                *(f"its output {name!r}" for name in self.outputs),
                *map("the mode {!r}".format, form.system.names),
            ]
            blank = names[np.isnan([*batch.outputs[:, index], *margins[:, index]]).argmax()]
            cause = batch.causes.get(index, f"{blank} is NaN" if self.problem.modes else "it returned NaN")
            point = dict(zip(form.marginals, x[:, index].tolist(), strict=False))
            self.undefined = Undefined(point, cause, float(distances.min()))


def _question(problem: Problem) -> object:
    """All of a problem but its model, as plain data."""
    space = formulation(problem).space
    constants = [float(value) for value in problem.inputs.values() if checks.is_number(value)]
    quantiles = space.values(np.tile([-3.0, 0, 3], (space.size, 1)))
    return (
        space.names,
        quantiles,
        space.matrix,
        constants,
        problem.modes,
        problem.system,
        tuple(formulation(problem).limit),
    )
