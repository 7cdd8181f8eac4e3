"""Filling in the settings whose defaults depend on the instance, and refusing what cannot work."""

from functools import cached_property
from pathlib import Path
from typing import Any

from taktlab.kernels.passengers.window import (
    demand_margins,
    demand_window,
    margins_without_lines,
    published_margins,
    weighted_seconds,
)
from taktlab.model.clock import format_clock, parse_clock
from taktlab.model.errors import SettingError
from taktlab.model.instance import Instance
from taktlab.model.settings import SECTIONS, DaySettings, Section, Settings
from taktlab.model.study import Values
from taktlab.tasks.feeds import usual_hours, with_feed_defaults
from taktlab.tasks.line_settings import complete_lines
from taktlab.tasks.names import check_places, check_rules, check_vehicles
from taktlab.tasks.networks import own_network, router_for, section_headways, stores_headways
from taktlab.tasks.plans import Plan, make_plan
from taktlab.tasks.robustness_settings import check_robustness, simulator_for, with_chosen_waits
from taktlab.tasks.starts import read_start
from taktlab.tasks.timetable_settings import complete_timetable

_USUAL_PENALTY = 5.0  # minutes


class Resolver:
    """Resolves the settings of one instance's plans.

    The default demand window follows the `base` values, so that all plans have the same demand.
    """

    def __init__(self, instance: Instance, base: Values, folder: Path) -> None:
        self.instance = instance
        self._hours = usual_hours(instance)
        self._base_day = Settings().updated({**self._hours, **base}).day
        self._folder = folder  # that paths are relative to
        self._starts: dict[str | None, bytes] = {None: b""}
        self._sections: dict[tuple[object, ...], Section] = {}  # a large grid repeats them often

    def plan(self, values: Values) -> Plan:
        settings = self.resolve(values)
        if (start := settings.timetable.start) not in self._starts:
            self._starts[start] = read_start(self.instance, str(start), self._folder)
        return make_plan(self.instance, settings, self._starts[start])

    def resolve(self, values: Values) -> Settings:
        """Return the settings with every default filled in, or raise a `SettingError`."""
        values = with_feed_defaults(self.instance, self._hours, values)
        values = with_chosen_waits(values)
        by_section: dict[str, list[tuple[str, Any]]] = {name: [] for name in SECTIONS}
        for name, value in {**values, "robustness.simulator": simulator_for(values)}.items():
            section, _, key = name.partition(".")
            by_section[section].append((key, value))
        sections: dict[str, Any] = {
            name: self._section(name, items) for name, items in by_section.items()
        }
        settings = Settings(**sections)
        self._check_supplements(settings)
        self._check_timetable(settings)
        check_robustness(settings)
        return settings

    def _section(self, name: str, items: list[tuple[str, Any]]) -> Section:
        key = (name, *items)
        if key not in self._sections:
            given = {key: value for key, value in items if value is not None}
            complete = getattr(self, f"_complete_{name}", lambda given: given)
            self._sections[key] = SECTIONS[name](**complete(given))
        return self._sections[key]

    def _complete_instance(self, given: dict[str, Any]) -> dict[str, Any]:
        return {"time_unit_seconds": self.instance.unit_seconds} | given

    def _complete_lines(self, given: dict[str, Any]) -> dict[str, Any]:
        return self._complete_headways(complete_lines(self.instance, given))

    def _complete_headways(self, given: dict[str, Any]) -> dict[str, Any]:
        instance, minutes = self.instance, given.get("headway_minutes")
        is_built_with = instance.network is None and instance.uses_headways
        is_usual = stores_headways(instance) or (is_built_with and instance.has_section_headways)
        if not given.get("headways", is_usual or minutes is not None):
            return given | {"headways": False}
        if minutes is None and stores_headways(instance):
            return given | {"headways": True}
        setting = "lines.headways" if minutes is None else "lines.headway_minutes"
        self._require_stops(setting)
        if minutes is None and not instance.has_section_headways:
            raise SettingError(setting, "it states no headways.", "Set lines.headway_minutes.")
        if 2 * max(section_headways(instance, minutes).values()) > instance.period:
            cause = "a headway of more than half the period leaves no room for a second vehicle."
            raise SettingError(setting, cause, "Set a smaller lines.headway_minutes.")
        return given | {"headways": True}

    def _complete_timetable(self, given: dict[str, Any]) -> dict[str, Any]:
        return complete_timetable(self.instance, given)

    def _complete_day(self, given: dict[str, Any]) -> dict[str, Any]:
        day = DaySettings(**given)
        if day.end <= day.start:
            raise SettingError(
                "day.end" if "end" in given else "day.start",
                f"the day would run from {day.start} to {day.end}.",
                'Let it end after it starts; one hour after midnight is "25:00".',
            )
        if self.instance.demand is None:
            return given
        base = self._base_day if self._base_day.start < self._base_day.end else day
        period = self.instance.period * self.instance.unit_seconds
        usual = demand_window(parse_clock(base.start), parse_clock(base.end), period, self._margins)
        first = day.demand_start or format_clock(usual[0])
        last = day.demand_end or format_clock(usual[1])
        _check_window(day, first, last)
        if not weighted_seconds(parse_clock(first), parse_clock(last), day.profile):
            cause = f"day.profile is 0 throughout the demand window, {first} to {last}."
            raise SettingError("day.profile", cause, "Raise a factor, or move the window.")
        return given | {"demand_start": first, "demand_end": last}

    def _complete_vehicles(self, given: dict[str, Any]) -> dict[str, Any]:
        if self.instance.stops is not None:
            check_vehicles(self.instance, given)
        return given

    def _complete_passengers(self, given: dict[str, Any]) -> dict[str, Any]:
        return {"transfer_penalty": self._own_penalty} | given

    def _complete_robustness(self, given: dict[str, Any]) -> dict[str, Any]:
        if self.instance.stops is not None:  # else nothing is simulated
            check_rules(self.instance, given)
        return given

    def _complete_supplements(self, given: dict[str, Any]) -> dict[str, Any]:
        if self.instance.stops is not None:
            check_places(self.instance, given)
        return given

    def _check_supplements(self, settings: Settings) -> None:
        if self.instance.stops is not None and settings.timetable.method != "given":
            return
        for name in settings.supplements.changes("drive_percent", "drive_minutes", "dwell_minutes"):
            self._require_stops(f"supplements.{name}")
            raise SettingError(
                f"supplements.{name}",
                f"supplements.{name} cannot be added to a given timetable, whose times are fixed.",
                "Put the given timetable under [baseline], and set its supplements to 0 there.",
            )

    def _check_timetable(self, settings: Settings) -> None:
        if settings.timetable.method == "given" and not settings.lines.keeps_own:
            raise SettingError(
                "timetable.method",
                "the given timetable belongs to the given lines, which [lines] changes.",
                "Put the given timetable under [baseline], and set the lines back there.",
            )

    def _require_stops(self, setting: str) -> None:
        if self.instance.stops is None:
            cause = f"a PESPlib file does not say which activities are drives, as {setting} needs."
            raise SettingError(setting, cause, "Remove the setting, or study this file apart.")

    @property
    def _own_penalty(self) -> float:
        penalty = self.instance.transfer_penalty
        return _USUAL_PENALTY if penalty is None else penalty * self.instance.unit_seconds / 60

    @cached_property
    def _margins(self) -> tuple[int, int]:
        if (feed := self.instance.feed) is not None:
            start, end = parse_clock(self._base_day.start), parse_clock(self._base_day.end)
            return published_margins(feed.day, max(end - start, 1))
        if not self.instance.line_names:
            return margins_without_lines(self.instance)
        network, _ = own_network(self.instance)
        router = router_for(self.instance, network, self._own_penalty)
        assert router is not None
        return demand_margins(network, router, self.instance.unit_seconds)


def _check_window(day: DaySettings, first: str, last: str) -> None:
    """A default window may reach beyond a shortened day: that demand then counts as unserved."""
    is_outside = (day.demand_start and first < day.start) or (day.demand_end and last > day.end)
    if first < last and first < day.end and day.start < last and not is_outside:
        return
    culprit = "demand_end" if day.demand_end and last > day.end else "demand_start"
    if getattr(day, culprit) is None:
        culprit = "demand_end" if day.demand_end else "end" if day.end <= first else "start"
    raise SettingError(
        f"day.{culprit}",
        f"the demand window would be {first} to {last}, in a day from {day.start} to {day.end}.",
        "Set day.demand_start and day.demand_end to a span within the day.",
    )
