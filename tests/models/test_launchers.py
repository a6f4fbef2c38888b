"""Commands that return before their solver does, and solvers that would outlive rsnb."""

import os
import subprocess
import sys
import time

import psutil
import pytest

import rsnb
from rsnb.models import solver
from rsnb.models.calls import Fatal
from rsnb.models.solver import RunFailed, Solver

PYTHON = [sys.executable, "-S", "-E"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a process has ever written")
WRITE = "import time\ndef write(text):\n    with open('out', 'a') as file: print('U =', text, file=file)\n"


@pytest.fixture(autouse=True)
def short_waits(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(solver, "IDLE_IF_SILENT", 0.3)
    monkeypatch.setattr(solver, "IDLE", 1.2)


def launcher(tmp_path, child, own="", detached=False, **options):
    code = (
        f"# {{{{x}}}}\n{WRITE}import subprocess\n"
        f"child = subprocess.Popen({[*PYTHON, '-B', '-c', WRITE + child]}, start_new_session={detached})\n"
        f"open({str(tmp_path / 'pid')!r}, 'w').write(str(child.pid))\n{own}"
    )
    options = {"output": "out", "pattern": r"U = (\S+)", "match": "last"} | options
    return rsnb.Command(run=[*PYTHON, "-c", code], **options)


def launched(tmp_path, *arguments, **options):
    return Solver(launcher(tmp_path, *arguments, **options), ["x"], str(tmp_path))(x=1)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def child_has_ended(tmp_path):
    try:
        return psutil.Process(int((tmp_path / "pid").read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("child", "detached"),
    [
        ("write(1); time.sleep(0.6); write(2)", False),
        ("write(1); time.sleep(0.6); write(2)", True),
        ("while time.process_time() < 0.7: pass\nwrite(2)", False),
        ("for _ in range(8): write(1); time.sleep(0.2)\nwrite(2)", False),
    ],
    ids=["pausing", "detached", "computing in silence", "writing slowly"],
)
def test_a_child_that_is_still_solving_is_waited_for(tmp_path, child, detached):
    assert launched(tmp_path, child, "write(0)", detached) == 2


@pytest.mark.parametrize(
    ("child", "own", "options"),
    [
        pytest.param("time.sleep(999)", "print('U = 2')", {"output": None}, marks=linux),
        ("while True: print('licence held', flush=True); time.sleep(0.1)", "write(2)", {}),
    ],
    ids=["silent", "with a heartbeat"],
)
def test_a_helper_that_only_lingers_is_ended(tmp_path, child, own, options):
    assert launched(tmp_path, child, own, **options) == 2
    wait_for(lambda: child_has_ended(tmp_path))


def test_an_idle_child_that_holds_the_output_open_is_not_taken_for_finished(tmp_path):
    with pytest.raises(Fatal, match=r"output open.*wait_for"):
        launched(tmp_path, "file = open('out', 'w'); print('U = 1', file=file, flush=True); time.sleep(999)")


def test_a_helper_does_not_hold_up_a_run_that_gave_nothing(tmp_path):
    with pytest.raises(RunFailed, match=r"wrote no out.*ran on"):
        launched(tmp_path, "time.sleep(999)")


def test_the_time_out_covers_the_children(tmp_path):
    with pytest.raises(RunFailed, match="timed out") as caught:
        launched(tmp_path, "write(1)\nwhile True: pass", detached=True, timeout=1)
    assert caught.value.timeout == 1
    wait_for(lambda: child_has_ended(tmp_path))


def test_wait_for_outlasts_any_pause_and_no_helper(tmp_path):
    child = "write(1); time.sleep(1.5); write(2); open('done', 'w')\nwhile True: pass"
    assert launched(tmp_path, child, wait_for="done", timeout=60) == 2
    with pytest.raises(RunFailed, match="waiting for done"):
        launched(tmp_path, "write(1)", wait_for="done", timeout=0.5)


@pytest.mark.parametrize("detached", [False, True])
def test_no_solver_outlives_a_killed_analysis(tmp_path, detached):
    command = launcher(tmp_path, "time.sleep(99)", "time.sleep(99)", detached)
    code = f"from rsnb.models.solver import *; Solver({command!r}, ['x'], '.')(x=1)"
    with subprocess.Popen([sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(tmp_path)}) as analysis:
        try:
            wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        finally:
            analysis.kill()
    wait_for(lambda: child_has_ended(tmp_path) and not list(tmp_path.glob("rsnb-run-*")))


def test_a_solver_on_another_node_ends_with_its_task(tmp_path):
    distributed = pytest.importorskip("distributed")
    run = Solver(launcher(tmp_path, "time.sleep(99)", "time.sleep(99)"), ["x"], str(tmp_path))
    run.host = "another node"
    settings = {"processes": False, "protocol": "tcp", "n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(**settings) as client:
        task = client.submit(run, x=1)
        wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        task.cancel()
        wait_for(lambda: child_has_ended(tmp_path))


@pytest.mark.parametrize("on_the_path", [True, False])
def test_a_script_is_found_by_its_bare_name(tmp_path, monkeypatch, on_the_path):
    script = tmp_path / ("solve.bat" if sys.platform == "win32" else "solve")
    script.write_text("@echo %1" if sys.platform == "win32" else "#!/bin/sh\necho $1")
    script.chmod(0o700)
    if on_the_path:
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    command = rsnb.Command(run=["solve", "{{x}}"], templates=[] if on_the_path else [script])
    assert Solver(command, ["x"], str(tmp_path))(x=1.5) == 1.5
