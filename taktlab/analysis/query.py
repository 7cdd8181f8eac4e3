"""SQL over a store's tables."""

import polars as pl

from taktlab.model.errors import InputError
from taktlab.storage.store import PUBLIC_TABLES, StoreLike, open_store


def query(store: StoreLike, sql: str) -> pl.DataFrame:
    """Return the result of a query in polars' SQL. It cannot change the store."""
    opened = open_store(store)
    # Only those that the query mentions: opening a remote table fetches it.
    tables = {name: getattr(opened, name) for name in PUBLIC_TABLES if name in sql.lower()}
    try:
        result: pl.LazyFrame = pl.SQLContext(tables).execute(sql)
        return result.collect()
    except pl.exceptions.PolarsError as error:
        reason = str(error).strip().partition("\n")[0].partition("; valid columns")[0].rstrip(".")
        raise InputError(
            f"the query cannot be run: {reason}.",
            f"The tables are {', '.join(PUBLIC_TABLES)}. SELECT * shows a table's columns.",
        ) from None
