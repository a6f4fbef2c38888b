"""A point at which the model gave no number."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from rsnb.errors import ModelError

ADVICE = 'Mend the model, truncate the inputs, or give on_error="failure" or "safe".'
SHOWN_INPUTS = 30


@dataclass(frozen=True)
class Undefined:
    point: Mapping[str, float]
    cause: str
    distance: float = math.inf  # from the medians, in normal scores

    @property
    def place(self) -> str:
        values = [f"{name} = {value:.6g}" for name, value in list(self.point.items())[:SHOWN_INPUTS]]
        return ", ".join(values) + ", ..." * (len(self.point) > SHOWN_INPUTS)

    @property
    def example(self) -> str:
        """In one line."""
        return f"at {self.place}: {self.cause}".splitlines()[0]

    def error(self, advice: str = ADVICE) -> ModelError:
        cause = f"The model failed at {self.place}: {self.cause}"
        return ModelError(f"{cause}\n{advice}", self.point, cause)
