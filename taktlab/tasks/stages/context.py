"""A job's inputs, and what workers rebuild from them rather than send around."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar, cast

from taktlab.kernels.passengers.day_routes import plan_routes
from taktlab.kernels.passengers.window import weighted_seconds
from taktlab.kernels.vehicles.rollout import roll_out
from taktlab.model.arrays import Ints, ints
from taktlab.model.clock import LAST_CLOCK, parse_clock, to_seconds
from taktlab.model.day import Day, Routes
from taktlab.model.instance import Instance
from taktlab.model.network import Network
from taktlab.model.settings import Settings
from taktlab.storage.packing import unpack_rows
from taktlab.tasks.line_rows import with_stored_lines
from taktlab.tasks.networks import planned_network
from taktlab.tasks.plans import Job

T = TypeVar("T")
_KEPT_PER_KIND = 2
_recent: dict[str, OrderedDict[object, object]] = {}
_recent_lock = threading.Lock()


def remembered(kind: str, key: object, build: Callable[[], T]) -> T:
    """Return `build()`, or its result for the same key. Threads share it, so it must not change."""
    with _recent_lock:
        kept = _recent.setdefault(kind, OrderedDict())
        if key in kept:
            kept.move_to_end(key)
            return cast(T, kept[key])
    value = build()
    with _recent_lock:
        kept[key] = value
        while len(kept) > _KEPT_PER_KIND:
            kept.popitem(last=False)
    return value


def forget_all() -> None:
    with _recent_lock:
        _recent.clear()


class Context(NamedTuple):
    source: Instance  # as it was read
    job: Job
    inputs: Mapping[str, bytes]  # packed rows, by stage

    @property
    def instance(self) -> Instance:
        """The instance with the plan's lines."""
        if (packed := self.inputs.get("lines")) is None:
            return self.source
        key = self.source.key, packed
        return remembered("instance", key, lambda: with_stored_lines(self.source, packed))

    @property
    def settings(self) -> Settings:
        return self.job.settings

    @property
    def penalty_minutes(self) -> float:
        return self.settings.passengers.transfer_penalty or 0.0

    @property
    def day_key(self) -> object:
        day = self.settings.day
        return self._with_times((self.key_of("timetable"), day.start, day.end))

    @property
    def demand_window(self) -> tuple[int, int]:
        day = self.settings.day
        return parse_clock(str(day.demand_start)), parse_clock(str(day.demand_end))

    @property
    def demand_per_second(self) -> float:
        """The share of the instance's demand that sets out each second, before `day.profile`."""
        source, daily = self.source, self.settings.instance.daily_passengers
        if not daily or source.demand is None:
            return 1 / (source.period * source.unit_seconds)
        seconds = weighted_seconds(*self.demand_window, self.settings.day.profile)
        return daily / float(source.demand.passengers.sum()) / seconds

    def key_of(self, stage: str) -> str:
        return self.job.key if stage == self.job.stage else dict(self.job.needs)[stage]

    def network(self) -> Network:
        read = self.settings.lines.digest(), self.settings.supplements.digest()
        key = (
            self.instance.key,
            *read,
            self.penalty_minutes,
            self.settings.timetable.delay_weight > 0,
        )
        return remembered("network", key, lambda: planned_network(self.instance, self.settings))

    def times(self) -> Ints:
        return ints(unpack_rows(self.inputs["timetable"], ["time"])["time"])

    def day(self) -> Day:
        return remembered("day", self.day_key, self._roll_out)

    def one_period(self, times: Ints) -> Day:
        return self._between(times, 0, self.period_seconds)

    @property
    def period_seconds(self) -> int:
        return self.source.period * self.source.unit_seconds

    def routes(self) -> Routes:
        return remembered("routes", self.routes_key, self._plan_routes)

    @property
    def routes_key(self) -> object:
        return self._with_times(self.key_of("routes"))

    def _with_times(self, key: object) -> object:
        # Under a time limit, two stores hold different timetables with the same key.
        return key, self.inputs["timetable"], self.inputs.get("lines")

    def _roll_out(self) -> Day:
        day = self.settings.day
        start, end = parse_clock(day.start), parse_clock(day.end)
        if day.published and self.source.feed is not None:
            return self.source.feed.day.starting(start, 2**31 if day.end == LAST_CLOCK else end)
        return self._between(self.times(), start, end)

    def _between(self, times: Ints, start: int, end: int) -> Day:
        stops, unit = self.instance.known_stops, self.instance.unit_seconds
        return roll_out(self.network(), times, stops, unit_seconds=unit, start=start, end=end)

    def _plan_routes(self) -> Routes:
        demand, day = self.instance.demand, self.settings.day
        assert demand is not None
        return plan_routes(
            self.day(),
            demand,
            per_second=self.demand_per_second,
            window=self.demand_window,
            profile=day.profile,
            penalty_seconds=to_seconds(self.penalty_minutes),
        )
