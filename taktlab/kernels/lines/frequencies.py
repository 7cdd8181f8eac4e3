"""Frequencies for given lines and a given fleet, for the least expected time (Arizti et al.).

`free` ignores the vehicles' capacity. `steered` respects it, but may send passengers on routes that
they would not choose. `bilevel` respects it on the routes that they do choose.

A local search gives a first answer. A mixed-integer programme then proves or improves it, if the
network is small enough for the limit.
"""

import itertools
from typing import NamedTuple

import numpy as np

from taktlab.kernels.lines.strategies import Rides, assign, expected_times
from taktlab.kernels.mip import Limit, Mip, Proof
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.instance import Demand

_BOARDINGS_PER_EFFORT = 3000  # variables; with more, even the first relaxation takes too long
_RIDES_PER_EFFORT = 2e8  # times destinations, summed over the local search's assignments
_SLACK = 1e-6  # periods per passenger, or the solver's tolerances could rule out the optimum
_ROUNDING = 1e-7


class FrequencyTask(NamedTuple):
    rides: Rides
    demand: Demand  # every pair of it can arrive
    options: Ints  # the frequencies that a line may have, ascending
    vehicles: Floats  # per line, for one trip a period each way
    fleet: float
    capacity: int
    model: str


def set_frequencies(task: FrequencyTask, start: Ints, limit: Limit) -> tuple[Proof, Ints]:
    """Return the frequencies. If none fit, they are those found to overload the least."""
    frequency = _local_search(task, start, limit)
    overload, time = _judge(task, frequency)
    value = None if overload or not _fits(task, frequency) else time
    bound = assign(task.rides, np.full_like(frequency, task.options[-1]), task.demand).time
    size = np.unique(task.demand.destination).size * task.rides.start.size * task.options.size
    if limit.seconds is None and size > _BOARDINGS_PER_EFFORT * limit.effort:
        return Proof.of(value, bound), frequency
    proof, exact = _Programme(task).solve(limit)
    if exact is not None and (value is None or proof.objective < value):  # type: ignore[operator]
        value, frequency = proof.objective, exact
    if value is None and proof.status == "infeasible":
        return proof, frequency
    return Proof.of(value, max(bound, proof.bound or 0)), frequency


def overloads(task: FrequencyTask, frequency: Ints, load: Floats) -> Floats:
    """Return the passengers too many on each ride."""
    excess = load - task.capacity * frequency[task.rides.line]
    return np.where(excess > _ROUNDING, excess, 0)


def _judge(task: FrequencyTask, frequency: Ints) -> tuple[float, float]:
    time, load = assign(task.rides, frequency, task.demand)
    return 0.0 if task.model == "free" else float(overloads(task, frequency, load).sum()), time


def _fits(task: FrequencyTask, frequency: Ints) -> bool:
    return bool(task.vehicles @ frequency <= task.fleet + _ROUNDING)


def _local_search(task: FrequencyTask, start: Ints, limit: Limit) -> Ints:
    """Raise a line by a step, at others' expense if need be. Single steps suggest the order."""
    options, lines = task.options, range(start.size)
    level = ints(np.maximum(np.searchsorted(options, start, side="right") - 1, 0))
    while not _fits(task, options[level]) and level.any():
        level[np.argmax(level * task.vehicles)] -= 1
    size = np.unique(task.demand.destination).size * task.rides.start.size
    left, best = limit.effort * _RIDES_PER_EFFORT / max(size, 50_000), _judge(task, options[level])

    def stepped(up: int | None, down: int | None) -> Ints:
        steps = ints([(line == up) - (line == down) for line in lines])
        return (level + steps).clip(0, options.size - 1)

    has_improved = True
    while has_improved and left > 0:
        raised = floats([_judge(task, options[stepped(line, None)]) for line in lines]) - best
        lowered = floats([_judge(task, options[stepped(None, line)]) for line in lines]) - best
        spare = np.lexsort((lowered / task.vehicles[:, np.newaxis]).T[::-1])
        left, has_improved = left - 2 * len(lines), False
        moves = [(tuple(raised[up] / task.vehicles[up]), up, None) for up in lines] + [
            (tuple((raised[up] + lowered[down]) / task.vehicles[up]), up, down)
            for up, down in itertools.permutations(lines, 2)
        ]
        for promise, up, down in sorted(moves, key=lambda move: move[0]):
            if promise >= (0, 0) or left <= 0:
                break
            trial = stepped(up, down)
            for other in spare if down is None else ():
                if other != up and trial[other] and not _fits(task, options[trial]):
                    trial[other] -= 1
            if trial[up] > level[up] and _fits(task, options[trial]):
                left, rank = left - 1, _judge(task, options[trial])
                if rank < best:
                    level, best, has_improved = trial, rank, True
    return options[level]


class _Programme:
    """Passengers flow to each destination, and board through one arc per possible frequency."""

    def __init__(self, task: FrequencyTask) -> None:
        self._task, self._mip = task, Mip()
        demand, mip, options = task.demand, self._mip, task.options
        self._destinations, row = np.unique(demand.destination, return_inverse=True)
        self._leaving = np.zeros((self._destinations.size, task.rides.first_at_stop.size - 1))
        self._leaving[row, demand.origin] = demand.passengers
        self._chosen = mip.variables((task.vehicles.size, options.size), upper=1, whole=True)
        mip.add(mip.rows((task.vehicles.size, 1), lower=1, upper=1), self._chosen)
        mip.add(mip.rows(upper=task.fleet), self._chosen, np.outer(task.vehicles, options))
        self._goes_on = np.flatnonzero(np.isfinite(task.rides.onward))
        self._add_flows()
        if task.model != "free":
            seats = mip.rows(task.rides.line.size, upper=0)
            mip.add(seats, self._riding)
            mip.add(seats[:, None], self._chosen[task.rides.line], -task.capacity * options)
        if task.model == "bilevel":
            self._forbid_steering()

    def solve(self, limit: Limit) -> tuple[Proof, Ints | None]:
        proof, values = self._mip.solve(limit)
        first_boardings = self._task.rides.penalty * float(self._task.demand.passengers.sum())
        value, bound = (None if each is None else each - first_boardings for each in proof[1:])
        found = None if values is None else ints(values[self._chosen] @ self._task.options)
        return Proof(proof.status, value, bound), found

    def _add_flows(self) -> None:
        mip, rides, options, goes_on = (
            self._mip,
            self._task.rides,
            self._task.options,
            self._goes_on,
        )
        count, total = self._destinations.size, self._leaving.sum(axis=1)
        shape, stops = (count, rides.start.size), self._leaving.shape
        self._costs: list[tuple[Ints, Floats | float]] = []
        waiting, boarding = (
            self._paid(stops, 1.0),
            self._paid((*shape, options.size), rides.penalty),
        )
        self._riding = self._paid(shape, rides.drive)
        staying, alighting = (
            self._paid((count, goes_on.size), rides.onward[goes_on]),
            mip.variables(shape),
        )
        balance = self._leaving.copy()
        balance[np.arange(count), self._destinations] = -total
        at_stop = mip.rows(stops, lower=balance, upper=balance)
        mip.add(at_stop[:, rides.start, None], boarding)
        mip.add(at_stop[:, rides.end], alighting, -1)
        departing, arriving = mip.rows((2, *shape), lower=0, upper=0)
        mip.add(departing[..., None], boarding)
        mip.add(departing[:, goes_on + 1], staying)
        mip.add(arriving, alighting)
        mip.add(arriving[:, goes_on], staying)
        mip.add([departing, arriving], self._riding, -1)
        # Only one frequency has passengers, so one row holds the share of each.
        shared = mip.rows(shape, upper=0)
        mip.add(shared[..., None], boarding, rides.period / options)
        mip.add(shared, waiting[:, rides.start], -1)
        only_if_chosen = mip.rows(boarding.shape, upper=0)
        mip.add(only_if_chosen, boarding)
        mip.add(only_if_chosen, self._chosen[rides.line], -total[:, None, None])

    def _paid(self, shape: tuple[int, ...], cost: Floats | float) -> Ints:
        self._costs.append((self._mip.variables(shape, cost=cost), cost))
        return self._costs[-1][0]

    def _forbid_steering(self) -> None:
        """By duality, flows are the passengers' own if they cost no more than some times that no
        strategy can undercut. That needs no binary variables beyond the frequencies."""
        mip, rides, options, goes_on = (
            self._mip,
            self._task.rides,
            self._task.options,
            self._goes_on,
        )
        slowest = expected_times(rides, np.full(len(self._chosen), options[0]), self._destinations)
        far = max(each[np.isfinite(each)].max() for each in slowest) + rides.period
        from_stop, on_board = (mip.variables(t.shape, upper=np.minimum(t, far)) for t in slowest)
        alight = mip.rows(on_board.shape, upper=rides.drive)
        mip.add(alight, on_board)
        mip.add(alight, from_stop[:, rides.end], -1)
        stay = mip.rows((len(on_board), goes_on.size), upper=(rides.drive + rides.onward)[goes_on])
        mip.add(stay, on_board[:, goes_on])
        mip.add(stay, on_board[:, goes_on + 1], -1)
        gain = mip.variables((*on_board.shape, options.size), upper=rides.period / options)
        board = mip.rows(on_board.shape, upper=rides.penalty)
        mip.add(board, from_stop[:, rides.start])
        mip.add(board, on_board, -1)
        mip.add(board[..., None], gain, -1)
        only_if_chosen = mip.rows(gain.shape, upper=0)
        mip.add(only_if_chosen, gain)
        mip.add(only_if_chosen, self._chosen[rides.line], -rides.period / options)
        mip.add(mip.rows(from_stop.shape, upper=rides.period)[:, rides.start, None], gain, options)
        no_dearer = mip.rows(
            len(from_stop), upper=_SLACK * self._leaving.sum(axis=1) * rides.period
        )
        for variables, cost in self._costs:
            mip.add(no_dearer.reshape(-1, *[1] * (variables.ndim - 1)), variables, cost)
        mip.add(no_dearer[:, None], from_stop, -self._leaving)
