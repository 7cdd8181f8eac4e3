"""Counter-based random numbers: a draw depends on its key alone, never on the draws before it."""

import numpy as np

from taktlab.kernels.jit import helper
from taktlab.model.arrays import Hashes
from taktlab.model.fingerprint import fingerprint

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def key_of(*parts: object) -> np.uint64:
    """Return a 64-bit key for some names and numbers."""
    return np.uint64(int(fingerprint(*parts), 16))


def new_stream(*parts: object) -> Hashes:
    """Return a counter for `next_uniform` that starts at the key of `parts`."""
    return np.array([key_of(*parts)], dtype=np.uint64)


@helper
def scramble(key: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64: neighbouring keys give unrelated bits."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@helper
def combine(key: np.uint64, number: int) -> np.uint64:
    return scramble(key + _GOLDEN_RATIO * np.uint64(number + 1))


@helper
def to_uniform(bits: np.uint64) -> float:
    """Return a number in [0, 1)."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@helper
def next_uniform(stream: Hashes) -> float:
    stream[0] += _GOLDEN_RATIO
    return to_uniform(scramble(stream[0]))


@helper
def next_below(stream: Hashes, count: int) -> int:
    return int(next_uniform(stream) * count)
