"""How a study's outcome leaves the command line: printed, saved and reported."""

import sys
from dataclasses import dataclass, fields
from typing import Any, NoReturn, Self

import click

from rsnb.cli.outcome import DOUBTFUL_RESULT, guarded, show, stop
from rsnb.reports.verdict import Check, checks, overall
from rsnb.results import wording
from rsnb.results.design import Design, verdict
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.result import Result
from rsnb.results.screening import Screening
from rsnb.results.sweep import Sweep
from rsnb.results.targets import Target
from rsnb.tables.export import write_table

Outcome = Result | Screening | Sweep | Design


@dataclass(frozen=True)
class Delivery:
    as_json: bool
    report: str | None
    save: str | None
    table: str | None
    target_beta: Target
    project: str
    author: str

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Self:
        """What is left in `options` is for the study."""
        return cls(*(options.pop(field.name, None) for field in fields(cls)))

    def deliver(self, outcome: Outcome) -> NoReturn:
        result = outcome.result if isinstance(outcome, Design) else outcome
        with guarded():
            rows = checks(outcome, self.target_beta) if isinstance(outcome, Result | Design) else []
        show(outcome, _summary(outcome) | _verdicts(rows) if self.as_json else None, [row.sentence for row in rows])
        with guarded():
            if self.save and isinstance(result, Result):
                result.save(self.save)
            if self.table and isinstance(outcome, Sweep):
                write_table(outcome.table, self.table)
            if self.report:
                outcome.report(self.report, target_beta=self.target_beta, project=self.project, author=self.author)
                click.echo(f"Report to open: {self.report}", err=True)
        if outcome.status in DOUBTFUL:
            seen = sys.stdout.isatty() and not self.as_json
            stop(f"Warning: {outcome.status}: {'see the notes.' if seen else ' '.join(outcome.notes)}", DOUBTFUL_RESULT)
        sys.exit(0)


def _summary(outcome: Outcome) -> dict[str, Any]:
    def attributes(*names: str) -> dict[str, Any]:
        return {name: getattr(outcome, name) for name in (*names, "calls", "status", "method", "seed", "notes")}

    if isinstance(outcome, Screening):
        return attributes("output", "pf_range", "design", "sampler", "repeats", "effects", "lower", "upper")
    if isinstance(outcome, Sweep):
        return {"table": outcome.table.to_dict("records")} | attributes("keys")
    if isinstance(outcome, Design):
        chosen = {"headline": verdict(outcome), "name": outcome.values.name, "result": _summary(outcome.result)}
        return chosen | attributes("values", "cost", "target_beta")
    headline = {"headline": wording.verdict(outcome)} | {
        key: outcome.details.get(key) for key in ("governing", "cut_set")
    }
    tables = "modes", "importance", "indices", "lower", "upper", "group_indices", "design_point", "next_runs"
    return headline | attributes("pf", "pf_interval", "beta", *tables)


def _verdicts(rows: list[Check]) -> dict[str, Any]:
    each = [row._asdict() | {"verdict": row.verdict, "reason": row.reason} for row in rows]
    return {"verdict": overall(rows), "checks": each} if rows else {}
