import io
from dataclasses import replace

import numpy as np
import pytest
from plots.shown_results import AWKWARD, SHAPES, constant, of_size, screening, with_response

import rsnb
from rsnb.results.comparison import compare

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(("size", "scale"), [(1, 1), (12, 1e-7), (12, 0), (100, 1e9)])
def test_labels_of_effects_do_not_overlap(size, scale):
    subject = screening(size, scale)
    figure = subject.plot("effects")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    labels = [text for text in axes.texts if text.get_text()]
    assert labels[0].get_text() == subject.effects["mu_star"].idxmax()
    assert len(labels) == (size if size <= 12 else 7)
    boxes = [label.get_window_extent() for label in labels]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    points = np.concatenate([line.get_xydata() for line in axes.lines[:2]])
    assert sorted(points.tolist()) == sorted(subject.effects[["mu_star", "sigma"]].to_numpy().tolist())


def test_ranked_bars_are_the_effects():
    subject = screening(6)
    bars = subject.plot("ranking").axes[0].containers[0]
    assert [bar.get_width() for bar in bars] == sorted(subject.effects["mu_star"], reverse=True)
    with pytest.raises(rsnb.ProblemError, match="Available: effects, ranking"):
        subject.plot("pie")


def test_a_screening_with_no_numbers_says_so():
    subject = replace(screening(3, np.nan), status="no_failures_found")
    assert not subject.plot().axes
    assert "No failure was found" in subject._repr_html_()


def test_display_of_a_screening_is_escaped():
    subject = screening(5, names=AWKWARD)
    subject.plot().savefig(io.BytesIO(), dpi=40)
    assert subject._repr_html_().count("<img") == 1


def test_comparison_shows_each_probability_cost_and_index():
    results = {"_first": of_size(3), AWKWARD[1]: with_response(), "none": constant(1)}
    probabilities, calls, _, main, *_, last = compare(results).plot().axes
    assert [line.get_xdata()[0] for line in probabilities.lines[1:4:2]] == [of_size(3).pf, with_response().pf]
    assert [bar.get_width() for bar in calls.patches] == [result.calls for result in results.values()]
    assert "no_failures_found" in calls.texts[2].get_text()
    assert [bar.get_width() for bar in main.containers[0]] == of_size(3).indices["main"].tolist()
    assert [text.get_text() for text in last.get_legend().get_texts()] == ["_first", AWKWARD[1]]


@pytest.mark.parametrize("shapes", [list(SHAPES), ["no failures"], ["no columns"]])
def test_any_results_can_be_compared(shapes):
    shown = compare({f"{AWKWARD[0]} {shape}": SHAPES[shape]() for shape in shapes})._repr_html_()
    assert shown.count("<img") == 1
    assert all(shape in shown for shape in shapes)
