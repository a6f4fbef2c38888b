"""Each test fails without one safeguard. Where others would hide its loss from `pf`, it is tested by itself."""

import numpy as np
import pytest
from oracles import standard_normals, summed
from scipy import stats
from scipy.special import ndtr

import rsnb
from benchmarks.cases import hidden
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.base import Request
from rsnb.methods.kriging.coordinates import Axis
from rsnb.methods.kriging.fitting import Fitter
from rsnb.methods.kriging.learning import DIP_STEP
from rsnb.methods.sampling.adaptation import Adapted, Parts, fit_components
from rsnb.methods.sampling.drawing import Drawing
from rsnb.methods.sampling.method import sample_stand_in, target_of
from rsnb.numerics.mixture import Component, Mixture
from rsnb.problem.system import Response
from rsnb.results.result import evidence

doubtful = pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")


def standard(size, margin):
    return rsnb.Problem(inputs=standard_normals(size), limit_state=margin)


def kinds(result):
    return {each.kind for each in evidence(result).diagnostics}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_the_search_leaves_a_plateau():
    result = rsnb.analyze(standard(6, f"min({summed(1, 6, '(x{} - 1)^2')} - 0.1, 3) + 0"), seed=1, indices=[])
    assert result.pf == pytest.approx(stats.ncx2.cdf(0.1, 6, 6), rel=0.015)


def test_a_thin_slab_that_the_sample_meets_gets_a_refit():
    problem = standard(5, "where(abs((x2 + x3 + x4 + x5) / 2 - 4) < 0.02, -1, 4.3 - x1)")
    result = rsnb.analyze(problem, seed=1, indices=[], max_calls=2_000_000)
    assert result.pf == pytest.approx(ndtr(-4.3) + ndtr(4.02) - ndtr(3.98), rel=0.015)


def test_a_refit_keeps_a_region_that_its_points_have_missed(rng):
    ahead, behind = (rng.standard_normal((20, 500)) + side * 5 * np.full((20, 1), 20**-0.5) for side in (1, -1))
    with Evaluator(standard(20, "x1"), max_calls=1) as model:
        adapted = Adapted(target_of(model), np.hstack([ahead, behind]), 0, Parts(), 1e-6)
    adapted.refit(ahead, np.ones(500), 1e-6, rng)
    assert np.median(adapted.mixture.weights(behind)) < 1e-4


def test_a_shell_gets_one_component(rng):
    u = rng.standard_normal((8, 4000))
    assert len(fit_components(u * 6 / np.linalg.norm(u, axis=0), np.ones(4000), rng)[0]) == 1


def test_a_lone_heavy_point_gets_a_component(rng):
    u, weights = rng.standard_normal((2, 2000)) + np.array([[4], [0]]), np.ones(2000)
    u[:, 0], weights[0] = [-2, 1], 200
    components, _ = fit_components(u, weights, rng)
    assert any(each.mean.tolist() == [-2, 1] and each.rest < 0.1 for each in components)


@pytest.mark.parametrize("direction", [np.eye(100)[99] * 4 / 7, np.append(0, np.full(99, 99**-0.5))])
def test_defensive_points_lie_far_along_each_axis_and_obliquely(direction, rng):
    u = Mixture([Component.at(4 * np.eye(100)[0])], np.ones(1)).place(rng.random((101, 60_000)))
    far = np.abs(u[1:]).max(axis=0) > 9 if direction[1] == 0 else np.abs(direction @ u) > 5
    assert far.sum() > 10


@doubtful
def test_a_sample_that_misses_what_the_search_found_is_not_converged():
    calls = [0]

    def margin(x1):
        calls[0] += np.size(x1)
        return 3 + (calls[0] > 45_000) * 0.7 - x1

    assert "search_disagrees" in kinds(rsnb.analyze(standard(1, margin), seed=1, indices=[]))


def test_replicates_that_agree_by_chance_give_no_interval_of_zero():
    def propose(each):
        return np.tile(stats.norm.ppf((np.arange(each) + 0.5) / each), (1, 16)), np.ones(16 * each)

    with Evaluator(standard(1, "1 - x1"), max_calls=1024) as model:
        drawing = Drawing(target_of(model), propose, Request((), 0.01))
        drawing.draw(64)
    assert drawing.pf.half_width >= 1 / 1024


def test_a_what_if_can_reach_the_bulk_of_a_likely_failure():
    answer = rsnb.analyze(standard(2, "1.5 - x1"), seed=1, indices=[]).what_if(fails_below=1.4)
    assert answer.pf == pytest.approx(ndtr(-0.1), rel=0.005) and np.ptp(answer.pf_interval) < 0.0035 * answer.pf


@doubtful
def test_a_first_design_alone_settles_nothing():
    result = rsnb.analyze(hidden(standard(4, "5 - x1")), seed=1, indices=[], max_calls=8)
    assert {"unconfirmed", "surrogate_changing", "unexplored"} <= kinds(result)


@doubtful
def test_a_noisy_model_is_searched_all_round_and_said_to_stall():
    problem = hidden(standard(2, "3 - x1 + 0.5 * sin(300 * x2 + 200 * x1)"))
    result = rsnb.analyze(problem, rsnb.Kriging(batch_size=12), seed=1, indices=[], max_calls=108)
    assert "stalled" in kinds(result)
    assert len(result.details.points.query("x1 < 1 and 1 < x1**2 + x2**2 < 14")) >= 9


@doubtful
def test_a_run_on_the_flank_of_a_narrow_dip_is_followed_up():
    first = rsnb.analyze(hidden(standard(2, "3.2 - x1")), seed=1, indices=[], max_calls=8).details.points
    a, b = first.loc[first["x1"].idxmin(), ["x1", "x2"]]
    problem = standard(2, f"3.2 - x1 - 12 * exp(-((x1 - {a} + 0.5)^2 + (x2 - {b})^2) / 0.06)")
    runs = rsnb.analyze(hidden(problem), seed=1, indices=[], max_calls=40).details.points
    assert np.isclose(np.hypot(runs["x1"] - a, runs["x2"] - b), DIP_STEP).sum() == 4


def test_a_far_run_with_no_result_is_followed_inward():
    result = rsnb.analyze(
        hidden(standard(2, "3 - x1 + 0 * sqrt(5.2 - abs(x2 - x1) / sqrt(2)) * sqrt(7.3 + x1 + x2)")), seed=1, indices=[]
    )
    radii = np.hypot(*result.details.points[["x1", "x2"]].to_numpy().T)
    assert np.isclose(radii, stats.norm.isf(1e-3 * result.pf), atol=0.003).any()


def fitted(points, values, fitter=None):
    axes = [Axis(row, 0, 1) for row in range(len(points))]
    return (fitter or Fitter()).fit(axes, points, values, lambda y: y[None], exact=True)


def test_one_wild_value_does_not_flatten_the_others(rng):
    points = rng.standard_normal((2, 20))
    points[:, :2] = [[6, 2], [6, 0]]
    emulator = fitted(points, np.where(np.arange(20), 1 - points[0], 1e9))
    assert np.abs(emulator.warp.backward(emulator.process.values)).max() < 20


def test_a_surrogate_that_was_surprised_widens_its_errors(rng):
    points, fitter = rng.standard_normal((2, 32)), Fitter()
    values = 3 - points[0] + 0.1 * points[1] ** 2 + 0.5 * (np.arange(32) >= 24)
    fitted(points[:, :24], values[:24], fitter)
    assert fitted(points, values, fitter).caution > 2


def test_the_smoothest_kernel_is_not_kept_at_a_jump(rng):
    points, fitter = rng.standard_normal((2, 40)), Fitter()
    values = 3 - points[0] + 0.3 * np.sin(2 * points[1])
    assert fitted(points[:, :36], values[:36], fitter).process.kernel == "squared_exponential"
    values += rng.standard_normal(40) * 0.3
    assert fitted(points, values, fitter).process.kernel != "squared_exponential"


def test_no_logarithm_is_taken_of_an_output_that_fails_below_zero(rng):
    points = rng.standard_normal((2, 16))
    assert fitted(points, np.exp(1 - points[0] / 2)).warp.backward(np.array([-5.0])) < 0


@doubtful
def test_a_final_sample_that_contradicts_the_learning_is_not_converged(monkeypatch):
    def with_another_region(problem, target, model, *others):
        def changed(x):
            margins, outputs = model(x)
            return Response(np.minimum(margins, 3 + x[1]), outputs)

        return sample_stand_in(problem, target, changed, *others)

    monkeypatch.setattr("rsnb.methods.kriging.method.sample_stand_in", with_another_region)
    assert "unexamined_region" in kinds(rsnb.analyze(hidden(standard(2, "3 - x1")), seed=1, indices=[]))
