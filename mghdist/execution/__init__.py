"""Where Dask graphs run: on local threads or on a cluster. It knows nothing of sketches."""
