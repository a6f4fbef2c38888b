"""The journal: every finished run of one model, on disk at once.

The file is JSON Lines, and only ever grows. A header gives the format version, the model's fingerprint, the seed
and the names of the inputs. Each line after it holds the points, outputs and causes of failure of one task, or marks
where an analysis first began. A file of version 1 is carried on under a second header.
"""

import json
import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rsnb.errors import ProblemError
from rsnb.evaluation.fingerprint import fingerprint
from rsnb.models.base import Runner
from rsnb.models.calls import VALUE, Mode, Outcome
from rsnb.numerics.arrays import Array, floats

FORMAT = "rsnb journal"
VERSION = 2
LOCKED_BYTE = 2**31 - 2  # Windows locks bytes against reading too, so one is taken far beyond the end


class Run(NamedTuple):
    outputs: Mapping[str, float]
    cause: tuple[str, float | None] = ("", None)


def runs_of(outcome: Outcome, count: int) -> list[Run]:
    columns = {name: values.tolist() for name, values in outcome.values.items()}
    return [
        Run({name: values[index] for name, values in columns.items()}, outcome.causes.get(index, ("", None)))
        for index in range(count)
    ]


class _Section(NamedTuple):
    """The lines under one header."""

    version: int
    inputs: Sequence[str]


class Journal:
    """`runs` holds those of the file by the way of calling and the point; `earlier` those that it held when this
    analysis first began, so that a resumed analysis starts from the same knowledge as an undisturbed one."""

    def __init__(self, path: str | os.PathLike[str], runner: Runner, inputs: Mapping[str, Any], seed: int) -> None:
        """`inputs` has the constants' values, and None for the random ones. `seed` is stored if the file is new."""
        self.path, self.runner, self.seed, self.takes = Path(path), runner, seed, list(runner.takes)
        self.constants = {name: float(value) for name, value in inputs.items() if value is not None}
        random = [name for name in inputs if name not in self.constants]
        self.fingerprints = {
            1: lambda: fingerprint(
                {name: self.constants.get(name) for name in inputs}, random, runner.identity, version=1
            ),
            2: lambda: fingerprint(sorted(self.takes), runner.identity),
        }
        self.runs: dict[tuple[str, bytes], Run] = {}
        self.starts: dict[str, int] = {}  # how many runs there were when each analysis first began
        self.section: _Section | None = None
        self.pending: list[dict[str, Any]] = []  # lines that are written only once there is a run to keep
        try:
            self.file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise ProblemError(f"journal: cannot open {self.path}: {error.strerror}.", ("journal",)) from None
        try:
            self._lock()
            self._load()
        except BaseException:
            self.close()
            raise

    def _refusal(self, cause: str) -> ProblemError:
        return ProblemError(f"journal: {cause}", ("journal",), cause=cause)

    def _lock(self) -> None:
        try:
            if sys.platform == "win32":
                self._windows_lock(take=True)
            else:
                import fcntl

                fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise self._refusal(f"another analysis is writing to {self.path}.") from None
        except OSError:
            return  # some network file systems have no locks

    def _windows_lock(self, take: bool) -> None:
        if sys.platform == "win32":
            import msvcrt

            self.file.seek(LOCKED_BYTE)
            msvcrt.locking(self.file.fileno(), msvcrt.LK_NBLCK if take else msvcrt.LK_UNLCK, 1)

    def _load(self) -> None:
        """Read the lines, and drop a last one that a crash cut short."""
        self.file.seek(0)
        *lines, torn = self.file.read(os.fstat(self.file.fileno()).st_size).split(b"\n")
        opening = json.dumps({"format": FORMAT}).encode()[:-1]
        first = lines[0] if lines else torn
        if not (first.startswith(opening) or (not lines and opening.startswith(first))):
            raise self._refusal(f"{self.path} is not an rsnb journal; choose another file.")
        headers = [number for number, line in enumerate(lines) if line.startswith(opening)]
        for number in [*headers[-1:], *range(len(lines))]:  # the newest header speaks for the whole file
            try:
                self._read(json.loads(lines[number]))
            except ProblemError:
                raise
            except (ValueError, LookupError, TypeError, AttributeError):
                cause = f"line {number + 1} of {self.path} is damaged. Delete that line to keep the others."
                raise self._refusal(cause) from None
        if torn:
            self.file.truncate(sum(len(line) + 1 for line in lines))
        if self.section != _Section(VERSION, self.takes):
            header = {"format": FORMAT, "version": VERSION, "fingerprint": self.fingerprints[VERSION]()}
            header |= {"seed": self.seed, "inputs": self.takes}
            self.pending.append(header | ({"earlier_constants": self.constants} if lines else {}))
        if not lines:
            self._append()

    def _read(self, line: dict[str, Any]) -> None:
        if "format" in line:
            if self.section is None:
                self._check(line["version"], line.get("fingerprint"))
                self.seed, self.constants = int(line["seed"]), line.get("earlier_constants", self.constants)
            self.section = _Section(line["version"], line["inputs"])
        elif "analysis" in line:
            self.starts.setdefault(line["analysis"], len(self.runs))
        else:
            assert self.section is not None
            given = self.constants | dict(zip(self.section.inputs, floats(line["x"]).T, strict=True))
            x = floats([np.broadcast_to(given[name], len(line["x"])) for name in self.takes]).reshape(
                -1, len(line["x"])
            )
            outcome = self._version_1(line, x) if self.section.version == 1 else _version_2(line)
            keys = [(line["mode"], point.tobytes()) for point in x.T]
            self.runs.update(zip(keys, runs_of(outcome, len(keys)), strict=True))

    def _version_1(self, line: dict[str, Any], x: Array) -> Outcome:
        """It kept one value a run, and a time-out only in words. The terms of a formula are computed again."""
        values = {VALUE: floats(line["y"])}
        if self.runner.depends and VALUE not in self.runner.depends and self.runner.function:
            terms = self.runner.function(**dict(zip(self.takes, x, strict=True)))
            values = {name: np.broadcast_to(term, x.shape[1]) for name, term in terms.items()}
        causes = {}
        for index, text in line.get("causes", {}).items():
            limit = re.match(r"the solver timed out after (\S+) s", text)
            causes[int(index)] = text, float(limit[1]) if limit else None
        return Outcome(values, causes)

    def _check(self, version: int, stored: object) -> None:
        if version > VERSION:
            raise self._refusal(f"{self.path} has format version {version}, of a newer rsnb; upgrade.")
        if stored != self.fingerprints[version]():
            parts = "templates, constants" if version == 1 else "templates"
            raise self._refusal(
                f"{self.path} was written for another model: the formula, function, command, {parts} or input names "
                "have changed since. Undo the change, or give a new journal file. If the function only keeps state "
                "between calls, such as a work array or a cache, restart Python instead."
            )

    def begin(self, analysis: str) -> None:
        self.earlier = list(self.runs.items())[: self.starts.get(analysis)]
        if analysis not in self.starts:
            self.pending.append({"analysis": analysis})

    def _append(self, *lines: dict[str, Any]) -> None:
        data = memoryview("".join(json.dumps(line) + "\n" for line in (*self.pending, *lines)).encode())
        self.pending = []
        try:
            while data:
                data = data[self.file.write(data) :]
            os.fsync(self.file.fileno())
        except OSError as error:
            raise self._refusal(
                f"cannot write to {self.path}: {error.strerror}. The calls recorded so far are safe; make room on "
                "the disk and start the analysis again."
            ) from None

    def record(self, x: Array, mode: Mode, outcome: Outcome) -> None:
        outputs = {
            name: [value if math.isfinite(value) else str(value) for value in values.tolist()]
            for name, values in outcome.values.items()
        }
        causes = {index: {"text": text, "timeout": timeout} for index, (text, timeout) in outcome.causes.items()}
        self._append({"mode": mode, "x": x.T.tolist(), "outputs": outputs} | ({"causes": causes} if causes else {}))

    def close(self) -> None:
        with suppress(OSError, ValueError):  # it held no lock, or is closed already
            self._windows_lock(take=False)  # Windows frees that of a closed file only in its own time
        self.file.close()


def _version_2(line: dict[str, Any]) -> Outcome:
    causes = {int(index): (cause["text"], cause["timeout"]) for index, cause in line.get("causes", {}).items()}
    return Outcome({name: floats(values) for name, values in line["outputs"].items()}, causes)
