"""How long a search may go on: an amount of work, or a span of wall-clock time."""

import time
from dataclasses import dataclass

_USUAL_WORK_PER_SECOND = 5e8  # only sizes the steps of a timed search; the clock ends it
_SLICES = 400  # a budget is spent in about this many slices, between which the search cools
_LARGEST_SLICE = 20_000_000  # some milliseconds, so that Ctrl-C and deadlines are noticed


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
        self._budget = budget
        self._started = time.perf_counter()
        self.work = 0

    @property
    def progress(self) -> float:
        spent = time.perf_counter() - self._started if self._budget.in_seconds else self.work
        return spent / self._budget.amount if self._budget.amount > 0 else 1.0

    @property
    def slice(self) -> int:
        """The work to do before looking at `progress` again."""
        return int(min(self._budget.expected_work / _SLICES, _LARGEST_SLICE))
