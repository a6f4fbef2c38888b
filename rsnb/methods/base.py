"""What every method is: frozen options that can run."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from rsnb.errors import ProblemError
from rsnb.estimators.index_sums import COLUMNS
from rsnb.evaluation.evaluator import Evaluator
from rsnb.problem.problem import Problem
from rsnb.results.findings import Findings


@dataclass(frozen=True)
class Request:
    columns: tuple[str, ...]
    precision: float
    targets: tuple[str, ...] = ()  # modes that must be known as precisely as the system, however rare


@dataclass(frozen=True, kw_only=True)
class Method:
    """The fields of a subclass are its options."""

    name: ClassVar[str] = ""
    columns: ClassVar[tuple[str, ...]] = COLUMNS  # those that it can give
    max_calls: ClassVar[int] = 20_000_000
    precision: ClassVar[float] = 0.01

    def run(self, problem: Problem, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> Findings:
        raise NotImplementedError

    @property
    def options(self) -> dict[str, Any] | None:
        """What a report needs to make this object again; None if the method's name is enough."""
        return asdict(self) if self != type(self)() else None

    def refuse(self, what: str, hint: str = "") -> ProblemError:
        message = f'{self.name} cannot treat {what}{hint}. method="sampling" or "kriging" can.'
        return ProblemError(message, ("method",), cause=f"this method cannot treat {what}.")

    def refuse_modes(self, problem: Problem) -> None:
        if len(problem.modes or ()) > 1:
            raise self.refuse("several modes", "; analyse each as problem.mode(name)")

    def afford(self, calls: int, evaluator: Evaluator) -> None:
        if calls > evaluator.remaining:
            message = f"max_calls must be at least {calls:,} for {self.name} here; got {evaluator.max_calls:,}."
            raise ProblemError(message, ("max_calls",), cause=f"this method needs {calls:,} calls here.")
