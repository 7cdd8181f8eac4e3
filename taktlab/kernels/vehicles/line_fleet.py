"""The fleet that a line plan needs, before there is a timetable.

A circulation joins round trips of lines that share termini. One that lasts `k` periods, rounded
up, runs once a period with `k` vehicles, or for a share of the periods with fewer.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from taktlab.kernels.mip import Limit, Mip, Proof

_MOST_CIRCULATIONS = 30_000


class RoundTrip(NamedTuple):
    termini: frozenset[object]
    seconds: float  # turnarounds included
    frequency: int


class Combination(NamedTuple):
    rounds: dict[int, int]  # by line: how often a vehicle runs it before it repeats itself
    vehicles: int


class LineFleet(NamedTuple):
    proof: Proof
    circulations: list[Combination]


def fleet_bounds(lines: Sequence[RoundTrip], period: int) -> tuple[int, int]:
    """Return the fleet if vehicles may combine any number of lines, and if each keeps to one."""
    combined = (_whole(lines, part, period) for part in _components(lines))
    alone = (_whole(lines, [line], period) for line in range(len(lines)))
    return sum(each.vehicles for each in combined), sum(each.vehicles for each in alone)


def matched_fleet(lines: Sequence[RoundTrip], period: int) -> LineFleet:
    """Pair whole lines wherever that saves a vehicle. With frequencies of 1, this needs at most
    16/15 of the fleet of the best circulations with two lines."""

    def saves(*pair: int) -> bool:
        apart = sum(_whole(lines, [line], period).vehicles for line in pair)
        return _whole(lines, pair, period).vehicles < apart

    savings = nx.Graph(pair for pair in _meetings(lines).edges if saves(*pair))
    pairs = sorted(map(sorted, nx.max_weight_matching(savings, maxcardinality=True)))
    single = sorted(set(range(len(lines))).difference(*pairs))
    return _judged(lines, period, [*pairs, *([line] for line in single)])


def exact_fleet(
    lines: Sequence[RoundTrip], period: int, most_lines: int, limit: Limit
) -> LineFleet:
    """Return the least fleet whose circulations each have at most that many different lines.

    A circulation may run a line up to its frequency. If there are too many to list, those with the
    fewest lines are tried, and the bound is that of `fleet_bounds`.
    """
    parts = _components(lines)
    if most_lines >= max(map(len, parts), default=0):
        return _judged(lines, period, parts)
    if most_lines == 1:
        alone = _judged(lines, period, [[line] for line in range(len(lines))])
        return alone._replace(proof=Proof.of(alone.proof.objective, alone.proof.objective))
    options = list(itertools.islice(_circulations(lines, most_lines), _MOST_CIRCULATIONS))
    proof, found = _cover(lines, period, options, limit)
    matched = matched_fleet(lines, period)
    bound = matched.proof.bound
    if len(options) < _MOST_CIRCULATIONS and proof.bound is not None:
        bound = max(bound or 0, math.ceil(proof.bound - 1e-6))
    best = min(found or matched.circulations, matched.circulations, key=_size)
    return LineFleet(Proof.of(_size(best), bound), best)


def _cover(
    lines: Sequence[RoundTrip], period: int, options: list[dict[int, int]], limit: Limit
) -> tuple[Proof, list[Combination]]:
    mip, frequency = Mip(), [line.frequency for line in lines]
    vehicles = mip.variables(len(options), cost=1, whole=True)
    terms = [
        (line, option, count / _periods(lines, rounds, period))
        for option, rounds in enumerate(options)
        for line, count in rounds.items()
    ]
    line, option, share = map(np.array, zip(*terms, strict=True))
    mip.add(mip.rows(len(lines), lower=frequency, upper=frequency)[line], vehicles[option], share)
    for part in _components(lines):
        own = [index for index, rounds in enumerate(options) if min(rounds) in part]
        mip.add(mip.rows(lower=_whole(lines, part, period).vehicles), vehicles[own])
    proof, values = mip.solve(limit)
    if values is None:
        return proof, []
    return proof, [Combination(options[at], int(values[at])) for at in np.flatnonzero(values)]


def _circulations(lines: Sequence[RoundTrip], most_lines: int) -> Iterator[dict[int, int]]:
    meetings = _meetings(lines)
    groups: set[tuple[int, ...]] = {(line,) for line in range(len(lines))}
    for _ in range(most_lines):
        for group in sorted(groups):
            for counts in itertools.product(*(range(1, lines[at].frequency + 1) for at in group)):
                yield dict(zip(group, counts, strict=True))
        groups = {
            tuple(sorted((*group, other)))
            for group in groups
            for other in nx.node_boundary(meetings, group)
        }


def _meetings(lines: Sequence[RoundTrip]) -> "nx.Graph[int]":
    graph: nx.Graph[int] = nx.empty_graph(len(lines))
    pairs = itertools.combinations(range(len(lines)), 2)
    graph.add_edges_from((a, b) for a, b in pairs if lines[a].termini & lines[b].termini)
    return graph


def _components(lines: Sequence[RoundTrip]) -> list[list[int]]:
    return sorted(map(sorted, nx.connected_components(_meetings(lines))))


def _periods(lines: Sequence[RoundTrip], rounds: dict[int, int], period: int) -> int:
    return max(1, math.ceil(sum(lines[at].seconds * n for at, n in rounds.items()) / period - 1e-9))


def _whole(lines: Sequence[RoundTrip], group: Sequence[int], period: int) -> Combination:
    rounds = {line: lines[line].frequency for line in group}
    return Combination(rounds, _periods(lines, rounds, period))


def _judged(lines: Sequence[RoundTrip], period: int, groups: list[list[int]]) -> LineFleet:
    found = [_whole(lines, group, period) for group in groups]
    return LineFleet(Proof.of(_size(found), fleet_bounds(lines, period)[0]), found)


def _size(circulations: list[Combination]) -> int:
    return sum(each.vehicles for each in circulations)
