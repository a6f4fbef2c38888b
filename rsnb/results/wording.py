"""A result in words and rounded numbers, as plain text. Whoever puts it in a page escapes it."""

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy.special import ndtri

from rsnb.problem.system import NO_RESULT

if TYPE_CHECKING:
    from rsnb.results.result import Result

MEANINGS = {
    "main": "The share of the variance of failure that this input explains alone: which input is most worth measuring.",
    "total": "The share that is left once all other inputs are known. An input whose total and main are both near 0 "
    "can be fixed.",
    "eta": "Half the mean distance by which knowing this input would move the failure probability.",
    "mean_sensitivity": "The rate of change of the failure probability with the mean, per standard deviation, "
    "while the deviation (not the cov) is held: which mean the design should change, and which way.",
    "std_sensitivity": "The rate of change of the failure probability with the standard deviation, times that "
    "deviation: which tolerance to tighten.",
    "main_uncorrelated": "The main effect of the part of this input that the other inputs do not explain.",
    "main_correlated": "The rest of the main effect, which comes through correlation. It can be negative.",
    "shapley": "This input's fair share of the variance of failure. The shares sum to 1.",
}
STATUSES = {
    "converged": "The requested precision was reached.",
    "approximate": "This method cannot bound its own error.",
    "not_converged": "Do not rely on these numbers: they are only the best so far.",
    "infeasible": "No design was found that meets the target.",
    "no_failures_found": "No failure was found, so the failure probability is unknown, not zero.",
    "only_failures_found": "No safe point was found, so the failure probability is unknown, not one.",
}


def rounded(value: float, half_width: float = math.nan, digits: int = 3) -> str:
    """At most `digits` digits, and none finer than the first digit of the half-width."""
    if math.isnan(value):
        return "–"
    if not math.isfinite(value) or value == 0:
        return f"{value + 0:g}"
    if half_width > 0 and math.isfinite(half_width):
        last = math.floor(math.log10(half_width))
        if round(value, -last) == 0:
            return "~0"
        digits = min(digits, max(math.floor(math.log10(abs(value))) - last + 1, 1))
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -2 <= int(exponent) < 5:
        return f"{float(f'{mantissa}e{exponent}'):.{max(digits - 1 - int(exponent), 0)}f}"
    return f"{mantissa}e{int(exponent)}"


def ranking_column(result: "Result") -> str | None:
    """The column that ranks the inputs: the first of these that has numbers."""
    indices = result.indices
    order = ("main", "eta", "shapley", "total", *indices.columns)
    return next((name for name in order if name in indices and indices[name].notna().any()), None)


def ranked(result: "Result") -> list[str]:
    column, indices = ranking_column(result), result.indices
    if (importance := result.importance) is not None:
        return list(importance.sort_values(ascending=False, kind="stable").index)
    return list(indices[column].abs().sort_values(ascending=False, kind="stable").index if column else indices.index)


def rounded_table(values: pd.DataFrame, lower: pd.DataFrame | None, upper: pd.DataFrame | None) -> pd.DataFrame:
    widths = values * math.nan if lower is None or upper is None else (upper - lower) / 2
    cells = {name: list(map(rounded, values[name], widths[name])) for name in values}
    return pd.DataFrame(cells, index=values.index)


def index_table(result: "Result") -> pd.DataFrame:
    """The indices as text, ranked, with the digits that mean something."""
    table = rounded_table(result.indices, result.lower, result.upper)
    if (importance := result.importance) is not None:
        table.insert(0, "importance", importance.map("{:.2f}".format))
    return table.loc[ranked(result)]


def mode_table(result: "Result") -> pd.DataFrame:
    """The modes as text; empty unless there are several."""
    modes = result.modes
    modes = modes if len(modes) > 1 and modes["pf"].notna().any() else modes[:0]
    cells = {
        "pf": list(map(probability, modes["pf"])),
        "95% interval": list(map(interval, zip(modes["lower"], modes["upper"], strict=True))),
        "beta": list(map(index, modes["beta"])),
        "share": [f"{share:.1%}" if math.isfinite(share) else "–" for share in modes["share"]],
    }
    return pd.DataFrame(cells, index=modes.index).drop(columns=[] if result.pf_interval else ["95% interval"])


def group_table(result: "Result") -> pd.DataFrame:
    return rounded_table(result.group_indices, result.details.get("group_lower"), result.details.get("group_upper"))


def probability(value: float, rounding: Callable[[float], int] = round) -> str:
    """Three digits, or near 1 enough to tell it from 1."""
    if not 1e-300 < value < 1:
        return rounded(value)
    digits = min(2 - math.floor(math.log10(1 - value)), 15) if value > 0.99 else 3
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return rounded(rounding(round(value / unit, 6)) * unit, digits=digits)


def interval(ends: tuple[float, float] | None) -> str:
    """Rounded outward, so that it never looks narrower than it is."""
    if ends is None or math.isnan(ends[0]):
        return "–"
    return f"{probability(ends[0], math.floor)} to {probability(ends[1], math.ceil)}"


def index(beta: float, digits: int = 2) -> str:
    return f"{beta:.{digits}f}" if math.isfinite(beta) else "–"


def how(run: Any) -> str:
    """The status and the cost of a result, a sweep or a design."""
    details, calls = getattr(run, "details", {}), f"{run.calls:,} model call{'s' * (run.calls != 1)}"
    if "runs" in details:
        calls = f"{details['runs']:,} rows"
    elif details.get("reused") and (earlier := len(details.get("points", ())) - run.calls) > 0:
        calls += f" and {earlier:,} earlier runs"
    seed = "" if run.seed is None else f", seed {run.seed}"
    return f"{STATUSES[run.status]} Status {run.status}, method {run.method}, {calls}{seed}."


def against_targets(result: "Result", target_beta: float | Mapping[str, float]) -> pd.DataFrame:
    """A row a target, for a mode or for "the system": the `target`, and `beta` with its `lower` and `upper` bounds."""
    if isinstance(target_beta, Mapping):
        modes = result.modes[["pf", "upper", "lower"]]
        chances = modes.loc[list(target_beta)]
        if NO_RESULT in modes.index:  # runs with no result count as failures, and any mode may be to blame
            unknown = modes.loc[NO_RESULT].fillna(0)
            chances = (chances.fillna({"pf": 0} if unknown["pf"] else {}) + unknown).clip(upper=1)
    else:
        low, high = result.pf_interval or (math.nan, math.nan)
        chances, target_beta = pd.DataFrame([[result.pf, high, low]], ["the system"]), {"the system": target_beta}
    table = pd.DataFrame(-ndtri(chances.to_numpy()), chances.index, ["beta", "lower", "upper"])
    table.insert(0, "target", list(map(float, target_beta.values())))
    return table


def verdict(result: "Result") -> list[str]:
    """The finding, how it was reached, and what drives it."""
    if math.isnan(result.pf):
        return ["Failure probability unknown.", how(result)]
    bounds = f" (95% interval {interval(result.pf_interval)})" if result.pf_interval else ""
    lines = [
        f"Failure probability {probability(result.pf)}{bounds}, reliability index {result.beta:.2f}.",
        how(result),
    ]
    if mode := governing(result):
        lines.append(mode)
    column, importance = ranking_column(result), result.importance
    if importance is not None and len(importance) > 1:
        lines.append(f"Leading inputs by importance: {leaders(importance, with_shares=True)}.")
    elif column and len(result.indices) > 1 and (names := leaders(result.indices[column])):
        lines.append(f"Most important by {column}: {names}.")
    return lines


def governing(result: "Result") -> str:
    """The sentence on the mode that governs; none unless there are several."""
    if "governing" not in result.details:
        return ""
    mode, *others = result.details.cut_set
    together = f", together with {' and '.join(others)}" if others else ""
    return f"Governing mode: {mode}, in {result.modes['share'][mode]:.0%} of failures{together}."


def leaders(values: pd.Series, with_shares: bool = False) -> str:
    """The first few of the names whose values are more than a tenth of the largest."""
    sizes = values.abs().sort_values(ascending=False, kind="stable")
    leading = sizes[sizes > 0.1 * sizes.max()]
    names = [f"{name} ({size:.0%})" if with_shares else name for name, size in leading.items()]
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3} more"


def title(result: "Result") -> str:
    return result.problem.title if result.problem else ""


def printable(text: str) -> str:
    """With broken code points, and the control characters that could rewrite a terminal, spelled out."""
    text = text.replace("\r\n", "\n")
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: repr(found[0])[1:-1], text)


def for_console(text: str, stream: object = None) -> str:
    """Printable, in the encoding of the stream or of standard output. On Windows that of a pipe or a file has no β."""
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    return re.sub(r"[^\x00-\x7f]", lambda found: _spelled(found[0], encoding), printable(text))


def _spelled(sign: str, encoding: str) -> str:
    if sign.encode(encoding, "ignore"):
        return sign
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(sign, "")):
        name = greek[2].lower().replace("lamda", "lambda")  # Unicode's spelling
        return name if greek[1] == "SMALL" else name.title()
    return "-" if sign in "–−" else sign.encode("ascii", "backslashreplace").decode()


def as_text(result: "Result") -> str:
    parts = ["\n".join(filter(None, [title(result), *verdict(result)]))]
    if not math.isnan(result.pf):
        tables = mode_table(result), index_table(result), group_table(result)
        parts += [table.to_string() for table in tables if table.size]
    if result.notes:
        parts.append("\n".join(f"Note: {note}" for note in result.notes))
    return for_console("\n\n".join(parts))
