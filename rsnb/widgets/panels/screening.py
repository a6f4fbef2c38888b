"""Which doubts about the distributions' parameters move pf, or which inputs move the margin."""

from rsnb.numerics.morris import DESIGNS, SAMPLERS
from rsnb.plots import markup
from rsnb.plots.canvas import figure_of
from rsnb.plots.screening import effects
from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.screening import MEANINGS, Screening, diagnostics_of, effect_table, verdict
from rsnb.studies.screen import PF_METHODS
from rsnb.widgets import words
from rsnb.widgets.controls import Panel, column, heading, html, row, text, with_unit
from rsnb.widgets.distributions import Distributions, distribution_fields
from rsnb.widgets.entries import Entry
from rsnb.widgets.forms import Field, choices, setting_form
from rsnb.widgets.session import Session
from rsnb.widgets.settings import SHARED, shared_settings, whole

ABOUT = (
    "Say how well you know a mean or a deviation, to see which doubt moves pf most. "
    "With no uncertain parameter, the inputs themselves are screened against the margin."
)


class ScreeningPanel(Panel):
    title = "Screening"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.shown: Screening | None = None
        head = heading("Uncertain parameters", ABOUT)
        self.doubts = Distributions(self, "uncertain", self._doubt_fields, "an uncertain parameter", head)
        self.form = setting_form(self, "screening", self._fields)
        self.run, self.effects = self.button("Screen", self._run, "primary"), html("", "effects")
        parts = [self.doubts.widget, html(heading("Plan of the runs")), self.form.widget, row([self.run]), self.effects]
        self.widget = column(parts)

    def _doubt_fields(self, entry: Entry) -> list[Field]:
        keys = tuple(
            (with_unit(words.key_name(f"{name}.{key}"), marginal.unit * (key != "cov")), f"{name}.{key}")
            for name, marginal in self.session.draft.marginals.items()
            for key in marginal.parameters
        )
        return [Field("name", "Parameter", "wide", choices=keys), *distribution_fields(entry, constants=False)]

    def _fields(self, entry: Entry) -> list[Field]:
        radial, doubts = "trajectory" not in entry["design"], bool(self.session.draft.tables["uncertain"])
        return [
            Field("design", "Plan", "wide", choices=choices(DESIGNS)),
            *[Field("sampler", "Sampler", choices=choices(SAMPLERS))] * radial,
            Field("repeats", "Repeats", "small"),
            *[Field("method", "Method for pf", choices=choices(["auto", *PF_METHODS]))] * doubts,
            Field("max_calls", "Budget (calls)", hint="automatic"),
            *SHARED,
        ]

    def _settings(self) -> dict[str, object] | None:
        entry = self.form.entry()
        with entry.checking():
            offered = [field.key for field in self._fields(entry)]
            chosen: dict[str, str] = {key: entry[key] for key in ("design", "sampler", "method") if key in offered}
            return {**chosen, "repeats": whole(entry, "repeats", 2), **shared_settings(entry)}
        return None

    def _run(self) -> None:
        if settings := self._settings():
            self.session.screen(**settings)

    def draw(self) -> None:
        self._settings()
        self.doubts.draw()
        self.form.draw()
        self.run.disabled = self.session.busy or not self.session.draft.valid
        if self.shown is not (screening := self.session.screening):
            self.shown, self.effects.value = screening, ""
            self.effects.value = _findings(screening) if screening else ""


def _findings(screening: Screening) -> str:
    *findings, _ = verdict(screening)
    how = f"{wording.STATUSES[screening.status]} " * (screening.status != "converged")
    how += f"From {screening.repeats} repeats and {screening.calls:,} calls, seed {screening.seed}."
    parts = [heading("Effects"), *map(text, findings), text(how, "mistake" if screening.status in DOUBTFUL else "")]
    parts += [text(note, "quiet") for note in words.notes(diagnostics_of(screening))]
    if panel := effects(screening):
        figure = markup.image(figure_of([panel]), panel.heading)
        meanings = "".join(text(f"{words.name(name)}: {meaning}", "quiet") for name, meaning in MEANINGS.items())
        parts += [figure, markup.table(effect_table(screening).rename(columns=words.name), "factors"), meanings]
    return "".join(parts)
