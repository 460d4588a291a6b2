"""Counting given hashes in samples. The counts add up, so this is the pipeline of `sketch`."""

import warnings
from collections.abc import Iterator, Sequence

from mghdist.core.hashing import Watchlist
from mghdist.core.params import ITEMS, Params
from mghdist.core.samplers import MaxGeom
from mghdist.core.sketch import Sketch
from mghdist.core.window import U64
from mghdist.errors import MghdistError, MghdistWarning
from mghdist.execution.runner import Runner
from mghdist.pipeline.plan import Job
from mghdist.pipeline.run import OnBad, sketch_samples
from mghdist.reading.samples import Sample


def scan_samples(
    samples: Sequence[Sample],
    like: Params,
    hashes: U64,
    runner: Runner,
    partition_size: int | None = None,
    on_bad: OnBad | None = None,
) -> Iterator[tuple[Sketch, Sketch]]:
    """For each sample its own sketch, and one of just those of `hashes` that it has."""
    if like.alphabet == ITEMS:
        raise MghdistError("sketches of items cannot be compared with sequences")
    job = Job(like.with_sampler(MaxGeom()), watch=Watchlist(hashes))
    both = sketch_samples(samples, job, runner, partition_size=partition_size, on_bad=on_bad)
    for own, seen in zip(both, both, strict=True):
        if not own.kmers:
            warnings.warn(f"{own.name!r} has no valid {own.k}-mer", MghdistWarning, stacklevel=1)
        yield own, seen
