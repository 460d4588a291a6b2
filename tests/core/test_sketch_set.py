import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import from_hashes, random_hashes, samplers
from hypothesis import given
from hypothesis import strategies as st

import mghdist
from mghdist.core import sketch_set
from mghdist.core.coarsen import coarsen
from mghdist.core.sketch import sample, window_of
from mghdist.core.sketch_set import SketchSet, as_sets

sizes = st.lists(st.integers(0, 200), min_size=1, max_size=12)


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 60)
    monkeypatch.setattr(sketch_set, "BLOCK_SKETCHES", 4)


def made(sizes, sampler):
    sketches = [
        from_hashes(np.tile(random_hashes(n, i), 1 + n * (i % 3)), sampler, f"é{i}")
        for i, n in enumerate(sizes)
    ]
    return [
        replace(s, counts=None, bases=None) if i % 4 == 1 else s for i, s in enumerate(sketches)
    ]


@given(sizes, samplers, st.booleans(), st.data())
def test_a_set_behaves_as_a_list(sizes, sampler, stored, data):
    sketches = made(sizes, sampler)
    mghdist.save(sketches, "x.mgh")
    both = mghdist.open("x.mgh") if stored else SketchSet.of(sketches)
    assert (len(both), both.names) == (len(sketches), [each.name for each in sketches])
    assert list(both) == sketches == list(pickle.loads(pickle.dumps(both)))
    part = data.draw(st.slices(len(sizes)))
    picks = data.draw(st.lists(st.integers(-len(sizes), len(sizes) - 1)))
    assert list(both[part]) == sketches[part]
    assert list(both[picks]) == [both[i] for i in picks] == [sketches[i] for i in picks]
    assert list(both[[sketches[i].name for i in picks]]) == [sketches[i] for i in picks]
    assert list(both[np.array(sizes) > 50]) == [
        s for s, n in zip(sketches, sizes, strict=True) if n > 50
    ]
    assert both.hashes.tolist() == [h for each in sketches for h in each.hashes.tolist()]
    wanted = [each.distinct() for each in sketches]
    assert np.transpose(both.distinct()) == pytest.approx(np.array(wanted), rel=1e-12)


@given(sizes, samplers, st.integers(1, 12))
def test_a_file_does_not_depend_on_the_sets_that_it_came_in(sizes, sampler, step):
    sketches = made(sizes, sampler)
    mghdist.save(sketches, "one.mgh")
    mghdist.save(
        [SketchSet.of(sketches[i : i + step]) for i in range(0, len(sizes), step)], "x.mgh"
    )
    assert Path("x.mgh").read_bytes() == Path("one.mgh").read_bytes()
    blocks = [each.names for each in mghdist.open("x.mgh").blocks()]
    assert blocks == [each.names for each in as_sets(sketches)]


@given(sizes, samplers, samplers)
def test_coarsening_is_that_of_single_sketches(sizes, old, new):
    sketches = made(sizes, old)
    wanted = [sample(each, new) for each in sketches]
    pairs = zip(map(window_of, sketches), map(window_of, wanted), strict=True)
    if all((has & needs).width() == needs.width() for has, needs in pairs):
        assert coarsen(SketchSet.of(sketches), new) == wanted
    else:
        with pytest.raises(mghdist.MghdistError, match="has dropped"):
            coarsen(SketchSet.of(sketches), new)


def test_a_stored_set_reads_only_the_blocks_that_are_asked_for():
    sketches = made([200] * 6, mghdist.BottomK(99))
    mghdist.save(sketches, "x.mgh")
    last = sketches[-1].hashes[:2].tobytes()
    Path("x.mgh").write_bytes(Path("x.mgh").read_bytes().replace(last, bytes(16)))
    stored = mghdist.open("x.mgh")
    mghdist.save(sketches[0], "x.mgh")  # the set goes on reading the file that it opened
    assert (stored["é1"], stored[:3]) == (sketches[1], sketches[:3])
    with pytest.raises(mghdist.MghdistError, match=r"^x\.mgh: the file is damaged"):
        stored[-1]


def test_a_large_block_is_checked_too(monkeypatch):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 1 << 19)
    sketch = from_hashes(random_hashes(50_000))
    mghdist.save(sketch, "x.mgh")
    assert mghdist.load("x.mgh") == [sketch]
    data = bytearray(Path("x.mgh").read_bytes())
    data[data.index(sketch.hashes[777].tobytes())] ^= 1
    Path("x.mgh").write_bytes(data)
    with pytest.raises(mghdist.MghdistError, match="Bad CRC"):
        mghdist.load("x.mgh")


def test_wrong_keys():
    twins = SketchSet.of([from_hashes([1], name=name) for name in "aab"])
    assert ("a" in twins, "c" in twins, twins["b"] in twins) == (True, False, True)
    for key, error in ("a", KeyError), ("c", KeyError), (3, IndexError), (0.5, TypeError):
        with pytest.raises(error):
            twins[key]
