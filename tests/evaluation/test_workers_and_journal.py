import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from oracles import standard_normals

import rsnb
from rsnb.evaluation.evaluator import Evaluator

INPUTS = standard_normals(2)
COMMAND = [sys.executable, "-m", "rsnb", "analyze", "p.toml", "--json"]
PROBLEM = "expensive = true\nlimit_state = {}\n[inputs]\n" + "".join(
    f'{name} = {{{{ distribution = "normal", mean = 0, std = 1 }}}}\n' for name in INPUTS
)


def problem_of(function, **fields):
    return rsnb.Problem(**{"inputs": INPUTS, "limit_state": function, "expensive": True} | fields)


def numbers(result):
    return result.pf, result.calls, result.indices.to_numpy().tolist()


def local_problem(**fields):
    level = 3
    return problem_of(lambda x1, x2: level - x1 - 0.1 * x2**2, **fields)


@pytest.mark.parametrize("expensive", [True, False])
def test_workers_change_no_number(expensive):
    problem = local_problem(expensive=expensive)
    serial = numbers(rsnb.analyze(problem, seed=1))
    assert numbers(rsnb.analyze(problem, seed=1, jobs=3)) == serial
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(2)):
        with executor:
            assert numbers(rsnb.analyze(problem, seed=1, executor=executor)) == serial


def test_a_batch_keeps_four_workers_busy():
    together = threading.Barrier(4, timeout=60)

    def margin(x1, x2):
        together.wait()
        return 3 - x1 - x2

    with ThreadPoolExecutor(4) as executor:
        assert rsnb.analyze(problem_of(margin), seed=1, executor=executor).calls % 4 == 0


def test_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "model.py").write_text("def g(x1, x2):\n    return 3 - x1 - 0.1 * x2**2\n")
    (tmp_path / "p.toml").write_text(PROBLEM.format('{ python = "model.py:g" }'))
    serial = rsnb.analyze(local_problem(), seed=1)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert numbers(rsnb.analyze(local_problem(), seed=1, executor=client.get_executor())) == numbers(serial)
        arguments = ["--seed", "1", "--scheduler", cluster.scheduler_address]
        assert json.loads(subprocess.check_output(COMMAND + arguments, cwd=tmp_path))["pf"] == serial.pf
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) == 2 * serial.calls


@pytest.mark.parametrize("method", ["kriging", "sampling", "form"])
def test_a_second_start_repeats_no_call_even_without_a_seed(tmp_path, method, monkeypatch):
    seeds, calls = iter([5, 6]), []
    monkeypatch.setattr("secrets.randbits", lambda bits: next(seeds))

    def margin(x1, x2):
        calls.append(1)
        return 3 - x1 - x2

    problem = problem_of(margin, expensive=method != "sampling")
    first = rsnb.analyze(problem, method, journal=tmp_path / "j", precision=0.05)
    made = len(calls)
    assert numbers(rsnb.analyze(problem, method, journal=tmp_path / "j", precision=0.05)) == numbers(first)
    assert len(calls) == made


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
def test_a_larger_budget_and_a_torn_line_lose_nothing(tmp_path):
    for budget in (5, 12):
        rsnb.analyze(local_problem(), seed=1, max_calls=budget, journal=tmp_path / "j")
    with open(tmp_path / "j", "a") as file:
        file.write('{"mode": "numbers", "x": [[0.1')
    result = rsnb.analyze(local_problem(), max_calls=24, journal=tmp_path / "j")
    assert numbers(result) == numbers(rsnb.analyze(local_problem(), seed=1, max_calls=24))
    assert len([json.loads(line) for line in (tmp_path / "j").read_text().splitlines()]) == 2 + result.calls > 14


def made_with(level, table):
    def helper(x):
        return table["k"][0] * x

    return lambda x1, x2: level - helper(x1) - x2


def test_an_edited_model_is_refused(tmp_path):
    deck = tmp_path / "deck"

    def command(text="print(3 - {{x1}} - {{x2}})", **options):
        deck.write_text(text)
        return problem_of(rsnb.Command(run=[sys.executable, "-S", "deck"], templates=[deck], **options))

    edits = [
        (lambda: problem_of("3 - x1 - x2"), lambda: problem_of("3 - x1 + x2")),
        (lambda: problem_of(lambda x1, x2: 3 - x1), lambda: problem_of(lambda x1, x2: 3 + x1)),
        (lambda: problem_of(made_with(3, {"k": np.ones(1)})), lambda: problem_of(made_with(2, {"k": np.ones(1)}))),
        (lambda: problem_of(made_with(3, {"k": np.ones(1)})), lambda: problem_of(made_with(3, {"k": np.zeros(1)}))),
        (command, lambda: command("print(2 - {{x1}})")),
        (command, lambda: command(pattern=r"(\S+)")),
    ]
    for number, (before, after) in enumerate(edits):
        for _ in range(2):
            rsnb.analyze(before(), "form", seed=1, journal=tmp_path / f"j{number}")
        kept = (tmp_path / f"j{number}").read_bytes()
        with pytest.raises(rsnb.ProblemError, match="another model"):
            rsnb.analyze(after(), "form", journal=tmp_path / f"j{number}")
        assert (tmp_path / f"j{number}").read_bytes() == kept


@pytest.mark.parametrize("content", ["my thesis", "my thesis\n", '{"format": "other"}\n'])
def test_another_file_is_left_alone(tmp_path, content):
    (tmp_path / "j").write_text(content)
    with pytest.raises(rsnb.ProblemError, match="not an rsnb journal"):
        rsnb.analyze(local_problem(), journal=tmp_path / "j")
    assert (tmp_path / "j").read_text() == content


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_analysis_goes_on_where_it_was(tmp_path, jobs, stop):
    log, hold = tmp_path / "log", tmp_path / "hold"
    (tmp_path / "solver.py").write_text(f"""import os, time
with open({str(log)!r}, "a") as log:
    print(os.getpid(), file=log)
if len(open({str(log)!r}).readlines()) > 12:
    while os.path.exists({str(hold)!r}):
        time.sleep(0.05)
print(3 - {{{{x1}}}} - 0.1 * ({{{{x2}}}})**2)
""")
    (tmp_path / "p.toml").write_text(
        PROBLEM.format(f'{{ run = [{sys.executable!r}, "-S", "solver.py"], templates = ["solver.py"] }}')
    )
    command, environment = [*COMMAND, "--jobs", str(jobs), "--journal", "j"], os.environ | {"TMPDIR": str(tmp_path)}
    hold.touch()
    # A test run in the background inherits an ignored SIGINT.
    listening = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    process = subprocess.Popen([*command, "--seed", "1"], cwd=tmp_path, env=environment, preexec_fn=listening)
    try:
        wait_for(lambda: len(lines(log)) >= 12 + jobs)
        process.send_signal(stop)
        assert process.wait(60) == (130 if stop == signal.SIGINT else -stop)
        if stop == signal.SIGINT:
            assert not [pid for pid in lines(log)[12:] if psutil.pid_exists(int(pid))]
    finally:
        hold.unlink()
        process.kill()
    resumed = json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))
    assert len(lines(log)) == resumed["calls"] + jobs
    assert resumed == json.loads(subprocess.check_output([*COMMAND, "--seed", "1"], cwd=tmp_path, env=environment))


def test_a_full_disk_leaves_a_journal_that_opens(tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "p.toml").write_text(PROBLEM.format('"3 - x1 - 0.1 * x2^2"'))
    command = [*COMMAND, "--seed", "1", "--journal", "j"]
    full = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))  # noqa: E731
    done = subprocess.run(command, cwd=tmp_path, preexec_fn=full, capture_output=True, text=True)
    assert "cannot write to j" in done.stderr
    assert "Traceback" not in done.stderr
    assert len(lines(tmp_path / "j")) > 2
    assert json.loads(subprocess.check_output(command, cwd=tmp_path))["pf"] == rsnb.analyze(local_problem(), seed=1).pf


def test_a_longer_timeout_tries_again(tmp_path):
    def evaluated(timeout):
        command = rsnb.Command(
            run=[sys.executable, "-c", "import time; time.sleep(0.5); print({{x1}})"], timeout=timeout
        )
        with Evaluator(problem_of(command), max_calls=1, journal=tmp_path / "j", on_error="failure") as model:
            return model.respond(np.ones((2, 1))).margins[0, 0]

    assert np.isnan([evaluated(0.01), evaluated(0.01)]).all()
    assert len(lines(tmp_path / "j")) == 3  # the header, the start of the analysis, and one run
    assert evaluated(60) == 1


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_talkative_model_does_not_spoil_the_json(tmp_path, jobs):
    (tmp_path / "m.py").write_text("import os\ndef g(x1, x2):\n    os.write(1, b'hello')\n    return 3 - x1 - x2\n")
    (tmp_path / "p.toml").write_text(PROBLEM.format('{ python = "m.py:g" }'))
    printed = subprocess.check_output([*COMMAND, "--method", "form", "--seed", "1", "--jobs", jobs], cwd=tmp_path)
    assert json.loads(printed)["beta"] == pytest.approx(3 / 2**0.5)
