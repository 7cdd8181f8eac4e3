"""What the search minimises: fixed costs per activity, or passengers' routed travel time."""

from typing import NamedTuple, Protocol

import numpy as np

from taktlab.kernels.passengers.periodic import PeriodicRouter
from taktlab.kernels.timetabling.check import durations, slack
from taktlab.model.arrays import Flags, Floats, Ints, ints
from taktlab.model.network import Kind, Network


class Costs(NamedTuple):
    """Activity `a` with slack `s` costs `weight[a] * curves[curve[a], s]`. Any curve will do."""

    weight: Floats
    curve: Ints
    curves: Floats  # a row of `period` values per curve


class Assessment(NamedTuple):
    value: float
    weight: Floats  # the weights that describe the objective near this timetable
    work: int


class Objective(Protocol):
    """The search works on `costs`. If `adapts`, it moves their weights towards `assess`'s."""

    @property
    def costs(self) -> Costs: ...

    @property
    def adapts(self) -> bool: ...

    @property
    def matters(self) -> Flags:
        """Which activities have a weight, or may gain one."""

    def assess(self, times: Ints) -> Assessment: ...

    def exact_costs(self, weight: Floats) -> Costs:
        """The costs if the weights of an assessment stayed on their own activities."""


def linear_costs(network: Network, weight: Floats) -> Costs:
    """Return the weighted slack."""
    line = np.arange(network.period, dtype=np.float64)
    return Costs(np.array(weight), np.zeros(weight.size, dtype=np.int64), line[np.newaxis])


class FixedCosts:
    adapts = False

    def __init__(self, network: Network, costs: Costs) -> None:
        self._network = network
        self.costs = costs
        self.matters = costs.weight != 0

    def assess(self, times: Ints) -> Assessment:
        weight, curve, curves = self.costs
        value = np.sum(weight * curves[curve, slack(self._network, times)])
        return Assessment(float(value), weight, weight.size)

    def exact_costs(self, weight: Floats) -> Costs:
        return self.costs


class RoutedTime:
    """Total perceived seconds when every passenger takes a shortest route."""

    adapts = True

    def __init__(self, network: Network, router: PeriodicRouter) -> None:
        self._network = network
        self._router = router
        cycles, curve = np.unique(cost_cycles(network), return_inverse=True)
        curves = (np.arange(network.period) % cycles[:, np.newaxis]).astype(np.float64)
        self.costs = Costs(router.route(network.lower).flow, curve, curves)
        self.matters = network.kind <= Kind.TRANSFER

    def assess(self, times: Ints) -> Assessment:
        routing = self._router.route(durations(self._network, times))
        return Assessment(routing.total_seconds, routing.flow, routing.work)

    def exact_costs(self, weight: Floats) -> Costs:
        return linear_costs(self._network, weight)


def cost_cycles(network: Network) -> Ints:
    """Return after how much slack each activity's cost starts again from 0.

    Passengers who change between two lines may use any pair of their repetitions, and the gaps
    of those pairs differ by the greatest common divisor of the lines' intervals.
    """
    events, period = network.known_events, network.period
    directed_line = 2 * events.line + events.direction
    frequency = np.ones(directed_line.max() + 1, dtype=np.int64)
    synchronised = network.head[network.kind == Kind.SYNC]
    np.maximum.at(frequency, directed_line[synchronised], events.repetition[synchronised])
    interval = np.where(period % frequency == 0, period // frequency, period)[directed_line]
    interval[np.isin(directed_line, _uneven_lines(network, directed_line, interval))] = period
    cycle = np.gcd(interval[network.tail], interval[network.head])
    return np.where(np.isin(network.kind, (Kind.TRANSFER, Kind.TURNAROUND)), cycle, period)


def _uneven_lines(network: Network, directed_line: Ints, interval: Ints) -> Ints:
    """Return the lines whose repetitions are fixed at other gaps, as in a published pattern."""
    tail, head, repetition = network.tail, network.head, network.known_events.repetition
    is_next = (directed_line[tail] == directed_line[head]) & (
        repetition[head] == repetition[tail] + 1
    )
    is_fixed = (network.kind == Kind.SYNC) & (network.lower == network.upper)
    return ints(directed_line[tail[is_next & is_fixed & (network.lower % interval[tail] != 0)]])
