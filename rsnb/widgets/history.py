"""Undo and redo."""

import time

from rsnb.widgets.draft import State

STEPS = 200
PAUSE_SECONDS = 1.5  # changes to one control with shorter pauses, as in typing or dragging, are one step


class History:
    def __init__(self, state: State) -> None:
        self.past, self.now, self.future = list[State](), state, list[State]()
        self._control: object = None
        self._time = 0.0

    def record(self, state: State, control: object = None) -> bool:
        """Whether this state is new."""
        if state == self.now:
            return False
        if control is None or control != self._control or time.monotonic() > self._time + PAUSE_SECONDS:
            self.past = [*self.past, self.now][-STEPS:]
        self.now, self.future, self._control, self._time = state, [], control, time.monotonic()
        return True

    def step(self, back: bool) -> State:
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if source:
            target.append(self.now)
            self.now, self._control = source.pop(), None
        return self.now
