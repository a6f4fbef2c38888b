"""Problem files as people save them, and saved results."""

import json
import zipfile

import numpy as np
import pytest
from scipy import stats

import rsnb

TEXT = """title = "Stütze"
response = '''
a = F / A
a'''
fails_above = 250
[inputs]
F = { distribution = "gumbel_min", mean = 55000, cov = 0.1, unit = "N/mm²" }
A = 314.16
"""
PROBLEM = rsnb.Problem(
    inputs={"F": rsnb.GumbelMin(mean=55000, cov=0.1, unit="N/mm²"), "A": 314.16},
    response="a = F / A\na",
    fails_above=250,
    title="Stütze",
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "p.toml").write_bytes(text.encode(encoding))
        return rsnb.Problem.read(tmp_path / "p.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    assert read(TEXT.replace("\n", end), encoding) == PROBLEM


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[inputs]", "[Inputs]"), ("fails_above", "Fails-Above"), ("mean", "MEAN"), ("gumbel_min", "GumbelMin"),
        ("gumbel_min", "Type I smallest"), ("55000", '"55 000"'), ("55000", '"5.5e4"'), ("0.1", '"10 %"'),
        ("314.16", '"314,16"'), ("250", '"250"'), ("title", "format_version = 1\ntitle"),
        ("mean = ", "mean\u00a0=\u202f"),
    ],
)  # fmt: skip
def test_letter_case_and_numbers_in_quotes(read, old, new):
    assert read(TEXT.replace(old, new)) == PROBLEM


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("314.16", "314,16", "line 8.*decimal point"),
        ('"Stütze"', "“Stütze”", "line 1.*plain quotes"),
        ("A = 314.16", "A = 1\nA = 2", "line 9"),
        ("55000", '"55,000"', "inputs.F: mean: '55,000' could be"),
        ("A = 314.16", "A = 1\nfails_below = 3", "move it above"),
        ("A = 314.16", 'A = 1\ntitle = "x"', "move it above"),
        ("title", "format_version = 3\nnew = 1\ntitle", "format version 3.*Upgrade"),
    ],
)
def test_mistakes_are_placed(read, old, new, cause):
    with pytest.raises(rsnb.ProblemError, match=f"p.toml: .*{cause}"):
        read(TEXT.replace(old, new))


@pytest.mark.parametrize("marginal", [rsnb.Gumbel(mean=1e200, std=1), rsnb.Gumbel(mean=1, std=1e308)], ids=repr)
def test_a_correlated_law_beyond_floating_point(marginal):
    with pytest.raises(rsnb.ProblemError, match=r"inputs.a: .*beyond floating-point"):
        rsnb.Problem(inputs={"a": marginal, "b": stats.norm()}, limit_state="a", correlation={("a", "b"): 0.3})


def test_python_in_a_problem_file_runs_only_in_an_analysis(tmp_path, read):
    (tmp_path / "m.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\ndef f(F, A):\n    return F / A\n")
    problem = read(TEXT.replace("'''\na = F / A\na'''", '{ python = "m.py:f" }').replace("250", "210"))
    problem.write(tmp_path / "copy.toml")
    assert rsnb.Problem.read(tmp_path / "copy.toml") == problem
    assert not (tmp_path / "ran").exists()
    rsnb.analyze(problem, "form", seed=1).save(tmp_path / "r")
    (tmp_path / "ran").unlink()
    assert "Python function f in m.py" in repr(rsnb.load(tmp_path / "r").problem)
    assert not (tmp_path / "ran").exists()


def test_what_a_file_cannot_hold_is_refused_and_the_old_file_stays(tmp_path):
    own = stats.rv_histogram(([1, 2, 1], [0, 1, 2, 3]), density=False)
    PROBLEM.write(tmp_path / "p.toml")
    for fields, cause in [({"limit_state": lambda x: x}, "limit_state"), ({"inputs": {"x": own}}, "inputs.x")]:
        problem = rsnb.Problem(**{"inputs": {"x": stats.norm()}, "limit_state": "x"} | fields)
        with pytest.raises(rsnb.ProblemError, match=f"{cause}: a problem file cannot hold"):
            problem.write(tmp_path / "p.toml")
    assert rsnb.Problem.read(tmp_path / "p.toml") == PROBLEM


def test_a_saved_result_keeps_a_law_of_the_users_own(tmp_path):
    own = stats.rv_histogram(([1, 2, 1], [0, 1, 2, 3]), density=False)
    result = rsnb.analyze(rsnb.Problem(inputs={"x": own, "y": stats.norm(3, 0.5)}, limit_state="y - x"), seed=1)
    result.save(tmp_path / "r")
    change = {"x": rsnb.Uniform(lower=0.5, upper=2.8)}
    assert rsnb.load(tmp_path / "r").what_if(change).pf == pytest.approx(result.what_if(change).pf, rel=0.01)


@pytest.fixture
def saved(tmp_path):
    rsnb.analyze(rsnb.paper_case("quadratic"), "form", seed=1).save(tmp_path / "r")
    return tmp_path / "r"


def edit(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(parts["result.json"])
    change(document)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (parts | {"result.json": json.dumps(document)}).items():
            archive.writestr(name, content)


def test_a_truncated_or_newer_result(saved):
    whole = saved.read_bytes()
    for size in np.linspace(0, len(whole) - 1, 20, dtype=int):
        saved.write_bytes(whole[:size])
        with pytest.raises(rsnb.ProblemError, match="truncated"):
            rsnb.load(saved)
    saved.write_bytes(whole)
    edit(saved, lambda document: document.update(version=document["version"] + 1))
    with pytest.raises(rsnb.ProblemError, match="Upgrade"):
        rsnb.load(saved)


def test_an_edited_result_brings_no_command_along(saved):
    command = {"table": {"run": ["echo", "{{x1}}"]}}
    edit(saved, lambda document: document["result"]["table"]["problem"]["problem"].update(limit_state=command))
    with pytest.raises(rsnb.ProblemError, match="cannot hold a model that runs"):
        rsnb.load(saved)


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    whole, result = saved.read_bytes(), rsnb.load(saved)
    monkeypatch.setattr("os.fsync", full)
    for write in (result.save, result.report, result.problem.write):
        with pytest.raises(rsnb.ProblemError, match="No space"):
            write(saved)
    assert saved.read_bytes() == whole
    assert list(saved.parent.iterdir()) == [saved]
