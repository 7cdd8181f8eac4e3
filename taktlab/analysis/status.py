"""How a store's latest run stands."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

from taktlab.storage.damage import SET_ASIDE, damaged_files
from taktlab.storage.locations import explained
from taktlab.storage.run_log import DIED
from taktlab.storage.store import Store, StoreLike, folder_of, open_store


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
    damaged: tuple[str, ...] = ()  # files that the next run sets aside
    set_aside: tuple[str, ...] = ()  # damaged files of earlier times


def status(store: StoreLike) -> Status:
    """Return the state of a store's latest run, its failures, and any damage to the files."""
    opened = open_store(store)
    folder = folder_of(opened)
    with explained(opened.location, "read"):
        damaged, set_aside = tuple(damaged_files(folder)), tuple(folder.names(SET_ASIDE))
        is_readable = not any(name.startswith(("runs/", "failures/")) for name in damaged)
        found = latest_run(opened) if is_readable else Status(store=opened.location)
    return replace(found, damaged=damaged, set_aside=set_aside)


def latest_run(store: Store) -> Status:
    """Return the status without the search for damage, which reads every file."""
    folder = folder_of(store)
    writer = folder.holder()
    runs = store.runs.sort("run_id").tail(1).drop("study", "versions", "compute_seconds").collect()
    if runs.is_empty():
        return Status(store=store.location, writer=writer)
    run = runs.row(0, named=True)
    # Asked twice, since a run may have begun or ended while its row was read.
    if run["state"] == "running" and not (writer := writer or folder.holder()):
        run |= {"state": "failed", "message": DIED}
    failures = tuple(store.failures.collect().to_dicts())
    return Status(store=store.location, writer=writer, failures=failures, **run)


def partial_note(store: Store) -> str | None:
    """Say so if `plans` is not the whole result of the latest run."""
    found = latest_run(store)
    shown = store.plans.select("run_id").head(1).collect()["run_id"].to_list()
    if found.state in (None, "complete"):
        return None
    if shown and shown != [found.run_id]:
        return f"Run {found.run_id} is {found.state}; this front is from run {shown[0]}."
    done = found.ok + found.infeasible
    return f"Partial: run {found.run_id} {found.state} with {done:,} of {found.cases:,} plans."
