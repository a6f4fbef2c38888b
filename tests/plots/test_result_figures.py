import io
import subprocess
import sys
from dataclasses import replace

import nbformat
import numpy as np
import pytest
from matplotlib.container import BarContainer
from matplotlib.text import Text
from nbclient import NotebookClient
from plots.shown_results import (
    AWKWARD,
    SHAPES,
    awkward,
    constant,
    from_runs,
    of_size,
    with_density,
    with_modes,
    with_response,
)
from scipy.special import ndtr

import rsnb
from rsnb.plots.canvas import figure_of
from rsnb.plots.result import KINDS
from rsnb.results.diagnostics import DOUBTFUL

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def rows(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def lengths(axes):
    return [[bar.get_width() for bar in series] for series in axes.containers if isinstance(series, BarContainer)]


def test_bars_are_the_indices_and_whiskers_their_bounds():
    result = of_size(3)
    figure = result.plot("ranking")
    names = rows(figure.axes[0])
    assert names == ["x0", "x1", "x2"]
    assert figure.axes[0].yaxis_inverted()
    assert lengths(figure.axes[0]) == [pytest.approx(result.importance[names].tolist())]
    for axes, column in zip(figure.axes[1:], ["main", "total", "eta"], strict=True):
        assert lengths(axes) == [pytest.approx(result.indices.loc[names, column].tolist())]
        ends = np.array(axes.collections[0].get_segments())[:, :, 0]
        assert ends == pytest.approx(np.c_[result.lower.loc[names, column], result.upper.loc[names, column]])


def test_sensitivities_keep_their_sign():
    axes = of_size(3).plot("sensitivities").axes[0]
    assert np.sign(lengths(axes)[0]).tolist() == [1, -1, 1]
    assert axes.get_xlim()[0] < min(lengths(axes)[0])


def test_conditional_curves_are_the_results():
    axes, curve = of_size(3).plot("conditional").axes[1], of_size(3).conditional("x1")
    assert np.array_equal(axes.lines[0].get_xydata(), curve[["x", "pf"]])
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {*curve["lower"], *curve["upper"]}


@pytest.mark.parametrize(("system", "order"), [(None, ["near", "far"]), ("near and far", ["far", "near"])])
def test_modes_show_their_indices_and_shares_with_the_governing_one_first(system, order):
    result = with_modes(system=system)
    betas, shares = result.plot("modes").axes
    assert rows(betas) == order
    points = [line.get_xdata()[0] for line in betas.lines[2::2]]
    assert points == pytest.approx([{"near": 2, "far": 3}[name] for name in order], abs=0.05)
    assert lengths(shares) == [pytest.approx([1, 1] if system else [0.945, 0.056], abs=0.01)]
    assert rows(result.plot().axes[0]) == order
    assert f"Governing mode: {order[0]}" in result._repr_html_()


def test_split_shows_negative_parts():
    (axes,) = awkward().plot("split").axes
    expected = awkward().indices.loc[rows(axes), ["main", "main_uncorrelated", "main_correlated"]]
    assert np.transpose(lengths(axes)) == pytest.approx(expected.to_numpy())
    assert axes.get_xlim()[0] < expected["main_correlated"].min() < 0


def test_threshold_curve_follows_the_exact_probability():
    (axes,) = of_size(1).plot("threshold").axes
    x, pf = max((line.get_xydata() for line in axes.lines), key=len).T
    assert pf == pytest.approx(ndtr(-x), rel=0.1)


def test_response_ranking_stands_beside_the_failure_ranking():
    result = with_response()
    failure, response, *_ = result.plot("response").axes
    assert lengths(failure) == [pytest.approx(result.indices["main"].tolist())]
    assert lengths(response) == [[0.2, 0.5, 0.3]]


def test_overview_of_a_density_marks_the_threshold():
    result = with_density()
    figure = result.plot()
    assert len(figure.axes) == 4
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), result.details.density["density"])
    assert all(axes.lines[-1].get_xdata()[0] == result.problem.fails_above for axes in figure.axes)


def test_convergence_shows_every_call():
    result = SHAPES["kriging"]()
    estimates, margins = result.plot("convergence").axes
    assert np.array_equal(estimates.lines[0].get_xdata(), result.details.history["calls"])
    assert sum(len(line.get_xdata()) for line in margins.lines[:2]) == len(result.details.points)


def test_many_inputs_show_the_leading_ones_and_count_the_rest():
    figure = of_size(100).plot()
    figure.draw_without_rendering()
    assert rows(figure.axes[0])[:3] == ["x0", "x1", "x2"]
    assert sum("90 left out" in text for text in texts(figure)) == 2
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_result_draws(shape):
    result = SHAPES[shape]()
    panels = [panel for make in KINDS.values() if (panel := make(result))]
    figure_of(panels, "All kinds").savefig(io.BytesIO(), dpi=40)
    assert any(text.startswith(result.status) for text in texts(result.plot())) == (result.status in DOUBTFUL)


@pytest.mark.parametrize("format", ["svg", "pdf"])
def test_users_text_stays_text(format):
    figure = awkward().plot("groups")
    figure.savefig(io.BytesIO(), format=format, bbox_inches="tight")
    assert sorted(rows(figure.axes[0])) == sorted(AWKWARD)
    assert not any(text.get_parse_math() for text in figure.findobj(Text) if "$x_1$" in text.get_text())


def test_a_kind_that_cannot_be_drawn_names_those_that_can():
    with pytest.raises(rsnb.ProblemError, match=r"unknown kind 'pie'. Available: modes, ranking, conditional\.$"):
        from_runs().plot("pie")
    with pytest.raises(rsnb.ProblemError, match=r"no 'split' figure .* ranking, sensitivities, conditional, threshold"):
        of_size(3).plot("split")
    with pytest.raises(rsnb.ProblemError, match="Available: none"):
        constant(1).plot("ranking")


def test_display_is_compact_and_escaped():
    shown = replace(of_size(100), notes=(AWKWARD[0],))._repr_html_()
    assert shown.split("<details>")[0].count("<tr>") == 11
    assert shown.count("<tr>") == 102
    assert "90 more inputs" in shown
    for page in (shown, awkward()._repr_html_(), from_runs()._repr_html_(), SHAPES["modes"]()._repr_html_()):
        assert page.count("<img") == 1
        assert "&lt;img src=x" in page
        assert "mathjax_ignore" in page.split(">")[0]


def test_display_of_an_unknown_probability_shows_no_number():
    shown = constant(1)._repr_html_()
    assert "unknown, not zero" in shown
    assert "<table" not in shown


def test_global_state_is_left_alone(tmp_path):
    of_size(1).save(tmp_path / "result")
    script = """
import sys, rsnb
assert "matplotlib" not in sys.modules
import matplotlib
before = list(dict.items(matplotlib.rcParams))
rsnb.load("result").plot().savefig("figure.png")
assert "matplotlib.pyplot" not in sys.modules and list(dict.items(matplotlib.rcParams)) == before
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_a_figure_shows_once_in_a_kernel_with_or_without_pyplot(tmp_path):
    awkward().save(tmp_path / "result")
    show = "rsnb.load('result').plot('groups')"
    cells = ["import rsnb", show, "import matplotlib.pyplot as plt\nplt.close(plt.figure())", show]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    NotebookClient(notebook, timeout=120, kernel_name="python3").execute(cwd=str(tmp_path))
    for cell in notebook.cells[1::2]:
        (output,) = cell.outputs
        assert "image/png" in output.data
