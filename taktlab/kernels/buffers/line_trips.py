"""A day's experience, pooled over the trips of each line. Passengers are counted per period."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from taktlab.kernels.buffers.along_trips import TripSamples
from taktlab.kernels.buffers.experience import Experience, line_gaps
from taktlab.kernels.lines.courses import courses
from taktlab.model.arrays import Floats, Ints, floats, ints, ints32
from taktlab.model.day import Day
from taktlab.model.network import Network

SAMPLES = 256


class LineTrips(NamedTuple):
    steps: Ints  # a row of drives and dwells for each repetition
    events: Ints  # likewise
    samples: TripSamples  # whose last step is the turnaround
    riders: Floats  # per drive and dwell
    loss: Floats  # per event: the seconds that missing it costs
    starting: float  # passengers who feel a late start

    def blended(self, older: "LineTrips", share: float) -> "LineTrips":
        """Take that share from older experience: buffers that work hide the need for them."""
        kept = np.diff(np.floor(np.arange(SAMPLES + 1) * share)) > 0
        new, old = self.samples, older.samples
        start, felt = np.where(kept, old.start, new.start), new.felt + share * (old.felt - new.felt)
        return self._replace(
            samples=TripSamples(start, new.arising, felt),
            riders=self.riders + share * (older.riders - self.riders),
            loss=self.loss + share * (older.loss - self.loss),
            starting=self.starting + share * (older.starting - self.starting),
        )


def repetitions(network: Network) -> list[Ints]:
    """Return, for each kind of trip, a row of drives and dwells per repetition."""
    events, found = network.known_events, defaultdict(list)
    for drives, dwells in courses(network):
        steps, start = np.insert(drives, range(1, drives.size), dwells), network.tail[drives[0]]
        way = events.line[start], events.direction[start], *events.stop[network.tail[steps]]
        found[*way, *network.lower[steps], *network.upper[steps]].append(steps)
    return [ints(rows) for rows in found.values()]


def line_trips(
    network: Network, day: Day, seen: Experience, per_period: float
) -> dict[int, LineTrips]:
    """Leave out lines that carry nobody. `per_period` turns a day's passengers into a period's."""
    assert day.periodic_event is not None
    first, found, (losses, weights) = 2 * day.first_connection[:-1], {}, _losses(day, seen)
    for number, steps in enumerate(repetitions(network)):
        events = np.column_stack((network.tail[steps], network.head[steps[:, -1]]))
        trips = first[np.isin(day.periodic_event[first], events[:, 0])]
        copies = trips[:, np.newaxis] + np.arange(events.shape[1])
        if seen.aboard[copies].any():
            found[number] = LineTrips(
                steps,
                events,
                _samples(seen, copies, per_period),
                riders=seen.aboard[copies[:, :-1]].sum(axis=0) * per_period,
                loss=losses[copies].sum(axis=0) / weights[copies].sum(axis=0),
                starting=float(seen.total[trips].sum()) * per_period,
            )
    return found


def _losses(day: Day, seen: Experience) -> tuple[Floats, Floats]:
    """Return the sums and weights of a miss's seconds per event; if unused, a line's gap."""
    _, board, passengers, loss = seen.transfers
    count, prior = 2 * day.num_connections, 1e-6 * seen.aboard.max()
    losses = np.bincount(2 * board, passengers * loss, count) + prior * line_gaps(day).repeat(2)
    return floats(losses), floats(np.bincount(2 * board, passengers, count) + prior)


def _samples(seen: Experience, copies: Ints, scale: float) -> TripSamples:
    """Spread the samples over the days, and over the trips that carry anybody."""
    used = copies[seen.aboard[copies].any(axis=1)]
    pairs = np.arange(SAMPLES) * (len(used) * len(seen.late)) // SAMPLES
    (day, trip), steps = np.divmod(pairs, len(used)), copies.shape[1] - 1
    arising = np.zeros((steps + 1, SAMPLES), np.int32)
    arising[:-1:2] = seen.source[day[:, np.newaxis], used[trip, :-1:2] // 2].T
    felt = np.append(seen.direct[copies[:, 1:]].sum(axis=0), seen.onward[copies[:, -1]].sum())
    return TripSamples(ints32(seen.late[day, used[trip, 0]]), arising, floats(scale * felt))
