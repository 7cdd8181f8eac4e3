"""A plan as jobs. Plans share every job whose key agrees.

A key hashes the stage's version, the settings that it reads and the keys before it. Raise a stage's
version whenever its results change, so that stores compute them again.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from taktlab.model.fingerprint import digest
from taktlab.model.instance import Instance
from taktlab.model.settings import SECTIONS, Section, Settings

VERSIONS = {
    "timetable": 1,
    "vehicles": 1,
    "routes": 1,
    "scenarios": 1,
    "loads": 1,
    "measures": 1,
    "robust_routes": 1,
}
_BATCH = 100  # scenarios per job; fixed, so that asking for more keeps the full batches
PARTS = 4  # jobs for each of the tests rt1 to rt3
# The fleet is the smallest at any price per vehicle, and whoever fits in.
_SHAPE_THE_SCHEDULE = tuple(
    SECTIONS["vehicles"].model_fields.keys() - {"cost_per_vehicle", "capacity"}
)
_OPERATING_RULES = ("max_wait", "wait_rules", "headways", "punctual_minutes")
DELAY_LAWS = ("rt4_start", "rt4_drive", "rt4_lines", "rt4_observed")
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


class Plan(NamedTuple):
    id: str
    instance: Instance
    settings: Settings
    timetable: Job
    vehicles: Job | None = None
    routes: Job | None = None
    batches: tuple[Job, ...] = ()
    extras: tuple[Job, ...] = ()  # optional stages that only add figures

    @property
    def phases(self) -> tuple[tuple[Job, ...], ...]:
        """A job needs only jobs of earlier phases."""
        day = tuple(job for job in (self.vehicles, self.routes) if job is not None)
        return (self.timetable,), day, self.extras + self.batches

    @property
    def jobs(self) -> list[Job]:
        return [job for phase in self.phases for job in phase]


def make_plan(instance: Instance, settings: Settings) -> Plan:
    """Return the stages that the instance's data allows, for resolved settings."""
    timetable = _timetable_job(instance, settings)
    vehicles = _vehicles_job(timetable) if instance.stops is not None else None
    routes = _routes_job(timetable) if instance.demand is not None else None
    plan = Plan("", instance, settings, timetable, vehicles, routes)
    plan = plan._replace(
        batches=tuple(_batches(plan, settings.robustness.scenarios)), extras=tuple(_extras(plan))
    )
    keys = [job.key for job in plan.jobs]
    sections = zip(SECTIONS, map(Section.digest, settings), strict=True)
    return plan._replace(id=digest(" ".join(keys + [name + own for name, own in sections if own])))


def with_scenarios(plan: Plan, count: int) -> Plan:
    """Return the same plan with more days of rt4."""
    return plan._replace(batches=tuple(_batches(plan, count)))


def _timetable_job(instance: Instance, settings: Settings) -> Job:
    key = _key(
        "timetable",
        instance.key,
        settings.lines.digest(),
        settings.supplements.digest(),
        settings.timetable.digest(("method",) if settings.timetable.method == "given" else ()),
        settings.passengers.digest(("transfer_penalty",)),
    )
    return Job("timetable", key, settings)


def _vehicles_job(timetable: Job) -> Job:
    settings = timetable.settings
    read = settings.day.digest(("start", "end")), settings.vehicles.digest(_SHAPE_THE_SCHEDULE)
    return Job("vehicles", _key("vehicles", timetable.key, *read), settings, (timetable[:2],))


def _routes_job(timetable: Job) -> Job:
    settings = timetable.settings
    key = _key(
        "routes",
        timetable.key,
        settings.day.digest(),
        settings.instance.digest(("daily_passengers",)),
        settings.passengers.digest(("stranded_minutes",)),
    )
    return Job("routes", key, settings, (timetable[:2],))


def _batches(plan: Plan, count: int) -> Iterator[Job]:
    if plan.routes is None:
        return
    settings, needs = plan.settings, _operated(plan)
    draws = settings.robustness.digest(("seed",)) if settings.vehicles.capacity else ""
    for test in settings.robustness.tests:
        simulation = _key(
            "scenarios",
            test,
            *(key for _, key in needs),
            settings.robustness.digest((*_OPERATING_RULES, "simulator", *_OF_TEST[test])),
            settings.passengers.digest(("rerouting", "knowledge")),
            settings.vehicles.digest(("capacity",)),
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
    if plan.routes is not None and passengers.slow_sections is not None:
        read = passengers.digest(("slow_sections", "slow_percent", "slow_minutes"))
        key = _key("robust_routes", timetable.key, read)
        yield Job("robust_routes", key, settings, (timetable[:2],))
    if plan.routes is not None and robustness.simulator == "detailed":
        capacity, seed = settings.vehicles.digest(("capacity",)), robustness.digest(("seed",))
        key = _key("loads", plan.routes.key, capacity, seed, passengers.digest(("rerouting",)))
        yield Job("loads", key, settings, (timetable[:2], plan.routes[:2]))


def _operated(plan: Plan) -> tuple[tuple[str, str], ...]:
    """Return the inputs of a stage that needs to know which events wait for which."""
    vehicles = plan.vehicles if plan.settings.robustness.circulation else None
    return tuple(job[:2] for job in (plan.timetable, plan.routes, vehicles) if job is not None)


@functools.lru_cache(maxsize=1024)
def _key(stage: str, *read: str) -> str:
    """`read` holds earlier keys and digests of settings. A new one goes last, as "" by default."""
    return digest(" ".join((stage, str(VERSIONS[stage]), *read)).rstrip())
