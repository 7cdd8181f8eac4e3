"""A plan as jobs. Plans share every job whose key agrees.

A key hashes the stage's version, the settings that it reads and the keys before it. Raise a stage's
version whenever its results change, so that stores compute them again.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from taktlab.model.fingerprint import digest, fingerprint
from taktlab.model.instance import Instance
from taktlab.model.settings import SECTIONS, Section, Settings

VERSIONS = {
    "lines": 1,
    "bound": 1,
    "seats": 1,
    "line_fleet": 1,
    "timetable": 1,
    "vehicles": 1,
    "routes": 1,
    "waits": 1,
    "scenarios": 1,
    "loads": 1,
    "measures": 1,
    "robust_routes": 1,
}
_BATCH = 100  # scenarios per job; fixed, so that asking for more keeps the full batches
POPULATION_ROUNDS = 3
PARTS = 4  # jobs for each of the tests rt1 to rt3
# The fleet is the smallest at any price per vehicle, and whoever fits in.
_SHAPE_THE_SCHEDULE = tuple(
    SECTIONS["vehicles"].model_fields.keys()
    - {"cost_per_vehicle", "capacity", "lines_per_circulation"}
)
_SHAPE_THE_TURNAROUNDS = (
    *("min_turnaround", "turnaround_supplement", "empty_runs", "terminal_metres"),
    *("interlining", "types"),
)
_HEADWAYS = ("headways", "headway_minutes")
_SHAPE_THE_LINES = tuple(SECTIONS["lines"].model_fields.keys() - {*_HEADWAYS, "bound"})
_SEATS = ("capacity", "types")
_OPERATING_RULES = ("max_wait", "wait_rules", "headways", "punctual_minutes")
_ASSUMED_LAWS = ("rt4_start", "rt4_drive", "rt4_lines", "rt4_observed")
DELAY_LAWS = (*_ASSUMED_LAWS, "rt4_scale")
_OF_TEST = {
    "rt1": ("rt1_minutes",),
    "rt2": ("rt2_minutes", "rt2_both_ways"),
    "rt3": ("rt3_minutes", "rt3_headway", "rt3_start"),
    "rt4": ("seed", *DELAY_LAWS),
}


class Job(NamedTuple):
    stage: str
    key: str
    settings: Settings  # of any plan that needs the job
    needs: tuple[tuple[str, str], ...] = ()  # the stage and key of each input
    test: str = ""
    scenarios: range = range(0)  # of rt4; for the other tests, one of their `PARTS`
    times: bytes = b""  # packed; a timetable that needs only to be judged
    start: bytes = b""  # packed; the timetable that `timetable.start` names
    population: tuple[int, int] = (0, 0)  # its round and its number


class Plan(NamedTuple):
    id: str
    instance: Instance
    settings: Settings
    lines: Job | None  # None if the instance's own run as they are
    timetable: Job
    vehicles: Job | None = None
    routes: Job | None = None
    batches: tuple[Job, ...] = ()
    extras: tuple[Job, ...] = ()  # optional stages that only add figures
    populations: tuple[tuple[Job, ...], ...] = ()  # by round
    waits: Job | None = None  # if they are chosen for each transfer

    @property
    def phases(self) -> tuple[tuple[Job, ...], ...]:
        """A job needs only jobs of earlier phases."""
        lines = (self.lines,) if self.lines else ()
        day = tuple(job for job in (self.vehicles, self.routes) if job is not None)
        waits = [(self.waits,)] if self.waits else []
        return lines, *self.populations, (self.timetable,), day, *waits, self.extras + self.batches

    @property
    def gates(self) -> tuple[Job, ...]:
        """The jobs at which a plan can prove infeasible, and ends."""
        return (self.lines, self.timetable) if self.lines else (self.timetable,)

    @property
    def jobs(self) -> list[Job]:
        return [job for phase in self.phases for job in phase]


def make_plan(instance: Instance, settings: Settings, start: bytes = b"") -> Plan:
    """Return the stages that the instance's data allows, for resolved settings."""
    lines = None if settings.lines.keeps_own else lines_job(instance, settings)
    timetable = _timetable_job(instance, settings, lines, start)
    populations, timetable = _with_populations(timetable)
    vehicles = _vehicles_job(timetable) if instance.stops is not None else None
    routes = _routes_job(timetable) if instance.demand is not None else None
    plan = Plan("", instance, settings, lines, timetable, vehicles, routes, populations=populations)
    plan = plan._replace(waits=_waits_job(plan))
    plan = plan._replace(
        batches=tuple(_batches(plan, settings.robustness.scenarios)), extras=tuple(_extras(plan))
    )
    keys = [job.key for job in plan.jobs]
    sections = zip(SECTIONS, map(Section.digest, settings), strict=True)
    return plan._replace(id=digest(" ".join(keys + [name + own for name, own in sections if own])))


def with_scenarios(plan: Plan, count: int) -> Plan:
    """Return the same plan with more days of rt4."""
    return plan._replace(batches=tuple(_batches(plan, count)))


def lines_job(instance: Instance, settings: Settings) -> Job:
    read = [instance.key, settings.lines.digest(_SHAPE_THE_LINES)]
    if settings.lines.method != "given":
        read += [*_line_task(settings), settings.passengers.digest(("transfer_penalty",))]
    return Job("lines", _key("lines", *read), settings)


def _line_task(settings: Settings) -> tuple[str, ...]:
    """Return the digests of what line planning reads from other sections."""
    is_rescaled = settings.instance.daily_passengers or settings.day.profile
    return (
        settings.vehicles.digest(("min_turnaround", "cost_per_km", "cost_per_hour", "types")),
        settings.instance.digest(("daily_passengers",)),
        settings.day.digest(("demand_start", "demand_end", "profile")) if is_rescaled else "",
    )


def _timetable_job(instance: Instance, settings: Settings, lines: Job | None, start: bytes) -> Job:
    counts_vehicles = settings.timetable.vehicle_weight and settings.timetable.method != "given"
    key = _key(
        "timetable",
        lines.key if lines else instance.key,
        settings.lines.digest(_HEADWAYS),
        settings.supplements.digest(),
        settings.timetable.digest(("method",) if settings.timetable.method == "given" else ()),
        settings.passengers.digest(("transfer_penalty",)),
        settings.vehicles.digest(_SHAPE_THE_TURNAROUNDS) if counts_vehicles else "",
        _start_digest(start) + "published" * bool(settings.day.published),
        *(_learnt_from(settings) if settings.timetable.delay_weight else ()),
    )
    return Job("timetable", key, settings, (lines[:2],) if lines else (), start=start)


def _learnt_from(settings: Settings) -> tuple[str, ...]:
    """Return the digests of all that shapes the training days."""
    return (
        settings.day.digest(),
        settings.vehicles.digest(_SHAPE_THE_SCHEDULE),
        settings.passengers.digest(("rerouting", "stranded_minutes")),
        settings.robustness.digest(("circulation", "headways", *_ASSUMED_LAWS)),
    )


@functools.lru_cache(maxsize=16)
def _start_digest(start: bytes) -> str:
    return fingerprint(pl.read_ipc_stream(start).rows()) if start else ""


def _with_populations(timetable: Job) -> tuple[tuple[tuple[Job, ...], ...], Job]:
    """Each round of populations, and then the timetable, needs all of the round before."""
    rounds, lines, count = [], timetable.needs, timetable.settings.timetable.populations
    for round_ in range(POPULATION_ROUNDS if count > 1 else 0):
        jobs = tuple(
            timetable._replace(
                stage="population",
                key=f"{timetable.key}:{round_}-{number}",
                population=(round_, number),
            )
            for number in range(count)
        )
        rounds.append(jobs)
        found = ((f"population {number}", job.key) for number, job in enumerate(jobs))
        timetable = timetable._replace(needs=(*lines, *found))
    return tuple(rounds), timetable


def _after(timetable: Job) -> tuple[tuple[str, str], ...]:
    return *(need for need in timetable.needs[:1] if need[0] == "lines"), timetable[:2]


def _vehicles_job(timetable: Job) -> Job:
    settings = timetable.settings
    read = settings.day.digest(("start", "end")), settings.vehicles.digest(_SHAPE_THE_SCHEDULE)
    return Job("vehicles", _key("vehicles", timetable.key, *read), settings, _after(timetable))


def _routes_job(timetable: Job) -> Job:
    settings = timetable.settings
    key = _key(
        "routes",
        timetable.key,
        settings.day.digest(),
        settings.instance.digest(("daily_passengers",)),
        settings.passengers.digest(("stranded_minutes",)),
    )
    return Job("routes", key, settings, _after(timetable))


def _waits_job(plan: Plan) -> Job | None:
    if plan.routes is None or not plan.settings.robustness.choose_waits:
        return None
    needs, read = _operated(plan), _learnt_from(plan.settings)[2:]
    return Job("waits", _key("waits", *(key for _, key in needs), *read), plan.settings, needs)


def _batches(plan: Plan, count: int) -> Iterator[Job]:
    if plan.routes is None:
        return
    settings, needs = plan.settings, _operated(plan)
    draws = settings.robustness.digest(("seed",)) if settings.vehicles.can_fill_up else ""
    for test in settings.robustness.tests:
        simulation = _key(
            "scenarios",
            test,
            *(key for _, key in needs),
            settings.robustness.digest((*_OPERATING_RULES, "simulator", *_OF_TEST[test])),
            settings.passengers.digest(("rerouting", "knowledge")),
            settings.vehicles.digest(_SEATS),
            draws,
        )
        step, total = (_BATCH, count) if test == "rt4" else (1, PARTS)
        for first in range(0, total, step):
            own = range(first, min(first + step, total))
            yield Job("scenarios", f"{simulation}:{first}-{own.stop}", settings, needs, test, own)


def _extras(plan: Plan) -> Iterator[Job]:
    settings, timetable = plan.settings, plan.timetable
    robustness, passengers = settings.robustness, settings.passengers
    if plan.vehicles is not None and robustness.measures:
        needs, read = _operated(plan), robustness.digest(_OPERATING_RULES + DELAY_LAWS)
        days = settings.day.digest(("start", "end"))
        yield Job(
            "measures", _key("measures", *(key for _, key in needs), read, days), settings, needs
        )
    is_periodic = not settings.day.published
    if plan.routes is not None and passengers.slow_sections is not None and is_periodic:
        read = passengers.digest(("slow_sections", "slow_percent", "slow_minutes"))
        key = _key("robust_routes", timetable.key, read)
        yield Job("robust_routes", key, settings, _after(timetable))
    if plan.routes is not None and robustness.simulator == "detailed":
        capacity, seed = settings.vehicles.digest(_SEATS), robustness.digest(("seed",))
        key = _key("loads", plan.routes.key, capacity, seed, passengers.digest(("rerouting",)))
        yield Job("loads", key, settings, (*_after(timetable), plan.routes[:2]))
    if is_periodic:
        yield from _line_extras(plan)


def _line_extras(plan: Plan) -> Iterator[Job]:
    settings, lines = plan.settings, plan.lines
    own, needs = (lines.key, (lines[:2],)) if lines else (plan.instance.key, ())
    if plan.routes is not None and settings.lines.bound:
        read = settings.lines.digest(("capacity",)), *_line_task(settings)
        yield Job("seats", _key("seats", own, *read), settings, needs)
        dwell = () if settings.lines.method == "given" else ("dwell_minutes",)
        limit = settings.lines.digest(("effort", "time_limit", *dwell))
        yield Job("bound", _key("bound", plan.instance.key, limit, *read), settings)
    if plan.vehicles is not None and settings.vehicles.lines_per_circulation:
        key = _key(
            "line_fleet",
            own,
            settings.vehicles.digest((*_SHAPE_THE_TURNAROUNDS, "lines_per_circulation")),
            settings.lines.digest(("effort", "time_limit")),
            settings.supplements.digest(),
            settings.passengers.digest(("transfer_penalty",)),
        )
        yield Job("line_fleet", key, settings, needs)


def _operated(plan: Plan) -> tuple[tuple[str, str], ...]:
    """Return the inputs of a stage that needs to know which events wait for which."""
    vehicles = plan.vehicles if plan.settings.robustness.circulation else None
    jobs = plan.lines, plan.timetable, plan.routes, vehicles, plan.waits
    return tuple(job[:2] for job in jobs if job is not None)


@functools.lru_cache(maxsize=1024)
def _key(stage: str, *read: str) -> str:
    """`read` holds earlier keys and digests of settings. A new one goes last, as "" by default."""
    return digest(" ".join((stage, str(VERSIONS[stage]), *read)).rstrip())
