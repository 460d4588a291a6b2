"""Sketch items that are not k-mers: here, the visitors of two days, from Dask bags."""

import dask
import dask.bag

import mghdist

monday = dask.bag.range(300_000, npartitions=8).map("visitor-{}".format)
tuesday = dask.bag.range(300_000, npartitions=8).map(lambda i: f"visitor-{i + 100_000}")
with dask.config.set(scheduler="threads"):
    a, b = mghdist.sketch_items(monday), mghdist.sketch_items(tuesday)

print("distinct on either day (400,000):", (a | b).distinct())
print("Jaccard (0.5):", mghdist.compare(a, b).jaccard)
