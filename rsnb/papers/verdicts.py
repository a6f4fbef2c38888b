"""Printed, computed and reference values side by side, and the verdicts that follow from them."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from rsnb.plots import markup
from rsnb.plots.canvas import BLUE, GREEN, GREY, ORANGE, RED
from rsnb.reports.description import filled, number
from rsnb.results.result import Result

REPRODUCED, CORRECTED, NOT_REPRODUCED = "reproduced", "reproduced after a correction", "not reproduced"
MEETS, MISSES, NOT_APPLYING = "meets the reference", "misses the reference", "does not apply"
AGREE, AGREE_CORRECTED, DIFFER, NO_VALUES = "agree", "agree after a correction", "differ", "none to compare"
COLOURS = {
    REPRODUCED: GREEN, CORRECTED: BLUE, NOT_REPRODUCED: RED, MEETS: GREEN, MISSES: RED, NOT_APPLYING: GREY,
    AGREE: GREEN, AGREE_CORRECTED: BLUE, DIFFER: ORANGE, NO_VALUES: GREY,
}  # fmt: skip
ON_RSNB, ON_PAPER = "rsnb's own result", "Printed values against the reference"
SUMMARY_TYPE = "application/vnd.rsnb.summary+json"  # the output from which the index page is made

Values: TypeAlias = float | Mapping[str, float] | pd.Series | pd.DataFrame


class ReferenceMissed(AssertionError):
    """A computed value that must meet its reference value does not."""


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """The widest of three allowances. `of_largest` is a share of the largest expected value in the same column."""

    reason: str
    relative: float = 0
    absolute: float = 0
    of_largest: float = 0

    def allowed(self, expected: Values) -> pd.Series:
        size = abs(expected) if isinstance(expected, pd.DataFrame) else _entries(expected).abs()
        return _entries(np.maximum(size * self.relative, size * 0 + self.of_largest * size.max())).clip(self.absolute)

    @classmethod
    def from_scatter(cls, estimates: Iterable[Values]) -> Self:
        """The widest gap between several printed estimates of the same values."""
        table = pd.concat(map(_entries, estimates), axis="columns")
        gap = (table.max(axis="columns") - table.min(axis="columns")).max()
        return cls(absolute=gap, reason="The widest gap between the paper's own estimates, which it takes to agree.")

    def __str__(self) -> str:
        parts = {
            f"{100 * self.relative:.2g}% of the value": self.relative,
            f"{100 * self.of_largest:.2g}% of the largest value of its kind": self.of_largest,
            number(self.absolute, 2): self.absolute,
        }
        given = [text for text, size in parts.items() if size]
        return " or ".join(given or ["none"]) + ", whichever is wider" * (len(given) > 1)


DEFAULT_PF = Tolerance(relative=0.02, reason="Twice the half-width at which the default method stops.")
DEFAULT_INDICES = Tolerance(
    of_largest=0.05, reason="An index is noisier than pf, and a twentieth of the leading one changes no decision."
)


@dataclass(frozen=True, eq=False, repr=False)
class Finding:
    """One comparison. A notebook shows it as a table under its verdict."""

    label: str
    verdict: str
    cells: pd.DataFrame
    remarks: Sequence[str] = ()
    detail: str = ""
    printed: Mapping[tuple[str, float], str] = field(default_factory=dict)  # each value against its reference

    def __repr__(self) -> str:
        return f"{self.label}: {self.verdict}"

    def _repr_html_(self) -> str:
        # A long table that holds no surprise is folded away.
        table = markup.whole_table(self.cells) if self.cells.shape[1] > 1 else _statements(self.cells)
        if len(self.cells) > 12 and self.verdict in (MEETS, NOT_APPLYING):
            table = markup.folded(f"{len(self.cells)} values", table)
        remarks = "".join(f"<br><small>{markup.text(remark)}</small>" for remark in self.remarks)
        heading = f"<b>{markup.text(self.label)}</b>: {_badge(self.verdict)}"
        return markup.output([f"<p>{heading}{remarks}</p>", table])


@dataclass
class Verdicts:
    """The comparisons of one notebook.

    Values are a number, a mapping, a Series or a DataFrame; the expected ones decide which entries are compared.
    Each comparison may have its own `applies`, and a `correction`: what had to be changed in the paper's statement.

    Parameters
    ----------
    applies : bool
        False once a parameter has changed the model, so that printed and reference values are of another one.

    Examples
    --------
    >>> verdicts, tenth = Verdicts(), Tolerance(relative=0.1, reason="One digit is printed.")
    >>> verdicts.numbers("pf", printed=0.02, computed=0.031, reference=0.03, tolerance=tenth)
    pf: not reproduced
    >>> verdicts.paper_verdict
    'differ'
    """

    applies: bool = True
    findings: dict[str, Finding] = field(default_factory=dict)  # by label, so that a cell can be run again

    def numbers(
        self,
        label: str,
        *,
        printed: Values,
        computed: Values,
        tolerance: Tolerance,
        reference: Values | None = None,
        correction: str = "",
        applies: bool = True,
    ) -> Finding:
        """Reproduced if every computed value is within the tolerance of the printed one."""
        columns = {"printed": printed, "computed": computed, "reference": reference}
        return self._compared(label, columns, tolerance, _outcomes(correction), correction, applies)

    def require(
        self, label: str, *, reference: Values, computed: Values, tolerance: Tolerance, applies: bool = True
    ) -> Finding:
        """A comparison with a reference value. If it is missed, `conclude` fails the run."""
        columns = {"reference": reference, "computed": computed}
        return self._compared(label, columns, tolerance, (MEETS, MISSES), "", applies)

    def require_default(self, result: Result, reference: Mapping[str, Any], label: str = "Default method") -> None:
        """Show and require the default method's pf and indices against a case's reference values."""
        pf = self.require(f"{label}, pf", reference=reference["pf"], computed=result.pf, tolerance=DEFAULT_PF)
        indices = self.require(
            f"{label}, indices", reference=reference["indices"], computed=result.indices, tolerance=DEFAULT_INDICES
        )
        _display(pf, indices)

    def claim(
        self,
        label: str,
        *,
        printed: str,
        computed: str,
        holds: bool,
        reference: str = "",
        correction: str = "",
        applies: bool = True,
    ) -> Finding:
        """A statement of the paper, what was found instead, and whether that bears it out."""
        cells = filled({"": {"printed": printed, "computed": computed, "reference": reference}}).T
        return self._add(Finding(label, _outcomes(correction)[not holds], cells), correction, applies)

    def ranking(
        self, label: str, *, printed: Sequence[str], computed: pd.Series, reference: pd.Series | None = None, **how: Any
    ) -> Finding:
        """Reproduced if the computed values put the printed names in the printed order."""

        def order(values: pd.Series) -> str:
            known = values.reindex(printed).dropna()
            return " > ".join(known.sort_values(ascending=False).index) or "–"

        stated, found = " > ".join(printed), order(computed)
        exact = "" if reference is None else order(reference)
        return self.claim(label, printed=stated, computed=found, reference=exact, holds=stated == found, **how)

    def signs(self, label: str, *, printed: pd.Series, computed: pd.Series, **how: Any) -> Finding:
        """Reproduced if the computed values have the printed signs."""

        def told(values: pd.Series) -> str:
            return f"up with {', '.join(values.index[values > 0])}; down with {', '.join(values.index[values < 0])}"

        stated, found = told(printed), told(computed[printed.index])
        return self.claim(label, printed=stated, computed=found, holds=stated == found, **how)

    def agreement(self, label: str, computed: pd.DataFrame, benchmark: pd.DataFrame, **how: Any) -> Finding:
        """A claim of agreement, judged as the default method's indices are."""
        error = ((computed - benchmark).abs().max() / benchmark.abs().max())[computed.columns].max(skipna=False)
        found, holds = f"off by at most {error:.1%} of the largest value", error <= DEFAULT_INDICES.of_largest
        return self.claim(label, printed="agrees with the benchmark", computed=found, holds=holds, **how)

    @property
    def verdict(self) -> str:
        """On rsnb: the required values against the reference."""
        return own_verdict([finding.verdict for finding in self.findings.values()]) or NO_VALUES

    @property
    def paper_verdict(self) -> str:
        """On the paper: its printed values against the reference, whatever rsnb computed."""
        found = self._printed_values()
        otherwise = NO_VALUES if self.applies else NOT_APPLYING
        return next((one for one in (DIFFER, AGREE_CORRECTED, AGREE) if one in found), otherwise)

    def conclude(self, calls: Mapping[str, int], cause: str = "") -> None:
        """Show all verdicts, then raise if a reference was missed.

        `calls` are the model calls of each method, and `cause` is a line on why the printed values agree or differ.
        """
        values = self._printed_values()
        count = f"{len(values) - values.count(DIFFER)} of {len(values)} within tolerance. " * bool(values)
        remark = count + cause * self.applies
        rows = [
            (ON_RSNB, self.verdict, ""),
            (ON_PAPER, self.paper_verdict, remark),
            *((finding.label, finding.verdict, finding.detail) for finding in self.findings.values()),
        ]
        summary = {
            "tally": Counter(finding.verdict for finding in self.findings.values()),
            "paper": [self.paper_verdict, remark],
            "calls": {name: int(n) for name, n in calls.items()},
        }
        html = markup.output([f"<table><tbody>{''.join(_row(*row) for row in rows)}</tbody></table>"])
        _display({"text/html": html, "text/plain": self.verdict, SUMMARY_TYPE: summary}, raw=True)
        if missed := [label for label, finding in self.findings.items() if finding.verdict == MISSES]:
            raise ReferenceMissed(f"The reference is missed by: {'; '.join(missed)}.")

    def _printed_values(self) -> list[str]:
        """Each counts once, under the reading of the paper that suits it best."""
        judged = [pair for finding in self.findings.values() for pair in finding.printed.items()]
        worst_first = sorted(judged, key=lambda pair: (DIFFER, AGREE_CORRECTED, AGREE).index(pair[1]))
        return list(dict(worst_first).values())

    def _compared(
        self,
        label: str,
        columns: Mapping[str, Values | None],
        tolerance: Tolerance,
        outcomes: tuple[str, str],
        correction: str,
        applies: bool,
    ) -> Finding:
        """The first column holds the expected values. A computed value that is missing or NaN is a miss."""
        given = {name: values for name, values in columns.items() if values is not None}
        wanted = next(iter(given.values()))
        expected = _entries(wanted).dropna()
        if expected.empty:
            raise ValueError(f"{label}: there is no value to compare with.")
        table = pd.DataFrame({name: _entries(values).reindex(expected.index) for name, values in given.items()})
        allowed, difference = tolerance.allowed(wanted)[expected.index], table["computed"] - expected
        within = difference.abs() <= allowed
        cells, detail = table.map(number, digits=5), ""
        if self.applies and applies:
            cells["difference"], cells["tolerance"] = (
                column.apply(number, digits=2) for column in (difference, allowed)
            )
            cells["within"] = within.map({True: "yes", False: "NO"})
            detail = f"{within.sum()} of {len(within)} within tolerance" * (len(within) > 1)
        remarks = [f"Tolerance: {tolerance}. {tolerance.reason}", *[f"{detail}."] * bool(detail)]
        printed = {}
        if "printed" in table and "reference" in table:
            for name, gap in (table["reference"] - expected).abs().dropna().items():
                agrees = AGREE_CORRECTED if correction else AGREE
                printed[name, expected[name]] = agrees if gap <= allowed[name] else DIFFER
        finding = Finding(label, outcomes[not within.all()], cells, remarks, detail, printed)
        return self._add(finding, correction, applies)

    def _add(self, finding: Finding, correction: str, applies: bool) -> Finding:
        if not (self.applies and applies):
            remark = "A parameter differs from the one that the other values were found for."
            finding = Finding(finding.label, NOT_APPLYING, finding.cells, [remark])
        elif correction:
            finding = replace(finding, remarks=[f"Correction: {correction}", *finding.remarks])
        self.findings[finding.label] = finding
        return finding


def own_verdict(found: Collection[str]) -> str:
    """On rsnb, from the verdicts of a notebook's comparisons; empty if it requires nothing."""
    return next((one for one in (MISSES, MEETS, NOT_APPLYING) if one in found), "")


def relative_errors(computed: Values, reference: Values) -> pd.Series:
    """Of each entry that has a reference value; infinite where it was not computed."""
    expected = _entries(reference).dropna()
    return (_entries(computed).reindex(expected.index) / expected - 1).abs().fillna(np.inf)


def _outcomes(correction: str) -> tuple[str, str]:
    return CORRECTED if correction else REPRODUCED, NOT_REPRODUCED


def _entries(values: Any) -> pd.Series:
    """In one column, with labels such as `main[E]`."""
    if isinstance(values, pd.DataFrame):
        values = {f"{column}[{row}]": value for column in values for row, value in values[column].items()}
    return pd.Series(values if isinstance(values, Mapping | pd.Series) else {"": values}, dtype=float)


def _statements(cells: pd.DataFrame) -> str:
    return "<br>".join(f"<i>{name}:</i> {markup.text(words)}" for name, words in cells.itertuples(name=None))


def _row(label: str, verdict: str, detail: str) -> str:
    cells = markup.text(label), _badge(verdict), markup.text(detail)
    return "<tr>" + "".join(f'<td style="text-align:left;white-space:normal">{cell}</td>' for cell in cells) + "</tr>"


def _badge(verdict: str) -> str:
    style = f"border-left:0.6em solid {COLOURS[verdict]};padding:0 0.4em;background:#8882;white-space:nowrap"
    return f'<span style="{style}">{verdict}</span>'


def _display(*shown: object, raw: bool = False) -> None:
    from IPython.display import display

    display(*shown, raw=raw)  # type: ignore[no-untyped-call]
