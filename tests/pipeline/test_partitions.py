import gzip
import os
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import EXACT, SAMPLERS, bgzf, dna, expected, fasta, fastq, samplers, write
from hypothesis import given
from hypothesis import strategies as st

import mghdist
from mghdist import _native
from mghdist.core import oracle
from mghdist.core.params import Params
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.jobs import SketchSamples
from mghdist.pipeline.map import map_task
from mghdist.pipeline.plan import Cuts, plan
from mghdist.pipeline.reduce import SeamWarning, broken_file, combine
from mghdist.sequences.samples import one_per_file
from mghdist.storage import source

records = st.lists(st.text("ACGTacgtN", max_size=70), min_size=1, max_size=5)
sizes = st.sampled_from([1, 2, 3, 7, 16, 64, 150])
backends = st.sampled_from(_native.backends())


@st.composite
def files(draw):
    sequences = [*draw(records), dna(30)]
    random.Random(draw(st.integers(0, 9))).shuffle(sequences)
    if draw(st.booleans()):
        text = fasta(sequences, draw(st.integers(1, 80)))
    else:
        text = fastq(sequences, draw(st.sampled_from(["I", "@", "+", "@+>", "#"])))
    text = text[: draw(st.sampled_from([None, -1]))]
    text = text.replace(b"\n", draw(st.sampled_from([b"\n", b"\r\n", b"\r"])))
    return sequences, bgzf(text, draw(st.integers(20, 200))) if draw(st.booleans()) else text


def mapped(job, samples, size):
    tasks = plan(samples, job, Cuts(size))
    return [partial for task in tasks for partial in map_task(job, task, ThreadPool())]


@pytest.fixture(autouse=True)
def _cut_inside_short_lines(monkeypatch):
    monkeypatch.setattr("mghdist.sequences.readers.fasta.LONG_LINE", 9)


@given(files(), sizes, st.integers(1, 3), st.integers(1, 21), samplers, backends)
def test_bytes_are_the_same_however_the_work_is_done(
    monkeypatch, file, size, threads, k, sampler, backend
):
    sequences, data = file
    monkeypatch.setenv("MGHDIST_BACKEND", backend)
    path = write("x.fa", data)
    made = mghdist.sketch(path, k=k, sampler=sampler, partition_size=size, threads=threads)
    mghdist.save(made, "fast.mgh")
    reads = (gzip.decompress(data) if data[0] == 0x1F else data).startswith(b"@")
    slow = replace(expected(sequences, k=k, sampler=sampler), reads=reads)
    if reads:  # the oracle does not see quality values, so those are one pass's
        words = np.array(oracle.marks(sequences, slow), np.uint64)
        slow = replace(slow, marks=mghdist.sketch(path, threads=1)[0].marks._replace(words=words))
    mghdist.save(slow, "slow.mgh")
    assert Path("fast.mgh").read_bytes() == Path("slow.mgh").read_bytes()


def at_first_k(partials):
    return [replace(each, result=each.result[0]) for each in partials]


@given(files(), sizes, st.randoms(use_true_random=True))
def test_any_merge_order_and_tree(file, size, rng):
    sequences, data = file
    job, samples = (
        SketchSamples(Params(k=7, sampler=SAMPLERS[0])),
        one_per_file([str(write("x.fa", data))]),
    )
    partials = mapped(job, samples, size)
    assert len(partials) == -(-len(data) // size)
    while len(partials) > 1:
        rng.shuffle(partials)
        count = rng.randint(2, 9)
        partials = [*combine(job, partials[:count]), *partials[count:]]
    partials = at_first_k(partials)
    assert not broken_file(partials[0].spans, samples[0])
    assert partials[0].result == expected(sequences, "", k=7, sampler=SAMPLERS[0])


@given(files(), st.integers(1, 40), st.booleans())
def test_any_size_of_read(monkeypatch, file, chunk, per_record):
    sequences, data = file
    monkeypatch.setattr(source, "CHUNK_SIZE", chunk)
    monkeypatch.setattr("mghdist.sequences.readers.sniff._SAMPLE_SIZE", 1)
    made = mghdist.sketch(write("x.fa", data), k=9, sampler=EXACT, per_record=per_record)
    groups = {f"s{i}": [s] for i, s in enumerate(sequences)} if per_record else {"x": sequences}
    assert made == [expected(group, name, k=9, sampler=EXACT) for name, group in groups.items()]


def test_a_missing_partition_is_noticed():
    job, samples = SketchSamples(Params()), one_per_file([str(write("x.fa", fasta([dna(900)])))])
    partials = mapped(job, samples, 100)
    for i in (0, 4, len(partials) - 1):
        (others,) = combine(job, partials[:i] + partials[i + 1 :])
        assert broken_file(others.spans, samples[0]) == "x.fa"


def test_an_unwrapped_chromosome_is_really_cut(monkeypatch):
    monkeypatch.setattr("mghdist.sequences.readers.fasta.LONG_LINE", 1 << 16)
    path, job = write("x.fa", fasta([dna(600_000)], 10**9)), SketchSamples(Params())
    partials = at_first_k(mapped(job, one_per_file([str(path)]), 150_000))
    assert max(each.result.bases for each in partials) < 200_000
    assert mghdist.sketch(path, partition_size=150_000) == mghdist.sketch(path)


def test_a_wrong_guess_costs_only_time():
    path = write("x.fa", f">{dna(300, 1)}\n{dna(300)}\n")
    with pytest.warns(SeamWarning, match="x.fa"):
        assert mghdist.sketch(path, partition_size=50) == [expected([dna(300)])]


def test_fastq_that_starts_to_wrap_late_is_read_again():
    early, late = [dna(100, i) for i in range(400)], [dna(100, -i) for i in range(60)]
    path = write("x.fq", fastq(early) + fastq(late, "@+I", 20))
    with pytest.warns(SeamWarning):
        assert mghdist.sketch(path, partition_size=5000) == [expected(early + late)]


@pytest.mark.parametrize("per_record", [False, True])
def test_a_stream_that_is_shared_between_threads(per_record):
    text = fasta([dna(1_500_000, seed) for seed in range(3)])
    write("plain/x.fa", text)
    write("x.fa.gz", gzip.compress(text, 1))
    made = mghdist.sketch("x.fa.gz", threads=4, per_record=per_record)
    assert made == mghdist.sketch("plain/x.fa", threads=1, per_record=per_record)
    assert sum(each.kmers for each in made) == 3 * (1_500_000 - 30)


@pytest.mark.parametrize("size", [90, 700, 10**6])
def test_many_samples_keep_their_order_and_their_files(size):
    groups = {f"n{9 - i}": [dna(40 * 3**j, 9 * i + j) for j in range(i % 4 + 1)] for i in range(9)}
    inputs = {
        name: [write(f"{name}_{j}.fa", fasta([s])) for j, s in enumerate(group)]
        for name, group in groups.items()
    }
    made = mghdist.sketch(inputs, partition_size=size, threads=2)
    assert made == [expected(group, name) for name, group in groups.items()]


def test_a_real_cluster_gives_the_same_bytes(cli, cluster):
    write("in/a.fa", fasta([dna(50_000)]))
    write("in/b.fq.gz", gzip.compress(fastq([dna(150, i) for i in range(200)])))
    write("in/c.fq.gz", bgzf(fastq([dna(150, -i) for i in range(200)]), 2000))
    cli("sketch in -j 1 -o local.mgh")
    cli("sketch in --partition-size 300 -o cluster.mgh --scheduler", cluster.scheduler.address)
    assert Path("local.mgh").read_bytes() == Path("cluster.mgh").read_bytes()
    assert mghdist.sketch("in", client=cluster, partition_size=9000) == mghdist.load("local.mgh")
    done = cluster.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2
    assert all(done.values())


@pytest.mark.parametrize("options", ["-j 1", "-j 2 --partition-size 4K"])
def test_a_file_that_shrinks_while_it_is_read_is_refused(cli, monkeypatch, options):
    write("a.fa", fasta([dna(20_000)]))
    monkeypatch.setattr(source, "CHUNK_SIZE", 1000)
    monkeypatch.setattr(ThreadPool, "advance", lambda *_: os.truncate("a.fa", 2000))
    (line,) = cli(f"sketch a.fa -o out.mgh {options}", status=1).err.splitlines()
    assert "a.fa: it has changed" in line
    assert not Path("out.mgh").exists()
