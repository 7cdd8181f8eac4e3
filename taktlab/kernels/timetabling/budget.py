"""How long a search may go on: an amount of work, or a span of wall-clock time."""

import math
import time
from dataclasses import dataclass

_USUAL_WORK_PER_SECOND = 5e8  # only sizes the steps of a timed search; the clock ends it


@dataclass(frozen=True)
class Budget:
    """Work makes results repeatable. A budget in seconds trades that for punctuality."""

    amount: float
    in_seconds: bool = False

    def __mul__(self, share: float) -> "Budget":
        return Budget(self.amount * share, self.in_seconds)

    @property
    def expected_work(self) -> float:
        return self.amount * (_USUAL_WORK_PER_SECOND if self.in_seconds else 1)


class Meter:
    """Measures how much of a budget has been spent since its creation."""

    def __init__(self, budget: Budget) -> None:
        self._started = time.perf_counter()
        self._work_limit = math.inf if budget.in_seconds else budget.amount
        self._seconds = budget.amount if budget.in_seconds else math.inf
        self.work = 0

    @property
    def progress(self) -> float:
        if self._work_limit <= 0 or self._seconds <= 0:
            return 1.0
        return max(self.work / self._work_limit, self._elapsed / self._seconds)

    def part(self, work: float) -> "Meter":
        """Return a meter for some work, which hurries if this one's time is running out."""
        part = Meter(Budget(work))
        part._seconds = self._seconds - self._elapsed
        return part

    @property
    def _elapsed(self) -> float:
        return time.perf_counter() - self._started
