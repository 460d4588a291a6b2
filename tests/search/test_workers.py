"""Searches on a real cluster: where their work runs, and what a mishap may not change."""

import gc
import os
import shutil
from pathlib import Path

import dask
import pytest
from community import LINEAGES, reads
from helpers import dna, fasta, fastq, mutated, needs, write
from servers import until

import mghdist
from mghdist import _native
from mghdist.analysis.pairs.request import Request
from mghdist.analysis.reads.screen import Counts, HitCounts
from mghdist.core import sketch_set, stored_set
from mghdist.dereplicate import clusters
from mghdist.execution.choose import open_runner
from mghdist.execution.workdir import WorkDir
from mghdist.search import plan
from mghdist.search import screening as samples
from mghdist.search.database import Database
from mghdist.search.engine import Engine

GENOMES = {
    family + str(i or ""): mutated(dna(4000, family), 0.005 * i, i)
    for family in "abc"
    for i in range(6)
}
SEARCHES = {
    "indexed": "compare few.mgh --against indexed.mgh --top 3",
    "few queries": "compare few.mgh --against db.mgh",
    "all pairs": "compare db.mgh --min 0.01",
    "common k-mers": "compare stored.mgh --against db.mgh --min-count 2 --top 2",
    "tree": "tree db.mgh",
    "greedy": "cluster db.mgh --min 0.985",
    "single": "cluster indexed.mgh --min 0.985 --method single",
    "screen": "screen ab.fq --against db.mgh",
    "indexed screen": "screen ab.fq bc.fq --each --against indexed.mgh --top 2",
    "gather": "gather stored.mgh --against db.mgh",
    "indexed gather": "gather stored.mgh --against indexed.mgh",
    "profile": "profile ab.fq bc.fq --each --against db.mgh --taxonomy taxa.csv",
}
RESUMED = ["all pairs", "indexed", "greedy", "indexed screen", "gather"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("searches")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sketch_set, "BLOCK_HASHES", 500)
        files = [write(f"{name}.fa", fasta([genome])) for name, genome in GENOMES.items()]
        mghdist.sketch_to(files, "db.mgh", sampler=mghdist.MaxGeom(20))
        mghdist.save(mghdist.load("db.mgh")[::7], "few.mgh")
        for first, second in "ab", "bc":
            mixture = reads(GENOMES[first], 8) + reads(GENOMES[second], 4)
            write(f"{first}{second}.fq", fastq(mixture))
        mghdist.sketch_to(["ab.fq", "bc.fq"], "stored.mgh")
        others = (f"{name},Bacteria,P,C,O,F,G,G {name[0]}\n" for name in GENOMES if name[1:])
        write("taxa.csv", LINEAGES + "".join(others))
    return folder


@pytest.fixture(autouse=True)
def _files(_in_own_folder, made):
    shutil.copytree(made, ".", dirs_exist_ok=True)
    mghdist.index(shutil.copy("db.mgh", "indexed.mgh"))


@pytest.fixture
def on_workers(cluster):
    return ["--scheduler", cluster.scheduler.address]


def use_small_tiles(monkeypatch):
    monkeypatch.setattr(plan, "TILE_HASHES", 900)
    monkeypatch.setattr(plan, "LEAST_SHARD_HASHES", 900)
    monkeypatch.setattr(plan, "_SHARD_IN_TILES", 1)
    monkeypatch.setattr(clusters, "FIRST_WAVE", 4)


def forbid_searching_here(monkeypatch):
    """The workers are other processes, so they can still do all of this."""

    def refuse(*_):
        pytest.fail("the client did a task's work")

    def block(sketches, number):
        assert sketches.origin.label == "stored.mgh", "the client read the database"
        return read(sketches, number)

    read = stored_set.StoredSet.block
    monkeypatch.setattr(stored_set.StoredSet, "block", block)
    monkeypatch.setattr(Database, "blocks", refuse)
    monkeypatch.setattr(_native, "look_up", refuse)
    monkeypatch.setattr(_native, "Index", refuse)
    monkeypatch.setattr(HitCounts, "__init__", refuse)


def calls_of(monkeypatch, owner, name):
    """A list that gets the arguments of each call."""
    calls, original = [], getattr(owner, name)

    def noted(*arguments):
        calls.append(arguments)
        return original(*arguments)

    monkeypatch.setattr(owner, name, noted)
    return calls


@pytest.mark.parametrize("search", SEARCHES)
def test_the_workers_do_the_search(cli, on_workers, monkeypatch, search):
    wanted = cli(SEARCHES[search])
    assert all(name in wanted.out.lower() for name in "abc")
    forbid_searching_here(monkeypatch)
    assert cli(SEARCHES[search], on_workers) == wanted
    with pytest.raises((AssertionError, pytest.fail.Exception), match="the client"):
        cli(SEARCHES[search], "-j 1")


@pytest.mark.parametrize("search", ["few queries", "all pairs", "single"])
def test_the_workers_do_a_search_of_many_tiles(cli, on_workers, monkeypatch, search):
    wanted = cli(SEARCHES[search])
    use_small_tiles(monkeypatch)
    forbid_searching_here(monkeypatch)
    assert cli(SEARCHES[search], on_workers) == wanted


def test_all_pairs_of_many_sketches_come_from_the_workers_as_text(cli, on_workers, monkeypatch):
    wanted = cli(SEARCHES["all pairs"])
    monkeypatch.setattr(plan, "FEW_QUERIES", 0)
    forbid_searching_here(monkeypatch)
    assert cli(SEARCHES["all pairs"], on_workers) == wanted


def test_stored_samples_need_the_scheduler_too(cli):
    with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        failed = cli(SEARCHES["gather"], "--scheduler absent.json", status=1)
    assert "absent.json" in failed.err
    assert not failed.out


@needs(Path("/proc/self/cwd"))
@pytest.mark.parametrize("search", ["indexed", "all pairs", "screen", "indexed gather"])
def test_a_database_that_only_the_client_sees(cli, on_workers, search):
    words = SEARCHES[search].replace(" db", " /proc/self/cwd/db")
    found = cli(words.replace(" indexed", " /proc/self/cwd/indexed"), on_workers)
    assert found.out == cli(SEARCHES[search]).out
    assert "its sketches are sent to every worker" in found.err


@pytest.mark.parametrize("where", ["threads", "workers"])
def test_a_sample_is_solved_while_later_ones_are_read(cluster, where):
    first, second = (Counts(each, None) for each in mghdist.load("stored.mgh"))

    def slow_samples():
        yield first, 10**9
        until(lambda: list(Path("work/results").glob("*.samples")))
        yield second, 10**9

    references = Database.of([mghdist.open("db.mgh")])
    with open_runner(2, cluster if where == "workers" else None) as runner:
        work = WorkDir.at("work")
        solved = list(samples.solve(slow_samples(), references, samples.Gather(3), runner, work))
    families = [{row.reference[0] for row in each.rows} for each in solved]
    assert families == [{"a", "b"}, {"b", "c"}]


def test_small_samples_share_a_pass_over_the_database(cli, monkeypatch):
    files = [write(f"small{i}.fa", fasta([GENOMES["a"][300 * i :][:400]])) for i in range(10)]
    blocks = len(list(mghdist.open("db.mgh").blocks()))
    read = calls_of(monkeypatch, stored_set.StoredSet, "block")
    found = cli("screen --each --against db.mgh --top 1", files).table()
    assert len(found) == 10
    assert blocks <= len(read) <= 2 * blocks  # one pass makes the filter, and one finds the hits


def test_only_the_hits_that_are_reported_are_fitted(cli, monkeypatch):
    fits = calls_of(monkeypatch, HitCounts, "matches")
    every = cli(SEARCHES["screen"]).out.splitlines()
    best = cli(SEARCHES["screen"], "--top 1").out.splitlines()
    assert best == every[:2]
    assert [len(picks) for _, picks in fits] == [12, 1]


def test_a_killed_worker_changes_nothing(cli, cluster, on_workers, monkeypatch):
    def die_in_the_second_task(mark):
        from mghdist.search import task

        search, done = task._stream_shard, []

        def dying(*arguments):
            if done and not os.path.exists(mark):
                os.mkdir(mark)
                os._exit(1)
            done.append(True)
            return search(*arguments)

        task._stream_shard = dying

    wanted = cli(SEARCHES["all pairs"])
    use_small_tiles(monkeypatch)
    victim = min(cluster.nthreads())
    cluster.run(die_in_the_second_task, os.path.abspath("died"), workers=[victim])
    assert cli(SEARCHES["all pairs"], on_workers) == wanted
    assert Path("died").exists()
    until(lambda: len(cluster.nthreads().keys() - {victim}) == 2)  # its nanny replaces it


def results():
    """The file of each finished task, and a number that changes if it is made again."""
    files = [*Path("work/results").glob("*.pairs"), *Path("work/results").glob("*.samples")]
    return {each: each.stat().st_mtime_ns for each in sorted(files)}


@pytest.mark.parametrize("search", RESUMED)
def test_a_run_resumes_on_other_workers(cli, on_workers, monkeypatch, search):
    wanted = cli(SEARCHES[search]).out
    use_small_tiles(monkeypatch)
    monkeypatch.setattr(samples, "_TILE_SAMPLES", 1)
    words = SEARCHES[search], "--work-dir work"
    assert cli(*words, "-j 3").out == wanted
    before = results()
    with monkeypatch.context() as patch:
        patch.setattr(_native, "Index", None)  # so that no task can be run again
        assert cli(*words, "-j 1").out == wanted

    damaged, *others = before
    data = bytearray(damaged.read_bytes())
    data[len(data) // 2] ^= 1
    damaged.write_bytes(data)
    for each in others[::2]:
        each.unlink()
    resumed = cli(*words, on_workers)
    assert resumed.out == wanted
    assert "have results from an earlier run" in resumed.err
    after = results()
    assert after.keys() == before.keys()
    assert [each for each in after if after[each] == before[each]] == others[1::2]


@pytest.mark.parametrize("search", ["all pairs", "few queries", "greedy", "screen", "gather"])
def test_a_changed_database_gets_no_stale_results(cli, on_workers, search):
    """The new file has the size of the old one, and its names in their order."""
    old = mghdist.load("db.mgh")
    mghdist.save(old, "db.mgh")
    words = SEARCHES[search], "--work-dir work", on_workers
    stale = cli(*words).out
    swapped = mghdist.open("db.mgh").take(list(range(len(old)))[::-1])
    mghdist.save(swapped.renamed([each.name for each in old]), "db.mgh")
    assert cli(*words).out == cli(SEARCHES[search]).out != stale


@pytest.mark.parametrize("in_memory", [False, True])
def test_workers_free_their_index_when_the_run_ends(cluster, in_memory):
    def indexes():
        from mghdist.search.task import _Indexed

        return sum(type(each) is _Indexed for each in gc.get_objects())

    def held():
        return sum(cluster.run(indexes).values())

    sketches = mghdist.open("db.mgh")
    database = Database.of(sketches.blocks() if in_memory else [sketches])
    with open_runner(1, cluster) as runner:
        engine = Engine(database, None, runner, None)
        list(engine.search(plan.Search(Request(("jaccard",)))))
        assert held()
    until(lambda: not held())
