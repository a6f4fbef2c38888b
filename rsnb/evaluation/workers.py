"""Where tasks run: here, on local workers, or on the user's executor."""

import os
import pickle
import queue
import sys
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

import cloudpickle
import numpy as np

from rsnb.errors import ModelError, ProblemError
from rsnb.models import calls, python_file, solver
from rsnb.models.calls import Mode, Outcome
from rsnb.numerics.arrays import Array

for _module in (calls, python_file, solver):
    cloudpickle.register_pickle_by_value(_module)

RETRIES = 3  # of a task that the executor cancels or loses
DEATHS = 2  # one may be chance: a task is isolated after so many dead workers, and blamed after as many more
GLANCE = 0.2  # seconds between looks at a cluster that may have gone; Windows also sees Ctrl-C only between waits
THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
KILLED = "it ended its worker's process each time, as a crash or a lack of memory does"

Task = Callable[[Array, Mode], tuple[Any, ...]]  # gives the fields of an Outcome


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
        # Dask's executor leaves futures pending for ever when its client closes, and has no public way to tell.
        dask = sys.modules.get("distributed.cfexecutor")
        self.client = getattr(executor, "_client", None) if dask and isinstance(executor, dask.ClientExecutor) else None

    def _start(self) -> futures.Executor:
        if self.threads:
            return futures.ThreadPoolExecutor(self.jobs)
        import loky

        share = str(max((os.cpu_count() or 1) // self.jobs, 1))
        settings = {name: os.environ.get(name, share) for name in THREAD_SETTINGS}
        executor: futures.Executor = loky.ProcessPoolExecutor(self.jobs, timeout=60, env=settings)
        return executor

    def run(self, chunks: Sequence[Array], mode: Mode, done: Callable[[int, Outcome], bool]) -> None:
        """`done` gets each chunk's position and outcome once, or this raises. Once it returns False, no task begins."""
        if self.executor is None:
            for position, chunk in enumerate(chunks):
                if not done(position, Outcome(*self.task(chunk, mode))):
                    return
            return
        waiting, losses, deaths = deque(range(len(chunks))), Counter[int](), Counter[int]()
        tasks = [(self.task, chunk, mode) for chunk in chunks]
        while waiting:
            lost = self._round(tasks, waiting, lambda position, fields: done(position, Outcome(*fields)))
            if lost is None:
                return
            for position, error in lost.items():
                deaths[position] += self._deaths(error)
                losses[position] += not self._deaths(error)
                if losses[position] > RETRIES:
                    raise self._given_up(error) from error
                if deaths[position] < DEATHS:
                    waiting.appendleft(position)
                elif not done(position, self._isolated(chunks[position], mode)):
                    return

    def _round(
        self, tasks: Sequence[tuple[Any, ...]], waiting: deque[int], deliver: Callable[[int, Any], bool]
    ) -> dict[int, BaseException] | None:
        """Sends waiting tasks until one is lost. Returns the lost ones, or None if `deliver` has had enough."""
        pending: dict[futures.Future[Any], int] = {}
        lost: dict[int, BaseException] = {}
        # Not futures.as_completed, which never hears of the futures that an executor cancels as it shuts down.
        ended = queue.SimpleQueue[futures.Future[Any]]()
        wanted, cluster = True, self._cluster_state()
        try:
            while True:
                # Our own pool gets no more than it can run, so that a death casts doubt on few tasks.
                while waiting and wanted and not lost and not (self.owned and len(pending) >= self.jobs):
                    future = self._submit(*tasks[waiting[0]])
                    pending[future] = waiting.popleft()
                    future.add_done_callback(ended.put)
                    if future.done() and _error(future):
                        break
                if not pending:
                    break
                try:
                    future = ended.get(timeout=GLANCE)
                except queue.Empty:
                    if self._cluster_state() == cluster:
                        continue
                    gone = ConnectionError("the cluster was closed or restarted")
                    lost |= {pending.pop(future): gone for future in list(pending) if not future.done()}
                    continue
                if (position := pending.pop(future, None)) is None:
                    continue
                if error := _error(future):
                    lost[position] = error
                elif not deliver(position, future.result()) and wanted:
                    wanted = False
                    self._cancel(list(pending))
        finally:
            self._cancel(list(pending))
            for future, position in pending.items():  # on Ctrl-C, keep what has finished meanwhile
                if future.done() and not _error(future):
                    deliver(position, future.result())
        if lost and self.owned:
            self.close()
            self.executor = self._start()
        return lost if wanted else None

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "futures.Future[Any]":
        assert self.executor
        # Dask would answer a task that it has seen before with the error of that time.
        options = {"pure": False} if self.client else {}
        try:
            if self.client and self.client.status in ("closing", "closed"):
                raise ConnectionError("the cluster was closed")
            return self.executor.submit(function, *arguments, **options)
        except Exception as error:  # each kind of executor has its own for being shut down or broken
            refused = futures.Future[Any]()
            refused.set_exception(error)
            return refused

    def _cancel(self, pending: "Sequence[futures.Future[Any]]") -> None:
        """Our own pool has only running tasks, and a Dask client that has gone would never answer."""
        if not self.owned and (self.client is None or self.client.status == "running"):
            for future in pending:
                future.cancel()

    def _cluster_state(self) -> object:
        return self.client and (self.client.status, self.client.generation)

    def _deaths(self, error: BaseException) -> int:
        """How many workers died under the task, where they are replaced so that the culprit can be sought."""
        if self.client and isinstance(error, sys.modules["distributed"].KilledWorker):
            return int(error.allowed_failures) + 1
        if self.owned and not self.threads:
            return int(isinstance(error, sys.modules["loky.process_executor"].TerminatedWorkerError))
        return 0

    def _isolated(self, chunk: Array, mode: Mode) -> Outcome:
        """Each point with nothing else running. A call on arrays that dies is like one that raises: it fails whole."""
        parts = []
        for points in [chunk] if mode == "arrays" else np.hsplit(chunk, chunk.shape[1]):
            fields = self._alone(self.task, points, mode)
            # The point is not at fault if merely receiving the model kills a worker, or if the model is a formula.
            if fields is None and (not self._alone(callable, self.task) or (self.threads and mode == "arrays")):
                raise ModelError("The workers die whatever the point. They may lack memory, or be unable to start.")
            parts.append(Outcome(*fields) if fields else Outcome({}, {0: (KILLED, None)}))
            if parts[-1].fatal:
                return Outcome({}, {}, parts[-1].fatal)
        if len(parts) == 1:
            return parts[0]
        names = list({name: None for part in parts for name in part.values})
        values = dict(zip(names, np.hstack([part.rows(names, 1) for part in parts]), strict=True))
        return Outcome(values, {index: part.causes[0] for index, part in enumerate(parts) if part.causes})

    def _alone(self, *task: Any) -> Any:
        """The task's result, or None if it keeps killing its worker."""
        results: dict[int, Any] = {}
        losses = deaths = 0
        while deaths < DEATHS:
            lost = self._round([task], deque([0]), lambda position, result: bool(results.setdefault(position, result)))
            if not lost:
                return results[0]
            deaths += self._deaths(lost[0])
            losses += not self._deaths(lost[0])
            if losses > RETRIES:
                raise self._given_up(lost[0]) from lost[0]
        return None

    def _given_up(self, error: BaseException) -> ModelError:
        advice = "The executor may have been shut down, or its workers may be unable to load the model."
        if isinstance(error, futures.BrokenExecutor) and not self.owned:
            advice = "If the model crashes its process, give jobs instead of executor: those workers are replaced."
        return ModelError(
            f"A task was lost {RETRIES + 1} times ({type(error).__name__}: {error}). {advice} "
            "A journal keeps the finished calls."
        )

    def close(self) -> None:
        if self.owned and self.executor:
            options = {} if self.threads else {"kill_workers": True}
            self.executor.shutdown(wait=True, **options)


def _error(future: "futures.Future[Any]") -> BaseException | None:
    return futures.CancelledError("the executor cancelled it") if future.cancelled() else future.exception()
