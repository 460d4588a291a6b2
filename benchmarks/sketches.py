"""Sketch files of simulated 5 Mbp genomes, in families. No sequence is made, only hashes."""

from collections.abc import Iterator
from dataclasses import replace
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
# Of rRNA and mobile genes. They are low enough for any sketch of a bacterium to keep them.
CONSERVED = np.random.default_rng(1).integers(1, 2**40, 60, np.uint64)
IN_DATABASES, IN_SAMPLES = 0.11, 0.3  # the share of genomes that have the commonest of those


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


def mutant(
    parent: U64, rate: float, params: Params, name: str, rng: np.random.Generator
) -> mghdist.Sketch:
    intact, bottom = (1 - rate) ** params.k, isinstance(params.sampler, mghdist.BottomK)
    own = parent[rng.random(len(parent)) < intact], _candidates(bottom, 1 - intact, rng)
    return sketch_hashes(np.concatenate(own), params, name)


def with_strays(
    sketch: mghdist.Sketch, share: float, rng: np.random.Generator, conserved: U64 = CONSERVED
) -> mghdist.Sketch:
    """The i-th conserved hash is in `share` / i of the genomes."""
    strays = conserved[rng.random(len(conserved)) < share / np.arange(1, len(conserved) + 1)]
    both = sketch_hashes(np.concatenate([sketch.hashes, strays]), sketch.params, sketch.name)
    return replace(both, kmers=sketch.kmers if sketch.records else None)


def in_families(count: int, family: int, bottom: bool = False) -> Iterator[mghdist.Sketch]:
    params = Params(sampler=mghdist.BottomK(SIZE) if bottom else mghdist.MaxGeom(90))
    rng = np.random.default_rng(0)
    for i in range(count):
        if i % family == 0:
            parent = _candidates(bottom, 1, rng)
        yield mutant(parent, rng.uniform(0.001, 0.02), params, f"genome{i:06d}", rng)


def families(count: int, size: int, suffix: str = ".mgh") -> Path:
    """Each genome differs from its family's ancestor in 0.1% to 2% of its bases."""
    sketches = in_families(count, size, bottom=suffix == ".msh")
    return cached(f"{count}-in-{size}s{suffix}", lambda path: mghdist.save(sketches, path))


def shuffled(count: int, share: float = IN_DATABASES, times: int = 1) -> Path:
    """Families of 20 in no order, with stray hashes, and perhaps many `times` as many.

    Each copy's hashes are a little lower, and so unrelated.
    """

    def sketches() -> Iterator[mghdist.Sketch]:
        rng, genomes = np.random.default_rng(0), mghdist.load(families(count, 20))
        for copy in range(times):
            for each in map(genomes.__getitem__, rng.permutation(count)):
                own = replace(each, name=f"{each.name}.{copy}", hashes=each.hashes - copy)
                yield with_strays(own, share, rng)

    return cached(f"{count * times}-shuffled-{share}.mgh", lambda x: mghdist.save(sketches(), x))
