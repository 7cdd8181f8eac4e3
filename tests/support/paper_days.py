"""Days that are small enough to work out on paper."""

import itertools

import numpy as np

from taktlab.model.day import Day
from tests.support.random_models import ints

STOPS = tuple("WXYZ")


def day_of(*trips):
    """A trip is `stop minute stop minute…`, with no dwell or slack. A transfer takes 2 minutes."""
    calls = [list(zip(trip.split()[::2], trip.split()[1::2], strict=True)) for trip in trips]
    drives = [
        (STOPS.index(start), STOPS.index(end), 60 * int(leaves), 60 * int(arrives))
        for own in calls
        for (start, leaves), (end, arrives) in itertools.pairwise(own)
    ]
    start, end, departure, arrival = map(ints, zip(*drives, strict=True))
    return Day(
        first_connection=ints([0, *itertools.accumulate(len(own) - 1 for own in calls)]),
        line=np.zeros(len(trips), int),
        direction=np.zeros(len(trips), int),
        km=None,
        from_stop=start,
        to_stop=end,
        departure=departure,
        arrival=arrival,
        min_drive=arrival - departure,
        min_dwell=0 * arrival,
        min_transfer=np.full(len(STOPS), 120),
        stop_ids=STOPS,
        line_names=("A",),
    )
