"""The design points of a sampled system, searched for from its likeliest points."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rsnb.estimators.sample import Points
from rsnb.estimators.target import Target
from rsnb.numerics.arrays import Array, Function, floats, squared_norms
from rsnb.numerics.mixture import Mixture
from rsnb.numerics.nearest import crossing, nearest_point
from rsnb.results.design_values import JOINT
from rsnb.results.findings import Findings

MOST_MODES = 24  # the rarer modes of a larger system get none, to bound the time


def add_design_points(findings: Findings, target: Target, mixture: Mixture, points: Points) -> None:
    """The points of the boundaries that are nearest to the origin of standard normal space."""
    u = target.space.independent(points.scores)
    distances = squared_norms(u)
    fitted = [each.mean for each, share in zip(mixture.components, mixture.shares, strict=True) if share > 0.03]
    starts = sorted((mean for mean in fitted if mean.any()), key=lambda mean: mean @ mean)[:3]

    def likeliest(inside: ArrayLike) -> Array | None:
        places = np.flatnonzero(inside)
        return floats(u[:, places[distances[places].argmin()]]) if len(places) else None

    def of_modes(modes: Sequence[int]) -> Array | None:
        def margins(u: Array) -> Array:
            return floats(side * np.nan_to_num(target.respond(target.values(u)).margins[list(modes)], nan=1e300))

        # Where the origin itself fails, the nearest safe point is wanted.
        side = 1
        if (margins(np.zeros((len(u), 1))) <= 0).all():
            side, modes = -1, modes[:1]
        return _nearest(target, margins, likeliest((side * points.modes[list(modes)] <= 0).all(axis=0)), [])

    nearest = _nearest(target, target, likeliest(target.hits(points.margins)), starts)
    found: dict[str, Array | None] = {}
    if len(target.modes) > 1 and findings.modes and target.remaining() > 200:
        for mode in np.argsort(-findings.modes.pf.value[: len(target.modes)])[:MOST_MODES]:
            found[target.modes[mode]] = of_modes([mode]) if target.remaining() > 200 else None
        joint = [target.modes.index(name) for name in findings.cut_set if name in target.modes]
        found[JOINT] = (
            of_modes(joint) if len(joint) > 1 and target.remaining() > 200 else found.get(findings.cut_set[0])
        )
        if (point := found[JOINT]) is not None and nearest is not None and not target.survival:
            nearest = point if point @ point < nearest @ nearest + 1e-3 else nearest
    findings.design_point = None if nearest is None else target.values(nearest[:, None])[:, 0]
    findings.mode_points = {name: target.values(u[:, None])[:, 0] for name, u in found.items() if u is not None}


def _nearest(target: Target, function: Function, inside: Array | None, starts: Sequence[Array]) -> Array | None:
    """Of the region where every row of the function is at most 0, in which the point `inside` lies."""

    def worst(u: Array) -> Array:
        return floats(np.atleast_2d(function(u)).max(axis=0))

    if inside is None:
        return None
    best = inside
    for start in [best, *starts]:
        iterations = min((target.remaining() - 200) // (len(best) + 12) - 2, 30)
        if iterations < 3:
            break
        point, *_, converged = nearest_point(function, start, iterations=iterations)
        if not converged:  # a kink or a jump: walk out along the best direction known
            ends = np.column_stack([point * 1.02, start])
            ends = ends[:, worst(ends) <= 0]
            point = crossing(worst, ends[:, 0]) if ends.size else best
        if point @ point < best @ best:
            best = point
    return best
