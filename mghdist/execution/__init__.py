"""Where tasks run: on local threads or on a Dask cluster. It knows nothing of sketches."""
