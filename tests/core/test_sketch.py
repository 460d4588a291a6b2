import pickle
from dataclasses import replace

import mmh3
import numpy as np
import pytest
from helpers import EXACT, SAMPLERS, from_hashes, random_hashes, samplers
from hypothesis import given
from hypothesis import strategies as st

import mghdist
from mghdist import AlphaMaxGeom, BottomK, FracMinHash, MaxGeom, MghdistError
from mghdist.core import oracle
from mghdist.core.coarsen import coarsen
from mghdist.core.sketch import empty, merge, window_of
from mghdist.core.sketch_set import SketchSet

# Shifted, so that deep buckets and the hashes 0 and 1 come up too.
shifts = st.sampled_from([0, 0, 1, 3, 40, 62])
hash_lists = st.lists(st.builds(int.__rshift__, st.integers(0, 2**64 - 1), shifts), max_size=80)


@given(hash_lists, samplers)
def test_sampler_equals_oracle(hashes, sampler):
    sketch = from_hashes(hashes, sampler)
    assert sketch.hashes.tolist() == oracle.keep(set(hashes), sampler)
    assert sketch.counts.tolist() == [hashes.count(h) for h in sketch.hashes.tolist()]


@given(hash_lists, hash_lists, hash_lists, samplers)
def test_merge_is_a_commutative_monoid_and_equals_one_pass(x, y, z, sampler):
    a, b, c = (from_hashes(h, sampler, name) for h, name in zip((x, y, z), "abc", strict=True))
    assert a | b == b | a
    assert (a | b) | c == a | (b | c) == from_hashes(x + y + z, sampler, "a+b+c")
    assert a | empty(a.params) == a


@given(hash_lists, samplers)
def test_window_holds_just_what_is_kept(hashes, sampler):
    sketch, every = from_hashes(hashes, sampler), np.unique(np.array(hashes, np.uint64))
    assert every[window_of(sketch).holds(every)].tolist() == sketch.hashes.tolist()


def test_window_widths():
    assert window_of(from_hashes([5, 2**63], MaxGeom(2))).fraction() == 1
    assert window_of(from_hashes([3 * 2**62], MaxGeom(1))).fraction() == 0.75
    assert window_of(from_hashes([3, 9, 20], BottomK(2))).width() == 10
    assert window_of(from_hashes([], FracMinHash(4))).width() == 2**62 + 1


@pytest.mark.parametrize(
    ("fine", "coarse"),
    [(MaxGeom(20), MaxGeom(5)), (FracMinHash(3), FracMinHash(9)), (BottomK(90), BottomK(10))],
)
def test_merge_takes_the_coarser_sampler(fine, coarse):
    hashes = random_hashes(3000)
    a, b = from_hashes(hashes[:2000], fine), from_hashes(hashes[2000:], coarse)
    assert a | b == b | a == from_hashes(hashes, coarse)
    assert coarsen(SketchSet.of([a]), coarse) == [from_hashes(hashes[:2000], coarse)]
    with pytest.raises(MghdistError, match="has dropped"):
        coarsen(SketchSet.of([b]), fine)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k": 21}, "k is 31 and 21"),
        ({"seed": 1}, "seed is 42 and 1"),
        ({"canonical": False}, "canonical is True and False"),
        ({"alphabet": "protein"}, "alphabet is dna and protein"),
        ({"sampler": BottomK(3)}, r"FracMinHash\(scaled=1\) and BottomK\(size=3\)"),
    ],
)
def test_unlike_sketches_do_not_merge(change, message):
    with pytest.raises(MghdistError, match=message):
        from_hashes([1]) | from_hashes([1], **change)


def test_alpha_sketches_need_the_same_capacities():
    with pytest.raises(MghdistError, match="cannot merge"):
        from_hashes([1], AlphaMaxGeom(0.4)) | from_hashes([1], AlphaMaxGeom(0.5))


def test_constants_match_other_tools():
    assert AlphaMaxGeom(0.4).capacities[8] == 65
    assert FracMinHash(1000).max_hash == 18446744073709552
    assert FracMinHash(1).max_hash == 2**64 - 1


@pytest.mark.parametrize(
    ("kind", "value"), [(MaxGeom, 0), (MaxGeom, 1.5), (AlphaMaxGeom, 1), (BottomK, -1)]
)
def test_bad_samplers_are_refused(kind, value):
    with pytest.raises(MghdistError, match="must"):
        kind(value)


def test_counts_and_totals_pass_32_bits():
    a = replace(from_hashes([7]), counts=np.array([2**32], np.uint64), bases=2**33)
    assert ((a | a).counts.tolist(), (a | a).bases) == ([2**33], 2**34)


def test_unknown_counts_and_totals_stay_unknown():
    merged = from_hashes([1]) | replace(from_hashes([2]), counts=None, bases=None)
    assert (merged.counts, merged.bases, merged.kmers) == (None, None, 2)


def test_sketches_are_immutable_values_that_pickle_small():
    sketch = from_hashes(random_hashes(10**5), MaxGeom())
    copy = pickle.loads(pickle.dumps(sketch))
    assert len({copy, sketch}) == 1
    assert len(pickle.dumps(sketch)) < 10 * len(sketch.hashes)
    for array in (copy.hashes, copy.counts):
        assert array.dtype == np.uint64
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize("sampler", [MaxGeom(30), AlphaMaxGeom(0.5), FracMinHash(40), BottomK(200)])
def test_distinct_is_unbiased_and_covered(sampler):
    n = 8000
    found = np.array([from_hashes(random_hashes(n, i), sampler).distinct() for i in range(1000)])
    assert abs(found[:, 0].mean() - n) < 3 * found[:, 0].std() / np.sqrt(len(found))
    assert 0.93 <= np.mean((found[:, 1] <= n) & (n <= found[:, 2])) <= 0.98


def test_distinct_of_an_exact_sketch_is_a_point():
    assert from_hashes([1, 2, 2, 3], EXACT).distinct() == (3, 3, 3)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_items_of_a_list_and_of_a_dask_bag(sampler):
    import dask
    import dask.bag

    words = [f"wörd{i % 700}" for i in range(2000)]
    sketch = mghdist.sketch_items(iter(words), sampler=sampler)
    hashes = {mmh3.hash64(word, 42, signed=False)[0] for word in words}
    assert sketch.hashes.tolist() == oracle.keep(hashes, sampler)
    assert mghdist.sketch_items([word.encode() for word in words], sampler=sampler) == sketch
    with dask.config.set(scheduler="threads"):
        bag = dask.bag.from_sequence(words, npartitions=20)
        assert mghdist.sketch_items(bag, sampler=sampler) == sketch
        assert len(mghdist.sketch_items(bag.filter(lambda _: False)).hashes) == 0


@pytest.mark.parametrize("counted", [True, False])
def test_large_sketches_merge_as_small_ones_do(monkeypatch, counted):
    hashes = random_hashes(900)
    parts = [
        from_hashes(hashes[start:end]) for start, end in [(0, 700), (650, 900), (5, 9), (0, 0)]
    ]
    parts = parts if counted else [replace(each, counts=None) for each in parts]
    whole = merge(parts, "x")
    monkeypatch.setattr("mghdist.core.sketch._JOINED_AT_ONCE", 50)
    assert merge(parts, "x") == whole
    assert len(whole.hashes) == 900
