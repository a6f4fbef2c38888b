"""Time, memory, and analyses over several seeds."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from dataclasses import dataclass
from multiprocessing import get_context
from os import getpid
from typing import Any, TypeVar

import pandas as pd
import psutil

import rsnb
from benchmarks.cases import Case
from benchmarks.tables import Row, percent, verdict

T = TypeVar("T")
SEEDS = (1, 2, 3)


def timed(task: Callable[..., T], *arguments: Any, **options: Any) -> tuple[T, float]:
    start = time.perf_counter()
    return task(*arguments, **options), time.perf_counter() - start


def best_times(*tasks: Callable[[], object], rounds: int = 3) -> list[float]:
    """The tasks take turns, so that a busy spell slows all. The first round warms up, and seldom is the best."""
    seconds = [[timed(task)[1] for task in tasks] for _ in range(1 + rounds)]
    return [min(column) for column in zip(*seconds, strict=True)]


def peak_memory(task: Callable[[], object]) -> int:
    """The most bytes resident in a fresh process that runs the task."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        process, peak = psutil.Process(pool.submit(getpid).result()), 0
        running = pool.submit(task)
        while wait([running], timeout=0.005).not_done:
            peak = max(peak, process.memory_info().rss)
        running.result()
    return peak


@dataclass(frozen=True)
class Trial:
    """Medians over the seeds."""

    errors: dict[str, float]
    calls: float
    seconds: float
    status: str

    def within(self, tolerance: float, pf_tolerance: float | None = None) -> bool:
        return max(self.errors.values()) <= tolerance and self.errors["pf"] <= (pf_tolerance or tolerance)

    def cells(self) -> Row:
        columns = {name: error for name, error in self.errors.items() if name != "pf"}
        worst = max(columns, key=columns.__getitem__, default="")
        return {
            "`pf` error": percent(self.errors["pf"]),
            "Worst column": f"{percent(columns.get(worst, math.nan))} {worst}",
            "Calls": f"{self.calls:,.0f}",
            "Seconds": f"{self.seconds:.2f}",
            "Status": self.status,
        }

    def judged(self, tolerance: float, pf_tolerance: float | None = None, most_calls: float = math.inf) -> Row:
        wanted = f"`pf` {pf_tolerance:.0%}, columns {tolerance:.0%}" if pf_tolerance else f"{tolerance:.0%}"
        return self.cells() | {
            "Target": wanted + (f", ≤ {most_calls:,} calls" if most_calls < math.inf else ""),
            "Verdict": verdict(self.within(tolerance, pf_tolerance) and self.calls <= most_calls),
        }


def trial(case: Case, method: str = "auto", seeds: Sequence[int] = SEEDS, **options: Any) -> Trial:
    runs = [timed(rsnb.analyze, case.problem, method, seed=seed, progress=False, **options) for seed in seeds]
    medians = (
        pd.DataFrame(case.errors(result) | {"calls": result.calls, "seconds": seconds} for result, seconds in runs)
        .fillna(math.inf)
        .median()
        .to_dict()
    )
    calls, seconds = medians.pop("calls"), medians.pop("seconds")
    return Trial(medians, calls, seconds, " or ".join(sorted({result.status for result, _ in runs})))
