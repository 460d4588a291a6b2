import gzip

import pytest
from helpers import SAMPLERS, bgzf, dna, expected, fasta, fastq, samplers, write
from hypothesis import given
from hypothesis import strategies as st

import mghdist
from mghdist.core.params import Params
from mghdist.pipeline.plan import Cuts, plan
from mghdist.pipeline.records import SketchRecords
from mghdist.pipeline.reduce import SeamWarning
from mghdist.sequences.samples import one_per_file

pytestmark = pytest.mark.filterwarnings("ignore:.*empty")


def each_of(sequences, **params):
    return [expected([each], f"s{i}", **params) for i, each in enumerate(sequences)]


@given(
    st.lists(st.text("ACGTN", max_size=90), max_size=6),
    st.sampled_from([fasta, fastq]),
    st.sampled_from([bytes, bgzf]),
    st.sampled_from([1, 7, 40, 200]),
    st.integers(1, 21),
    samplers,
)
def test_any_cut_gives_the_sketch_of_each_record(sequences, make, pack, size, k, sampler):
    sequences = [dna(40), *sequences]
    path = write("x.fa", pack(make(sequences)))
    tasks = plan(one_per_file(["x.fa"]), SketchRecords(Params()), Cuts(size))
    assert len(list(tasks)) == -(-path.stat().st_size // size)
    made = mghdist.sketch(
        path, k=k, sampler=sampler, per_record=True, partition_size=size, threads=2
    )
    assert made == each_of(sequences, k=k, sampler=sampler)


@pytest.mark.parametrize("sampler", [*SAMPLERS, mghdist.MaxGeom(90)])
def test_a_guess_at_the_window_changes_nothing(backend, sampler):
    sequences = [
        dna(3000),
        dna(200) * 15,
        "N" * 2500 + dna(500),
        "A" * 3000,
        dna(9000, 1),
        dna(350),
    ]
    made = mghdist.sketch(write("x.fa", fasta(sequences)), sampler=sampler, per_record=True)
    assert made == each_of(sequences, sampler=sampler)


def test_records_that_went_out_are_not_repeated_when_a_file_is_read_again():
    early, late = [dna(100, i) for i in range(400)], [dna(100, -i) for i in range(60)]
    path = write("x.fq", fastq(early) + fastq(late, "@+I", 20))
    with pytest.warns(SeamWarning):
        made = mghdist.sketch(path, partition_size=5000, per_record=True)
    assert made == each_of(early) + each_of(late)


def test_nothing_of_a_bad_file_is_kept_and_blank_names_count_through_the_file(cli, cluster):
    write("bad.fa", fasta([dna(99)] * 9) + b"AC\0")
    write("x.fa", fasta([dna(99, i) for i in range(9)]).replace(b"s7 x", b""))
    write("z.fa.gz", gzip.compress(b">caf\xe9 x\n" + dna(99).encode()))
    for place in "-j 2", f"--scheduler {cluster.scheduler.address}", "--work-dir work":
        cli(
            "sketch bad.fa x.fa z.fa.gz --per-record --skip-bad --partition-size 150 -o x.mgh",
            place,
            status=3,
        )
        assert mghdist.open("x.mgh").names == [*(f"s{i}" for i in range(7)), "x:8", "s8", "café"]
