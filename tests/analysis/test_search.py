"""References that stream past the queries give the rows of an index of the references."""

import numpy as np
import pytest
from helpers import from_hashes, random_hashes

import mghdist
from mghdist.analysis import search
from mghdist.core import sketch_set


@pytest.fixture(autouse=True)
def _files(_in_own_folder, monkeypatch):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 400)
    sketches = [
        from_hashes(
            random_hashes(2000, i % 7)[100 * (i % 3) :] if i != 5 else [],
            mghdist.MaxGeom(20),
            f"s{i}",
        )
        for i in range(40)
    ]
    mghdist.save(sketches, "all.mgh")
    mghdist.save(sketches[3:20], "some.mgh")
    mghdist.save(from_hashes(random_hashes(2000, 3), mghdist.FracMinHash(3), "other"), "other.mgh")


@pytest.mark.parametrize("references", [None, ["all.mgh", "other.mgh"]])
@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"min": 0.9},
        {"top": 3},
        {"top": 2, "metrics": "p_value,weighted_jaccard"},
        {"max": 0.001, "metrics": "mash_distance"},
        {"top": 4, "min": {"containment": 0.93}, "metrics": "kulczynski1"},
        {"min": 1e9, "metrics": "intersection"},
    ],
)
def test_every_way_gives_the_same_table(monkeypatch, references, limits):
    def table(few, tile, room, threads=1):
        monkeypatch.setattr(search, "FEW_QUERIES", few)
        monkeypatch.setattr(search, "TILE_HASHES", tile)
        monkeypatch.setattr(search, "_MOST_FOUND", room)
        found = mghdist.pairs(
            "some.mgh" if references else "all.mgh", references, threads=threads, **limits
        )
        return {name: found[name] for name in found.columns}

    wanted = table(0, 10**9, 10**9)
    assert len(wanted["query"]) or limits.get("min") == 1e9
    for settings in (99, 10**9, 10**9, 3), (0, 900, 10**9, 3), (0, 2000, 500):
        np.testing.assert_equal(table(*settings), wanted)
