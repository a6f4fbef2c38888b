"""One run of an external solver. Like `calls`, this module travels to workers by value."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import psutil

from rsnb.models.calls import Fatal
from rsnb.models.command import PLACEHOLDER, READING, Command

FIELD_WIDTH = 20  # CalculiX reads no further
TIMED_OUT = "the solver timed out after"
NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eEdDqQ]([-+]?[0-9]+)|([-+][0-9]{3}))?")


class RunFailed(Exception):
    def __init__(self, sentence: str, timeout: float | None = None) -> None:
        self.sentence, self.timeout = sentence, timeout


def written(value: float, width: int = FIELD_WIDTH) -> str:
    """As many digits as fit. A whole number stays whole unless the field is fixed, where Fortran needs the point."""
    text = repr(value).removesuffix(".0" if width == FIELD_WIDTH else "")
    digits = 17
    while len(text) > width or ("." not in text and "e" in text):
        text = re.sub(r"e\+?(-?)0?", r"e\1", f"{value:#.{digits}g}")
        digits -= 1
    return text


def parsed(text: str) -> float:
    """Reads Fortran's 1.0D+03 and 1.0-100 too."""
    match = NUMBER.fullmatch(text.strip())
    if not match:
        raise RunFailed(f"{text.strip()[:60]!r} is not one number")
    return float(f"{match[1]}e{match[2] or match[3] or 0}")


class Solver:
    """A command with its templates as they were when the analysis began.

    A worker on the analysis's own host ends its run once the folder `lease` or the analysis's process is gone. That
    stops it on Ctrl-C in any kind of worker.
    """

    def __init__(self, command: Command, names: Iterable[str], lease: str) -> None:
        self.templates = {
            Path(path).name: (text, os.access(path, os.X_OK)) for path, text in command.contents(names).items()
        }
        self.run = [os.fspath(word) for word in command.run]
        self.output, self.pattern, self.match = command.output, command.pattern, command.match
        self.timeout = command.timeout
        shared = {key: getattr(command, key) for key in READING}
        self.readings = {
            name: tuple((shared | ({"pattern": entry} if isinstance(entry, str) else dict(entry))).values())
            for name, entry in (command.outputs or {}).items()
        }
        # All that decides a run's values. Journals hold its hash, so an option that is not used must not show in it.
        self.identity: tuple[object, ...] = (self.run, self.templates, *shared.values())
        if self.readings:
            self.identity += (tuple(sorted(self.readings.items())),)
        self.lease, self.host, self.owner = lease, socket.gethostname(), os.getpid()

    def __call__(self, /, **inputs: float) -> float | dict[str, float]:
        try:
            folder = Path(tempfile.mkdtemp(prefix="rsnb-run-"))
        except OSError as error:
            raise Fatal(f"no folder could be made for the run: {error}") from None
        keep = False
        try:
            self._execute(folder, inputs)
            if self.readings:
                return {name: self._read_named(folder, name) for name in self.readings}
            return self._read(folder, self.output, self.pattern, self.match)
        except RunFailed as error:
            keep = True
            if not shutil.disk_usage(folder).free:
                raise Fatal(f"the disk that holds {folder} is full") from None
            names = dict.fromkeys([self.output or "rsnb-stdout.txt", "rsnb-stdout.txt", "rsnb-stderr.txt"])
            ends = "".join(f"\nEnd of {name}:\n{end}" for name in names if (end := _end(folder / name)))
            raise RunFailed(f"{error.sentence}. The run is kept in {folder}{ends}", error.timeout) from None
        except OSError as error:
            raise Fatal(f"{self.run[0]}: {error}") from None
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)

    def _execute(self, folder: Path, inputs: Mapping[str, float]) -> None:
        def field(match: re.Match[bytes]) -> bytes:
            width = int(match[2] or 0)
            return written(float(inputs[match[1].decode()]), width or FIELD_WIDTH).rjust(width).encode()

        for name, (text, executable) in self.templates.items():
            (folder / name).write_bytes(PLACEHOLDER.sub(field, text))
            if executable:
                (folder / name).chmod(0o700)
        words = [os.fsdecode(PLACEHOLDER.sub(field, os.fsencode(word))) for word in self.run]
        with open(folder / "rsnb-stdout.txt", "wb") as out, open(folder / "rsnb-stderr.txt", "wb") as err:
            process = subprocess.Popen(
                words, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
            )
        try:
            self._wait(process)
        finally:
            _end_tree(process)
        if process.returncode < 0:
            raise RunFailed(f"the solver was ended by signal {-process.returncode}")
        if process.returncode:
            raise RunFailed(f"the solver exited with status {process.returncode}")

    def _wait(self, process: "subprocess.Popen[bytes]") -> None:
        start, local = time.monotonic(), socket.gethostname() == self.host
        while process.poll() is None:
            elapsed = time.monotonic() - start
            if self.timeout and elapsed > self.timeout:
                raise RunFailed(f"{TIMED_OUT} {self.timeout:g} s", self.timeout)
            if local and not (os.path.exists(self.lease) and psutil.pid_exists(self.owner)):
                raise Fatal("the analysis was stopped")
            time.sleep(min(0.05, 0.001 + elapsed / 20))

    def _read_named(self, folder: Path, name: str) -> float:
        try:
            return self._read(folder, *self.readings[name])
        except RunFailed as error:
            raise RunFailed(f"the run gave no {name}: {error.sentence}") from None

    def _read(self, folder: Path, output: str | None, pattern: str | None, which: str | None) -> float:
        place = output or "the standard output"
        try:
            text = (folder / (output or "rsnb-stdout.txt")).read_text("utf-8-sig", errors="replace")
        except OSError:
            raise RunFailed(f"the solver exited with status 0 but wrote no {place}") from None
        if not text.strip():
            raise RunFailed(f"the solver exited with status 0 but {place} is empty")
        if pattern is None:
            if not NUMBER.fullmatch(text.strip()):
                raise RunFailed(f"{place} is not one number and nothing else; give a pattern")
            return parsed(text)
        found = list(re.finditer(pattern, text, re.MULTILINE))
        if not found:
            raise RunFailed(f"the pattern matches nothing in {place}")
        if len(found) > 1 and which is None:
            raise RunFailed(f'the pattern matches {len(found)} times in {place}; give match="first" or "last"')
        match = found[-1 if which == "last" else 0]
        _check_whole(match, text)
        return parsed(match[1] or "")


def _check_whole(match: re.Match[str], text: str) -> None:
    """A pattern such as ([0-9.]+) would turn -1.5D-03 into 1.5."""
    if not match[1] or not (whole := NUMBER.match(text, match.start(1))):
        return
    before = re.search(r"-?[0-9.]*[0-9]\.?\Z|-\Z", text[max(match.start(1) - 30, 0) : match.start(1)])
    head = before[0] if before and match[1][0] not in "+-" else ""
    tail = text[match.end(1) : whole.end()].rstrip(".")
    if re.search(r"\{[0-9]+\}", match.re.pattern):  # fields of fixed width may touch each other
        head, tail = "", tail if whole[2] or whole[3] else ""
    if tail or (head and not (head == "-" and re.search(r"-\]?\??\(", match.re.pattern))):
        raise RunFailed(f"the pattern takes only {match[1]!r} of the number {head + whole[0]!r}")


def _end_tree(process: "subprocess.Popen[bytes]") -> None:
    """Descendants may have left the process group, and members of the group may have lost their parent."""
    victims = []
    if process.poll() is None:
        with contextlib.suppress(psutil.Error):
            victims = psutil.Process(process.pid).children(recursive=True)
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    for victim in victims:
        with contextlib.suppress(psutil.Error):
            victim.kill()
    process.wait()


def _end(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            file.seek(max(path.stat().st_size - 1200, 0))
            return "\n".join(file.read().decode(errors="replace").strip().splitlines()[-12:])
    except OSError:
        return ""
