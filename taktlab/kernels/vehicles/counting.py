"""An objective for timetabling that also counts the vehicles of the periodic schedule.

Vehicles × period is the time of all trips and of the turnarounds that join them. Like passengers,
vehicles choose their turnarounds afresh as the timetable changes.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from taktlab.kernels.lines.courses import courses
from taktlab.kernels.timetabling.check import durations
from taktlab.kernels.timetabling.objective import (
    Assessment,
    Costs,
    Objective,
    cost_cycles,
    linear_costs,
)
from taktlab.model.arrays import Flags, Floats, Ints, floats, ints
from taktlab.model.network import Kind, Network

_FORBIDDEN = 1e9  # time units; such a pair is matched only if trips cannot be balanced
_OTHER_LINE = 1e-3  # so that ties keep a vehicle on its line


class CountingVehicles:
    """`least` holds the turnaround from each of the `courses` to each, or infinity.

    A vehicle costs `weight`, in passengers × time units. `value_per_unit` is what such a unit adds
    to the value of the `passengers`' objective.
    """

    adapts = True

    def __init__(
        self,
        network: Network,
        passengers: Objective,
        least: Floats,
        *,
        weight: float,
        value_per_unit: float,
    ) -> None:
        found = courses(network)
        first = network.tail[[drives[0] for drives, _ in found]]
        last = network.head[[drives[-1] for drives, _ in found]]
        events, self._passengers = network.known_events, passengers
        self._ties = _OTHER_LINE * (events.line[last, np.newaxis] != events.line[first])
        self._pairs = _worth_trying(least, self._ties, events.stop[last], events.stop[first])
        ending, starting = self._pairs
        lower = ints(least[self._pairs])
        self.network = network.adding(
            Kind.TURNAROUND, last[ending], first[starting], lower, lower + network.period - 1
        )
        self._per_unit, self._value_per_unit = weight / network.period, value_per_unit
        self._is_driven = network.kind <= Kind.DWELL
        self.matters = np.append(passengers.matters | self._is_driven, np.ones(lower.size, bool))
        self.costs = self._costs(lower)

    def assess(self, times: Ints) -> Assessment:
        passengers, duration = self._passengers.assess(times), durations(self.network, times)
        used = self._used(duration[self._is_driven.size :])
        weight = np.pad(passengers.weight, (0, used.size - self._is_driven.size))
        value = self._per_unit * self._value_per_unit * float(duration[used].sum())
        work = passengers.work + 10 * self._ties.size
        return Assessment(passengers.value + value, weight + self._per_unit * used, work)

    def exact_costs(self, weight: Floats) -> Costs:
        return linear_costs(self.network, weight)

    def _costs(self, lower: Ints) -> Costs:
        """Any repetition of the next line will do, so costs repeat like those of transfers."""
        weight, curve, curves = self._passengers.costs
        cycles, own = np.unique(cost_cycles(self.network)[weight.size :], return_inverse=True)
        return Costs(
            floats(np.pad(weight, (0, lower.size)) + self._per_unit * self._used(lower)),
            np.append(curve, len(curves) + own),
            np.concatenate((curves, np.arange(self.network.period) % cycles[:, np.newaxis])),
        )

    def _used(self, turnaround: Ints) -> Flags:
        """Return the activities that vehicles spend time on, if turnarounds take that long."""
        time, is_chosen = np.full(self._ties.shape, _FORBIDDEN), np.zeros(self._ties.shape, bool)
        time[self._pairs] = turnaround
        is_chosen[linear_sum_assignment(time + self._ties)] = True
        return np.concatenate((self._is_driven, is_chosen[self._pairs]))


def _worth_trying(least: Floats, ties: Floats, end: Ints, start: Ints) -> tuple[Ints, Ints]:
    """Return the turnarounds within a terminus, and along the empty runs that balance them."""
    is_allowed, stops = np.isfinite(least), max(end.max(), start.max()) + 1
    way = end[:, np.newaxis] * stops + start
    needed = way[linear_sum_assignment(np.minimum(least, _FORBIDDEN) + ties)]
    ending, starting = np.nonzero(is_allowed & ((least == least.min()) | np.isin(way, needed)))
    return ending, starting
