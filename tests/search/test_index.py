import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import MGHDIST, SAMPLERS, dna, fasta, fastq, from_hashes, mutated, random_hashes, write
from servers import until

import mghdist
from mghdist.core import sketch_set
from mghdist.formats.sketches import mgh
from mghdist.search import indexing, staging

GENOMES = [mutated(dna(1500, i // 3), 0.01, i) for i in range(60)]
SEARCHES = [
    "compare q.fa --per-record --top 2 --against db.mgh",
    "compare reads.fq --min identity=0.9 --against db.mgh",
    "screen reads.fq --against db.mgh",
    "gather q.mgh --against db.mgh",
]


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 300)
    monkeypatch.setattr(indexing, "POSTINGS_PER_RANGE", 500)


def make_database(sampler=SAMPLERS[0]):
    sketches = mghdist.sketch(
        write("all.fa", fasta([*GENOMES, GENOMES[4] * 300])), per_record=True, sampler=sampler
    )
    sketches[5] = replace(sketches[5], name="é\t5", counts=None, bases=None)
    mghdist.save(sketches, "db.mgh")
    write("q.fa", fasta([GENOMES[4], GENOMES[31]]))
    write("reads.fq", fastq(GENOMES[3][at : at + 100] for at in range(0, 1400, 9)))
    mghdist.sketch_to("q.fa", "q.mgh")
    return sketches


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_results_are_the_same_with_and_without(cli, sampler, monkeypatch):
    sketches = make_database(sampler)
    everything = [*SEARCHES, "compare q.fa --against db.mgh", "cluster db.mgh", "info ."]
    without = [cli(each) for each in everything]
    assert all(len(each.table()) for each in without)
    cli("index .")
    assert [cli(each) for each in everything] == without
    parsed, read = [], mgh.read
    monkeypatch.setattr(mgh, "read", lambda archive: parsed.append(archive.label) or read(archive))
    assert [cli(each) for each in SEARCHES] == without[:4]
    assert "db.mgh" not in parsed  # a search must not need the manifest
    db = mghdist.open("db.mgh")
    assert (len(db), db[5], db[[60, 5, 60]]) == (
        61,
        sketches[5],
        [sketches[i] for i in (60, 5, 60)],
    )


def test_a_cluster_builds_the_same_index_and_uses_it(cli, cluster):
    make_database()
    cli("index db.mgh")
    local, far = Path("db.mgh.idx").read_bytes(), f"--scheduler {cluster.scheduler.address}"
    cli("index db.mgh", far)
    assert Path("db.mgh.idx").read_bytes() == local
    for words in SEARCHES:
        assert cli(words, far) == cli(words)


def test_damage_never_changes_a_row(cli):
    make_database()
    wanted = [cli(each).out for each in SEARCHES]
    cli("index db.mgh")
    good, rng, noticed = Path("db.mgh.idx").read_bytes(), np.random.default_rng(0), 0
    for trial, start in enumerate(range(0, len(good), len(good) // 80)):
        data = np.frombuffer(good, np.uint8).copy()
        part = data[start : start + len(good) // 80 : 7]
        part ^= np.uint8(1) << rng.integers(0, 8, len(part), np.uint8)
        write("db.mgh.idx", data.tobytes() if trial % 10 else good[:start])
        result = cli(SEARCHES[trial % 4])
        assert result.out == wanted[trial % 4]
        noticed += "db.mgh.idx: not used" in result.err
    assert noticed > 40


def test_a_stale_or_foreign_index_is_ignored(cli):
    make_database()
    cli("index db.mgh q.mgh")
    cli("convert db.mgh --exclude s4 -o db.mgh")
    for _ in range(2):
        result = cli(SEARCHES[0])
        assert ("\ts4\t" in result.out, result.err.count("made from other sketches")) == (False, 1)
        shutil.copy("q.mgh.idx", "db.mgh.idx")
    assert "only a local .mgh" in cli("index q.fa", status=1).err


def test_a_killed_build_leaves_nothing_that_is_used(cli):
    mghdist.save([from_hashes(random_hashes(400_000, i), name=str(i)) for i in range(9)], "db.mgh")
    with subprocess.Popen([*MGHDIST, "index", "db.mgh"]) as build:
        until(lambda: sum(name.endswith(".tmp") for name in os.listdir()) == 2)
        build.kill()
    assert [name for name in os.listdir() if name[0] != "."] == ["db.mgh"]
    assert cli("info .").err == ""


def test_a_slow_search_says_how_to_make_an_index(cli, monkeypatch):
    make_database()
    monkeypatch.setattr(staging, "SLOW_HASHES", 100)
    assert all("`mghdist index FILE`" in cli(each).err for each in SEARCHES)
    cli("index db.mgh")
    assert not any("index" in cli(each).err for each in SEARCHES)


def test_a_long_manifest_is_read_in_parts():
    sketches = [from_hashes([i], name=f"{i}" * 2000) for i in range(700)]
    mghdist.save(sketches, "x.mgh")
    assert mghdist.load("x.mgh") == sketches


def test_upkeep(cli):
    make_database()
    write("keep.txt", "\ufeffname\r\ns1\r\n\r\ns2\r\ns30\r\ns31\r\ns3\r\n")
    write("new.csv", 'old;new\ns1;"one; 1"\ns2;s1\n')
    cli(
        "convert db.mgh -o db.mgh --names-from keep.txt",
        "--exclude s3 --exclude-pattern *0 --rename new.csv",
    )
    assert mghdist.open("db.mgh").names == ["one; 1", "s1", "s31"]
    before = Path("db.mgh").read_bytes()
    for words, cause in [
        ("--exclude s2", "no sketch's name matches 's2'"),
        ("--exclude-pattern *", "there are no sketches"),
        (f"--rename {write('a.csv', 's1,s31')}", "'s1' and 's31' would both be called 's31'"),
        (f"--rename {write('b.csv', 's1')}", "b.csv: line 1: it needs"),
    ]:
        assert cause in cli("convert db.mgh -o db.mgh", words, status=1).err
    assert Path("db.mgh").read_bytes() == before
