"""Every method on the papers' examples; the speed of maximum entropy; FORM beside OpenTURNS."""

from collections.abc import Iterator
from functools import partial

import rsnb
from benchmarks import peers
from benchmarks.cases import paper_cases
from benchmarks.measure import best_times, trial
from benchmarks.tables import Row, table, target
from rsnb.studies.analyze import METHODS

SPARING = ("kriging", "form", "two_layer_pce", "maxent")
TARGETS = {
    ("quadratic", "two_layer_pce"): {"tolerance": 0.03, "most_calls": 1000},
    ("crane_beam_1", "two_layer_pce"): {"tolerance": 0.03, "most_calls": 1000},
    ("crane_beam_2", "two_layer_pce"): {"tolerance": 0.05, "most_calls": 1000},
    ("cracked_membrane", "maxent"): {"tolerance": 0.06, "pf_tolerance": 0.05, "most_calls": 25},
    ("cantilever_tube", "maxent"): {"tolerance": 0.06, "pf_tolerance": 0.05, "most_calls": 42},
    ("vehicle_frame", "maxent"): {"tolerance": 0.1},
}


def every_method() -> Iterator[Row]:
    for name, case in paper_cases().items():
        if name.endswith(("_printed", "_corrected")):
            continue
        for method in SPARING if case.problem.expensive else METHODS:
            try:
                outcome = trial(case, method, seeds=[1])
                cells = outcome.judged(**TARGETS[name, method]) if (name, method) in TARGETS else outcome.cells()
            except rsnb.ProblemError:
                cells = {"Status": "refused"}
            yield {"Case": name, "Method": f"`{method}`"} | cells


def form_betas() -> Iterator[Row]:
    for name, case in paper_cases().items():
        ours, theirs = rsnb.analyze(case.problem, "form", seed=1).beta, peers.openturns_beta(case.problem)
        yield target(f"{name}: {ours:.5f} against {theirs:.5f}", abs(ours - theirs), "≤", 1e-3, ".0e")


def report() -> Iterator[str]:
    yield table(every_method())
    membrane = partial(rsnb.analyze, rsnb.paper_case("cracked_membrane"), seed=1, progress=False)
    maxent, sampling = best_times(partial(membrane, "maxent"), partial(membrane, "sampling"))
    measure = f"Time of `maxent` over `sampling` on the membrane, {maxent:.2f} s over {sampling:.2f} s"
    yield table([target(measure, maxent / sampling, "≤", 1)])
    yield "The gap between FORM's β and that of OpenTURNS:"
    yield table(form_betas())
