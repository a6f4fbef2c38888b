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
    """Widget panels for JupyterLab, to state, analyse and size a problem with no further Python.

    A cheap model is analysed at once, and an expensive one never before a click. What is typed is kept in the folder
    `rsnb-drafts` beside the notebook, and offered back.

    Parameters
    ----------
    problem : Problem, optional
        Without one they open on the Start panel, with the roof truss as an example.

    Returns
    -------
    Explorer
        It shows itself as the last line of a cell, and has `problem`, `result` and `panel(name)`.

    Examples
    --------
    >>> explorer = explore()
    >>> round(explorer.result.beta, 1)
    2.9
    """
    from rsnb.widgets.explorer import explore

    return explore(problem)
