"""Stage results as rows of the `stages` table, and back."""

import json
from collections.abc import Iterable

import numpy as np
import polars as pl

from taktlab.model.results import Rows, StageResult
from taktlab.storage.schemas import TABLES


def pack_results(results: Iterable[StageResult]) -> pl.DataFrame:
    rows = [
        (key, stage, json.dumps(figures), _pack(rows), seconds, run_id)
        for key, stage, figures, rows, seconds, run_id in results
    ]
    return pl.DataFrame(rows, schema=TABLES["stages"], orient="row")


def unpack_results(frame: pl.DataFrame) -> dict[str, StageResult]:
    return {
        key: StageResult(key, stage, json.loads(figures), _unpack(rows) if rows else {}, *rest)
        for key, stage, figures, rows, *rest in frame.iter_rows()
    }


def _pack(rows: Rows) -> bytes:
    """Return a line of JSON about the columns, then their bytes. Not a pickle, which runs code."""
    header = [(name, column.dtype.str, column.size) for name, column in rows.items()]
    return b"".join([json.dumps(header).encode(), b"\n", *(c.tobytes() for c in rows.values())])


def _unpack(packed: bytes) -> Rows:
    start = packed.index(b"\n") + 1
    rows = {}
    for name, dtype, size in json.loads(packed[:start]):
        rows[name] = np.frombuffer(packed, dtype, size, start).copy()  # a copy is aligned
        start += rows[name].nbytes
    return rows
