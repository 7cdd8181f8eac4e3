"""Running a study."""

import os
import signal
from dataclasses import replace

from taktlab.api.arguments import Overrides, PathLike, as_path, check_count
from taktlab.api.progress import shown_progress
from taktlab.formats.study import read_study
from taktlab.model.errors import InputError
from taktlab.model.settings import checked_values
from taktlab.tasks import dry_run as dry
from taktlab.tasks.execute import Resources, open_execution
from taktlab.tasks.prepare import PreparedStudy
from taktlab.tasks.reports import RunSummary


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, passed on once the run has been closed."""

    def __init__(self, summary: RunSummary) -> None:
        super().__init__()
        self.summary = summary


def run(
    study: PathLike,
    *,
    store: PathLike | None = None,
    settings: Overrides | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    prefect: bool = True,
    dry_run: bool = False,
    progress: bool = False,
) -> RunSummary:
    """Compute the plans of a study that its store does not have yet.

    `settings`, such as `{"robustness.scenarios": 50}`, override the file. Jobs go to `workers`
    local processes (default: one per core), or to the Dask scheduler at `cluster`.

    Bad input raises `InputError` before any work. A failing stage does not raise: it is recorded,
    the other plans go on, and the run ends as `failed`. Ctrl-C closes the run as `stopped` and
    then raises `KeyboardInterrupt`.
    """
    check_count("workers", workers)
    if workers and cluster:
        raise InputError("a cluster brings its own workers.", "Give workers or cluster, not both.")
    read = read_study(as_path(study), checked_values(settings))
    prepared = PreparedStudy(read if store is None else replace(read, store=os.fspath(store)))
    if dry_run:
        return dry.dry_run(prepared)
    with (
        shown_progress(progress) as on_progress,
        open_execution(prepared, Resources(workers, cluster)) as execution,
    ):
        if prefect:
            from taktlab.flows.study import run_as_flow  # takes seconds

            summary = run_as_flow(execution, on_progress)
        else:
            summary = execution.run(on_progress)
    if execution.stop.signal == signal.SIGINT:
        raise Interrupted(summary)
    return summary
