"""Where tasks run: here, on local workers, or on the user's executor."""

import os
import pickle
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

import cloudpickle

from rsnb.errors import ModelError, ProblemError
from rsnb.models import calls, python_file, solver
from rsnb.models.calls import Mode, Outcome
from rsnb.numerics.arrays import Array

for _module in (calls, python_file, solver):
    cloudpickle.register_pickle_by_value(_module)

RETRIES = 2  # after a worker has died
THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Task = Callable[[Array, Mode], tuple[Array, dict[int, str], str]]


class Workers:
    """Runs tasks, and hands over each outcome as soon as it is there."""

    def __init__(self, task: Task, jobs: int, executor: futures.Executor | None, threads: bool) -> None:
        self.task, self.jobs, self.threads = task, jobs, threads
        self.owned = executor is None and jobs > 1
        if (self.owned and not threads) or isinstance(executor, futures.ProcessPoolExecutor):
            import loky  # a twentieth of a second that a serial analysis need not pay

            try:
                cloudpickle.dumps(task)
            except (TypeError, ValueError, AttributeError, pickle.PicklingError) as error:
                raise ProblemError(f"jobs: the model cannot be sent to other processes: {error}.") from None
            self.task = loky.wrap_non_picklable_objects(task, keep_wrapper=False)
        self.executor = self._start() if self.owned else executor

    def _start(self) -> futures.Executor:
        if self.threads:
            return futures.ThreadPoolExecutor(self.jobs)
        import loky

        share = str(max((os.cpu_count() or 1) // self.jobs, 1))
        settings = {name: os.environ.get(name, share) for name in THREAD_SETTINGS}
        executor: futures.Executor = loky.ProcessPoolExecutor(self.jobs, timeout=60, env=settings)
        return executor

    def run(self, chunks: Sequence[Array], mode: Mode, done: Callable[[int, Outcome], bool]) -> None:
        """`done` gets a chunk's position and outcome. Once it returns False, no further task is begun."""
        if self.executor is None:
            for position, chunk in enumerate(chunks):
                if not done(position, Outcome(*self.task(chunk, mode))):
                    return
            return
        waiting = dict(enumerate(chunks))
        for attempt in range(RETRIES + 1):
            error = self._submit(self.executor, waiting, mode, done)
            if error is None:
                return
            if not self.owned or attempt == RETRIES:
                raise ModelError(
                    f"A worker died or could not run the model ({type(error).__name__}: {error}). The model may "
                    "have crashed its process or used up the memory. A journal keeps the finished calls."
                ) from error
            self.close()
            self.executor = self._start()

    def _submit(
        self,
        executor: futures.Executor,
        waiting: dict[int, Array],
        mode: Mode,
        done: Callable[[int, Outcome], bool],
    ) -> BaseException | None:
        pending: dict[futures.Future[Any], int] = {}
        trouble = None
        try:
            for position, chunk in waiting.items():
                pending[executor.submit(self.task, chunk, mode)] = position
            for future in futures.as_completed(list(pending)):
                position = pending.pop(future)
                if future.cancelled():
                    continue
                if future.exception():
                    trouble = future.exception()
                    continue
                del waiting[position]
                if not done(position, Outcome(*future.result())):
                    for other in pending:
                        other.cancel()
        except futures.BrokenExecutor as error:
            trouble = error
        finally:
            # On Ctrl-C, keep what has finished meanwhile.
            # loky stumbles over a cancelled task when its workers are killed.
            for future in pending if self.threads or not self.owned else ():
                future.cancel()
            finished = [future for future in pending if future.done() and not future.cancelled()]
            for future in finished:
                if not future.exception():
                    done(pending[future], Outcome(*future.result()))
        return trouble

    def close(self) -> None:
        if self.owned and self.executor:
            options = {} if self.threads else {"kill_workers": True}
            self.executor.shutdown(wait=True, **options)
