"""What the panels are made of. The look is in style.css; users' text reaches a page only through `text`."""

import base64
import re
from collections.abc import Callable
from html import escape
from typing import Any, ClassVar, TypeAlias

import ipywidgets
import pandas as pd

from rsnb.widgets.session import Session
from rsnb.widgets.words import explained

Widget: TypeAlias = Any
MEND_FIRST = "The problem has a mistake, or is not complete. The Problem panel shows where."


class Panel:
    """A view of the session. Only a panel that can be seen is drawn."""

    title: ClassVar[str]
    widget: Widget

    def __init__(self, session: Session) -> None:
        self.session = session
        self._drawn = -1
        self._drawing = False

    def draw(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        if self._drawn != self.session.revision:
            self._drawn, self._drawing = self.session.revision, True
            try:
                self.draw()
            finally:
                self._drawing = False

    def redraw(self) -> None:
        self._drawn = -1
        self.refresh()

    def handler(self, action: Callable[[], object]) -> Callable[[object], None]:
        """A callback that ignores what drawing itself changes, and whose errors are shown, not lost in a log."""

        def handle(_: object) -> None:
            with self.session.lock:
                try:
                    if not self._drawing:
                        action()
                except Exception as error:
                    self.session.tell(explained(error))

        return handle

    def button(self, label: str, action: Callable[[], object], *classes: str) -> Widget:
        button = classed(ipywidgets.Button(description=label), *classes)
        button.on_click(self.handler(action))
        return button

    def watch(self, widget: Widget, action: Callable[[], object]) -> Widget:
        widget.observe(self.handler(action), "value")
        return widget


def classed(widget: Widget, *classes: str) -> Widget:
    for name in classes:
        widget.add_class(f"rsnb-{name}")
    return widget


def html(value: str = "", *classes: str) -> Widget:
    return classed(ipywidgets.HTML(value), *classes)


def row(children: list[Widget], *classes: str) -> Widget:
    return classed(ipywidgets.Box(children), "row", *classes)


def column(children: list[Widget], *classes: str) -> Widget:
    return classed(ipywidgets.Box(children), "column", *classes)


def text(content: str, kind: str = "", tag: str = "p") -> str:
    start = f'{tag} class="rsnb-{kind}"' if kind else tag
    return f"<{start}>{escape(content)}</{tag}>" if content else ""


def heading(title: str, hint: str = "") -> str:
    return text(title, tag="h4") + text(hint, "quiet")


def grid(cells: pd.DataFrame) -> str:
    """A table of text. In a narrow window its cells break between words, but never inside a number."""

    def cell(tag: str, content: object) -> str:
        return f"<{tag}>{' '.join(text(word, 'word', 'span') for word in str(content).split())}</{tag}>"

    lines = ["".join(cell("th", name) for name in ("", *cells))]
    lines += [cell("th", name) + "".join(cell("td", each) for each in rest) for name, *rest in cells.itertuples()]
    return f'<div class="rsnb-table"><table><tr>{"</tr><tr>".join(lines)}</tr></table></div>'


def download(label: str, title: str, ending: str, kind: str, content: str) -> str:
    """A link to a file that is named after the title. The byte order mark makes Excel read CSV as UTF-8."""
    name = ("_".join(re.findall(r"\w+", title.lower()))[:60] or "rsnb") + ending
    data = base64.b64encode(content.encode("utf-8-sig" if kind == "text/csv" else "utf-8", "replace")).decode()
    return f'<a class="rsnb-download" download="{escape(name)}" href="data:{kind};base64,{data}">Download {label}</a>'


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def display(widget: Widget, shown: object) -> None:
    widget.layout.display = None if shown else "none"


def mark(widget: Widget, kind: str, marked: object) -> None:
    (widget.add_class if marked else widget.remove_class)(f"rsnb-{kind}")


def dispose(widget: Widget) -> None:
    """ipywidgets keeps every widget, with its layout and style, until it is closed."""
    for child in getattr(widget, "children", ()):
        dispose(child)
    for part in (widget, widget.layout, getattr(widget, "style", None)):
        if part is not None:
            part.close()
