"""Values that do not come from rsnb's estimators: reference files, and the closed forms of linear margins."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

import rsnb
from benchmarks.cases import Case, all_cases, formula_cases, paper_cases

ROOT = Path(__file__).parents[1]
PAPER_CASES = list(paper_cases())
FORMULA_CASES = list(formula_cases(all_cases()))


def case(name):
    """The problem, its pf and its indices."""
    found = all_cases()[name]
    return found.problem, found.pf, found.indices


def errors(result, pf, indices):
    return pd.Series(Case(result.problem, pf, indices).errors(result))


def median_errors(problem, pf, indices, /, *method, **options):
    runs = [errors(rsnb.analyze(problem, *method, seed=seed, **options), pf, indices) for seed in (1, 2, 3)]
    return pd.DataFrame(runs).median(skipna=False).fillna(np.inf)


def standard_normals(count):
    return {f"x{i + 1}": rsnb.Normal(mean=0, std=1) for i in range(count)}


def summed(first, last, term="x{}"):
    return "(" + " + ".join(term.format(i) for i in range(first, last + 1)) + ")"


class Linear:
    """The margin b - a·x of standard normal inputs with the given correlation matrix, at reliability index beta."""

    def __init__(self, a, beta, matrix=None):
        self.a, self.beta, self.pf = np.array(a, float), beta, ndtr(-beta)
        self.matrix = np.eye(len(a)) if matrix is None else np.array(matrix)
        self.names = list(standard_normals(len(a)))
        self.spread = math.sqrt(self.a @ self.matrix @ self.a)

    def pairs(self, convert=float):
        places = itertools.combinations(range(len(self.a)), 2)
        return {(self.names[i], self.names[j]): convert(self.matrix[i, j]) for i, j in places if self.matrix[i, j]}

    def problem(self, **fields):
        terms = " + ".join(f"{a} * {name}" for a, name in zip(self.a, self.names, strict=True) if a)
        formula = f"{self.beta * self.spread} - ({terms})"
        return rsnb.Problem(
            inputs=standard_normals(len(self.a)), limit_state=formula, correlation=self.pairs(), **fields
        )

    def product_problem(self, cov=0.4):
        """The same event, as a product of powers of lognormal inputs."""
        sigma = math.sqrt(math.log1p(cov**2))
        marginal = rsnb.Lognormal(mean=math.exp(sigma**2 / 2), cov=cov)
        return rsnb.Problem(
            inputs=dict.fromkeys(self.names, marginal),
            response=" * ".join(f"{name}^({a})" for a, name in zip(self.a, self.names, strict=True)),
            fails_above=math.exp(sigma * self.beta * self.spread),
            correlation=self.pairs(lambda rho: math.expm1(rho * sigma**2) / cov**2),
        )

    def share(self, rows):
        rows = list(rows)
        pull = (self.matrix @ self.a)[rows]
        return min(pull @ np.linalg.solve(self.matrix[np.ix_(rows, rows)], pull) / self.spread**2, 1) if rows else 0

    def rest(self, rows):
        return self.share(set(range(len(self.a))) - set(rows))

    def curve(self, share, z):
        return ndtr((math.sqrt(share) * z - self.beta) / math.sqrt(max(1 - share, 1e-20)))

    def _mean(self, function, share):
        if share < 1e-14:
            return 0.0
        crossing = self.beta * (1 - math.sqrt(1 - share)) / math.sqrt(share)
        parts = ((-12, crossing), (crossing, 12))

        def integrand(z):
            return function(self.curve(share, z) - self.pf) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

        return sum(quad(integrand, *part, epsabs=1e-11 * self.pf, epsrel=1e-9, limit=200)[0] for part in parts)

    def effect(self, share):
        return self._mean(np.square, share) / (self.pf * (1 - self.pf))

    def group(self, rows):
        share = self.share(rows)
        return {
            "main": self.effect(share),
            "total": 1 - self.effect(self.rest(rows)),
            "eta": self._mean(abs, share) / 2,
        }

    def indices(self, shapley=False):
        size = len(self.a)
        table = pd.DataFrame([self.group([i]) for i in range(size)], index=self.names)
        table["mean_sensitivity"] = norm.pdf(self.beta) * self.a / self.spread
        table["std_sensitivity"] = norm.pdf(self.beta) * self.beta * self.a * (self.matrix @ self.a) / self.spread**2
        table["main_uncorrelated"] = [self.effect(1 - self.rest([i])) for i in range(size)]
        table["main_correlated"] = table["main"] - table["main_uncorrelated"]
        if shapley:
            subsets = [frozenset(s) for n in range(size + 1) for s in itertools.combinations(range(size), n)]
            worth = {subset: self.effect(self.share(subset)) for subset in subsets}
            table["shapley"] = [
                sum((worth[s | {i}] - worth[s]) / (size * math.comb(size - 1, len(s))) for s in subsets if i not in s)
                for i in range(size)
            ]
        return table
