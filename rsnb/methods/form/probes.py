"""A few calls that check the design point: FORM sees one point, and much can lie elsewhere."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls
from scipy.special import ndtr, ndtri

from rsnb import checks
from rsnb.estimators.target import HUGE
from rsnb.methods.form.searches import Searches
from rsnb.numerics.arrays import Array, floats, squared_norms
from rsnb.problem.rule import CutSet
from rsnb.results.diagnostics import Diagnostics

BEYOND = 0.5  # deviations past the index, where another region still holds a fifth of pf
SLACK = 0.3  # deviations by which the planes may miss the boundary at a probe
DIP = 3  # times the fall that the gradients lead one to expect; a smooth map of the inputs gives up to about 2
MOST_FOLLOWED = 4
NOTABLE = 1.3  # a factor on pf, about 0.1 in the index
NOTABLE_INDEX, FURTHEST = 0.1, 5.5  # the error of a mode's own index, and the index up to which that matters
PLAIN_POINTS, MANY_INPUTS = 9, 8  # enough to tell a rare event from a likely one; with fewer inputs the origin does
BOTH_WAYS = 5  # inputs, up to which the curvature is measured on both sides


def probe(searches: Searches, diagnostics: Diagnostics) -> None:
    """Look for other regions, and search from them; then at the far side of the nearest point."""
    points = searches.design_points()
    radius = (float(np.linalg.norm(points[0][1])) if points else 4.0) + BEYOND
    axes = searches.target.space.factor.T
    opposite = [-point / np.linalg.norm(point) for _, point, _ in points[:1] if point.any()]
    u = radius * np.column_stack([axes, -axes, *opposite])
    _follow(searches, u)
    if points:
        _follow(searches, _arcs(searches, u[:, : 2 * searches.size], radius))
    searches.mend()
    if not (points := searches.design_points()):
        return
    modes, point, converged = points[0]
    distance, target = float(np.linalg.norm(point)), searches.target
    inward = np.linalg.lstsq(_normals(searches, modes), np.ones(len(modes)))[0]
    # Four fifths of the probability behind a plane lie within this depth. Near the origin, its front is checked too.
    depths = floats([min(1, 2 / (distance + 1e-9)), *[-1] * (distance < BEYOND)])
    sides = point[:, None] + np.outer(inward / (np.linalg.norm(inward) + 1e-300), depths)
    if converged and (_in_event(searches, sides) != target.hits(target.rule.margin(searches.linear(sides)))).any():
        diagnostics.flag("far_side_safe")
    # Curvature in many dimensions can put the origin on one side and nearly all the probability on the other.
    if target.space.size > MANY_INPUTS and distance > 1.5:
        plain = searches.rng.standard_normal((searches.size, PLAIN_POINTS))
        if _in_event(searches, plain).mean() > 0.5:
            diagnostics.flag("origin_misleads")


def _normals(searches: Searches, modes: CutSet) -> Array:
    """Into the event."""
    if len(modes) > 1:
        return searches.joint[modes].normals
    return floats(searches.sides[modes[0]] * searches.planes[modes[0]][0].normal[None])


def _in_event(searches: Searches, u: Array) -> Array:
    return searches.target.hits(searches.target.rule.margin(searches.margins(u)))


def _follow(searches: Searches, u: Array) -> None:
    """Search from those of the points that are in the event, though the planes put them well outside it."""
    target, followed = searches.target, 0
    if not u.size:
        return
    margins = searches.margins(u)
    usable = (np.abs(margins[0]) < HUGE) | (target.on_error != "raise")
    for place in np.flatnonzero(target.hits(target.rule.margin(margins)) & usable):
        linear = searches.linear(u[:, [place]])
        if target.facing(target.rule.margin(linear))[0] > SLACK and followed < MOST_FOLLOWED:
            followed += 1
            mode = int((np.abs(linear[:, 0]) * ((linear[:, 0] <= 0) != (margins[:, place] <= 0))).argmax())
            converged = searches.search(mode, u[:, place])
            if target.facing(target.rule.margin(searches.linear(u[:, [place]])))[0] > SLACK:
                # Unless a jump lies between, the point may merely be behind a boundary that curves toward it.
                searches.stand_in(mode, u[:, place], np.linalg.norm(u[:, place]) - BEYOND / 2 if converged else np.inf)


def _arcs(searches: Searches, u: Array, radius: float) -> Array:
    """A margin that falls far more along an axis than its gradients say has a second regime there, such as a load
    that is usually absent. It gets a search; past a jump, its failures lie between the axis and the design point."""
    origin, arcs = np.zeros((searches.size, 1)), [u[:, :0]]
    falls = searches.sides[:, None] * (searches.centre[:, None] - searches.margins(u))
    slopes = (
        searches.margins(origin + searches.step * np.eye(searches.size)) - searches.centre[:, None]
    ) / searches.step
    for mode, planes in enumerate(searches.planes):
        if planes and planes[0].point.any() and abs(searches.centre[mode]) < HUGE:
            height, plane = abs(searches.centre[mode]), planes[0]
            expected = np.maximum(-searches.sides[mode] * slopes[mode] @ u, height * (plane.normal @ u) / plane.offset)
            excess = np.where(falls[mode] < HUGE / 2, falls[mode], 0) - DIP * np.maximum(expected, 0) - 0.05 * height
            for place in np.argsort(-excess)[: min(np.count_nonzero(excess > 0), 2)]:
                searches.search(mode, u[:, place])
                ahead = plane.point * radius / np.linalg.norm(plane.point)
                arcs.append(np.column_stack([u[:, place], ahead]) @ floats([[2, 1, 0.5], [1, 1, 1]]))
    points = np.hstack(arcs)
    return floats(points * radius / np.sqrt(squared_norms(points) + 1e-300))


def note_curvature(searches: Searches, pf: float, diagnostics: Diagnostics) -> None:
    """Roughly by how much the boundaries' mean curvatures multiply the probability (after Breitung 1984)."""
    points = searches.design_points()
    chances = floats([ndtr(-np.linalg.norm(point)) for _, point, _ in points])
    factors = [
        _factor(searches, modes, point) if converged and chance > 0.05 * chances[0] else 1.0
        for (modes, point, converged), chance in zip(points, chances, strict=True)
    ]
    factor = float(np.average(factors, weights=chances + 1e-300))
    if not 1 / NOTABLE < factor < NOTABLE:
        side, event = (1, 1 - pf) if searches.target.survival else (-1, pf)
        size = f"about {factor:.2g}" if 0.2 < factor < 5 else "over 5" if factor > 1 else "under 0.2"
        diagnostics.flag("curved", factor=size, beta=float(side * ndtri(min(event * factor, 0.5))))
    elif curved := [name for mode, name in enumerate(searches.target.modes) if _is_off(searches, mode)]:
        diagnostics.flag("curved_modes", names=checks.some(curved), error=NOTABLE_INDEX)


def _is_off(searches: Searches, mode: int) -> bool:
    """Whether the own index of one mode of several is. It may have a target though it does not govern."""
    plane = next(iter(searches.planes[mode]), None)
    if not (len(searches.planes) > 1 and plane and plane.converged and 0 < plane.offset < FURTHEST):
        return False
    chance = min(ndtr(-plane.offset) * _factor(searches, (mode,), plane.point), 1)
    return bool(abs(ndtri(chance) + plane.offset) > NOTABLE_INDEX)


def _factor(searches: Searches, modes: CutSet, point: Array) -> float:
    """At a joint point, each boundary bends the region as far as it holds the point out from the origin."""
    if len(modes) > 1:
        normals, steepness = searches.joint[modes].normals, searches.joint[modes].steepness
    else:
        plane, side = next(each for each in searches.planes[modes[0]] if each.point is point), searches.sides[modes[0]]
        normals, steepness = side * plane.normal[None], floats([side * plane.steepness])
    multipliers = nnls(normals.T, point)[0]
    across = null_space(normals[multipliers > 1e-3], rcond=1e-3) if multipliers.max() > 1e-3 else normals.T[:, :0]
    if not (count := across.shape[1]):
        return 1.0
    # Among many directions, the errors of looking only one way along each cancel.
    ways = across * np.resize([1, -1], count) if searches.size > BOTH_WAYS else np.hstack([across, -across])
    values = searches.margins(point[:, None] + ways)[list(modes)]
    if (np.abs(values) >= HUGE).any():
        return 1.0
    bends = 2 * ((multipliers / (steepness + 1e-300)) @ values).reshape(-1, count).mean(axis=0)
    return float(np.exp(np.clip(-np.log(np.maximum(1 + bends, 0.1)).sum() / 2, -30, 30)))
