"""The commands about robust routes and stand-ins."""

from typing import Annotated

import typer

import taktlab
from taktlab.cli.options import FAILED, InstancePath, Json, Set, StorePath, TimetableFile, overrides
from taktlab.cli.output import cell, counted, note, print_json, print_table, say


def route(
    instance: InstancePath,
    origin: Annotated[str, typer.Argument(metavar="FROM", help="A stop's id or name.")],
    destination: Annotated[str, typer.Argument(metavar="TO", help="Another.")],
    slow: Annotated[
        int | None, typer.Option(metavar="N", help="How many sections may be slow. Default: 1.")
    ] = None,
    timetable: TimetableFile = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Find the route that is quickest when some sections are slow."""
    settings = overrides(assignments) | ({} if slow is None else {"passengers.slow_sections": slow})
    found = taktlab.route(instance, origin, destination, timetable=timetable, settings=settings)
    if as_json:
        print_json(found)
    if found is None:
        note(f"No route leads from {origin} to {destination}.")
        raise typer.Exit(FAILED)
    if not as_json:
        rows = ([cell(value) for value in leg.values()] for leg in found.legs)
        print_table(["line", "from", "to", "at minute", "minutes"], rows, [True] * 3 + [False] * 2)
        slow_ones = counted(found.slow_sections, "slow section")
        say(f"\nPerceived minutes as planned: {found.planned_minutes:g}")
        say(f"With up to {slow_ones}: {found.robust_minutes:g}")
        say(f"The quickest route, as planned: {found.quickest_minutes:g}")


def correlate(store: StorePath, as_json: Json = False) -> None:
    """Show how well the stand-ins rm1 to rm9 predict the simulation."""
    frame = taktlab.correlate(store)
    if as_json:
        print_json(frame.to_dicts())
        return
    for (instance,), own in frame.group_by("instance", maintain_order=True):
        say(f"{instance}: {counted(max(own['plans']), 'plan')}. A good stand-in is near -1.")
        figures = own["simulated"].unique(maintain_order=True).to_list()
        found = {(row["measure"], row["simulated"]): row for row in own.iter_rows(named=True)}
        columns = [(figure, kind) for figure in figures for kind in ("pearson", "spearman")]
        rows = (
            [measure, *(_coefficient(found.get((measure, f), {}).get(kind)) for f, kind in columns)]
            for measure in sorted(set(own["measure"]))
        )
        print_table(["measure", *map("\n".join, columns)], rows, [True] + [False] * len(columns))


def _coefficient(value: float | None) -> str:
    return "-" if value is None else f"{value:+.2f}"
