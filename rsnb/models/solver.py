"""One run of an external solver. Like `calls`, this module travels to workers by value."""

import contextlib
import os
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import psutil

from rsnb.models import decks, processes
from rsnb.models.calls import Fatal
from rsnb.models.command import READING, Command
from rsnb.models.processes import STDERR, STDOUT, Family, Launch
from rsnb.models.reading import Unreadable, decoded, value_in

# A process that outlives the command only lingers once it has been idle for so many seconds.
IDLE_IF_SILENT = 2.0  # it has never written a byte, and the result is there
IDLE = 10.0
BUSY = 0.05  # share of a core; a helper's heartbeat takes far less
WAIT_FOR = "Give wait_for, the name of a file that appears once the solver has finished"


class RunFailed(Exception):
    """`timeout` is the limit in seconds, if that is what ended the run."""

    def __init__(self, sentence: str, timeout: float | None = None) -> None:
        super().__init__(sentence)
        self.sentence, self.timeout = sentence, timeout


class Solver:
    """A command with its templates as they were when the analysis began.

    A worker on the analysis's own host ends its run once the folder `lease` or the analysis's process is gone. That
    stops it on Ctrl-C in any kind of worker. A Dask worker on another host ends it once its task is cancelled.
    """

    def __init__(self, command: Command, names: Iterable[str], lease: str) -> None:
        self.templates = {
            Path(path).name: (text, os.access(path, os.X_OK)) for path, text in command.contents(names).items()
        }
        self.run = [os.fspath(word) for word in command.run]
        self.timeout, self.wait_for = command.timeout, command.wait_for
        shared = {key: getattr(command, key) for key in READING}
        self.readings = {
            name: tuple((shared | ({"pattern": entry} if isinstance(entry, str) else dict(entry))).values())
            for name, entry in (command.outputs or {}).items()
        }
        self.single = (command.output, command.pattern, command.match)
        self.files = list(dict.fromkeys(file or STDOUT for file, *_ in self.readings.values() or [self.single]))
        # All that decides a run's values. Journals hold its hash, so an option that is not used must not show in it.
        options = {"outputs": tuple(sorted(self.readings.items())), "wait_for": self.wait_for}
        self.identity = (self.run, self.templates, *self.single, *(item for item in options.items() if item[1]))
        self.lease, self.host, self.owner = lease, socket.gethostname(), os.getpid()

    def __call__(self, /, **inputs: float) -> float | dict[str, float]:
        try:
            folder = Path(tempfile.mkdtemp(prefix="rsnb-run-"))
        except OSError as error:
            raise Fatal(f"no folder could be made for the run: {error}") from None
        keep = False
        try:
            with Launch(self._prepare(folder, inputs), folder) as launch:
                self._wait(launch, folder)
            return self._read(folder)
        except RunFailed as error:
            keep = True
            if not shutil.disk_usage(folder).free:
                raise Fatal(f"the disk that holds {folder} is full") from None
            names = dict.fromkeys([*self.files, STDOUT, STDERR])
            ends = "".join(f"\nEnd of {name}:\n{end}" for name in names if (end := _end(folder / name)))
            raise RunFailed(f"{error.sentence}. The run is kept in {folder}{ends}", error.timeout) from None
        except OSError as error:
            raise Fatal(f"{self.run[0]}: {error}") from None
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)

    def _prepare(self, folder: Path, inputs: Mapping[str, float]) -> list[str]:
        """Writes the decks, and returns the command line."""
        for name, (template, executable) in self.templates.items():
            (folder / name).write_bytes(decks.filled(template, inputs))
            if executable:
                (folder / name).chmod(0o700)
        return [os.fsdecode(decks.substituted(os.fsencode(word), inputs)) for word in self.run]

    def _wait(self, launch: Launch, folder: Path) -> None:
        start = time.monotonic()
        while (status := launch.process.poll()) is None:
            self._pause(start)
        if status < 0:
            raise RunFailed(f"the solver was ended by signal {-status}")
        if status:
            raise RunFailed(f"the solver exited with status {status}")
        if self.wait_for is None:
            self._wait_for_children(launch.family, folder, start)
            return
        written = [folder / name for name in self.files if name != STDOUT]  # every child inherits the standard output
        while not (folder / self.wait_for).exists():
            self._pause(start, f", waiting for {self.wait_for}")
        while any(processes.holds_open(member, written) for member in launch.family.members()):
            self._pause(start, ", with its output still open")

    def _wait_for_children(self, family: Family, folder: Path, start: float) -> None:
        """A launcher returns while its child solves, but a licence helper never ends. Only their work tells which."""
        paths = [folder / name for name in self.files]
        state: object = None
        since = worked = 0.0
        while members := family.members():
            stamps, used = list(map(_stamp, paths)), processes.processor_time(members)
            if stamps != state or abs(used - worked) > BUSY * max(time.monotonic() - since, 1):
                state, worked, since = stamps, used, time.monotonic()
            idle, left = time.monotonic() - since, f"{processes.names(members)} ran on after the command had returned"
            writers = list(filter(processes.has_written, members))
            asleep = all(map(processes.is_asleep, members))
            if asleep and idle > IDLE:
                if any(processes.holds_open(writer, paths) for writer in writers):
                    raise Fatal(f"{left}, idle but with the output open, so that may be incomplete. {WAIT_FOR}")
                if lack := self._lack(folder):
                    raise RunFailed(f"{lack}. {left}. {WAIT_FOR}")
                return
            harmless = not writers and idle > IDLE_IF_SILENT / 10 and not self._lack(folder)
            if asleep and harmless and idle > IDLE_IF_SILENT:
                return
            time.sleep(min(idle / 10, 0.5))  # looking through all processes is not free
            # A finished run does not time out for the short wait on a silent helper.
            self._pause(time.monotonic() if harmless and idle < IDLE else start, f": {left}. {WAIT_FOR}")

    def _pause(self, start: float, remark: str = "") -> None:
        elapsed = time.monotonic() - start
        if self.timeout and elapsed > self.timeout:
            raise RunFailed(f"the solver timed out after {self.timeout:g} s{remark}", self.timeout)
        if self._abandoned():
            raise Fatal("the analysis was stopped")
        time.sleep(min(0.05, 0.001 + elapsed / 20))

    def _abandoned(self) -> bool:
        if socket.gethostname() == self.host:
            try:
                return not os.path.exists(self.lease) or psutil.Process(self.owner).status() == psutil.STATUS_ZOMBIE
            except psutil.Error:
                return not psutil.pid_exists(self.owner)
        with contextlib.suppress(KeyError, ValueError, AttributeError):  # not on a Dask worker
            worker = sys.modules["distributed"].get_worker()
            return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
        return False

    def _lack(self, folder: Path) -> str:
        """Why the result cannot be read yet; empty if it can."""
        try:
            self._read(folder)
        except RunFailed as error:
            return error.sentence
        return ""

    def _read(self, folder: Path) -> float | dict[str, float]:
        texts = {}
        for name in self.files:
            with contextlib.suppress(OSError):
                texts[name] = decoded((folder / name).read_bytes())

        def value(output: str | None, pattern: str | None, which: str | None, opening: str = "") -> float:
            place = output or "the standard output"
            if (output or STDOUT) not in texts:
                raise RunFailed(f"{opening}the solver exited with status 0 but wrote no {place}")
            try:
                return value_in(texts[output or STDOUT], place, pattern, which)
            except Unreadable as error:
                raise RunFailed(f"{opening}{error}") from None

        if not self.readings:
            return value(*self.single)
        return {
            name: value(output, pattern, which, f"the run gave no {name}: ")
            for name, (output, pattern, which) in self.readings.items()
        }


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _end(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            encoding = decks.wide_encoding(file.read(4000)) or "utf-8"
            file.seek(max(path.stat().st_size - 1200, 0) // 4 * 4)  # at a whole character in any encoding
            text = file.read().decode(encoding, "replace").removeprefix("\ufeff")
    except OSError:
        return ""
    return "\n".join(text.strip().splitlines()[-12:])
