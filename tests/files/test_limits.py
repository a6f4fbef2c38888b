"""Each limit, in a process with a cap on its memory and on its processor time."""

import subprocess
import sys

import pytest

pytest.importorskip("resource")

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


# A fork for each line, so that the package is imported only once.
SERVER = """
import os, resource, sys
for line in sys.stdin:
    if not os.fork():
        folder, seconds, code = eval(line)
        os.chdir(folder)
        resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        try:
            answer = eval(code)
        except BaseException as error:
            answer = f"{type(error).__name__}: {error}"
        print(*str(answer).splitlines(), flush=True)
        os._exit(0)
    if status := os.wait()[1]:
        print("died with", status, flush=True)
"""


@pytest.fixture(scope="module")
def capped():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PRELUDE + SERVER], **pipes) as server:

        def run(code, folder, seconds):
            print(repr((str(folder), seconds, code)), file=server.stdin, flush=True)
            return server.stdout.readline().strip()

        yield run


@pytest.mark.parametrize("code", PAST)
def test_past_a_limit(capped, tmp_path, code):
    answer = capped(code, tmp_path, 20)
    assert answer.startswith("ProblemError")
    assert PAST[code] in answer


@pytest.mark.parametrize("code", WITHIN)
def test_within_the_limits(capped, tmp_path, code):
    assert capped(code, tmp_path, 120) == "True"
