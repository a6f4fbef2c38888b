"""`analyze_runs`: the indices of a table of runs that already exist."""

import os
import zlib
from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from rsnb import checks
from rsnb.errors import ModelError, ProblemError
from rsnb.estimators.estimate import Estimate
from rsnb.estimators.index_sums import SPLIT, conditional, curve_columns
from rsnb.evaluation.evaluator import ON_ERROR
from rsnb.numerics import curves
from rsnb.numerics.arrays import Array, floats
from rsnb.numerics.sobol import REPLICATES
from rsnb.problem.inputs import MAX_INPUTS
from rsnb.problem.system import checked_limit
from rsnb.results.findings import Findings, nothing_found, warn_if_doubtful
from rsnb.results.result import Result
from rsnb.results.reweighting import NEGLIGIBLE
from rsnb.studies.run_columns import usable_inputs
from rsnb.tables.runs import Runs, find_column, read_runs

FEWEST_FAILURES = 100


def analyze_runs(
    table: pd.DataFrame | str | os.PathLike[str],
    *,
    inputs: Sequence[str] | Literal["all"],
    limit_state: str | None = None,
    response: str | None = None,
    fails_above: float | None = None,
    fails_below: float | None = None,
    precision: float = 0.1,
    on_error: str = "raise",
) -> Result:
    """`pf`, `main`, `eta`, the correlated split and the conditional curves, from a table alone.

    The rows must be a random sample of the inputs: a grid, or runs chosen near failure, give wrong numbers. For those,
    use a `RunTable`.

    Parameters
    ----------
    table : DataFrame or path
        A CSV, TSV or xlsx file, with a row a run.
    inputs : list of str or "all"
        Column names, or every other column of varying numbers.
    limit_state, response : str
        The output's column; give one of them.
    fails_above, fails_below : float
        The threshold of `response`.
    precision : float
        The relative half-width of the interval of `pf` up to which the status is "converged".
    on_error : {"raise", "failure", "safe"}
        What a row with no result counts as.

    Returns
    -------
    Result

    Examples
    --------
    >>> import numpy, pandas, rsnb
    >>> runs = pandas.DataFrame(numpy.random.default_rng(1).normal(size=(10_000, 2)), columns=["a", "b"])
    >>> result = rsnb.analyze_runs(runs.eval("y = 3 * a + b"), inputs=["a", "b"], response="y", fails_above=4)
    >>> round(result.pf, 1), result.indices["main"].idxmax()
    (0.1, 'a')
    """
    sign, threshold = checked_limit(limit_state, response, fails_above, fails_below)
    output = str(response if limit_state is None else limit_state)
    precision = checks.fraction("precision", precision)
    checks.one_of("on_error", on_error, ON_ERROR)
    everything = isinstance(inputs, str) and inputs == "all"
    names = [] if everything else list(map(str, checks.listed('inputs, unless it is "all",', inputs)))
    runs = read_runs(table, [output, *names], everything)
    output, *names = (str(find_column(name, list(runs.columns))) for name in [output, *names])
    if len({output, *names}) <= len(names):
        raise ProblemError(f"inputs must name each column once, and not the output {output!r}; got {names}.")
    margins = sign * (runs.columns[output] - threshold)
    failed, notes = _failures(margins, runs, output, on_error)
    names = usable_inputs(runs, output, None if everything else names)
    if not 0 < len(names) <= MAX_INPUTS:
        raise ProblemError(f"inputs must be from 1 to {MAX_INPUTS:,} columns of varying numbers; got {len(names)}.")
    findings = _findings({name: runs.columns[name] for name in names}, failed, precision)
    for note in runs.notes + notes:
        findings.flag("remark", text=note)
    findings.details["runs"] = len(failed)
    settings = {"inputs": names, "limit_state": limit_state, "response": response, "precision": precision}
    settings |= {"fails_above": fails_above, "fails_below": fails_below, "on_error": on_error}
    given = {key: value for key, value in settings.items() if value is not None}
    result = findings.result(None, ("main", "eta", *SPLIT), given, names, calls=0, method="runs")
    warn_if_doubtful(result.status, result.notes)
    return result


def _failures(margins: Array, runs: Runs, output: str, on_error: str) -> tuple[Array, list[str]]:
    missing = np.isnan(margins)
    if missing.all():
        raise ProblemError(f"the column {output!r} must hold numbers; {runs.words.get(output, 'it has none')}.")
    if np.array_equal(np.unique(margins[~missing]), (0, 1)) and np.array_equal(margins, runs.columns[output], True):
        raise ProblemError(
            f"the column {output!r} holds only 0 and 1, and a limit state fails at 0. Give it as the response, "
            "with fails_above=0.5 if 1 means failure or fails_below=0.5 if 0 does."
        )
    failed = np.where(missing, on_error != "safe", margins <= 0)
    if not missing.any():
        return failed, []
    count = int(missing.sum())
    named = ", ".join(map(str, runs.rows[missing][:10])) + ", ..." * (count > 10)
    sentence = f"{count:,} of {len(missing):,} rows ({count / len(missing):.2%}) have no result in {output!r}: {named}."
    if on_error == "raise" and count > NEGLIGIBLE * failed.sum():
        raise ModelError(f'{sentence} Runs that crash are often failures; give on_error="failure" or "safe".')
    return failed, [f"{sentence} They count as {'safe' if on_error == 'safe' else 'failures'}."]


def _scores(values: Array) -> Array:
    """Normal scores of the ranks; equal values share one."""
    return floats(ndtri((rankdata(values) - 0.5) / len(values)))


def _untied(scores: Array) -> Array:
    """With ties broken at random. In a residual the other inputs would break them, and so leak into it."""
    rng = np.random.default_rng(zlib.crc32(scores.tobytes()))  # whatever the order of the columns
    return _scores(floats(scores) + rng.random(len(scores)) / (10 * len(scores)))


def _repeated_rows(scores: Array, rng: np.random.Generator) -> int:
    """How many rows repeat another, unless columns of few values would do that by chance."""
    keys = np.zeros((2, scores.shape[1]))
    for row, weight in zip(scores, 1 + rng.random(len(scores)), strict=True):
        keys += weight * floats([row, rng.permutation(row)])
    found, by_chance = (len(key) - len(np.unique(key)) for key in keys)
    return found if found > max(10 * by_chance, scores.shape[1] / 100) else 0


def _findings(columns: dict[str, Array], failed: Array, precision: float) -> Findings:
    count, survival = len(failed), bool(failed.mean() > 0.5)
    hits = failed != survival
    if not hits.any():
        return nothing_found(survival, f"among the {count:,} runs")
    scores = np.empty((len(columns), count), dtype=np.float32)
    for row, values in enumerate(columns.values()):
        scores[row] = _scores(values)
    # Tables are often sorted, so the replicates are dealt at random, though always alike.
    rng = np.random.default_rng(0)
    replicate, repeated = rng.permutation(count) % REPLICATES, _repeated_rows(scores, rng)
    parts, marks = [_binned(row, hits, replicate) for row in scores], []
    for row, values in enumerate(columns.values()):
        places = np.argsort(values)[np.linspace(0, count - 1, 4001).astype(int)]
        marks.append((scores[row, places], values[places]))
        if (values[places[2:]] == values[places[:-2]]).any():
            scores[row] = _untied(scores[row])
    # A slight ridge leaves a column that the others determine no residual of its own, instead of a singular matrix.
    inverse = np.linalg.inv(np.atleast_2d(np.corrcoef(scores[:, :: count // 200_000 + 1])) + 1e-5 * np.eye(len(scores)))
    parts += [_binned(_scores(row.astype(np.float32) @ scores), hits, replicate) for row in inverse]
    binned = curves.Curves(*map(np.array, zip(*parts, strict=True)))
    event = Estimate.from_counts(int(hits.sum()), count)
    findings = Findings(pf=event.complement if survival else event)
    findings.columns, conditionals = curve_columns(binned, len(scores)), {}
    determined = np.diag(inverse) > 1e3
    findings.columns[SPLIT[0]] = findings.columns[SPLIT[0]].patched(determined, Estimate.exact(0))
    findings.columns[SPLIT[1]] = findings.columns[SPLIT[1]].patched(determined, findings.columns["main"][determined])
    for row, name in enumerate(columns):
        conditionals[name] = conditional(binned, row, partial(np.interp, xp=marks[row][0], fp=marks[row][1]), survival)
    findings.conditionals = conditionals
    findings.require(precision, int(hits.sum()), FEWEST_FAILURES, "_table")
    if repeated:
        findings.flag("repeated_rows", count=repeated)
    return findings


def _binned(scores: Array, hits: Array, replicate: Array) -> tuple[Array, Array, Array]:
    """The fields of `Curves` for one variable. The bins are those of the replicates' pooled failures."""
    cells = curves.cells_of(scores)
    bins = curves.choose_bins(cells[hits], np.full(hits.sum(), 1 / len(hits)))[cells]
    places, shape = replicate * curves.BINS + bins, (REPLICATES, curves.BINS)
    sizes = np.maximum(np.bincount(replicate, minlength=REPLICATES), 1)[:, None]
    event, base = (np.bincount(at, minlength=np.prod(shape)).reshape(shape) / sizes for at in (places[hits], places))
    return event, base, np.bincount(bins, scores, curves.BINS) / np.maximum(np.bincount(bins, minlength=curves.BINS), 1)
