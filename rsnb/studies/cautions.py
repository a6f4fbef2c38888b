"""Notes on what is valid, but is more often a slip than meant."""

import re
from itertools import product

from rsnb import checks
from rsnb.models.base import Runner
from rsnb.problem.problem import Problem, formulation
from rsnb.results.diagnostics import Diagnostics
from rsnb.tables.units import clash

DEGREES = ("°", "º", "deg", "degree", "degrees")


def unused_inputs(problem: Problem, runner: Runner) -> list[str]:
    used = {*runner.takes, *formulation(problem).system.used}
    return [name for name in problem.inputs if name not in used]


def cautions(problem: Problem, runner: Runner, pf: float) -> Diagnostics:
    form, found = formulation(problem), Diagnostics()
    marginals, unused = form.marginals, unused_inputs(problem, runner)
    for note in runner.notes:
        found.flag("remark", text=note)
    if pf > 0.5:
        found.flag("likely_failure")
    if wide := [name for name, marginal in marginals.items() if marginal.given.get("cov", 0) >= 3]:
        found.flag("wide_cov", names=checks.some(wide))
    # A formula shows which constants it uses. Any other model may have an old value of one built in.
    if names := [name for name in unused if name in marginals or not runner.arrays]:
        found.flag("unused_by_formula" if runner.arrays else "unused_by_model", names=checks.some(names))
    formulas = " ".join(text for text in (form.written, *(problem.modes or {}).values()) if isinstance(text, str))
    angles = [name for name in marginals if name not in unused and marginals[name].unit.strip().lower() in DEGREES]
    if angles and re.search(r"\b(sin|cos|tan)\b", formulas) and not re.search(r"radians|\bpi\b|π|180|57\.", formulas):
        found.flag("degrees", names=checks.some(angles))
    for mode, program in form.system.modes.items():
        for output, name in product(sorted(program.used & runner.units.keys()), problem.inputs):
            own = getattr(problem.inputs[name], "unit", "")
            if name in program.used and clash(runner.units[output], own):
                found.flag("mixed_units", mode=mode, output=output, unit=runner.units[output], name=name, own=own)
    if problem.uncertain:
        found.flag("nominal_parameters")
    return found
