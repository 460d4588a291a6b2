"""Of each kind of 95% interval, at least 88% must hold the truth."""

import numpy as np
import pytest
from helpers import dna, fasta, from_hashes, mutated, needs, random_hashes, write
from libraries import ART, Library

import mghdist
from mghdist.analysis.pairs.metrics import METRICS

pytestmark = pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")

LEAST_HELD = 0.88
LIBRARIES = Library(), Library(insert=200, duplicates=0.1), Library(insert=250, uneven=0.5)


def assert_hold(intervals):
    """Each is a low end, the truth and a high end."""
    low, truth, high = np.transpose(intervals)
    assert len(truth) >= 50
    assert np.mean((low <= truth) & (truth <= high)) >= LEAST_HELD


def test_the_intervals_of_two_assemblies():
    found = {name: [] for name in ["distinct", *METRICS]}
    for seed in range(100):
        pool = random_hashes(12_000, seed)
        sides = pool[:9000], pool[4000:]
        pair = [from_hashes(each, mghdist.MaxGeom()) for each in sides]
        ours, exact = mghdist.compare(*pair), mghdist.compare(*map(from_hashes, sides))
        for name in METRICS:
            if not np.isnan(ours[name].low):
                found[name].append((ours[name].low, exact[name].value, ours[name].high))
        found["distinct"].append((pair[0].distinct().low, 9000, pair[0].distinct().high))
    kinds = {name: intervals for name, intervals in found.items() if intervals}
    assert kinds.keys() >= {"distinct", "jaccard", "containment", "ani", "identity"}
    for intervals in kinds.values():
        assert_hold(intervals)


@needs(ART)
def test_the_intervals_of_reads():
    """Three organisms from 0.2× to 6×, up to 3% from their references, and an unknown one."""
    found = {"identity": [], "cell_share": [], "unknown_share": []}
    for seed in range(60):
        rng = np.random.default_rng(seed)
        genomes = [dna(30_000, f"{seed} {i}") for i in range(4)]
        depths = np.exp(rng.uniform(np.log(0.2), np.log(6), 4))
        parts = [(genome.encode(), depth) for genome, depth in zip(genomes, depths, strict=True)]
        reads = LIBRARIES[seed % 3].reads("x", *parts, seed=seed)
        known = [mutated(each, rng.uniform(0, 0.03), seed) for each in genomes[:3]]
        files = [write(f"{i}.fa", fasta([each])) for i, each in enumerate(known)]
        rows = mghdist.gather(reads, files)
        for row in rows:
            at = int(row.reference)
            own, theirs = ({x[i : i + 31] for i in range(29_970)} for x in (known[at], genomes[at]))
            identity = (len(own & theirs) / len(own)) ** (1 / 31)
            found["identity"].append((row.identity.low, identity, row.identity.high))
            share = depths[at] / depths[:3].sum()
            found["cell_share"].append((row.cell_share_low, share, row.cell_share_high))
        unknown = depths[3] / depths.sum()
        found["unknown_share"].append((row.unknown_share_low, unknown, row.unknown_share_high))
    for intervals in found.values():
        assert_hold(intervals)
