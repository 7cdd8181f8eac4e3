"""The source delays of test `rt4`.

A draw is a hash of the seed, the scenario, the line, its direction, the trip's ordinal in the day
and the section. So plans meet the same days, and batching cannot change a result.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from taktlab.kernels.jit import helper, kernel
from taktlab.kernels.randomness import combine, key_of, scramble, to_uniform
from taktlab.kernels.robustness.operations import SourceDelays
from taktlab.model.arrays import Floats, Hashes, Ints, floats, ints, offsets
from taktlab.model.day import Day
from taktlab.model.delay_laws import DelayLaw


class _Lengths(NamedTuple):
    """The tables of all laws, end to end."""

    first: Ints
    cumulative: Floats
    seconds: Ints


class RandomDelays:
    def __init__(self, day: Day, starts: Sequence[DelayLaw], drives: Sequence[DelayLaw]) -> None:
        """`starts` and `drives` hold a law for each of the day's lines."""
        names = [day.line_names[line] for line in day.line]
        trip_keys = _keys(zip(names, day.direction.tolist(), strict=True))
        self._keys = np.concatenate((trip_keys, _drive_keys(day, trip_keys)))
        self._first_connection = day.first_connection[:-1]
        laws = {law: index for index, law in enumerate(dict.fromkeys([*starts, *drives]))}
        of_start, of_drive = (ints([laws[law] for law in own]) for own in (starts, drives))
        self._law = np.concatenate((of_start[day.line], of_drive[day.line[day.trip_of_connection]]))
        minutes = np.concatenate((np.zeros(trip_keys.size), day.min_drive / 60))
        chance, per_minute = floats([law[:2] for law in laws])[self._law].T
        self._chance = chance - (1 - chance) * np.expm1(-per_minute * minutes)
        self._laws = list(laws)
        self._lengths = _Lengths(
            offsets([len(law.seconds) for law in laws]),
            np.concatenate([np.cumsum(law.weights) / sum(law.weights) for law in laws]),
            ints([seconds for law in laws for seconds in law.seconds]),
        )

    def draw(self, seed: int, scenario: int) -> SourceDelays:
        delays = np.zeros(self._keys.size, np.int64)
        _draw(_seed_key(seed), scenario, self._keys, self._chance, self._law, self._lengths, delays)
        start, drive = delays[: self._first_connection.size], delays[self._first_connection.size :]
        departure = np.zeros_like(drive)
        departure[self._first_connection] = start
        return SourceDelays(departure, drive)

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and variance of each connection's source delay, a late start included."""
        powers = [
            [np.average(floats(law.seconds) ** power, weights=law.weights) for power in (1, 2)]
            for law in self._laws
        ]
        mean, square = self._chance * floats(powers)[self._law].T
        trips, both = self._first_connection.size, np.array([mean, square - mean**2])
        both[:, trips + self._first_connection] += both[:, :trips]
        return both[0, trips:], both[1, trips:]


@functools.lru_cache(maxsize=16)
def _seed_key(seed: int) -> np.uint64:
    return key_of("rt4", seed)


def _keys(names: Iterable[tuple[object, ...]]) -> Hashes:
    """Return a key for each name and the number of times that it came before."""
    seen: Counter[tuple[object, ...]] = Counter()
    keys = []
    for name in names:
        keys.append(key_of(*name, seen[name]))
        seen[name] += 1
    return np.array(keys, dtype=np.uint64)


def _drive_keys(day: Day, trip_keys: Hashes) -> Hashes:
    ids = [day.stop_ids[stop] for stop in day.from_stop], [day.stop_ids[s] for s in day.to_stop]
    sections = list(zip(*ids, strict=True))
    by_course: dict[tuple[tuple[str, str], ...], Hashes] = {}
    keys = [np.zeros(0, np.uint64)]
    for key, first, end in zip(
        trip_keys, day.first_connection[:-1], day.first_connection[1:], strict=True
    ):
        course = tuple(sections[first:end])
        if course not in by_course:
            by_course[course] = _keys(course)
        keys.append(by_course[course] ^ key)
    return np.concatenate(keys)


@kernel
def _draw(
    seed: np.uint64,
    scenario: int,
    keys: Hashes,
    chance: Floats,
    law: Ints,
    lengths: _Lengths,
    delays: Ints,
) -> None:
    day_key = combine(seed, scenario)
    for index in range(keys.size):
        bits = scramble(day_key ^ keys[index])
        if to_uniform(bits) < chance[index]:
            delays[index] = _length(lengths, law[index], to_uniform(combine(bits, 0)))


@helper
def _length(lengths: _Lengths, law: int, drawn: float) -> int:
    low, high = lengths.first[law], lengths.first[law + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if lengths.cumulative[middle] <= drawn:
            low = middle + 1
        else:
            high = middle
    seconds: int = lengths.seconds[low]
    return seconds
