"""A run in the background, which reports its progress and can be stopped."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsnb.evaluation.progress import State
from rsnb.problem.problem import Problem
from rsnb.widgets.keeping import Keeper

REPORT_SECONDS = 0.2  # between two reports of progress
# An automatic run waits for the hand to rest, so that it does not compete with a drag or with typing.
REST_SECONDS = 0.25


class Cancelled(Exception):
    pass


@dataclass(eq=False)
class Job:
    work: Callable[..., Any]  # takes the arguments of analyze or of another study
    problem: Problem
    settings: dict[str, Any]
    doing: str = "Analysing"
    automatic: bool = False
    journal: Path | None = None
    state: State = field(default_factory=State)
    stopped: threading.Event = field(default_factory=threading.Event)

    def start(
        self, turn: threading.Lock, keeper: Keeper, report: Callable[[], None], finish: Callable[["Job", Any], None]
    ) -> None:
        """`finish` gets the outcome or the exception. `turn` is held while the model may be called."""
        reported = 0.0

        def progress(state: State) -> None:
            nonlocal reported
            if self.stopped.is_set():
                raise Cancelled
            self.state = state
            if time.monotonic() > reported + REPORT_SECONDS:
                report()
                reported = time.monotonic()

        def run() -> None:
            self.stopped.wait(REST_SECONDS * self.automatic)
            try:
                with turn:
                    progress(self.state)
                    self.journal = keeper.journal(self.problem)
                    outcome = self.work(self.problem, **self.settings, journal=self.journal, progress=progress)
            except BaseException as error:  # a model may even call sys.exit, and no one else would hear of it
                outcome = error
            finish(self, outcome)

        threading.Thread(target=run, name="rsnb explorer", daemon=True).start()
