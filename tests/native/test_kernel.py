import numpy as np
import pytest
from helpers import EXACT, SAMPLERS, dna, expected, protein, samplers
from hypothesis import example, given
from hypothesis import strategies as st

from mghdist import BottomK, FracMinHash, MaxGeom, MghdistError, _native
from mghdist.core import oracle
from mghdist.core.hashing import Sketcher
from mghdist.core.params import Params
from mghdist.core.sketch import sample
from mghdist.core.sketch_set import SketchSet
from mghdist.core.watchlist import Watchlist, filter_of


def assert_equals_oracle(sequences, params):
    sketcher = Sketcher(params)
    sketcher.add("\0".join(sequences).encode())
    (fast,) = sketcher.take("", len(sequences), sum(map(len, sequences)))
    assert fast == oracle.sketch(sequences, params)


def reverse_complement(sequence):
    return sequence.translate(str.maketrans("ACGT", "TGCA"))[::-1]


@pytest.mark.parametrize("canonical", [True, False])
def test_every_k(backend, canonical):
    for k in range(1, 256):
        arm = dna(k // 2 + 3, k)
        # Hairpins make the two strands tie in their first words, or in all of them.
        hairpins = [arm + dna(loop, k) + reverse_complement(arm) for loop in (0, 1, 5, k // 3)]
        sequences = [dna(k + 70, k, "ACGTacgtUu") + "N" + dna(k + 9, -k), *hairpins]
        assert_equals_oracle(sequences, Params(k, k, "dna", canonical, EXACT))


def test_every_k_of_protein(backend):
    for k in range(1, 256):
        sequences = [protein(k + 70, k) + "*xU" + protein(9).lower(), protein(k - 1)]
        assert_equals_oracle(sequences, Params(k, alphabet="protein", sampler=EXACT))


@given(
    st.lists(st.text("ACGTacgtUN-", max_size=200) | st.text("AT", max_size=99), max_size=5),
    st.integers(1, 40),
    st.integers(0, 2**32 - 1),
    samplers,
)
def test_any_sequences(backend, sequences, k, seed, sampler):
    assert_equals_oracle(sequences, Params(k, seed, sampler=sampler))


@pytest.mark.parametrize("sampler", [*SAMPLERS, MaxGeom(900), FracMinHash(2), BottomK(5000)])
def test_counts_stay_exact_while_the_window_narrows(backend, sampler):
    genome = dna(25_000)
    sequences = [genome, "A" * 3000, reverse_complement(genome[:9000]), "ACG" * 900]
    assert_equals_oracle(sequences, Params(sampler=sampler))


def test_runs_that_end_near_a_block_boundary(backend):
    sequences = [dna(length, length) for length in range(2075, 2082)]
    assert_equals_oracle(sequences, Params(sampler=EXACT))


@pytest.mark.parametrize("alphabet", ["dna", "protein"])
@pytest.mark.parametrize("k", [1, 5, 31, 51])
def test_blocks_of_many_runs(backend, alphabet, k):
    letters = dna if alphabet == "dna" else protein
    lengths = np.random.default_rng(k).choice([0, 1, k - 1, k, 63, 64, 150, 300], 90).tolist()
    lengths += [*[1] * 2100, 4 * k + k, 9, 2047, 3000]  # as many runs as can be, and then long ones
    sequences = [letters(length, seed) for seed, length in enumerate(lengths)]
    for sampler in EXACT, FracMinHash(50):
        assert_equals_oracle(sequences, Params(k, alphabet=alphabet, sampler=sampler))


@pytest.mark.parametrize("sampler", [FracMinHash(2), FracMinHash(50), MaxGeom(3000)])
def test_large_sketches_are_sorted(sampler):
    assert_equals_oracle([dna(150_000), dna(9000)], Params(sampler=sampler))


def test_every_other_byte_breaks_kmers(backend):
    sketcher = Sketcher(Params(k=5))
    for byte in set(range(256)) - set(b"ACGTUacgtu"):
        sketcher.add(b"A" * 70 + bytes([byte]) + b"A" * 70)
        assert sketcher.take()[0].kmers == 2 * 66, byte


def test_an_unknown_back_end_is_refused(monkeypatch):
    monkeypatch.setenv("MGHDIST_BACKEND", "sse9")
    with pytest.raises(MghdistError, match=r"runs only .*scalar"):
        _native.backend()


@given(samplers, samplers, st.integers(4, 40))
@example(MaxGeom(3), BottomK(82), 29)
def test_watched_hashes_are_counted_exactly(backend, watched, own, k):
    reads = [dna(5000), dna(5000)[:900], dna(3000, 1)]
    reference = expected([dna(4000), dna(500, 2)], k=k, sampler=watched)
    sketcher = Sketcher(Params(k, sampler=own), Watchlist([filter_of([SketchSet.of([reference])])]))
    sketcher.add("\0".join(reads).encode())
    sketch, seen = sketcher.take("x", 3, 8900)
    everything = expected(reads, k=k, sampler=EXACT)
    wanted = np.isin(everything.hashes, seen.hashes)
    assert wanted[np.isin(everything.hashes, reference.hashes)].all()
    assert wanted.sum() < len(reference.hashes) + 0.05 * len(wanted)
    assert seen.hashes.tolist() == everything.hashes[wanted].tolist()
    assert seen.counts.tolist() == everything.counts[wanted].tolist()
    assert sketch == sample(everything, own)
