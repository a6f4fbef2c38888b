"""What differs on Windows and macOS, as far as any system can imitate it."""

import errno
import io
import json
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from oracles import ROOT
from scipy.special import ndtr

import rsnb
from rsnb.cli import main
from rsnb.evaluation.evaluator import Evaluator
from rsnb.papers.site.reproduce import reproduce
from rsnb.results.wording import for_console

PROBLEM = rsnb.Problem(
    inputs={"σ": rsnb.Normal(mean=5, std=0.6), "q": rsnb.Normal(mean=2, std=0.8)}, limit_state="σ - q", title="Łódź"
)


def console(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)


@pytest.fixture(autouse=True)
def in_a_folder_with_an_awkward_name(tmp_path, monkeypatch):
    (tmp_path / "Brücke β 1").mkdir()
    monkeypatch.chdir(tmp_path / "Brücke β 1")
    PROBLEM.write("quay.toml")


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", "β λ Δ – m² ł"),
        ("cp1252", r"beta lambda Delta – m² \u0142"),
        ("cp1253", r"β λ Δ – m² \u0142"),
        ("ascii", r"beta lambda Delta - m\xb2 \u0142"),
    ],
)
def test_only_what_a_console_lacks_is_spelled_out(encoding, shown):
    assert for_console("β λ Δ – m² ł", console(encoding)) == shown


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
@pytest.mark.parametrize(
    "study",
    [
        lambda: rsnb.analyze(PROBLEM, "form", seed=1),
        lambda: rsnb.sweep(PROBLEM, {"σ.mean": [5, 6]}, method="form", seed=1),
        lambda: rsnb.design(PROBLEM, vary={"σ.mean": (4, 5)}, target_beta=3.8, method="form", seed=1),
        lambda: rsnb.screen(PROBLEM, seed=1),
        lambda: rsnb.compare({"σ": rsnb.analyze(PROBLEM, "form", seed=1)}),
    ],
    ids=["analyze", "sweep", "design", "screen", "compare"],
)
def test_printing_to_a_western_code_page(study, monkeypatch):
    outcome, stream = study(), console("cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    print(outcome)
    assert b"sigma" in stream.buffer.getvalue()


def test_the_command_line_on_a_western_code_page():
    command = "design quay.toml --vary σ.mean=4:5 --target-beta 3.8 --method form --seed 1 --report β.html"
    done = subprocess.run(
        [sys.executable, "-m", "rsnb", *command.split()],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 3, done.stderr
    for text in (done.stdout, done.stderr):
        assert b"beta for the system" in text and b"sigma.mean" in text
    assert "Łódź" in Path("β.html").read_text("utf-8")


def test_a_notebook_becomes_a_page_in_such_a_folder():
    assert reproduce(["my_problem"], {}, Path("site"))
    assert "Failure probability" in Path("site/my_problem.html").read_text("utf-8")


def test_a_formula_is_no_pattern_of_file_names(monkeypatch, capfd):
    Path("in.csv").write_bytes(b"name,distribution,mean,std\nq,normal,3,1\nl,constant,2,\n")
    monkeypatch.setattr("click.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["rsnb", "analyze", "in.csv", "--limit-state", "q*l", "--method=form", "--json"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert json.loads(capfd.readouterr().out)["beta"] == pytest.approx(3)


class Msvcrt:
    """Locks of bytes from a file's position on. As may happen on Windows, one outlasts the closing of its file."""

    LK_UNLCK, LK_NBLCK = 0, 2

    def __init__(self):
        self.owners = {}

    def locking(self, handle, mode, count):
        place = os.fstat(handle).st_ino, os.lseek(handle, 0, os.SEEK_CUR), count
        assert place[1] > 2**30, "a locked byte cannot be read, and so must lie beyond the runs"
        if mode == self.LK_NBLCK and place not in self.owners:
            self.owners[place] = handle
        elif mode == self.LK_UNLCK and self.owners.get(place) == handle:
            del self.owners[place]
        else:
            raise PermissionError(errno.EACCES, "Permission denied")


@pytest.mark.parametrize("system", ["this", "windows"])
def test_a_journal_has_one_writer_at_a_time(system, monkeypatch):
    if system == "windows":
        monkeypatch.setitem(sys.modules, "msvcrt", Msvcrt())
        monkeypatch.setattr("rsnb.evaluation.journal.sys", SimpleNamespace(platform="win32"))
    problem = rsnb.Problem(inputs=PROBLEM.inputs, limit_state=lambda σ, q: σ - q)
    with Evaluator(problem, max_calls=9, journal="runs") as first:
        for _ in range(2):  # a refusal must not free the lock
            with pytest.raises(rsnb.ProblemError, match="another analysis is writing"):
                rsnb.analyze(problem, journal="runs")
        first.values(np.array([[5.0], [1.0]]))
    size = os.path.getsize("runs")
    with Evaluator(problem, max_calls=9, journal="runs") as second:
        assert second.values(np.array([[5.0], [1.0]])) == [4]
    assert os.path.getsize("runs") == size < 1000


SCRIPT = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import rsnb


def margin(σ, q):
    return float(σ) - float(q)


if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    problem = rsnb.Problem(inputs=rsnb.Problem.read("quay.toml").inputs, limit_state=margin)
    with ProcessPoolExecutor(1) as pool:
        print(rsnb.analyze(problem, "form", seed=1, executor=pool, journal="runs").pf)
    print(rsnb.analyze(problem, "form", seed=1, jobs=2).pf)
"""


def test_a_script_whose_workers_are_spawned():
    Path("script.py").write_text(SCRIPT, "utf-8")
    printed = subprocess.check_output([sys.executable, "-W", "error", "script.py"])
    assert list(map(float, printed.split())) == pytest.approx([ndtr(-3)] * 2, rel=1e-4)


def test_on_windows_run_py_leaves_ctrl_c_to_rsnb():
    def interrupted(command):
        signal.raise_signal(signal.SIGINT)
        return 130

    start = runpy.run_path(str(ROOT / "run.py"))["main"]
    windows = {"os": SimpleNamespace(name="nt"), "subprocess": SimpleNamespace(call=interrupted), "install": len}
    start.__globals__.update(windows)
    before = signal.signal(signal.SIGINT, lambda *_: pytest.fail("run.py was interrupted"))
    try:
        assert start(["lab"]) == 130
    finally:
        signal.signal(signal.SIGINT, before)
