"""Courses: the chains of drives and dwells that one vehicle runs through."""

from typing import NamedTuple

import numpy as np

from taktlab.model.arrays import Ints, ints
from taktlab.model.network import Kind, Network


class Course(NamedTuple):
    """A trip of the period, as activity indices: a dwell lies between each two drives."""

    drives: Ints
    dwells: Ints


def courses(network: Network) -> list[Course]:
    """Return courses that cover every drive once. A closed ring is cut before its first drive."""
    drives = np.flatnonzero(network.kind == Kind.DRIVE).tolist()
    onward = _onward(network, drives)
    continued = {drive for _, drive in onward.values()}
    unused = set(drives)
    found = []
    for first in sorted(drives, key=lambda drive: drive in continued):
        if first not in unused:
            continue
        unused.remove(first)
        chain, dwells = [first], []
        while (step := onward.get(chain[-1])) and step[1] in unused:
            unused.remove(step[1])
            dwells.append(step[0])
            chain.append(step[1])
        found.append(Course(ints(chain), ints(dwells)))
    return found


def _onward(network: Network, drives: list[int]) -> dict[int, tuple[int, int]]:
    """Return the dwell and the drive that follow each drive."""
    tail, head = network.tail.tolist(), network.head.tolist()
    drive_into = {head[drive]: drive for drive in drives}
    drive_from = {tail[drive]: drive for drive in drives}
    onward: dict[int, tuple[int, int]] = {}
    for dwell in np.flatnonzero(network.kind == Kind.DWELL).tolist():
        if tail[dwell] in drive_into and head[dwell] in drive_from:
            onward.setdefault(drive_into[tail[dwell]], (dwell, drive_from[head[dwell]]))
    return onward
