"""Fields for an entry, and tables of such rows, with each mistake beside its field."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal, NamedTuple

import ipywidgets

from rsnb.distributions.base import Distribution
from rsnb.widgets import charts
from rsnb.widgets.controls import Panel, Widget, classed, column, display, dispose, html, mark, row, text
from rsnb.widgets.entries import CONSTANT, TYPED, Entry, parameters

PAGE = 20  # rows of a table at first, and for each request of more


class Field(NamedTuple):
    key: str
    label: str
    size: Literal["small", "medium", "wide", "flag", "formula"] = "medium"
    hint: str = ""
    choices: tuple[tuple[str, str], ...] | None = None  # labels and values


def choices(values: Iterable[str]) -> tuple[tuple[str, str], ...]:
    return tuple((value, value) for value in values)


def law_fields(entry: Entry, constants: bool) -> list[Field]:
    kinds = [*TYPED, *[CONSTANT] * constants, *["scipy"] * (entry.fixed is not None)]
    labels = {"mean": "Value"} if entry["kind"] == CONSTANT else {}
    return [
        Field("kind", "Distribution", choices=choices(kinds)),
        *(
            Field(key, labels.get(key, key.capitalize()), "small", "" if needed else "none")
            for key, needed in parameters(entry["kind"]).items()
        ),
    ]


class Form:
    """The fields write to the entry, and nothing writes to them."""

    def __init__(
        self,
        panel: Panel,
        entry: Entry,
        fields: Callable[[Entry], list[Field]],
        changed: Callable[[], object],
        *extras: Widget,
    ) -> None:
        self.panel, self.entry, self.fields, self.changed, self.extras = panel, entry, fields, changed, extras
        self.inputs: dict[Field, Widget] = {}
        self.line, self.mistake = row([], "fields"), html()
        self.widget = column([self.line, self.mistake], "form")

    def draw(self) -> None:
        old = self.inputs
        self.inputs = {field: old.pop(field, None) or self._input(field) for field in self.fields(self.entry)}
        self.line.children = (*self.inputs.values(), *self.extras)
        for widget in old.values():
            dispose(widget)
        for field, widget in self.inputs.items():
            mark(widget, "wrong", self.entry.mistake and field.key == self.entry.culprit)
        self.mistake.value = text(self.entry.mistake, "mistake")

    def _input(self, field: Field) -> Widget:
        value = self.entry.texts.get(field.key, "")
        if field.choices is not None:
            gone = choices([value] * (value not in dict(field.choices).values()))
            widget = ipywidgets.Dropdown(options=field.choices + gone, value=value, description=field.label)
        elif field.size == "flag":
            widget = ipywidgets.Checkbox(bool(value), description=field.label, indent=False)
        elif field.size == "formula":
            rows = min(value.count("\n") + 3, 12)
            widget = ipywidgets.Textarea(value, description=field.label, placeholder=field.hint, rows=rows)
        else:
            widget = ipywidgets.Text(value, description=field.label, placeholder=field.hint, continuous_update=False)

        def write() -> None:
            self.entry.texts[field.key] = "yes" * widget.value if field.size == "flag" else widget.value
            self.changed()

        return self.panel.watch(classed(widget, "field", field.size), write)


class Table:
    """One of the draft's tables. A row with a mistake is shown, however far down it is."""

    def __init__(self, panel: Panel, name: str, fields: Callable[[Entry], list[Field]], noun: str, head: str) -> None:
        self.panel, self.session, self.name, self.fields = panel, panel.session, name, fields
        self.forms: dict[Entry, Form] = {}
        self.sketched: dict[Entry, object] = {}
        self.wanted: list[Entry] = []
        self.rows, self.mistake = column([]), html()
        self.more = panel.button("Show more", self._show_more)
        buttons = row([panel.button(f"Add {noun}", self._add), self.more])
        self.widget = column([html(head), self.rows, self.mistake, buttons], name)

    @property
    def entries(self) -> list[Entry]:
        return self.session.draft.tables[self.name]

    def _add(self) -> None:
        self.session.draft.add(self.name)
        self.wanted = self.entries[-1:]
        self.session.edited()

    def _remove(self, entry: Entry) -> None:
        if entry in self.entries:
            self.entries.remove(entry)
            self.session.edited()

    def _show_more(self) -> None:
        self.wanted = [entry for entry in self.entries if entry not in self.forms][:PAGE]
        self.panel.redraw()

    def _form(self, entry: Entry) -> Form:
        sketch = [html("", "density")] if "kind" in entry.texts else []
        remove = self.panel.button("Remove", partial(self._remove, entry), "remove")
        return Form(self.panel, entry, self.fields, self.session.edited, *sketch, remove)

    def draw(self) -> None:
        old, wrong = self.forms, [entry for entry in self.entries if entry.mistake][:PAGE]
        shown = {*self.entries[:PAGE], *old, *wrong, *self.wanted}
        self.forms = {
            entry: old.pop(entry) if entry in old else self._form(entry) for entry in self.entries if entry in shown
        }
        for entry, form in self.forms.items():
            form.draw()
            if "kind" in entry.texts and self.sketched.get(entry) != (marginal := entry.value):
                named = text(repr(marginal), "quiet") if marginal is not None and marginal is entry.fixed else ""
                form.extras[0].value = charts.sketch(marginal) + named if isinstance(marginal, Distribution) else ""
        self.sketched = {entry: entry.value for entry in self.forms}
        self.rows.children = tuple(form.widget for form in self.forms.values())
        for form in old.values():
            dispose(form.widget)
        self.mistake.value = text(self.session.draft.mistakes.get(self.name, ""), "mistake")
        self.more.description = f"Show more ({len(self.entries) - len(self.forms)} hidden)"
        display(self.more, len(self.entries) > len(self.forms))
