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

VERSIONS = {"timetable": 1, "vehicles": 1, "routes": 1, "scenarios": 1}
_BATCH = 100  # scenarios per job; fixed, so that asking for more keeps the full batches
# The fleet is the smallest at any price per vehicle.
_SHAPE_THE_SCHEDULE = tuple(SECTIONS["vehicles"].model_fields.keys() - {"cost_per_vehicle"})


class Job(NamedTuple):
    stage: str
    key: str
    settings: Settings  # of any plan that needs the job
    needs: tuple[tuple[str, str], ...] = ()  # the stage and key of each input
    scenarios: range = range(0)


class Plan(NamedTuple):
    id: str
    instance: Instance
    settings: Settings
    timetable: Job
    vehicles: Job | None = None
    routes: Job | None = None
    batches: tuple[Job, ...] = ()

    @property
    def phases(self) -> tuple[tuple[Job, ...], ...]:
        """A job needs only jobs of earlier phases."""
        day = tuple(job for job in (self.vehicles, self.routes) if job is not None)
        return (self.timetable,), day, self.batches

    @property
    def jobs(self) -> list[Job]:
        return [job for phase in self.phases for job in phase]


def make_plan(instance: Instance, settings: Settings) -> Plan:
    """Return the stages that the instance's data allows, for resolved settings."""
    timetable = _timetable_job(instance, settings)
    vehicles = _vehicles_job(timetable) if instance.stops is not None else None
    routes = _routes_job(timetable) if instance.demand is not None else None
    batches = tuple(_batches(timetable, vehicles, routes)) if vehicles and routes else ()
    keys = [job.key for job in (timetable, vehicles, routes, *batches) if job is not None]
    sections = zip(SECTIONS, map(Section.digest, settings), strict=True)
    plan_id = digest(" ".join(keys + [name + own for name, own in sections if own]))
    return Plan(plan_id, instance, settings, timetable, vehicles, routes, batches)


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


def _batches(timetable: Job, vehicles: Job, routes: Job) -> Iterator[Job]:
    settings, robustness = timetable.settings, timetable.settings.robustness
    if "rt4" not in robustness.tests:
        return
    needs = (timetable[:2], routes[:2], vehicles[:2])[: 2 + robustness.circulation]
    simulation = _key(
        "scenarios",
        routes.key,
        vehicles.key if robustness.circulation else "",
        robustness.digest(("seed", "max_wait", "simulator")),
        settings.passengers.digest(("rerouting",)),
    )
    for first in range(0, robustness.scenarios, _BATCH):
        end = min(first + _BATCH, robustness.scenarios)
        yield Job("scenarios", f"{simulation}:{first}-{end}", settings, needs, range(first, end))


@functools.lru_cache(maxsize=1024)
def _key(stage: str, *read: str) -> str:
    """`read` holds earlier keys and digests of settings. A new one goes last, as "" by default."""
    return digest(" ".join((stage, str(VERSIONS[stage]), *read)).rstrip())
