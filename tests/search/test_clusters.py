import gc
import gzip
import random

import numpy as np
import pytest
from helpers import RAGOUT, from_hashes, needs, random_hashes, write
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import mghdist
from mghdist.analysis.collection import Collection
from mghdist.api import cluster as command
from mghdist.dereplicate import clusters
from mghdist.dereplicate.criteria import Criterion
from mghdist.search import plan

POOL = random_hashes(6000)


@pytest.mark.filterwarnings("ignore:.*may be a mixture")
@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 1000)), min_size=1, max_size=30),
    st.integers(0, 9),
)
def test_clusters_are_those_of_the_whole_matrix(monkeypatch, spans, seed):
    monkeypatch.setattr(plan, "TILE_HASHES", 900)
    monkeypatch.setattr(clusters, "MOST_LINKS", 6)
    monkeypatch.setattr(clusters, "FIRST_WAVE", 2)
    sketches = [
        from_hashes(POOL[at : at + n], mghdist.MaxGeom(30), f"s{i}")
        for i, (at, n) in enumerate(spans)
    ]
    sketches.sort(key=lambda each: (-each.distinct().value, each.name))
    sizes = np.array([each.distinct().value for each in sketches])
    identity = np.nan_to_num(mghdist.matrix(sketches, metric="identity"))
    close = (identity >= 0.97) & (
        5 * np.minimum.outer(sizes, sizes) >= np.maximum.outer(sizes, sizes)
    )
    chosen = []
    for i in range(len(sketches)):
        chosen += [] if close[i, chosen].any() else [i]
    labels = list(connected_components(close)[1])
    wanted = {
        "greedy": [
            i if i in chosen else chosen[(identity * close)[i, chosen].argmax()]
            for i in range(len(sizes))
        ],
        "single": [labels.index(each) for each in labels],
    }
    for method, best in wanted.items():
        shuffled = random.Random(seed).sample(sketches, len(sketches))
        rows = {x["name"]: x for x in mghdist.cluster(shuffled, min=0.97, method=method).rows()}
        for i, (each, j) in enumerate(zip(sketches, best, strict=True)):
            row = rows[each.name]
            assert (row["representative"], row["cluster"]) == (
                sketches[j].name,
                sorted({*best}).index(j) + 1,
            )
            assert np.nan_to_num(row["identity"]) == pytest.approx(identity[i, j])


class Picky(Criterion):
    """Turns a third of its candidates down, and remembers what it was asked."""

    def __init__(self, is_costly):
        super().__init__(0.9)
        self.is_costly, self.asked = is_costly, []

    def accepted(self, candidates):
        self.asked += map(frozenset, zip(candidates.first, candidates.second, strict=True))
        return candidates.take((candidates.first + candidates.second) % 3 > 0)


@pytest.mark.filterwarnings("ignore:.*may be a mixture")
@pytest.mark.parametrize("method", ["greedy", "single"])
def test_a_costly_judge_is_asked_less_for_the_same_clusters(monkeypatch, method):
    monkeypatch.setattr(clusters, "FIRST_WAVE", 12)
    starts = random.Random(1).choices(range(4000), k=40)
    sketches = [from_hashes(POOL[at : at + 1500], name=str(i)) for i, at in enumerate(starts)]
    cheap, costly, tables = Picky(False), Picky(True), []
    for judge in cheap, costly:
        monkeypatch.setattr(command, "_criterion", lambda *_, judge=judge: judge)
        tables.append(mghdist.cluster(sketches, method=method))
    for column in "name", "cluster", "representative", "identity":
        np.testing.assert_array_equal(tables[0][column], tables[1][column])
    assert len(set(costly.asked)) == len(costly.asked) < len(set(cheap.asked))
    if method == "greedy":
        leaders = set(map(int, tables[1]["representative"]))
        assert all(pair & leaders for pair in costly.asked)


@pytest.mark.parametrize(
    "text",
    [
        "Bin Id\tMarker lineage\tCompleteness\tContamination\na\tk\t99.5\t3\nb\tk\t90\t0.1\n",
        "Bins\rgenome;completeness;contamination\r\na.fna.gz;99,5;3\r\nb.fa;90 %;0,1\r\n;;".encode(
            "utf-16"
        ),
    ],
)
def test_quality_picks_the_representative(cli, text):
    sizes = {"a": 3000, "b": 2700, "c": 3300, "plasmid": 300}
    mghdist.save([from_hashes(POOL[:n], name=name) for name, n in sizes.items()], "x.mgh")
    assert cli("cluster x.mgh").table().representative.tolist() == ["c", "c", "c", "plasmid"]
    result = cli("cluster x.mgh --representatives best.mgh --quality", write("q.tsv", text))
    released = result.table().values[:, :4].tolist()
    assert released == [[name, 1, "b", 1] for name in "bac"] + [["plasmid", 2, "plasmid", 1]]
    assert "no quality for 'c', 'plasmid'" in result.err
    assert mghdist.open("best.mgh").names == ["b", "plasmid"]
    write("q.tsv", b"Name,Completeness,Contamination\na,90,0\n\xe9,90,0\n")
    assert "q.tsv: it is not UTF-8" in cli("cluster x.mgh --quality q.tsv").err
    write("q.tsv", "Name,Completeness,Contamination\na,high,0\n")
    assert "q.tsv: line 2: 'high' is not" in cli("cluster x.mgh --quality q.tsv", status=1).err


@needs(RAGOUT)
def test_real_species_and_their_halves():
    paths = sorted(RAGOUT.glob("*/references/*.gz"))
    for path in paths:
        text = gzip.decompress(path.read_bytes())
        write(f"halves/half-{path.name[:-3]}", text[: len(text) // 2])
    species = {path.name.split(".")[0]: path.parts[-3] for path in paths}
    table = mghdist.cluster([*paths, "halves"])
    assert len(set(table["cluster"])) == 4
    for name, best in zip(table["name"], table["representative"], strict=True):
        assert species[name.removeprefix("half-")] == species[best]  # and so `best` is no half


def test_no_block_waits_for_the_garbage_collector():
    sketches = [from_hashes(random_hashes(500, i // 3), name=str(i)) for i in range(9)]
    gc.collect()
    gc.disable()
    try:
        before = sum(isinstance(each, Collection) for each in gc.get_objects())
        assert len(set(mghdist.cluster(sketches)["cluster"])) == 3
        assert sum(isinstance(each, Collection) for each in gc.get_objects()) == before
    finally:
        gc.enable()
