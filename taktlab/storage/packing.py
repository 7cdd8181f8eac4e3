"""A stage's rows as compressed Arrow IPC: the driver passes them on and stores them unread."""

import io
import json
from collections.abc import Iterable, Sequence

import polars as pl

from taktlab.model.results import Rows, StageResult
from taktlab.storage.schemas import ID_COLUMNS, TABLES, empty


def pack_rows(rows: Rows) -> bytes:
    if not rows:
        return b""
    content = io.BytesIO()
    pl.DataFrame(dict(rows)).write_ipc_stream(content, compression="zstd")
    return content.getvalue()


def unpack_rows(packed: bytes, columns: Sequence[str]) -> Rows:
    frame = pl.read_ipc_stream(packed, columns=list(columns))
    return {name: frame[name].to_numpy(writable=True) for name in columns}


def table_rows(table: str, entries: Sequence[tuple[str, bytes]]) -> pl.DataFrame:
    """Return rows of a table from ids and their packed rows. Columns that those lack are null."""
    frames = [pl.read_ipc_stream(packed) for _, packed in entries]
    ids = pl.DataFrame({"id": [entry[0] for entry in entries], "rows": [len(f) for f in frames]})
    id_column = ids.filter(pl.col("rows") > 0).select(pl.col("id").repeat_by("rows").explode())
    rows = pl.concat(frames, how="diagonal_relaxed")
    rows = rows.with_columns(id_column.to_series().alias(ID_COLUMNS[table]))
    typed = rows.cast({name: TABLES[table][name] for name in rows.columns})
    return pl.concat([empty(table), typed], how="diagonal", rechunk=True)


def pack_results(results: Iterable[StageResult]) -> pl.DataFrame:
    rows = [(key, stage, json.dumps(figures), *rest) for key, stage, figures, *rest in results]
    columns = dict(zip(TABLES["stages"], zip(*rows, strict=True), strict=True))
    return pl.DataFrame(columns, schema=TABLES["stages"])


def unpack_results(frame: pl.DataFrame) -> dict[str, StageResult]:
    return {
        key: StageResult(key, stage, json.loads(figures), *rest)
        for key, stage, figures, *rest in frame.iter_rows()
    }
