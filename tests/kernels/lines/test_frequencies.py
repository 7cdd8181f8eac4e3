import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from taktlab.kernels.lines.frequencies import FrequencyTask, set_frequencies
from taktlab.kernels.lines.strategies import assign, rides_of
from taktlab.kernels.mip import Limit
from taktlab.model.instance import Demand, Line
from tests.support.random_models import ints

PENALTY, STOPS, OPTIONS = 2, 3, ints([1, 2, 4])


def line(name, stops, minutes):
    drive = np.column_stack((minutes, minutes))
    return Line(name, 0, 1, ints(stops), drive, np.ones((len(stops), 2), np.int64))


def random_case(rng):
    courses = [(0, 1, 2), (0, 2), (1, 2, 0)]
    lines = [line(str(n), own, rng.integers(2, 30, len(own) - 1)) for n, own in enumerate(courses)]
    return lines, Demand(ints([0, 1, 1]), ints([2, 0, 2]), rng.uniform(5, 30, size=3))


def naive_time(lines, frequency, demand, capacity=np.inf):
    """The linear programme of Spiess and Florian, with one arc for each way to ride a line."""
    legs = [
        (number, own, first, last)
        for number, own in enumerate(lines)
        for first, last in itertools.combinations(range(own.stops.size), 2)
    ]
    rides = [(number, at) for number, own in enumerate(lines) for at in range(len(own.drive))]
    cost = [PENALTY + own.drive[a:b, 0].sum() + b - a - 1 for _, own, a, b in legs] + [1] * STOPS
    balance, shares, seats = (np.zeros((n, len(cost))) for n in (STOPS, len(rides), len(rides)))
    for leg, (number, own, first, last) in enumerate(legs):
        balance[own.stops[[first, last]], leg] = 1, -1
        boarding = rides.index((number, first))
        shares[boarding, [leg, len(legs) + own.stops[first]]] = 1, -frequency[number] / 60
        seats[boarding : boarding + last - first, leg] = 1
    each = np.eye(demand.origin.size)
    supply = (
        np.eye(STOPS)[demand.origin] - np.eye(STOPS)[demand.destination]
    ).T * demand.passengers
    room = [min(capacity * frequency[number], 1e9) for number, _ in rides]
    found = linprog(
        np.tile(cost, len(each)),
        np.vstack((np.kron(each, shares), np.tile(seats, len(each)))),
        np.append(np.zeros(len(each) * len(rides)), room),
        np.kron(each, balance),
        supply.T.ravel(),
    )
    return found.fun - PENALTY * demand.passengers.sum() if found.success else np.inf


def test_two_attractive_lines_share_the_passengers_by_frequency():
    lines = [line("a", (0, 1), [10]), line("b", (0, 1), [14]), line("slow", (0, 1), [40])]
    demand = Demand(ints([0]), ints([1]), np.array([12.0]))
    time, load = assign(rides_of(lines, 2, 60, PENALTY), ints([4, 2, 6]), demand)
    assert load.tolist() == [8, 4, 0]
    assert time == pytest.approx(12 * 60 / 6 + 8 * 10 + 4 * 14)


@pytest.mark.parametrize("seed", range(10))
def test_the_assignment_matches_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    (lines, demand), frequency = random_case(rng), rng.integers(1, 7, size=3)
    time = assign(rides_of(lines, STOPS, 60, PENALTY), frequency, demand).time
    assert time == pytest.approx(naive_time(lines, frequency, demand))


def enumerated(lines, demand, task):
    best = dict.fromkeys(("free", "steered", "bilevel"), np.inf)
    for frequency in itertools.product(OPTIONS, repeat=3):
        if task.vehicles @ frequency <= task.fleet:
            free, steered = (naive_time(lines, frequency, demand, c) for c in (np.inf, 13))
            own = free if steered < free + 1e-6 else np.inf
            best = dict(zip(best, map(min, best.values(), (free, steered, own)), strict=True))
    return best


def test_each_model_matches_the_enumeration_of_all_frequencies():
    distinct = set()
    for seed in range(8):
        rng = np.random.default_rng(seed)
        lines, demand = random_case(rng)
        rides, vehicles = rides_of(lines, STOPS, 60, PENALTY), rng.uniform(0.5, 1.5, size=3)
        task = FrequencyTask(rides, demand, OPTIONS, vehicles, 2.4 * vehicles.sum(), 13, "")
        best = enumerated(lines, demand, task)
        distinct.add(len({round(value, 4) for value in best.values()}))
        for model, value in best.items():
            proof, _ = set_frequencies(task._replace(model=model), ints([1] * 3), Limit())
            expected = (
                ("infeasible", None) if value == np.inf else ("optimal", pytest.approx(value))
            )
            assert proof[:2] == expected, (seed, model)
        quick, frequency = set_frequencies(task._replace(model="free"), ints([1] * 3), Limit(0.005))
        assert quick.bound <= best["free"] <= quick.objective + 1e-6
        assert quick.objective < assign(rides, ints([1] * 3), demand).time
        assert vehicles @ frequency <= task.fleet
    assert 3 in distinct
