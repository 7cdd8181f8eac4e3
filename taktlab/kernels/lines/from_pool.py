"""Choosing frequencies for a pool: at the least cost, or for the most direct travellers."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from taktlab.kernels.lines.loads import QuickestPaths
from taktlab.kernels.lines.task import NOT_FOUND, LinePlan, LineTask, incidence
from taktlab.kernels.mip import Mip, Proof
from taktlab.model.arrays import Floats, Ints, floats, ints, offsets
from taktlab.model.instance import PoolLine

_DETOUR = 1.3  # a ride that takes this much longer than the quickest path still counts as direct


class PoolModel:
    """Every edge gets from `trips[:, 0]` to `trips[:, 1]` trips a period."""

    def __init__(self, task: LineTask, pool: Sequence[PoolLine], trips: Ints) -> None:
        self._task, self._pool, self._trips = task, pool, trips
        self._cost = floats([task.cost(line) for line in pool])

    def cheapest(self) -> LinePlan:
        mip = Mip()
        frequency = self._cover(mip, self._cost)
        proof, values = mip.solve(self._task.limit)
        if values is None:
            return LinePlan(proof, reason=self._obstacle(proof))
        return self._plan(proof, values[frequency])

    def most_direct(self, paths: QuickestPaths, budget: float, cheapest: LinePlan) -> LinePlan:
        """A pair's travellers are direct up to the seats of the lines that join its two stops."""
        task, mip = self._task, Mip()
        # Among plans with as many direct travellers, take the cheapest.
        nudge = 1e-7 * task.demand.passengers.sum() / (budget or 1.0)
        frequency = self._cover(mip, nudge * self._cost)
        mip.add(mip.rows(upper=budget), frequency, self._cost)
        groups = self._direct_groups(paths)
        direct = mip.variables(len(groups), cost=-1, upper=[total for _, total, _ in groups])
        rows = mip.rows(len(groups), upper=0)
        mip.add(rows, direct)
        for row, (lines, _, seats) in zip(rows, groups, strict=True):
            mip.add(row, frequency[lines], -seats)
        proof, values = mip.solve(task.limit)
        stated = {line.name: line.frequency for line in cheapest.lines}
        chosen = floats([stated.get(line.name, 0) for line in self._pool])
        if values is not None:
            chosen = values[frequency]
        elif (cheapest.cost or 0) > budget:
            reason = f"the cheapest plan found costs {cheapest.cost:,.2f}, above the budget."
            return LinePlan(Proof(proof.status), reason=reason)
        count = sum(min(total, seats * chosen[lines].sum()) for lines, total, seats in groups)
        bound = None if proof.bound is None else max(count, nudge * budget - proof.bound)
        return self._plan(Proof.of(float(count), bound), chosen)

    def _cover(self, mip: Mip, cost: Floats) -> Ints:
        frequency, (line, edge) = self._task.frequency_variables(mip, cost), incidence(self._pool)
        fewest, most = self._trips.T
        mip.add(mip.rows(fewest.size, lower=fewest, upper=most)[edge], frequency[line])
        return frequency

    def _plan(self, proof: Proof, frequency: Floats) -> LinePlan:
        lines = self._task.lines(self._pool, ints(frequency).tolist())
        return LinePlan(proof, lines, float(self._cost @ frequency))

    def _direct_groups(self, paths: QuickestPaths) -> list[tuple[list[int], float, float]]:
        """Return the lines, passengers and seats a trip of pairs that can be counted as one."""
        task, joining = self._task, defaultdict[tuple[int, int], dict[int, None]](dict)
        for index, line in enumerate(self._pool):
            reached = offsets(task.edges.drive[list(line.edges), 0] + task.dwell[0]).tolist()
            for (a, start), (b, end) in itertools.combinations(
                zip(line.stops, reached, strict=True), 2
            ):
                for pair in ((a, b), (b, a))[: task.ways]:
                    if end - start <= _DETOUR * paths.time[pair]:
                        joining[pair][index] = None
        groups, small = [], defaultdict[tuple[int, ...], float](float)
        pairs = zip(task.demand.origin.tolist(), task.demand.destination.tolist(), strict=True)
        for pair, passengers in zip(pairs, task.demand.passengers.tolist(), strict=True):
            if pair in joining and passengers > task.capacity:
                groups.append((list(joining[pair]), passengers, float(task.capacity)))
            elif pair in joining:
                small[tuple(joining[pair])] += passengers
        return groups + [(list(lines), total, total) for lines, total in small.items()]

    def _obstacle(self, proof: Proof) -> str:
        """Let edges miss their bounds, and name those of the plan that misses the least."""
        if proof.status != "infeasible":
            return NOT_FOUND
        task, mip, (fewest, most) = self._task, Mip(), self._trips.T
        frequency = task.frequency_variables(mip, 0 * self._cost)
        missing, (line, edge) = mip.variables(fewest.size, cost=1), incidence(self._pool)
        rows = mip.rows(fewest.size, lower=np.minimum(fewest, most), upper=most)
        mip.add(rows[edge], frequency[line])
        mip.add(rows, missing)
        values = mip.solve(task.limit)[1]
        is_short = (fewest > most) | (fewest > 0 if values is None else values[missing] > 0.5)
        return (
            "the pool's lines cannot give these edges the trips that they need, within the most "
            f"that lines and edges allow: "
            f"{task.named(task.edges.start[is_short], task.edges.end[is_short])}."
        )
