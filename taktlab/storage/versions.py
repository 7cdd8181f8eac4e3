"""Format versions. Any change to `TABLES` needs a new one, or older releases would drop columns.

A reader adapts old files as it scans them. A writer rewrites them, so that polars alone reads them
too. A new setting takes its default in old rows, and any other new column is null.
"""

import json

import polars as pl

from taktlab.model.errors import InputError
from taktlab.model.settings import Settings
from taktlab.storage.folder import Folder
from taktlab.storage.schemas import FORMAT_VERSION, TABLES

MARKER = "taktlab.json"


def stored_version(folder: Folder) -> int:
    """Return the store's format, unless it is newer than this release."""
    folder.forget_copy(MARKER)  # it has no checksum to tell a bad copy by
    try:
        version = int(json.loads(folder.local(MARKER).read_bytes())["format"])
    except (ValueError, KeyError, TypeError):
        remedy = f'Restore it; this release writes {{"format": {FORMAT_VERSION}}} there.'
        raise InputError(f"the store's {MARKER} is damaged.", remedy, folder.location) from None
    if version > FORMAT_VERSION:
        cause = f"the store has format {version}, and this taktlab reads up to {FORMAT_VERSION}."
        raise InputError(cause, "Upgrade taktlab.", folder.location)
    return version


def mark_current(folder: Folder) -> None:
    """Do this before any other write: from here on, older releases leave the store alone."""
    if not folder.exists(MARKER) or stored_version(folder) < FORMAT_VERSION:
        folder.write_bytes(MARKER, json.dumps({"format": FORMAT_VERSION}).encode())


def migrate(folder: Folder) -> None:
    """Each file shows whether it is done, so the next writer finishes an interrupted migration."""
    for table, columns in TABLES.items():
        for name in folder.parts(table):
            if folder.scan(name).collect_schema().names() != list(columns):
                folder.write_frame(name, scan_part(folder, table, name))


def scan_part(folder: Folder, table: str, name: str) -> pl.LazyFrame:
    """Return a file's rows with today's columns."""
    rows, columns = folder.scan(name), TABLES[table]
    present = rows.collect_schema().names()
    if present == list(columns):
        return rows
    defaults = Settings().columns()
    new = (pl.lit(defaults.get(c), columns[c]).alias(c) for c in columns if c not in present)
    return rows.with_columns(new).select(list(columns))
