"""A number that has a unit and a description, as a random input has."""

from typing import Any, Self

from rsnb import checks
from rsnb.distributions.base import LABELS


class Constant(float):
    """An input that is not random. It is a float in every other respect.

    Parameters
    ----------
    value : float
    unit, description : str, optional
        Labels for tables and reports.

    Examples
    --------
    >>> span = Constant(7, unit="m")
    >>> span / 2, span.unit
    (3.5, 'm')
    """

    unit: str
    description: str

    def __new__(cls, value: float, unit: str = "", description: str = "") -> Self:
        constant = super().__new__(cls, checks.number("a constant", value))
        vars(constant).update(unit=checks.text("unit", unit), description=checks.text("description", description))
        return constant

    @property
    def labels(self) -> dict[str, str]:
        """Those that are not empty."""
        return {key: getattr(self, key) for key in LABELS if getattr(self, key)}

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Constant cannot be changed; make a new one.")

    def __str__(self) -> str:
        return repr(float(self))

    def __repr__(self) -> str:
        return f"Constant({self}{''.join(f', {key}={text!r}' for key, text in self.labels.items())})"
