"""A slider with a field beside it, for a number of any size."""

import math
from collections.abc import Callable

import ipywidgets

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.tables.spelling import typed_number
from rsnb.widgets.controls import Panel, classed, row
from rsnb.widgets.entries import spelled


class Dial:
    """The slider counts round steps from `centre`: the browser's own arithmetic fails on steps such as 1e-9."""

    def __init__(
        self, panel: Panel, label: str, kind: str, change: Callable[[float], object], refused: Callable[[str], object]
    ) -> None:
        self.change, self.refused, self.label = change, refused, label
        self.centre, self.step = 0.0, 1.0
        self.slider = classed(ipywidgets.IntSlider(description=label, readout=False), f"{kind}-slider")
        self.field = classed(ipywidgets.Text(description=label, continuous_update=False), f"{kind}-value")
        panel.watch(self.slider, lambda: self._set(lambda: self.at(self.slider.value)))
        panel.watch(self.field, lambda: self._set(lambda: checks.number("it", typed_number(self.field.value))))
        self.widget = row([self.slider, self.field], "dial")

    def scale(self, centre: float, step: float, below: int, above: int, allowed: Callable[[float], bool]) -> None:
        """About so many steps of about this size to each side, as far as the values are allowed."""
        power = 10.0 ** math.floor(math.log10(step))
        self.centre, self.step = centre, min((power * k for k in (1, 2, 5, 10)), key=lambda s: abs(math.log(s / step)))
        least, most = (
            side * next((k for k in range(round(count * step / self.step), 0, -1) if allowed(self.at(side * k))), 0)
            for side, count in ((-1, below), (1, above))
        )
        with self.slider.hold_sync():
            self.slider.min, self.slider.max = least, max(most, least + 1)

    def at(self, steps: int) -> float:
        digits = 6 - math.floor(math.log10(self.step))
        return round(self.centre + steps * self.step, digits) if steps else self.centre

    def show(self, value: float) -> None:
        steps = (value - self.centre) / self.step
        self.slider.value = round(min(max(steps, self.slider.min), self.slider.max))
        self.field.value = spelled(value, 8)

    def _set(self, value: Callable[[], float]) -> None:
        try:
            self.change(value())
        except ProblemError as error:
            self.refused(f"{self.label} was left as it was: {error}")
