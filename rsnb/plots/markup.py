"""Pieces of HTML for a notebook. Text is escaped here, and colours are left to the notebook's theme."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd
from matplotlib.figure import Figure

from rsnb.plots.canvas import RED, png
from rsnb.results.diagnostics import DOUBTFUL
from rsnb.results.wording import printable

OPEN_ROWS = 10
# Under JupyterLab's dark theme a picture swaps light for dark and keeps its hues, with no need to draw it again.
THEMED = '<style>[data-jp-theme-light="false"] img.rsnb-figure{filter:invert(0.93) hue-rotate(180deg)}</style>'


def text(value: object) -> str:
    return escape(printable(str(value)))


def output(parts: Iterable[str]) -> str:
    """The classes keep MathJax 2 and 3 from reading a user's dollar signs as formulas."""
    return f'<div class="rsnb tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def summary(title: str, verdict: Sequence[str], notes: Sequence[str], status: str = "") -> str:
    lines = [f"<b>{text(line)}</b>" for line in (title, *verdict[:1]) if line] + [text(line) for line in verdict[1:]]
    items = "".join(f"<li>{text(note)}</li>" for note in notes)
    listed = f'<ul style="margin:0.3em 0 0">{items}</ul>' if items else ""
    flag = f";border-left:4px solid {RED};padding-left:0.7em" if status in DOUBTFUL else ""
    return f'<div style="margin:0.3em 0 0.7em;line-height:1.5;max-width:60em{flag}">{"<br>".join(lines)}{listed}</div>'


def table(cells: pd.DataFrame, noun: str = "inputs") -> str:
    """The leading rows, with the others folded away."""
    if not cells.size:
        return ""
    if len(cells) <= OPEN_ROWS + 2:
        return whole_table(cells)
    rest = cells.iloc[OPEN_ROWS:]
    return whole_table(cells.iloc[:OPEN_ROWS]) + folded(f"{len(rest)} more {noun}", whole_table(rest))


def folded(label: str, content: str) -> str:
    return f'<details><summary style="cursor:pointer;margin-bottom:0.5em">{text(label)}</summary>{content}</details>'


def whole_table(cells: pd.DataFrame) -> str:
    joint = "_<wbr>" if cells.shape[1] > 5 else "_"  # so that a wide table fits the page
    head = "".join(f"<th>{text(name).replace('_', joint)}</th>" for name in ("", *cells))
    body = "".join(
        f"<tr><th>{text(name)}</th>{''.join(map(_cell, row))}</tr>" for name, *row in cells.itertuples(name=None)
    )
    whole = f'<table style="margin:0 0 0.7em"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<div style="overflow-x:auto">{whole}</div>'


def _cell(value: object) -> str:
    return f'<td style="white-space:nowrap">{text(value)}</td>'


def data_address(figure: Figure, dpi: int = 160) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure, dpi)).decode()


def image(figure: Figure, description: str) -> str:
    width = round(90 * figure.get_figwidth())
    source = f'src="{data_address(figure)}" alt="{text(description)}"'
    return f'{THEMED}<img {source} width="{width}" class="rsnb-figure" style="max-width:100%">'
