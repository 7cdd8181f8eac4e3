"""Timetable files: one `event; time` line per event, in the instance's own time unit."""

from pathlib import Path

from taktlab.formats.records import read_records
from taktlab.formats.rows import index_by_id
from taktlab.formats.text import Reading
from taktlab.model.arrays import Ints, ints
from taktlab.model.errors import InputError
from taktlab.model.network import Network


def read_timetable(reading: Reading, path: Path, network: Network) -> Ints:
    """Return a time in `0..period - 1` for each of the network's events."""
    rows = read_records(reading, path, ("event", "time"))
    position = index_by_id(rows, "event")
    events = dict.fromkeys(network.event_id.tolist())
    for row in rows:
        row.reference("event", events, "the network")
    if missing := [event for event in events if event not in position]:
        raise InputError(
            f"{len(missing)} of the network's {len(events)} events have no time, "
            f"the first being event {missing[0]}.",
            "Add them, or use the timetable that belongs to this network.",
            path,
        )
    times = [rows[position[event]].integer("time", least=-1e9) for event in events]
    return ints(times) % network.period


def format_timetable(event_id: Ints, times: Ints) -> str:
    rows = (f"{event}; {time}\n" for event, time in zip(event_id, times, strict=True))
    return "# event; time\n" + "".join(rows)
