"""Supplements: planned time on top of the technical minimum, which absorbs delay."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from taktlab.kernels.lines.courses import courses
from taktlab.model.arrays import floats, round_cumulatively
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
    is_open = network.known_events.open
    halts = is_open[network.tail] | is_open[network.head]
    for drives, dwells in courses(network):
        wanted = network.lower[drives] * drive_percent / 100 + drive_units
        on_section = [sections is None or tuple(ends[drive]) in sections for drive in drives]
        supplement[drives] = round_cumulatively(wanted * on_section)
        at_stop = [stops is None or ends[dwell][0] in stops for dwell in dwells]
        supplement[dwells] = round_cumulatively(dwell_units * floats(at_stop) * halts[dwells])
    return replace(
        network,
        lower=network.lower + supplement,
        upper=network.upper + supplement,
        supplement=supplement,
    )
