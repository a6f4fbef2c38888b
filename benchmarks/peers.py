"""The same problems, put to scipy, SALib and OpenTURNS. Points have the axes (variable, point), the fuzzy one last.

scipy and SALib use the estimators of Saltelli (2010), SALib with no second-order terms and the least bootstrap;
OpenTURNS uses Martinez'. Its FORM has its own distributions, and the Abdo-Rackwitz search from the mean.
"""

import math
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any

import numpy as np
import openturns as ot
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sample
from scipy import stats
from scipy.special import ndtri

import rsnb
from rsnb.numerics.arrays import Array
from rsnb.problem.problem import formulation

Model = Callable[[Array], Array]
Indices = tuple[Array, Array]  # main and total

ot.TBB.SetThreadsNumber(1)
ot.Log.Show(ot.Log.NONE)
# These fit the truss better than the defaults, which stop the length scales at twice the design's range.
ot.ResourceMap.SetAsScalar("GaussianProcessFitter-OptimizationUpperBoundScaleFactor", 10)
ot.ResourceMap.SetAsString("GaussianProcessFitter-DefaultOptimizationAlgorithm", "TNC")
OPENTURNS_LAWS: dict[str, Callable[[Any], Any]] = {
    "normal": lambda marginal: ot.Normal(marginal.mean, marginal.std),
    "lognormal": lambda marginal: ot.LogNormalMuSigma(marginal.mean, marginal.std).getDistribution(),
    "gumbel": lambda marginal: ot.GumbelMuSigma(marginal.mean, marginal.std).getDistribution(),
    "exponential": lambda marginal: ot.Exponential(1 / marginal.std, marginal.support[0]),
    "uniform": lambda marginal: ot.Uniform(marginal.lower, marginal.upper),
    "linear": lambda marginal: ot.Uniform(marginal.lower, marginal.upper),
    "gaussian": lambda marginal: ot.Rayleigh(marginal.width / math.sqrt(2), marginal.lower),
}


def crisp_margin(problem: rsnb.Problem) -> Model:
    """The bare vectorised model, without the checks and the counting that `analyze` pays for."""
    form = formulation(problem)
    runner = form.model.open(ExitStack())  # a formula or a function holds nothing to release
    assert runner.function is not None
    model = runner.function if runner.arrays else np.vectorize(runner.function)

    def margins(x: Array) -> Array:
        inputs = {**problem.inputs, **dict(zip(form.marginals, x, strict=True))}
        given = model(**{runner.keyword(name): inputs[name] for name in runner.takes})
        outputs = np.array([given[name] for name in form.system.outputs]) if isinstance(given, dict) else given[None]
        return form.system.rule.margin(form.system.margins(x, outputs))

    return margins


def margin(problem: rsnb.Problem, crisp: Model | None = None) -> Model:
    crisp = crisp or crisp_margin(problem)
    return (lambda x: crisp(x[:-1]) - x[-1]) if problem.fuzzy else crisp


def indicator(model: Model) -> Model:
    return lambda x: (model(x) <= 0).astype(float)


def unit_cube(size: int) -> dict[str, Any]:
    """SALib's description of so many uniform factors."""
    return {"num_vars": size, "names": [f"x{i}" for i in range(size)], "bounds": [[0, 1]] * size}


def sobol_calls(problem: rsnb.Problem, n: int) -> int:
    return n * (formulation(problem).space.size + 2)


def scipy_sobol(problem: rsnb.Problem, n: int, seed: int) -> Indices:
    # scipy needs only `ppf`, and these are faster than its own.
    marginals = [
        SimpleNamespace(ppf=lambda p, marginal=marginal: marginal.from_normal(ndtri(p)))
        for marginal in formulation(problem).space.marginals
    ]
    result = stats.sobol_indices(func=indicator(margin(problem)), n=n, dists=marginals, rng=seed)
    return result.first_order, result.total_order


def salib_sobol(problem: rsnb.Problem, n: int, seed: int) -> Indices:
    cube = unit_cube(formulation(problem).space.size)
    points = salib_sample.sample(cube, n, calc_second_order=False, seed=seed)
    failed = indicator(margin(problem))(formulation(problem).space.values(ndtri(points.T)))
    with warnings.catch_warnings(action="ignore"):  # of a constant output, where no point fails
        result = salib_analysis.analyze(cube, failed, calc_second_order=False, num_resamples=2, seed=seed)
    return result["S1"], result["ST"]


def _joint(marginals: Any) -> Any:
    return ot.JointDistribution([OPENTURNS_LAWS[marginal.kind](marginal) for marginal in marginals])


def openturns_sobol(problem: rsnb.Problem, n: int, seed: int, crisp: Model | None = None) -> Indices:
    ot.RandomGenerator.SetSeed(seed)
    experiment = ot.LowDiscrepancyExperiment(ot.SobolSequence(), _joint(formulation(problem).space.marginals), n)
    experiment.setRandomize(True)
    design = ot.SobolIndicesExperiment(experiment).generate()
    failed = indicator(margin(problem, crisp))(np.asarray(design).T)
    try:
        algorithm = ot.MartinezSensitivityAlgorithm(design, ot.Sample(failed[:, None]), n)
        return np.array(algorithm.getFirstOrderIndices()), np.array(algorithm.getTotalOrderIndices())
    except (TypeError, RuntimeError, ValueError):  # its refusals of an output with no variance
        return (np.full(formulation(problem).space.size, np.nan),) * 2


def openturns_surrogate(problem: rsnb.Problem, calls: int, seed: int) -> Model:
    ot.RandomGenerator.SetSeed(seed)
    joint = _joint(formulation(problem).marginals.values())
    x = np.array(ot.LHSExperiment(joint, calls).generate())
    mean, std, size = np.array(joint.getMean()), np.array(joint.getStandardDeviation()), joint.getDimension()
    margins = crisp_margin(problem)(x.T)
    fitter = ot.GaussianProcessFitter(
        ot.Sample((x - mean) / std),
        ot.Sample(margins[:, None] / margins.std()),
        ot.SquaredExponential([1.0] * size),
        ot.LinearBasisFactory(size).build(),
    )
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    surrogate = regression.getResult().getMetaModel()
    return lambda x: np.array(surrogate(ot.Sample(np.ascontiguousarray((x.T - mean) / std))))[:, 0] * margins.std()


def openturns_beta(problem: rsnb.Problem) -> float:
    joint, model = _joint(formulation(problem).space.marginals), margin(problem)
    mean, std = np.array(joint.getMean()), np.array(joint.getStandardDeviation())
    unit = abs(float(model(mean[:, None])[0]))  # its tolerances are absolute
    function = ot.PythonFunction(len(mean), 1, func_sample=lambda x: model(np.array(x).T)[:, None] / unit)
    function.setGradient(ot.CenteredFiniteDifferenceGradient(1e-4 * std, function.getEvaluation()))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.Less(), 0.0)
    search = ot.AbdoRackwitz()
    search.setStartingPoint(mean)
    search.setMaximumIterationNumber(1000)
    search.setMaximumCallsNumber(100_000)
    form = ot.FORM(search, event)
    form.run()
    return float(form.getResult().getGeneralisedReliabilityIndex())
