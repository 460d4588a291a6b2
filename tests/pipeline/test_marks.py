"""Marks and quality values are those of the slow path, however the reads are cut or stored."""

import pickle
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pysam
import pytest
from helpers import SAMPLERS, bgzf, dna, fasta, fastq, write

import mghdist
from mghdist.core import oracle, sketch_set
from mghdist.sequences import reader

GENOME = dna(3000)
TURN = str.maketrans("ACGT", "TGCA")


def library(count=300, longest=200):
    rng, reads = random.Random(1), []
    for _ in range(count):
        start = rng.randrange(len(GENOME))
        read = GENOME[start : start + rng.randrange(1, longest)]
        read = read.translate(TURN)[::-1] if rng.random() < 0.5 else read
        reads.append(rng.choice([read, read, read.lower(), read[:40] + "N" + read[41:]]))
    return reads


READS = [*library(), GENOME * 2]


def words(sketch):
    return sketch.marks.words.tolist()


@pytest.mark.parametrize("hash", ["murmur3", "fast"])
@pytest.mark.parametrize("k", [4, 21, 31, 51])
def test_every_back_end_marks_as_the_oracle(backend, hash, k):
    write("x.fq", fastq(READS))
    for sampler in mghdist.FracMinHash(1), mghdist.MaxGeom(5):
        (sketch,) = mghdist.sketch("x.fq", k=k, hash=hash, sampler=sampler)
        assert words(sketch) == oracle.marks(READS, sketch)


def test_marks_outlast_the_narrowing_of_the_window():
    reads = [dna(150, i % 400)[i % 7 :] for i in range(800)]
    (sketch,) = mghdist.sketch(write("x.fq", fastq(reads)))
    assert words(sketch) == oracle.marks(reads, sketch)


@pytest.mark.filterwarnings("ignore:.*from an earlier run")
@pytest.mark.parametrize("sampler", SAMPLERS[::2])
@pytest.mark.parametrize("name", ["x.fq", "x.fq.bgz", "x.fa"])
def test_no_cut_changes_the_file(cli, sampler, name):
    text = fasta(READS) if name == "x.fa" else fastq(READS)
    write(name, bgzf(text) if name.endswith("bgz") else text)
    options = {"sampler": sampler, "as_reads": True, "k": [21, 31]}
    mghdist.sketch_to(name, "whole.mgh", threads=1, **options)
    mghdist.sketch_to(name, "cut.mgh", partition_size=2500, work_dir="work", **options)
    mghdist.sketch_to(name, "resumed.mgh", partition_size=2500, work_dir="work", **options)
    assert len({path.read_bytes() for path in Path().glob("*.mgh")}) == 1
    for sketch in mghdist.load("cut.mgh"):
        assert words(sketch) == oracle.marks(READS, sketch)


@pytest.mark.parametrize("piece", [7, 100])
def test_text_in_small_pieces_gives_the_same_marks_and_qualities(monkeypatch, piece):
    write("x.fq", fastq(library(900), quality="I5#"))
    (whole,), texts = mghdist.sketch("x.fq"), reader.Reader.texts

    def in_pieces(self, headers):
        for text in texts(self, headers):
            yield from (text[at : at + piece] for at in range(0, len(text), piece))

    monkeypatch.setattr(reader.Reader, "texts", in_pieces)
    (cut,) = mghdist.sketch("x.fq")
    np.testing.assert_equal(cut.marks, whole.marks)


@pytest.mark.parametrize("primer", ["", "ACGTTGCAAC"])
def test_the_qualities_are_some_of_every_reads(primer):
    def picked(read):
        start = int.from_bytes(read[:8].lower().encode(), "little")
        return range(start * 0x9E3779B97F4A7C15 % 2**64 >> 58, len(read) * (len(read) >= 8), 64)

    reads = [primer + read for read in library(2000)]
    wanted = Counter(ord("I5#"[i % 3]) - 33 for read in reads for i in picked(read))
    for width in 10**9, 50:
        (sketch,) = mghdist.sketch(write("x.fq", fastq(reads, "I5#", width)))
        assert {q: n for q, n in enumerate(sketch.marks.qualities.tolist()) if n} == wanted
    assert wanted.total() == pytest.approx(sketch.bases / 64, rel=0.5 if primer else 0.05)


@pytest.mark.parametrize("mode", ["w", "wb"])
def test_aligned_reads_are_marked_as_they_were_sequenced(mode):
    reads = [read.upper() for read in READS]
    header = {"SQ": [{"SN": "c", "LN": 10**6}]}
    with pysam.AlignmentFile("x.bam", mode, header=header) as file:
        for i, read in enumerate(reads):
            record = pysam.AlignedSegment(file.header)
            record.query_name, record.flag = f"r{i}", 16 * (i % 2)
            record.reference_id, record.reference_start = 0, i
            record.query_sequence = read.translate(TURN)[::-1] if i % 2 else read
            record.cigarstring = f"{len(read)}M"
            file.write(record)
    (sketch,) = mghdist.sketch("x.bam")
    assert words(sketch) == oracle.marks(reads, sketch)


def test_only_reads_of_canonical_dna_have_marks():
    write("x.fq", fastq(READS))
    write("y.fa", fasta(READS))
    for options in {"canonical": False}, {"translate": True, "k": 9}, {"as_reads": False}:
        assert mghdist.sketch("x.fq", **options)[0].marks is None
    assert mghdist.sketch("y.fa")[0].marks is None
    assert mghdist.sketch({"both": ["x.fq", "y.fa"]})[0].marks is None
    assert mghdist.sketch({"both": ["x.fq", write("n.fa", ">n\nNN\n")]})[0].marks


def test_marks_stay_with_their_sketches(monkeypatch):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 500)
    parts = {f"{i}.{'fq' if i % 3 else 'fa'}": READS[i::9] for i in range(9)}
    for name, reads in parts.items():
        write(name, fastq(reads) if name.endswith("q") else fasta(reads))
    mghdist.sketch_to(list(parts), "all.mgh")
    mghdist.convert("all.mgh", "coarse.mgh", sampler=mghdist.MaxGeom(9))
    mghdist.index("all.mgh")
    for file in "all.mgh", "coarse.mgh":
        stored = mghdist.open(file)
        for i, reads in enumerate(parts.values()):
            for sketch in stored[i], pickle.loads(pickle.dumps(stored[[8, i]]))[1]:
                assert (sketch.marks and words(sketch)) == (
                    oracle.marks(reads, sketch) if i % 3 else None
                )
    union = stored[1] | pickle.loads(pickle.dumps(stored[2]))
    assert words(union) == oracle.marks(READS[1::9] + READS[2::9], union)
    assert replace(union, hashes=union.hashes[:5], counts=union.counts[:5]).marks is None


def test_verify_sees_a_wrong_mark(cli, monkeypatch):
    write("x.fq", fastq(READS))
    assert "DIFFERENT" not in cli("verify x.fq").out
    right = oracle.marks
    monkeypatch.setattr(oracle, "marks", lambda *given: [*right(*given)[:-1], 3])
    assert "the sketch differs" in cli("verify x.fq", status=1).err
