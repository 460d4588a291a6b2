"""Questions to a cohort that was sketched once. Times are the processor's, on one thread."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import data
import gut
import numpy as np
from database import indexed
from harness import MGHDIST, chosen, run, timed

import mghdist
from mghdist.core.hashing import sketch_hashes
from mghdist.core.marks import QUALITIES, Marks
from mghdist.core.params import Params
from mghdist.core.sketch_set import as_sets
from mghdist.core.window import U64
from mghdist.formats.sketches import mgh

PARAMS = Params(sampler=mghdist.FracMinHash(200))
_TOP = PARAMS.sampler.max_hash
_QUALITIES = np.bincount([20, 30, 40], minlength=QUALITIES).astype(np.uint64) * 1000
_HALF = 0.5 * 120 / 150 * 0.995**31  # the depth of k-mers at a coverage of 0.5×
_READ_ALL = "import sys, mghdist; [0 for _ in mghdist.open(sys.argv[1]).blocks()]"


def _reads(name: str, occurrences: U64, rng: np.random.Generator) -> mghdist.Sketch:
    """Each occurrence of a hash is of a fragment of its own."""
    ordered = np.sort(occurrences)
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    bits = np.uint64(1) << rng.integers(0, 64, len(ordered), np.uint64)
    marks = Marks(np.bitwise_or.reduceat(bits, starts), _QUALITIES)
    counts, kmers = np.diff(starts, append=len(ordered)).astype(np.uint64), 200 * len(ordered)
    totals = kmers // 120, kmers * 150 // 120, kmers
    return mghdist.Sketch(name, PARAMS, ordered[starts], counts, *totals, True, marks)


def _packed(name: str, sketches: Iterator[mghdist.Sketch]) -> Path:
    def make(path: Path) -> None:
        with path.open("wb") as file:
            mgh.write(as_sets(sketches), file, pack=True)

    return data.cached(name, make)


def which_samples() -> None:
    """One genome against 1,000 samples of a million hashes, of which ten have it."""
    fasta = data.random_fasta(5)
    genome = data.cached("5M.mgh", lambda path: mghdist.sketch_to(fasta, path))

    def samples() -> Iterator[mghdist.Sketch]:
        rng, own = np.random.default_rng(0), mghdist.sketch(fasta, sampler=PARAMS.sampler)[0].hashes
        for i in range(1000):
            present = own.repeat(rng.poisson(3 * (i % 100 == 7), len(own)))
            yield _reads(f"sample{i}", np.r_[rng.integers(0, _TOP, 10**6, np.uint64), present], rng)

    path = _packed("1000-samples.mgh", samples())
    assert len(mghdist.screen(path, genome)) == 10
    reading = run([sys.executable, "-c", _READ_ALL, path]).processor_seconds
    ours = timed([MGHDIST, "screen", "-j", 1, path, "--against", genome])
    print(
        f"`screen` of 1,000 samples: {ours.processor_seconds:.2f} s and {ours.megabytes:.0f} MB, "
        f"{ours.processor_seconds / reading:.3f} of the {reading:.1f} s that reading them takes"
    )


def strains() -> None:
    """100 people at two visits have 50 species of 3 Mbp, each at about 8×."""
    rng = np.random.default_rng(0)
    species = rng.integers(0, _TOP, (50, 15_000), np.uint64)
    genomes = (sketch_hashes(each, PARAMS, f"species{i}") for i, each in enumerate(species))
    references = data.cached(
        "50-species.mgh", lambda x: mghdist.save((replace(y, kmers=None) for y in genomes), x)
    )

    def samples() -> Iterator[mghdist.Sketch]:
        for person in range(100):
            is_lost = rng.random(species.shape) > 0.995**31
            own = np.where(is_lost, rng.integers(0, _TOP, species.shape, np.uint64), species)
            for visit in "ab":
                counts = rng.poisson(rng.lognormal(np.log(6), 0.7, (50, 1)), species.shape)
                errors = rng.integers(0, _TOP, counts.sum() // 10, np.uint64)
                yield _reads(
                    f"{person}{visit}", np.r_[own.ravel().repeat(counts.ravel()), errors], rng
                )

    path, table = _packed("200-samples.mgh", samples()), data.FOLDER / "strains.tsv"
    cost = run([MGHDIST, "strains", "-j", 1, path, "--against", references, "-o", table])
    rows = (line.split("\t") for line in table.read_text().splitlines()[1:])
    verdicts = Counter(("one person" if x[0][:-1] == x[1][:-1] else "two", x[-1]) for x in rows)
    print(f"`strains` of 200 samples: {cost.processor_seconds:.0f} s and {cost.megabytes:.0f} MB")
    print(
        *(f"  {who}, {verdict}: {n:,}" for (who, verdict), n in sorted(verdicts.items())), sep="\n"
    )


def stored() -> None:
    """What a stored sample of 1 Gbp loses beside its reads, and what packing it costs."""
    references, packed = indexed(gut.references()), gut.stored()
    plain = data.cached("gut-unpacked.mgh", lambda x: mghdist.convert(packed, x, pack=False))
    wanted = [each for each in mghdist.gather(gut.reads(), references) if each.depth > _HALF]
    rows = {each.reference: each for each in mghdist.gather(packed, references)}
    found = [(x.cell_share, rows[x.reference]) for x in wanted if x.reference in rows]
    inside = sum(row.cell_share_low <= share <= row.cell_share_high for share, row in found)
    print(f"Of {len(wanted)} species over 0.5×, {len(found)} are found; {inside} shares hold")
    quick, slow = (
        timed([MGHDIST, "gather", "-j", 1, x, "--against", references]) for x in (plain, packed)
    )
    size = packed.stat().st_size / mghdist.open(packed).hash_count
    ratio = slow.processor_seconds / quick.processor_seconds
    print(f"Packed, it takes {size:.1f} bytes a hash, and `gather` {ratio:.2f} times as long")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mghdist.MghdistWarning)
    for case in chosen(__doc__, [stored, which_samples, strains]):
        case()
