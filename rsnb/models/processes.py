"""All the processes of one run of a solver: finding them, watching them and ending them.

Run as a script, this file is the guard that ends them if rsnb is killed. So it imports nothing of rsnb.
"""

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import psutil

STDOUT, STDERR = "rsnb-stdout.txt", "rsnb-stderr.txt"
MARK = "RSNB_RUN"  # in the environment, which even a process that detaches itself inherits
# The guard loads nothing until its input closes, which it does when the process that holds the other end dies.
GUARD = (
    "import sys; leader = sys.stdin.read(); _, script, folder, *path = sys.argv; sys.path += path; "
    "import runpy; runpy.run_path(script)['clear_up'](folder, leader)"
)
APART: dict[str, Any] = {"start_new_session": True}  # from the terminal, whose Ctrl-C is for rsnb to handle
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


class Family:
    """The processes that a command has started, also those whose parent has gone."""

    def __init__(self, folder: str, leader: int | None) -> None:
        self.folder, self.born = folder, 0.0
        self.session = leader if hasattr(os, "getsid") else None
        with contextlib.suppress(psutil.Error):
            self.born = psutil.Process(leader).create_time() if leader else 0.0

    def members(self) -> list[psutil.Process]:
        found, seen = [], set[int]()
        while new := set(psutil.pids()) - seen:  # again, for a process that has handed over to its child meanwhile
            seen |= new
            for pid in new:
                with contextlib.suppress(psutil.Error):
                    if self._belongs(process := psutil.Process(pid)):
                        found.append(process)
        if not any(map(self.in_session, found)):
            self.session = None  # its number is free for another
        return found

    def _belongs(self, process: psutil.Process) -> bool:
        if process.create_time() < self.born or process.status() == psutil.STATUS_ZOMBIE:
            return False
        return self.in_session(process) or process.environ().get(MARK) == self.folder

    def in_session(self, process: psutil.Process) -> bool:
        try:
            return sys.platform != "win32" and os.getsid(process.pid) == self.session
        except OSError:
            return False

    def end(self, detached_too: bool = True) -> None:
        for _ in range(10):  # a dying process may just have started another
            victims = [member for member in self.members() if detached_too or self.in_session(member)]
            if not victims:
                return
            for victim in list(victims) if detached_too else ():
                with contextlib.suppress(psutil.Error):
                    victims += victim.children(recursive=True)  # which may have neither the session nor the mark
            for victim in victims:
                with contextlib.suppress(psutil.Error):
                    victim.kill()


class Launch:
    """A running command, as a context that ends its processes.

    After a run that went well, a process that has detached itself stays: other runs may share a licence server.
    """

    def __init__(self, words: Sequence[str], folder: Path) -> None:
        guard = [sys.executable, "-I", "-S", "-c", GUARD, __file__, str(folder), *map(os.path.abspath, sys.path)]
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.guard = subprocess.Popen(guard, stdin=subprocess.PIPE, bufsize=0, **quiet, **APART)
        try:
            with open(folder / STDOUT, "wb") as out, open(folder / STDERR, "wb") as err:
                self.process = subprocess.Popen(
                    [_program(words[0], folder), *words[1:]],
                    cwd=folder,
                    env=os.environ | {MARK: str(folder)},
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    **APART,
                )
        except BaseException:
            self._dismiss_guard()
            raise
        self.family = Family(str(folder), self.process.pid)
        assert self.guard.stdin
        with contextlib.suppress(OSError):  # a Python that is built into another program starts no guard
            self.guard.stdin.write(str(self.process.pid).encode())

    def __enter__(self) -> "Launch":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.family.end(detached_too=kind is not None)
        self.process.kill()
        self.process.wait()
        self._dismiss_guard()

    def _dismiss_guard(self) -> None:
        with self.guard:
            self.guard.kill()
            self.guard.wait()


def clear_up(folder: str, leader: str) -> None:
    Family(folder, int(leader) if leader else None).end()
    shutil.rmtree(folder, ignore_errors=True)


def _program(name: str, folder: Path) -> str:
    """Windows itself finds neither a .bat file on the search path nor a program in the run's folder."""
    found = (None if os.path.dirname(name) else shutil.which(name)) or shutil.which(os.path.join(folder, name))
    return os.path.abspath(found) if found else name


def processor_time(processes: Iterable[psutil.Process]) -> float:
    """Seconds, with those of the children that have finished."""
    total = 0.0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def is_asleep(process: psutil.Process) -> bool:
    """Not waiting for a core or a disk, nor suspended. Only Linux tells these from sleep."""
    try:
        return sys.platform != "linux" or bool(process.status() == psutil.STATUS_SLEEPING)
    except psutil.Error:
        return False


def has_written(process: psutil.Process) -> bool:
    """Whether it may ever have written a byte. Only Linux can tell that it has not."""
    try:
        return bool(process.io_counters().write_chars)
    except (psutil.Error, AttributeError, OSError, ValueError):
        return True


def holds_open(process: psutil.Process, paths: Iterable[Path]) -> bool:
    """Whether it has one of the files open, and not merely for reading."""
    wanted = set(map(os.path.realpath, paths))
    try:
        return any(file.path in wanted and getattr(file, "mode", "w") != "r" for file in process.open_files())
    except psutil.Error:
        return False


def names(processes: Iterable[psutil.Process]) -> str:
    found = set()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            found.add(process.name())
    return ", ".join(sorted(found))
