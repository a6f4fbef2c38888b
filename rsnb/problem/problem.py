"""The problem: uncertain inputs, a model, and what counts as failure."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rsnb import checks
from rsnb.checks import FrozenDict
from rsnb.distributions.base import Distribution
from rsnb.distributions.correlation import checked_pairs
from rsnb.distributions.memberships import Membership
from rsnb.distributions.space import FUZZY, Space
from rsnb.errors import ProblemError
from rsnb.models.kinds import Written
from rsnb.problem.inputs import as_input, changed_inputs, checked_inputs
from rsnb.problem.system import checked_limit, checked_modes, of_modes, of_one_value

THRESHOLDS = ("fails_above", "fails_below")


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Uncertain inputs, a model and the ways to fail. It is immutable, and checked when it is made.

    Failure is stated by `modes`, by a `limit_state`, or by a `response` with a threshold.

    Parameters
    ----------
    inputs : mapping
        Name to distribution, `scipy.stats` distribution or constant.
    limit_state : str, function or Command
        Failure is a value at most 0.
    response : str, function or Command
        A value that must not pass a threshold.
    fails_above, fails_below : float
        That threshold; give one of them.
    model : str, function, Command or RunTable
        Gives the named outputs that `modes` use. It gets only the inputs that it names.
    modes : mapping
        Name to margin: a formula in the inputs and outputs, which fails at 0 or below.
    system : str
        Which modes must fail: names with ``and``, ``or``, brackets and ``at_least(k, a, b, ...)``. By default, any.
    correlation : mapping
        Pearson correlations of the inputs, as ``{("a", "b"): 0.4}``.
    fuzzy : membership
        Makes failure gradual in the margin.
    groups : mapping
        Sets of inputs whose joint effect is wanted, as ``{"loads": ["P1", "P2"]}``.
    uncertain : mapping
        Distributions of the inputs' parameters, for `screen`, as ``{"q.mean": Uniform(...)}``.
    expensive : bool
        Whether calls must be spared; by default true for a `Command` or a `RunTable`.
    title : str
        For figures and reports.

    Examples
    --------
    >>> import rsnb
    >>> bar = rsnb.Problem(
    ...     inputs={"F": rsnb.Gumbel(mean=100, cov=0.2), "fy": rsnb.Lognormal(mean=300, cov=0.07), "A": 0.8},
    ...     model="stress = F / A",
    ...     modes={"yielding": "fy - stress", "slip": "220 - F"},
    ... )
    >>> list(bar.modes)
    ['yielding', 'slip']
    """

    inputs: Mapping[str, Any]
    limit_state: Written | None = None
    response: Written | None = None
    fails_above: float | None = None
    fails_below: float | None = None
    correlation: Mapping[tuple[str, str], float] = field(default_factory=dict)
    fuzzy: Membership | None = None
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    uncertain: Mapping[str, Any] = field(default_factory=dict)
    expensive: bool | None = None
    title: str = ""
    model: Written | None = None
    modes: Mapping[str, str] | None = None
    system: str | None = None

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name, empty in (("correlation", {}), ("groups", {}), ("uncertain", {}), ("title", "")):
            if getattr(self, name) is None:
                store(name, empty)
        store("inputs", checked_inputs(self.inputs))
        store("modes", None if self.modes is None else checked_modes(self.modes))
        model = self._formulation.model
        for name in THRESHOLDS:
            if getattr(self, name) is not None:
                store(name, checks.number(name, getattr(self, name)))
        self._check_fuzzy()
        with checks.within("correlation"):
            store("correlation", checked_pairs(self.correlation, self.inputs))
            _ = self._formulation.space  # solving for the normal-space matrix checks it
        groups = checks.table("groups", self.groups).items()
        store("groups", FrozenDict({name: self._group(name, members) for name, members in groups}))
        uncertain = checks.table("uncertain", self.uncertain).items()
        store("uncertain", FrozenDict({key: self._parameter(key, marginal) for key, marginal in uncertain}))
        store("expensive", model.expensive if self.expensive is None else checks.flag("expensive", self.expensive))
        checks.text("title", self.title)

    def _check_fuzzy(self) -> None:
        if self.fuzzy is not None and not isinstance(self.fuzzy, Membership):
            raise ProblemError(f"fuzzy must be a membership such as LinearMembership; got {self.fuzzy!r}.", ("fuzzy",))
        if self.fuzzy and FUZZY in self.inputs:
            raise ProblemError(
                f"inputs: with fuzzy failure the name {FUZZY!r} is taken; rename that input.", ("inputs",)
            )
        if self.fuzzy and len(self.modes or ()) > 1:
            raise ProblemError("fuzzy is in the unit of one margin, so it allows one mode only.", ("fuzzy",))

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

    def _parameter(self, key: Any, marginal: Any) -> Distribution:
        with checks.within(f"uncertain.{key}"):
            name, dot, parameter = checks.text("the key", key).rpartition(".")
            if not dot:
                raise ProblemError(f"the key must be an input and a parameter, such as '{key}.mean'.")
            checks.one_of("parameter", parameter, self._random(name).parameters)
            if parameter == "cov" and f"{name}.std" in self.uncertain:
                raise ProblemError(f"{name}.std is uncertain too; give one of them.")
            if not isinstance(parameter_distribution := as_input(marginal), Distribution):
                raise ProblemError(f"it must be a distribution; got {checks.shown(marginal)}.")
        return parameter_distribution

    @cached_property
    def _formulation(self) -> "Formulation":
        return Formulation(self)

    def replace(self, changes: Mapping[str, Any]) -> "Problem":
        """This problem with other values. Keywords that are not named stay as they were written.

        Parameters
        ----------
        changes : mapping
            The keys are inputs (``"B"``), keywords of their distributions (``"q.mean"``), or the threshold.

        Returns
        -------
        Problem

        Examples
        --------
        >>> import rsnb
        >>> bar = rsnb.Problem(inputs={"F": rsnb.Gumbel(mean=100, cov=0.2), "A": 0.8}, limit_state="300 - F / A")
        >>> bar.replace({"A": 1.0, "F.mean": 150}).inputs["F"]
        Gumbel(mean=150.0, cov=0.2)
        """
        form, fields = self._formulation, dict[str, Any]()
        given = dict(checks.table("changes", changes))
        for side in (side for side in THRESHOLDS if side in given and side not in self.inputs):
            if self.modes:
                raise ProblemError(
                    f"{side}: a problem with modes has no threshold; change a constant instead.", (side,)
                )
            if side != form.limit.side:
                cause = f"this problem's threshold is {form.limit.side}; failure on the other side is another problem."
                raise ProblemError(cause, (side,))
            fields = {"limit_state": None, "response": form.written, side: given.pop(side)}
        inputs = changed_inputs(self.inputs, given)
        places = {key: key.rpartition(".") for key in self.uncertain}
        uncertain = {
            key: self.uncertain[key]
            for key, (name, _, parameter) in places.items()
            if parameter in getattr(inputs[name], "parameters", ())
        }
        return dataclasses.replace(self, inputs=inputs, uncertain=uncertain, **fields)

    def mode(self, name: str) -> "Problem":
        """The problem of one failure mode alone. It can share a journal, unless it is a term of a `min` or `max`.

        Parameters
        ----------
        name : str
            A row of `Result.modes`.

        Returns
        -------
        Problem

        Examples
        --------
        >>> import rsnb
        >>> load = {"F": rsnb.Gumbel(mean=100, cov=0.2)}
        >>> rsnb.Problem(inputs=load, modes={"slip": "220 - F", "lift": "F - 50"}).mode("lift").modes
        {'lift': 'F - 50'}
        """
        form = self._formulation
        checks.one_of("mode", name, form.system.names)
        if self.modes:
            return dataclasses.replace(self, modes={name: self.modes[name]}, system=None)
        fields: dict[str, Any] = {form.field: form.system.alone.get(name, form.written)}
        return dataclasses.replace(self, **fields)

    @classmethod
    def from_dict(cls, description: Mapping[str, Any]) -> "Problem":
        """The problem that a dictionary describes, in the structure of a problem file.

        Parameters
        ----------
        description : mapping

        Returns
        -------
        Problem

        Examples
        --------
        >>> import rsnb
        >>> load = {"distribution": "gumbel", "mean": 100, "cov": 0.2}
        >>> rsnb.Problem.from_dict({"inputs": {"F": load}, "limit_state": "220 - F"}).inputs["F"]
        Gumbel(mean=100.0, cov=0.2)
        """
        from rsnb.files.dictionaries import from_dict

        return from_dict(description)

    def to_dict(self) -> dict[str, Any]:
        """The dictionary that `from_dict` turns back into this problem.

        Returns
        -------
        dict

        Examples
        --------
        >>> import rsnb
        >>> rsnb.paper_case("roof_truss").to_dict()["inputs"]["q"]["distribution"]
        'normal'
        """
        from rsnb.files.dictionaries import to_dict

        return to_dict(self)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Problem":
        """Read a TOML problem file. Python code or a command that it names runs only in an analysis.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Problem

        Examples
        --------
        >>> import rsnb
        >>> rsnb.paper_case("roof_truss").write("truss.toml")
        >>> rsnb.Problem.read("truss.toml") == rsnb.paper_case("roof_truss")
        True
        """
        from rsnb.files.problem_file import read

        return read(path)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML problem file. What a file cannot hold, such as a function from a notebook, is refused.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> import rsnb
        >>> rsnb.paper_case("roof_truss").replace({"q.mean": 21e3}).write("heavier.toml")
        """
        from rsnb.files.problem_file import write

        write(self, path)


class Formulation:
    """A problem as the rest of the package sees it: random variables, a model, and a system of modes."""

    def __init__(self, problem: Problem) -> None:
        self.problem, inputs = problem, problem.inputs
        self.marginals = {name: value for name, value in inputs.items() if isinstance(value, Distribution)}
        single = [name for name in ("limit_state", "response", *THRESHOLDS) if getattr(problem, name) is not None]
        self.field = "model" if problem.modes else "response" if problem.limit_state is None else "limit_state"
        self.written: Written | None = getattr(problem, self.field)
        if problem.modes and single:
            raise ProblemError(f"give modes or {single[0]}, not both. The model of modes goes in model=.", ("modes",))
        if problem.modes:
            self.model, self.system = of_modes(self.written, problem.modes, problem.system, inputs)
        elif problem.model is not None or problem.system is not None:
            cause = 'modes must be given with model or system, as in modes={"yielding": "fy - stress"}.'
            raise ProblemError(cause, ("modes",))
        else:
            limit = checked_limit(problem.limit_state, problem.response, problem.fails_above, problem.fails_below)
            self.model, self.system = of_one_value(self.written, inputs, limit, self.field)
        self.limit = self.system.limit

    @cached_property
    def space(self) -> Space:
        return Space(self.marginals, self.problem.correlation, self.problem.fuzzy)


def formulation(problem: Problem) -> Formulation:
    return problem._formulation  # noqa: SLF001
