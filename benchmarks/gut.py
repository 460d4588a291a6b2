"""A sample of 1,000 organisms, and a database of GTDB's size that has them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import data
import numpy as np
from sketches import IN_DATABASES, IN_SAMPLES, in_families, mutant, with_strays

import mghdist

ORGANISMS, REFERENCES = 1000, 143_000
_SIZE, _BASES = 5_000_000, 10**9
_FIRST_SEED = 10**6  # of the genomes, so that they are no other benchmark's


def _genomes() -> Iterator[data.Bases]:
    return (data.random_bases(_SIZE, _FIRST_SEED + i) for i in range(ORGANISMS))


def reads() -> Path:
    """1 Gbp with 0.5% errors. The shares are log-normal, from about 3× down to 0.005×."""
    rng = np.random.default_rng(0)
    weights = -np.sort(-rng.lognormal(0, 1, ORGANISMS))
    counts = (weights / weights.sum() * _BASES / 150).astype(int)
    batches = (data.reads_of(x, n, 0.005, rng) for x, n in zip(_genomes(), counts, strict=True))
    return data.written("gut.fq", data.fastq(batches))


def stored() -> Path:
    return data.cached("gut.mgh", lambda x: mghdist.sketch_to(reads(), x, purpose="metagenomes"))


def _references() -> Iterator[mghdist.Sketch]:
    """The organisms, a sister of each at 95 to 98%, and other families."""
    rng, scratch = np.random.default_rng(0), data.FOLDER / "one-genome.fa"
    for i, bases in enumerate(_genomes()):
        scratch.write_bytes(b"".join(data.fasta([bases])))
        (own,) = mghdist.sketch(scratch, merge=f"GCF_{i:09d}.1", threads=1)
        if not i:  # the deepest organism lends its hashes, so that the reads have them
            conserved = own.hashes[:60]
        sister = mutant(
            own.hashes, rng.uniform(0.02, 0.05), own.params, f"GCA_{10**6 + i:09d}.1", rng
        )
        yield from (with_strays(each, IN_SAMPLES, rng, conserved) for each in (own, sister))
    scratch.unlink()
    for i, each in enumerate(in_families(REFERENCES - 2 * ORGANISMS, 20), 2 * 10**6):
        yield with_strays(replace(each, name=f"GCA_{i:09d}.1"), IN_DATABASES, rng, conserved)


def references() -> Path:
    return data.cached("gtdb.mgh", lambda path: mghdist.save(_references(), path))


def taxonomy() -> Path:
    def lines() -> Iterator[bytes]:
        for i, name in enumerate(mghdist.open(references()).names):
            above = ";".join(f"{x}__{x}{i // 4 ** (6 - n)}" for n, x in enumerate("pcofg", 1))
            yield f"{name}\td__Bacteria;{above};s__g{i // 4} s{i}\n".encode()

    return data.written("gtdb-taxonomy.tsv", lines())
