import json
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from oracles import ROOT

import rsnb
from rsnb.cli import main

TABLE = "name;distribution;mean;std\nR;normal;5;1\nS;normal;2;0,5\n"


@pytest.fixture(autouse=True)
def in_a_folder_of_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(TABLE)
    (tmp_path / "modes.toml").write_text(MODES)
    (tmp_path / "bad.toml").write_text("title = 'x'\nlimit_state = R - S\n")
    (tmp_path / "model.py").write_text("def g(R, S):\n    print('solving')\n    return R - S\n")
    (tmp_path / "p.toml").write_text('inputs = "in.csv"\nlimit_state = { python = "model.py:g" }')


MODES = 'inputs = "in.csv"\nmodel = "gap = R - S"\n[modes]\nyielding = "gap"\n"<b>slip" = "3.5 - S"\n'


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_table_is_ranked():
    done = run("analyze", "roof_truss", "--seed", "1")
    assert done.exit_code == 0
    assert float(done.stdout.split("Failure probability ")[1].split()[0]) == pytest.approx(2.09e-3, rel=0.01)
    assert [line.split()[0] for line in done.stdout.splitlines()[-7:-4]] == ["l", "As", "q"]


def test_json_save_and_report(tmp_path):
    done = run("analyze", "p.toml", "--seed", "1", "--json", "--save", "r.rsnb", "--report", "r.html")
    result, printed = rsnb.load("r.rsnb"), strict(done.stdout)
    assert printed.keys() >= {"pf", "pf_interval", "beta", "calls", "status", "method", "seed", "notes", "indices"}
    assert (printed["pf"], printed["indices"]["R"]["main"]) == (result.pf, result.indices.loc["R", "main"])
    assert (
        printed["pf"]
        == strict(run("analyze", "in.csv", "--limit-state", "R - S", "--seed", "1", "--json").stdout)["pf"]
    )
    assert (tmp_path / "r.html").read_text().startswith("<!")


def test_json_says_which_mode_and_input_govern():
    printed = strict(run("analyze", "modes.toml", "--seed", "1", "--json").stdout)
    assert printed["modes"]["yielding"]["beta"] == pytest.approx(3 / 1.25**0.5, abs=0.01)
    assert printed["modes"]["<b>slip"]["beta"] == pytest.approx(3, abs=0.01)
    assert (printed["governing"], printed["cut_set"]) == ("yielding", ["yielding"])
    assert printed["importance"]["R"] > printed["importance"]["S"]
    assert any(line.startswith("Governing mode: yielding") for line in printed["headline"])
    alone = strict(run("analyze", "modes.toml", "--limit-state", "3 - S", "--seed", "1", "--json").stdout)
    assert alone["beta"] == pytest.approx(2, abs=0.01)


def test_a_calculation_sheet_from_the_command_line(tmp_path):
    sheet = "--report", "r.html", "--project", "Quay <7>", "--author", "Lee & Ng"
    targets = "--target-beta", "yielding=2.5", "--target-beta", "<b>slip=3.1"
    done = run("analyze", "modes.toml", "--seed", "1", "--json", *targets, *sheet)
    printed, page = strict(done.stdout), (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (done.exit_code, printed["verdict"]) == (0, "not met")
    assert {row["mode"]: row["verdict"] for row in printed["checks"]} == {"yielding": "met", "<b>slip": "not met"}
    assert all(text in page for text in ('"verdict">not met<', "Quay &lt;7&gt;", "Lee &amp; Ng"))
    assert "β = 2.5 is met" in run("analyze", "modes.toml", "--seed", "1", "--target-beta", "2.5").stdout


def test_sweep(tmp_path):
    command = (
        "sweep",
        "modes.toml",
        "--seed",
        "1",
        "--precision",
        "0.1",
        "--vary",
        "S.mean=1:2:3",
        "--vary",
        "R.std=1",
    )
    done = run(*command, "--json", "--table", "points.csv", "--report", "r.html", "--target-beta", "3")
    points = pd.DataFrame(strict(done.stdout)["table"])
    assert points["beta_yielding"].tolist() == pytest.approx(np.array([4, 3.5, 3]) / 1.25**0.5, abs=0.05)
    assert pd.read_csv("points.csv")["pf"].tolist() == pytest.approx(points["pf"].tolist())
    assert "is met at 2 of them" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (done.exit_code, run(*command, "--max-calls", "3", "--method", "sampling").exit_code) == (0, 3)


def test_design(tmp_path):
    command = ("design", "modes.toml", "--seed", "1", "--precision", "0.1", "--json", "--target-beta", "yielding=4")
    done = run(*command, "--vary", "R.mean=3:9", "--save", "r.rsnb", "--report", "r.html")
    printed = strict(done.stdout)
    assert (done.exit_code, printed["verdict"]) == (0, "met")
    assert printed["values"]["R.mean"] == pytest.approx(2 + 4 * 1.25**0.5, abs=0.06)
    assert rsnb.load("r.rsnb").pf == printed["result"]["pf"]
    (tmp_path / "rows.csv").write_text("grade,price,R.mean\nlow,1,5\nmid,2,7\nhigh,3,8\n")
    assert strict(run(*command, "--catalogue", "rows.csv", "--cost", "price").stdout)["name"] == "mid"
    done = run(*command, "--catalogue", "rows.csv", "--cost", "price", "--require", "price < 1.5")
    assert (done.exit_code, strict(done.stdout)["status"], strict(done.stdout)["verdict"]) == (
        3,
        "infeasible",
        "not met",
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("sweep --vary R.mean=4:6", "a count"),
        ("sweep --vary R.mean=4:6:2.5", "a count"),
        ("sweep --vary R.mean", "equals sign"),
        ("sweep --vary R.mean=4 --vary R.mean=5", "each key once"),
        ("sweep --vary R.maen=4,5", "Did you mean 'mean'"),
        ("sweep --vary R.mean=4,5 --table points.ods", ".xlsx"),
        ("design --vary R.mean=4:6", "--target-beta"),
        ("design --vary R.mean=4,6 --target-beta 3", "upper bound"),
        ("design --vary R.mean=6:4 --target-beta 3", "vary.R.mean"),
        ("design --catalogue in.csv --report in.csv --cost 1 --target-beta 3", "already uses"),
    ],
)
def test_bad_sweeps_and_designs_are_refused(arguments, cause):
    done = run(*arguments.split(), "modes.toml")
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def truss_by_table(table):
    truss = rsnb.paper_case("roof_truss")
    model = rsnb.RunTable(table, outputs=["sag"], inputs=list(truss.inputs))
    rsnb.Problem(inputs=truss.inputs, model=model, modes={"deflection": "0.02 - sag"}, fuzzy=truss.fuzzy).write(
        "truss.toml"
    )


def test_next_runs_lead_from_a_missing_table_to_convergence():
    truss_by_table("runs.csv")
    command, batches = ("analyze", "truss.toml", "--seed", "1", "--json", "--next-runs", "next.csv"), []
    while (done := run(*command)).exit_code == 3:
        batch = pd.read_csv("next.csv")
        assert len(batch)
        assert batch["sag"].isna().all()
        batches.append(batch.eval("sag = q * l**2 / 2 * (3.81 / (Ac * Ec) + 1.13 / (As * Es))"))
        pd.concat(batches).to_csv("runs.csv", index=False)
        assert sum(map(len, batches)) <= 60
    assert done.exit_code == 0
    assert strict(done.stdout)["pf"] == pytest.approx(2.091e-3, rel=0.05)
    assert pd.read_csv("next.csv").empty


def test_next_runs_overwrite_no_result():
    truss_by_table("runs.xlsx")
    assert "already uses" in run("analyze", "truss.toml", "--next-runs", "runs.xlsx").stderr
    assert ".xlsx" in run("analyze", "truss.toml", "--next-runs", "next.ods").stderr
    command = ("analyze", "truss.toml", "--seed", "1", "--next-runs", "next.xlsx")
    run(*command)
    filled = pd.read_excel("next.xlsx")[:3].assign(sag=[0.021, 0.02, 0.020001])
    filled.to_excel("next.xlsx", index=False)
    filled[:2].to_excel("runs.xlsx", index=False)
    done = run(*command)
    assert (done.exit_code, len(pd.read_excel("next.xlsx").dropna())) == (2, 3)
    assert "not in the table" in done.stderr
    filled.to_excel("runs.xlsx", index=False)
    assert run(*command).exit_code == 3


@pytest.mark.parametrize("entered", [{"sag": "0.021 m"}, {"U2": 0.021}, {"U2": "0.021 m"}])
def test_next_runs_overwrite_nothing_that_was_typed(entered):
    truss_by_table("runs.csv")
    command = ("analyze", "truss.toml", "--seed", "1", "--next-runs", "next.csv")
    assert run(*command).exit_code == run(*command).exit_code == 3
    pd.read_csv("next.csv").assign(**entered).to_csv("next.csv", index=False)
    assert "not in the table" in run(*command).stderr
    assert pd.read_csv("next.csv").loc[0, list(entered)].to_dict() == entered


def test_a_column_that_is_passed_over_is_named_on_the_sheet(tmp_path):
    (tmp_path / "in.csv").write_text("name,distribution,mean,std,bias\nR,normal,5,1,1\nS,normal,2,0.5,1.3\n")
    for source in ("modes.toml",), ("in.csv", "--limit-state", "R - S"):
        done = run("analyze", *source, "--seed", "1", "--json", "--report", "r.html", "--save", "r.rsnb")
        for text in done.stderr, strict(done.stdout)["notes"][0], rsnb.load("r.rsnb").notes[0]:
            assert "'bias' holds numbers" in text and str(tmp_path) not in done.stdout
        assert "holds numbers, but is not understood" in (tmp_path / "r.html").read_text("utf-8")


def test_next_runs_hold_no_formula(tmp_path):
    (tmp_path / "t.toml").write_text(
        'inputs = "in.csv"\nlimit_state = { table = "runs.csv", outputs = ["=1+1"], inputs = ["R", "S"] }'
    )
    for name in ("next.csv", "next.xlsx"):
        assert run("analyze", "t.toml", "--seed", "1", "--next-runs", name).exit_code == 3
    assert list(pd.read_csv("next.csv")) == ["R", "S", "'=1+1"]
    header = openpyxl.load_workbook("next.xlsx").active["C1"]
    assert (header.value, header.data_type) == ("=1+1", "s")


def test_a_threshold_can_be_overridden():
    printed = strict(run("analyze", "crane_beam_1", "--fails-above", "0.0018", "--seed", "1", "--json").stdout)
    assert printed["pf"] == pytest.approx(0.3181, rel=0.01)


def test_screen_and_runs(tmp_path):
    assert strict(run("screen", "p.toml", "--seed", "1", "--json").stdout)["effects"]["S"]["mu"] < 0
    rows = np.random.default_rng(1).normal(size=(5000, 2))
    np.savetxt("runs.csv", np.column_stack([rows, 1 - rows[:, 0]]), delimiter=",", header="a,b,g")
    printed = strict(run("runs", "runs.csv", "--inputs", "a,b", "--limit-state", "g", "--json").stdout)
    assert printed["pf"] == np.mean(rows[:, 0] >= 1)
    assert printed["indices"]["a"]["main"] > 0.95


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["roof_trus"], 2, "Did you mean 'roof_truss'"),
        (["none.toml"], 2, "cannot read"),
        (["bad.toml"], 2, "line 2"),
        (["modes.toml", "--fails-above", "1"], 2, "no threshold"),
        (["modes.toml", "--next-runs", "next.csv"], 2, "table of runs"),
        (["modes.toml", "--target-beta", "yeilding=3"], 2, "Did you mean 'yielding'"),
        (["modes.toml", "--target-beta", "3", "--target-beta", "yielding=3"], 2, "one number"),
        (["modes.toml", "--target-beta", "3,8"], 2, "not a number"),
        (["modes.toml", "--target-beta", "nan"], 2, "target_beta"),
        (["in.csv"], 2, "--limit-state"),
        (["roof_truss", "--method", "krigging"], 2, "Did you mean 'kriging'"),
        (["roof_truss", "--max-calls", "0"], 2, "max_calls"),
        (["p.toml", "--report", "p.toml"], 2, "already uses"),
        (["p.toml", "--save", "no/r"], 2, "cannot write"),
        (["in.csv", "--limit-state", "1 + R^2"], 3, "no_failures_found"),
        (["in.csv", "--limit-state", "sqrt(R - 5)"], 4, "NaN"),
    ],
)
def test_exit_statuses(arguments, status, cause):
    done = run("analyze", *arguments, "--seed", "1", "--json")
    assert done.exit_code == status
    assert cause in done.stderr
    assert strict(done.stdout)["pf"] is None if status == 3 else not done.stdout


@pytest.mark.installs
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(tmp_path, source):
    def pip(*arguments):
        subprocess.run([sys.executable, "-m", "pip", "-q", *arguments, "--no-deps"], check=True)

    if source == "wheel":
        pip("wheel", str(ROOT), "-w", "dist")
    elif not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("needs git and a checkout")
    pip(
        "install",
        "--target",
        "site",
        str(next(tmp_path.glob("dist/*.whl"))) if source == "wheel" else f"git+{ROOT.as_uri()}",
    )
    # Without the site module, the checkout's own editable install is out of reach.
    paths = [str(tmp_path / "site"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]

    def python(code, *arguments):
        start = f"import runpy, sys; sys.path += {paths}\n"
        return subprocess.check_output([sys.executable, "-I", "-S", "-c", start + code, *arguments])

    def command(*arguments):
        return python("runpy.run_path('site/bin/rsnb', run_name='__main__')", *arguments)

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    printed = command(*re.search(r"python run\.py (.*)", readme)[1].split(), "--seed=1", "--json")
    assert strict(printed)["pf"] == pytest.approx(2.091e-3, rel=0.01)
    python("".join(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)))
    for name, text in re.findall(r"```csv (\S+)\n(.*?)```", readme, re.DOTALL):
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert b"Failure probability" in command(*shlex.split(re.search(r"```sh\nrsnb (.*)", readme)[1]))
    assert {path.name for path in tmp_path.glob("*.html")} == {"truss.html", "rod.html"}
    if source == "wheel":  # git installs the last commit, which may lack a new file
        for pattern in ("rsnb/**/*.*", "notebooks/*.ipynb", "paper_cases/*/*.*"):
            home = tmp_path / ("site" if pattern.startswith("rsnb") else "site/rsnb/_data")
            wanted = [path.relative_to(ROOT) for path in ROOT.glob(pattern) if path.suffix != ".pyc"]
            assert wanted and not [path for path in wanted if not (home / path).exists()]
