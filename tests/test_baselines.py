"""Each rival sketch of examples/paper against its known expectation or error."""

import math

import baselines
import numpy as np
import pytest
import rivals
import subsequences
from Bio.Align import PairwiseAligner
from helpers import random_hashes

N, J, TRIALS = 3000, 0.5, 200


def estimates(method, n=N):
    sets = (random_hashes(n * 4 // 3, seed) for seed in range(TRIALS))
    return np.array([method.jaccard(method.sketch(x[:n]), method.sketch(x[-n:])) for x in sets])


def matching(slots, chance=0.0):
    p = J + (1 - J) * chance
    return p * (1 - p) / slots / (1 - chance) ** 2


@pytest.mark.parametrize(
    ("method", "variance"),
    [
        (baselines.KPermutation(32), matching(32)),
        (baselines.ModHash(40), matching(100)),
        (baselines.OnePermutation(64), matching(64)),
        (baselines.BBit(64), matching(64, 1 / 16)),
        (baselines.HyperMinHash(64), matching(64)),
        # By the delta method, for normal vectors with correlation r = 2J/(1 + J).
        (baselines.DotHash(128), (1 - 4 / 9) ** 2 * (1 + J) ** 4 / 4 / 128),
        (baselines.HyperGen(128), (1 - 4 / 9) ** 2 * (1 + J) ** 4 / 4 / 128 + matching(400) * 0.9),
    ],
)
def test_jaccard_has_no_bias_and_the_known_variance(method, variance):
    found = estimates(method)
    assert abs(found.mean() - J) < 3 * math.sqrt(variance / TRIALS)
    assert found.var() == pytest.approx(variance, rel=0.3)


def test_densification_keeps_small_sets_unbiased():
    found = estimates(baselines.OnePermutation(128), n=30)
    assert abs(found.mean() - J) < 3 * found.std() / math.sqrt(TRIALS)


def test_hyperloglog_has_its_known_error():
    method = baselines.HyperLogLog(256)
    found = np.array(
        [method.distinct(method.sketch(random_hashes(N, i))) / N for i in range(TRIALS)]
    )
    assert found.mean() == pytest.approx(1, abs=0.015)
    assert found.std() == pytest.approx(1.04 / 16, rel=0.2)


@pytest.mark.parametrize(
    ("method", "mean"),
    [
        (baselines.Affirmative(10), sum(min(1, 10 / i) for i in range(1, N + 1))),
        (baselines.AlphaAffirmative(0.5), 2 / 3 * math.sqrt(math.pi * N)),
    ],
)
def test_affirmative_samples_have_their_known_size(method, mean):
    samples = [method.sketch(np.tile(random_hashes(N, i), 2)) for i in range(3 * TRIALS)]
    sizes = np.array([len(each) for each in samples])
    assert abs(sizes.mean() - mean) < 3 * sizes.std() / math.sqrt(len(sizes))
    assert samples[0].tolist() == sorted(random_hashes(N).tolist())[-sizes[0] :]


def test_which_methods_are_order_independent_and_mergeable():
    found = {name: rivals.properties(sizes[0]) for name, sizes in rivals.METHODS.items()}
    assert {name: value for name, value in found.items() if not all(value)} == {
        "Affirmative Sampling": (False, False),
        "α-Affirmative Sampling": (False, False),
        "b-bit MinHash": (True, False),
        "DotHash": (True, False),
        "HyperGen": (True, False),
    }


def test_subseq_sketch_matches_a_quarter_of_the_letters():
    rng = np.random.default_rng(0)
    sequences, tests = rng.integers(0, 4, (2, 100, 200))
    found = np.array([subsequences.subseq_sketch(bases, tests, 1) for bases in sequences])
    assert found.mean() == pytest.approx(200 / 4, rel=0.02)
    for row, count in zip(tests, found[0], strict=True):
        letters = iter(sequences[0].tolist())
        assert sum(wanted in letters for wanted in row.tolist()) == count


def test_edit_distance_is_that_of_an_aligner():
    rng = np.random.default_rng(0)
    aligner = PairwiseAligner(match_score=0, mismatch_score=-1, gap_score=-1)
    for edits in range(0, 90, 7):
        pair = (first := rng.integers(0, 4, 100)), subsequences.edited(first, edits, rng)
        texts = ("".join(map(str, each)) for each in pair)
        assert subsequences.edit_distance(*pair) == -aligner.score(*texts) <= edits
