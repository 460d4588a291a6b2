"""Identity and depth from marks: of libraries that are drawn by hash, and of ART's."""

import warnings
from dataclasses import replace

import libraries
import numpy as np
import pytest
from helpers import dna, fastq, from_hashes, mutated, needs, random_hashes, write
from scipy.optimize import minimize
from scipy.stats import binom

import mghdist
from mghdist.analysis import marked_depth
from mghdist.analysis.library import Library, duplicate_share, fragments, repeats
from mghdist.analysis.marked_depth import fit_marks
from mghdist.core.marks import QUALITIES, Marks
from mghdist.core.sketch import sample, window_of


def drawn(size, depth, share=1, overlap=0, copies=1, spread=0, span=120, seed=0):
    """A word and a count for each of `size` hashes, of which the sample has `share`."""
    rng = np.random.default_rng(seed)
    rate = depth / 2 * rng.lognormal(-(spread**2) / 2, spread, size) * (rng.random(size) < share)
    on_both = rng.poisson(rate * overlap)
    words, counts = np.zeros(size, np.uint64), np.zeros(size, np.uint64)
    for shift in 0, 32:
        own = on_both + rng.poisson(rate * (1 - overlap))
        bits = shift + rng.integers(0, span, own.sum()) % 32
        np.bitwise_or.at(words, np.arange(size).repeat(own), 1 << bits.astype(np.uint64))
        counts += (own + rng.poisson(own * (copies - 1))).astype(np.uint64)
    return words, counts


def fitted(words, counts, span=120):
    return np.ravel(fit_marks(words, counts, Library.of_marks(words, counts, span), 1e-4))


def sketch_of(hashes, words, counts, name="reads"):
    seen = counts > 0
    marks = Marks(words[seen], np.zeros(QUALITIES, np.uint64))
    plain = replace(from_hashes(hashes[seen], name=name), kmers=None, records=None)
    return replace(plain, counts=counts[seen], reads=True, marks=marks)


@pytest.mark.parametrize(("depth", "spread"), [(0.6, 0), (3, 0), (3, 0.85)])
def test_the_fit_is_that_of_a_plain_optimizer(depth, spread):
    words, counts = drawn(20_000, depth, 0.6, overlap=0.5, spread=spread)
    bits = np.array([half.bit_count() for x in words.tolist() for half in divmod(x, 2**32)])
    most = int(3 * np.median(bits[bits > 0]) + 3)
    typical = np.bincount(bits, minlength=33)[1 : most + 1]
    scores, weights = np.polynomial.hermite_e.hermegauss(60)

    def cost(x):
        rates = x[1] / 2 * np.exp(spread * scores - spread**2 / 2)
        chances = binom.pmf(np.arange(33)[:, None], 32, -np.expm1(-rates / 32)) @ weights
        chances /= weights.sum()
        of_depth = typical @ np.log(chances[1 : most + 1] / chances[1 : most + 1].sum())
        return -of_depth - binom.logpmf((bits > 0).sum(), len(bits), x[0] * (1 - chances[0]))

    wanted = minimize(cost, [0.5, 1], method="Nelder-Mead", bounds=[(0.1, 1), (0.1, 9)]).x
    assert fitted(words, counts)[[0, 3]] == pytest.approx(wanted, rel=0.003)


@pytest.mark.parametrize(
    ("depth", "library"),
    [
        (0.4, {"overlap": 0.6, "copies": 1.3}),
        (0.4, {"copies": 1.3}),
        (1.5, {"overlap": 1}),
        (1.5, {"span": 12}),
        (3.5, {"spread": 1}),
        (80, {"copies": 1.5}),
        (180, {"copies": 1.5}),
    ],
    ids=str,
)
def test_libraries_that_mislead_counts(depth, library):
    span, draws = library.get("span", 120), 30 if depth < 9 else 6
    fits = [fitted(*drawn(3000, depth, 0.6, seed=x, **library), span) for x in range(draws)]
    value, low, high, found = np.transpose(fits)
    assert (value.mean(), found.mean()) == pytest.approx((0.6, depth), rel=0.06)
    assert np.mean((low <= 0.6) & (high >= 0.6)) > 0.8
    assert np.median(high - low) < 0.45


def test_both_strands_are_used_unless_mates_overlap():
    def slots(overlap, seed):
        words, counts = drawn(3000, 0.5, overlap=overlap, seed=seed)
        library = Library.of_marks(words, counts, 128)
        return 64 // marked_depth.likelihood_of_marks(words, counts, library, 0).per_hash

    assert [slots(0, seed) for seed in range(40)].count(64) >= 28
    assert {slots(0.3, seed) for seed in range(40)} == {32}


@pytest.mark.parametrize("depth", [2000, 5000])
def test_counts_take_over_where_every_bit_is_set(depth):
    words, counts = drawn(300, depth, 0.5)
    assert fitted(words, counts)[[0, 3]] == pytest.approx([(counts > 0).mean(), depth], rel=0.01)
    assert np.isnan(duplicate_share(words, counts))
    assert not Library.of(sketch_of(np.sort(random_hashes(300)), words, counts)).is_amplicon


@pytest.mark.parametrize("depth", [0.3, 5, 60, 130])
def test_fragments_and_duplicates(depth):
    words, counts = drawn(10_000, depth, overlap=0.5, copies=1.25)
    assert fragments(words).mean() == pytest.approx(depth, rel=0.04)
    misread = np.ones(round(3000 * depth), np.uint64)
    words, counts = np.concatenate([words, misread]), np.concatenate([counts, misread])
    assert repeats(words, counts) == pytest.approx(1.25, abs=0.03)
    assert duplicate_share(words, counts) == pytest.approx(0.2, abs=0.02)


def test_pairs_use_the_marks_that_a_screen_does_whatever_is_beside_them():
    hashes = np.sort(random_hashes(9000))
    genome = from_hashes(np.concatenate([hashes, hashes[::9]]), mghdist.BottomK(3000), "g")
    words, counts = drawn(9000, 1, 0.7, overlap=0.6, copies=1.2)
    reads = sample(sketch_of(hashes, words, counts), mghdist.MaxGeom(400))
    single = genome.hashes[window_of(reads).holds(genome.hashes) & (genome.counts == 1)]
    places = hashes.searchsorted(single)
    wanted = fitted(words[places], counts[places])[0] ** (1 / 31)

    alone = mghdist.compare(reads, genome).identity
    assert alone.value == pytest.approx(wanted, abs=1e-4)
    with pytest.warns(mghdist.MghdistWarning, match="drops most"):
        assert mghdist.compare(genome, reads, min_count=2).identity == alone
    assert mghdist.screen(reads, genome)[0].identity == pytest.approx(alone, abs=1e-4)
    bare = replace(reads, name="bare", marks=None)
    by_counts = mghdist.compare(bare, genome).identity
    assert by_counts.high < alone.value
    other = sample(sketch_of(hashes, *drawn(9000, 2), "other"), mghdist.MaxGeom(400))
    rows = mghdist.pairs([bare, other, reads], genome, metrics="identity").rows()
    found = {row["query"]: row["identity"] for row in rows}
    assert (found["bare"], found["reads"]) == (by_counts.value, alone.value)


def test_thin_reads_with_no_marks_get_one_warning(recwarn):
    warnings.simplefilter("always")
    hashes = np.sort(random_hashes(2000))
    genome = from_hashes(hashes, name="g")
    marked = sketch_of(hashes, *drawn(2000, 1))
    deep = replace(sketch_of(hashes, *drawn(2000, 20), "deep"), marks=None)
    thin = [replace(marked, name=name, marks=None) for name in ("thin", "thin too")]
    for samples, wanted in ([marked, deep], []), ([deep, *thin], ["'thin'"] * 3):
        mghdist.pairs(samples, genome, metrics="identity")
        mghdist.pairs(genome, samples, metrics="depth")
        mghdist.screen(samples, genome, each=True)
        mghdist.pairs(samples, genome, metrics="jaccard")
        said = [str(x.message) for x in recwarn if issubclass(x.category, mghdist.MghdistWarning)]
        assert [x.split(" is ")[0] for x in said if "cannot tell duplicates" in x] == wanted


def test_amplicons_are_named(tmp_path):
    genome = dna(5000)
    reference = write(tmp_path / "g.fa", f">g\n{genome}\n")
    tiles = [genome[start : start + 150] for start in range(0, 4900, 100)]
    reads = write(tmp_path / "tiled.fq", fastq(tiles * 40))
    with pytest.warns(mghdist.MghdistWarning, match="'tiled.*as amplicons do"):
        (match,) = mghdist.screen(reads, reference)
    assert (match.identity.value, match.depth) == pytest.approx((1, 48), rel=0.05)
    with pytest.warns(mghdist.MghdistWarning, match="'tiled.*as amplicons do"):
        mghdist.pairs(reference, reads, metrics="identity")


@needs(libraries.ART)
@pytest.mark.parametrize(
    ("library", "coverage", "draws", "tolerance"),
    [
        (libraries.Library(insert=200, duplicates=0.1), 1, 1, 0.004),
        *(
            pytest.param(library, coverage, 20, tolerance, marks=pytest.mark.soak)
            for library, coverage, tolerance in [
                (libraries.Library(), 0.5, 0.004),
                (libraries.Library(insert=200), 0.5, 0.004),
                (libraries.Library(duplicates=0.1), 0.5, 0.004),
                (libraries.Library(insert=100), 0.5, 0.004),
                (libraries.Library(insert=200), 2, 0.002),
                (libraries.Library(uneven=1), 5, 0.0025),
            ]
        ),
    ],
    ids=str,
)
def test_reads_from_art(tmp_path, library, coverage, draws, tolerance):
    genome = dna(400_000)
    relative = write(tmp_path / "relative.fa", f">r\n{mutated(genome, 0.02)}\n")
    source = write(tmp_path / "source.fa", f">s\n{genome}\n")
    exact = mghdist.compare(relative, source, sampler=mghdist.FracMinHash(1))
    true = exact.containment_ani.value
    references = mghdist.open(relative, sampler=mghdist.FracMinHash(100))
    found = []
    for seed in range(draws):
        mates = library.reads(tmp_path / "x", (genome.encode(), coverage), seed=seed)
        found.append(mghdist.screen(mates, references)[0].identity)
    assert np.mean([x.value for x in found]) == pytest.approx(true, abs=tolerance)
    assert np.mean([x.low <= true <= x.high for x in found]) >= 0.85


@pytest.mark.parametrize("depth", [5, 30, 80, 1000])
def test_reads_that_are_all_from_one_strand(depth):
    rng = np.random.default_rng(0)
    counts = rng.poisson(depth * (np.arange(1000) < 600))
    owners = np.arange(1000).repeat(counts)
    bits = 32 * (owners % 2) + rng.integers(0, 32, len(owners))
    words = np.zeros(1000, np.uint64)
    np.bitwise_or.at(words, owners, 1 << bits.astype(np.uint64))
    assert fitted(words, counts)[[0, 3]] == pytest.approx([0.6, depth], rel=0.04)
