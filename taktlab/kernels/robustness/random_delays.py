"""The source delays of test `rt4`.

A draw is a hash of the seed, the scenario, the line, its direction, the trip's ordinal in the day
and the section. So plans meet the same days, and batching cannot change a result.
"""

import functools
from collections import Counter
from collections.abc import Iterable

import numpy as np

from taktlab.kernels.jit import kernel
from taktlab.kernels.randomness import combine, key_of, scramble, to_uniform
from taktlab.kernels.robustness.operations import SourceDelays
from taktlab.model.arrays import Floats, Hashes, Ints
from taktlab.model.day import Day

_LATE_START_CHANCE = 0.2
_INCIDENTS_PER_MINUTE = 0.015  # of a drive's technical minimum
_DELAY_SECONDS = 60 * np.arange(1, 11)
_DELAY_WEIGHTS = 0.5 ** np.arange(10)  # each further minute is half as likely


class RandomDelays:
    def __init__(self, day: Day) -> None:
        names = [day.line_names[line] for line in day.line]
        trip_keys = _keys(zip(names, day.direction.tolist(), strict=True))
        self._keys = np.concatenate((trip_keys, _drive_keys(day, trip_keys)))
        drive_chance = -np.expm1(-_INCIDENTS_PER_MINUTE * day.min_drive / 60)
        self._chance = np.concatenate((np.full(trip_keys.size, _LATE_START_CHANCE), drive_chance))
        self._cumulative = np.cumsum(_DELAY_WEIGHTS) / _DELAY_WEIGHTS.sum()
        self._num_trips = trip_keys.size

    def draw(self, seed: int, scenario: int) -> SourceDelays:
        delays = np.zeros(self._keys.size, np.int64)
        lengths = (self._cumulative, _DELAY_SECONDS)
        _draw(_seed_key(seed), scenario, self._keys, self._chance, lengths, delays)
        return SourceDelays(delays[: self._num_trips], delays[self._num_trips :])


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
    lengths: tuple[Floats, Ints],
    delays: Ints,
) -> None:
    cumulative, seconds = lengths
    day_key = combine(seed, scenario)
    for index in range(keys.size):
        bits = scramble(day_key ^ keys[index])
        if to_uniform(bits) < chance[index]:
            drawn, length = to_uniform(combine(bits, 0)), 0
            while length < seconds.size - 1 and cumulative[length] <= drawn:
                length += 1
            delays[index] = seconds[length]
