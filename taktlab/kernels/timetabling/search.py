"""The whole search: many quick passes find good basins, and longer ones deepen the best of them.

Passes within a round are independent and have their own seeds, so the number of threads changes
the time that a budget of work takes, never its result.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from taktlab.kernels.timetabling.annealer import Annealer, Candidate, Problem
from taktlab.kernels.timetabling.budget import Budget, Meter
from taktlab.kernels.timetabling.objective import Objective
from taktlab.model.network import Network

_SWEEPS_PER_EFFORT = 17_000
_SHORTEST_PASS = 300  # sweeps; below this, fewer and longer passes do better


class _Round(NamedTuple):
    passes: int
    heat: float  # in spreads
    share: float  # of the budget


_ROUNDS = (_Round(24, 0.45, 0.5), _Round(6, 0.2, 0.3), _Round(2, 0.12, 0.2))


def search(
    network: Network,
    objective: Objective,
    *,
    effort: float = 1.0,
    seconds: float | None = None,
    seed: int = 1,
    threads: int = 1,
) -> Candidate:
    """Return the best timetable found: the one with the fewest violations, then the least value.

    `effort` buys work in proportion to the network's size. `seconds`, if given, replaces it; the
    clock starts once the network is reduced and the kernels are compiled.
    """
    problem = Problem(network, objective)
    if problem.sweep == 0 and not objective.adapts:  # the reductions alone have solved it
        return Annealer(problem, seed).anneal(None, _ROUNDS[0].heat, Budget(0))
    budget = Budget(effort * _SWEEPS_PER_EFFORT * problem.sweep)
    if seconds is not None:
        budget = Budget(seconds, in_seconds=True)
    schedule = _Schedule(problem, budget, seed, threads)
    population: list[Candidate] = []
    for number in range(len(_ROUNDS)):
        population = schedule.run_round(number, population)
    return population[0]


class _Schedule:
    def __init__(self, problem: Problem, budget: Budget, seed: int, threads: int) -> None:
        self._problem = problem
        self._budget = budget
        self._seed = seed
        self._threads = threads
        self._clock = Meter(budget)

    def run_round(self, number: int, population: Sequence[Candidate]) -> list[Candidate]:
        """Reheat the best of the population, or start afresh; return the outcomes, best first."""
        count = self._num_passes(_ROUNDS[number])

        def run_pass(index: int) -> Candidate:
            start = population[index % len(population)] if population else None
            annealer = Annealer(self._problem, self._seed, number, index)
            budget = self._pass_budget(number, index, count)
            outcome = annealer.anneal(start, _ROUNDS[number].heat, budget)
            return start if start is not None and start.rank < outcome.rank else outcome

        return sorted(_map(run_pass, count, self._threads), key=lambda outcome: outcome.rank)

    def _num_passes(self, round_: _Round) -> int:
        cores = self._threads if self._budget.in_seconds else 1
        sweeps = cores * self._budget.expected_work * round_.share / max(self._problem.sweep, 1)
        count = max(1, min(round_.passes, int(sweeps / _SHORTEST_PASS)))
        return math.ceil(count / cores) * cores

    def _pass_budget(self, number: int, index: int, count: int) -> Budget:
        if not self._budget.in_seconds:
            return self._budget * (_ROUNDS[number].share / count)
        # Share out what is left, since a pass overruns its budget while it quenches.
        left = sum(round_.share for round_ in _ROUNDS[: number + 1]) - self._clock.progress
        return self._budget * (left / math.ceil((count - index) / self._threads))


def _map(run_pass: Callable[[int], Candidate], count: int, threads: int) -> list[Candidate]:
    if threads == 1:
        return [run_pass(index) for index in range(count)]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(run_pass, range(count)))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
