"""A drawing with new times. All else in it stays as it is."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from taktlab.formats.netzgrafik.drawing import Chain, Drawing, Step
from taktlab.model.arrays import Floats

_KEYS = {
    True: ("sourceDeparture", "travelTime", "targetArrival"),
    False: ("targetDeparture", "backwardTravelTime", "sourceArrival"),
}


def with_new_times(source: str, trips: Sequence[Floats]) -> tuple[str, list[str]]:
    """Given the minutes of each line's events on its first trip, return JSON and any warnings."""
    content, remaining, warnings = json.loads(source), iter(trips), list[str]()
    drawing = Drawing(content, Path())
    sections = {int(section["id"]): section for section in content["trainrunSections"]}
    runs = {int(run["id"]): run for run in content["trainruns"]}
    for chain in drawing.chains:
        minutes = [next(remaining) for _ in chain.ways]
        minutes = [own - own[0] + own[0] % chain.frequency.frequency for own in minutes]
        for steps, own in zip(chain.ways, minutes, strict=True):
            for step, ends in zip(steps, own.reshape(-1, 2).tolist(), strict=True):
                _set_times(sections[step.section.id], step, *ends)
        for step in chain.ways[0] if len(chain.ways) > 1 else ():
            _set_symmetry(sections[step.section.id])
        if chain.frequency.frequency > 60:
            warnings += _set_hour(drawing, chain, minutes, runs[chain.run.id])
    return json.dumps(content, ensure_ascii=False, indent=1), warnings


def _set_times(section: dict[str, Any], step: Step, departure: float, arrival: float) -> None:
    section["backwardTravelTime"] = section.get("backwardTravelTime") or {**section["travelTime"]}
    leaves, travel, arrives = (section[key] for key in _KEYS[step.is_forward])
    travel["time"] = _plain(arrival - departure)
    for event, minute in ((leaves, departure), (arrives, arrival)):
        event |= {"time": _plain(minute % 60), "consecutiveTime": _plain(minute)}


def _set_symmetry(section: dict[str, Any]) -> None:
    """The editor marks times as faulty that are not as symmetric as the flags say."""
    for end in ("source", "target"):
        total = section[f"{end}Departure"]["time"] + section[f"{end}Arrival"]["time"]
        section[f"{end}Symmetry"] = round(total, 3) % 60 == 0
    if section["travelTime"]["time"] != section["backwardTravelTime"]["time"]:
        section["targetSymmetry"] &= not section["sourceSymmetry"]


def _set_hour(
    drawing: Drawing, chain: Chain, minutes: list[Floats], run: dict[str, Any]
) -> Iterator[str]:
    """The editor takes the hour from the frequency, at the run's left or upper end."""
    every = chain.frequency.frequency
    first, last = (drawing.nodes[way[0].nodes[0]] for way in (chain.ways[0], chain.ways[-1]))
    is_reversed = (last.position_x, last.position_y) < (first.position_x, first.position_y)
    forth, *others = minutes[::-1] if is_reversed else minutes
    offset = forth[0] // 60 * 60
    fitting = [
        f for f in drawing.frequencies.values() if (f.frequency, f.offset) == (every, offset)
    ]
    if fitting and chain.frequency.offset != offset:
        run["frequencyId"] = fitting[0].id
    arrival = forth[-1] - offset
    mirrored = (math.floor(arrival / every) * every + every - arrival % every) // 60 * 60
    if not fitting or any((mirrored + offset - back[0] // 60 * 60) % every for back in others):
        yield (
            f"The editor derives the hours in which {chain.name} runs, and may show one direction "
            "an hour off. The file's consecutiveTime is right."
        )


def _plain(minutes: float) -> float:
    return int(minutes) if minutes == int(minutes) else round(minutes, 4)
