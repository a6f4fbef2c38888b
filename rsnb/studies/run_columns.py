"""Which columns of a table of runs are inputs."""

import re
from collections.abc import Sequence

import numpy as np

from rsnb.errors import ProblemError
from rsnb.numerics.arrays import Array
from rsnb.tables.runs import Runs
from rsnb.tables.spelling import folded

COUNTERS = re.compile(
    r"(run|row|sample|case|sim|simulation|trial|job)?(id|no|nr|number|index|seed)?|unnamed\d+|column\d+"
)
UNEXPLAINED = 1e-3  # of a column's variance; with less, the others determine it
CHECKED_ROWS = 4000


def usable_inputs(runs: Runs, output: str, names: Sequence[str] | None) -> list[str]:
    """The named columns, checked; or else all that can be inputs. Adds a note on each that is not, or is doubtful."""
    kept = []
    for name in [name for name in runs.columns if name != output] if names is None else names:
        values = runs.columns[name]
        gaps = ~np.isfinite(values)
        reason = "holds no numbers" if gaps.mean() > 0.5 else "is constant" if np.ptp(values[~gaps]) == 0 else None
        if names is None and not reason and _counts_runs(name, values[~gaps]):
            reason = "numbers the runs"
        if reason and names is None:
            example = f" ({runs.words[name]})" if name in runs.words and gaps.mean() > 0.5 else ""
            runs.notes.append(f"The column {name!r} {reason}{example}, and is left out.")
        elif reason or gaps.any():
            cause = (
                reason
                or f"needs a number in every row, but {runs.words.get(name, f'row {runs.rows[gaps][0]} has none')}"
            )
            raise ProblemError(f"the input {name!r} {cause}. Mend it, or leave it out of inputs.")
        else:
            kept.append(name)
    determined = _determined(kept, runs)
    if determined:
        runs.notes.append(
            f"The other columns determine {', '.join(map(repr, determined))}. If one of these is an output of the "
            "model, not an input, leave it out: it would take the inputs' place in the ranking."
        )
    return kept


def _counts_runs(name: str, values: Array) -> bool:
    if (values != np.round(values)).any():
        return False
    steps = np.diff(np.sort(values))
    in_order = (np.diff(values) > 0).all() and np.median(steps) == steps.min() == 1
    return bool(steps.all() and (in_order or np.ptp(steps) == 0 or COUNTERS.fullmatch(folded(name))))


def _determined(names: list[str], runs: Runs) -> list[str]:
    """Columns that a polynomial of the others fits, in the values or in their logarithms."""
    values = np.array([runs.columns[name][:: len(runs.rows) // CHECKED_ROWS + 1] for name in names])
    if not 1 < len(names) < values.shape[-1] / 10:
        return []
    values = values / np.abs(values).max(axis=1, keepdims=True).clip(1e-300)
    logs = np.where((values > 0).all(axis=1, keepdims=True), np.log(np.abs(values) + 1e-300), values)
    found = np.zeros(len(names), dtype=bool)
    for table in (values, logs):
        standard = (table - table.mean(axis=1, keepdims=True)) / (table.std(axis=1, keepdims=True) + 1e-300)
        found |= (
            np.diag(np.linalg.inv(standard @ standard.T / table.shape[1] + 1e-9 * np.eye(len(names)))) > 1 / UNEXPLAINED
        )
        for row in np.flatnonzero(~found) if len(names) <= 16 and len(names) ** 2 < table.shape[1] / 3 else ():
            others = np.vstack([np.ones(table.shape[1]), np.delete(standard, row, axis=0)])
            left, right = np.triu_indices(len(others))
            terms = np.vstack([others[left] * others[right], others[1:] ** 3]).T
            found[row] = np.var(standard[row] - terms @ np.linalg.lstsq(terms, standard[row])[0]) < UNEXPLAINED
    return [name for name, flag in zip(names, found, strict=True) if flag]
