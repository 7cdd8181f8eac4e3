"""The algorithms. They see arrays, numbers and seeds: no files, Dask or Prefect."""
