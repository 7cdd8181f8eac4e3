"""One plan, or just its timetable, computed here and now: no store and no cluster."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from taktlab.api.arguments import (
    Overrides,
    PathLike,
    as_path,
    check_count,
    check_writable,
    write_text,
)
from taktlab.formats.observed_delays import with_fitted_delays
from taktlab.formats.text import Reading
from taktlab.formats.timetable import format_timetable, read_timetable
from taktlab.model.errors import InputError, SettingError
from taktlab.model.instance import Instance
from taktlab.model.results import StageResult
from taktlab.model.settings import checked_values
from taktlab.model.study import Case, StudyInstance, Values
from taktlab.storage.schemas import TABLES
from taktlab.tasks.compute import compute, make_task
from taktlab.tasks.networks import own_network
from taktlab.tasks.plans import Plan, make_plan
from taktlab.tasks.prepare import read_plannable, resolver_for
from taktlab.tasks.rows import extended, is_feasible, plan_row
from taktlab.tasks.stages.context import Context
from taktlab.tasks.stages.timetable import compute_timetable


@dataclass(frozen=True, kw_only=True)
class Timetable:
    """A periodic timetable. All but `travel_time` (minutes) is in the instance's own time unit."""

    times: dict[int, int] = field(repr=False)  # by event
    period: int
    objective: str  # `routed` or `weights`
    weighted_slack: float
    weighted_duration: float
    violations: int  # above 0, the timetable is infeasible
    violated_activities: list[str]
    travel_time: float | None = None  # None without demand
    total_travel_time: float | None = None


def timetable(
    instance: PathLike,
    *,
    output: PathLike | None = None,
    settings: Overrides | None = None,
    threads: int = 1,
) -> Timetable:
    """Find a periodic timetable, and write it to `output` as `event; time` lines.

    The objective is `weights` if the instance stores weights, else `routed`. If no feasible
    timetable is found, the result names the broken activities and nothing is written.
    """
    check_count("threads", threads)
    path, values = as_path(instance), checked_values(settings)
    read = read_plannable(path, values.get("instance.time_unit_seconds"))
    if read.network is not None and read.network.weight is not None:
        values = {"timetable.objective": "weights"} | values
    plan = _plan(read, path, values)
    if output is not None:
        _check_output(as_path(output), read)
    figures, rows = compute_timetable(Context(read, plan.timetable, {}), threads)
    if output is not None and not figures["violations"]:
        write_text(as_path(output), format_timetable(rows["event"], rows["time"]))
    return Timetable(
        times=dict(zip(rows["event"].tolist(), rows["time"].tolist(), strict=True)),
        period=read.period,
        objective=str(plan.settings.timetable.objective),
        **figures,
    )


def evaluate(
    instance: PathLike, *, timetable: PathLike | None = None, settings: Overrides | None = None
) -> dict[str, Any]:
    """Return one plan's row of `plans`, for the `timetable` in a file or else for a new one."""
    plan, results = single_plan(instance, timetable, settings), dict[str, StageResult]()
    while True:
        for job in (job for job in plan.jobs if job.key not in results):
            results[job.key] = compute(plan.instance, make_task(job, results.__getitem__))
            if not is_feasible(results[plan.timetable.key]):
                break
        if (longer := extended(plan, results)) is None:
            break
        plan = longer
    path = as_path(instance)
    row = plan_row(Case(StudyInstance(path.resolve().name, path)), plan, results)
    row |= plan.settings.columns()
    return {column: row.get(column) for column in TABLES["plans"]}


def single_plan(instance: PathLike, timetable: PathLike | None, settings: Overrides | None) -> Plan:
    path, values = as_path(instance), with_fitted_delays(checked_values(settings), Path())
    read = read_plannable(path, values.get("instance.time_unit_seconds"))
    if timetable is not None:
        if values.setdefault("timetable.method", "given") != "given":
            raise InputError("a timetable file is taken as given.", "Leave timetable.method out.")
        read = _with_timetable(read, as_path(timetable))
    return _plan(read, path, values)


def _plan(instance: Instance, path: Path, values: Values) -> Plan:
    try:
        return make_plan(instance, resolver_for(instance, values).resolve(values))
    except SettingError as error:
        raise InputError(error.cause, error.remedy, path) from None


def _with_timetable(instance: Instance, file: Path) -> Instance:
    network, _ = own_network(instance)
    return replace(instance, timetable=read_timetable(Reading(), file, network))


def _check_output(output: Path, instance: Instance) -> None:
    check_writable(output)
    if output.exists() and any(output.samefile(file) for file in instance.files):
        cause = "this is one of the instance's own files."
        raise InputError(cause, "Write the timetable elsewhere, and copy it if it is good.", output)
