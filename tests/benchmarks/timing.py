"""Medians of contenders that take turns, so that a busy machine slows them all alike."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Timer:
    """`measure` does the work once and returns its processor seconds."""

    measure: Callable[[], float]
    fewest: int = 3
    samples: list[float] = field(default_factory=list)
    spent: float = 0.0  # on the wall clock

    def progress(self, budget: float) -> float:
        return min(len(self.samples) / self.fewest, self.spent / budget)

    def summary(self) -> dict:
        milliseconds = [1e3 * sample for sample in self.samples]
        several = milliseconds if len(milliseconds) > 1 else milliseconds * 2
        low, median, high = statistics.quantiles(several, method="inclusive")
        return {"ms": median, "ms_quartiles": [low, high], "repeats": len(milliseconds)}


def clocked(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def interleave(timers: list[Timer], budget: float) -> None:
    """Always run the one that is furthest behind, until each has had its repeats and seconds."""
    while timers:
        timer = min(timers, key=lambda each: each.progress(budget))
        if timer.progress(budget) >= 1:
            return
        start = time.perf_counter()
        timer.samples.append(timer.measure())
        timer.spent += time.perf_counter() - start
