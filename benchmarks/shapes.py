"""Searches of databases and samples that have the shapes of real ones. Times are the processor's.

Unrelated genomes share a few hashes, a sample holds hundreds of organisms, and one species can
have thousands of genomes.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from data import cached
from harness import EARLIER, MGHDIST, chosen, run, timed
from sketches import IN_DATABASES, IN_SAMPLES, families, shuffled, with_strays

import mghdist
from mghdist.core.hashing import sketch_hashes
from mghdist.core.params import Params

BRANCHWATER = os.environ.get("MGHDIST_BRANCHWATER", "sourmash")  # one that has the plugin
SCALED = Params(sampler=mghdist.FracMinHash(1000))


def _genomes(count: int, family: int) -> Iterator[mghdist.Sketch]:
    """Of 4 Mbp, at --scaled 1000, and from 0.1% to 2% from their family's ancestor."""
    rng, top = np.random.default_rng(0), SCALED.sampler.max_hash
    for i in range(count):
        if i % family == 0:
            parent = rng.integers(0, top, 4000, np.uint64)
        changed = rng.random(len(parent)) > (1 - rng.uniform(0.001, 0.02)) ** SCALED.k
        own = np.where(changed, rng.integers(0, top, len(parent), np.uint64), parent)
        yield with_strays(sketch_hashes(own, SCALED, f"genome{i:06d}"), IN_SAMPLES, rng)


def database(count: int, family: int, suffix: str = ".mgh") -> Path:
    name = f"{count}-scaled-in-{family}s{suffix}"
    return cached(name, lambda path: mghdist.save(_genomes(count, family), path))


def sample(organisms: int, family: int, suffix: str = ".mgh") -> Path:
    """The first genome of so many families, at depths of about 5."""

    def make(path: Path) -> None:
        rng = np.random.default_rng(0)
        genomes = islice(_genomes(organisms * family, family), 0, None, family)
        depths = rng.lognormal(np.log(5), 1, organisms)
        reads = [
            each.hashes.repeat(rng.poisson(depth, len(each.hashes)))
            for each, depth in zip(genomes, depths, strict=True)
        ]
        sketch = sketch_hashes(np.concatenate(reads), SCALED, "sample")
        mghdist.save(replace(sketch, kmers=None, reads=True), path)

    return cached(f"sample-of-{organisms}-in-{family}s{suffix}", make)


def row(
    work: str, words: list[object], beside: str = "", other: list[object] | None = None
) -> None:
    cells = [work, beside]
    for version in filter(None, [MGHDIST, EARLIER]):
        ours = run([version, *words, "-j", 1])
        theirs = run([version, *other, "-j", 1]) if other else None
        ratio = f"{ours.processor_seconds / theirs.processor_seconds:.1f}×" if theirs else ""
        cells += [f"{ours.processor_seconds:.1f}", f"{ours.megabytes:.0f}", ratio]
    print("|", " | ".join(cells), "|", flush=True)


def strays() -> None:
    for words in ("--min", 0.01), ("--top", 3):
        real, plain = (["compare", shuffled(40_000, share), *words] for share in (IN_DATABASES, 0))
        row(f"All pairs of 40,000, `{words[0]} {words[1]}`", real, "No stray hashes", plain)


def _gather(organisms: int) -> list[object]:
    return ["gather", sample(organisms, 2), "--against", database(2 * organisms, 2)]


def rich() -> None:
    row("`gather` of 1,000 organisms", _gather(1000), "100 organisms", _gather(100))


def richest() -> None:
    row("`gather` of 4,000 organisms", _gather(4000))


def isolate() -> None:
    for command in "gather", "qc":
        words = [command, sample(1, 10_000), "--against", database(10_000, 10_000)]
        row(f"`{command}` of one isolate, against 10,000 of its species", words)


def species() -> None:
    many, fewer = (["compare", families(x, x), "--top", 5] for x in (10_000, 3000))
    row("`compare --top 5` among 10,000 of one species", many, "3,000", fewer)


def _beside_branchwater(work: str, words: list[object], script: str, *theirs: object) -> None:
    """Each tool reads its own format."""
    peer = run([BRANCHWATER, "scripts", script, *theirs, "-c", 1, "-o", "out.csv"])
    cells = [work, f"`{script}`: {peer.processor_seconds:.1f} s, {peer.megabytes:.0f} MB"]
    for version in filter(None, [MGHDIST, EARLIER]):
        ours = timed([version, *words, "-j", 1])
        ratio = f"{peer.processor_seconds / ours.processor_seconds:.1f}× as fast"
        cells += [f"{ours.processor_seconds:.1f}", f"{ours.megabytes:.0f}", ratio]
    print("|", " | ".join(cells), "|", flush=True)


def branchwater() -> None:
    theirs = sample(300, 2, ".sig.zip"), database(600, 2, ".sig.zip")
    _beside_branchwater("`gather` of 300 organisms", _gather(300), "fastmultigather", *theirs)
    ours = ["compare", database(2000, 20), "--min", "max_containment=0.01"]
    theirs = database(2000, 20, ".sig.zip"), "--threshold", 0.01
    _beside_branchwater("All pairs of 2,000, above 1% containment", ours, "pairwise", *theirs)


if __name__ == "__main__":
    cases = chosen(__doc__, [strays, rich, richest, isolate, species, branchwater])
    columns = ["Work", "Beside", *["Seconds", "Peak MB", "Ratio"] * (2 if EARLIER else 1)]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for case in cases:
        case()
