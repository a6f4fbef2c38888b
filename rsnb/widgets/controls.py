"""What the panels are made of. The look is in style.css; users' text reaches a page only through `text`."""

from collections.abc import Callable
from html import escape
from typing import Any, ClassVar, TypeAlias

import ipywidgets

from rsnb.widgets.session import Session, explained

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
