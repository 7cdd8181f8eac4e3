"""Each instance's files, kept in the store so that results outlive their inputs."""

import io
import json
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import polars as pl

from taktlab.model.instance import Instance
from taktlab.model.limits import MAX_BYTES, check_limit
from taktlab.model.settings import InstanceSettings
from taktlab.storage.damage import SOURCES
from taktlab.storage.schemas import TABLES
from taktlab.storage.writer import Writer

_OPTIONS = ".options.json"


class Source(NamedTuple):
    instance: Instance
    entry: str  # the instance's path within the archive
    archive: bytes


def pack_source(instance: Instance, path: Path, options: InstanceSettings) -> Source:
    """Zip the files that an instance was read from, and the options that it was read with."""
    entry, *files = map(_absolute, (path, *instance.files))
    root = os.path.commonpath([entry.parent, *files])
    stated = options.changes()
    if options.demand:
        stated["demand"] = _absolute(Path(options.demand)).relative_to(root).as_posix()
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file, original in dict(zip(files, instance.files, strict=True)).items():
            archive.write(original, file.relative_to(root), compresslevel=1)
        archive.writestr(_OPTIONS, json.dumps(stated))
    return Source(instance, entry.relative_to(root).as_posix(), content.getvalue())


def unpack_source(file: Path, entry: str, folder: Path) -> tuple[Path, InstanceSettings]:
    """Return the instance's path within `folder`, and its options."""
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_limit(size, 2 * MAX_BYTES, "bytes when unpacked", "Run the study again.", file)
        archive.extractall(folder)  # which keeps every member below the folder
        stated = json.loads(archive.read(_OPTIONS))
    if "demand" in stated:
        stated["demand"] = str(folder / stated["demand"])
    return folder / entry, InstanceSettings(**stated)


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def source_name(instance_id: str) -> str:
    return f"{SOURCES}/{instance_id}.zip"


def keep_sources(writer: Writer, sources: Iterable[Source]) -> None:
    rows, kept = {}, set(writer.folder.names(SOURCES))
    for instance, entry, archive in sources:
        if source_name(instance.key) not in kept:
            writer.folder.write_bytes(source_name(instance.key), archive)
        if not writer.has("instances", instance.key):
            facts = instance.format, entry, instance.period, instance.unit_seconds
            rows[instance.key] = (instance.key, *facts, [*instance.notes, *instance.contradictions])
    if rows:
        frame = pl.DataFrame(list(rows.values()), schema=TABLES["instances"], orient="row")
        writer.append("instances", frame)
