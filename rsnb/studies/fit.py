"""Which distribution suits a set of test results."""

import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import log_ndtr

from rsnb import checks
from rsnb.distributions.base import Distribution
from rsnb.distributions.families import DISTRIBUTIONS, Gumbel, GumbelMin, Lognormal, Normal, Weibull
from rsnb.distributions.families.keywords import check_sample, checked, in_words
from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array
from rsnb.results.fit import Fit
from rsnb.tables.samples import read_sample
from rsnb.tables.spelling import family_name

CANDIDATES = [kind for kind, family in DISTRIBUTIONS.items() if "data" in family.keywords]
POSITIVE = ("lognormal", "weibull")
CLOSE_AIC = 4  # a candidate nearer than this to the best has more than an eighth of its likelihood
TAIL, TAIL_GAP = 1e-3, 0.5  # two tails differ if these fractiles lie half a deviation apart
POOR_FIT = 1.04  # Anderson-Darling's 1% point with fitted parameters: about the same for all five families


def fit(data: Any, distribution: str = "auto", *, column: str | None = None) -> Fit:
    """Compare the normal, lognormal, Gumbel and Weibull distributions on test results.

    Parameters
    ----------
    data : list, array, Series, DataFrame or path
        At least three values. A path names a CSV file or a workbook. Blank cells are left out, with a note.
    distribution : str
        "auto" for the candidate with the least AIC, or one of "normal", "lognormal", "gumbel", "gumbel_min" and
        "weibull". The table has all of them either way.
    column : str, optional
        Of a DataFrame or a file. It may be left out if there is only one.

    Returns
    -------
    Fit
        With `distribution`, `table`, `notes` and `plot()`.

    Examples
    --------
    >>> cubes = fit([31.2, 35.9, 28.4, 33.0, 36.7, 30.1, 32.5, 34.4], "lognormal")
    >>> round(cubes.distribution.ppf(0.05), 1)
    27.4
    """
    wanted = family_name(checks.text("distribution", distribution))
    checks.one_of("distribution", wanted, ["auto", *CANDIDATES])
    values, name, notes = _sample(data, column)
    check_sample(values)
    sample = np.sort(values)
    kinds = [kind for kind in CANDIDATES if sample[0] > 0 or kind == wanted or kind not in POSITIVE]
    if sample[0] <= 0:
        notes.append(f"The data include {sample[0]:g}, so {in_words(POSITIVE)}, which are positive, were left out.")
    predictive = {kind: DISTRIBUTIONS[kind](data=values) for kind in kinds}
    likeliest = {kind: _likeliest(kind, sample) for kind in kinds}
    rows = {kind: _row(likeliest[kind], predictive[kind], sample) for kind in kinds}
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values("aic", kind="stable")
    chosen = table.index[0] if wanted == "auto" else wanted
    notes += _doubts(table, chosen, predictive)
    return Fit(predictive[chosen], table, tuple(notes), name, likeliest[chosen], checks.FrozenDict(predictive))


def _sample(data: Any, column: str | None) -> tuple[tuple[float, ...], str, list[str]]:
    """The values, their name, and notes on what was left out."""
    if isinstance(data, str | os.PathLike | pd.DataFrame):
        values, name, notes = read_sample(data, column)
        return checked("data", values), name, notes
    if column is not None:
        raise ProblemError("column goes with a file or a DataFrame.")
    entries = checks.listed("data", data)
    kept = [entry for entry in entries if pd.isna(entry) is not True]
    notes = [f"{len(entries) - len(kept)} missing of {len(entries)} values were left out."] * (len(kept) < len(entries))
    name = data.name if isinstance(data, pd.Series) and isinstance(data.name, str) else ""
    return checked("data", kept), name, notes


def _likeliest(kind: str, sample: Array) -> Distribution:
    """By maximum likelihood."""
    y = np.log(sample) if kind in POSITIVE else sample
    mean, std = float(y.mean()), float(y.std())
    if kind in ("normal", "lognormal"):
        return Normal(mean=mean, std=std) if kind == "normal" else Lognormal(median=math.exp(mean), log_std=std)
    location, scale = (stats.gumbel_r if kind == "gumbel" else stats.gumbel_l).fit((y - mean) / std)
    location, scale = mean + std * location, std * scale
    if kind == "weibull":
        return Weibull(scale=math.exp(location), shape=1 / scale)
    return (Gumbel if kind == "gumbel" else GumbelMin)(location=location, scale=scale)


def _row(likeliest: Distribution, predictive: Distribution, ordered: Array) -> dict[str, float]:
    z, count = likeliest.to_normal(ordered), len(ordered)
    logs = log_ndtr(z) + log_ndtr(-z[::-1])
    low, high = predictive.ppf([0.05, 0.95])
    return {
        "aic": 2 * 2 - 2 * likeliest.log_density(ordered).sum(),
        "anderson_darling": -count - np.arange(1, 2 * count, 2) @ logs / count,
        "5%": low,
        "95%": high,
    }


def _doubts(table: pd.DataFrame, chosen: str, predictive: Mapping[str, Distribution]) -> Iterator[str]:
    behind = table["aic"] - table["aic"].min()
    if behind[chosen] >= CLOSE_AIC:
        yield f"The data favour {table.index[0]} over {chosen}: its AIC is less by {behind[chosen]:.1f}."
    if (distance := table.loc[chosen, "anderson_darling"]) > POOR_FIT:
        yield (
            f"The {chosen} distribution fits poorly: Anderson-Darling is {distance:.2f}, and only about 1% of its "
            f"own samples exceed {POOR_FIT}. Look at the plot for outliers, rounding or a mixture of two populations."
        )
    close = list(behind.index[behind < CLOSE_AIC])
    tails = np.array([predictive[kind].ppf([TAIL, 1 - TAIL]) for kind in close]).T
    ranges = [
        f"the {100 * probability:g}% fractile from {fractiles.min():.4g} to {fractiles.max():.4g}"
        for probability, fractiles in zip((TAIL, 1 - TAIL), tails, strict=True)
        if np.ptp(fractiles) > TAIL_GAP * predictive[chosen].std
    ]
    if ranges:
        yield (
            f"The data cannot tell {in_words(close)} apart, yet their tails differ: they put {in_words(ranges)}. "
            "Choose by what is known of such a quantity, or analyse with each."
        )
