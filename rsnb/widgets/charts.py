"""Small charts as HTML and SVG. They are drawn in a millisecond, and take their colours from the theme."""

import math
from collections.abc import Callable, Mapping, Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.ticker import MaxNLocator

from rsnb.distributions.base import Distribution
from rsnb.distributions.memberships import Membership
from rsnb.numerics.arrays import Array
from rsnb.plots.canvas import COLOURS
from rsnb.results.wording import rounded
from rsnb.widgets.entries import spelled

WIDTH, HEIGHT = 420, 220
LEFT, RIGHT, TOP, BOTTOM = 62, 26, 10, 24  # room for the numbers along the axes
MOST_DECADES = 8
OPEN_ROWS = 12
PARTS = (*COLOURS[1:3], *COLOURS[:2:-1])  # with vermilion, which is near orange, last

Legend: TypeAlias = tuple[str, str] | None
Style: TypeAlias = Callable[[float], str] | None  # of the numbers; by default they have the digits that mean something


class Bar(NamedTuple):
    name: str
    value: float
    lower: float = math.nan
    upper: float = math.nan
    other: float = math.nan  # drawn as a thin bar beneath


def bars(rows: Sequence[Bar], legend: Legend = None, style: Style = None) -> str:
    """Horizontal bars with their bounds and values. `legend` names the value and the other value."""
    ends = [0.0, *(number for row in rows for number in row[1:] if math.isfinite(number))]
    least, span = min(ends), (max(ends) - min(ends)) or 1.0

    def mark(kind: str, start: float, end: float) -> str:
        if not math.isfinite(start + end):
            return ""
        left, width = (min(start, end) - least) / span, abs(end - start) / span
        return f'<i class="rsnb-{kind}" style="left:{left:.1%};width:{width:.1%}"></i>'

    cells = []
    if legend:
        keys = zip(("bar", "other"), legend, strict=True)
        cells += ["<span></span>" * 2, *(f'<span class="rsnb-key-{kind}">{escape(name)}</span>' for kind, name in keys)]
    for row in rows:
        marks = mark("zero", 0, 0) + mark("bar", 0, row.value) + mark("other", 0, row.other)
        value = rounded(row.value, (row.upper - row.lower) / 2)
        other = value if row.other == row.value else rounded(row.other, digits=2 + (abs(row.other) >= 1))
        if style:
            value, other = ("–" if math.isnan(number) else style(number) for number in (row.value, row.other))
        cells += [
            f'<span class="rsnb-name">{escape(row.name)}</span>',
            f'<span class="rsnb-track">{marks}{mark("bounds", row.lower, row.upper)}</span>',
            f"<span>{value}</span>",
            f'<span class="rsnb-quiet">{other}</span>' if legend else "",
        ]
    return f'<div class="rsnb-bars{" rsnb-paired" * bool(legend)}">{"".join(cells)}</div>'


def folded_bars(rows: Sequence[Bar], legend: Legend = None, style: Style = None) -> str:
    leading = bars(rows[:OPEN_ROWS], legend, style)
    if len(rows) <= OPEN_ROWS:
        return leading
    return f"{leading}<details><summary>All {len(rows)}</summary>{bars(rows, legend, style)}</details>"


def sketch(marginal: Distribution) -> str:
    """The outline of a density, or the stems of a discrete distribution."""
    low, high = marginal.from_normal(np.array([-3.0, 3.0]))
    x = np.linspace(low - (high - low) / 10, high + (high - low) / 10, 96)
    with np.errstate(all="ignore"):
        logs = np.nan_to_num(marginal.log_density(x), nan=-np.inf)
        heights = np.nan_to_num(np.exp(logs - logs.max()))
    outline = _points(np.arange(96.0), 27 - 25 * heights)
    if steps := marginal.steps:
        likely = np.sort(np.argsort(steps.masses)[-48:])
        levels, masses = steps.levels[likely], steps.masses[likely]
        places = 8 + 80 * (levels - levels[0]) / (np.ptp(levels) or 1)
        outline = _points(np.repeat(places, 3), 27 - 25 * np.outer(masses / masses.max(), [0, 1, 0]).ravel())
    label = f"Density from {low:.4g} to {high:.4g}"
    return (
        f'<svg class="rsnb-sketch" viewBox="0 0 95 28" role="img"><title>{label}</title>'
        f'<polygon class="rsnb-band" points="0,27 {outline} 95,27"/><polyline points="{outline}"/></svg>'
    )


def membership_curve(membership: Membership) -> str:
    low, high = membership.lower, float(membership.from_normal(np.array([3.0]))[0])
    x = np.linspace(low - (high - low) / 2, high + (high - low) / 2, 121)
    return curve(x, membership.degree(x), "Degree of failure", "Margin, in the units of the formula", log=False)


def curve(
    x: Array,
    y: Array,
    y_label: str,
    x_label: str,
    *,
    log: bool = True,
    band: tuple[Array, Array] | None = None,
    trusted: Array | None = None,
    dot: tuple[float, float] | None = None,
    level: float | None = None,
    others: Mapping[str, Array] | None = None,
) -> str:
    """A line, dashed where it is not trusted, with a band, a dot, a dotted level and thin lines of the parts."""
    shown = np.isfinite(x) & np.isfinite(y) & ((y > 0) | (not log))
    if shown.sum() < 2 or not np.ptp(x[shown]) > 0:
        return '<p class="rsnb-quiet">There are too few points for a curve.</p>'
    if log:
        top = math.ceil(np.log10(y[shown].max()))
        bottom = min(max(math.floor(np.log10(y[shown].min())), top - MOST_DECADES), top - 1)
        shown &= y >= 10.0**bottom
        y_ticks = {10.0**power: f"1e{power}" if power else "1" for power in range(bottom, top + 1)}
    else:
        reached = np.hstack([y[shown], *([] if level is None else [level]), *(others or {}).values()])
        reached = reached[np.isfinite(reached)]
        marks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(reached.min(), reached.max())).tolist()
        bottom, top, y_ticks = marks[0], marks[-1], {mark: spelled(mark, 5) for mark in marks}
    first, last = x[np.isfinite(x)].min(), x[np.isfinite(x)].max()

    def across(values: Array | float) -> Array:
        return np.asarray(LEFT + (values - first) / (last - first) * (WIDTH - LEFT - RIGHT))

    def up(values: Array | float) -> Array:
        heights = (np.log10(np.maximum(values, 1e-300)) if log else values) - bottom
        return np.asarray(HEIGHT - BOTTOM - np.clip(heights / (top - bottom), 0, 1) * (HEIGHT - BOTTOM - TOP))

    parts = []
    for value, text in y_ticks.items():
        parts.append(f'<path class="rsnb-grid" d="M{LEFT} {up(value):.1f}H{WIDTH - RIGHT}"/>')
        parts.append(f'<text x="{LEFT - 6}" y="{up(value) + 4:.1f}" text-anchor="end">{text}</text>')
    for value in np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(first, last)).tolist():
        if first <= value <= last:
            text = spelled(value if abs(value) > (last - first) * 1e-9 else 0, 9)
            parts.append(f'<path class="rsnb-grid" d="M{across(value):.1f} {TOP}V{HEIGHT - BOTTOM}"/>')
            parts.append(f'<text x="{across(value):.1f}" y="{HEIGHT - 7}" text-anchor="middle">{text}</text>')
    keys = ["the structure"] * bool(others)
    for place, (name, values) in enumerate((others or {}).items(), 1):
        known = np.isfinite(values)
        line = _points(across(x[known]), up(values[known]))
        parts.append(f'<polyline class="rsnb-part" style="stroke:{_colour(place)}" points="{line}"/>')
        keys.append(name)
    legend = " ".join(
        f'<span class="rsnb-word"><b style="color:{_colour(place)}">━</b> {escape(name)}</span>'
        for place, name in enumerate(keys)
    )
    xs, ys = across(x[shown]), up(y[shown])
    if band is not None and np.isfinite(np.array(band)[:, shown]).all():
        edge = _points(np.r_[xs, xs[::-1]], up(np.r_[band[0][shown], band[1][shown][::-1]]))
        parts.append(f'<polygon class="rsnb-band" points="{edge}"/>')
    sound = np.ones(len(xs), bool) if trusted is None else trusted[shown]
    for solid, steps in groupby(range(len(xs) - 1), lambda step: sound[step] and sound[step + 1]):
        places = list(steps)
        stretch = slice(places[0], places[-1] + 2)
        parts.append(
            f'<polyline class="{"" if solid else "rsnb-dashed"}" points="{_points(xs[stretch], ys[stretch])}"/>'
        )
    if level is not None and level >= min(y_ticks):
        parts.append(f'<path class="rsnb-level" d="M{LEFT} {up(level):.1f}H{WIDTH - RIGHT}"/>')
    if dot is not None and first <= dot[0] <= last:
        parts.append(f'<circle cx="{across(dot[0]):.1f}" cy="{up(dot[1]):.1f}" r="4"/>')
    middle = (HEIGHT - BOTTOM + TOP) / 2
    parts.append(f'<text transform="translate(13 {middle}) rotate(-90)" text-anchor="middle">{escape(y_label)}</text>')
    return (
        f'<figure class="rsnb-curve"><svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(y_label)}">'
        f"{''.join(parts)}</svg><figcaption>{escape(x_label)}<p>{legend}</p></figcaption></figure>"
    )


def _colour(place: int) -> str:
    return PARTS[(place - 1) % len(PARTS)] if place else "var(--blue)"


def _points(x: Array, y: Array) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
