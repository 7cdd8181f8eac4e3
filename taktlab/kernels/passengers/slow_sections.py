"""Travel time in the period when up to Γ sections of each route are slow. Times are seconds."""

import numpy as np

from taktlab.kernels.passengers.periodic import PeriodicRouter
from taktlab.model.arrays import Ints, ints
from taktlab.model.instance import Demand
from taktlab.model.network import Kind, Network


def deviations(
    network: Network, duration: Ints, unit_seconds: int, *, percent: float, seconds: int
) -> Ints:
    """Return how much longer than planned each activity takes when slow; slack absorbs some."""
    minimum = network.minimum * unit_seconds
    slow = minimum + ints(np.round(minimum * percent / 100)) + seconds
    return np.where(network.kind == Kind.DRIVE, np.maximum(slow - duration * unit_seconds, 0), 0)


def robust_seconds(
    network: Network, demand: Demand, cost: Ints, deviation: Ints, *, gamma: int, penalty: int
) -> float | None:
    """Return the passengers' mean robust cost. For all pairs at once, few thresholds are spare."""
    router = PeriodicRouter(network, demand, unit_seconds=1, penalty_seconds=penalty)
    nominal = router.route(cost)
    if not nominal.served:
        return None
    found = np.isfinite(nominal.seconds)
    best = np.full(int(found.sum()), np.inf)
    for threshold in np.union1d([0], deviation):
        if np.all(gamma * threshold + nominal.seconds[found] >= best):
            break
        seconds = router.route(cost + np.maximum(deviation - threshold, 0)).seconds[found]
        best = np.fmin(best, gamma * threshold + seconds)
    return float(np.sum(best * demand.passengers[found])) / nominal.served
