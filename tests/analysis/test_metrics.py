"""Each metric against Python sets, and the estimators against the truth."""

import math
from collections import Counter

import numpy as np
import pytest
from helpers import EXACT, SAMPLERS, from_hashes, random_hashes, samplers
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import mghdist
from mghdist.analysis.pairs.metrics import METRICS, at_least
from mghdist.core.sketch import merge, window_of

POOL = random_hashes(300).tolist()
bags = st.lists(st.sampled_from(POOL[:25]), min_size=1, max_size=60)


def by_definition(x, y, k):
    a, b = set(x), set(y)
    s, u, keys = len(a & b), len(a | b), a | b
    j = s / u
    p, q = (len(each) / (len(each) + 4**k) for each in (a, b))
    return {
        "jaccard": j,
        "containment": s / len(a),
        "reverse_containment": s / len(b),
        "max_containment": s / min(len(a), len(b)),
        "braun_blanquet": s / max(len(a), len(b)),
        "cosine": s / math.sqrt(len(a) * len(b)),
        "dice": 2 * s / (len(a) + len(b)),
        "kulczynski1": s / len(a ^ b) if a != b else math.nan,
        "kulczynski2": (s / len(a) + s / len(b)) / 2,
        "correlation": s * s / (len(a) * len(b)),
        "whittaker": 1 - sum(abs((h in a) / len(a) - (h in b) / len(b)) for h in keys) / 2,
        "weighted_jaccard": (x & y).total() / (x | y).total(),
        "bray_curtis": sum(abs(x[h] - y[h]) for h in keys) / (x + y).total(),
        "weighted_cosine": sum(x[h] * y[h] for h in keys)
        / (math.hypot(*x.values()) * math.hypot(*y.values())),
        "intersection": s,
        "union": u,
        "mash_distance": min(1, -math.log(2 * j / (1 + j)) / k) if s else 1,
        "p_value": binom.sf(s - 1, u, p * q / (p + q - p * q)),
        "ani": (2 * j / (1 + j)) ** (1 / k) if s else math.nan,
        "containment_ani": (s / len(a)) ** (1 / k) if s else math.nan,
    }


@given(bags, bags, st.sampled_from([3, 31]))
def test_exact_sketches_give_exact_values_and_point_intervals(x, y, k):
    a, b = from_hashes(x, k=k), from_hashes(y, mghdist.MaxGeom(90), k=k)
    wanted, found = by_definition(Counter(x), Counter(y), k), mghdist.compare(a, b)
    assert METRICS.keys() - wanted.keys() == {"identity", "depth", "substitutions"}  # fitted
    for name, value in wanted.items():
        close = pytest.approx(value, rel=1e-9, abs=1e-15 * (name != "p_value"), nan_ok=True)
        assert found[name].value == close, name
        assert mghdist.matrix([a], [b], metric=name)[0, 0] == close, name
        if METRICS[name].interval and not math.isnan(value):
            assert (found[name].low, found[name].high) == (close, close), name


@given(samplers, samplers, st.integers(0, 150), st.integers(150, 300))
def test_any_two_samplers_count_inside_their_common_window(first, second, start, end):
    a, b = from_hashes(POOL[:end], first), from_hashes(POOL[start:], second)
    window = window_of(a) & window_of(b)
    inside = np.array(POOL, np.uint64)[window.holds(np.array(POOL, np.uint64))].tolist()
    found = mghdist.compare(a, b)
    assert (found.shared, found.sampled) == (len({*inside} & {*POOL[start:end]}), len(inside))
    if window.width():
        union = mghdist.matrix([a], [b], metric="union")[0, 0]
        assert union == pytest.approx(len(inside) / window.fraction())


@given(samplers, st.integers(0, 150), st.integers(150, 300))
def test_the_papers_estimator_samples_the_union(sampler, start, end):
    a, b = from_hashes(POOL[:end], sampler), from_hashes(POOL[start:], sampler)
    union = set(merge([a, b], "").hashes.tolist())
    found = mghdist.compare(a, b, estimator="paper")
    assert (found.shared, found.sampled) == (len(union & {*POOL[start:end]}), len(union))


@pytest.mark.parametrize(
    ("first", "second", "small", "large", "shared"),
    [
        (mghdist.MaxGeom(30), mghdist.MaxGeom(30), 4000, 4000, 2000),
        (mghdist.MaxGeom(90), mghdist.MaxGeom(90), 300, 30_000, 240),
        (mghdist.AlphaMaxGeom(0.45), mghdist.BottomK(400), 4000, 4000, 1000),
        (mghdist.FracMinHash(5), mghdist.MaxGeom(200), 300, 30_000, 300),
    ],
)
def test_jaccard_is_unbiased_and_intervals_cover(first, second, small, large, shared):
    trials, union, found = 1000, small + large - shared, []
    for seed in range(trials):
        hashes = random_hashes(union, seed)
        a, b = from_hashes(hashes[:small], first), from_hashes(hashes[-large:], second)
        found.append(mghdist.compare(a, b))
    values = np.array([each.jaccard.value for each in found])
    assert abs(values.mean() - shared / union) < 3 * values.std() / math.sqrt(trials)
    truths = {"jaccard": shared / union, "reverse_containment": shared / large, "union": union}
    for name, truth in truths.items():
        covered = np.mean([each[name].low <= truth <= each[name].high for each in found])
        assert 0.93 <= covered <= 0.98, name


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_symmetry_and_the_diagonal(sampler):
    sketches = [from_hashes(POOL[i : 100 + 20 * i] * 2 + POOL[:i], sampler) for i in range(9)]
    for name, metric in METRICS.items():
        full = mghdist.matrix(sketches, sketches[:], metric=name)
        np.testing.assert_array_equal(full, mghdist.matrix(sketches, metric=name))
        assert np.array_equal(full, full.T, equal_nan=True) == metric.symmetric, name
        if metric.fraction and name != "p_value":
            assert (full.diagonal() == (0 if metric.distance else 1)).all(), name


def test_what_is_undefined_is_nan():
    nothing, a, b = from_hashes([]), from_hashes(POOL[:9]), from_hashes(POOL[9:], SAMPLERS[0])
    for name, metric in METRICS.items():
        for other in nothing, a:
            assert metric.size or math.isnan(mghdist.compare(nothing, other)[name].value), name
    ani = mghdist.compare(a, b).ani
    assert math.isnan(ani.value)
    assert 0 < ani.high < 1


def test_min_count_drops_only_the_querys_rare_hashes():
    reads, genome = from_hashes(POOL[:50] * 3 + POOL[50:], EXACT), from_hashes(POOL[:100])
    assert mghdist.compare(reads, genome, min_count=2).jaccard.value == 0.5
    assert mghdist.matrix([reads], [genome], min_count=2)[0, 0] == 0.5
    sampled = from_hashes(POOL[:50] * 3 + POOL[50:], mghdist.MaxGeom(10))
    inside = window_of(sampled).holds(np.array(POOL[:100], np.uint64))
    assert mghdist.compare(sampled, genome, min_count=2).sampled == inside.sum()


def test_a_sampler_that_kept_nothing_still_gives_an_estimate():
    sampler = mghdist.FracMinHash(2)
    none, some = from_hashes([2**64 - 1], sampler), from_hashes([1, 2], sampler)
    assert mghdist.compare(none, some).jaccard.value == 0 < mghdist.compare(none, some).jaccard.high
    assert math.isnan(mghdist.compare(none, some).containment.value)
    assert math.isnan(mghdist.compare(none, none).jaccard.value)


def test_a_tail_that_underflows_is_zero_as_in_scipy():
    from scipy.special import betainc

    tails = []
    for chance in 0.0, 1e-12, 1e-5, 0.3:
        for hits in np.geomspace(1, 3000, 60).round():
            tails.append(at_least(np.array([hits]), np.array([3000.0]), np.array(chance)))
            assert tails[-1].tolist() == [betainc(hits, 3001 - hits, chance)]
    assert 50 < np.count_nonzero(tails) < len(tails) - 50
