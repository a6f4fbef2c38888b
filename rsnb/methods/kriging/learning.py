"""Choosing the calls: an initial design, then batches that refine the boundary and explore away from it."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.kriging.surrogate import Fitter, Form, Surrogate
from rsnb.methods.kriging.survey import Survey
from rsnb.numerics.arrays import Array, floats, squared_norms
from rsnb.problem.problem import Problem, formulation
from rsnb.results.reweighting import NEGLIGIBLE

MOST_POINTS = 1000  # the fit's time grows with their cube
INITIAL_RADIUS, DESIGNS_TRIED = 3.5, 200
# Learning stops once the probability expected on the wrong side is this part of the precision, since the indices
# need more than pf does, and has stayed so while this many further calls were made.
STRICTNESS, CONFIRMING_CALLS = 0.4, 8
# Exploring points lie this far beyond the reliability index, where any other mode that matters has begun.
BEYOND = (0.6, 1.8)
# In few dimensions so many more calls can also fill the inside of those spheres, where an island of failure may lie.
FILLING_CALLS = {1: 4, 2: 28, 3: 28}
SURPRISE = 4.0  # predicted deviations
# A dip is so many predicted deviations deep, and so large a part of what is left of the margin.
DIP, SHALLOWEST_DIP, DIP_STEP, MOST_DIPS = 3.0, 0.02, 0.4, 6
PAPER_STOP = 1e-3
PAPER_FAILURES = 200  # about as many as the paper's samples hold


class Learner:
    """Holds the calls so far, in u without the fuzzy variable, and the surrogate and survey that follow from them."""

    surrogate: Surrogate
    survey: Survey

    def __init__(self, problem: Problem, evaluator: Evaluator, precision: float, rng: np.random.Generator) -> None:
        self.space, self.evaluator, self.precision, self.rng = formulation(problem).space, evaluator, precision, rng
        self.size = size = self.space.inputs
        self.fitter = Fitter(problem)
        self.u, self.x, self.margins = np.empty((size, 0)), np.empty((size, 0)), np.empty(0)
        self.errors: list[float] = []  # of predictions made before the call, in predicted deviations
        self.history: list[tuple[int, float, float, float]] = []
        self.explored, self.quota = 0, min(4 * size + 4, 2 * size + 16)
        self.earlier: list[tuple[int, Surrogate]] = []
        self.good_since: int | None = None
        self.rechecks = np.empty((size, 0))  # points that must be called next
        self.followed: list[int] = []

    @property
    def room(self) -> int:
        return min(self.evaluator.remaining, MOST_POINTS - len(self.margins))

    def start(self, count: int) -> None:
        """The centre, and a Latin hypercube wide enough to show the model's curvature."""
        if self.room < 3:
            raise OutOfBudget
        engine = qmc.LatinHypercube(self.size, rng=self.rng)
        cube = min(
            (engine.random(min(count, MOST_POINTS) - 1) for _ in range(DESIGNS_TRIED if count <= 64 else 1)),
            key=qmc.discrepancy,
        )
        points = (2 * cube.T - 1) * INITIAL_RADIUS * min(math.sqrt(3 / self.size), 0.9)
        self.call(np.column_stack([np.zeros(self.size), points])[:, : self.room])  # as a larger budget would begin
        while np.count_nonzero(~np.isnan(self.margins)) < 3:
            if not self.room or len(self.margins) >= 3 * count:
                raise self.evaluator.undefined or OutOfBudget
            self.call(self.rng.standard_normal((self.size, min(self.room, 4))))
        self.update()

    def call(self, u: Array, exploring: int = 0) -> None:
        """The last `exploring` points may lie so far out that an undefined model there does not matter."""
        u = u[: self.size]
        padded = np.vstack([u, np.zeros((self.space.size - self.size, u.shape[1]))])
        x = self.space.values(self.space.scores(padded))[: self.size]
        margins = self.evaluator.margins(x, tolerated=exploring)
        if self.evaluator.on_error == "raise" and self.evaluator.undefined and np.isnan(margins).any():
            places, harmless = np.flatnonzero(np.isnan(margins)), -ndtri(NEGLIGIBLE * max(self.survey.pf, 1e-15))
            radii = np.sqrt(squared_norms(u[:, places]))
            if places.min() < len(margins) - exploring or radii.min() <= harmless:
                raise self.evaluator.undefined
            self.rechecks = np.hstack([self.rechecks, u[:, places] * harmless / radii])
        if self.history:
            mean, deviation = self.surrogate.process.predict(self.surrogate.features(x))
            errors = np.abs(self.surrogate.warp.forward(margins) - mean) / (deviation + 1e-6)
            errors[(margins == 0) & (mean < 0)] = 0  # a clipped output
            self.errors += errors[~np.isnan(errors)].tolist()
        self.u, self.x = np.hstack([self.u, u]), np.hstack([self.x, x])
        self.margins = np.append(self.margins, margins)

    def update(self, new: int = 0) -> None:
        surprised = new > 0 and max(self.errors[-new:], default=0) > SURPRISE
        surrogate = self.fitter.fit(self.x, self.margins, self.evaluator.on_error != "raise", surprised)
        recent = np.minimum(self.errors[-12:] or [2.0], SURPRISE)
        caution = max(
            1.0, *(math.sqrt(np.mean(errors**2)) for errors in (recent, np.divide(*surrogate.process.left_out())))
        )
        self.surrogate = replace(surrogate, caution=caution)
        self.survey = survey = Survey(self.surrogate, self.evaluator.on_error, self.rng)
        calls, half = self.evaluator.calls, 2 * survey.misjudged
        interval = (max(survey.pf - half, 0), min(survey.pf + half, 1))
        self.history.append((calls, survey.pf, *interval))
        self.evaluator.progress.update(pf=survey.pf, pf_interval=interval)
        self.earlier = [
            *(old for old in self.earlier if old[0] >= calls - max(CONFIRMING_CALLS, new)),
            (calls, self.surrogate),
        ]
        good = survey.misjudged <= STRICTNESS * self.precision * max(survey.event, 1e-16)
        self.good_since = (self.good_since or calls) if good and (self.steady() or not self.good_since) else None

    def steady(self, calls: int | None = None) -> bool:
        """Whether the surrogates since it became good, or since that call, agree on pf. They share one pool."""
        survey, since = self.survey, self.good_since if calls is None else calls
        fuzzy = survey.x[-1] if self.space.size > self.size else 0
        estimates = [
            survey.weights @ (old.margins(survey.x) <= fuzzy) for at, old in self.earlier if at >= (since or 0)
        ]
        return bool(np.ptp(estimates) <= self.precision * max(survey.event, 1e-16))

    @property
    def seen_event(self) -> bool:
        """Whether the model itself, and not only the surrogate, has shown the event."""
        side = self.survey.side
        level = self.space.marginals[-1].from_normal(np.array([5.0 * side]))[0] if self.space.size > self.size else 0
        undefined = self.evaluator.on_error == ("failure" if side > 0 else "safe")
        return bool(np.where(np.isnan(self.margins), undefined, (self.margins <= level) == (side > 0)).any())

    @property
    def index(self) -> float:
        return float(np.clip(-ndtri(self.survey.event), 0.5, 7))

    @property
    def stalled(self) -> bool:
        """Whether the second half of a long run has failed to halve the doubt."""
        calls, _, lower, upper = floats(self.history).T
        if calls[-1] < max(100, 4 * calls[0]):
            return False
        early, late = (np.median((upper - lower)[calls <= calls[-1] * part][-5:]) for part in (0.5, 1))
        return bool(late > early / 2)

    @property
    def radius(self) -> float:
        """How far out the calls have looked for another failure mode."""
        return min(self.index + BEYOND[1], math.sqrt(squared_norms(self.u).max()))

    @property
    def far_calls(self) -> int:
        """Calls that could have met another failure mode: exploring ones, and initial ones beyond the index."""
        initial = squared_norms(self.u[:, : self.history[0][0]])
        return self.explored + int(np.count_nonzero(initial > (self.index + BEYOND[0]) ** 2))

    def learn(self, batch: int) -> bool:
        """True if it stopped by itself."""
        while True:
            settled = self.good_since is not None and (self.seen_event or not self.survey.event)
            confirmed = settled and self.evaluator.calls - (self.good_since or 0) >= CONFIRMING_CALLS
            unexplored = self.explored < self.quota + FILLING_CALLS.get(self.size, 0)
            if settled and not self.rechecks.size:
                self._follow_dip()
            if confirmed and not unexplored and not self.rechecks.size:
                return True
            # Late in a long run one fit costs more than a few calls would save.
            count = min(batch * (1 + len(self.margins) // (40 * batch)), self.room)
            if not count:
                return False
            share = 1 / 4 if self.explored < 3 * self.quota else 1 / 8
            if settled:
                share = 3 / 4 if unexplored else 1 / 2
            done = len(self.margins)
            exploring = round((done + count) * share) - round(done * share) if self.survey.misjudged else count
            needed, self.rechecks = self.rechecks[:, :count], self.rechecks[:, count:]
            if self.survey.event and not self.seen_event:
                needed = np.hstack([needed, self.survey.likeliest_hit()[: self.size]])[:, :count]
            refining = max(count - exploring - needed.shape[1], 0)
            u = np.hstack([needed, self.survey.most_useful(refining)[: self.size]])
            exploring = count - u.shape[1]
            self.call(np.hstack([u, self._unexplored(u, exploring)]), exploring)
            self.explored += exploring
            self.update(count)

    def _follow_dip(self) -> None:
        """A value much nearer to failure than its neighbours predict may be the flank of a narrow spike."""
        process, side = self.surrogate.process, self.survey.side
        errors, deviations = process.left_out()
        depths = np.where(-side * errors > DIP * deviations, -errors / (process.values + 1e-300), 0)
        places = np.flatnonzero(~np.isnan(self.margins))
        at_boundary = side * process.values < 0.1 * np.quantile(np.abs(process.values), 0.8)
        depths[at_boundary | np.isin(places, self.followed)] = 0
        if depths.max() > SHALLOWEST_DIP and len(self.followed) < MOST_DIPS:
            self.followed.append(int(places[depths.argmax()]))
            across = np.linalg.qr(self.rng.standard_normal((self.size, 2)))[0]
            self.rechecks = self.u[:, [self.followed[-1]]] + DIP_STEP * np.hstack([across, -across])

    def _unexplored(self, pending: Array, count: int) -> Array:
        """Points furthest from all others, on spheres just beyond the reliability index, axes first."""
        space, size = self.space, self.size
        directions = self.rng.standard_normal((size, 600))
        axes = space.factor[:size, :size].T
        directions = np.hstack([axes, -axes, directions / np.sqrt(squared_norms(directions))])
        points = np.hstack([directions * (self.index + beyond) for beyond in BEYOND])
        if size in FILLING_CALLS and self.explored >= self.quota:
            points = directions * (self.index + BEYOND[0]) * self.rng.random(directions.shape[1]) ** (1 / size)
        x = space.values(space.scores(np.vstack([points, np.zeros((space.size - size, points.shape[1]))])))
        # Another mode hides only where the surrogate predicts none.
        appeal = np.where(self.survey.side * self.surrogate.gaps(x)[0] > 0, 1, 0.3)
        appeal *= np.where(np.arange(points.shape[1]) % directions.shape[1] < 2 * size, 1.25, 1)
        known, rows = np.hstack([self.u, pending]), self.fitter.rows if not space.correlated else slice(None)
        distances = np.min([squared_norms(points[rows] - point[rows, None]) for point in known.T], axis=0)
        chosen = []
        for _ in range(count):
            chosen.append(int((distances * appeal).argmax()))
            distances = np.minimum(distances, squared_norms(points[rows] - points[rows, chosen[-1], None]))
        return floats(points[:, chosen])


class PaperLearner(Learner):
    """Li et al. (2018): one point at a time, of the greatest expected feasibility, and no exploring."""

    def __init__(self, problem: Problem, evaluator: Evaluator, precision: float, rng: np.random.Generator) -> None:
        super().__init__(problem, evaluator, precision, rng)
        self.fitter, self.quota = Fitter(problem, Form("squared_exponential", "values")), 0

    def learn(self, batch: int) -> bool:
        spread = self.margins[np.isfinite(self.margins)].std() + 1e-300  # the unit of the stop, whatever the model's
        while True:
            survey = self.survey
            # Thinned to a plain sample, the pool holds no point of negligible probability to chase.
            likely = survey.weights * PAPER_FAILURES > survey.event * self.rng.random(len(survey.weights))
            feasibility = survey.expected_feasibility() * likely * self.surrogate.warp.unit / spread
            feasibility[survey.wrong_crash > survey.wrong] = 0
            if feasibility.max() < PAPER_STOP and (self.seen_event or not survey.event):
                return True
            if not self.room:
                return False
            self.call(
                survey.u[:, [feasibility.argmax()]] if feasibility.max() >= PAPER_STOP else survey.likeliest_hit()
            )
            self.update(1)
