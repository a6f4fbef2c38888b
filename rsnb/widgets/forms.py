"""Fields for an entry, and tables of such rows, with each mistake beside its field."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal, NamedTuple

import ipywidgets

from rsnb.widgets import words
from rsnb.widgets.controls import Panel, Widget, classed, column, display, dispose, html, mark, row, text
from rsnb.widgets.entries import Entry

PAGE = 20  # rows of a table at first, and for each request of more


class Field(NamedTuple):
    key: str
    label: str
    size: Literal["small", "medium", "wide", "flag", "formula", "margin", "cells"] = "medium"
    hint: str = ""
    choices: tuple[tuple[str, str], ...] | None = None  # labels and values


def choices(values: Iterable[str], name: Callable[[str], str] = words.name) -> tuple[tuple[str, str], ...]:
    return tuple((name(value), value) for value in values)


class Form:
    """The fields write to the entry, and nothing writes to them: another entry, as after an undo, gets new fields."""

    def __init__(
        self,
        panel: Panel,
        entry: Callable[[], Entry],
        fields: Callable[[Entry], list[Field]],
        changed: Callable[[object], object],
        *extras: Widget,
    ) -> None:
        self.panel, self.entry, self.fields, self.changed, self.extras = panel, entry, fields, changed, extras
        self.inputs: dict[tuple[Entry, Field], Widget] = {}
        self.line, self.mistake = row([], "fields"), html()
        self.widget = column([self.line, self.mistake], "form")

    def draw(self) -> None:
        old, entry = self.inputs, self.entry()
        self.inputs = {
            (entry, field): old.pop((entry, field), None) or self._input(entry, field) for field in self.fields(entry)
        }
        self.line.children = (*self.inputs.values(), *self.extras)
        for widget in old.values():
            dispose(widget)
        for (_, field), widget in self.inputs.items():
            mark(widget, "wrong", entry.mistake and field.key == entry.culprit)
        self.mistake.value = text(words.capital(entry.mistake) if entry.line else entry.mistake, "mistake")

    def _input(self, entry: Entry, field: Field) -> Widget:
        value = entry.texts.get(field.key, "")
        if field.choices is not None:
            offered = dict(field.choices).values()
            value = field.hint if field.hint in offered and value not in offered else value
            gone = choices([value] * (value not in offered), str)
            widget = ipywidgets.Dropdown(options=field.choices + gone, value=value, description=field.label)
        elif field.size == "flag":
            widget = ipywidgets.Checkbox(bool(value), description=field.label, indent=False)
        elif field.size in ("formula", "margin", "cells"):
            rows = 5 if field.size == "cells" else 1
            widget = ipywidgets.Textarea(value, description=field.label, placeholder=field.hint, rows=rows)
        else:
            widget = ipywidgets.Text(value, description=field.label, placeholder=field.hint, continuous_update=False)

        def write() -> None:
            entry.texts[field.key] = "yes" * widget.value if field.size == "flag" else widget.value
            self.changed(widget)

        return self.panel.watch(classed(widget, "field", field.size), write)


def setting_form(panel: Panel, name: str, fields: Callable[[Entry], list[Field]], *extras: Widget) -> Form:
    """For fields that are no part of the problem."""
    return Form(panel, lambda: panel.session.draft.setting(name), fields, panel.session.noted, *extras)


class Table:
    """One of the draft's tables. A row with a mistake is shown, however far down it is."""

    def __init__(self, panel: Panel, name: str, fields: Callable[[Entry], list[Field]], noun: str, head: str) -> None:
        self.panel, self.session, self.name, self.fields = panel, panel.session, name, fields
        self.forms: dict[Entry, Form] = {}
        self.wanted: list[Entry] = []
        self.rows, self.mistake = column([]), html()
        self.more = panel.button("Show more", self._show_more)
        buttons = row([panel.button(f"Add {noun}", self._add), self.more])
        self.widget = column([html(head), self.rows, self.mistake, buttons], name)

    @property
    def entries(self) -> list[Entry]:
        return self.session.draft.tables[self.name]

    def extras(self, entry: Entry) -> list[Widget]:
        """What stands after a row's fields."""
        return []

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
        remove = self.panel.button("Remove", partial(self._remove, entry), "remove")
        return Form(self.panel, lambda: entry, self.fields, self.session.edited, *self.extras(entry), remove)

    def draw(self) -> None:
        old, wrong = self.forms, [entry for entry in self.entries if entry.mistake][:PAGE]
        shown = {*self.entries[:PAGE], *old, *wrong, *self.wanted}
        self.forms = {
            entry: old.pop(entry) if entry in old else self._form(entry) for entry in self.entries if entry in shown
        }
        for form in self.forms.values():
            form.draw()
        self.rows.children = tuple(form.widget for form in self.forms.values())
        for form in old.values():
            dispose(form.widget)
        self.mistake.value = text(self.session.draft.mistakes.get(self.name, ""), "mistake")
        self.more.description = f"Show more ({len(self.entries) - len(self.forms)} hidden)"
        display(self.more, len(self.entries) > len(self.forms))
