"""A study with its instances read and all its cases checked, ready to be expanded into plans."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from taktlab.formats.detect import read_instance
from taktlab.model.errors import InputError, SettingError
from taktlab.model.instance import Instance
from taktlab.model.settings import Settings
from taktlab.model.study import Case, Study, Values
from taktlab.storage.sources import Source, pack_source
from taktlab.tasks.plans import Plan
from taktlab.tasks.resolve import Resolver

# Settings conflict only within these groups, so checking need not cross them.
_INTERACTING = (
    ("supplements.", "timetable.method", "timetable.objective"),
    ("lines.", "timetable.method"),
    ("timetable.",),
    ("day.", "robustness.rt3_start"),
    ("robustness.simulator", "vehicles.capacity", "vehicles.types", "passengers.knowledge"),
    ("robustness.wait_rules", "robustness.rt4_lines", "vehicles.depot"),
)
_logger = logging.getLogger(__name__)


class PlannedCase(NamedTuple):
    position: int  # in the study
    case: Case
    plan: Plan


class PreparedStudy:
    """Raises `InputError` for anything wrong with the instances or the settings."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.sources: list[Source] = []
        self.instance_ids: dict[str, set[str]] = defaultdict(set)  # by name
        self.reads_starts = False  # from files or stores, which may have changed
        self._resolvers: dict[tuple[Path, int | None], Resolver] = {}
        for group in _INTERACTING:
            grid = {
                name: values if name.startswith(("instance.time_unit", *group)) else values[:1]
                for name, values in study.grid.items()
            }
            for case in replace(study, grid=grid).cases():
                plan = self._resolve(case)
                self.instance_ids[case.instance.name].add(plan.instance.key)
                self.reads_starts |= plan.settings.timetable.start not in (None, "given")

    def cases(self, without: Collection[str] = ()) -> Iterator[PlannedCase]:
        """Expand the study one case at a time, but for the instances named in `without`."""
        study = self.study
        for number, instance in enumerate(study.instances):
            own = () if instance.name in without else replace(study, instances=(instance,)).cases()
            for position, case in enumerate(own, start=number * study.cases_per_instance):
                yield PlannedCase(position, case, self._resolve(case))

    def _resolve(self, case: Case) -> Plan:
        values = self.study.values_of(case)
        resolver = self._resolver(case.instance.path, values.get("instance.time_unit_seconds"))
        try:
            return resolver.plan(values)
        except SettingError as error:
            cause = f"for the instance {case.instance.name}, {error.cause}"
            line = self.study.line_of(case, error.setting)
            raise InputError(cause, error.remedy, self.study.file, line) from None

    def _resolver(self, path: Path, unit_seconds: int | None) -> Resolver:
        if (path, unit_seconds) not in self._resolvers:
            instance = read_plannable(path, unit_seconds)
            for note in instance.notes:
                _logger.info("%s: %s", path.name, note)
            self.sources.append(pack_source(instance, path))
            self._resolvers[path, unit_seconds] = resolver_for(
                instance, self.study.values, self.study.file.parent
            )
        return self._resolvers[path, unit_seconds]


def read_plannable(path: Path, unit_seconds: int | None) -> Instance:
    instance = read_instance(path, unit_seconds=unit_seconds)
    if not can_be_planned(instance):
        remedy = "Add demand, basis/OD.giv, or a line concept, line-planning/Line-Concept.lin."
        raise InputError("the instance has no lines, and no demand to plan them for.", remedy, path)
    return instance


def can_be_planned(instance: Instance) -> bool:
    has_loads = instance.edges is not None and instance.edges.trips is not None
    return bool(instance.network or instance.lines or instance.demand or has_loads)


def resolver_for(instance: Instance, base: Values, folder: Path) -> Resolver:
    return Resolver(instance, Settings().updated(base).day, folder)
