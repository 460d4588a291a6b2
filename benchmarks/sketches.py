"""Sketch files of simulated 5 Mbp genomes, in families. No sequence is made, only hashes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from data import cached

import mghdist
from mghdist.core.hashing import sketch_hashes
from mghdist.core.params import Params
from mghdist.core.window import U64

_KMERS = 5_000_000
_SPACING = 2**64 // _KMERS
SIZE = 1500  # of an MGH sketch with b = 90


def _candidates(bottom: bool, share: float, rng: np.random.Generator) -> U64:
    """`share` of a genome's hashes, in just the parts of hash space that a sampler could keep."""
    if bottom:
        return rng.integers(0, 1800 * _SPACING, rng.poisson(1800 * share), np.uint64)
    width = 150 * _SPACING
    tops = np.array([2**bit - 1 for bit in range(width.bit_length() + 1, 65)], np.uint64)
    near_tops = tops.repeat(rng.poisson(150 * share, len(tops)))
    deep = 2 ** width.bit_length()
    return np.concatenate(
        [
            near_tops - rng.integers(0, width, len(near_tops), np.uint64),
            rng.integers(0, deep, rng.poisson(deep / _SPACING * share), np.uint64),
        ]
    )


def _sketches(count: int, family: int, bottom: bool) -> Iterator[mghdist.Sketch]:
    params = Params(sampler=mghdist.BottomK(SIZE) if bottom else mghdist.MaxGeom(90))
    rng = np.random.default_rng(0)
    for i in range(count):
        if i % family == 0:
            parent = _candidates(bottom, 1, rng)
        intact = (1 - rng.uniform(0.001, 0.02)) ** params.k
        own = parent[rng.random(len(parent)) < intact], _candidates(bottom, 1 - intact, rng)
        yield sketch_hashes(np.concatenate(own), params, f"genome{i:06d}")


def families(count: int, size: int, suffix: str = ".mgh") -> Path:
    """Each genome differs from its family's ancestor in 0.1% to 2% of its bases."""
    sketches = _sketches(count, size, bottom=suffix == ".msh")
    return cached(f"{count}-in-{size}s{suffix}", lambda path: mghdist.save(sketches, path))


def copies(path: Path, times: int) -> Path:
    """Many times as many families: each copy's hashes are a little lower, and so unrelated."""

    def sets() -> Iterator[mghdist.SketchSet]:
        for copy in range(times):
            for block in mghdist.open(path).blocks():
                shifted = mghdist.SketchSet(
                    block.params, block.rows, block.hashes - np.uint64(copy), block.counts
                )
                yield shifted.renamed([f"{name}.{copy}" for name in block.names])

    return cached(f"{times}x{path.name}", lambda target: mghdist.save(sets(), target))
