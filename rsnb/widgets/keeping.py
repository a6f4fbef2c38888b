"""What outlives the kernel: drafts, and the runs of expensive models, in a folder beside the notebook."""

import json
import os
import secrets
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rsnb.errors import ProblemError
from rsnb.evaluation.fingerprint import fingerprint
from rsnb.problem.problem import Problem, formulation
from rsnb.tables import disk
from rsnb.widgets.draft import Draft, State

FOLDER, FORMAT, VERSION = "rsnb-drafts", "rsnb draft", 1
OFFERED = 30  # the newest drafts; older ones stay on disk
DRAG_SECONDS = 0.5  # a slider's position is written once it has rested so long, lest a slow disk hold it up


class Kept(NamedTuple):
    label: str
    origin: str
    state: State


class Keeper:
    """Each explorer writes only to files that it has named itself, so that none overwrites another's."""

    def __init__(self, first: Draft) -> None:
        notebook = Path(os.environ.get("JPY_SESSION_NAME", ""))
        self.folder = (notebook.parent if os.path.isfile(notebook) else Path.cwd()) / FOLDER
        names = [entry["name"] for entry in first.tables["inputs"]]
        self.origin = fingerprint(notebook.name, first.title["title"], names)  # which cell a draft is offered to
        self.note = ""
        self._waiting: State | None = None
        self._timer: threading.Timer | None = None
        self._lock = threading.RLock()
        self.begin()

    def begin(self) -> None:
        """What follows is another problem, and goes to another file."""
        with self._lock:
            self._write()
            self.path = self.folder / f"draft-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}.json"

    def keep(self, state: State, soon: bool = False) -> None:
        with self._lock:
            self._waiting = state
            if self._timer:
                self._timer.cancel()
            if soon:
                self._timer = threading.Timer(DRAG_SECONDS, self._write)
                self._timer.start()
            else:
                self._write()

    def _write(self) -> None:
        with self._lock:
            state, self._waiting = self._waiting, None
            if state is None:
                return
            record = {"format": FORMAT, "version": VERSION, "origin": self.origin, "state": state}
            try:
                self.folder.mkdir(exist_ok=True)
                with disk.replacing(self.path) as file:
                    file.write(json.dumps(record, indent=1).encode())
                self.note = ""
            except (OSError, ProblemError):
                self._cannot_write()

    def _cannot_write(self) -> None:
        self.note = (
            f"The folder {self.folder} cannot be written, so your work lasts only until the kernel stops. "
            "Download the problem file from Export."
        )

    def drafts(self) -> list[Kept]:
        """Those of other explorers and of this one's earlier problems, the newest first. A damaged file is left out."""
        dated, found = [], list[Kept]()
        with suppress(OSError):
            dated = [(os.lstat(path).st_mtime, path) for path in self.folder.glob("draft-*.json") if path != self.path]
        for written, path in sorted(dated, reverse=True)[:OFFERED]:
            with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
                with disk.reading(path, disk.SMALL_FILE) as file:
                    record = json.load(file)
                if (record["format"], record["version"]) == (FORMAT, VERSION):
                    title = Draft().restored(record["state"]).title["title"] or "Untitled problem"
                    label = f"{title}, {time.strftime('%d %b %Y %H:%M:%S', time.localtime(written))}"
                    found.append(Kept(label, record["origin"], record["state"]))
        return found

    def journal(self, problem: Problem) -> Path | None:
        """The file for the runs of an expensive model. A formula is quicker to compute than to read."""
        if not problem.expensive:
            return None
        with ExitStack() as stack:
            runner = formulation(problem).model.open(stack)
        if runner.arrays or runner.function is None:
            return None
        name = f"runs-{fingerprint(sorted(runner.takes), runner.identity)[:16]}.jsonl"
        try:
            self.folder.mkdir(exist_ok=True)
            (self.folder / name).touch()
        except OSError:
            self._cannot_write()
            return Path(_scratch().name, name)
        return self.folder / name


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as the kernel."""
    return tempfile.TemporaryDirectory(prefix="rsnb-")
