"""`demand.csv`: passengers per hour, as a list of pairs or as a square matrix."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from taktlab.formats.csv_table import CsvFile
from taktlab.formats.demand import collect_demand
from taktlab.formats.text import Reading
from taktlab.model.errors import InputError, suggest
from taktlab.model.instance import Demand, Stops

_COLUMNS = ("origin", "destination", "passengers")
_NOBODY = ("", "-", "–")
Entries = Iterator[tuple[int, int, float]]


def read_table_demand(
    reading: Reading, path: Path, stops: Stops, period_hours: float
) -> Demand | None:
    file = CsvFile(reading, path)
    index = _stop_index(stops)
    header = _matrix_header(file, index)
    entries = _list_entries(file, index) if header is None else _matrix_entries(file, header, index)
    per_period = ((start, end, hourly * period_hours) for start, end, hourly in entries)
    return collect_demand(reading, path, per_period)


def _stop_index(stops: Stops) -> dict[str, int]:
    """Return each stop's index under its id and, where that is unique, its name."""
    uses = Counter(stops.names)
    by_name = {name: index for index, name in enumerate(stops.names) if uses[name] == 1}
    return by_name | {stop: index for index, stop in enumerate(stops.ids)}


def _find(stop: str, index: Mapping[str, int], path: Path, line: int) -> int:
    if stop not in index:
        remedy = suggest(stop, index, "Add it to a line or to stops.csv, or remove it here.")
        raise InputError(f"there is no stop {stop!r}.", remedy, path, line)
    return index[stop]


def _matrix_header(file: CsvFile, index: Mapping[str, int]) -> int | None:
    """Return the position of the row that lists the destinations, if the file is a matrix."""
    if file.has_columns(_COLUMNS[1:]):
        return None
    for position, (_, cells) in enumerate(file.rows):
        destinations = cells[1:]
        if len(destinations) > 1 and 2 * sum(cell in index for cell in destinations) > len(
            destinations
        ):
            return position
    return None


def _list_entries(file: CsvFile, index: Mapping[str, int]) -> Entries:
    for row in file.table(_COLUMNS):
        yield (
            _find(row.text("origin"), index, file.path, row.line),
            _find(row.text("destination"), index, file.path, row.line),
            row.number("passengers"),
        )


def _matrix_entries(file: CsvFile, header: int, index: Mapping[str, int]) -> Entries:
    line, (_, *destinations) = file.rows[header]
    columns = {f"demand to {stop}": _find(stop, index, file.path, line) for stop in destinations}
    if len(set(columns.values())) < len(destinations):
        raise InputError("a stop heads two columns.", "Keep one per stop.", file.path, line)
    for row in file.below(header, ["origin", *columns]):
        origin = _find(row.text("origin"), index, file.path, row.line)
        for column, destination in columns.items():
            if row.get(column) not in _NOBODY:
                yield origin, destination, row.number(column)
