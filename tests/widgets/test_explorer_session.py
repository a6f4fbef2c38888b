"""The state object, with no widgets."""

import subprocess
import sys

import pytest
from explorer_cases import INPUTS, PATIENCE, Gated, exact, join_runs, rod, settled
from pandas.testing import assert_frame_equal

import rsnb
from rsnb.widgets.draft import Draft
from rsnb.widgets.session import Session


@pytest.fixture
def session():
    return settled(Session(rod()))


def test_the_state_needs_no_widgets():
    code = "import sys, rsnb.widgets.session, rsnb.widgets.exports; assert 'ipywidgets' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_cheap_model_is_analysed_at_once(session):
    assert session.answer.result.pf == rsnb.analyze(rod(), seed=1).pf


def test_a_move_is_a_what_if(session):
    first = session.answer.result
    session.move("R.mean", 10.2)
    session.move("R.std", 0.75)
    session.move("fails_below", 0.1)
    wanted = first.what_if({"R": rsnb.Normal(mean=10.2, std=0.75, unit="kN")}, fails_below=0.1)
    assert session.job is None
    assert session.problem == wanted.problem
    assert session.answer.result.pf == wanted.pf
    assert_frame_equal(session.answer.complete.indices, wanted.indices)
    assert session.reference.result.pf == first.pf
    session.reset()
    assert (session.problem, session.answer.result.pf) == (rod(), first.pf)


def test_moving_back_gives_the_baseline_itself():
    inputs = INPUTS | {"S": rsnb.Uniform(lower=6.1, upper=8.3)}
    session = Session(rod(inputs=inputs, expensive=True))
    for key, value in (("mean", 7.37), ("std", 0.71), ("mean", inputs["S"].mean), ("std", inputs["S"].std)):
        session.move(f"S.{key}", value)
    assert not session.moved


def test_an_impossible_distribution_changes_nothing(session):
    with pytest.raises(rsnb.ProblemError, match="std"):
        session.move("R.std", -1)
    assert session.problem == session.answer.problem == rod()


def test_beyond_the_sample_a_cheap_model_is_analysed_again(session):
    with session.lock:
        session.move("R.mean", 13)
        assert not session.answer.trusted
    result = settled(session).answer.result
    assert (result.status, result.calls > 0) == ("converged", True)
    assert result.pf == pytest.approx(exact(6), rel=0.03)
    session.move("R.mean", 13.1)  # the new sample serves its neighbourhood
    assert session.job is None
    assert session.answer.result.pf == pytest.approx(exact(6.1), rel=0.05)
    assert session.reference.result.pf == pytest.approx(exact(), rel=0.03)


def test_a_drag_ends_at_the_last_position_and_hoards_no_samples(session):
    for mean in (13, 14, 6):
        for step in range(5):
            session.move("R.mean", mean + step / 10)
        assert settled(session).answer.result.pf == pytest.approx(exact(mean + 0.4 - 7), rel=0.03)
    assert len(session.runs) == 2


def test_an_expensive_model_runs_only_when_asked():
    model = Gated()
    session = Session(rod(limit_state=model, expensive=True))
    session.move("R.mean", 10.1)
    session.keep()
    session.draft.title.texts["title"] = "Rod"
    session.edited()
    assert (session.job, session.answer, model.calls) == (None, None, 0)
    session.analyze()
    assert settled(session).answer.result.calls == (calls := model.calls)
    session.move("R.mean", 14)
    assert not session.answer.trusted
    session.move("R.mean", 10.2)
    session.keep()
    assert session.answer.is_what_if
    assert session.answer.result.pf == pytest.approx(exact(3.2), rel=0.1)
    assert (session.job, model.calls) == (None, calls)


def test_keeping_a_cheap_problem_analyses_it_in_full(session):
    session.move("S.mean", 7.2)
    session.keep()
    assert not settled(session).moved
    assert session.baseline.inputs["S"].mean == 7.2
    assert session.draft.tables["inputs"][1]["mean"] == "7.2"
    assert "total" in session.answer.result.indices


def test_a_stale_run_never_overwrites_a_newer_one():
    model = Gated(open=False)
    session = Session(rod(limit_state=model))
    assert model.entered.wait(PATIENCE)
    session.open(Draft(rod(limit_state="R - S - 1")))
    newer = settled(session).answer
    model.gate.set()
    join_runs()
    assert session.answer is newer
    assert newer.result.pf == pytest.approx(exact(2), rel=0.03)
    assert (len(session.runs), session.message) == (1, "")


def test_a_slider_does_not_stop_a_run_nor_pass_it_off_as_current():
    model = Gated(open=False)
    session = Session(rod(limit_state=model, expensive=True))
    session.analyze()
    session.move("R.mean", 10.3)
    model.gate.set()
    assert settled(session).answer.is_what_if
    assert session.answer.result.pf == pytest.approx(exact(3.3), rel=0.1)


def test_cancel_stops_the_calls():
    model = Gated(open=False)
    session = Session(rod(limit_state=model, expensive=True))
    session.analyze(method="monte_carlo")
    assert model.entered.wait(PATIENCE)
    session.cancel()
    assert session.job is None
    model.gate.set()
    join_runs()
    assert (model.calls, session.answer, session.message) == (
        1,
        None,
        "The run was cancelled. The calls that had finished are kept.",
    )


def test_a_model_that_fails_is_reported_and_not_retried():
    session = settled(Session(rod(limit_state="sqrt(R - 10) + 9 - S")))
    assert session.answer is None
    assert "The model failed at R = " in session.message
    session.analyze(on_error="failure")
    assert settled(session).answer.result.pf == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("part", "key", "typed", "margin"),
    [("model", "formula", "R - S - 0.5", 2.5), ("failure", "side", "fails_above", -3)],
)
def test_no_old_number_outlives_a_change_of_the_model(session, part, key, typed, margin):
    with session.lock:
        getattr(session.draft, part).texts |= {key: typed, "threshold": "0"}
        session.edited()
        assert session.answer is None
    assert settled(session).answer.result.pf == pytest.approx(exact(margin), rel=0.03)


def test_a_constant_of_the_model_is_never_a_what_if():
    session = settled(Session(rod(inputs=INPUTS | {"c": 0}, limit_state="R - S - c")))
    with session.lock:
        session.draft.tables["inputs"][2].texts["mean"] = "0.1"
        session.edited()
        assert session.answer is None


def test_a_mistake_hides_the_numbers_and_mending_it_costs_no_run(session):
    session.move("R.mean", 10.1)
    pf = session.answer.result.pf
    session.draft.model.texts["formula"] = "R - Q"
    session.edited()
    assert session.answer is None
    with pytest.raises(rsnb.ProblemError, match="Mend"):
        session.analyze()
    session.draft.model.texts["formula"] = "R - S"
    session.edited()
    assert (session.answer.result.pf, session.job) == (pf, None)


def test_a_method_without_a_sample_leaves_the_sliders_working(session):
    session.analyze(method="form")
    assert settled(session).answer.result.method == "form"
    session.move("R.mean", 10.1)
    assert session.answer.trusted
    assert session.answer.run.method == session.reference.run.method == "sampling"


def test_a_screening_is_shown_only_for_its_problem():
    session = settled(Session(rod(uncertain={"S.mean": rsnb.Uniform(lower=6.8, upper=7.2)})))
    session.screen(repeats=4)
    assert list(settled(session).screening.effects.index) == ["S.mean"]
    session.move("R.mean", 10.1)
    assert session.screening is None
    session.reset()
    assert session.screening is not None
    session.draft.tables["uncertain"][0].texts["upper"] = "7.3"
    session.edited()
    assert session.screening is None


def test_a_stated_cov_stays_as_the_mean_moves():
    session = Session(rod(inputs=INPUTS | {"S": rsnb.Gumbel(mean=5, cov=0.2)}, expensive=True))
    session.move("S.mean", 6)
    assert session.problem.inputs["S"] == rsnb.Gumbel(mean=6, cov=0.2)


def test_a_constant_of_the_modes_is_a_what_if_and_one_of_the_model_an_analysis():
    problem = rod(inputs=INPUTS | {"a": 0, "b": 0}, limit_state=None, model="load = S + a", modes={"m": "R - load - b"})
    session = settled(Session(problem))
    session.move("b", 0.2)
    assert (session.job, session.answer.is_what_if) == (None, True)
    assert session.answer.result.pf == pytest.approx(exact(2.8), rel=0.03)
    with session.lock:
        session.move("a", 0.3)
        assert session.answer is None
    assert settled(session).answer.result.pf == pytest.approx(exact(2.5), rel=0.03)
    with session.lock:
        session.draft.tables["modes"][0].texts["margin"] = "R - load"
        session.edited()
        assert session.answer is None


def test_a_slider_counts_undefined_points_as_the_last_run_did():
    session = settled(Session(rod(limit_state="R - S + 2 + 0 * sqrt(8.8 - S)", expensive=True)))
    for on_error, mean in (("safe", 7.05), ("failure", 7.06)):
        session.analyze(method="sampling", on_error=on_error)
        settled(session).move("S.mean", mean)
    assert session.answer.result.beta == pytest.approx(2.9, abs=0.02)
    session.reset()
    assert session.answer.result.beta == pytest.approx(3, abs=0.02)
