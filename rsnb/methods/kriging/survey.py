"""What the surrogate believes and doubts, on a weighted pool of points, and where a call would help most."""

from functools import partial

import numpy as np
from scipy.special import ndtr, stdtr
from scipy.stats import norm

from rsnb.methods.kriging.surrogate import Surrogate
from rsnb.methods.sampling.adaptation import fit_components
from rsnb.numerics import search
from rsnb.numerics.arrays import Array, floats, squared_norms, systematic_choice
from rsnb.numerics.mixture import Component, Mixture
from rsnb.numerics.sobol import REPLICATES, ReplicatedSobol
from rsnb.problem.problem import formulation

SEARCH_POINTS, POOL_EACH, CANDIDATES = 512, 512, 256
OPTIMISM = 2.5  # deviations of the surrogate, within which the pool looks for failure that is not predicted
EDGES = np.linspace(-8, 8, 33)  # of the cells of a rough conditional curve, in normal scores
TAIL_FREEDOM = 8  # errors of a fitted process have heavier tails than the normal distribution


class Survey:
    def __init__(self, surrogate: Surrogate, on_error: str, rng: np.random.Generator) -> None:
        self.surrogate, self.space, self.on_error, self.rng = (
            surrogate,
            formulation(surrogate.problem).space,
            on_error,
            rng,
        )
        size, plain = self.space.size, rng.standard_normal((self.space.size, SEARCH_POINTS))
        self.side = 1.0
        if np.mean(self._facing(0, plain) <= 0) > 0.5:
            self.side = -1.0  # survival is the rarer event
        # A wide component keeps an eye on all directions; in many dimensions it can be only slightly wide.
        components, shares = [Component.at(np.zeros(size), 1 + 5 / size)], [0.5]
        believed, hoped = partial(self._facing, 0), partial(self._facing, OPTIMISM)
        searches = [search.descend(function, plain, function(plain), 20, rng) for function in (believed, hoped)]
        for found in (result.points for result in [*searches, search.narrow(believed, size, SEARCH_POINTS, 40, rng)]):
            if found.size:
                fitted, parts = fit_components(found, np.ones(found.shape[1]), rng, worth=0.25)
                components, shares = components + fitted, [*shares, *parts]
        mixture = Mixture(components, np.array(shares), self.space.factor if self.space.correlated else None)
        self.u = mixture.place(ReplicatedSobol(size + 1, rng).draw(POOL_EACH))
        self.weights = mixture.weights(self.u) / (POOL_EACH * REPLICATES)
        self.x = self.space.values(self.space.scores(self.u))
        self.gaps, self.deviations = surrogate.gaps(self.x)
        self.wrong = self.weights * stdtr(TAIL_FREEDOM, -np.abs(self.gaps) / self.deviations)
        self.wrong[self.gaps == 0] = 0  # only a model that has been 0 at every call gives that
        self.wrong_crash = np.zeros(len(self.weights))
        fails = self.gaps <= 0
        if surrogate.crashes:
            mean, deviation = surrogate.crashes.predict(surrogate.features(self.x))
            self.wrong_crash = self.weights * ndtr(-np.abs(mean) / deviation) * (fails != (on_error == "failure"))
            self.wrong *= mean <= 0
            fails = np.where(mean > 0, on_error == "failure", fails)
        self.hits = fails == (self.side > 0)
        self.event = float(self.weights @ self.hits)
        self.pf = self.event if self.side > 0 else 1 - self.event
        self.misjudged = float(self.wrong.sum() + self.wrong_crash.sum())  # expected probability on the wrong side

    def _facing(self, optimism: float, u: Array) -> Array:
        x = self.space.values(self.space.scores(u))
        gaps, deviations = self.surrogate.gaps(x)
        values = self.side * gaps - optimism * deviations
        if self.surrogate.crashes and (self.on_error == "failure") == (self.side > 0):
            values = np.minimum(values, -self.surrogate.crashes.mean(self.surrogate.features(x)))
        return floats(values)

    def doubtful(self, count: int, wrong: Array) -> tuple[Array, Array]:
        """Pool positions where the surrogate may be wrong, and the share of that doubt for which each stands."""
        # Only a broad band around the boundary gives enough distinct points once the surrogate is good.
        chance = wrong / (wrong.sum() + 1e-300) + 1e-3 * self.weights * self.hits / (self.event + 1e-300) + 1e-12
        places, repeats = np.unique(systematic_choice(chance, count, self.rng), return_counts=True)
        return places, repeats / count

    def _leverage(self) -> Array:
        """How much more a misjudged point harms the main effects than pf, each relative to its size.

        It moves a main effect by twice the conditional probability there, which can be large where little of pf lies.
        """
        shares, bases = self.weights * self.hits / (self.event + 1e-300), np.diff(ndtr(-np.abs(EDGES)))
        cells = np.digitize(self.space.scores(self.u), EDGES[1:-1])
        curves = np.array([(np.bincount(row, shares, len(bases)) / np.abs(bases))[row] for row in cells])
        return floats(2 * curves.max(axis=0) / ((curves @ shares).max() + 1e-300))

    def most_useful(self, count: int) -> Array:
        """Points in u, chosen one by one for the doubt that they remove where it matters."""
        chosen: list[int] = []
        crashes = self.surrogate.crashes
        for_crashes = int(count * self.wrong_crash.sum() / (self.misjudged + 1e-300) + self.rng.random())
        weighed = self.wrong * (1 + self._leverage())
        shares = ((crashes, self.wrong_crash, for_crashes), (self.surrogate.process, weighed, count - for_crashes))
        for process, wrong, number in shares:
            if process is None or not number:
                continue
            places, mass = self.doubtful(CANDIDATES, wrong)
            covariance = process.covariance(self.surrogate.features(self.x[:, places]))
            covariance /= np.abs(covariance).max() + 1e-300
            first = np.maximum(np.diag(covariance), 1e-30)
            for _ in range(min(number, len(places))):
                variances = np.maximum(np.diag(covariance), 1e-9 * first)
                gains = (covariance / np.sqrt(variances)[:, None] / np.sqrt(first)) ** 2 @ mass
                best = int(np.where(np.isin(places, chosen), -1, gains).argmax())
                chosen.append(int(places[best]))
                covariance = covariance - np.outer(covariance[best], covariance[best] / variances[best])
        return self.u[:, chosen]

    def likeliest_hit(self) -> Array:
        """A point well inside the predicted event."""
        depth = -self.side * self.gaps
        inside = np.flatnonzero(self.hits)
        middle = depth[inside[systematic_choice(self.weights[inside], 9, self.rng)]]
        deep = inside[depth[inside] >= np.median(middle)]
        return self.u[:, [deep[squared_norms(self.u[:, deep]).argmin()]]]

    def expected_feasibility(self) -> Array:
        """Of Bichon et al. (2008), in a band of two deviations."""
        deviations = self.deviations / self.surrogate.caution
        t = -self.gaps / deviations
        cdf, pdf = (2 * f(t) - f(t - 2) - f(t + 2) for f in (ndtr, norm.pdf))
        return floats(deviations * (-t * cdf - pdf + 2 * (ndtr(t + 2) - ndtr(t - 2))))
