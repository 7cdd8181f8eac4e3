"""What a run would compute, found without computing or writing anything."""

import itertools
import time
from collections import Counter

from taktlab.storage.locations import explained, open_folder
from taktlab.storage.writer import Results, check_usable
from taktlab.tasks.prepare import PreparedStudy
from taktlab.tasks.reports import RunSummary
from taktlab.tasks.rows import dead_end

_CHUNK = 20_000


def dry_run(prepared: PreparedStudy) -> RunSummary:
    """A run may do less, if a timetable proves infeasible, and more, to reach a `precision`."""
    started, folder = time.monotonic(), open_folder(prepared.study.store)
    with explained(folder.location, "read"):
        check_usable(folder)
        return _count(prepared, Results(folder), started)


def _count(prepared: PreparedStudy, results: Results, started: float) -> RunSummary:
    cases = prepared.cases()
    missing: dict[str, str] = {}
    finished: Counter[str] = Counter()
    while plans := [planned.plan for planned in itertools.islice(cases, _CHUNK)]:
        stored = results.look_up({job.key for plan in plans for job in plan.jobs}, with_rows=False)
        for plan in plans:
            if dead_end(plan, stored):
                finished["infeasible"] += 1
                continue
            own = {job.key: job.stage for job in plan.jobs if job.key not in stored}
            finished["ok"] += not own
            missing |= own
    return RunSummary(
        store=results.folder.location,
        run_id=None,
        state="dry",
        message=None,
        cases=prepared.study.num_cases,
        ok=finished["ok"],
        infeasible=finished["infeasible"],
        failed=0,
        computed=dict(Counter(missing.values())),
        seconds=time.monotonic() - started,
    )
