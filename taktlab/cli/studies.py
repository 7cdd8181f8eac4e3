"""The commands that write or run a study."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import taktlab
from taktlab.cli.options import FAILED, INTERRUPTED, Json, NoPrefect, Set, Workers, overrides
from taktlab.cli.output import command, counted, note, print_json, say
from taktlab.cli.results import note_failures

if TYPE_CHECKING:
    from taktlab.tasks.reports import RunSummary

_JOBS = {
    "timetable": "timetable",
    "vehicles": "vehicle schedule",
    "routes": "passenger routing",
    "scenarios": "scenario job",
}


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where the study and its results go.")
    ] = Path("taktlab-demo"),
    workers: Workers = None,
    no_prefect: NoPrefect = False,
    as_json: Json = False,
) -> None:
    """Run the bundled study and print its front."""
    from taktlab.cli.front_table import print_fronts

    note(f"Planning the buses of Elmbury, a made-up town, in {folder}")
    summary = _run(
        lambda: taktlab.demo(folder, workers=workers, prefect=not no_prefect, progress=True),
        as_json,
    )
    if as_json:
        return
    say()
    print_fronts(taktlab.open_store(summary.store))
    fewest = "SELECT vehicles, min(delay) AS delay FROM plans GROUP BY vehicles ORDER BY vehicles"
    say(f"\nWhat to try next:\n  {command('inspect', folder / 'elmbury')}")
    say(f"  {command('query', summary.store, fewest)}")
    say(f"  {command('run', folder / 'study.toml')}   # after adding a value to its [grid]")
    say("  taktlab init YOUR_NETWORK -o study.toml   # copy the demo's three CSV files to start")


def init(
    instances: Annotated[list[Path], typer.Argument(metavar="INSTANCE...", help="The networks.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STUDY", help="The file to write.")
    ] = Path("study.toml"),
    as_json: Json = False,
) -> None:
    """Write a commented study to start from."""
    file = taktlab.init(instances, output)
    if as_json:
        print_json({"study": file})
    else:
        say(f"Wrote {file}. Look through it, then: {command('run', file)}")


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study's TOML file.")],
    store: Annotated[
        str | None, typer.Option(metavar="PATH", help="Where results go. Default: the study's.")
    ] = None,
    workers: Workers = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the study and count the work.")
    ] = False,
    no_prefect: NoPrefect = False,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Compute the plans of a study that its store lacks."""
    summary = _run(
        lambda: taktlab.run(
            study,
            store=store,
            settings=overrides(assignments),
            workers=workers,
            cluster=cluster,
            prefect=not no_prefect,
            dry_run=dry_run,
            progress=True,
        ),
        as_json,
    )
    if not as_json and not dry_run:
        say(f"Next: {command('pareto', summary.store)}")


def _run(call: Callable[[], "RunSummary"], as_json: bool) -> "RunSummary":
    """Report a run, and exit unless it has done all its work."""
    from taktlab.api.run import Interrupted

    try:
        summary, status = call(), 0
    except Interrupted as interruption:
        summary, status = interruption.summary, INTERRUPTED
    if as_json:
        print_json(summary)
    else:
        say(_described(summary))
    if summary.failed:
        note_failures(taktlab.status(summary.store))
    if summary.state == "stopped":
        note("All results so far are saved. Run the study again to go on.")
    if status or summary.state in ("failed", "stopped"):
        raise typer.Exit(status or FAILED)
    return summary


def _described(summary: "RunSummary") -> str:
    from taktlab.api.progress import duration

    counts = summary.computed
    jobs = ", ".join(counted(counts[stage], job) for stage, job in _JOBS.items() if stage in counts)
    cases = counted(summary.cases, "plan")
    if summary.state == "dry":
        done = summary.ok + summary.infeasible
        return (
            f"The study is valid: {cases}, of which {summary.store} has {done:,}.\n"
            f"A run would compute {jobs or 'nothing'}."
        )
    return (
        f"Run {summary.run_id} {summary.state} after {duration(summary.seconds)}: of {cases}, "
        f"{summary.ok:,} ok, {summary.infeasible:,} infeasible, {summary.failed:,} failed.\n"
        f"Computed {jobs or 'nothing'}."
    )
