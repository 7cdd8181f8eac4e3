"""Stages and their keys, a study expanded into jobs, and their execution on Dask."""
