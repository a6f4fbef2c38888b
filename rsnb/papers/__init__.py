"""Helpers of the notebooks that reproduce the papers: their cases, verdicts on printed values, and figures."""

from rsnb.numerics.morris import DESIGNS, design_points, elementary_effects
from rsnb.papers.cases import Case
from rsnb.papers.charts import bar_chart, line_chart
from rsnb.papers.display import show_problem, show_table
from rsnb.papers.sketch import Sketch
from rsnb.papers.verdicts import Tolerance, Verdicts, relative_errors
from rsnb.plots.canvas import BLUE, GREEN, GREY, ORANGE, RED

__all__ = [
    "BLUE", "DESIGNS", "GREEN", "GREY", "ORANGE", "RED", "Case", "Sketch", "Tolerance", "Verdicts", "bar_chart",
    "design_points", "elementary_effects", "line_chart", "relative_errors", "show_problem", "show_table",
]  # fmt: skip
