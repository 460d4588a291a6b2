import numpy as np
import pytest
from helpers import dna, fasta, from_hashes, random_hashes, write
from scipy.stats import binom

import mghdist
from mghdist.analysis.pairs.advice import Aim, expected_size


@pytest.mark.parametrize("n", [1, 2, 7, 500, 20_000])
@pytest.mark.parametrize(
    "sampler", [mghdist.MaxGeom(1), mghdist.MaxGeom(90), mghdist.AlphaMaxGeom(0.45)]
)
def test_expected_size_is_the_plain_sum(sampler, n):
    x = np.arange(n + 1)
    buckets = enumerate(sampler.limits()[0], 1)
    plain = sum(np.minimum(x, most) @ binom.pmf(x, n, 0.5**i) for i, most in buckets)
    assert expected_size(sampler, n) == pytest.approx(plain)


def share_within(error, sampler, n, jaccard, trials=1000):
    union, hits = round(2 * n / (1 + jaccard)), 0
    for seed in range(trials):
        hashes = random_hashes(union, seed)
        found = mghdist.compare(from_hashes(hashes[:n], sampler), from_hashes(hashes[-n:], sampler))
        hits += abs(found.jaccard.value / (2 * n / union - 1) - 1) <= error
    return hits / trials


@pytest.mark.parametrize(
    ("n", "jaccard", "error", "confidence"), [(10_000, 0.2, 0.1, 0.95), (4000, 0.6, 0.08, 0.8)]
)
@pytest.mark.soak
def test_the_advice_is_enough_and_half_of_it_is_not(n, jaccard, error, confidence):
    advised = Aim((n,), jaccard, confidence).cheapest(error)
    for sampler in advised:
        assert share_within(error, sampler, n, jaccard) >= confidence, sampler
    assert share_within(error, mghdist.MaxGeom(advised[0].b // 2), n, jaccard) < confidence - 0.03


def test_the_command_works_both_ways(cli):
    advice = cli("advise --kmers 50k --error 0.05").table()
    assert advice.option.tolist() == ["b", "alpha", "scaled", "bottom"]
    assert advice.error.between(0.045, 0.05).all()
    b = int(advice.value[0])
    assert cli(f"advise --kmers 5e4 -b {b}").table().error[0] == advice.error[0]
    assert cli(f"advise --kmers 5e4 -b {b - 1}").table().error[0] > 0.05

    path = write("x.fa", fasta([dna(50_030)]))
    assert cli("advise --error 0.05", path).table().value[0] == pytest.approx(b, rel=0.1)
    cli("sketch -o x.mgh -b", b, path)
    assert path.with_suffix(".mgh").stat().st_size == pytest.approx(advice.bytes[0], rel=0.05)
    k = advice.least_k[0]
    pair = mghdist.sketch([path, write("y.fa", fasta([dna(50_030, 1)]))], k=int(k))
    assert mghdist.compare(*pair).jaccard.value < 0.05 * 0.2 / 10 * 3


@pytest.mark.parametrize("kmers", [1, 2, "1e15"])
def test_extremes(cli, kmers):
    assert (cli("advise --error 0.001 --kmers", kmers).table().error <= 0.001).all()


@pytest.mark.parametrize(
    "words", ["", "--kmers x", "--kmers 9 --error 5", "--kmers 9 -b 3 --error .1"]
)
def test_bad_usage(cli, words):
    cli("advise", words, status=2)
