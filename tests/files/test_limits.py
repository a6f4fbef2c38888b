"""Each limit, in a process with a cap on its memory and on its processor time."""

import subprocess
import sys

import pytest

resource = pytest.importorskip("resource")

PRELUDE = """
import rsnb, zipfile, openpyxl
distribution = rsnb.Normal(mean=0, std=1)
def problem(formula="x0", count=1):
    return rsnb.Problem(inputs={f"x{i}": distribution for i in range(count)}, limit_state=formula)
def linear(count):
    return problem(f"{3 * count**0.5} - " + " - ".join(f"x{i}" for i in range(count)), count)
def file(name, text="", size=None):
    with open(name, "w") as out:
        out.write(text)
        out.truncate(size)
    return name
def bomb():
    with zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(11 * 2**20))
    return "t.xlsx"
def rows(count):
    return "name,type,mean,std\\n" + "".join(f"x{i},N,0,1\\n" for i in range(count))
def never(**inputs):
    raise SystemExit("called")
"""
PAST = {
    "problem(count=1001)": "at most 1,000",
    "problem('x0' + ' ' * 100_000)": "at most 100,000",
    "problem('(' * 101 + 'x0' + ')' * 101)": "at most 100 deep",
    "problem('-' * 90_000 + 'x0')": "at most 100 deep",
    "problem('x0^' * 30_000 + '2')": "at most 100 deep",
    "rsnb.Problem.read(file('p.toml', size=11 * 2**20))": "limit of 10 MB",
    "rsnb.Problem.read(file('p.toml', 'a = ' + '[' * 10**6))": "nested too deeply",
    "rsnb.Problem.read(file('p.toml', 'a.' * 10**6 + 'a = 1'))": "nested at most",
    "rsnb.Problem.read(file('p.toml', ''.join(f'x{i} = 1\\n' for i in range(600_000))))": "at most 1,000",
    "rsnb.read_inputs(file('t.csv', size=11 * 2**20))": "limit of 10 MB",
    "rsnb.read_inputs(bomb())": "unpacked, it is larger than the limit of 10 MB",
    "rsnb.read_inputs(file('t.csv', rows(500_000)))": "at most 1,000 inputs",
    "rsnb.analyze_runs(file('t.csv', size=2**31 + 1), inputs='all', limit_state='g')": "limit of 2 GB",
    "rsnb.analyze(problem(never, 50), rsnb.TwoLayerPCE(degree=5))": "degree 5 in 50 inputs",
    "rsnb.analyze(problem(never, 500), 'kriging')": "at most 100",
    "rsnb.analyze(problem(never, 11), indices='all')": "at most 10",
    "rsnb.screen(problem(never, 1000), repeats=10**6)": "repeats",
}
WITHIN = [
    "round(rsnb.analyze(linear(1000), 'form', seed=1).beta, 6) == 3",
    "rsnb.analyze(problem('3 - x0' + ' ' * 99_994), seed=1).status == 'converged'",
    "rsnb.analyze(linear(200), seed=1).status == 'converged'",
    "len(rsnb.read_inputs(file('t.csv', rows(1000)))) == 1000",
]


def capped(code, folder, seconds):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))

    return subprocess.run(
        [sys.executable, "-c", PRELUDE + code], cwd=folder, preexec_fn=cap, capture_output=True, text=True
    )


@pytest.mark.parametrize("code", PAST)
def test_past_a_limit(tmp_path, code):
    last = capped(code, tmp_path, 20).stderr.splitlines()[-1]
    assert last.startswith("rsnb.errors.ProblemError")
    assert PAST[code] in last


@pytest.mark.parametrize("code", WITHIN)
def test_within_the_limits(tmp_path, code):
    done = capped(f"print({code})", tmp_path, 120)
    assert done.stdout.strip() == "True", done.stderr
