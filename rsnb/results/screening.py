"""The result of a screening."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from rsnb.problem.problem import Problem
from rsnb.results import wording
from rsnb.results.diagnostics import Diagnostic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEANINGS = {
    "mu": "The mean change of the output as the factor crosses its whole range, with its sign.",
    "sigma": "How much that change varies from place to place: curvature, or interaction with other factors.",
    "mu_star": "The mean size of the change, which ranks the factors.",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Screening:
    """What `screen` returns: the elementary effects of the factors.

    Attributes
    ----------
    problem : Problem
    output : {"pf", "margin"}
        What the effects are on.
    pf_range : tuple of float or None
        The least and the greatest `pf` on the design. The corners of the ranges can lie beyond them.
    design, sampler, repeats
        As they were given.
    status, notes, calls, method, seed
        As for a `Result`.
    """

    problem: Problem
    output: str
    status: str
    notes: tuple[str, ...]
    calls: int
    method: str
    design: str
    sampler: str
    repeats: int
    seed: int
    pf_range: tuple[float, float] | None  # the least and the greatest pf on the design
    _tables: Mapping[str, pd.DataFrame]
    _settings: Mapping[str, Any]  # the arguments of screen besides the seed
    _diagnostics: Sequence[Diagnostic] = ()  # from which the notes were made

    @property
    def effects(self) -> pd.DataFrame:
        """`mu`, `sigma` and `mu_star`, a row a factor."""
        return self._tables["effects"].copy()

    @property
    def lower(self) -> pd.DataFrame:
        """Lower 95% bootstrap bounds on `effects`."""
        return self._tables["lower"].copy()

    @property
    def upper(self) -> pd.DataFrame:
        """Upper 95% bootstrap bounds on `effects`."""
        return self._tables["upper"].copy()

    @property
    def points(self) -> pd.DataFrame:
        """The design: the factors' values and, last, the output, in `repeats` blocks of one more row than factors."""
        return self._tables["points"].copy()

    def plot(self, kind: str | None = None) -> "Figure":
        """The μ*–σ plot ("effects") and the ranked bars ("ranking"), or the one that `kind` names."""
        from rsnb.plots.screening import plot

        return plot(self, kind)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        target_beta: float | Mapping[str, float] | None = None,
        project: str = "",
        author: str = "",
    ) -> None:
        """Write one HTML file, as `Result.report` does. A screening does not find β, so any target is "not shown"."""
        from rsnb.reports.report import report

        report(self, path, target_beta, project, author)

    def __repr__(self) -> str:
        parts = ["\n".join(filter(None, [self.problem.title, *verdict(self)])), effect_table(self).to_string()]
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return wording.for_console("\n\n".join(filter(None, [*parts, notes])))

    def _repr_html_(self) -> str:
        from rsnb.plots.screening import as_html

        return as_html(self)


def screening_with(
    tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], diagnostics: Sequence[Diagnostic], **fields: Any
) -> Screening:
    return Screening(_tables=tables, _settings=settings, _diagnostics=diagnostics, **fields)


def diagnostics_of(screening: Screening) -> Sequence[Diagnostic]:
    return screening._diagnostics  # noqa: SLF001


def settings_of(screening: Screening) -> Mapping[str, Any]:
    return screening._settings  # noqa: SLF001


def ranked_effects(screening: Screening) -> pd.DataFrame:
    return screening.effects.sort_values("mu_star", ascending=False, kind="stable")


def effect_table(screening: Screening) -> pd.DataFrame:
    """The effects as text, ranked, with the digits that mean something."""
    table = wording.rounded_table(screening.effects, screening.lower, screening.upper)
    return table.loc[ranked_effects(screening).index]


def verdict(screening: Screening) -> list[str]:
    sizes = screening.effects["mu_star"]
    output = "the failure probability" if screening.output == "pf" else "the margin"
    leaders = wording.leaders(sizes)
    lines = [f"The greatest effects on {output}: {leaders}." if leaders else f"No effect on {output} is known."]
    if screening.pf_range:
        lines.append("On the design, pf runs from {} to {}.".format(*map(wording.probability, screening.pf_range)))
    doubt = "" if screening.status == "converged" else wording.STATUSES[screening.status] + " "
    lines.append(
        f"{doubt}Status {screening.status}, design {screening.design}, {screening.repeats} repeats, "
        f"{screening.calls:,} model calls, seed {screening.seed}."
    )
    return lines
