import multiprocessing
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.special import ndtr

import rsnb
from rsnb.evaluation.evaluator import Evaluator
from rsnb.models.solver import RunFailed, Solver

PYTHON = [sys.executable, "-S", "-E"]


@pytest.fixture(autouse=True)
def own_run_folders(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def solver(tmp_path, code, **options):
    (tmp_path / "solver.py").write_text(f"x, c = {{{{x}}}}, {{{{ c }}}}\n{code}")
    command = rsnb.Command(run=[*PYTHON, "solver.py"], templates=[tmp_path / "solver.py"], **options)
    return rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1), "c": 3}, limit_state=command)


def call(problem, x=0.5):
    with Evaluator(problem, max_calls=1) as evaluator:
        return evaluator.values(np.array([[x]])).item()


def test_an_analysis_through_a_solver_leaves_no_folder(tmp_path):
    result = rsnb.analyze(solver(tmp_path, "print(c - x)"), seed=1, jobs=2)
    assert result.method == "kriging"
    assert result.pf == pytest.approx(ndtr(-3), rel=0.02)
    assert [path.name for path in tmp_path.iterdir()] == ["solver.py"]


@pytest.mark.parametrize(
    ("code", "options", "value"),
    [
        ("open('out', 'w').write(f'in 3 s\\nu = {x}D+01')", {"output": "out", "pattern": r"^u = (\S+)"}, 5),
        ("print('u 1 u 2')", {"pattern": r"u (\d)", "match": "first"}, 1),
        ("print('u 1 u 2')", {"pattern": r"u (\d)", "match": "last"}, 2),
    ],
)
def test_reading_the_result(tmp_path, code, options, value):
    assert call(solver(tmp_path, code, **options)) == value


def test_arguments_are_filled_in_and_no_shell_sees_them():
    code = "import sys; print(float(sys.argv[1]) + len(sys.argv[1]) + len(sys.argv[2]))"
    command = rsnb.Command(run=[*PYTHON, "-c", code, "{{x:8}}", "$HOME; *"])
    assert call(rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1)}, limit_state=command)) == 16.5


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("print('singular matrix'); raise SystemExit(3)", {}, "(?s)status 3.*singular matrix"),
        ("print('no deck')", {"output": "out"}, "(?s)status 0 but wrote no out.*no deck"),
        ("print('done in 12 s')", {}, "not one number"),
        ("print('u 1 u 2')", {"pattern": r"u (\d)"}, "matches 2 times"),
        ("print('u ****')", {"pattern": r"u (\S+)"}, "not one number"),
        ("print('u 1.5D-03')", {"pattern": r"u ([\d.]+)"}, "only '1.5' of the number"),
        ("print('v 1')", {"pattern": r"u (\S+)"}, "matches nothing"),
    ],
)
def test_a_failed_run_is_kept_and_quoted(tmp_path, code, options, cause):
    with pytest.raises(rsnb.ModelError, match=cause) as caught:
        call(solver(tmp_path, code, **options))
    assert caught.value.point == {"x": 0.5}
    assert "x, c = 0.5, 3" in Path(re.search(r"kept in (\S+)", str(caught.value))[1], "solver.py").read_text()


def test_a_time_out_ends_the_whole_process_tree(tmp_path):
    code = f"""import subprocess, time
children = [subprocess.Popen({[*PYTHON, "-c", "import time; time.sleep(99)"]}, start_new_session=new) for new in (0, 1)]
print(*(child.pid for child in children), flush=True)
time.sleep(99)"""
    with pytest.raises(rsnb.ModelError, match="timed out") as caught:
        call(solver(tmp_path, code, timeout=3))
    children = list(map(int, re.search(r"^(\d+) (\d+)$", str(caught.value), re.MULTILINE).groups()))
    time.sleep(0.5)
    assert not [pid for pid in children if psutil.pid_exists(pid) and psutil.Process(pid).status() != "zombie"]


def test_a_missing_program_is_no_failure_of_the_structure():
    command = rsnb.Command(run=["no-such-solver", "{{x}}"])
    with pytest.raises(rsnb.ModelError, match="could not be run: no-such-solver"):
        rsnb.analyze(rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1)}, limit_state=command), on_error="failure")


def test_a_command_in_spawned_workers(tmp_path):
    missing = rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1)}, limit_state=rsnb.Command(run=["no-such", "{{x}}"]))
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert rsnb.analyze(solver(tmp_path, "print(c - x)"), "form", executor=pool, seed=1).beta == pytest.approx(3)
        with pytest.raises(rsnb.ModelError, match="could not be run: no-such"):
            rsnb.analyze(missing, executor=pool, on_error="failure")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"run": "ccx -i beam"}, "must be a list"),
        ({"run": ["a", "{{X}}"]}, "Did you mean 'x'"),
        ({"run": ["a"]}, "would see no input"),
        ({"run": ["a"], "templates": ["missing.inp"]}, "cannot read"),
        ({"run": ["a"], "pattern": r"\d+"}, "needs a group"),
        ({"run": ["a"], "output": "../out"}, "own folder"),
        ({"run": ["a"], "wait_for": "done"}, "needs a timeout"),
        ({"run": ["a"], "wait_for": "/done", "timeout": 1}, "wait_for must be a file in the run's own folder"),
        ({"run": ["a"], "outputs": {}}, "at least one"),
        ({"run": ["a"], "outputs": ["u"]}, "outputs must be a table"),
        ({"run": ["a"], "outputs": {"u": "(.)"}, "pattern": "(.)"}, "not both"),
        ({"run": ["a"], "outputs": {"u": "u"}}, "outputs.u: pattern needs a group"),
        ({"run": ["a"], "outputs": {"u": {"patern": "(.)"}}}, "outputs.u: .* Did you mean 'pattern'"),
        ({"run": ["a"], "outputs": {"u": {"match": "last"}}}, "outputs.u: give a pattern"),
    ],
)
def test_mistakes(options, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1)}, limit_state=rsnb.Command(**options))


def test_a_problem_file_finds_its_templates_from_anywhere(tmp_path, monkeypatch):
    problem = solver(tmp_path, "print(c - x)", timeout=60, wait_for="done")
    problem.write(tmp_path / "p.toml")
    assert 'templates = ["solver.py"]' in (tmp_path / "p.toml").read_text()
    monkeypatch.chdir("/")
    assert rsnb.Problem.read(tmp_path / "p.toml") == problem


def test_a_python_format_is_refused():
    command = rsnb.Command(run=["echo", "{{x}}", "{{x:.3f}}"])
    with pytest.raises(rsnb.ProblemError, match="only a width"):
        rsnb.Problem(inputs={"x": rsnb.Normal(mean=0, std=1)}, limit_state=command)


def run_once(tmp_path, code, **options):
    return Solver(rsnb.Command(run=[*PYTHON, "-c", f"x = {{{{x}}}}\n{code}"], **options), ["x"], str(tmp_path))(x=0.5)


def test_several_outputs_from_one_run(tmp_path):
    code = "print('s 1 s 2 u', x); open('f', 'w').write('7.5')"
    outputs = {"s": r"s (\d)", "u": r"u (\S+)", "s0": {"pattern": r"s (\d)", "match": "first"}, "f": {"output": "f"}}
    assert run_once(tmp_path, code, outputs=outputs, match="last") == {"s": 2, "u": 0.5, "s0": 1, "f": 7.5}


def test_a_run_that_lacks_one_output_fails_and_names_it(tmp_path):
    with pytest.raises(RunFailed, match="gave no sag: the pattern matches nothing"):
        run_once(tmp_path, "print('s 1')", outputs={"stress": r"s (\S+)", "sag": r"u (\S+)"})


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "utf-8-sig"])
def test_output_in_any_unicode_encoding(tmp_path, encoding):
    code = f"open('out', 'wb').write(f'\\u03c3 = {{x}}\\r\\n'.encode({encoding!r}))"
    assert run_once(tmp_path, code, output="out", pattern=r"^σ = (.+)$") == 0.5
    with pytest.raises(RunFailed, match=r"End of out:\nσ = 0\.5"):
        run_once(tmp_path, code, output="out", pattern=r"u = (.+)")


def test_the_identity_holds_every_option_that_decides_a_value():
    def identity(**options):
        return Solver(rsnb.Command(run=["a", "{{x}}"], **options), ["x"], "").identity

    assert identity(pattern="(.)", timeout=5) == (["a", "{{x}}"], {}, None, "(.)", None)
    kinds = [{}, {"wait_for": "f", "timeout": 1}, {"outputs": {"u": "(.)"}}, {"outputs": {"v": "(.)"}}]
    kinds += [{"outputs": {"u": {"pattern": "(.)", "match": "last"}}}, {"outputs": {"u": "(.)"}, "output": "f"}]
    assert len({repr(identity(**options)) for options in kinds}) == len(kinds)
