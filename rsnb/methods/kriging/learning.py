"""Choosing the calls: an initial design, then batches that refine the boundary, confirm it and explore beyond it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.base import Request
from rsnb.methods.kriging.exploring import (
    NOTABLE_REGION,
    OVERSHOOT,
    Explorer,
    Frame,
    reach_for,
    unconfirmed,
    unexplained,
)
from rsnb.methods.kriging.fitting import ROUGH, Fitter, roughness, smooth_limit
from rsnb.methods.kriging.runs import Runs
from rsnb.methods.kriging.surrogate import Surrogate
from rsnb.methods.kriging.survey import Survey
from rsnb.methods.sampling.method import target_of
from rsnb.numerics.arrays import Array, floats, squared_norms
from rsnb.numerics.gaussian_process import GaussianProcess
from rsnb.results.reweighting import NEGLIGIBLE

MOST_POINTS = 1000  # the fit's time grows with their cube
INITIAL_RADIUS, DESIGNS_TRIED = 3.5, 200
FIRST_TRIES = 3  # first designs' worth of calls, after which a model that has hardly given a number is given up
# Learning stops once the interval of pf is this part of the precision, since the indices need more than pf does, and
# the probability expected on the wrong side, whose errors mostly cancel, is at most this multiple of it.
STRICTNESS, MISJUDGED = 0.55, 1.2
ROUGH_STRICTNESS = 0.6  # of that, for a model that is not smooth, whose surrogate is less sure than it thinks
HELD_BACK = (8, 4)  # of earlier runs, in turn, to test the surrogate as fresh calls would
# A dip is so many predicted deviations deep, and so large a part of what is left of the margin.
DIP, SHALLOWEST_DIP, DIP_STEP, MOST_DIPS = 3.0, 0.02, 0.4, 6
NEAR_CONSTANTS, FAR_CONSTANTS = 0.6, 5.0  # deviations, within which a run at other constants confirms, and explores


class Learner:
    """Holds the runs so far, and the surrogate and survey that follow from them. Points are in its frame."""

    runs: Runs
    surrogate: Surrogate
    survey: Survey
    rough: bool

    def __init__(self, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> None:
        evaluator.remember()
        self.evaluator, self.request, self.rng, self.target = evaluator, request, rng, target_of(evaluator)
        self.frame = Frame(self.target.space, evaluator.runner.takes)
        self.fitters = [Fitter() for _ in evaluator.outputs]
        self.history: list[tuple[int, float, float, float]] = []
        self.earlier: list[Surrogate] = []  # since it became good, or else the last
        self.good_steps = 0
        self.rechecks = np.empty((self.frame.size, 0))  # points that must be called next
        self.dips: list[int] = []
        self.runs = Runs(evaluator)

    @property
    def room(self) -> int:
        return min(self.evaluator.remaining, MOST_POINTS - len(self.runs))

    def initial(self, count: int) -> Array:
        """What the runs lack of the centre and a Latin hypercube wide enough to show the model's curvature."""
        size, count = self.frame.size, min(count, MOST_POINTS)
        lacking = max(count - len(self.runs), 3 - int(self.runs.defined.sum()), 0 if self.runs.bracketed else 2)
        if lacking <= 0:
            return np.empty((size, 0))
        engine = qmc.LatinHypercube(size, rng=self.rng)
        designs = (engine.random(max(lacking - 1, 2)) for _ in range(DESIGNS_TRIED if count <= 64 else 1))
        points = (2 * min(designs, key=qmc.discrepancy).T - 1) * INITIAL_RADIUS * min(math.sqrt(3 / size), 0.9)
        fresh = np.abs(self.places(FAR_CONSTANTS)).max(axis=0).min(initial=1) > 0.1 or not self.runs.bracketed
        return np.column_stack([np.zeros((size, int(fresh))), points])[:, :lacking]

    def start(self, count: int) -> None:
        earlier = len(self.runs)
        if self.room + earlier < 3:
            raise OutOfBudget
        self.call(self.initial(count)[:, : self.room])  # as a larger budget would begin
        for _ in range(count):
            hopeless = len(self.runs) >= earlier + FIRST_TRIES * count
            if self.room and not hopeless and (self.runs.defined.sum() < 3 or not self.runs.bracketed):
                spread = 1 if self.runs.blank else 3  # with no run failed, discrete inputs have given the same points
                self.call(spread * self.rng.standard_normal((self.frame.size, min(self.room, 4))))
        if self.runs.defined.sum() < (3 if self.runs.blank or not self.room else 2) or not self.runs.bracketed:
            undefined = self.evaluator.undefined
            raise undefined.error("Too few calls gave a number for any analysis.") if undefined else OutOfBudget
        for held in (Runs(self.evaluator, last) for last in HELD_BACK if earlier > last):
            if held.defined.sum() >= count and held.bracketed:
                self.update(held)
        self.update(self.runs)

    def call(self, v: Array) -> None:
        """A point may lie so far out that an undefined model there does not matter, if it is defined further in."""
        evaluator, radii = self.evaluator, np.sqrt(squared_norms(v))
        least = min([self.survey.pf, *self.survey.chances[self.survey.judged[1:]]]) if self.history else 0
        harmless = -ndtri(NEGLIGIBLE * max(least, 1e-15)) if self.history else math.inf
        far = radii > harmless * (1 + 1e-9)
        missing = np.isnan(evaluator.respond(self.frame.values(v), int(far.sum())).margins[0]) if v.size else far
        if evaluator.on_error == "raise" and evaluator.undefined and missing.any():
            if not far[missing].all():
                raise evaluator.undefined.error()
            self.rechecks = np.hstack([self.rechecks, v[:, missing] * harmless / radii[missing]])
        self.runs = Runs(evaluator)

    def update(self, runs: Runs) -> None:
        self.surrogate = runs.surrogate(self.fitters)
        self.survey = survey = Survey(self.surrogate, self.target, self.request.targets, self.rng)
        vars(self).pop("needs", None)
        self.rough = self._is_rough(runs)
        half = float(survey.half_widths[0]) * survey.event
        interval = (max(survey.pf - half, 0), min(survey.pf + half, 1))
        self.history.append((len(runs), survey.pf, *interval))
        self.evaluator.progress.update(pf=survey.pf, pf_interval=interval)
        precision = self.request.precision * (ROUGH_STRICTNESS if self.rough else 1)
        good = survey.half_widths.max() <= STRICTNESS * precision and survey.misjudged <= MISJUDGED * precision
        self.earlier = [*self.earlier[-2 if self.rough else -1 :], self.surrogate]
        self.good_steps = self.good_steps + 1 if good else 0

    @property
    def steady(self) -> bool:
        """Whether the last few surrogates agree on pf. They share one pool."""
        survey, chances = self.survey, []
        for each in self.earlier:
            target = replace(self.target, model=each, rule=each.rule)
            chances.append(survey.weights @ (target.margins(survey.x) <= 0))
        return len(chances) > 1 and bool(np.ptp(chances) <= self.request.precision * survey.scales[0])

    def _is_rough(self, runs: Runs) -> bool:
        """Whether the model has shown a kink, a jump, noise or a place where it gives no number. Runs of other
        problems that lie beyond all that this one would explore say nothing of that."""
        scores = self.frame.factor @ self.frame.place(runs.x)
        near = (runs.within(FAR_CONSTANTS / 2) & (np.abs(scores) < 1.1 * OVERSHOOT * self.reach).all(axis=0))[
            runs.defined
        ]
        if self.evaluator.on_error == "raise" and not runs.defined.all():
            return True
        processes = [each.process for each in self.surrogate.emulators if isinstance(each.process, GaussianProcess)]
        limits = [
            smooth_limit(self.frame.size) if each.kernel == "squared_exponential" else ROUGH for each in processes
        ]
        return near.sum() > 2 and any(
            roughness(each, near) > limit for each, limit in zip(processes, limits, strict=True)
        )

    @property
    def stalled(self) -> bool:
        """Whether the second half of a long run has failed to halve the doubt."""
        calls, _, lower, upper = floats(self.history).T
        if calls[-1] < max(100, 4 * calls[0]):
            return False
        early, late = (np.median((upper - lower)[calls <= calls[-1] * part][-5:]) for part in (0.5, 1))
        return bool(late > early / 2)

    def places(self, constants: float) -> Array:
        return self.frame.place(self.runs.x[:, self.runs.within(constants)])

    @property
    def reach(self) -> float:
        return reach_for(float(self.survey.chances[self.survey.judged].min()))

    @cached_property
    def needs(self) -> tuple[Array, Array]:
        """The points still wanted to confirm the predicted event, and to explore."""
        target = self.survey.target

        def safe(v: Array) -> Array:
            return ~target.hits(target.margins(self.frame.values(v))) if v.size else np.zeros(0, dtype=bool)

        places, regions = self.places(FAR_CONSTANTS), self.survey.regions()
        explorer = Explorer(self.frame, places, self.reach, safe)
        exploring = [explorer.far(64)]
        if self.rough:
            centres = [self.frame.of(centre[:, None]) for centre, share in regions if share > NOTABLE_REGION]
            hits = ~safe(places) & self.runs.defined[self.runs.within(FAR_CONSTANTS)]
            allowed = STRICTNESS * self.request.precision * self.survey.scales[0]
            exploring.append(unexplained(places, hits, np.hstack([places[:, :0], *centres]), safe, allowed, self.rng))
            exploring.append(explorer.filling(64))
        confirming = unconfirmed(self.frame, self.places(NEAR_CONSTANTS), regions, self.rng)
        return self.new(confirming), self.new(np.hstack(exploring))

    def new(self, v: Array) -> Array:
        """Those that would not repeat a run, as they can where the inputs are discrete."""
        if not v.size:
            return v
        points, known = self.surrogate.system.points(self.frame.values(v), self.runs.takes), self.runs.points
        return v[:, [not (known == point[:, None]).all(axis=0).any() for point in points.T]]

    @property
    def settled(self) -> bool:
        return self.good_steps >= (3 if self.rough else 1) and self.steady

    @property
    def finished(self) -> bool:
        if not self.settled or any(points.size for points in self.needs):
            return False
        if not self.rechecks.size and self.evaluator.runner.function:
            self._follow_dip()
        return not self.rechecks.size

    def propose(self, count: int) -> Array:
        confirming, exploring = self.needs
        needed = np.hstack([self.rechecks, confirming[:, : count if self.good_steps else max(count // 4, 1)]])[
            :, :count
        ]
        self.rechecks, done = self.rechecks[:, count:], len(self.runs)
        # Only calls at the boundary can show that a surrogate of a rough model is too sure of it.
        share = (3 / 4 if self.rough else 1) if self.good_steps or not self.survey.misjudged else 1 / 4
        exploring = exploring[:, : min(round((done + count) * share) - round(done * share), count - needed.shape[1])]
        refining = self.new(self.frame.of(self.survey.most_useful(count - needed.shape[1] - exploring.shape[1])))
        return np.hstack([needed, refining, exploring])

    def test(self) -> bool:
        """Run the model anew at the heart of each part of the predicted event. False if no call is left for that."""
        centres = [centre[:, None] for centre, share in self.survey.regions() if share > NOTABLE_REGION]
        points = self.new(self.frame.of(np.hstack([self.survey.u[:, :0], *centres])))
        if points.size and self.room:
            self.call(points[:, : self.room])
            self.update(self.runs)
            return True
        return not points.size or bool(self.evaluator.runner.runs)

    def learn(self, batch: int, only_refining: int | None = None) -> bool:
        """True if it stopped by itself. Given a number, it makes at most so many calls, and stops once it is good."""
        last = math.inf if only_refining is None else len(self.runs) + only_refining
        while not self.finished:
            if not self.room or len(self.runs) >= last or (only_refining and self.good_steps):
                return False
            # Late in a long run one fit costs more than a few calls would save.
            points, before = self.propose(batch * (1 + len(self.runs) // (40 * batch))), len(self.runs)
            self.call(points[:, : self.room])
            if len(self.runs) == before:  # every point worth a call has had one
                self.earlier.append(self.surrogate)
                return True
            self.update(self.runs)
        return True

    def _follow_dip(self) -> None:
        """A run much nearer to failure than its neighbours predict may lie on the flank of a narrow spike."""
        runs, target, count = self.runs, self.survey.target, len(self.fitters)
        x, emulators = runs.x[:, runs.defined], self.surrogate.emulators[:count]
        processes = [each.process for each in emulators if isinstance(each.process, GaussianProcess)]
        values, (errors, deviations) = (
            floats([p.values for p in processes]),
            np.stack([p.left_out() for p in processes], 1),
        )
        crash = -np.ones((len(self.surrogate.emulators) - count, x.shape[1]))
        actual, expected = (
            target.facing(
                target.combined(target.respond(x, self.surrogate.response(x, np.vstack([each, crash]))).margins)
            )
            for each in (values, values - errors * (np.abs(errors) > DIP * deviations))
        )
        places = self.frame.place(x)
        aside = (actual > 0.1 * np.quantile(np.abs(actual), 0.8)) & (squared_norms(places) < (self.reach + 1) ** 2)
        aside[self.dips] = False
        depths = np.where(aside, expected / np.where(aside, actual, 1) - 1, 0)
        if depths.max() > SHALLOWEST_DIP and len(self.dips) < MOST_DIPS:
            self.dips.append(int(depths.argmax()))
            across = np.linalg.qr(self.rng.standard_normal((self.frame.size, 2)))[0]
            self.rechecks = self.new(places[:, self.dips[-1:]] + DIP_STEP * np.hstack([across, -across]))
