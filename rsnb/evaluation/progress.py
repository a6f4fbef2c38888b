"""Telling the user how far a run is."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from rsnb.errors import ProblemError

QUIET_SECONDS = 2.0  # by default, a shorter run shows no bar


class State(NamedTuple):
    calls: int = 0
    pf: float | None = None
    pf_interval: tuple[float, float] | None = None


Choice: TypeAlias = bool | Callable[[State], object] | None


class Progress:
    """A bar on standard error, or the user's function, which may raise to stop the run."""

    def __init__(self, choice: Choice) -> None:
        if not (choice is None or isinstance(choice, bool) or callable(choice)):
            raise ProblemError(f"progress must be True, False, None or a function; got {choice!r}.")
        self.state = State()
        self.listener = choice if callable(choice) else None
        self.bar: Any = None
        if choice is None or choice is True:
            from tqdm import tqdm

            delay = QUIET_SECONDS if choice is None else 0
            pause = 0.2 if sys.stderr.isatty() else 1.0
            self.bar = tqdm(desc="rsnb", unit=" calls", delay=delay, mininterval=pause, miniters=0, leave=False)

    def update(self, **changes: Any) -> None:
        self.state = state = self.state._replace(**changes)
        if self.listener:
            self.listener(state)
        if self.bar is not None:
            if "pf" in changes and state.pf is not None:
                interval = " ({:.3g} to {:.3g})".format(*state.pf_interval) if state.pf_interval else ""
                self.bar.set_postfix_str(f"pf {state.pf:.3g}{interval}", refresh=False)
            self.bar.update(state.calls - self.bar.n)

    def expect(self, calls: int) -> None:
        """How many calls the run is likely to make in all."""
        if self.bar is not None:
            self.bar.total = max(calls, self.state.calls)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
