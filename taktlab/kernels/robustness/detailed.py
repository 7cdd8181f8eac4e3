"""The detailed simulator: vehicles fill up, and passengers may know only the delays so far."""

from typing import NamedTuple

import numpy as np

from taktlab.kernels.robustness.day_steps import Scenario, run_day
from taktlab.kernels.robustness.fast import Outcome
from taktlab.kernels.robustness.forecast import new_forecast, start_day
from taktlab.kernels.robustness.operations import Operations, SourceDelays, no_delays
from taktlab.kernels.robustness.travellers import NEVER, NOBODY, Vehicles, new_travellers
from taktlab.model.arrays import Floats, Ints
from taktlab.model.day import Day, Routes


class Trace(NamedTuple):
    """What became of one day."""

    arrival: Ints  # per traveller; NEVER for the stranded
    load: Floats  # passengers per connection
    denied: Floats  # boardings per connection


class DetailedSimulator:
    """One thread may use it at a time. `draws` is a key that decides who gets the last seats."""

    def __init__(
        self,
        day: Day,
        routes: Routes,
        operations: Operations,
        *,
        capacity: Floats | float | None,  # per connection, or for all
        knows_all: bool,
        penalty_seconds: int,
        reacts_to_lateness: bool,
        stranded_seconds: int,
    ) -> None:
        self._day, self._routes = day, routes
        self._capacity = np.full(
            day.num_connections, np.inf if capacity is None else capacity, float
        )
        self._reacts, self._stranded_seconds = reacts_to_lateness, stranded_seconds
        self._people = new_travellers(day, routes, may_split=capacity is not None)
        self._forecast = new_forecast(day, operations.graph, penalty_seconds, knows_all=knows_all)
        self._planned_arrival = day.arrival[routes.alight[routes.first_leg[1:] - 1]][
            self._people.group
        ]
        self._calm: tuple[np.uint64, Trace] | None = None
        self.weight = self._people.weight  # the passengers that each traveller stands for

    def outcome(
        self, delays: SourceDelays, actual: Ints, draws: np.uint64
    ) -> tuple[Outcome, Trace]:
        """Compare a day with the undisturbed one under the same draws."""
        calm, trace = self.undisturbed(draws), self.trace(delays, actual, draws)
        outcome = self._compare(trace, calm.arrival)
        return outcome._replace(missed_transfers=self._missed_transfers(actual)), trace

    def crowding(self, draws: np.uint64) -> tuple[Outcome, Trace]:
        """Compare the undisturbed day with the plan."""
        calm = self.undisturbed(draws)
        return self._compare(calm, self._planned_arrival), calm

    def undisturbed(self, draws: np.uint64) -> Trace:
        if self._calm is None or (self._calm[0] != draws and self._calm[1].denied.any()):
            self._calm = draws, self.trace(no_delays(self._day), self._day.planned, draws)
        return self._calm[1]

    def trace(self, delays: SourceDelays, actual: Ints, draws: np.uint64) -> Trace:
        count, people, first_leg = self._day.num_connections, self._people, self._routes.first_leg
        if actual.shape != (2 * count,) or any(each.shape != (count,) for each in delays):
            raise ValueError(f"pass delays and times for {count} connections.")
        people.leg[:], people.end_of_legs[:] = first_leg[people.group], first_leg[people.group + 1]
        people.arrival[:] = NEVER
        vehicles = Vehicles(self._capacity, *np.full((2, count), NOBODY), *np.zeros((2, count)))
        start_day(self._forecast, actual)
        scratch = np.empty_like(people.group), np.array([NOBODY])
        scenario = Scenario(delays, actual, draws, self._reacts, *scratch)
        run_day(scenario, people, vehicles, self._forecast)
        return Trace(people.arrival.copy(), vehicles.load, vehicles.denied)

    def _compare(self, trace: Trace, expected: Ints) -> Outcome:
        """Whoever was not expected to arrive has nothing to lose."""
        is_stranded, counts = trace.arrival == NEVER, expected != NEVER
        late = np.maximum(trace.arrival - expected, 0) * counts
        newly = float(self.weight[is_stranded & counts].sum())
        return Outcome(
            delay_seconds=float(np.sum(self.weight * late)) + newly * self._stranded_seconds,
            affected=float(self.weight[late > 0].sum()) + newly,
            missed_transfers=0.0,
            stranded=float(self.weight[is_stranded].sum()),
            newly_stranded=newly,
        )

    def _missed_transfers(self, actual: Ints) -> float:
        routes, day = self._routes, self._day
        if not routes.passengers.size:
            return 0.0
        alight, board = routes.alight[:-1], routes.board[1:]
        ready = actual[1::2][alight] + day.transfer_seconds(alight, board)
        fails = np.append(False, ready > actual[::2][board])
        fails[routes.first_leg[:-1]] = False
        return float(routes.passengers[np.logical_or.reduceat(fails, routes.first_leg[:-1])].sum())
