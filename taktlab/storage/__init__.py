"""The Parquet store: schemas, atomic writes and reading."""
