"""Plan, map and reduce as plain functions, and the Dask graph that joins them."""
