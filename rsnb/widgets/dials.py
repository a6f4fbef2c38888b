"""A slider with a field beside it, for a number of any size."""

import math
from collections.abc import Callable

import ipywidgets

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.tables.spelling import typed_number
from rsnb.widgets import words
from rsnb.widgets.controls import Panel, classed, html, row, text
from rsnb.widgets.entries import spelled

CAPTIONS = {"mean": "mean", "characteristic": "char.", "std": "std", "cov": "CoV"}


class Dial:
    """The slider counts round steps from `centre`: the browser's own arithmetic fails on steps such as 1e-9."""

    def __init__(self, panel: Panel, key: str, kind: str, refused: Callable[[str], object]) -> None:
        """`key` is one of `Problem.replace`."""
        self.session, self.key, self.refused, self.label = panel.session, key, refused, words.key_name(key)
        self.centre, self.step, self.percent = 0.0, 1.0, key.endswith(".cov")
        self.slider = classed(ipywidgets.IntSlider(description=self.label, readout=False), f"{kind}-slider")
        self.field = classed(ipywidgets.Text(description=self.label, continuous_update=False), f"{kind}-value")
        panel.watch(self.slider, lambda: self._set(lambda: self.at(self.slider.value)))
        panel.watch(self.field, lambda: self._set(self._typed))
        caption = html(text(CAPTIONS.get(key.partition(".")[2], ""), "quiet"), "caption")
        self.widget = row([caption, self.slider, self.field], "dial")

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
        self.field.value = f"{spelled(100 * value, 8)}%" if self.percent else spelled(value, 7)

    def _typed(self) -> float:
        return checks.number("it", typed_number(self.field.value, self.percent))

    def _set(self, value: Callable[[], float]) -> None:
        try:
            self.session.move(self.key, value())
        except ProblemError as error:
            self.refused(f"{self.label} was left as it was: {error.cause}")
