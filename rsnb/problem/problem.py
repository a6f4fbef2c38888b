"""The problem: uncertain inputs, a model, and what counts as failure."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from rsnb import checks
from rsnb.checks import FrozenDict
from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import checked_pairs
from rsnb.distributions.memberships import Membership
from rsnb.distributions.space import FUZZY, Space
from rsnb.errors import ProblemError
from rsnb.models.base import Described, Model, PythonFile, check_signature
from rsnb.models.command import Command
from rsnb.models.formula import Formula
from rsnb.problem.inputs import as_input, checked_inputs


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Uncertain inputs and a model. It is immutable, and checked when it is made.

    inputs: name to distribution, frozen `scipy.stats` distribution or constant.
    limit_state: a formula, a function or a `Command`; failure is a value at most 0.
    response, with fails_above or fails_below: the other way to say it.
    correlation: Pearson correlations of the inputs, as `{("a", "b"): 0.4}`.
    fuzzy: a membership that makes failure gradual in the margin.
    groups: sets of inputs whose joint effect is wanted, as `{"loads": ["P1", "P2"]}`.
    uncertain: doubts about the distributions' parameters, for `screen`, as `{"q.mean": Uniform(...)}`.
    expensive: whether calls must be spared; by default true for a `Command` alone.
    """

    inputs: Mapping[str, Any]
    limit_state: Model | None = None
    response: Model | None = None
    fails_above: float | None = None
    fails_below: float | None = None
    correlation: Mapping[tuple[str, str], float] = field(default_factory=dict)
    fuzzy: Membership | None = None
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    uncertain: Mapping[str, Any] = field(default_factory=dict)
    expensive: bool | None = None
    title: str = ""

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name, empty in (("correlation", {}), ("groups", {}), ("uncertain", {}), ("title", "")):
            if getattr(self, name) is None:
                store(name, empty)
        store("inputs", checked_inputs(self.inputs))
        self._check_model()
        for name in ("fails_above", "fails_below"):
            if getattr(self, name) is not None:
                store(name, checks.number(name, getattr(self, name)))
        if self.fuzzy is not None and not isinstance(self.fuzzy, Membership):
            raise ProblemError(f"fuzzy must be a membership such as LinearMembership; got {self.fuzzy!r}.")
        if self.fuzzy and FUZZY in self.inputs:
            raise ProblemError(f"inputs: with fuzzy failure the name {FUZZY!r} is taken; rename that input.")
        with checks.within("correlation"):
            store("correlation", checked_pairs(self.correlation, self.inputs))
            _ = self._formulation.space  # solving for the normal-space matrix checks it
        groups = checks.table("groups", self.groups).items()
        store("groups", FrozenDict({name: self._group(name, members) for name, members in groups}))
        doubts = checks.table("uncertain", self.uncertain).items()
        store("uncertain", FrozenDict({name: self._doubt(name, marginal) for name, marginal in doubts}))
        default = isinstance(self._formulation.written, Command)
        store("expensive", default if self.expensive is None else checks.flag("expensive", self.expensive))
        checks.text("title", self.title)

    def _check_model(self) -> None:
        failure_side(self.limit_state, self.response, self.fails_above, self.fails_below)
        model = self._formulation.written
        if self._formulation.formula:  # parsing it is its check
            return
        if isinstance(model, Command):
            with checks.within(self._formulation.field):
                model.contents(self.inputs)
        elif callable(model):
            with checks.within(self._formulation.field):
                check_signature(model, self.inputs)
        elif not isinstance(model, PythonFile | Described):
            got = checks.shown(model)
            raise ProblemError(f"{self._formulation.field} must be a formula, a function or a Command; got {got}.")

    def _random(self, name: Any) -> Distribution:
        if not isinstance(self.inputs[checks.one_of("input", name, self.inputs)], Distribution):
            raise ProblemError(f"{name} must be a random input; it is a constant.")
        return self._formulation.marginals[name]

    def _group(self, name: Any, members: Any) -> tuple[str, ...]:
        with checks.within(f"groups.{checks.text('the name of a group', name)}"):
            members = checks.listed("a group", members)
            for member in members:
                if not (self.fuzzy and member == FUZZY):
                    self._random(member)
            if not members or len(set(members)) < len(members):
                raise ProblemError(f"a group must list one or more inputs, each once; got {list(members)}.")
            self._formulation.space.check_group(members)
        return tuple(members)

    def _doubt(self, key: Any, marginal: Any) -> Distribution:
        with checks.within(f"uncertain.{key}"):
            name, dot, parameter = checks.text("the key", key).rpartition(".")
            if not dot:
                raise ProblemError(f"the key must be an input and a parameter, such as '{key}.mean'.")
            checks.one_of("parameter", parameter, self._random(name).parameters)
            if parameter == "cov" and f"{name}.std" in self.uncertain:
                raise ProblemError(f"{name}.std is uncertain too; give one of them.")
            if not isinstance(doubt := as_input(marginal), Distribution):
                raise ProblemError(f"a doubt must be a distribution; got {checks.shown(marginal)}.")
        return doubt

    @cached_property
    def _formulation(self) -> "Formulation":
        return Formulation(self)

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "Problem":
        """The problem that a dictionary describes, in the structure of a problem file."""
        from rsnb.files.dictionaries import from_dict

        return from_dict(description)

    def to_dict(self) -> dict[str, Any]:
        """The dictionary that `from_dict` turns back into this problem."""
        from rsnb.files.dictionaries import to_dict

        return to_dict(self)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Problem":
        """Read a TOML problem file. Python code or a command that it names runs only in an analysis."""
        from rsnb.files.problem_file import read

        return read(path)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML problem file."""
        from rsnb.files.problem_file import write

        write(self, path)


class Limit(NamedTuple):
    """The margin is `sign` times (value - `threshold`). A limit state fails below 0."""

    sign: int
    threshold: float

    @property
    def side(self) -> str:
        return "fails_below" if self.sign > 0 else "fails_above"


class Formulation:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.limit = Limit(
            *failure_side(problem.limit_state, problem.response, problem.fails_above, problem.fails_below)
        )
        self.field = "response" if problem.limit_state is None else "limit_state"
        self.written: Model = getattr(problem, self.field)
        self.formula = Formula(self.written, problem.inputs, self.field) if isinstance(self.written, str) else None
        self.marginals = {name: value for name, value in problem.inputs.items() if isinstance(value, Distribution)}

    @cached_property
    def space(self) -> Space:
        return Space(self.marginals, self.problem.correlation, self.problem.fuzzy)


def formulation(problem: Problem) -> Formulation:
    return problem._formulation


def failure_side(limit_state: object, response: object, fails_above: Any, fails_below: Any) -> tuple[int, float]:
    """The sign and the threshold with which the model's value becomes the margin."""
    thresholds = (fails_above is not None) + (fails_below is not None)
    if (limit_state is None) == (response is None):
        raise ProblemError(f"give one of limit_state and response; got {'neither' if response is None else 'both'}.")
    if limit_state is not None and thresholds:
        raise ProblemError("a limit_state fails at 0; fails_above and fails_below go with response.")
    if response is not None and thresholds != 1:
        raise ProblemError(
            f"response needs one of fails_above and fails_below; got {'both' if thresholds else 'neither'}."
        )
    if fails_above is not None:
        return -1, checks.number("fails_above", fails_above)
    return 1, checks.number("fails_below", 0 if fails_below is None else fails_below)
