import numpy as np
import pytest
from helpers import EXACT, dna, fasta, fastq, write

import mghdist
from mghdist import MaxGeom
from mghdist.core.hashing import Sketcher
from mghdist.core.params import Params
from mghdist.core.sketch import sample
from mghdist.core.sketch_set import Filter, SketchSet
from mghdist.core.watchlist import Watchlist, filter_of
from mghdist.search import screening as samples
from mghdist.search import watchlist

GENOME, PLASMIDS = dna(60_000), [dna(300 + 100 * i, i + 1) for i in range(8)]
SOURCE = GENOME[:20_000] + PLASMIDS[0] + PLASMIDS[5] + dna(60_000, 99)
READS = [SOURCE[at : at + 150] for at in range(0, len(SOURCE), 70)]


def sketched(sequences, params, watch=None, marked=False):
    sketcher = Sketcher(params, watch, marked=marked)
    sketcher.add("\0".join(sequences).encode())
    return sketcher.take()


@pytest.mark.parametrize("hash", ["murmur3", "fast"])
def test_narrow_and_wide_filters_keep_counts_and_marks(backend, hash):
    params = Params(sampler=MaxGeom(20), hash=hash)
    references = [sketched([each], params)[0] for each in (GENOME, PLASMIDS[0], PLASMIDS[0][:200])]
    watch = Watchlist([filter_of([SketchSet.of([each])]) for each in references])
    own, seen = sketched(READS, params, watch, marked=True)
    (everything,) = sketched(READS, params.with_sampler(EXACT), marked=True)

    wanted = np.intersect1d(everything.hashes, np.concatenate([x.hashes for x in references]))
    assert np.isin(wanted, seen.hashes).all()
    assert 100 < len(wanted) <= len(seen.hashes) < len(everything.hashes) / 50
    assert own == sample(everything, params.sampler)
    for each in own, seen:
        places = everything.hashes.searchsorted(each.hashes)
        assert each.counts.tolist() == everything.counts[places].tolist()
        assert each.marks.words.tolist() == everything.marks.words[places].tolist()


def test_just_the_hashes_that_a_filter_holds_are_seen(backend):
    (everything,) = sketched(READS, Params(sampler=EXACT))
    words = np.random.default_rng(0).integers(0, 2**64, 1000, np.uint64)

    def is_held(hash):
        word = int(words[hash * 0x9E3779B97F4A7C15 % 2**64 * len(words) >> 64])
        return all(word >> (hash >> shift & 63) & 1 for shift in range(0, 30, 6))

    _, seen = sketched(READS, Params(), Watchlist([Filter(words, 2**64 - 1)]))
    assert seen.hashes.tolist() == list(filter(is_held, everything.hashes.tolist()))


@pytest.mark.parametrize("indexed", ["", "plasmids.mgh", "genome.mgh plasmids.mgh"])
def test_false_hits_are_dropped_once_they_are_many(cli, monkeypatch, indexed):
    mghdist.sketch_to(write("genome.fa", fasta([GENOME])), "genome.mgh")
    mghdist.sketch_to(write("plasmids.fa", fasta(PLASMIDS)), "plasmids.mgh", per_record=True)
    write("reads.fq", fastq(READS))
    if indexed:
        cli(f"index {indexed}")
    hits, solve = [], samples._solve_tile

    def noting_hits(references, method, tile):
        hits.append(tile[0].hashes)
        return solve(references, method, tile)

    monkeypatch.setattr(samples, "_solve_tile", noting_hits)
    command = "screen reads.fq --partition-size 40000 --against genome.mgh plasmids.mgh"
    wanted = cli(command)
    monkeypatch.setattr(watchlist, "FEW_HITS", 0)
    assert cli(command).out == wanted.out
    assert len(wanted.table()) == 3

    known = [x.hashes for name in ("genome.mgh", "plasmids.mgh") for x in mghdist.load(name)]
    every, true = hits
    assert true.tolist() == np.intersect1d(every, np.concatenate(known)).tolist()
    assert len(every) > len(true) + 20
