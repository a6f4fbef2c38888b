"""Ways to judge a family of problems that share one model: by a tracked sample, on a surrogate, or one by one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from rsnb.estimators.target import Target
from rsnb.evaluation.evaluator import Evaluator, OutOfBudget
from rsnb.methods.base import Method, Request
from rsnb.methods.kriging.learning import Learner
from rsnb.methods.kriging.method import Kriging
from rsnb.methods.kriging.runs import Runs
from rsnb.methods.sampling.method import Sampling, first_look, target_of, with_undefined
from rsnb.methods.sampling.tracking import SYSTEM, Tracker
from rsnb.numerics.arrays import Array, floats
from rsnb.problem.problem import Problem, formulation
from rsnb.results.findings import Findings

BEYOND = 9.0  # the index that stands for "no failure found"
TRIALS, FEW_CALLS = 100, 10_000  # a trial design gets such a part of the calls, but at least so many
SEARCH_EVERY = 6  # points of a sweep, in case a failure region has appeared that the tracked density does not cover
SPREAD = 1.5  # deviations each way, of the random inputs in the first runs of a surrogate
STEERING_RUNS = 8  # at most, at each trial design
STEERED = 3  # times the precision: a design whose pf is known so well will hardly move again


class Family:
    """Each problem by an analysis of its own. `parts` are the modes, or the system, whose indices are wanted."""

    learns = False
    doubt = 0.05  # how far off a rough index may be

    def __init__(self, method: Method, evaluator: Evaluator, precision: float, parts: Sequence[int]) -> None:
        self.method, self.evaluator, self.precision, self.parts = method, evaluator, precision, parts
        self.modes = formulation(evaluator.problem).system.names
        self.request = Request((), precision, tuple(self.modes[part] for part in parts if part != SYSTEM))

    def turn_to(self, problem: Problem) -> None:
        self.evaluator.problem, self.evaluator.undefined = problem, None

    def prepare(self, problems: Sequence[Problem]) -> None:
        """Before any trial; the problems span the family."""

    def refine(self, problem: Problem) -> bool:
        """Learn more at a design that looks best. Whether more is to be learnt at the next."""
        return False

    def look_around(self, problems: Sequence[Problem]) -> None:
        """Learn how these designs differ from the last one that was refined."""

    def analysis(self, problem: Problem, request: Request, seed: int) -> Findings:
        """A whole one, from random numbers of its own."""
        self.turn_to(problem)
        return self.method.run(problem, self.evaluator, request, np.random.default_rng(seed))

    def sweep(self, problems: Sequence[Problem], found: dict[int, Findings]) -> None:
        """Fills `found` by position, so that it keeps what is done if the calls run out."""
        for place, problem in enumerate(problems):
            found[place] = self.analysis(problem, replace(self.request, targets=()), self.evaluator.seed)

    def indices(self, problem: Problem, precision: float) -> Array:
        """Of the system and then of each mode; ±BEYOND or further where only one side was found."""
        evaluator, request = self.evaluator, replace(self.request, precision=max(precision, self.precision))
        whole = evaluator.max_calls
        # Or plain Monte Carlo would spend all on the first design that hardly ever fails.
        evaluator.max_calls = min(whole, evaluator.calls + max(whole // TRIALS, FEW_CALLS))
        try:
            return betas(self.analysis(problem, request, evaluator.seed), len(self.modes))
        finally:
            evaluator.max_calls = whole

    def nearby(self, problem: Problem) -> Array:
        """`indices` of a problem close to the last."""
        return self.indices(problem, self.precision)


def betas(findings: Findings, count: int) -> Array:
    """With no estimate, a design counts as failing."""
    unknown = BEYOND if findings.status == "no_failures_found" else -BEYOND
    system = float(np.nan_to_num(-ndtri(np.clip(findings.pf.value, 0, 1)), nan=unknown))
    if findings.modes is None or count == 1:
        return floats(np.clip([system] * (1 + count), -BEYOND, BEYOND))
    chances = np.nan_to_num(findings.modes.pf.value)
    modes = -ndtri(np.clip(chances[:count] + chances[count:].sum(), 0, 1))  # with the points that have no result
    return floats(np.clip([system, *modes], -BEYOND, BEYOND))


class Sampled(Family):
    def __init__(self, method: Method, evaluator: Evaluator, precision: float, parts: Sequence[int]) -> None:
        super().__init__(method, evaluator, precision, parts)
        single = len(self.modes) == 1
        self.sharp = [SYSTEM] if single else parts
        tracked = [SYSTEM, *range(len(self.modes) * (not single))] if SYSTEM in self.sharp else parts
        self.tracker = Tracker(formulation(evaluator.problem).space.size, tracked, evaluator.seed)

    def target(self, problem: Problem) -> Target:
        self.turn_to(problem)
        return target_of(self.evaluator)

    def prepare(self, problems: Sequence[Problem]) -> None:
        self.evaluator.prefer_arrays()

    def sweep(self, problems: Sequence[Problem], found: dict[int, Findings]) -> None:
        def estimate(place: int, afresh: bool = False) -> float:
            findings = self.tracker.estimate(self.target(problems[place]), self.precision, [SYSTEM], afresh)
            found[place] = with_undefined(findings, self.evaluator)
            self.evaluator.progress.update(pf=float(findings.pf.value))
            return float(np.nan_to_num(findings.pf.value))

        self.turn_to(problems[0])
        first_look(self.evaluator, self.tracker.plain)
        for place in range(len(problems)):
            tracked = estimate(place)
            due = place and (place % SEARCH_EVERY == 0 or place == len(problems) - 1)
            if due and estimate(place, afresh=True) > tracked * (1 + 2 * self.precision):
                for earlier in range(place - 1, max(place - SEARCH_EVERY, -1), -1):
                    estimate(earlier)

    def indices(self, problem: Problem, precision: float) -> Array:
        target = self.target(problem)
        findings = self.tracker.estimate(target, precision, self.sharp)
        assert findings.modes is not None
        return self._betas({SYSTEM: findings.pf.value, **dict(enumerate(findings.modes.pf.value))})

    def nearby(self, problem: Problem) -> Array:
        return self._betas({part: pf.value for part, pf in self.tracker.glance(self.target(problem)).items()})

    def _betas(self, chances: dict[int, Array]) -> Array:
        """Where a part's rarer event was not found, its margin's distance from 0 still shows the way."""
        tracker, indices = self.tracker, np.full(1 + len(self.modes), np.nan)
        for part in tracker.parts:
            far = (BEYOND + math.log1p(tracker.distances[part])) * (-1 if tracker.survivals[part] else 1)
            indices[1 + part] = -ndtri(chances[part]) if 0 < chances[part] < 1 else far
        return indices if len(self.modes) > 1 else indices[[0, 0]]


class Learned(Sampled):
    """One surrogate over the random inputs and the varied values together."""

    method: Kriging
    learner: Learner
    learns, doubt = True, 0.15

    def _learner(self, problem: Problem, request: Request, seed: int) -> Learner:
        self.turn_to(problem)
        self.learner = self.method.learner(self.evaluator, request, np.random.default_rng([seed, self.evaluator.calls]))
        self.learner.start(self.method.first_runs(self.learner))
        return self.learner

    def target(self, problem: Problem) -> Target:
        surrogate = replace(self.learner.surrogate, system=formulation(problem).system)
        return replace(
            super().target(problem),
            model=surrogate,
            modes=surrogate.modes,
            rule=surrogate.rule,
            remaining=lambda: 10**9,
        )

    def prepare(self, problems: Sequence[Problem]) -> None:
        """The first runs are shared out among the problems, so that they show the effect of the varied values."""
        evaluator, takes, rng = self.evaluator, self.evaluator.runner.takes, np.random.default_rng(self.evaluator.seed)
        evaluator.remember()
        varied = sum(len({problem.inputs[name] for problem in problems}) > 1 for name in takes)
        known, size = len(Runs(evaluator)), formulation(evaluator.problem).space.size
        random = len(set(takes) & set(formulation(evaluator.problem).marginals))
        count = min(max(random + 2 * varied + 4 - known, 2 * varied), evaluator.remaining) * bool(varied)
        cube = qmc.LatinHypercube(size, rng=rng).random(count)
        places = np.linspace(0, len(problems) - 1, count).round().astype(int)
        if count:
            self._run_each([problems[place] for place in places], SPREAD * (2 * cube - 1))
        middle_first = sorted(range(len(problems)), key=lambda place: abs(place - len(problems) // 2))
        covered = (problems[place] for place in middle_first if not self._outside(problems[place]))
        with threadpool_limits(1):
            self._learner(next(covered, problems[0]), self.request, evaluator.seed)

    def _run_each(self, problems: Sequence[Problem], us: Iterable[Array]) -> None:
        """One batch, with a run of each problem at its own point of standard normal space."""
        forms, takes = list(map(formulation, problems)), self.evaluator.runner.takes
        xs = [form.space.values(form.space.scores(u[:, None])) for form, u in zip(forms, us, strict=True)]
        points = [form.system.points(x, takes) for form, x in zip(forms, xs, strict=True)]
        self.evaluator.respond(np.hstack(xs), tolerated=0, points=np.hstack(points))

    def _outside(self, problem: Problem) -> Findings | None:
        self.turn_to(problem)
        return Runs(self.evaluator).outside() if self.evaluator.runner.runs else None

    def refine(self, problem: Problem) -> bool:
        if self._outside(problem):
            return False
        with threadpool_limits(1):
            learner = self._learner(problem, self.request, self.evaluator.seed)
            # Exploring waits until a design is reached that the surrogate already knows well.
            known = learner.survey.half_widths.max() < STEERED * self.precision
            learner.learn(self.method.batch_size, None if known else STEERING_RUNS)
        return bool(learner.room) and not known

    def look_around(self, problems: Sequence[Problem]) -> None:
        """A run of each where failure is likeliest. Refining fixes the index at a design, but not its slopes."""
        evaluator, regions = self.evaluator, self.learner.survey.regions()
        if regions and evaluator.runner.function and 0 < len(problems) < self.learner.room:
            centre, _ = max(regions, key=lambda region: region[1])
            self._run_each(problems, [centre] * len(problems))
            with threadpool_limits(1):
                self._learner(evaluator.problem, self.request, evaluator.seed)

    def analysis(self, problem: Problem, request: Request, seed: int, confirm: bool = True) -> Findings:
        if outside := self._outside(problem):
            return outside
        with threadpool_limits(1):
            learner = self._learner(problem, request, seed)
            tested = not confirm or learner.test()
            findings = self.method.findings(learner, learner.learn(self.method.batch_size))
        return findings if tested else findings.flag("untested_design")

    def sweep(self, problems: Sequence[Problem], found: dict[int, Findings]) -> None:
        # The ends first: what they teach covers most of what lies between.
        for place in dict.fromkeys([0, len(problems) - 1, *range(len(problems))]):
            found[place] = self.analysis(problems[place], replace(self.request, targets=()), self.evaluator.seed, False)


def family_for(method: Method, evaluator: Evaluator, precision: float, parts: Sequence[int]) -> Family:
    learns = evaluator.outputs and set(evaluator.runner.takes) & set(formulation(evaluator.problem).marginals)
    kind = Learned if isinstance(method, Kriging) and learns else Sampled if isinstance(method, Sampling) else Family
    if evaluator.remaining < 3 and not evaluator.runner.runs:
        raise OutOfBudget
    return kind(method, evaluator, precision, parts)
