import math
import runpy

import numpy as np
import pandas as pd
import pytest
from oracles import case, errors
from scipy import stats

import rsnb
from rsnb.files.bundled import folder

frequency = runpy.run_path(str(folder("paper_cases") / "vehicle_frame" / "model.py"))["frequency"]
PROBLEM = rsnb.paper_case("vehicle_frame")
MEANS = {name: marginal.mean for name, marginal in PROBLEM.inputs.items()}


def test_the_frequency_at_the_means_is_near_that_of_the_papers_shell_model():
    assert frequency(**MEANS) == pytest.approx(31.34, abs=0.005)
    assert frequency(**MEANS) == pytest.approx(31.29, rel=0.002)


def test_the_frame_twists_like_two_rigid_rails_on_torsion_springs():
    """Rayleigh's quotient of the shape x * y, which bends no member, with the members' masses on their axes."""
    L, W, area, t, shear = 3.6, 0.75, 0.006 * 0.368, 0.006, 210e9 / 2.6
    stiffness = shear * area * t**2 / 3 * (2 * L + 7 * W)
    mass = 7890 * area * (2 * (W / 2) ** 2 * L**3 / 12 + (np.linspace(-L / 2, L / 2, 7) ** 2).sum() * W**3 / 12)
    assert 0.95 < frequency(**MEANS) / math.sqrt(stiffness / mass) < 1


@pytest.mark.parametrize(
    ("name", "elasticity"),
    {"L": -1.08, "W": -0.85, "w": -0.01, "t": 1.0, "H": -0.06, "nu": -0.12, "E": 0.5, "rho": -0.5}.items(),
)
def test_elasticities(name, elasticity):
    less, more = (math.log(frequency(**MEANS | {name: MEANS[name] * math.exp(step)})) for step in (-0.01, 0.01))
    assert (more - less) / 0.02 == pytest.approx(elasticity, abs=0.005)


def test_the_frequency_is_proportional_to_the_speed_of_sound():
    """The reference values rest on this."""
    changed = MEANS | {"E": 2 * MEANS["E"], "rho": MEANS["rho"] / 8}
    assert frequency(**changed) == pytest.approx(4 * frequency(**MEANS), rel=1e-6)


def test_impossible_dimensions_are_refused():
    with pytest.raises(ValueError, match="no frame"):
        frequency(**MEANS | {"t": -1})


def test_the_reference_belongs_to_this_model():
    scores = stats.norm.ppf(stats.qmc.Sobol(6, rng=1).random(2048))
    spread = math.sqrt(math.log(1.01))
    factors = np.column_stack([1 + 0.1 * scores[:, :5], np.exp(spread * scores[:, 5] - spread**2 / 2)])
    found = np.array([frequency(*row, MEANS["E"], MEANS["rho"]) for row in factors * list(MEANS.values())[:6]])
    pf = stats.norm.cdf(np.log(20 / found) / (spread / math.sqrt(2))).mean()
    assert pf == pytest.approx(case("vehicle_frame")[1], rel=0.1)


def test_kriging_is_within_five_percent_in_a_hundred_calls():
    results = [rsnb.analyze(PROBLEM, seed=seed, max_calls=100) for seed in (1, 2, 3)]
    assert all(result.method == "kriging" and result.calls <= 100 for result in results)
    found = pd.DataFrame([errors(result, *case("vehicle_frame")[1:]) for result in results]).median(skipna=False)
    assert len(found) == 6 and (found < 0.05).all(), found


def test_maxent_is_within_ten_percent():
    found = errors(rsnb.analyze(PROBLEM, "maxent"), *case("vehicle_frame")[1:])
    assert len(found) == 3 and (found < 0.1).all(), found
