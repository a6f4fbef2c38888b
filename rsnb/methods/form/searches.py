"""The design points of a system's modes, and the tangent planes that stand in for them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rsnb.estimators.target import HUGE
from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.sampling.method import target_of
from rsnb.numerics.arrays import Array, floats, squared_norms
from rsnb.numerics.nearest import FINE_STEP, Nearest, crossing, nearest_point
from rsnb.problem.rule import CutSet

COARSE_STEP = 2e-2  # deviations; a solver prints few digits, so its differences must be long
TOLERANCE = 0.03  # deviations along the surface; the index errs by about its square
RESTARTS = 3  # at random, of a search that has not converged
SAME_POINT = 0.3  # deviations
REMOTE = 8.5  # a mode whose plane lies further out needs no converged search
MOST_CUT_SETS = 8
NEGLIGIBLE = 1e-3  # of the likeliest cut set's probability


class Plane(NamedTuple):
    """The margin, in deviations, is offset - normal · u."""

    point: Array
    normal: Array
    offset: float
    converged: bool
    steepness: float = 1.0  # the margin's own unit a deviation


class Searches:
    """Each call gives every mode's margin, and no point is computed twice."""

    def __init__(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        evaluator.remember()
        target, self.evaluator, self.rng = target_of(evaluator), evaluator, rng
        self.size, self.step = target.space.size, COARSE_STEP if evaluator.problem.expensive else FINE_STEP
        x = target.values(np.zeros((self.size, 1)))
        centre = target.respond(x, evaluator.respond(x, tolerated=0)).margins
        self.target = replace(target, survival=bool(target.combined(centre)[0] <= 0))
        self.seen, self.seen_margins = np.empty((self.size, 0)), np.empty((len(centre), 0))
        self.centre = self.margins(np.zeros((self.size, 1)))[:, 0]
        self.sides = np.where(self.centre > 0, 1, -1)
        self.planes: list[list[Plane]] = [[] for _ in centre]  # of each mode, the nearest first
        self.joint: dict[CutSet, Nearest] = {}
        self.unsettled: list[int] = []  # the modes that vary, but gave no plane

    def margins(self, u: Array) -> Array:
        """A point with no result has failed in every mode, unless such points count as safe."""
        margins = self.target.respond(self.target.values(u)).margins
        undefined = np.isnan(margins[0])
        margins[:, undefined] = HUGE if self.target.on_error == "safe" else -HUGE
        known = ~undefined | (self.target.on_error != "raise")
        self.seen = np.hstack([self.seen, u[:, known]])
        self.seen_margins = np.hstack([self.seen_margins, margins[:, known]])
        return margins

    def run(self) -> None:
        for mode in range(len(self.planes)):
            starts = [np.zeros(self.size), *3 * _directions(self.size, RESTARTS, self.rng).T]
            if not any(self.search(mode, start) for start in starts):
                self.stand_in(mode)
        chances, likeliest = ndtr(-self.betas), 0.0
        for modes in [] if self.target.survival else self.target.rule.cut_sets(chances, MOST_CUT_SETS + len(chances)):
            rarest = min(modes, key=chances.__getitem__)
            if len(modes) == 1:
                likeliest = max(likeliest, chances[rarest])
            elif chances[rarest] > NEGLIGIBLE * likeliest and len(self.joint) < MOST_CUT_SETS and self.planes[rarest]:
                start = self.planes[rarest][0].point
                self.joint[modes] = found = self._nearest(modes, 1, start)
                likeliest = max(likeliest, NEGLIGIBLE * ndtr(-np.linalg.norm(found.point)))

    def _nearest(self, modes: Sequence[int], side: int, start: Array) -> Nearest:
        return nearest_point(lambda u: side * self.margins(u)[list(modes)], start, self.step, TOLERANCE + self.step)

    def search(self, mode: int, start: Array) -> bool:
        """Whether it converged, to a new design point or a known one."""
        side = int(self.sides[mode])
        point, normals, offsets, steepness, converged = self._nearest([mode], side, start)
        remote = offsets[0] > REMOTE and np.abs(point).max() > REMOTE / 2 and self._nearest_seen(mode) is None
        if converged or remote:
            point = point if converged else normals[0] * offsets[0]
            self._keep(mode, Plane(point, side * normals[0], side * offsets[0], True, steepness[0]))
        return converged or remote

    def _keep(self, mode: int, plane: Plane) -> None:
        if all(np.linalg.norm(plane.point - other.point) > SAME_POINT for other in self.planes[mode]):
            self.planes[mode] = sorted([*self.planes[mode], plane], key=lambda each: round(abs(each.offset), 3))

    def _nearest_seen(self, mode: int) -> Array | None:
        beyond = self.seen[:, (self.seen_margins[mode] > 0) != (self.sides[mode] > 0)]
        return beyond[:, squared_norms(beyond).argmin()] if beyond.size else None

    def stand_in(self, mode: int, beyond: Array | None = None, within: float = math.inf) -> None:
        """Where no search converges: a plane through the boundary, on the way to a point that lies beyond it."""
        side, beyond = self.sides[mode], self._nearest_seen(mode) if beyond is None else beyond
        if beyond is not None:
            point = crossing(lambda u: side * self.margins(u)[mode], beyond, marks=1, rounds=6)
            distance = float(np.linalg.norm(point))
            plane = Plane(point, side * point / (distance + 1e-300), side * distance, False)
            self.planes[mode] = sorted(
                [*self.planes[mode], *[plane] * bool(distance < within)], key=lambda p: abs(p.offset)
            )
        elif np.ptp(self.seen_margins[mode]):
            self.unsettled.append(mode)

    def mend(self) -> None:
        """A point beyond a boundary that is plainly nearer than every design point disproves them."""
        for mode, planes in enumerate(self.planes):
            seen = self._nearest_seen(mode)
            if seen is not None and np.linalg.norm(seen) < (abs(planes[0].offset) if planes else math.inf) - 0.05:
                self.stand_in(mode)

    @property
    def betas(self) -> Array:
        return floats(
            [
                planes[0].offset if planes else side * np.inf
                for planes, side in zip(self.planes, self.sides, strict=True)
            ]
        )

    def linear(self, u: Array) -> Array:
        """The modes' margins by their planes. One in a cut set has that of the likeliest joint design point."""
        margins = np.empty((len(self.planes), u.shape[1]))
        for mode, (planes, side) in enumerate(zip(self.planes, self.sides, strict=True)):
            rows = [side * (plane.offset - plane.normal @ u) for plane in planes]
            margins[mode] = side * (np.min(rows, axis=0) if rows else 1e3)
        for modes, found in sorted(self.joint.items(), key=lambda item: -item[1].point @ item[1].point):
            if found.converged and found.point.any():
                margins[list(modes)] = found.offsets[:, None] - found.normals @ u
        return margins

    def design_points(self) -> list[tuple[CutSet, Array, bool]]:
        """The modes, the point and whether it converged, for each on the boundary of the system; the nearest first."""
        own = [((mode,), plane.point, plane.converged) for mode, planes in enumerate(self.planes) for plane in planes]
        joint = [(modes, found.point, found.converged) for modes, found in self.joint.items()]
        rule, facing = self.target.rule, self.target.facing
        kept = [each for each in own if facing(rule.margin(self.linear(each[1][:, None])))[0] < 0.1] + joint
        return sorted(kept or own, key=lambda each: round(float(each[1] @ each[1]), 3))


def _directions(size: int, count: int, rng: np.random.Generator) -> Array:
    directions = rng.standard_normal((size, count))
    return floats(directions / np.sqrt(squared_norms(directions)))
