"""The commands that read a store."""

from typing import TYPE_CHECKING, Annotated

import typer

import taktlab
from taktlab.cli.options import Json, StorePath
from taktlab.cli.output import (
    cell,
    command,
    counted,
    note,
    print_facts,
    print_json,
    print_table,
    say,
)

if TYPE_CHECKING:
    from taktlab.analysis.status import Status

_MOST_FAILURES = 10


def status(store: StorePath, as_json: Json = False) -> None:
    """Show how the latest run stands, and what failed."""
    found = taktlab.status(store)
    if as_json:
        print_json(found)
        return
    if found.run_id is None:
        say("No run has begun in this store.")
        return
    waiting = found.cases - found.ok - found.infeasible - found.failed
    print_facts(
        {
            "study": found.name,
            "run": f"{found.run_id}, {found.state}. {found.message or ''}".strip(),
            "started": f"{found.started:%F %T} UTC",
            "ended": f"{found.ended:%F %T} UTC" if found.ended else None,
            "writer": found.writer,
            "plans": f"{found.cases:,}: {found.ok:,} ok, {found.infeasible:,} infeasible, "
            f"{found.failed:,} failed, {waiting:,} to do",
            "computed": counted(found.computed, "job"),
        }
    )
    note_failures(found)


def pareto(
    store: StorePath,
    objectives: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...", help="Columns to minimise. Default: cost,travel_time,delay."
        ),
    ] = None,
    instance: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    as_json: Json = False,
) -> None:
    """Show the best trade-offs of each instance."""
    from taktlab.cli.front_table import print_fronts

    opened = taktlab.open_store(store)
    names = objectives.replace(",", " ").split() if objectives else None
    if as_json:
        print_json(taktlab.pareto(opened, objectives=names, instance=instance).to_dicts())
    else:
        print_fronts(opened, objectives=names, instance=instance)
    _note_if_partial(taktlab.status(opened))


def query(
    store: StorePath,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="Such as: SELECT * FROM plans")],
    as_json: Json = False,
) -> None:
    """Query the store's tables with SQL."""
    frame = taktlab.query(store, sql)
    if as_json:
        print_json(frame.to_dicts())
        return
    rows = ([cell(value) for value in row] for row in frame.iter_rows())
    print_table(frame.columns, rows, [not dtype.is_numeric() for dtype in frame.dtypes])


def note_failures(found: "Status") -> None:
    for failure in found.failures[:_MOST_FAILURES]:
        cases = counted(len(failure["cases"]), "plan")
        note(
            f"{failure['stage']} failed for {cases} of {failure['instance']}: {failure['message']}"
        )
    if found.failures:
        details = command("query", found.store, "SELECT * FROM failures", "--json")
        note(f"The next run tries again. For all {len(found.failures)} with tracebacks: {details}")


def _note_if_partial(found: "Status") -> None:
    if found.state == "running":
        note(f"Run {found.run_id} is under way; this front is from the last run that ended.")
    elif found.state not in (None, "complete") and found.ended is None:
        note(f"Run {found.run_id} died before its end; this front is from the last run that ended.")
    elif found.state not in (None, "complete"):
        done = found.ok + found.infeasible
        note(f"Partial: run {found.run_id} {found.state} with {done:,} of {found.cases:,} plans.")
