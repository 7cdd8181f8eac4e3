"""The command `demo`."""

from pathlib import Path
from typing import Annotated

import typer

import taktlab
from taktlab.cli.options import (
    Json,
    NoPrefect,
    Workers,
)
from taktlab.cli.output import command, note, say
from taktlab.cli.studies import reported_run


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
    summary = reported_run(
        lambda: taktlab.demo(folder, workers=workers, prefect=not no_prefect, progress=True),
        as_json,
    )
    if as_json:
        return
    say()
    print_fronts(taktlab.open_store(summary.store))
    _print_rules_against_buffers(taktlab.open_store(summary.store))
    fewest = "SELECT vehicles, min(delay) AS delay FROM plans GROUP BY vehicles ORDER BY vehicles"
    say(f"\nWhat to try next:\n  open {summary.report} in a browser")
    say(f"  {command('recommend', summary.store)}")
    say(f"  {command('inspect', folder / 'elmbury')}")
    say(f"  {command('query', summary.store, fewest)}")
    say(f"  {command('run', folder / 'study.toml')}   # after adding a value to its [grid]")
    say("  taktlab init YOUR_NETWORK -o study.toml   # copy the demo's three CSV files to start")


def _print_rules_against_buffers(store: "taktlab.Store") -> None:
    """Set each rule of thumb beside the delay-aware plan that is nearest in travel time."""
    plans = store.plans.filter(status="ok", is_baseline=False).collect().sort("cost").to_dicts()
    placed = [plan for plan in plans if plan["timetable_delay_weight"]]
    rules = {
        p["variant"]: p for p in plans[::-1] if p["variant"] and not p["timetable_delay_weight"]
    }
    figures = "{variant}: {vehicles} vehicles, {travel_time:.2f} + {delay:.2f} minutes".format
    if placed and rules:
        say("\nBuffers where they pay, against rules of thumb (travel time + delay):")
    for rule in sorted(rules.values(), key=lambda plan: plan["travel_time"]) if placed else ():
        nearest = min(placed, key=lambda plan: abs(plan["travel_time"] - rule["travel_time"]))
        say(f"  {figures(**rule):<51} {figures(**nearest)}")
