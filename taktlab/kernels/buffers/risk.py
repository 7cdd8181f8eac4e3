"""An objective for timetabling that adds the expected cost of delay to another."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.buffers.lessons import Lessons
from taktlab.kernels.timetabling.check import slack
from taktlab.kernels.timetabling.objective import Assessment, Costs, Objective, cost_cycles
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.network import Kind, Network

_CLASSES_PER_DOUBLING = 2  # of an event's mean delay
_LEAST_MEAN_SECONDS = 15
_QUANTILES = 100


class Risks(NamedTuple):
    """An activity risks `(fixed + factor * its weight) * curves[curve, its slack]`."""

    activity: Ints
    fixed: Floats
    factor: Floats
    curve: Ints
    curves: Floats


class WithRisks:
    """Each risk becomes a free activity beside its own, so that the two keep separate weights."""

    adapts = True

    def __init__(self, network: Network, planned: Objective, risks: Risks, unit: int) -> None:
        """The `planned` objective's value is in seconds, and its weights apply to time units."""
        own, lower = risks.activity, network.lower[risks.activity]
        ends = network.tail[own], network.head[own]
        self.network = network.adding(Kind.OTHER, *ends, lower, lower + network.period - 1)
        self._planned, self._risks, self._unit = planned, risks, unit
        self._count = network.num_activities
        self.matters = np.append(planned.matters, np.ones(own.size, bool))
        self.costs = self._joined(planned.costs, self._weights(planned.costs.weight))

    def assess(self, times: Ints) -> Assessment:
        value, weight, work = self._planned.assess(times)
        weights, own = self._weights(weight), slack(self.network, times)[self._count :]
        risk = np.sum(weights[self._count :] * self._risks.curves[self._risks.curve, own])
        return Assessment(value + self._unit * float(risk), weights, work + own.size)

    def exact_costs(self, weight: Floats) -> Costs:
        return self._joined(self._planned.exact_costs(weight[: self._count]), weight)

    def _weights(self, planned: Floats) -> Floats:
        risks = self._risks
        return np.append(planned, risks.fixed + risks.factor * planned[risks.activity])

    def _joined(self, planned: Costs, weight: Floats) -> Costs:
        curve = np.append(planned.curve, len(planned.curves) + self._risks.curve)
        return Costs(weight, curve, np.concatenate((planned.curves, self._risks.curves)))


def risks_of(
    network: Network, taught: Lessons, *, unit: int, turnarounds: Ints, spare: int, vehicle: float
) -> Risks:
    """A turnaround has `spare` seconds within its lower bound, and if used the weight `vehicle`."""
    tail, head, cycle = network.tail, network.head, cost_cycles(network)
    kind, late = _classes(taught.late)
    seconds, transfers = (
        np.arange(network.period) * unit,
        np.flatnonzero(network.kind == Kind.TRANSFER),
    )
    pairs, of_transfer = _distinct(kind[tail[transfers]], kind[head[transfers]], cycle[transfers])
    missed = [
        miss_chances(late[feeder], late[onward], seconds % (repeats * unit))
        for feeder, onward, repeats in pairs
    ]
    ends, of_turnaround = _distinct(kind[tail[turnarounds]], cycle[turnarounds])
    passed_on = [
        np.maximum(late[last] - spare - seconds[:, np.newaxis] % (repeats * unit), 0).mean(axis=1)
        for last, repeats in ends
    ]
    factors = taught.missing[head[transfers]], taught.starting[head[turnarounds]] / vehicle / unit
    first, others = len(taught.curves), transfers.size + turnarounds.size
    return Risks(
        activity=np.concatenate((taught.activity, transfers, turnarounds)),
        fixed=np.pad(np.ones(taught.activity.size), (0, others)),
        factor=np.concatenate((np.zeros(taught.activity.size), *factors)),
        curve=np.concatenate(
            (taught.curve, first + of_transfer, first + len(pairs) + of_turnaround)
        ),
        curves=floats([*taught.curves, *missed, *passed_on]),
    )


def miss_chances(feeder: Floats, onward: Floats, seconds: Ints) -> Floats:
    """Return how often a feeder is that much later than the onward trip, given samples of each."""
    lead = np.sort(np.subtract.outer(feeder, onward), axis=None)
    return floats(1 - np.searchsorted(lead, seconds, side="right") / lead.size)


def _classes(late: Ints) -> tuple[Ints, Floats]:
    """Events that are about equally late share a distribution, so that curves stay few."""
    level = np.round(_CLASSES_PER_DOUBLING * np.log2(1 + late.mean(axis=1) / _LEAST_MEAN_SECONDS))
    levels, kind = np.unique(level, return_inverse=True)
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    quantiles = [np.quantile(late[level == own], shares, method="nearest") for own in levels]
    return ints(kind), floats(quantiles)


def _distinct(*columns: Ints) -> tuple[list[list[int]], Ints]:
    rows, which = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    return rows.tolist(), ints(which)
