"""`main` and `eta` of a group of inputs, from the probability of the event given the whole group.

That probability is estimated twice, independently, at some values of the group, by importance sampling of the
other inputs from the fitted mixture given those values.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from rsnb.estimators.estimate import Estimate
from rsnb.estimators.target import Target
from rsnb.numerics.arrays import Array, floats, log_sum_exp, systematic_choice
from rsnb.numerics.mixture import DenseMixture, Mixture
from rsnb.numerics.sobol import BITS, REPLICATES, ReplicatedSobol, power_of_two

GROUP_CALLS = 2**17
POOL = 4096  # candidate values of the group a replicate; they cost no call
OWN_SHARE = 0.1  # the share of the other inputs' draws that follow their own distribution, which bounds the weights
MOST_COMPONENTS = 12


def group_effects(
    target: Target, mixture: Mixture, rows: Array, event: Estimate, calls: int, rng: np.random.Generator
) -> dict[str, Estimate]:
    p = float(event.value)
    inner = min(32, power_of_two(np.sqrt(calls / REPLICATES) / 2))
    outer = calls // (2 * inner * REPLICATES)
    proposal, fitted = (
        _dense(target, mixture, rows, {1: 0.45, 2: 0.25}),
        _dense(target, mixture, rows, {0: 1e6}),
    )
    pool = ReplicatedSobol(len(rows) + 1, rng).draw(POOL).reshape(-1, REPLICATES, POOL)
    squares, crossed, plain = np.zeros((3, REPLICATES))
    for replicate in range(REPLICATES):
        known, weights = _values(proposal, fitted, pool[:, replicate], p, outer, rng)
        first, second = (_conditional(target, proposal, known, inner, rng) - p for _ in range(2))
        squares[replicate] = weights @ (first * second)
        crossed[replicate] = weights @ (first * (second > 0) + second * (first > 0)) / 2
        plain[replicate] = weights @ (np.maximum(first, 0) + np.maximum(second, 0)) / 2
    main = Estimate.from_replicates(squares / (p * (1 - p)))
    # Noise lowers the one estimate of eta and raises the other; if it is normal, by the same factor.
    low, high = Estimate.from_replicates(crossed), Estimate.from_replicates(plain)
    eta = np.sqrt(max(low.value, 0) * high.value)
    return {
        "main": main.with_error(main.value * event.half_width / p),
        "eta": Estimate(eta, eta - low.value + low.below, high.value + high.above - eta),
    }


def _dense(target: Target, mixture: Mixture, rows: Array, tiers: dict[int, float]) -> DenseMixture:
    """Some tiers of the heaviest components in the space of the scores, and the inputs' own distribution last."""
    factor, heaviest = target.space.factor, np.argsort(-mixture.shares)[:MOST_COMPONENTS]
    parts = [
        (mixture.shares[k] * share, mixture.components[k].mean, mixture.components[k].covariance(tier))
        for k in heaviest
        for tier, share in tiers.items()
    ]
    parts.append((0.3, np.zeros(len(factor)), np.eye(len(factor))))
    shares, means, covariances = map(np.array, zip(*parts, strict=True))
    return DenseMixture(shares, means @ factor.T, factor @ covariances @ factor.T, rows)


def _values(
    proposal: DenseMixture, fitted: DenseMixture, cube: Array, p: float, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Values of the group with weights, picked where the fitted components expect them to count most."""
    known = proposal.marginal(cube)
    terms = proposal.log_terms(known)
    own = terms[-1] - np.log(proposal.shares[-1])
    weights = np.exp(own - log_sum_exp(terms)) / len(own)
    ratio = fitted.log_density(known) - own
    guess = np.exp(np.minimum(ratio, -np.log(p)))
    needs = (weights * guess**2, weights * guess, weights, np.ones(len(own)))
    chance = floats(sum(share * need / need.sum() for share, need in zip((4, 3, 2, 1), needs, strict=True))) / 10
    order = np.argsort(ratio)
    picked = order[systematic_choice(chance[order], count, rng)]
    return known[:, picked], weights[picked] / (chance[picked] * count)


def _conditional(target: Target, proposal: DenseMixture, known: Array, count: int, rng: np.random.Generator) -> Array:
    size = len(proposal.others) + 1
    net = (qmc.Sobol(size, bits=BITS, rng=rng).random(count).T * 2**BITS).astype(np.uint32)
    shifts = rng.integers(2**BITS, size=(size, known.shape[1], 1), dtype=np.uint32)
    cube = ((net[:, None, :] ^ shifts).reshape(size, -1) + 0.5) / 2**BITS
    marginal = np.repeat(proposal.log_terms(known), count, axis=1)
    chances = np.full_like(marginal, OWN_SHARE)
    chances[:-1] = np.exp(marginal[:-1] - log_sum_exp(marginal[:-1])) * (1 - OWN_SHARE)
    part = (np.cumsum(chances, axis=0)[:-1] < cube[0]).sum(axis=0)
    points = proposal.completed(np.repeat(known, count, axis=1), part, ndtri(cube[1:]))
    given = proposal.log_terms(points) - marginal
    weights = np.exp(given[-1] - log_sum_exp(given + np.log(chances + 1e-300)))
    scores = points[np.argsort(np.concatenate([proposal.given, proposal.others]))]
    hits = target.hits(target.margins(target.space.values(scores)))
    return floats((weights * hits).reshape(-1, count).mean(axis=1))
