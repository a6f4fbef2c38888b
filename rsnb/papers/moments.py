"""A plain sample of a response, against which the notebooks of Zhang et al. (2019) set the maximum-entropy fit."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from rsnb.distributions.base import Distribution
from rsnb.errors import AccuracyWarning
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.maxent.method import MaxEnt
from rsnb.numerics.arrays import Array, floats
from rsnb.papers.charts import line_chart
from rsnb.plots.canvas import COLOURS, GREY, RED, Panel, figure_of, grid, legend
from rsnb.problem.problem import Problem
from rsnb.results.result import Details, Result
from rsnb.studies.analyze import analyze

__all__ = [
    "PARAMETERS", "PlainSample", "at_exponents", "density_of", "mean_slopes", "numbered", "score", "solved",
    "sweep_chart",
]  # fmt: skip

PARAMETERS = {"mean_sensitivity": "mean", "std_sensitivity": "std"}
STEP = 1e-4  # in deviations: a central difference is then good to eight digits


def solved(problem: Problem, x: pd.DataFrame) -> pd.Series:
    """The response at each row."""
    with Evaluator(problem, max_calls=len(x)) as model:
        return pd.Series(model.values(x.to_numpy().T))


def score(marginal: Distribution, values: Any, parameter: str) -> Array:
    """The derivative of the log density by the mean or the deviation, times the deviation."""
    less, more = (
        marginal.varied(**{parameter: getattr(marginal, parameter) + step * marginal.std}) for step in (-STEP, STEP)
    )
    return floats((more.log_density(values) - less.log_density(values)) / (2 * STEP))


def at_exponents(problem: Problem, exponents: Sequence[float]) -> Details:
    """The details of a fit at given exponents. Its moments are sound even if its density has no finite integral."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return analyze(problem, MaxEnt(exponents=exponents), progress=False).details


def mean_slopes(problem: Problem) -> pd.DataFrame:
    """The sensitivities of the response's mean, from the cuts."""
    slopes = at_exponents(problem, [-1, 1]).moment_sensitivities
    return pd.DataFrame({kind: slopes[kind]["1"] for kind in PARAMETERS})


def numbered(values: Sequence[float], first: int = 1) -> pd.Series:
    """Labelled "k = 1", "k = 2" and so on, as the paper's tables are."""
    return pd.Series(values, index=[f"k = {k + first}" for k in range(len(values))])


def density_of(table: Mapping[str, Any], values: Any) -> Array:
    """The density that a table's exponents and multipliers define."""
    return floats(np.exp(-np.power.outer(values, [0, *table["exponents"]]) @ table["multipliers"]))


class PlainSample:
    """The inputs `x` and the response `y` at standard normal points, a row an input."""

    def __init__(self, problem: Problem, normal: Array) -> None:
        marginals = {name: value for name, value in problem.inputs.items() if isinstance(value, Distribution)}
        self._below = problem.fails_above is None
        self.x = pd.DataFrame(
            {name: marginal.from_normal(z) for (name, marginal), z in zip(marginals.items(), normal, strict=True)}
        )
        self.y = solved(problem, self.x)
        self.scores = {
            kind: pd.DataFrame({name: score(marginal, self.x[name], by) for name, marginal in marginals.items()})
            for kind, by in PARAMETERS.items()
        }

    def slopes(self, values: pd.Series) -> pd.DataFrame:
        """The sensitivities of the mean of `values`."""
        centred = values - values.mean()
        return pd.DataFrame({kind: centred @ scores / len(values) for kind, scores in self.scores.items()})

    def swept(self, rarest: float) -> dict[str, pd.DataFrame]:
        """The sensitivities of pf, a row a threshold, out to a probability of `rarest` on either side."""
        thresholds = np.linspace(self.y.quantile(rarest), self.y.quantile(1 - rarest), 15)
        slopes = {at: self.slopes(self.y <= at if self._below else self.y >= at) for at in thresholds}
        return {kind: pd.DataFrame({at: table[kind] for at, table in slopes.items()}).T for kind in PARAMETERS}

    def _threshold(self, pf: Any) -> Any:
        return self.y.quantile(pf if self._below else 1 - pf)

    def tail_claim(self, fit: Result, levels: Sequence[float], within: float) -> dict[str, Any]:
        """The arguments of `Verdicts.claim`, for the fit's pf at thresholds where the sample has these."""
        side = "fails_below" if self._below else "fails_above"
        found = {level: fit.what_if(**{side: self._threshold(level)}).pf for level in levels}
        return {
            "printed": "agrees with Monte Carlo",
            "computed": "; ".join(f"{pf:.3g} where the sample has {level:g}" for level, pf in found.items()),
            "holds": np.allclose(list(found.values()), levels, rtol=within, atol=0),
        }

    def distribution_charts(self, figure: int, fit: Result, table: Mapping[str, Any], label: str) -> list[Figure]:
        """The density beside the printed one, and the tail in which failure lies."""
        rarest = min(100 / len(self.y), 1e-3)
        fitted = fit.details.density.set_index("y")[self.y.quantile(rarest) : self.y.quantile(1 - rarest)]
        edges = np.linspace(fitted.index[0], fitted.index[-1], min(round(1.5 * len(self.y) ** (1 / 3)), 60))
        curves = {
            "maximum entropy": fitted["density"],
            "sample": pd.Series(np.histogram(self.y, edges, density=True)[0], (edges[1:] + edges[:-1]) / 2),
            "printed parameters": pd.Series(density_of(table, fitted.index.to_numpy()), fitted.index),
        }
        levels = np.geomspace(rarest, 0.99, 40)
        tails = {
            "maximum entropy": 1 - fitted["exceedance"] if self._below else fitted["exceedance"],
            "sample": pd.Series(levels, self._threshold(levels).to_numpy()),
        }
        tail, side = ("lower", "below") if self._below else ("upper", "above")
        return [
            line_chart(f"The density, as in the paper's Figure {figure}", pd.DataFrame(curves), label, "density"),
            line_chart(f"Its {tail} tail", pd.DataFrame(tails), label, f"probability {side}", log="y"),
        ]

    def box_chart(self, heading: str, values: pd.Series, marked: pd.DataFrame) -> Figure:
        """Estimates of the sensitivities of the mean of `values`, each from 1,000 points."""
        names, places = list(self.x), range(1, self.x.shape[1] + 1)

        def draw(area: SubFigure) -> None:
            for axes, (kind, by) in zip(grid(area, columns=2), PARAMETERS.items(), strict=True):
                rounds = self.scores[kind].mul(values - values.mean(), axis="index").groupby(self.x.index // 1000)
                boxes = axes.boxplot(rounds.mean(), showfliers=False, medianprops={"color": GREY})["boxes"]
                marks = axes.plot(places, marked[kind][names], "o", color=RED, markersize=4)
                axes.set_xticks(places, names)
                axes.set_ylabel(f"std × derivative by the {by}")
            legend(axes, [(boxes[0], "Monte Carlo"), (marks[0], "from the cuts")])

        return figure_of([Panel(heading, 2.5, draw)])


def sweep_chart(figure: int, fit: Result, swept: Mapping[str, pd.DataFrame], label: str) -> Figure:
    """The fit's sensitivities over the threshold, with those of `PlainSample.swept` as dots."""

    def draw(area: SubFigure) -> None:
        for axes, (kind, by) in zip(grid(area, columns=2), PARAMETERS.items(), strict=True):
            dots = swept[kind]
            axes.set_prop_cycle(color=[*COLOURS, GREY, "black"][: dots.shape[1]])
            lines = axes.plot(fit.details.threshold_sensitivities[kind][dots.index[0] : dots.index[-1]])
            axes.plot(dots, "o", markersize=3)
            axes.set(xlabel=label, ylabel=f"std × derivative of pf by the {by}")
        legend(axes, list(zip(lines, dots, strict=True)))

    heading = f"As in the paper's Figure {figure}: maximum entropy (lines) and the sample (dots)"
    return figure_of([Panel(heading, 2.9, draw)])
