"""Structural reliability and its sensitivity analysis."""

from typing import TYPE_CHECKING

from rsnb.distributions.constant import Constant
from rsnb.distributions.families import (
    GEV,
    Beta,
    Discrete,
    Exponential,
    Frechet,
    Gamma,
    GeneralizedPareto,
    Gumbel,
    GumbelMin,
    Lognormal,
    Normal,
    Rayleigh,
    StudentT,
    Triangular,
    Uniform,
    Weibull,
)
from rsnb.distributions.memberships import GaussianMembership, LinearMembership, QuadraticMembership
from rsnb.errors import AccuracyWarning, ModelError, ProblemError
from rsnb.files.bundled import paper_case
from rsnb.files.input_table import read_inputs
from rsnb.files.saved import load
from rsnb.methods.kriging.method import Kriging
from rsnb.methods.maxent.method import MaxEnt
from rsnb.methods.two_layer_pce import TwoLayerPCE
from rsnb.models.command import Command
from rsnb.models.run_table import RunTable
from rsnb.problem.problem import Problem
from rsnb.results.comparison import compare
from rsnb.results.result import Result
from rsnb.studies.analyze import analyze
from rsnb.studies.fit import fit
from rsnb.studies.runs import analyze_runs
from rsnb.studies.screen import screen
from rsnb.studies.sizing.design import design
from rsnb.studies.sizing.sweep import sweep

if TYPE_CHECKING:
    from rsnb.widgets.explorer import Explorer

__version__ = "0.1.0"

__all__ = [
    "GEV",
    "AccuracyWarning",
    "Beta",
    "Command",
    "Constant",
    "Discrete",
    "Exponential",
    "Frechet",
    "Gamma",
    "GaussianMembership",
    "GeneralizedPareto",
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
    "Rayleigh",
    "Result",
    "RunTable",
    "StudentT",
    "Triangular",
    "TwoLayerPCE",
    "Uniform",
    "Weibull",
    "analyze",
    "analyze_runs",
    "compare",
    "design",
    "explore",
    "fit",
    "load",
    "paper_case",
    "read_inputs",
    "screen",
    "sweep",
]


def explore(problem: Problem | None = None) -> "Explorer":
    """The widget panels, for JupyterLab.

    Parameters
    ----------
    problem : Problem, optional
        By default the roof truss.

    Returns
    -------
    Explorer
        It shows itself as the last line of a cell.

    Examples
    --------
    >>> import rsnb
    >>> explorer = rsnb.explore(rsnb.paper_case("roof_truss"))
    >>> round(explorer.result.beta, 1)
    2.9
    """
    from rsnb.widgets.explorer import explore

    return explore(problem)
