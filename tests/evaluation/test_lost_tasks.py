"""Executors that cancel, lose and reorder tasks, and workers that die."""

import multiprocessing
import os
import random
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from oracles import standard_normals

import rsnb
from rsnb.evaluation.workers import KILLED, Workers


def problem_of(model, expensive=True):
    return rsnb.Problem(inputs=standard_normals(2), limit_state=model, expensive=expensive)


def numbers(result):
    return repr((result.pf, result.calls, result.status, result.indices.to_numpy().tolist()))


PARABOLA = problem_of(lambda x1, x2: 3 - x1 - 0.1 * x2**2)


class Chaos(Executor):
    """The seed decides each task's fate, and how long it takes."""

    def __init__(self, seed, rate):
        self.random, self.rate, self.mishaps = random.Random(seed), rate, 0

    def submit(self, function, *arguments):
        future = Future()
        fates = [
            future.cancel,
            lambda: future.set_exception(OSError("connection lost")),
            lambda: future.set_exception(BrokenExecutor("a node went down")),
            None,
        ]
        result = function(*arguments)
        fate = lambda: future.cancelled() or future.set_result(result)  # noqa: E731
        if self.random.random() < self.rate:
            self.mishaps += 1
            if (fate := self.random.choice(fates)) is None:
                raise RuntimeError("the queue is full")
        threading.Timer(0.004 * self.random.random(), fate).start()
        return future


@pytest.mark.parametrize(
    ("method", "problem", "options"),
    [
        ("kriging", PARABOLA, {"on_error": "failure", "precision": 0.1, "indices": ["main"]}),
        ("form", PARABOLA, {}),
        ("sampling", problem_of("2 - x1 - 0.1 * x2^2", False), {"on_error": "safe", "precision": 0.1}),
    ],
)
def test_a_chaotic_executor_gives_the_undisturbed_numbers_or_an_error(tmp_path, method, problem, options):
    def analysed(**running):
        return numbers(rsnb.analyze(problem, method, seed=1, **options, **running))

    undisturbed, endings = analysed(), set()
    for seed, rate in enumerate([0.15, 0.3, 0.6, 0.9]):
        chaos, journal = Chaos(seed, rate), tmp_path / str(seed)
        try:
            assert analysed(executor=chaos, journal=journal) == undisturbed
            endings.add("recovered" if chaos.mishaps else "calm")
        except rsnb.ModelError as error:
            assert "A task was lost" in str(error)
            endings.add("error")
        assert analysed(journal=journal) == undisturbed
    assert endings >= {"recovered", "error"}


def test_an_executor_that_is_shut_down_gives_an_error_and_loses_no_finished_call(tmp_path):
    executor, calls = ThreadPoolExecutor(1), []

    def margin(x1, x2):
        calls.append(x1)
        return 3 - x1 - 0.1 * x2**2

    class Closing(Executor):
        sent = 0

        def submit(self, *task):
            self.sent += 1
            if self.sent == 3:
                executor.submit(release.wait, 60)  # so that the next task is still queued
            future = executor.submit(*task)
            if self.sent < 3:
                future.result()
            else:
                executor.shutdown(wait=False, cancel_futures=True)
                release.set()
            return future

    release = threading.Event()
    with pytest.raises(rsnb.ModelError, match="after shutdown"):
        rsnb.analyze(problem_of(margin), seed=1, executor=Closing(), journal=tmp_path / "j")
    assert len(calls) == 2
    resumed = rsnb.analyze(problem_of(margin), journal=tmp_path / "j")
    assert numbers(resumed) == numbers(rsnb.analyze(PARABOLA, seed=1))
    assert len(calls) == resumed.calls


def outcomes(chunks, mode="numbers", jobs=2, executor=None, task=None):
    """Of a task that doubles its points, and dies at a negative one."""

    def doubled(x, mode):
        if (x < 0).any():
            os._exit(1)
        return {"y": 2 * x[0]}, {}, ""

    found, workers = [], Workers(task or doubled, jobs, executor, threads=False)
    try:
        workers.run([np.array([chunk], float) for chunk in chunks], mode, lambda *pair: not found.append(pair))
    finally:
        workers.close()
    assert sorted(position for position, _ in found) == list(range(len(chunks)))
    return [(part.rows(["y"], len(chunks[place]))[0].tolist(), part.causes) for place, part in sorted(found)]


def test_only_the_point_that_kills_its_worker_is_blamed():
    expected = [([2], {}), ([4, np.nan, 6], {1: (KILLED, None)}), ([8], {}), ([10], {})]
    np.testing.assert_equal(outcomes([[1], [2, -1, 3], [4], [5]]), expected)


def test_no_point_is_blamed_if_workers_die_on_receiving_the_model():
    class Deadly:
        def __call__(self, x, mode):
            return {"y": x[0]}, {}, ""

        def __reduce__(self):
            return os._exit, (1,)

    with pytest.raises(rsnb.ModelError, match="whatever the point"):
        outcomes([[1]], task=Deadly())


def test_a_worker_that_dies_once_changes_no_number(tmp_path):
    flag = tmp_path / "died"

    def margin(x1, x2):
        if x1 > 2.5 and not flag.exists():
            flag.touch()
            os._exit(1)
        return 3 - x1 - 0.1 * x2**2

    assert numbers(rsnb.analyze(problem_of(margin), seed=1, jobs=2)) == numbers(rsnb.analyze(PARABOLA, seed=1))
    assert flag.exists()


def test_a_function_that_kills_its_worker_is_a_failed_run():
    problem = problem_of(lambda x1, x2: os._exit(1) if x1 > 2.5 else 3 - x1)
    with pytest.raises(rsnb.ModelError, match="ended its worker") as caught:
        rsnb.analyze(problem, seed=1, jobs=2)
    assert caught.value.point["x1"] > 2.5


def test_a_pool_that_spawns_works_until_it_breaks():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert numbers(rsnb.analyze(PARABOLA, "form", seed=1, executor=pool)) == numbers(
            rsnb.analyze(PARABOLA, "form", seed=1)
        )
        with pytest.raises(rsnb.ModelError, match="give jobs instead"):
            outcomes([[-1]], executor=pool)


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**settings, scheduler_kwargs={"allowed_failures": 1}) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def disturbed(client, tmp_path, disturb):
    """An analysis during which `disturb` is called, while a task is under way and others have finished."""
    hold, held, journal = tmp_path / "hold", tmp_path / "held", tmp_path / "j"

    def margin(x1, x2):
        import time

        while hold.exists() and journal.read_text().count("\n") > 8:
            held.touch()
            time.sleep(0.02)
        return 3 - x1 - 0.1 * x2**2

    def meddle():
        while not held.exists() and not over.wait(0.02):
            pass
        threading.Timer(0.5, hold.unlink).start()
        disturb()

    hold.touch()
    problem, over, meddler = problem_of(margin), threading.Event(), threading.Thread(target=meddle)
    meddler.start()
    try:
        return problem, rsnb.analyze(problem, seed=1, executor=client.get_executor(), journal=journal)
    except rsnb.ModelError as error:
        return problem, error
    finally:
        over.set()
        meddler.join()
        assert held.exists()


def test_a_cluster_that_restarts_changes_no_number(client, tmp_path):
    _, result = disturbed(client, tmp_path, client.restart)
    assert numbers(result) == numbers(rsnb.analyze(PARABOLA, seed=1))


@pytest.mark.parametrize("closed", ["cluster", "client"])
def test_a_cluster_that_closes_gives_an_error_and_the_journal_resumes(client, tmp_path, closed):
    problem, error = disturbed(client, tmp_path, client.cluster.close if closed == "cluster" else client.close)
    assert "cluster was closed" in str(error)
    assert len((tmp_path / "j").read_text().splitlines()) > 8
    assert numbers(rsnb.analyze(problem, journal=tmp_path / "j")) == numbers(rsnb.analyze(PARABOLA, seed=1))


def test_on_a_cluster_too_only_the_killer_is_blamed(client):
    found = outcomes([[-1], [1], [2]], executor=client.get_executor())
    np.testing.assert_equal(found, [([np.nan], {0: (KILLED, None)}), ([2], {}), ([4], {})])
