"""Distributions fitted to test results."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

import pandas as pd

from rsnb.distributions.base import Distribution
from rsnb.results import wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Fit:
    """What `fit` returns.

    Attributes
    ----------
    distribution : Distribution
        The chosen candidate, made with `data=`, so that it includes the doubt of a small sample.
    table : DataFrame
        A row a candidate, the best first. `aic` and `anderson_darling` judge its fit by maximum likelihood, and less
        is better. `5%` and `95%` are its fractiles when it is made with `data=`.
    notes : tuple of str
        What the data leave in doubt.
    """

    distribution: Distribution
    table: pd.DataFrame
    notes: tuple[str, ...]
    name: InitVar[str]
    likeliest: InitVar[Distribution]
    candidates: InitVar[Mapping[str, Distribution]]

    def __post_init__(self, name: str, likeliest: Distribution, candidates: Mapping[str, Distribution]) -> None:
        self._name, self._likeliest, self._candidates = name, likeliest, candidates

    def plot(self) -> "Figure":
        """The data and the candidates on the probability paper of the chosen one."""
        from rsnb.plots.distributions import paper

        return paper(self.distribution, self._likeliest, self._candidates, self._name, self._verdict)

    @property
    def _verdict(self) -> str:
        chosen = self.distribution
        low, high = self.table.loc[chosen.kind, ["5%", "95%"]]
        return (
            f"{type(chosen).__name__}, from {len(chosen.given['data']):,} values with mean {chosen.mean:.4g} and "
            f"deviation {chosen.std:.3g}. Its 5% and 95% fractiles are {low:.4g} and {high:.4g}."
        )

    @property
    def _cells(self) -> pd.DataFrame:
        styles = {"aic": ".1f", "anderson_darling": ".2f", "5%": ".4g", "95%": ".4g"}
        return self.table.apply(lambda column: column.map(lambda value: format(value, styles[column.name])))

    def __repr__(self) -> str:
        return wording.for_console("\n".join([self._verdict, "", self._cells.to_string(), "", *self.notes]).strip())

    def _repr_html_(self) -> str:
        from rsnb.plots import markup

        summary = markup.summary(self._name, [self._verdict], self.notes)
        return markup.output([summary, markup.table(self._cells), markup.image(self.plot(), "Probability paper")])
