"""The errors and the warning that users see."""

from collections.abc import Mapping


class ProblemError(ValueError):
    """A description, a file or an argument is wrong. It is a `ValueError`.

    Parameters
    ----------
    message : str
    field : tuple of str
        What is wrong, such as ``("inputs.q", "std")``, from the outside in.
    line : int, optional
        Of a formula.
    cause : str
        The message without the places before it, or advice that is for Python alone.

    Examples
    --------
    >>> import rsnb
    >>> try:
    ...     rsnb.Problem(inputs={"F": rsnb.Normal(mean=100, std=20)}, limit_state="fy - F")
    ... except rsnb.ProblemError as error:
    ...     print(error.field, error.line)
    ('limit_state',) 1
    """

    def __init__(self, message: str, field: tuple[str, ...] = (), line: int | None = None, cause: str = "") -> None:
        super().__init__(message)
        self.field, self.line, self.cause = field, line, cause or message


class KeywordError(ProblemError, TypeError):
    """A distribution was called with the wrong keywords, or without."""


class ModelError(RuntimeError):
    """The model raised, returned no number or timed out. It is a `RuntimeError`.

    Parameters
    ----------
    message : str
    point : mapping, optional
        The inputs, if one point is to blame.
    cause : str
        The message without its advice.

    Examples
    --------
    >>> import rsnb
    >>> try:
    ...     rsnb.analyze(rsnb.Problem(inputs={"t": rsnb.Normal(mean=1, std=1)}, limit_state="2 - sqrt(t)"), seed=1)
    ... except rsnb.ModelError as error:
    ...     print(error.point["t"] < 0)
    True
    """

    def __init__(self, message: str, point: Mapping[str, float] | None = None, cause: str = "") -> None:
        super().__init__(message)
        self.point, self.cause = dict(point or {}), cause or message


class AccuracyWarning(UserWarning):
    """A result's status is neither "converged" nor "approximate". It is a `UserWarning`.

    Examples
    --------
    To stop a script at such a result:

    >>> import warnings, rsnb
    >>> with warnings.catch_warnings(action="error", category=rsnb.AccuracyWarning):
    ...     rsnb.analyze(rsnb.paper_case("roof_truss"), "monte_carlo", max_calls=10_000, seed=1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    rsnb.errors.AccuracyWarning: not_converged: ...
    """
