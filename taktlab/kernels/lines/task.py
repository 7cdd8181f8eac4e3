"""What every model of line planning is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from taktlab.kernels.mip import Limit, Mip, Proof
from taktlab.model.arrays import Floats, Ints, ints
from taktlab.model.instance import Demand, Edges, Line, PoolLine

NOT_FOUND = "no plan was found within the limit. Raise lines.effort."
_MOST_NAMED = 5


class LinePlan(NamedTuple):
    """Without `lines`, `reason` says what is in the way."""

    proof: Proof
    lines: tuple[Line, ...] = ()
    cost: float | None = None  # for a period
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class LineTask:
    """Times are in time units, and passengers and costs are per period."""

    edges: Edges
    stop_names: tuple[str, ...]
    demand: Demand
    period: int
    capacity: int
    dwell: tuple[int, int]
    turnaround: float
    cost_per_unit: float  # of a vehicle's time
    cost_per_km: float
    frequencies: Ints  # those that a line may have, ascending, from 1
    limit: Limit

    @property
    def ways(self) -> int:
        return 2 if self.edges.two_way else 1

    @property
    def arcs(self) -> tuple[Ints, Ints, Ints]:
        """The start, end and edge of every direction in which an edge can be driven."""
        start, end, edge = self.edges.start, self.edges.end, np.arange(self.edges.start.size)
        if self.edges.two_way:
            return np.append(start, end), np.append(end, start), np.tile(edge, 2)
        return start, end, edge

    @property
    def km(self) -> Floats:
        return np.zeros(self.edges.start.size) if self.edges.km is None else self.edges.km

    def trip_time(self, path: PoolLine) -> float:
        """One way, with one turnaround."""
        dwells = (len(path.edges) - 1) * self.dwell[0]
        return float(self.edges.drive[list(path.edges), 0].sum()) + dwells + self.turnaround

    def km_cost(self, path: PoolLine) -> float:
        return float(self.km[list(path.edges)].sum()) * self.cost_per_km

    def cost(self, path: PoolLine) -> float:
        """Of one more trip a period in each direction, if no vehicle ever stands idle."""
        own = self.ways * (self.trip_time(path) * self.cost_per_unit + self.km_cost(path))
        return own if path.cost is None else path.cost

    def lines(self, paths: Sequence[PoolLine], frequency: Sequence[int]) -> tuple[Line, ...]:
        """Return each direction of the paths that have trips."""
        return tuple(
            Line(
                name=path.name,
                direction=direction,
                frequency=int(count),
                stops=ints(path.stops[::step]),
                drive=self.edges.drive[list(path.edges[::step])],
                dwell=ints([self.dwell] * len(path.stops)),
                km=None if self.edges.km is None else self.edges.km[list(path.edges[::step])],
                continues=path.stops[0] == path.stops[-1],
            )
            for path, count in zip(paths, frequency, strict=True)
            for direction, step in enumerate((1, -1)[: self.ways])
            if count
        )

    def frequency_variables(self, mip: Mip, cost: Floats) -> Ints:
        """Add a variable for each line that is 0 or one of `frequencies`."""
        allowed = self.frequencies
        frequency = mip.variables(cost.size, cost=cost, upper=allowed[-1], whole=True)
        if allowed.size < allowed[-1]:
            chosen = mip.variables((cost.size, allowed.size), upper=1, whole=True)
            mip.add(mip.rows((cost.size, 1), upper=1), chosen)
            sums = mip.rows(cost.size, lower=0, upper=0)
            mip.add(sums[:, np.newaxis], chosen, allowed)
            mip.add(sums, frequency, -1)
        return frequency

    def named(self, starts: Ints, ends: Ints) -> str:
        """Name some edges or pairs of stops."""
        names = self.stop_names
        return some([f"{names[a]} to {names[b]}" for a, b in zip(starts, ends, strict=True)])


def some(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def incidence(paths: Sequence[PoolLine]) -> tuple[Ints, Ints]:
    """Return every path and edge on it. An edge that a path uses twice counts once."""
    pairs = [(at, edge) for at, path in enumerate(paths) for edge in dict.fromkeys(path.edges)]
    path, edge = ints(pairs).reshape(-1, 2).T
    return path, edge
