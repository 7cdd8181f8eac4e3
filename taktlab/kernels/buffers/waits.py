"""How long each departure should wait for each feeder."""

import numpy as np

from taktlab.kernels.buffers.experience import Experience
from taktlab.model.arrays import Ints, ints

BOLDNESS = (0, 0.5, 1, 2, 4)  # to be tried: the balance leaves out other routes and other waits
_STEP_SECONDS, _LONGEST_SECONDS = 30, 900


def balanced_waits(seen: Experience, boldness: float) -> Ints:
    """Wait until all who are held up lose as much as those who change would by a miss."""
    _, board, passengers, loss = seen.transfers
    held_up = np.maximum(seen.total[2 * board], passengers)
    seconds = np.minimum(boldness * passengers * loss / held_up, np.minimum(loss, _LONGEST_SECONDS))
    return ints(np.round(seconds / _STEP_SECONDS)) * _STEP_SECONDS
