"""Supplements: planned time on top of the technical minimum, which absorbs delay."""

from dataclasses import replace

import numpy as np

from taktlab.kernels.lines.courses import courses
from taktlab.model.arrays import Floats, Ints, ints
from taktlab.model.network import Network


def add_supplements(
    network: Network, *, drive_percent: float, drive_units: float, dwell_units: float
) -> Network:
    """Return the network with both bounds of its drives and dwells raised.

    Fractions are carried along each trip, so 5 % of ten 6-minute drives is 3 minutes in all,
    where rounding each drive would give 0.
    """
    supplement = np.zeros(network.num_activities, dtype=np.int64)
    for drives, dwells in courses(network):
        wanted = network.lower[drives] * drive_percent / 100 + drive_units
        supplement[drives] = _round_cumulatively(wanted)
        supplement[dwells] = _round_cumulatively(np.full(dwells.size, dwell_units))
    return replace(
        network,
        lower=network.lower + supplement,
        upper=network.upper + supplement,
        supplement=supplement,
    )


def _round_cumulatively(wanted: Floats) -> Ints:
    halves_round_up = 0.5 + 1e-9  # also when a sum of tenths falls just short
    return ints(np.diff(np.floor(np.cumsum(wanted) + halves_round_up), prepend=0))
