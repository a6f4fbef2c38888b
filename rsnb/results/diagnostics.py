"""What an analysis has to say about itself, as data. The status and the notes follow from it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rsnb.results.sentences import KINDS

DOUBTFUL = ("infeasible", "not_converged", "no_failures_found", "only_failures_found")  # the gravest first


class Diagnostic(NamedTuple):
    kind: str
    facts: Mapping[str, Any]

    @property
    def status(self) -> str:
        """That which it imposes; none if it is only a note."""
        return KINDS[self.kind].status

    @property
    def finding(self) -> str:
        return KINDS[self.kind].finding.format(**self.facts)

    @property
    def note(self) -> str:
        return f"{self.finding} {KINDS[self.kind].advice}".strip()


class Diagnostics(list[Diagnostic]):
    def flag(self, kind: str, /, **facts: Any) -> None:
        self.append(Diagnostic(kind, facts))

    def without(self, *kinds: str) -> "Diagnostics":
        return Diagnostics(diagnostic for diagnostic in self if diagnostic.kind not in kinds)

    def status(self, bounded: bool = True) -> str:
        """`bounded` says whether the method can bound its own error."""
        imposed = {diagnostic.status for diagnostic in self}
        return next((status for status in DOUBTFUL if status in imposed), "converged" if bounded else "approximate")

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(diagnostic.note for diagnostic in self))
