"""Structural reliability and its sensitivity analysis."""

from rsnb.errors import AccuracyWarning, ModelError, ProblemError
from rsnb.files.bundled import paper_case
from rsnb.files.saved import load
from rsnb.methods.analyze import analyze
from rsnb.methods.kriging.method import Kriging
from rsnb.methods.maxent import MaxEnt
from rsnb.methods.two_layer_pce import TwoLayerPCE
from rsnb.problem.command import Command
from rsnb.problem.distributions import (
    Beta,
    Exponential,
    Gamma,
    Gumbel,
    GumbelMin,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from rsnb.problem.memberships import GaussianMembership, LinearMembership, QuadraticMembership
from rsnb.problem.problem import Problem
from rsnb.results.comparison import compare
from rsnb.results.result import Result

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Beta",
    "Command",
    "Exponential",
    "Gamma",
    "GaussianMembership",
    "Gumbel",
    "GumbelMin",
    "Kriging",
    "LinearMembership",
    "Lognormal",
    "MaxEnt",
    "ModelError",
    "Normal",
    "Problem",
    "ProblemError",
    "QuadraticMembership",
    "Result",
    "Triangular",
    "TwoLayerPCE",
    "Uniform",
    "Weibull",
    "analyze",
    "compare",
    "load",
    "paper_case",
]
