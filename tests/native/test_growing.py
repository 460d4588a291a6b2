import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import from_hashes, random_hashes
from hypothesis import given
from hypothesis import strategies as st

from mghdist import FracMinHash, _native
from mghdist.core.growing import GrowingUnion
from mghdist.core.marks import QUALITIES, Marks
from mghdist.core.sketch import merge

ALL = FracMinHash(1)
values = st.integers(0, 300) | st.integers(2**64 - 3, 2**64 - 1)


@st.composite
def parts(draw):
    sketch = from_hashes(draw(st.lists(values, max_size=draw(st.sampled_from([0, 2, 200])))), ALL)
    bit = draw(st.integers(0, 63))
    marks = Marks(np.full_like(sketch.hashes, 1 << bit), np.full(QUALITIES, bit, np.uint64))
    reads = draw(st.sampled_from([None, False, True]))
    return replace(sketch, name="", records=bit, reads=reads, marks=marks if bit % 8 else None)


def all_of(sketch):
    return sketch, sketch.is_reads, sketch.marks and [each.tolist() for each in sketch.marks]


@given(st.lists(parts(), min_size=1, max_size=8))
def test_it_equals_merge(sketches):
    union = GrowingUnion()
    for each in sketches:
        union.add(each)
    assert all_of(union.result()) == all_of(merge(sketches, "") if sketches[1:] else sketches[0])


def test_it_holds_the_result_only_once():
    sketches = [from_hashes(each, ALL) for each in np.split(np.array(random_hashes(320_000)), 32)]
    union = GrowingUnion()
    tracemalloc.start()
    for each in sketches:
        union.add(each)
    result, (_, peak) = union.result(), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(result.hashes) == 320_000
    assert peak < 1.7 * result.nbytes


@pytest.mark.parametrize("is_marked", [False, True])
def test_many_parts_that_overlap_equal_merge(is_marked):
    rng, pool, sketches = np.random.default_rng(0), np.array(random_hashes(20_000)), []
    for bit in range(64):
        sketch = from_hashes(rng.choice(pool, rng.choice([5, 100, 2000])), ALL)
        marks = Marks(np.full_like(sketch.hashes, 1 << bit), np.zeros(QUALITIES, np.uint64))
        sketches.append(replace(sketch, name="", marks=marks if is_marked else None))
    union = GrowingUnion()
    for each in sketches:
        union.add(each)
    assert all_of(union.result()) == all_of(merge(sketches, ""))


@pytest.mark.parametrize("sizes", [[(1, 2), (1, 2)], [(2, 1), (1, 1)], [(2, 1), (2, 1), (2, 0)]])
def test_columns_that_do_not_fit_are_refused(sizes):
    with pytest.raises(ValueError, match="unequal lengths"):
        _native.absorb(*((bytearray(8 * whole), bytes(8 * part)) for whole, part in sizes))
