"""What every kind of model can do: say what it takes and gives, describe itself, and get ready to run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from rsnb.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Runner:
    """A model as it is when an analysis begins."""

    takes: Sequence[str]  # the inputs that it gets, constants too
    function: Callable[..., Any] | None  # None if it cannot be run from here
    identity: object = None  # all that decides its values; a journal keeps a digest of it
    keyword: Callable[[str], str] = str  # an input's name as the function spells it
    arrays: bool = False  # whether it is known to take arrays
    threads: bool = False  # whether threads can run it side by side
    slow: bool = False  # whether calls must be spared whatever the problem says
    timeout: float | None = None
    depends: Mapping[str, frozenset[str]] = field(default_factory=dict)  # the inputs of each output, where known
    runs: Mapping[str, Array] = field(default_factory=dict)  # made elsewhere: a column an input or an output
    units: Mapping[str, str] = field(default_factory=dict)  # of the outputs, where stated
    notes: Sequence[str] = ()


class Model:
    """The constructor of a subclass checks the model against the problem's inputs."""

    outputs: Sequence[str] | None = None  # None if only a run can tell
    takes: Sequence[str] | None = None  # None if only `open` can tell
    expensive = False  # by default

    def describe(self) -> str:
        raise NotImplementedError

    def open(self, stack: ExitStack) -> Runner:
        """What must be undone after the analysis goes on the stack."""
        raise NotImplementedError
