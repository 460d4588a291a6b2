"""The spectrum's fit and its verdicts, on counts drawn from models that it does not assume."""

import math
from dataclasses import replace

import numpy as np
import pytest

import mghdist
from mghdist.analysis.reads.isolate import check_alone
from mghdist.analysis.reads.spectrum import _negative_binomial
from mghdist.core.marks import QUALITIES, Marks
from mghdist.core.params import Params

HASHES, SCALED, K = 8000, 200, 31
SIZE = HASHES * SCALED
SAMPLER = mghdist.FracMinHash(SCALED)


def drawn(*depths, error=0.003, overlap=0.0, duplicates=0.0, hot=0):
    """A sketch of reads. Each array has the depths of some hashes, in k-mers with no error.

    `overlap` is the share of the fragments whose mates both hold a k-mer. `hot` is the number of
    errors that the instrument makes again and again, on one strand.
    """
    rng = np.random.default_rng(0)
    true = np.concatenate(depths)
    owner = np.arange(len(true)).repeat(rng.poisson(true * (1 - duplicates) / (1 + overlap)))
    strand = rng.integers(0, 2, len(owner))
    twice = rng.random(len(owner)) < overlap
    owner, strand = np.r_[owner, owner[twice]], np.r_[strand, 1 - strand[twice]]
    # Each error is one of the 3k neighbours of a k-mer.
    wrong = rng.choice(owner, round(true.sum() * ((1 - error) ** -K - 1)))
    wrong = len(true) + wrong * 3 * K + rng.integers(0, 3 * K, len(wrong))
    repeated = -1 - np.arange(hot).repeat(rng.poisson(0.15 * np.median(true), hot))
    copied = rng.integers(0, len(owner), round(len(owner) * duplicates / (1 - duplicates)))
    owner = np.r_[owner, wrong, repeated]
    strand = np.r_[strand, rng.integers(0, 2, len(wrong)), repeated % 2]
    bits = (32 * strand + rng.integers(0, 32, len(owner))).astype(np.uint64)
    owner, bits = np.r_[owner, owner[copied]], np.r_[bits, bits[copied]]

    _, owner, counts = np.unique(owner, return_inverse=True, return_counts=True)
    words = np.zeros(len(counts), np.uint64)
    np.bitwise_or.at(words, owner, np.uint64(1) << bits)
    hashes = np.sort(rng.integers(0, SAMPLER.max_hash, len(counts), np.uint64))
    reads = len(owner) * SCALED // 120
    totals = reads, 150 * reads, 120 * reads
    marks = Marks(words, np.zeros(QUALITIES, np.uint64))
    params = Params(sampler=SAMPLER)
    return mghdist.Sketch("x", params, hashes, counts.astype(np.uint64), *totals, True, marks)


def even(depth, size=1.0):
    return np.full(round(size * HASHES), float(depth))


def uneven(depth, sigma):
    return depth * np.random.default_rng(1).lognormal(-(sigma**2) / 2, sigma, HASHES)


def gradient(depth):
    """A growing culture has twice as many origins as termini."""
    return depth * math.log(2) * 2 ** np.linspace(0, 1, HASHES)


LIBRARIES = {
    "plain": (even, {}),
    "1% errors": (even, {"error": 0.01}),
    "overlapping mates": (even, {"overlap": 0.5}),
    "duplicates": (even, {"duplicates": 0.2}),
    "systematic errors": (even, {"hot": 1500}),
    "uneven": (lambda depth: uneven(depth, 0.3), {}),
    "growing": (gradient, {}),
}


NOISY = "too many errors to tell"
each_library = pytest.mark.parametrize("library", LIBRARIES)
each_depth = pytest.mark.parametrize("depth", [15, pytest.param(150, marks=pytest.mark.soak)])


@each_library
@each_depth
def test_a_clean_isolate_is_measured_and_shows_no_second_organism(library, depth):
    depths, flaws = LIBRARIES[library]
    sketch = drawn(depths(depth), **flaws)
    row = check_alone(sketch)
    if (library, depth) == ("1% errors", 15):
        assert row.concern == NOISY
        assert math.isnan(row.other_share)
    else:
        assert row.concern == ""
        assert row.other_share < 0.01
    assert row.genome_size == pytest.approx(SIZE, rel=0.03)
    assert row.coverage == pytest.approx(sketch.bases / SIZE, rel=0.03)
    if "hot" not in flaws:
        assert row.error_rate == pytest.approx(flaws.get("error", 0.003), rel=0.15)


@each_library
@each_depth
def test_five_percent_of_another_species_is_flagged_or_said_to_be_hidden(library, depth):
    depths, flaws = LIBRARIES[library]
    row = check_alone(drawn(depths(depth), even(depth / 19), **flaws))
    if (library, depth) == ("1% errors", 15):
        assert row.concern.endswith(NOISY)
        assert not row.other_share < 0.02
    else:
        assert row.concern.startswith("another species")
        assert 0.02 < row.other_share < 0.11
    assert row.genome_size == pytest.approx(SIZE, rel=0.03)


@each_library
@each_depth
def test_a_fifth_of_a_second_strain_is_flagged(library, depth):
    depths, flaws = LIBRARIES[library]
    shared, private = np.split(np.random.default_rng(2).permutation(depths(depth)), [7000])
    row = check_alone(drawn(shared, 0.8 * private, 0.2 * private, **flaws))
    assert row.concern.removesuffix(f"; {NOISY}") == "a second strain"
    assert row.other_share == pytest.approx(0.2, abs=0.11 if "overlap" in flaws else 0.07)


@pytest.mark.parametrize(("depth", "concern"), [(30, NOISY), (150, "")])
def test_errors_that_deep_reads_repeat_are_no_organism(depth, concern):
    assert check_alone(drawn(even(depth), error=0.01)).concern == concern


@pytest.mark.parametrize(("size", "concern"), [(0.002, ""), (0.01, NOISY)])
def test_the_errors_of_a_plasmid_of_100_copies_are_no_organism_and_hide_none(size, concern):
    isolate = even(30), even(3000, size)
    row = check_alone(drawn(*isolate))
    assert row.concern == concern
    assert row.genome_size == pytest.approx(SIZE, rel=0.02)
    assert check_alone(drawn(*isolate, even(30 / 19))).concern.startswith("another species")


@pytest.mark.parametrize("depth", [15, 18])
def test_many_duplicates_hide_no_species(depth):
    row = check_alone(drawn(even(depth), even(depth / 19), duplicates=0.4))
    assert row.concern.startswith("another species")
    assert row.other_share == pytest.approx(0.05, abs=0.025)


def test_duplicates_and_errors_that_together_hide_a_species_say_so():
    row = check_alone(drawn(even(15), even(15 / 19), duplicates=0.4, error=0.005))
    assert NOISY in row.concern
    assert not row.other_share < 0.02


def test_repeats_count_towards_the_size_and_a_plasmid_of_20_copies_counts_once():
    row = check_alone(drawn(even(30, 0.88), even(60, 0.02), even(210, 0.01), even(600, 0.01)))
    assert row.concern == ""
    assert row.genome_size == pytest.approx(SIZE, rel=0.02)
    assert row.coverage == pytest.approx(30 * 150 / 120 / 0.997**K, rel=0.08)


@pytest.mark.parametrize(
    ("depths", "flaws", "concern", "has_size"),
    [
        (even(1), {}, "too thin to tell", False),
        (even(6), {}, "too thin to tell", True),
        (uneven(40, 0.8), {}, "uneven coverage", True),
        (even(30, 0.1), {}, "too few hashes to tell", True),
        (even(30, 0.005), {}, "too few hashes to tell", False),
    ],
)
def test_what_could_hide_an_organism_leaves_its_share_unknown(depths, flaws, concern, has_size):
    row = check_alone(drawn(depths, **flaws))
    assert row.concern == concern
    assert math.isnan(row.other_share)
    assert math.isnan(row.genome_size) != has_size


def test_many_duplicates_are_measured_and_named():
    row = check_alone(drawn(even(18), duplicates=0.4))
    assert row.concern == "many duplicates"
    assert row.duplicate_share == pytest.approx(0.4, abs=0.04)


def test_a_sketch_with_no_marks_has_all_but_the_duplicates():
    row = check_alone(replace(drawn(even(15), even(0.8)), marks=None))
    assert row.concern.startswith("another species")
    assert row.genome_size == pytest.approx(SIZE, rel=0.03)
    assert math.isnan(row.duplicate_share)


def test_the_negative_binomial_is_the_textbook_one():
    depth, shape = 12.5, 1 / 0.3**2
    logs = [
        math.lgamma(shape + n) - math.lgamma(shape) - math.lgamma(n + 1) for n in range(60)
    ] + np.arange(60) * math.log(depth / (shape + depth))
    wanted = np.exp(logs) * (shape / (shape + depth)) ** shape
    assert _negative_binomial(np.array([depth]), 0.3, 60)[0] == pytest.approx(wanted)


@pytest.mark.parametrize("heterozygous", [0.03, 0.27, 0.5])
def test_a_diploid_is_named_and_has_the_size_of_one_set(heterozygous):
    row = check_alone(drawn(even(30, 1 - heterozygous), even(15, 2 * heterozygous)))
    assert row.concern.startswith("a diploid or a mixture")
    assert row.genome_size == pytest.approx(SIZE, rel=0.03)


def test_many_organisms_at_many_depths_have_no_size():
    depths = np.random.default_rng(0).lognormal(1.8, 1, 20)
    row = check_alone(drawn(*(even(depth, 0.25) for depth in depths)))
    assert row.concern.startswith("may be a metagenome")
    assert math.isnan(row.genome_size)


@pytest.mark.parametrize("depth", [40, 80, 150])
def test_a_growing_culture_is_no_diploid(depth):
    assert check_alone(drawn(gradient(depth))).concern == ""
