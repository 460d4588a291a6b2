import numpy as np
import pytest
from helpers import from_hashes, random_hashes, samplers
from hypothesis import given
from hypothesis import strategies as st

from mghdist import _native
from mghdist.core.sketch import window_of
from mghdist.core.sketch_set import SketchSet
from mghdist.core.window import MAX_HASH, bucket_edges, places_in

# Hashes that share their low bits crowd into one slot.
POOLS = [random_hashes(400), random_hashes(400) << np.uint64(40), np.arange(400, dtype=np.uint64)]


@given(st.sampled_from(POOLS), st.integers(1, 70), st.floats(0, 1), st.booleans(), st.booleans())
def test_counts_equal_those_of_sets(pool, n, density, triangle, zeros):
    rng = np.random.default_rng(n)
    sets = [np.unique(pool[rng.random(len(pool)) < density**2]) for _ in range(n)]
    hashes, offsets = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    index = _native.Index(hashes.data, offsets.data)
    data = index.count(hashes.data, offsets.data, n // 3, n, triangle, zeros)
    plain = [set(each.tolist()) for each in sets]
    assert np.frombuffer(data, np.uint32).reshape(-1, 3).tolist() == [
        [i, j, len(plain[i] & plain[j])]
        for i in range(n // 3, n)
        for j in range(i if triangle else 0, n)
        if zeros or plain[i] & plain[j]
    ]
    assert list(index.find(pool.data)) == np.isin(pool, hashes).tolist()


@pytest.mark.parametrize("size", [2047, 2049, 200_000])
def test_counts_across_batches_and_in_mapped_arrays(size):
    pool, rng = random_hashes(3 * size), np.random.default_rng(size)
    holds = np.array([rng.permutation(len(pool)) < size for _ in range(5)])
    hashes, offsets = np.concatenate([pool[row] for row in holds]), size * np.arange(6)
    index = _native.Index(hashes.copy().data, offsets[:5].data)  # which it must keep alive
    data = index.count(hashes.data, offsets.data, 0, 5, False, True)
    wanted = holds.astype(int) @ holds[:4].T
    assert np.frombuffer(data, np.uint32)[2::3].tolist() == wanted.ravel().tolist()
    assert np.array_equal(np.frombuffer(index.find(pool.data), bool), holds[:4].any(axis=0))
    with pytest.raises(ValueError, match="a triangle is of the indexed sketches"):
        index.count(hashes.data, offsets.data, 0, 4, True, True)


edgy = st.builds(
    lambda bit, step: (2**bit + step) & MAX_HASH, st.integers(0, 64), st.integers(-2, 2)
)


@given(st.lists(edgy | st.integers(0, MAX_HASH), max_size=200), samplers)
def test_windows_and_edges_are_those_of_numpy(hashes, sampler):
    everything, sketch = from_hashes(hashes), from_hashes(hashes, sampler)
    both, window = SketchSet.of([sketch, sketch]), window_of(sketch)
    edges = np.frombuffer(_native.edges(both.hashes.data, both.offsets.data), np.int64)
    assert edges.tolist() == bucket_edges(sketch.hashes).tolist() * 2
    assert both.windows().tolist() == [[*window.low.tolist(), window.ceiling]] * 2
    assert np.frombuffer(_native.fractions(both.windows().data)) == pytest.approx(window.fraction())
    unsampled = SketchSet.of([everything])
    assert unsampled.windows(sampler).tolist() == both.windows()[:1].tolist()
    verdict, _ = _native.check(unsampled.hashes.data, unsampled.offsets.data, sampler.rule.data)
    assert verdict == (0 if len(everything.hashes) == len(sketch.hashes) else 2)


@given(st.sampled_from(POOLS), st.integers(1, 70), st.floats(0, 1))
def test_holders_of_a_few_sketches_count_as_sets_do(pool, n, density):
    holds = np.random.default_rng(n).random((n, len(pool))) < density**2
    sets = [pool[row] for row in holds]
    holders = _native.Holders(holds.sum(), n)
    for each in sets:
        holders.tally(each.data)
    for first in range(0, n, 9):
        some = sets[first : first + 9]
        holders.add(np.concatenate(some).data, np.cumsum([0, *map(len, some)]).data, first)
    shared = np.zeros((n, n), np.uint32)
    for each, row in zip(sets, shared, strict=True):
        holders.count(each.data, row.data)
    excess = shared - holds.astype(int) @ holds.T
    assert not excess.any()


def test_holders_refuse_steps_out_of_order():
    hashes, offsets, shared = random_hashes(9).data, np.array([0, 9]).data, np.zeros(1, np.uint32)
    holders = _native.Holders(9, 1)
    for step in lambda: holders.add(hashes, offsets, 0), lambda: holders.count(hashes, shared.data):
        with pytest.raises(ValueError, match="tallied, added, and then counted"):
            step()


@given(st.lists(edgy, max_size=200), st.lists(edgy, max_size=200))
def test_places_are_those_of_a_list(held, wanted):
    held = sorted(set(held))
    found = places_in(np.array(held, np.uint64), np.array(wanted, np.uint64))
    assert found.tolist() == [held.index(x) if x in held else len(held) for x in wanted]


@pytest.mark.parametrize("least", [1, 3, 30])
def test_dense_hashes_count_for_the_pairs_that_other_hashes_find(least):
    rng = np.random.default_rng(least)
    common = rng.random((200, 70)) < 0.6 / np.arange(1, 71) ** 0.3
    holds = np.hstack([common, np.eye(50, dtype=bool).repeat(4, axis=0).repeat(40, axis=1)])
    pool, sizes = random_hashes(holds.shape[1]), holds.sum(axis=1)
    hashes, offsets = np.concatenate([pool[row] for row in holds]), np.cumsum([0, *sizes])
    index, jaccard = _native.Index(hashes.data, offsets.data), least / 70
    data = index.count(hashes.data, offsets.data, 0, 200, False, False, jaccard)
    shared = holds.astype(int) @ holds.T
    wanted = np.argwhere(shared >= jaccard * sizes[:, None] * (1 - 1e-9))
    assert np.frombuffer(data, np.uint32).reshape(-1, 3).tolist() == [
        [i, j, shared[i, j]] for i, j in wanted
    ]
