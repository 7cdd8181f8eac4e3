"""Supplements: planned time on top of the technical minimum, which absorbs delay."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from taktlab.kernels.lines.courses import courses
from taktlab.model.arrays import Floats, Ints, floats, ints
from taktlab.model.network import Network


def add_supplements(
    network: Network,
    *,
    drive_percent: float,
    drive_units: float,
    dwell_units: float,
    stops: Collection[int] | None = None,
    sections: Collection[tuple[int, int]] | None = None,
) -> Network:
    """Return the network with both bounds of its drives and dwells raised.

    Fractions are carried along each trip, so 5 % of ten 6-minute drives is 3 minutes in all,
    where rounding each drive would give 0. `stops` and `sections`, each with its smaller stop
    first, limit where dwells and drives are raised.
    """
    supplement = np.zeros(network.num_activities, dtype=np.int64)
    stop = network.known_events.stop
    ends = np.sort(np.column_stack((stop[network.tail], stop[network.head]))).tolist()
    for drives, dwells in courses(network):
        wanted = network.lower[drives] * drive_percent / 100 + drive_units
        on_section = [sections is None or tuple(ends[drive]) in sections for drive in drives]
        supplement[drives] = _round_cumulatively(wanted * on_section)
        at_stop = [stops is None or ends[dwell][0] in stops for dwell in dwells]
        supplement[dwells] = _round_cumulatively(dwell_units * floats(at_stop))
    return replace(
        network,
        lower=network.lower + supplement,
        upper=network.upper + supplement,
        supplement=supplement,
    )


def _round_cumulatively(wanted: Floats) -> Ints:
    halves_round_up = 0.5 + 1e-9  # also when a sum of tenths falls just short
    return ints(np.diff(np.floor(np.cumsum(wanted) + halves_round_up), prepend=0))
