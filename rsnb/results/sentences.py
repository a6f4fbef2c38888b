"""Each kind of diagnostic: the status that it imposes, what it says of its facts, and what to do about it."""

from typing import NamedTuple


class Kind(NamedTuple):
    status: str
    finding: str
    advice: str = ""


def _note(finding: str, advice: str = "") -> Kind:
    return Kind("", finding, advice)


def _objection(finding: str, advice: str = "") -> Kind:
    return Kind("not_converged", finding, advice)


MORE_CALLS = "Raise max_calls."
MORE_RUNS = "More runs are needed."
USE_SAMPLING = 'Use method="sampling".'
USE_KRIGING = 'Use method="kriging".'
ANALYSE_AGAIN = "Analyse the changed problem."
CHECK_UNITS = "Check the units, the sign of the margin and the threshold."
_IMPRECISE = "pf is known to within {width:.1%}, where {precision:.1%} was asked for."
_FEW_HITS = "The rarer of failure and survival occurred only {hits} times."

KINDS = {
    # Any method.
    "remark": _note("{text}"),
    "no_failures": Kind("no_failures_found", "No failing region was found {where}.", CHECK_UNITS),
    "only_failures": Kind("only_failures_found", "No safe region was found {where}.", CHECK_UNITS),
    "no_estimate": _objection("{calls:,} calls are too few for {method} to reach any estimate.", MORE_CALLS),
    "imprecise": _objection(_IMPRECISE, MORE_CALLS),
    "few_hits": _objection(_FEW_HITS, MORE_CALLS),
    "imprecise_modes": _objection("The probability of the mode {names} is known only roughly.", MORE_CALLS),
    "undefined_counted": _note(
        "Points where the model is undefined have a probability of about {probability:.2g} and count as {counted}; "
        "one is {example}"
    ),
    "undefined_met": _note("Points where the model is undefined were met and count as {counted}; one is {example}"),
    "undefined_unlikely": _note("The model is undefined at points too unlikely to matter; one is {example}"),
    "undefined_beside_modes": _note(
        "The model is undefined with a probability of about {probability:.2g}. That hardly matters to the system, but "
        "counts against a target for any one mode. One such point is {example}"
    ),
    "columns_left_out": _note("{method} cannot give {names}.", 'method="sampling" can.'),
    "no_groups": _note("{method} gives no indices of groups.", 'method="sampling" does.'),
    # The problem.
    "nominal_parameters": _note(
        "The uncertain parameters are at their nominal values here.", "rsnb.screen varies them."
    ),
    "likely_failure": _note(
        "Failure is more likely than not. If that surprises you, check the units and which side fails."
    ),
    "wide_cov": _note("The cov of {names} is 300% or more. A cov is a fraction: 0.1 means 10%."),
    "unused_by_formula": _note("The formula does not use {names}."),
    "unused_by_model": _note("The model does not take {names}, and no mode uses it."),
    "mixed_units": _note(
        "The mode {mode} has {output} in {unit} beside {name} in {own}.", "Its margin must convert them itself."
    ),
    "degrees": _note("The unit of {names} is degrees, but sin, cos and tan take radians; use radians(...) or sind."),
    # Sampling.
    "search_disagrees": _objection(
        "The final sample disagrees with the search before it, and may miss a failure region.",
        'Check it with method="monte_carlo".',
    ),
    "no_sensitivity": _note(
        "A sensitivity of {names} is NaN: it has no finite deviation, is crowded against a bound or follows from the "
        "inputs that it is correlated with, or too few calls were left."
    ),
    "indices_unfinished": _objection("Too few calls were left for the indices that are NaN.", MORE_CALLS),
    # FORM.
    "searches_unfinished": _objection("The calls ran out before the design point was checked.", MORE_CALLS),
    "no_design_point": _objection(
        "The search for the design point did not converge, as happens at a kink, a jump or a plateau; the nearest "
        "failing point that it met stands in.",
        USE_SAMPLING,
    ),
    "far_side_safe": _objection(
        "The design point's plane does not part failure from survival, as in a wedge or a thin band.", USE_SAMPLING
    ),
    "origin_misleads": _objection("Most random points contradict the design point.", USE_SAMPLING),
    "several_design_points": _note(
        "Other starting points found another design point; their distances are {distances}. The problem has several "
        "failure regions, and there may be more.",
        'method="sampling" treats them all.',
    ),
    "one_plane": _objection("With fuzzy failure FORM takes one plane, where this problem has several.", USE_SAMPLING),
    "mode_without_design_point": _note("No design point was found for the mode {names}, so it is left out."),
    "curved": _note(
        "The boundary is curved, so the probability beyond it may be {factor} times what its tangent plane gives: "
        "first order may be off, and β nearer {beta:.2f}.",
        'Check it with method="sampling" or "kriging".',
    ),
    "curved_modes": _note(
        "The β of these modes may be over {error:g} off, since their boundaries are curved: {names}.", USE_SAMPLING
    ),
    # Kriging.
    "surrogate_imprecise": _objection("After {calls} calls " + _IMPRECISE, MORE_CALLS),
    "surrogate_changing": _objection("After {calls} calls the surrogate was still changing.", MORE_CALLS),
    "unexamined_region": _objection(
        "The final sample found a failure region that the learning had not examined.", MORE_CALLS
    ),
    "unconfirmed": _objection("Too few calls have confirmed the failure that the surrogate predicts.", MORE_CALLS),
    "unexplored": _objection("The search for another failure region is unfinished.", MORE_CALLS),
    "surrogate_no_estimate": _objection("The surrogate from {calls} calls gives no estimate.", MORE_CALLS),
    "surrogate_searched": _note("The search ran on a surrogate from {calls} calls."),
    "stalled": _note(
        "More calls have helped little, as at a kink or with noise.", "Give each failure mode an output of its own."
    ),
    "most_points": _note("Kriging stops at {points:,} points."),
    "crashes": _note("{crashed} of {calls} calls gave no number; they map that region roughly."),
    "clipped": _note(
        "{count} calls gave exactly the threshold. Kriging does better on a value that is not clipped or rounded."
    ),
    "paper_recipe": _note("The paper's recipe does not explore, so it can miss a second failure region."),
    "table_too_short": _objection(
        "The table's {runs} runs with results do not yet settle the answer.",
        "Make the next_runs of an analysis, and add them to it.",
    ),
    "outlier": _note(
        "The run at {where} has {name} = {value:.6g}, where the other runs point to about {expected:.4g}.",
        "Check its row for a slip. If it is right, keep it: it may show another way to fail.",
    ),
    "outside_table": _objection("The table has no runs on both sides of this value of {names}, nor at it."),
    "rows_without_result": _note(
        "No result stands in {count} of the table's rows. They are left out, and may be asked for again.",
        'If those runs crashed, give on_error="failure" or "safe".',
    ),
    # Methods of moments.
    "moments_unsettled": _objection("The margin's moments had not settled at degree {degree}.", USE_KRIGING),
    "expansion_misses_tail": _objection(
        "Where failure begins, the expansion of degree {degree} differs from the model enough to change pf by over "
        "{allowed:.0%}.",
        USE_KRIGING,
    ),
    "expansion_unchecked": _note("No calls were left to check the expansion where failure begins.", MORE_CALLS),
    "expansion_sampled": _note(
        "{moments} moments do not describe this margin's tail, so pf and the indices come from sampling the expansion."
    ),
    "printed_layer": _note("No polynomial fits the near-step that a total effect needs; prefer the default."),
    "impossible_indices": _objection(
        "The second layer gave indices outside [0, 1], so those and all total effects are NaN."
    ),
    "moments_miss_tail": _objection(
        "{moments} moments do not describe this margin's tail: they give a probability of {fitted:.3g}, and sampling "
        "the same expansion gives {sampled:.3g}.",
        USE_KRIGING,
    ),
    "no_density": _objection(
        "No density with a finite integral has these moments.", 'Try other options, or method="kriging".'
    ),
    "thin_tail": _note("So far into a tail, a density fitted to moments can be off by a large factor."),
    "density_cut_off": _objection("With these exponents the density has no finite integral, and was cut off."),
    "density_misses_tail": _objection(
        "The fitted density misses this tail: the same cuts give {pf:.2g} without it.", USE_KRIGING
    ),
    "effects_may_add": _note(
        "This assumes that the inputs' effects multiply. If they add, pf is about {pf:.2g}.",
        'MaxEnt(order=2) or method="kriging" can tell.',
    ),
    # What-ifs.
    "no_basis": _objection("The analysis gave no failure probability, so it cannot answer this.", ANALYSE_AGAIN),
    "no_support": _objection("No sampled point speaks for this change, so nothing is known.", ANALYSE_AGAIN),
    "weak_support": _objection(
        "The sample supports this change only to within {width:.0%} of pf, or worse.", ANALYSE_AGAIN
    ),
    "untried_values": _objection(
        "The new distribution of {name} has a probability of {probability:.2g} at values that were never tried.",
        ANALYSE_AGAIN,
    ),
    "dormant_mode": _objection(
        "The inputs have moved so far that a failure mode which was dormant could now matter.", ANALYSE_AGAIN
    ),
    "unsampled_mode": _objection("The sample hardly reaches where the mode {names} may now fail.", ANALYSE_AGAIN),
    "beyond_surrogate": _objection(
        "A failure mode beyond the surrogate's furthest calls could now matter.", ANALYSE_AGAIN
    ),
    "undefined_matters": _objection(
        "The model is undefined with a probability of about {probability:.2g}.", ANALYSE_AGAIN
    ),
    "undefined_share": _note("The model is undefined with a probability of about {probability:.2g}."),
    "unreliable_basis": _objection("The analysis that this what-if rests on had not converged.", ANALYSE_AGAIN),
    "moving_bounds": _note("The sensitivities of distributions whose bounds move need model calls, and are NaN."),
    # Tables of runs.
    "imprecise_table": _objection(_IMPRECISE, MORE_RUNS),
    "few_hits_table": _objection(_FEW_HITS, MORE_RUNS),
    "repeated_rows": _objection(
        "{count:,} rows repeat the inputs of others, as when batches share a seed. They are no new evidence, so the "
        "indices are biased and the bounds too narrow.",
        "Remove them.",
    ),
    # Sweeps and designs.
    "one_sided_points": _note("At {count} points only failure or only survival was found, so pf is unknown there."),
    "rough_points": _note("{count} of {points} points have not converged; the table's status says which."),
    "ignored_columns": _note(
        "The catalogue sets only {keys}. These columns are no inputs, and change nothing: {names}."
    ),
    "made_certain": _note("{name} has lost its scatter, and is a constant here.", "To keep it, vary {name}.mean."),
    "search_unsettled": _note("The search did not settle, so a cheaper design may pass too.", "Narrow the bounds."),
    "several_crossings": _note(
        "β crosses the target at more than one value of {key}; this is only one of them.",
        "Give a cost, or narrow the bounds.",
    ),
    "search_unfinished": _objection("The calls ran out before a design was checked.", MORE_CALLS),
    "untested_design": _objection("No new run could be made at this design's design points.", MORE_CALLS),
    "target_not_shown": _objection("The check does not show that the lower bound of β for {name} reaches {target:g}."),
    "target_missed": Kind(
        "infeasible", "At the best design found, β for {name} is {beta:.2f}, short of {target:g}. {governing}"
    ),
    "always_fails": Kind(
        "infeasible", "At the best design found, β for {name} is far below 0, short of {target:g}. {governing}"
    ),
    "requirement_in_the_way": Kind("infeasible", "The requirement {text} is in the way."),
    "bound_in_the_way": _note("{key} is at its {side} bound, {value:g}.", "Widen the bounds."),
    "bound_decided": _note("The {side} bound of {key}, {value:g}, decided this design, not the target alone."),
    "mode_never_fails": _note("No failure of the mode {name} was found; its upper bound says how far the search went."),
    # Screening.
    "bounds_move": _note("The distribution of {names} is shifted or stretched whole, so its bounds move too."),
    "undefined_effects": _note("The margin is undefined at {count:,} points; the effects that need them are left out."),
    "correlation_ignored": _note("The inputs are varied one at a time, so their correlations play no part here."),
    "effects_multiply": _note("maxent assumes that the inputs' effects multiply; auto does not."),
    "noisy_effects": _objection(
        "The sample covers the parameters' range only well enough to know mu_star within {width:.0%}.",
        "Narrow their ranges, or screen fewer at once.",
    ),
    "no_effects": _note("The output is the same at every point of the design, so every effect is zero."),
    "missing_effects": _objection("Too few points gave a number for the effects that are NaN."),
}
