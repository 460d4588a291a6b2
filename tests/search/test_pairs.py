"""Any tiling gives the rows that comparing each pair by itself does."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import from_hashes, random_hashes

import mghdist
from mghdist.analysis.pairs.request import Found
from mghdist.core import sketch_set
from mghdist.dereplicate.criteria import Criterion
from mghdist.execution.runner import LocalRunner
from mghdist.search import pairs, plan, staging
from mghdist.search.database import Database
from mghdist.search.engine import Engine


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
def test_every_tiling_gives_the_same_table(monkeypatch, references, limits):
    def table(few, tile, room, threads=1):
        monkeypatch.setattr(plan, "FEW_QUERIES", few)
        monkeypatch.setattr(plan, "TILE_HASHES", tile)
        monkeypatch.setattr(plan, "LEAST_SHARD_HASHES", tile)
        monkeypatch.setattr(plan, "_SHARD_IN_TILES", 1)
        monkeypatch.setattr(plan, "TILE_BYTES", room)
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            found = mghdist.pairs(
                "some.mgh" if references else "all.mgh", references, threads=threads, **limits
            )
        return {name: found[name] for name in found.columns}, [str(x.message) for x in doubts]

    wanted = table(0, 10**9, 10**9)
    assert len(wanted[0]["query"]) or limits.get("min") == 1e9
    for settings in (99, 10**9, 10**9, 3), (0, 900, 10**9, 3), (0, 2000, 500):
        np.testing.assert_equal(table(*settings), wanted)


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
@pytest.mark.parametrize("estimator", ["window", "paper"])
@pytest.mark.parametrize("metric", ["jaccard", "containment", "bray_curtis"])
def test_tiles_give_what_single_pairs_do(monkeypatch, estimator, metric):
    monkeypatch.setattr(plan, "TILE_HASHES", 500)
    monkeypatch.setattr(plan, "LEAST_SHARD_HASHES", 700)
    monkeypatch.setattr(plan, "_SHARD_IN_TILES", 1)
    sketches = mghdist.load("some.mgh")
    wanted = [
        [mghdist.compare(a, b, estimator=estimator)[metric].value for b in sketches]
        for a in sketches
    ]
    np.testing.assert_equal(mghdist.matrix("some.mgh", metric=metric, estimator=estimator), wanted)


@pytest.mark.parametrize("tile", [900, 10**9])
def test_listed_pairs_are_those_of_a_search(monkeypatch, tile):
    database = Database.of([mghdist.open("all.mgh"), mghdist.open("other.mgh")])
    engine, request = Engine(database, None, LocalRunner(2), None), Criterion(1e-9).request

    def rows(parts):
        found = Found.joined(list(parts))
        return sorted(zip(found.query, found.reference, found.values.T.tolist(), strict=True))

    every = rows(part.found for part in engine.search(plan.Search(request)))
    monkeypatch.setattr(plan, "TILE_HASHES", tile)
    monkeypatch.setattr(plan, "LEAST_SHARD_HASHES", tile)
    listed = np.random.default_rng(0).random((len(database), len(database))) < 0.3
    wanted = [row for row in every if listed[row[:2]]]
    assert 0 < len(wanted) < listed.sum()
    np.testing.assert_equal(rows(engine.compare(request, *listed.nonzero())), wanted)


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
@pytest.mark.parametrize("work_dir", [None, "work"])
def test_sketches_too_many_to_hold_are_written_out(monkeypatch, work_dir):
    sketches = mghdist.load("all.mgh")
    wanted = mghdist.matrix(sketches)
    monkeypatch.setattr(staging, "HELD_HASHES", 1500)
    written, write = [], staging.mgh.write
    monkeypatch.setattr(staging.mgh, "write", lambda *given: written.append(write(*given)))
    np.testing.assert_equal(mghdist.matrix(sketches, work_dir=work_dir), wanted)
    assert len(written) > 2


def test_a_parquet_file_does_not_show_the_tiles(cli, monkeypatch):
    from pyarrow.parquet import ParquetFile

    cli("compare all.mgh --format parquet -o one-group.parquet")
    monkeypatch.setattr(pairs, "_ROWS_AT_ONCE", 100)
    cli("compare all.mgh --format parquet -o whole.parquet")
    monkeypatch.setattr(plan, "TILE_HASHES", 900)
    cli("compare all.mgh --format parquet -o tiled.parquet")
    assert Path("tiled.parquet").read_bytes() == Path("whole.parquet").read_bytes()
    tiled, wanted = ParquetFile("tiled.parquet"), ParquetFile("one-group.parquet")
    assert tiled.num_row_groups == 8
    assert tiled.read().to_pandas().equals(wanted.read().to_pandas())
