"""The errors and the warning that users see."""

from collections.abc import Mapping


class ProblemError(ValueError):
    """A description, a file or an argument is wrong.

    `field` names what is wrong, such as ``("inputs.q", "std")``, from the outside in; `line` is the line of a
    formula, and `cause` the message without the places before it, or advice that is for Python alone.
    """

    def __init__(self, message: str, field: tuple[str, ...] = (), line: int | None = None, cause: str = "") -> None:
        super().__init__(message)
        self.field, self.line, self.cause = field, line, cause or message


class KeywordError(ProblemError, TypeError):
    """A distribution was called with the wrong keywords, or without."""


class ModelError(RuntimeError):
    """The model raised, returned no number or timed out.

    `point` holds the inputs, if one is to blame, and `cause` is the message without its advice.
    """

    def __init__(self, message: str, point: Mapping[str, float] | None = None, cause: str = "") -> None:
        super().__init__(message)
        self.point, self.cause = dict(point or {}), cause or message


class AccuracyWarning(UserWarning):
    """A result is less certain than was asked for."""
