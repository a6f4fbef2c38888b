"""Rows that state a distribution in any of its ways, each with its picture."""

import math
from collections.abc import Callable
from functools import partial

from rsnb.distributions.base import Distribution
from rsnb.distributions.families import DISTRIBUTIONS
from rsnb.distributions.families.keywords import LISTS
from rsnb.plots import markup
from rsnb.studies.fit import fit
from rsnb.widgets import charts
from rsnb.widgets.controls import Panel, Widget, display, grid, html, mark, text
from rsnb.widgets.entries import CONSTANT, SCIPY, Entry, spelled, ways
from rsnb.widgets.forms import Field, Table, choices

KIND_NAMES = {
    "gumbel": "Gumbel", "gumbel_min": "Gumbel, minima", "weibull": "Weibull", "frechet": "Fréchet", "gev": "GEV",
    "rayleigh": "Rayleigh", "generalized_pareto": "gen. Pareto", "student_t": "Student's t",
}  # fmt: skip
WAYS = {
    "mean": "mean", "characteristic": "characteristic", "median": "median", "location": "parameters",
    "scale": "parameters", "data": "test results",
}  # fmt: skip
LABELS = {
    "std": "Std deviation", "characteristic": "Char. value", "log_std": "Std of ln", "dof": "Deg. freedom",
    "data": "Test results", "maximum_of": "Largest of", "minimum_of": "Smallest of", "shift": "Starts at",
}  # fmt: skip


def kind_name(kind: str) -> str:
    return KIND_NAMES.get(kind, kind)


def distribution_fields(entry: Entry, constants: bool) -> list[Field]:
    """An optional field is shown on request, and whenever it holds something."""
    kinds = [*DISTRIBUTIONS, *[CONSTANT] * constants, *[SCIPY] * bool(entry[SCIPY])]
    fields = [Field("kind", "Distribution", choices=choices(kinds, kind_name))]
    if len(offered := ways(entry["kind"])) > 1:
        fields.append(Field("way", "Stated by", hint=next(iter(offered)), choices=choices(offered, WAYS.__getitem__)))
    # `location` is only another word for `shift`.
    optional = [
        key
        for key in entry.optional
        if (entry["more"] and key != "location")
        or (key == "unit" and constants)
        or (entry[key] and key != "description")
    ]
    for key in (*entry.needed, *optional):
        label = "Value" if (key, entry["kind"]) == ("mean", CONSTANT) else LABELS.get(key, key.capitalize())
        fields.append(Field(key, label, "cells" if key in LISTS else "wide" if key == "description" else "small"))
    return fields + [Field("more", "More", "flag")] * bool(entry.optional)


class Distributions(Table):
    def __init__(self, panel: Panel, name: str, fields: Callable[[Entry], list[Field]], noun: str, head: str) -> None:
        super().__init__(panel, name, fields, noun, head)
        self.sketched: dict[Entry, object] = {}
        self.fitted: tuple[object, str] = None, ""  # the last distribution that was fitted, and the evidence for it

    def extras(self, entry: Entry) -> list[Widget]:
        return [
            html("", "described"),
            self.panel.button("Find the best fit", partial(self._fit, entry)),
            html("", "fit"),
        ]

    def _fit(self, entry: Entry) -> None:
        found = fit(entry.numbers("data"))
        chosen = Entry(entry.texts | {"kind": found.distribution.kind})
        table = found.table.rename(index=kind_name, columns={"aic": "AIC", "anderson_darling": "Anderson-Darling"})
        parts = [grid(table.map(partial(spelled, digits=4))), text("In the first two columns less is better.", "quiet")]
        parts += [*map(text, found.notes), markup.image(found.plot(), "Probability paper")]
        self.entries[self.entries.index(entry)], self.wanted = chosen, [chosen]
        self.fitted = (chosen, entry["data"], chosen["kind"]), "".join(parts)
        self.session.edited()

    def draw(self) -> None:
        super().draw()
        for entry, form in self.forms.items():
            picture, button, evidence, _ = form.extras
            display(button, "data" in entry.needed)
            evidence.value = self.fitted[1] * (self.fitted[0] == (entry, entry["data"], entry["kind"]))
            display(evidence, evidence.value and "data" in entry.needed)
            mark(picture, "density", isinstance(entry.value, Distribution))
            if not isinstance(entry.value, Distribution):
                picture.value = text(entry["description"], "quiet")
            elif self.sketched.get(entry) != entry.value:
                picture.value = _picture(entry.value, entry.fixed)
        self.sketched = {entry: entry.value for entry in self.forms}


def _picture(marginal: Distribution, fixed: Distribution | None) -> str:
    (mean, _), (low, high) = marginal.moments, marginal.ppf([0.05, 0.95])
    facts = [f"mean {spelled(mean, 4)}"] * math.isfinite(mean) + [f"5% to 95%: {spelled(low, 4)} to {spelled(high, 4)}"]
    lines = [repr(marginal) if marginal is fixed else marginal.description, ", ".join(facts)]
    return f"{charts.sketch(marginal)}<div>{''.join(text(line, 'quiet') for line in lines)}</div>"
