"""An engineer's words for what the package names in Python. Nothing here reads the text of a note or an error."""

from collections.abc import Iterable

from rsnb.errors import ModelError, ProblemError
from rsnb.results import sentences
from rsnb.results.design import Design
from rsnb.results.diagnostics import Diagnostic
from rsnb.results.result import Result
from rsnb.results.sweep import Sweep

NAMES = {
    # Methods
    "auto": "automatic",
    "sampling": "adaptive sampling",
    "kriging": "Kriging",
    "monte_carlo": "Monte Carlo",
    "design_point_sampling": "design-point sampling",
    "form": "FORM",
    "two_layer_pce": "two-layer polynomial chaos",
    "maxent": "maximum entropy",
    "sdp": "state-dependent parameter",
    # Indices
    "main": "main effect",
    "total": "total effect",
    "eta": "moment-independent η",
    "mean_sensitivity": "sensitivity to the mean",
    "std_sensitivity": "sensitivity to the deviation",
    "main_uncorrelated": "own part of the main effect",
    "main_correlated": "correlated part of the main effect",
    "shapley": "Shapley effect",
    "beta": "β",
    "mu": "μ",
    "mu_star": "μ*",
    "sigma": "σ",
    # Keywords
    "std": "standard deviation",
    "cov": "CoV",
    "characteristic": "characteristic value",
    "fails_above": "the threshold",
    "fails_below": "the threshold",
}
_CHECK = "Check it with {} in the Methods panel."
ADVICE = {
    sentences.MORE_CALLS: "Raise the budget in the Methods panel.",
    sentences.USE_SAMPLING: "Choose adaptive sampling in the Methods panel.",
    sentences.USE_KRIGING: "Choose Kriging in the Methods panel.",
    sentences.ANALYSE_AGAIN: "It needs a new analysis.",
}
ADVICE_BY_KIND = {
    "columns_left_out": "Adaptive sampling can.",
    "no_groups": "Adaptive sampling does.",
    "nominal_parameters": "The Screening panel varies them.",
    "search_disagrees": _CHECK.format("Monte Carlo"),
    "several_design_points": "Adaptive sampling treats them all.",
    "curved": _CHECK.format("adaptive sampling or Kriging"),
    "table_too_short": "The Export panel has the runs to make next; add them to it.",
    "rows_without_result": "If those runs crashed, count undefined points as failure or as safe in the Methods panel.",
    "no_density": "Try other options, or Kriging.",
    "effects_may_add": _CHECK.format("order 2, or with Kriging,"),
}
FINDINGS = {
    "wide_cov": "The coefficient of variation of {names} is 300% or more.",
    "no_sensitivity": "A sensitivity of {names} is unknown: it has no finite deviation, is crowded against a bound or "
    "follows from the inputs that it is correlated with, or too few calls were left.",
    "indices_unfinished": "Too few calls were left for the indices that are missing.",
    "impossible_indices": "The second layer gave indices outside [0, 1], so those and all total effects are left out.",
    "moving_bounds": "The sensitivities of distributions whose bounds move need a new analysis.",
    "effects_multiply": "Maximum entropy assumes that the inputs' effects multiply; the automatic choice does not.",
    "noisy_effects": "The sample covers the parameters' range only well enough to know μ* within {width:.0%}.",
    "missing_effects": "Too few points gave a number for the effects that are missing.",
}
ADVICE_BY_FIELD = {
    "method": "Choose another method.",
    "max_calls": "Raise the budget.",
    "uncertain": "Add an uncertain parameter, to screen its effect on pf.",
}
FIELDS = {"cost": "Minimise", "require": "Require", "target_beta": "Target β", "journal": "The kept runs"}
UNDEFINED = "Mend the model, bound the inputs, or say in the Methods panel how undefined points count."


def name(key: str) -> str:
    return NAMES.get(key, key.replace("_", " "))


def label(key: str) -> str:
    return capital(name(key))


def capital(words: str) -> str:
    """Greek letters stay as they are."""
    return words[:1].upper() + words[1:] if words[:1].isascii() else words


def key_name(key: str) -> str:
    """For a key of `Problem.replace`."""
    input_name, dot, keyword = key.partition(".")
    return f"{name(keyword)} of {input_name}" if dot else name(key) if key.startswith("fails_") else key


def how(run: Result | Sweep | Design) -> str:
    reused = run.details.get("reused") if isinstance(run, Result) else 0
    kept = f", {reused:,} kept runs" if reused else ""
    return f"By {name(run.method)}, {run.calls:,} calls{kept}, seed {run.seed}."


def notes(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Those that affect the status come first."""
    return list(dict.fromkeys(map(_note, sorted(diagnostics, key=lambda diagnostic: not diagnostic.status))))


def _note(diagnostic: Diagnostic) -> str:
    kind, facts = diagnostic.kind, dict(diagnostic.facts)
    if "method" in facts:
        facts["method"] = name(facts["method"])
    finding = FINDINGS[kind].format(**facts) if kind in FINDINGS else Diagnostic(kind, facts).finding
    advice = sentences.KINDS[kind].advice
    return f"{capital(finding)} {ADVICE_BY_KIND.get(kind, ADVICE.get(advice, advice))}".strip()


def explained(error: BaseException) -> str:
    if isinstance(error, ModelError):
        return f"{error.cause}\n{UNDEFINED}" if error.point else error.cause
    if not isinstance(error, ProblemError):
        return f"{type(error).__name__}: {error}"
    if error.field and error.field[0] in ADVICE_BY_FIELD:
        return f"{capital(error.cause)} {ADVICE_BY_FIELD[error.field[0]]}"
    if error.field and error.field[0] in FIELDS:
        return f"{FIELDS[error.field[0]]}: {error.cause}"
    return str(error)
