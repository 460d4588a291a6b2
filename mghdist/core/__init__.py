"""Samplers, sketches and their windows. NumPy only: no files, no Dask."""
