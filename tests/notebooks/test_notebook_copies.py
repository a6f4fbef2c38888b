"""Users keep copies of the first notebooks. These are the imports and the calls that those copies make."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import rsnb
from rsnb.numerics.morris import DESIGNS, design_points, elementary_effects
from rsnb.reports.article import (
    BLUE,
    GREY,
    RED,
    Case,
    Sketch,
    Tolerance,
    Verdicts,
    bar_chart,
    line_chart,
    relative_errors,
    show_problem,
    show_table,
)
from rsnb.reports.moment_study import (
    PARAMETERS,
    PlainSample,
    at_exponents,
    density_of,
    mean_slopes,
    numbered,
    score,
    solved,
    sweep_chart,
)


def test_verdicts(capsys):
    case = Case("quadratic")
    table = {method: pd.DataFrame(rows) for method, rows in case.printed["table_1"].items()}
    exact, scatter = case.reference["indices"][["main", "total"]], Tolerance.from_scatter(table.values())
    verdicts, how = Verdicts(applies=case.matches(case.problem)), {"correction": "units", "applies": True}
    findings = [
        verdicts.numbers("a", printed=exact, computed=exact, reference=exact, tolerance=scatter, **how),
        verdicts.claim("b", printed="x", computed="x", reference="x", holds=True, **how),
        verdicts.ranking("c", printed=case.printed["ranking"], computed=exact["main"], reference=exact["main"], **how),
        verdicts.signs("d", printed=exact["main"], computed=exact["total"], **how),
        verdicts.agreement("e", exact, exact, **how),
    ]
    assert {finding.verdict for finding in findings} == {"reproduced after a correction"}
    renamed = replace(findings[0], cells=findings[0].cells.rename(columns={"printed": "exact"}))
    assert "<th>exact</th>" in renamed._repr_html_()
    verdicts.require("f", reference=exact, computed=exact, tolerance=Tolerance(of_largest=0.05, reason=""))
    verdicts.require_default(rsnb.analyze(case.problem, seed=1), case.reference, "g")
    verdicts.conclude(calls={"default": 1})
    assert "g, pf: meets the reference" in capsys.readouterr().out
    assert relative_errors(exact * 1.1, exact).max() == pytest.approx(0.1)
    assert "x1" in show_problem(case.problem)._repr_html_() and "0.33" in repr(show_table(exact * 0 + 1 / 3, digits=2))


def test_figures():
    sketch = Sketch(height=36)
    sketch.line((0, 0), (9, 9), colour=GREY, width=5, style="--")
    sketch.box((4, 10), 4, 20, colour="white", hatch="///")
    sketch.joints([(0, 0)])
    sketch.support((9, 9), roller=True)
    sketch.spread_load((14, 30), (86, 30), "q")
    sketch.arrow((9, 20), (9, 10), "F", RED)
    sketch.dimension((14, 2), (86, 2), "l")
    sketch.text((50, 11), "steel", BLUE)
    assert sketch.axes.figure is sketch.figure
    assert {"q", "F", "l", "steel"} <= {text.get_text() for text in sketch.axes.texts}
    table = pd.DataFrame({"a": [1.0, 2.0]})
    assert bar_chart("Bars", {"eta": table}).axes[0].get_xlabel() == "eta"
    assert list(line_chart("Lines", table, "x", "y", marker="o").axes[0].lines[0].get_ydata()) == [1, 2]


@pytest.mark.parametrize("design", DESIGNS)
def test_designs(design):
    points = design_points(design, "sobol", 2, 2, np.random.default_rng(1))
    assert elementary_effects(design, points, points @ [2, -5]) == pytest.approx(np.array([[2, -5]] * 2))


@pytest.mark.parametrize(("side", "sign"), [("fails_above", 1), ("fails_below", -1)])
def test_moments(side, sign):
    """The mean of a product of independent inputs is the product of their means."""
    a, b = rsnb.Lognormal(mean=2, std=0.2), rsnb.Lognormal(mean=3, std=0.6)
    problem = rsnb.Problem(inputs={"a": a, "c": 1, "b": b}, response="a * b * c", **{side: 6 + 2 * sign})
    assert solved(problem, pd.DataFrame([{"a": 4, "b": 5}]))[0] == 20
    assert numbered(at_exponents(problem, [-1, 1]).moments)["k = 2"] == pytest.approx(6)
    assert float(score(rsnb.Normal(mean=1, std=0.1), 1.15, "mean")) == pytest.approx(1.5)
    table = {"exponents": [1], "multipliers": [-np.log(2), 2]}
    assert integrate.quad(lambda at: density_of(table, at), 0, 50)[0] == pytest.approx(1)

    sample = PlainSample(problem, stats.norm.ppf(stats.qmc.Sobol(2, seed=1).random(4096)).T)
    assert sample.y.to_numpy() == pytest.approx(sample.x.prod(axis="columns"))
    slopes = pd.DataFrame(dict(zip(PARAMETERS, [[0.6, 1.2], [0, 0]], strict=True)), ["a", "b"])
    for found in (mean_slopes(problem), sample.slopes(sample.y)):
        assert (found - slopes).abs().max(axis=None) < 0.03
    fit, swept = rsnb.analyze(problem, rsnb.MaxEnt(moments=3)), sample.swept(rarest=0.05)
    assert (sign * swept["mean_sensitivity"] > 0).all(axis=None)
    assert Verdicts().claim("", **sample.tail_claim(fit, [0.5, 0.1], within=0.05)).verdict == "reproduced"
    charts = sample.distribution_charts(3, fit, table, "y")
    charts += [sample.box_chart("Boxes", sample.y, slopes), sweep_chart(7, fit, swept, "y")]
    assert [len(chart.axes) for chart in charts] == [1, 1, 2, 2]
