"""The event that is sampled: failure, or survival where that is the rarer of the two.

Both have the same indices, and only the rarer one gives them precisely.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsnb.distributions.space import Space
from rsnb.numerics.arrays import Array
from rsnb.problem.rule import Rule
from rsnb.problem.system import Response

UNDEFINED = float(np.finfo(float).max)  # the size of the margin at a point where the model gave no number
HUGE = 1e300  # infinite margins are cut to this, so that they stay apart from undefined ones


@dataclass(frozen=True)
class Target:
    space: Space
    model: Callable[[Array], Response]  # from the inputs' values
    remaining: Callable[[], int]  # calls
    modes: Sequence[str]
    rule: Rule
    on_error: str = "raise"
    free: Sequence[str] = ()  # the constants that only the modes use
    survival: bool = False
    scales: Array | None = None  # of the modes' margins, which make them comparable

    def respond(self, x: Array, response: Response | None = None) -> Response:
        """With the fuzzy variable taken off the margins."""
        margins, outputs = response or self.model(x[: self.space.inputs])
        margins = margins.clip(-HUGE, HUGE)
        return Response(margins - x[-1] if self.space.size > self.space.inputs else margins, outputs)

    def combined(self, margins: Array) -> Array:
        if self.scales is not None:
            with np.errstate(over="ignore"):
                margins = np.clip(margins / self.scales[:, None], -HUGE, HUGE)
        return system_margin(self.rule, margins, self.on_error)

    def margins(self, x: Array) -> Array:
        """Of the system."""
        return self.combined(self.respond(x).margins)

    def hits(self, margins: Array) -> Array:
        return np.asarray((margins <= 0) != self.survival)

    def facing(self, margins: Array) -> Array:
        """At most 0 exactly in the event."""
        return np.where(margins == 0, 1e-300, -margins) if self.survival else margins

    def values(self, u: Array) -> Array:
        return self.space.values(self.space.scores(u))

    def __call__(self, u: Array) -> Array:
        return self.facing(self.margins(self.values(u)))

    def informed(self, margins: Array) -> Self:
        """With the scales and the rarer event that the modes' margins at a plain sample show."""
        target = replace(self, scales=np.array(list(map(_scale, margins))) if len(margins) > 1 else None)
        return replace(target, survival=bool(np.mean(target.combined(margins) <= 0) > 0.5))

    def part(self, modes: Sequence[int]) -> Self:
        """The event that all of these modes fail."""
        return replace(self, rule=Rule(len(modes), tuple(modes)), on_error="safe", survival=False)


def system_margin(rule: Rule, margins: Array, on_error: str) -> Array:
    """Undefined points fail unless they count as safe, so that the search finds them."""
    return np.where(np.isnan(margins[0]), UNDEFINED if on_error == "safe" else -UNDEFINED, rule.margin(margins))


def _scale(margins: Array) -> float:
    """About one deviation, so that a scaled margin is about the distance to failure."""
    known = margins[np.abs(margins) < HUGE]
    if not len(known):
        return 1.0
    low, high = np.quantile(known, [0.16, 0.84])
    return float((high - low) / 2 or np.abs(known).max() or 1)


def is_undefined(margins: Array) -> Array:
    return np.asarray(np.abs(margins) == UNDEFINED)
