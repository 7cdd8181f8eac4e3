"""How a store's latest run stands."""

import datetime
from dataclasses import dataclass
from typing import Any

from taktlab.storage.folder import Folder
from taktlab.storage.lock import holder
from taktlab.storage.run_log import DIED
from taktlab.storage.store import StoreLike, open_store


@dataclass(frozen=True, kw_only=True)
class Status:
    """The latest run. While it is `running`, the counts may lag by some seconds."""

    store: str
    run_id: int | None = None  # None if no run has begun
    name: str | None = None
    state: str | None = None
    message: str | None = None
    started: datetime.datetime | None = None
    ended: datetime.datetime | None = None
    cases: int = 0
    ok: int = 0
    infeasible: int = 0
    failed: int = 0
    computed: int = 0  # jobs
    writer: str | None = None  # who holds the store's lock
    failures: tuple[dict[str, Any], ...] = ()  # the rows of that table


def status(store: StoreLike) -> Status:
    """Return the state of a store's latest run, with its failures."""
    opened = open_store(store)
    folder = Folder(opened.location)
    writer = holder(folder)
    runs = opened.runs.sort("run_id").tail(1).drop("study", "versions", "compute_seconds").collect()
    if runs.is_empty():
        return Status(store=opened.location, writer=writer)
    run = runs.row(0, named=True)
    # Asked twice, since a run may have begun or ended while its row was read.
    if run["state"] == "running" and not (writer := writer or holder(folder)):
        run |= {"state": "failed", "message": DIED}
    failures = tuple(opened.failures.collect().to_dicts())
    return Status(store=opened.location, writer=writer, failures=failures, **run)
