"""The journal: every finished call, on disk at once.

The file is JSON Lines. The first line holds the format version, the model's fingerprint and the seed; each other
line holds the points, values and causes of failure of one task.
"""

import json
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from rsnb.errors import ProblemError
from rsnb.models.calls import Mode, Outcome
from rsnb.numerics.arrays import Array, floats

FORMAT = "rsnb journal"
VERSION = 1


class Journal:
    def __init__(
        self,
        path: str | os.PathLike[str],
        fingerprint: str,
        names: Sequence[str],
        seed: int,
        replays: Callable[[str], bool],
    ) -> None:
        """`seed` is stored if the journal is new. A call that failed is made again unless `replays` its cause."""
        self.path = Path(path)
        self.entries: dict[tuple[str, bytes], tuple[float, str]] = {}
        self.replays = replays
        header = {
            "format": FORMAT,
            "version": VERSION,
            "fingerprint": fingerprint,
            "seed": seed,
            "inputs": names,
        }
        self.seed = seed
        try:
            self.file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise ProblemError(f"journal: cannot open {self.path}: {error.strerror}.") from None
        try:
            self._lock()
            if not self._load(fingerprint):
                self._append(header)
        except BaseException:
            self.close()
            raise

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ProblemError(f"journal: another analysis is writing to {self.path}.") from None
            except OSError:
                return  # some network file systems have no locks

    def _load(self, fingerprint: str) -> bool:
        """Read the entries, and drop a last line that a crash cut short. False if there is no header yet."""
        self.file.seek(0)
        *lines, torn = self.file.read(os.fstat(self.file.fileno()).st_size).split(b"\n")
        opening = json.dumps({"format": FORMAT}).encode()[:-1]
        first = lines[0] if lines else torn
        if not (first.startswith(opening) or (not lines and opening.startswith(first))):
            raise ProblemError(f"journal: {self.path} is not an rsnb journal; choose another file.")
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line)
                if number == 1:
                    self._check(record["version"], record.get("fingerprint"), fingerprint)
                    self.seed = int(record["seed"])
                else:
                    causes = {int(index): cause for index, cause in record.get("causes", {}).items()}
                    self._remember(floats(record["x"]).T, record["mode"], Outcome(floats(record["y"]), causes))
            except ProblemError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError):
                raise ProblemError(
                    f"journal: line {number} of {self.path} is damaged. Delete that line to keep the others."
                ) from None
        if torn:
            self.file.truncate(sum(len(line) + 1 for line in lines))
        return bool(lines)

    def _check(self, version: int, stored: object, fingerprint: str) -> None:
        if version > VERSION:
            raise ProblemError(f"journal: {self.path} has format version {version}, of a newer rsnb; upgrade.")
        if stored != fingerprint:
            raise ProblemError(
                f"journal: {self.path} was written for another model: the formula, function, command, templates, "
                "constants or input names have changed since. Undo the change, or give a new journal file. If the "
                "function only keeps state between calls, such as a work array or a cache, restart Python instead."
            )

    def _remember(self, x: Array, mode: str, outcome: Outcome) -> None:
        for index, (point, value) in enumerate(zip(x.T, outcome.values.tolist(), strict=True)):
            if value == value or self.replays(outcome.causes.get(index, "")):
                self.entries[mode, point.tobytes()] = value, outcome.causes.get(index, "")

    def _append(self, record: object) -> None:
        line = memoryview(json.dumps(record).encode() + b"\n")
        try:
            while line:
                line = line[self.file.write(line) :]
            os.fsync(self.file.fileno())
        except OSError as error:
            raise ProblemError(
                f"journal: cannot write to {self.path}: {error.strerror}. The calls recorded so far are safe; "
                "make room on the disk and start the analysis again."
            ) from None

    def recall(self, x: Array, mode: Mode) -> tuple[Outcome, Array]:
        """What is known of these points, and the positions of those that are new."""
        found = [self.entries.get((mode, point.tobytes())) for point in x.T]
        values = floats([entry[0] if entry else np.nan for entry in found])
        causes = {index: entry[1] for index, entry in enumerate(found) if entry and entry[1]}
        return Outcome(values, causes), np.flatnonzero([entry is None for entry in found])

    def record(self, x: Array, mode: Mode, outcome: Outcome) -> None:
        values = [value if np.isfinite(value) else str(value) for value in outcome.values.tolist()]
        causes = {"causes": outcome.causes} if outcome.causes else {}
        self._append({"mode": mode, "x": x.T.tolist(), "y": values, **causes})

    def close(self) -> None:
        self.file.close()
