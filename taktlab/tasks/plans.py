"""A plan as jobs. Plans share every job whose key agrees.

A key hashes the stage's version, the settings that it reads and the keys before it. Raise a stage's
version whenever its results change, so that stores compute them again.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from taktlab.model.fingerprint import fingerprint
from taktlab.model.instance import Instance
from taktlab.model.settings import SECTIONS, Section, Settings

VERSIONS = {"timetable": 1, "vehicles": 1, "routes": 1, "scenarios": 1}
_BATCH = 100  # scenarios per job; fixed, so that asking for more keeps the full batches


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
    changes = {name: _changes(getattr(settings, name)) for name in SECTIONS}
    plan_id = fingerprint(keys, {name: values for name, values in changes.items() if values})
    return Plan(plan_id, instance, settings, timetable, vehicles, routes, batches)


def _timetable_job(instance: Instance, settings: Settings) -> Job:
    searches = settings.timetable.method != "given"
    key = _key(
        "timetable",
        (instance.key,),
        (settings.lines, ()),
        (settings.supplements, ()),
        (settings.timetable, () if searches else ("method",)),
        (settings.passengers, ("transfer_penalty",)),
    )
    return Job("timetable", key, settings)


def _vehicles_job(timetable: Job) -> Job:
    settings = timetable.settings
    # The fleet is the smallest at any price per vehicle.
    read = tuple(name for name in SECTIONS["vehicles"].model_fields if name != "cost_per_vehicle")
    key = _key(
        "vehicles", (timetable.key,), (settings.day, ("start", "end")), (settings.vehicles, read)
    )
    return Job("vehicles", key, settings, _needs(timetable))


def _routes_job(timetable: Job) -> Job:
    settings = timetable.settings
    key = _key(
        "routes",
        (timetable.key,),
        (settings.day, ()),
        (settings.instance, ("daily_passengers",)),
        (settings.passengers, ("stranded_minutes",)),
    )
    return Job("routes", key, settings, _needs(timetable))


def _batches(timetable: Job, vehicles: Job, routes: Job) -> Iterator[Job]:
    settings, robustness = timetable.settings, timetable.settings.robustness
    if "rt4" not in robustness.tests:
        return
    inputs = (timetable, routes, vehicles) if robustness.circulation else (timetable, routes)
    simulation = _key(
        "scenarios",
        tuple(job.key for job in inputs),
        (robustness, ("seed", "max_wait", "simulator")),
        (settings.passengers, ("rerouting",)),
    )
    for first in range(0, robustness.scenarios, _BATCH):
        scenarios = range(first, min(first + _BATCH, robustness.scenarios))
        key = f"{simulation}:{scenarios.start}-{scenarios.stop}"
        yield Job("scenarios", key, settings, _needs(*inputs), scenarios)


def _needs(*jobs: Job) -> tuple[tuple[str, str], ...]:
    return tuple((job.stage, job.key) for job in jobs)


@functools.lru_cache(maxsize=4096)
def _key(stage: str, before: tuple[str, ...], *read: tuple[Section, tuple[str, ...]]) -> str:
    """`read` holds each section that the stage reads, with the names read, or none for all."""
    changes = [_changes(section, *names) for section, names in read]
    return fingerprint(stage, VERSIONS[stage], before, changes)


@functools.lru_cache(maxsize=4096)
def _changes(section: Section, *names: str) -> dict[str, Any]:
    return section.changes(*names)
