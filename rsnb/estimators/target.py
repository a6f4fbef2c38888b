"""The event that is sampled: failure, or survival where that is the rarer of the two.

Both have the same indices, and only the rarer one gives them precisely.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsnb.distributions.space import Space
from rsnb.numerics.arrays import Array, Function

UNDEFINED = float(np.finfo(float).max)  # the size of the margin at a point where the model gave no number


@dataclass(frozen=True)
class Target:
    space: Space
    model: Function  # from the inputs' values to the margin, NaN where undefined
    remaining: Callable[[], int]  # calls
    on_error: str = "raise"
    survival: bool = False

    def margins(self, x: Array) -> Array:
        return self.effective(self.model(x[: self.space.inputs]), x)

    def effective(self, margins: Array, x: Array) -> Array:
        """Less the fuzzy variable. Undefined points fail unless they count as safe, so that the search finds them."""
        margins = np.clip(margins, -1e300, 1e300)
        if self.space.size > self.space.inputs:
            margins -= x[-1]
        return np.where(np.isnan(margins), UNDEFINED if self.on_error == "safe" else -UNDEFINED, margins)

    def hits(self, margins: Array) -> Array:
        return np.asarray((margins <= 0) != self.survival)

    def facing(self, margins: Array) -> Array:
        """At most 0 exactly in the event."""
        return np.where(margins == 0, 1e-300, -margins) if self.survival else margins

    def __call__(self, u: Array) -> Array:
        return self.facing(self.margins(self.space.values(self.space.scores(u))))


def is_undefined(margins: Array) -> Array:
    return np.asarray(np.abs(margins) == UNDEFINED)
