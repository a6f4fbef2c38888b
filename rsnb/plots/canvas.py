"""A figure as a stack of panels. Nothing here uses pyplot or changes matplotlib's settings."""

import io
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from statistics import fmean
from typing import Any, TypeVar

import matplotlib
from matplotlib.artist import allow_rasterization
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.results import wording
from rsnb.results.diagnostics import DOUBTFUL

Subject = TypeVar("Subject")

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
INK, GREY, PALE = "#222222", "#666666", "#E4E4E4"
WIDTH = 7.5  # inches: about the text width of a page
LINE = 0.21  # inches for a line of a heading
SMALL = 8.5  # points
# Tried for letters that the first font lacks, where they are installed.
FALLBACK_FONTS = (
    "Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC",
    "Hiragino Sans", "Arial Unicode MS", "WenQuanYi Zen Hei",
)  # fmt: skip


@contextmanager
def missing_glyphs_ignored() -> Iterator[None]:
    """A box in the figure says it already; matplotlib would warn once a letter."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


class Chart(Figure):
    """A figure that a notebook can show although pyplot does not know it."""

    @allow_rasterization  # type: ignore[untyped-decorator]
    def draw(self, renderer: Any) -> None:
        with missing_glyphs_ignored():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with missing_glyphs_ignored():
            return super().get_tightbbox(*args, **kwargs)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return png(self), {"width": round(100 * self.get_figwidth())}


def png(figure: Figure, dpi: int = 160) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, transparent=False, facecolor="white", metadata={"Software": None})
    return buffer.getvalue()


@dataclass(frozen=True)
class Panel:
    heading: str
    height: float  # inches
    draw: Callable[[SubFigure], object]


def chosen(subject: Subject, kind: str, kinds: Mapping[str, Callable[[Subject], Panel | None]]) -> Panel:
    """The panel of this kind. A kind's function gives None where the subject has nothing to show."""
    known = isinstance(kind, str) and kind in kinds
    if known and (panel := kinds[kind](subject)):
        return panel
    available = ", ".join(name for name, make in kinds.items() if make(subject)) or "none; leave kind out"
    cause = f"there is no {kind!r} figure of this result" if known else f"unknown kind {checks.shown(kind)}"
    raise ProblemError(f"kind: {cause}. Available: {available}.")


def figure_of(panels: Sequence[Panel], title: str = "", finding: str = "", status: str = "") -> Figure:
    """The panels, one under the other, below a title, a finding and the warning that a doubtful status needs."""
    warning = f"{status}: {wording.STATUSES[status]}" if status in DOUBTFUL else ""
    styles: list[tuple[str, int, dict[str, Any]]] = [
        (title, 70, {"size": 11.5, "weight": "bold", "color": INK}),
        (finding, 105, {"size": 9, "color": INK}),
        (warning, 96, {"size": SMALL, "weight": "bold", "color": RED}),
    ]
    lines = [(line, style) for text, width, style in styles for line in wrapped(text, width)]
    heights = [LINE * len(lines) + 0.1] * bool(lines) + [panel.height + LINE for panel in panels]
    figure = Chart(
        figsize=(WIDTH, sum(heights)), layout=ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.07), facecolor="white"
    )
    FigureCanvasAgg(figure)
    areas = list(figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0])
    if lines:
        header = areas.pop(0)
        for place, (line, style) in enumerate(lines):
            header.text(0.01, 1 - (place + 0.7) * LINE / heights[0], line, va="center", **literal(**style))
    for area, panel in zip(areas, panels, strict=True):
        area.suptitle(panel.heading, x=0.01, ha="left", **literal(size=9.5, weight="bold", color=INK))
        panel.draw(area)
    return figure


def grid(area: SubFigure, rows: int = 1, columns: int = 1, **options: Any) -> list[Axes]:
    """Axes in the house style, row by row."""
    every = list(area.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in every:
        axes.set_facecolor("white")
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(which="both", labelsize=SMALL, color=GREY, labelcolor=INK)
        axes.ticklabel_format(scilimits=(-3, 5), useMathText=True)
        axes.locator_params(nbins=4 if columns > 1 else 7)
        axes.set_axisbelow(True)
        axes.grid(color=PALE, linewidth=0.6)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set(**literal(size=SMALL, color=INK))
            axis.get_offset_text().set(size=SMALL - 1, color=INK)
    return every


def legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """To the right of the axes, where it hides nothing."""
    # Labels are set afterwards, since matplotlib drops those that start with an underscore.
    box = axes.legend(
        [handle for handle, _ in entries],
        ["label"] * len(entries),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=SMALL,
        borderaxespad=0,
    )
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, **literal(color=INK))


def literal(**style: Any) -> dict[str, Any]:
    """Text properties under which a user's words are not read as TeX."""
    return {"parse_math": False, "usetex": False, "family": [*matplotlib.rcParams["font.family"], *_fonts()], **style}


@cache
def _fonts() -> list[str]:
    installed = set(fontManager.get_font_names())
    return [name for name in FALLBACK_FONTS if name in installed]


def short(text: object, width: int = 30) -> str:
    """One line, without its middle if it is long: names often differ only at the end."""
    line = wording.printable(" ".join(str(text).split()))
    return line if len(line) <= width else f"{line[: width - width // 3 - 1]}…{line[-(width // 3) :]}"


def wrapped(text: str, width: int) -> list[str]:
    """At most three lines of `width` ordinary letters. Capitals and East Asian letters are wider."""
    line = wording.printable(" ".join(text.split()))
    sizes = [1.8 if unicodedata.east_asian_width(c) in "WF" else 1.3 if c.isupper() else 1 for c in line]
    return textwrap.wrap(line, int(width / fmean(sizes or [1])), max_lines=3, placeholder=" …")


def left_out(shown: int, total: int, noun: str = "inputs") -> str:
    """The end of a heading."""
    return f" (leading {shown} of {total} {noun}; {total - shown} left out)" if total > shown else ""
