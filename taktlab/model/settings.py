"""Every setting of a plan, with its default and its meaning.

A default of `None` is resolved per instance before a plan gets its id. Keys hash only values that
differ from the default, so changing a default needs a new version of the stage that reads it.
"""

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from taktlab.model.errors import SettingError, suggest
from taktlab.model.fingerprint import fingerprint
from taktlab.model.network import MAX_PERIOD
from taktlab.model.setting_types import (
    Clock,
    Date,
    DriveLaw,
    EventIds,
    Frequencies,
    LineLaws,
    LineNames,
    Minutes,
    Money,
    Profile,
    RouteTypes,
    SectionNames,
    Seed,
    Severities,
    StartLaw,
    StopName,
    StopNames,
    VehicleTypes,
    Wait,
    WaitRules,
    as_tests,
)


def _setting(default: Any, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, **limits)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    def changes(self, *names: str) -> dict[str, Any]:
        """Return the named settings, or all, that differ from their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True, include=set(names) or None)

    def digest(self, names: tuple[str, ...] = ()) -> str:
        """Return a hash of `changes`, or "" if there are none. A large grid asks very often."""
        digests = self._digests
        if names not in digests:
            changes = self.changes(*names)
            digests[names] = fingerprint(changes) if changes else ""
        return digests[names]

    @cached_property
    def _digests(self) -> dict[tuple[str, ...], str]:
        return {}


class InstanceSettings(Section):
    time_unit_seconds: int | None = _setting(
        None, "Seconds per time unit. Default: the format's own, else 60.", ge=1, le=3600
    )
    daily_passengers: float | None = _setting(
        None, "Scale demand to this many in the demand window. Default: as read.", gt=0, le=1e12
    )
    demand: str | None = _setting(
        None, "A CSV or Excel file of passengers an hour. Default: the instance's, else made up."
    )
    published_slack_percent: float = _setting(
        5.0, "The part of a feed's or drawing's times that a late vehicle can save.", ge=0, le=90
    )
    date: Date | None = _setting(None, "A feed's service day. Default: a typical weekday.")
    agencies: LineNames = _setting((), "Only these agencies of a feed, by id or name.")
    routes: LineNames = _setting((), "Only these routes, by id or name.")
    route_types: RouteTypes = _setting((), 'Only these kinds of route: `["rail", 3]`.')
    station_metres: float = _setting(
        100.0, "A feed's stops with no station are one within this distance.", ge=0, le=1000
    )
    walk_metres: float = _setting(300.0, "Passengers walk this far to change.", ge=0, le=5000)
    transfer_minutes: Minutes = _setting(2.0, "To change, where a feed or drawing gives no time.")
    pattern_start: Clock = _setting("10:00", "Where the window of a feed's pattern begins.")
    pattern_end: Clock = _setting("14:00", "Where it ends.")
    pattern_minutes: int = _setting(60, "The period of that pattern.", ge=1, le=1440)


LineMethod = Literal[
    "given",
    "cost",
    "direct",
    "frequencies",
    "frequencies_steered",
    "frequencies_bilevel",
    "model1",
    "model1_star",
    "model2",
    "model2_star",
    "model3",
]


class LineSettings(Section):
    method: LineMethod | None = _setting(
        None, "How [lines](lines.md) are chosen. Default: `given` if there are any, else `cost`."
    )
    capacity: int | None = _setting(
        None,
        "Passengers per vehicle, to size frequencies. Default: the instance's, else 70.",
        ge=1,
        le=10**9,
    )
    scale: float = _setting(1.0, "Multiply the given lines' frequencies by this.", gt=0, le=1000)
    frequencies: Frequencies = _setting("{}", "Other trips a period for given lines: `{A = 4}`.")
    drop: LineNames = _setting((), "Given lines that do not run.")
    divisors_only: bool = _setting(False, "Allow only frequencies that divide the period.")
    max_frequency: int | None = _setting(
        None, "The most trips a period that a line may get.", ge=1, le=MAX_PERIOD
    )
    pool: Literal["given", "generated"] | None = _setting(
        None, "The possible lines. Default: `given` if the instance has a pool."
    )
    loads: Literal["given", "demand"] | None = _setting(
        None, "What edges need. Default: `given` if the instance says so for this capacity."
    )
    dwell_minutes: Minutes | None = _setting(
        None, "Shortest dwell of new lines. Default: the instance's."
    )
    budget: Money | None = _setting(
        None, "Cost for `direct`, or vehicles for `frequencies`. Default: see `budget_percent`."
    )
    budget_percent: float = _setting(
        0.0, "Per cent more than the cheapest plan, or the given lines, need.", gt=-100, le=1e6
    )
    effort: float = _setting(
        1.0, "How long to search: twice the effort, twice the nodes.", gt=0, le=1e6
    )
    time_limit: float | None = _setting(
        None, "Search for this many seconds instead; results then differ between runs.", gt=0
    )
    bound: bool = _setting(False, "Give `periodic_cost_bound` and `carries_demand`.")
    headways: bool | None = _setting(
        None, "Keep lines apart on shared sections. Default: as the instance does."
    )
    headway_minutes: Minutes | None = _setting(
        None, "One headway for every section, in place of the instance's own."
    )

    @property
    def keeps_own(self) -> bool:
        """Whether the instance's own lines run as they are."""
        return self.method == "given" and not self.digest(("scale", "frequencies", "drop"))


class SupplementSettings(Section):
    drive_percent: float = _setting(0.0, "Per cent added to every drive.", ge=0, le=1000)
    drive_minutes: Minutes = _setting(0.0, "Minutes added to every drive.")
    dwell_minutes: Minutes = _setting(0.0, "Minutes added to every dwell.")
    stops: StopNames = _setting((), "Add dwell time at these stops only.")
    sections: SectionNames = _setting((), "Add drive time between these pairs of stops only.")
    busiest_percent: float | None = _setting(
        None, "Add them at this share of stops and sections only, and at named ones.", ge=0, le=100
    )
    busiest_lines: int | None = _setting(
        None,
        "Or at the stops and sections of that many lines with the most riders.",
        ge=1,
        le=10**6,
    )


TimetableMethod = Literal[
    "anneal",
    "given",
    "simplex",
    "decomposition",
    "tree",
    "local",
    "cuts",
    "approximation",
    "cp_sat",
    "mip",
]


class TimetableSettings(Section):
    method: TimetableMethod = _setting(
        "anneal",
        "`anneal` optimises; `given` keeps the instance's own, and is a [feed's](gtfs.md) default; "
        "[others](timetables.md).",
    )
    objective: Literal["routed", "weights"] | None = _setting(
        None,
        "`routed` lets passengers choose routes; `weights` fixes them. "
        "Default: `routed` if there is demand and the method can.",
    )
    vehicle_weight: float = _setting(
        0.0, "Passenger minutes a period that one vehicle less is worth.", ge=0, le=1e12
    )
    delay_weight: float = _setting(
        0.0, "Minutes of planned travel that a minute of [delay](buffers.md) counts.", ge=0, le=1e6
    )
    effort: float = _setting(1.0, "How long to search: twice the effort, twice the time.", gt=0)
    seed: Seed = _setting(1, "Seed of the search.")
    time_limit: float | None = _setting(
        None, "Search for this many seconds instead; results then differ between runs.", gt=0
    )
    populations: int = _setting(
        1, "Searches that exchange their best, each with the full effort.", ge=1, le=10_000
    )
    start: str | None = _setting(
        None, "A timetable to improve: `given`, a file or `STORE#PLAN_ID`."
    )
    fixed_lines: LineNames = _setting(
        (), "Lines that keep the times of `start`, by default `given`."
    )
    fixed_events: EventIds = _setting((), "Events that do so.")
    severities: Severities = _setting("{}", "What breaking a kind of activity, or one, counts.")
    order: Literal["index", "degree", "intensity"] = _setting(
        "index", "The order of events in `approximation`."
    )


class DaySettings(Section):
    start: Clock = _setting("05:00", "Trips that start at or after this time run.")
    end: Clock = _setting("23:00", "Trips that start before this time run.")
    demand_start: Clock | None = _setting(
        None, "First wished departure. Default: once the network has filled."
    )
    demand_end: Clock | None = _setting(
        None, "Last wished departure. Default: early enough to survive a missed connection."
    )
    profile: Profile = _setting((), "24 factors on the demand, one per hour from 00:00.")
    published: bool | None = _setting(
        None, "Run a feed's own day, not its pattern. Default: if the timetable is `given`."
    )


class VehicleSettings(Section):
    min_turnaround: Minutes = _setting(5.0, "Minutes that a vehicle needs between two trips.")
    turnaround_supplement: Minutes = _setting(0.0, "Minutes planned on top, to absorb delay.")
    empty_runs: bool = _setting(True, "Let vehicles drive empty to another terminus.")
    terminal_metres: float = _setting(300.0, "Stops this close count as one terminus.", ge=0)
    interlining: bool = _setting(True, "Let a vehicle go on to another line.")
    keep_blocks: bool | None = _setting(
        None, "Keep a published day's blocks. Default: unless turnarounds get a supplement."
    )
    depot: StopName | None = _setting(None, "The stop where every vehicle's day begins and ends.")
    types: VehicleTypes = _setting("[]", "Vehicles for some `lines`, with own rates and capacity.")
    lines_per_circulation: int | None = _setting(
        None, "Give `line_fleet` for circulations of at most this many lines.", ge=1, le=10**6
    )
    cost_per_km: Money = _setting(1.5, "Cost of a vehicle kilometre, empty or not.")
    cost_per_hour: Money = _setting(50.0, "Cost of a vehicle hour, layovers included.")
    cost_per_vehicle: Money = _setting(0.0, "Cost of a vehicle per day.")
    capacity: int | None = _setting(
        None, "Passengers per vehicle. Default: no limit.", ge=1, le=10**9
    )

    @cached_property
    def can_fill_up(self) -> bool:
        return bool(self.capacity) or any("capacity" in own for own in json.loads(self.types))


class PassengerSettings(Section):
    transfer_penalty: Minutes | None = _setting(
        None, "Perceived minutes per transfer. Default: the instance's, else 5."
    )
    rerouting: Literal["always", "when_broken"] = _setting(
        "always", "`always` also reacts to late vehicles; `when_broken` only to a missed transfer."
    )
    stranded_minutes: Minutes = _setting(240.0, "Minutes counted for one who cannot arrive.")
    knowledge: Literal["full", "arisen"] = _setting(
        "full", "Who reroutes knows the `full` day's delays, or those that have `arisen`."
    )
    slow_sections: int | None = _setting(
        None, "Give `robust_travel_time` for up to this many slow sections a route.", ge=0, le=1000
    )
    slow_percent: float = _setting(50.0, "A slow section takes this much longer.", ge=0, le=1000)
    slow_minutes: Minutes = _setting(0.0, "And these minutes more.")


class RobustnessSettings(Section):
    tests: Annotated[tuple[Literal["rt1", "rt2", "rt3", "rt4"], ...], BeforeValidator(as_tests)] = (
        _setting(("rt4",), "Any of `rt1` to `rt4`. An empty list skips the simulation.")
    )
    scenarios: int = _setting(200, "Days of `rt4`; with `precision`, the first.", ge=1, le=10**6)
    precision: float | None = _setting(
        None, "Add days until `delay_se` is at most this many minutes.", gt=0
    )
    max_scenarios: int = _setting(10_000, "`precision` stops at this many days.", ge=1, le=10**6)
    seed: Seed = _setting(1, "Seed of the delays. Plans with the same seed meet the same days.")
    simulator: Literal["auto", "fast", "detailed"] = _setting(
        "auto", "`auto` is `detailed` with a capacity or with `arisen` knowledge, else `fast`."
    )
    max_wait: Wait = _setting(
        0.0, "Minutes that a departure may wait for a late feeder, or `never` or `always`."
    )
    wait_rules: WaitRules = _setting("[]", "Other waits for a `stop`, `from_line` or `to_line`.")
    choose_waits: bool | None = _setting(
        None, "Choose a wait for each transfer. Default: with a `delay_weight` and no `max_wait`."
    )
    circulation: bool = _setting(True, "Let delay pass on to a vehicle's next trip.")
    headways: bool = _setting(False, "Let delay pass on through headways, in planned order.")
    punctual_minutes: Minutes = _setting(3.0, "A vehicle at most this late is punctual.")
    measures: bool = _setting(False, "Give the stand-ins `rm1` to `rm9`.")
    rt1_minutes: Minutes = _setting(8.0, "How late each trip in turn starts.")
    rt2_minutes: Minutes = _setting(5.0, "How much longer each section in turn takes.")
    rt2_both_ways: bool = _setting(True, "Slow both directions at once, not each in turn.")
    rt3_minutes: Minutes = _setting(15.0, "How long each stop in turn is blocked.")
    rt3_headway: Minutes = _setting(2.0, "Minutes between the vehicles that leave it afterwards.")
    rt3_start: Clock | None = _setting(
        None, "When the block begins. Default: at times spread across a period."
    )
    rt4_start: StartLaw | None = _setting(None, "Distribution of late starts.")
    rt4_drive: DriveLaw | None = _setting(None, "Distribution of delays on a drive.")
    rt4_lines: LineLaws = _setting("[]", "Other distributions for some lines.")
    rt4_scale: float = _setting(
        1.0, "Multiply the delays by this, unknown to the optimiser.", ge=0, le=100
    )
    rt4_observed: str | None = _setting(None, "A CSV file of delays to fit the distributions to.")


class Settings(NamedTuple):
    instance: InstanceSettings = InstanceSettings()
    lines: LineSettings = LineSettings()
    supplements: SupplementSettings = SupplementSettings()
    timetable: TimetableSettings = TimetableSettings()
    day: DaySettings = DaySettings()
    vehicles: VehicleSettings = VehicleSettings()
    passengers: PassengerSettings = PassengerSettings()
    robustness: RobustnessSettings = RobustnessSettings()

    def updated(self, values: Mapping[str, Any]) -> Self:
        """Return these settings with some replaced by values from `checked_value`."""
        sections = self._asdict()
        for name, value in values.items():
            section, key = name.split(".")
            sections[section] = SECTIONS[section].model_construct(
                **dict(sections[section]) | {key: value}
            )
        return self._replace(**sections)

    def columns(self) -> dict[str, Any]:
        """Return every setting under its column name, such as `supplements_drive_percent`."""
        return {
            f"{name}_{key}": value
            for name, section in zip(self._fields, self, strict=True)
            for key, value in section.model_dump(mode="json").items()
        }


SECTIONS: dict[str, type[Section]] = {
    name: type(default) for name, default in Settings._field_defaults.items()
}
SETTINGS: dict[str, FieldInfo] = {
    f"{name}.{key}": field
    for name, section in SECTIONS.items()
    for key, field in section.model_fields.items()
}


def check_name(name: str) -> None:
    """Raise a `SettingError` unless `name` is a `section.key`."""
    if name in SETTINGS:
        return
    section, _, key = name.rpartition(".")
    misplaced = [known for known in SETTINGS if known.endswith(f".{key}")]
    siblings = list(SECTIONS[section].model_fields) if section in SECTIONS else []
    choices = (
        f"[{section}] has {', '.join(siblings)}."
        if siblings
        else f"The sections are {', '.join(SECTIONS)}."
    )
    remedy = suggest(name, SETTINGS, choices)
    if len(misplaced) == 1:
        remedy = f"Did you mean {misplaced[0]!r}?"
    raise SettingError(name, f"there is no setting {name!r}.", remedy)


def checked_value(name: str, value: object) -> Any:
    """Return a setting's value in its normal form (`5` as `5.0`, `"6:00"` as `"06:00"`)."""
    check_name(name)
    section, key = name.split(".")
    try:
        return getattr(SECTIONS[section].model_validate({key: value}), key)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ").replace("Input", "it")
        reason += "" if reason.endswith((".", "?")) else "."
        remedy, default = "Correct the value.", SETTINGS[name].default
        if isinstance(value, list) and not isinstance(default, tuple) and default != "[]":
            remedy = "To try several values, list them under [grid]."
        raise SettingError(name, f"{name} is {value!r}, but {reason}", remedy) from None


def checked_values(values: Mapping[str, object] | None) -> dict[str, Any]:
    return {name: checked_value(name, value) for name, value in (values or {}).items()}
