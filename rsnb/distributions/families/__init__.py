"""The named distributions: from the keywords that engineers are given to a transform."""

from rsnb.distributions.families.bounded import Beta, Exponential, Rayleigh, Triangular, Uniform
from rsnb.distributions.families.discrete import Discrete
from rsnb.distributions.families.family import Family
from rsnb.distributions.families.moments import Frechet, Gamma, Gumbel, GumbelMin, Lognormal, Normal, Weibull
from rsnb.distributions.families.tails import GEV, GeneralizedPareto, StudentT

__all__ = [
    "DISTRIBUTIONS", "GEV", "Beta", "Discrete", "Exponential", "Family", "Frechet", "Gamma", "GeneralizedPareto",
    "Gumbel", "GumbelMin", "Lognormal", "Normal", "Rayleigh", "StudentT", "Triangular", "Uniform", "Weibull",
]  # fmt: skip

DISTRIBUTIONS: dict[str, type[Family]] = {
    family.kind: family
    for family in (
        *(Normal, Lognormal, Gumbel, GumbelMin, Weibull, Gamma, Exponential, Uniform, Triangular, Beta),
        *(Frechet, Rayleigh, GEV, GeneralizedPareto, StudentT, Discrete),
    )
}
