"""Each instance's files, kept in the store so that results outlive their inputs."""

import io
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import polars as pl

from taktlab.model.instance import Instance
from taktlab.storage.damage import SOURCES
from taktlab.storage.schemas import TABLES
from taktlab.storage.writer import Writer


class Source(NamedTuple):
    instance: Instance
    entry: str  # the instance's path within the archive
    archive: bytes


def pack_source(instance: Instance, path: Path) -> Source:
    """Zip the files that an instance was read from, those that it includes too."""
    entry, *files = (Path(os.path.normpath(file.absolute())) for file in (path, *instance.files))
    root = os.path.commonpath([entry.parent, *files])
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file, original in dict(zip(files, instance.files, strict=True)).items():
            archive.write(original, file.relative_to(root))
    return Source(instance, entry.relative_to(root).as_posix(), content.getvalue())


def source_name(instance_id: str) -> str:
    return f"{SOURCES}/{instance_id}.zip"


def keep_sources(writer: Writer, sources: Iterable[Source]) -> None:
    rows, kept = {}, set(writer.folder.names(SOURCES))
    for instance, entry, archive in sources:
        if source_name(instance.key) not in kept:
            writer.folder.write_bytes(source_name(instance.key), archive)
        if not writer.has("instances", instance.key):
            facts = instance.format, entry, instance.period, instance.unit_seconds
            rows[instance.key] = (instance.key, *facts, list(instance.notes))
    if rows:
        frame = pl.DataFrame(list(rows.values()), schema=TABLES["instances"], orient="row")
        writer.append("instances", frame)
