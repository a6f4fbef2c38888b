"""The distribution of a variable that takes only some values."""

import math

import numpy as np

from rsnb.distributions.families.family import Family
from rsnb.distributions.transforms.base import Transform
from rsnb.distributions.transforms.closed import Gaussian
from rsnb.distributions.transforms.steps import Steps
from rsnb.errors import ProblemError

SUM_ROUNDING = 1e-7  # any more could be a rare value that was forgotten, and those decide a failure probability


class Discrete(Family):
    """Discrete distribution, as of a number of trucks or of whether a valve opens. It has no sensitivities.

    Examples
    --------
    >>> round(Discrete(values=[0, 1, 2], probabilities=[0.7, 0.2, 0.1]).cdf(1), 12)
    0.9
    """

    kind = "discrete"
    forms = (("values", "probabilities"),)
    optional = ()

    def _one(self) -> Transform:
        values, probabilities = np.array(self.given["values"]), np.array(self.given["probabilities"])
        if len(values) != len(probabilities):
            raise ProblemError(f"values and probabilities must be as many; got {len(values)} and {len(probabilities)}.")
        if (probabilities < 0).any():
            raise ProblemError(f"probabilities cannot be negative; got {probabilities.min():g}.")
        if abs(math.fsum(probabilities) - 1) > SUM_ROUNDING:
            raise ProblemError(f"probabilities must add up to 1; got {math.fsum(probabilities):.9g}.")
        steps = Steps.of(values, probabilities)
        if len(steps.levels) < 2:
            raise ProblemError(f"only the value {steps.levels[0]:g} can occur; give it as a constant.")
        mean = float(np.average(values, weights=probabilities))
        self._set(mean=mean, std=math.sqrt(np.average((values - mean) ** 2, weights=probabilities)))
        return steps

    def _extreme(self, transform: Transform) -> Transform:
        assert isinstance(transform, Steps)
        extreme = super()._extreme(unchanged := Gaussian())
        return transform if extreme is unchanged else Steps(transform.levels, extreme.scores(transform.edges))
