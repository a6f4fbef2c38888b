"""Run rsnb or its checks in an environment of their own, which is made on first use. Needs only Python 3.11+.

python run.py analyze roof_truss    any rsnb command
python run.py test [PYTEST ARGS]    the tests
python run.py lint                  ruff, mypy and the direction of imports
python run.py docs                  the manual, as a site in build/docs
python run.py benchmark [ARGS]      the benchmarks, beside SALib and OpenTURNS
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
MANUAL = ["--doctree-dir", "build/doctrees", "docs", "build/docs"]  # the doctrees hold paths of the machine
# The extra that each task needs, and its commands. The last command gets the remaining arguments.
TASKS = {
    "test": ("test", [[PYTHON, "-m", "pytest", "-n", "auto", "--dist", "loadfile", "--no-loadscope-reorder"]]),
    "lint": (
        "lint",
        [
            [PYTHON, "-m", "ruff", "check", "."],
            [PYTHON, "-m", "ruff", "format", "--check", "."],
            [PYTHON, "-m", "mypy"],
            [str(PROGRAMS / "lint-imports")],
        ],
    ),
    "docs": ("docs", [[PYTHON, "-m", "sphinx", "--fail-on-warning", "--fresh-env", "--quiet", *MANUAL]]),
    "benchmark": ("benchmarks", [[PYTHON, "-m", "benchmarks"]]),
}


def install(extra: str) -> None:
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:16]
    stamp = ENVIRONMENT / f"installed-{extra}-{digest}"
    if stamp.exists():
        return
    print(f"Installing into {ENVIRONMENT}; this happens once.", file=sys.stderr)
    if not (PROGRAMS / ("pip.exe" if os.name == "nt" else "pip")).exists():
        venv.create(ENVIRONMENT, with_pip=True)
    target = f".[{extra}]" if extra else "."
    command = [PYTHON, "-m", "pip", "install", "-e", target]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="locale", errors="replace")
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("rsnb needs Python 3.11 or later.")
    if not arguments or arguments[0] not in TASKS:
        install("")
        command = [PYTHON, "-m", "rsnb", *arguments]
        if os.name != "nt":
            os.execv(PYTHON, command)  # so that Ctrl-C reaches rsnb alone
        signal.signal(signal.SIGINT, lambda *_: None)  # or Ctrl-C would kill rsnb before it has stopped its solvers
        return subprocess.call(command)
    extra, commands = TASKS[arguments[0]]
    install(extra)
    commands = [*commands[:-1], commands[-1] + arguments[1:]]
    return int(any([subprocess.call(command, cwd=ROOT) for command in commands]))  # noqa: C419


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
