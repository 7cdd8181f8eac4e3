"""One timetable under a falling temperature."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.lanes import LANES
from taktlab.kernels.randomness import new_stream
from taktlab.kernels.timetabling.budget import Budget, Meter
from taktlab.kernels.timetabling.check import violated
from taktlab.kernels.timetabling.graph import empty_arc_costs, fill_arc_costs, lay_out
from taktlab.kernels.timetabling.moves import empty_workspace, make_moves
from taktlab.kernels.timetabling.objective import Objective, linear_costs
from taktlab.kernels.timetabling.reduction import reduce_network
from taktlab.kernels.timetabling.tables import VIOLATION, cost_scale, edge_tables, event_times
from taktlab.model.arrays import Floats, Hashes, Ints, ints
from taktlab.model.network import Kind, Network

# Temperatures and penalties are in spreads: how much a block typically gains by a move from a
# middling time to its best one. That makes one set of numbers serve every instance.
_SOFT_PENALTY = 5.0
_COLDEST = 0.02
_REPAIR_HEAT = 0.05
_REPAIRS = 30
_REROUTINGS = 12
_NEW_FLOW_SHARE = 0.3
_QUENCH_SWEEPS = 4
_POLISHINGS = 10
_PROBES = 200


class Candidate(NamedTuple):
    """A timetable, judged on the original network, with the weights that led to it."""

    violations: int
    value: float
    times: Ints
    weight: Floats

    @property
    def rank(self) -> tuple[int, float]:
        return self.violations, self.value


class Problem:
    """A network prepared for annealing. It is read-only, so threads may share it."""

    def __init__(self, network: Network, objective: Objective) -> None:
        self.network = network
        self.objective = objective
        may_gain_weight = objective.adapts & (network.kind <= Kind.TRANSFER)
        self.reduction = reduce_network(network, may_gain_weight | (objective.costs.weight != 0))
        self.graph = lay_out(self.reduction)
        self.scale = cost_scale(objective.costs)
        self.tables = edge_tables(self.reduction, objective.costs)
        steepest = np.ptp(self.tables % VIOLATION, axis=1).max(initial=0) / self.scale
        self.hard_penalty = 1000 * (float(steepest) or 1.0)
        # The work of moving every node about once: the measure of a network's size.
        arcs, nodes = self.graph.neighbour.size, self.graph.original.size
        self.sweep = (arcs + 12 * nodes) * (self.graph.width // LANES + 4)
        self.spread = 0.0
        if self.graph.original.size:
            self.spread = Annealer(self, "spread").measure_spread() or self.hard_penalty / 1000

    def candidate(self, times: Ints, weight: Floats) -> Candidate:
        value = self.objective.assess(times).value
        return Candidate(violated(self.network, times).size, value, times, weight)


class Annealer:
    """The state of one pass. Its seed decides everything that a budget of work lets it do."""

    def __init__(self, problem: Problem, *seed: object) -> None:
        self._problem = problem
        graph, reduction = problem.graph, problem.reduction
        self._stream: Hashes = new_stream(*seed)
        self._space = empty_workspace(graph)
        self._arc_costs = empty_arc_costs(graph)
        self._costs = problem.objective.costs
        self._tables, self._scale = problem.tables, problem.scale
        soft_penalty = _SOFT_PENALTY * problem.spread
        self._penalty = np.where(reduction.is_hard, problem.hard_penalty, soft_penalty)
        generator = np.random.Generator(np.random.Philox(key=int(self._stream[0])))
        self._times = generator.integers(graph.period, size=graph.original.size)

    def measure_spread(self) -> float:
        """Descend greedily; return the typical spread of a move's costs, or 0 if none has any."""
        self._refill()
        self._move(0.0, 2 * _QUENCH_SWEEPS * self._problem.sweep)
        spreads = []
        for _ in range(_PROBES):
            self._move(0.0, 0)
            costs = self._space.subtree[0, : self._problem.graph.period] / self._scale
            if costs.max() < self._problem.hard_penalty / 2:
                spreads.append(float(np.median(costs) - costs.min()))
        positive = [spread for spread in spreads if spread > 0]
        return float(np.median(positive)) if positive else 0.0

    def anneal(self, start: Candidate | None, heat: float, budget: Budget) -> Candidate:
        """Cool from `heat` spreads, starting at random or from a candidate; return the outcome."""
        problem, meter = self._problem, Meter(budget)
        if start is not None:
            self._take_over(start)
        self._refill()
        reroutings = 0
        while (progress := meter.progress) < 1:
            if problem.objective.adapts and progress * (_REROUTINGS + 1) > reroutings + 1:
                reroutings = int(progress * (_REROUTINGS + 1))
                meter.work += self._reroute(_NEW_FLOW_SHARE)
            meter.work += self._move(heat * (_COLDEST / heat) ** progress, meter.slice)
        self._quench()
        return self._polish(self._candidate()) if problem.objective.adapts else self._candidate()

    def _polish(self, best: Candidate) -> Candidate:
        """Descend on the exact flows of the present routes, for as long as that helps."""
        self._costs = linear_costs(self._problem.network, self._costs.weight)
        for _ in range(_POLISHINGS):
            self._reroute(1.0)
            self._quench()
            polished = self._candidate()._replace(weight=best.weight)
            if polished.rank >= best.rank:
                break
            best = polished
        return best

    def _take_over(self, start: Candidate) -> None:
        reduction = self._problem.reduction
        node_times = np.zeros(reduction.node.max() + 1, dtype=np.int64)
        node_times[reduction.node] = (start.times - reduction.offset) % reduction.period
        self._times = node_times[self._problem.graph.original]
        if self._problem.objective.adapts:
            self._set_weights(start.weight)

    def _quench(self) -> None:
        """Descend, and raise the penalty of whatever stays broken until the search avoids it."""
        self._move(0.0, _QUENCH_SWEEPS * self._problem.sweep)
        for _ in range(_REPAIRS):
            broken = self._broken_edges()
            if not broken.size:
                return
            # A soft edge stays passable, and single precision keeps telling costs apart.
            is_hard = self._problem.reduction.is_hard[broken]
            ceiling = np.where(is_hard, 8, 0.4) * self._problem.hard_penalty
            self._penalty[broken] = np.minimum(2 * self._penalty[broken], ceiling)
            self._refill()
            self._move(_REPAIR_HEAT, self._problem.sweep)
            self._move(0.0, 2 * self._problem.sweep)

    def _broken_edges(self) -> Ints:
        reduction, times = self._problem.reduction, self._node_times()
        edges = np.flatnonzero(reduction.remains)
        difference = (times[reduction.high[edges]] - times[reduction.low[edges]]) % reduction.period
        suspects = self._tables[edges, difference] >= VIOLATION
        edges, difference = edges[suspects], difference[suspects]
        excess = self._tables[edges, difference] - self._tables[edges].min(axis=1)
        return ints(edges[excess > VIOLATION / 2])

    def _reroute(self, share: float) -> int:
        assessment = self._problem.objective.assess(self._event_times())
        self._set_weights((1 - share) * self._costs.weight + share * assessment.weight)
        self._refill()
        return assessment.work + 4 * self._tables.size

    def _set_weights(self, weight: Floats) -> None:
        self._costs = self._costs._replace(weight=weight)
        self._tables = edge_tables(self._problem.reduction, self._costs)
        self._scale = cost_scale(self._costs)

    def _refill(self) -> None:
        penalty = self._penalty * self._scale
        fill_arc_costs(self._problem.graph, self._tables, penalty, self._arc_costs)

    def _move(self, heat: float, work: int) -> int:
        problem = self._problem
        if not self._times.size:
            return max(work, 1)
        return make_moves(
            problem.graph,
            self._arc_costs,
            problem.hard_penalty * self._scale,
            self._space,
            self._times,
            heat * problem.spread * self._scale,
            work,
            self._stream,
        )

    def _node_times(self) -> Ints:
        times = np.zeros(self._problem.reduction.node.max() + 1, dtype=np.int64)
        times[self._problem.graph.original] = self._times
        return times

    def _event_times(self) -> Ints:
        return event_times(self._problem.reduction, self._tables, self._node_times())

    def _candidate(self) -> Candidate:
        return self._problem.candidate(self._event_times(), self._costs.weight)
