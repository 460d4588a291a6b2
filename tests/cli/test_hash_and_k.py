from pathlib import Path

import pytest
from helpers import ROOT, dna, expected, fasta, fastq, genomes, renamed, write

import mghdist

KS = 1, 5, 21, 40
SEQUENCES = [dna(300), "ACG", "", dna(45, 1), dna(200, 2, "ACGT" * 20 + "N")]


@pytest.mark.parametrize("hash", ["murmur3", "fast"])
@pytest.mark.parametrize("form", [fasta, fastq])
@pytest.mark.parametrize("size", [7, 64, None])
def test_each_k_gets_the_sketch_that_it_would_alone(hash, form, size):
    path = write("x.fa", form(SEQUENCES))
    options = {"hash": hash, "partition_size": size, "threads": 2}
    made = mghdist.sketch(path, k=KS[::-1], **options)
    assert list(map(renamed, made)) == [expected(SEQUENCES, k=k, hash=hash) for k in KS]


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
@pytest.mark.parametrize("size", [7, 64, None])
def test_each_record_at_each_k(size):
    path = write("x.fa", fasta(SEQUENCES))
    for _ in "sketch", "resume":
        made = mghdist.sketch(path, k=KS, per_record=True, partition_size=size, work_dir="work")
        assert list(map(renamed, made)) == [expected([x], k=k) for k in KS for x in SEQUENCES]


def test_k_selects_from_a_file_of_several(cli):
    a, b, c = genomes(3)
    cli("sketch -k 21,31 -k 51 -o several.mgh", a, b)
    cli("sketch --append -o several.mgh", c)
    for k in 21, 31, 51:
        cli(f"sketch -k {k} -o one.mgh", a, b, c)
        assert cli(f"compare several.mgh -k {k}").out == cli("compare one.mgh").out
        assert len(cli("compare one.mgh --against several.mgh").table()) == 9
    assert sorted(set(cli("info several.mgh").table().k)) == [21, 31, 51]
    assert "pick one with -k" in cli("compare several.mgh", status=1).err
    assert "none of k=7" in cli("compare several.mgh -k 7", status=1).err
    assert "an index is for one k" in cli("index several.mgh", status=1).err
    assert "its k is 21,31,51" in cli("sketch -k 21 --append -o several.mgh", a, status=1).err
    cli("sketch -k 21,31 --bottom 100 -o x.msh", a, status=1)
    cli("sketch -k 21,31 --scaled 10 -o x.sig.zip", a)
    assert [each.k for each in mghdist.load("x.sig.zip")] == [21, 31]


def test_the_steps_and_a_cluster_write_the_same_file(cli, cluster, tmp_path):
    paths, words = genomes(2), "-k 21,31 --hash fast --partition-size 3000"
    cli("sketch -k 21,31 --hash fast -j 1 -o one.mgh", *paths)
    cli("plan --work-dir work", words, *paths)
    mghdist.Plan("work").map()
    cli("reduce --work-dir work -o steps.mgh")
    mghdist.sketch_to(paths, "far.mgh", k=[21, 31], hash="fast", partition_size=999, client=cluster)
    assert len({(tmp_path / f"{x}.mgh").read_bytes() for x in ("one", "steps", "far")}) == 1


def test_version_2_opens():
    made = mghdist.load(ROOT / "tests/data/version2.mgh")
    assert made == [expected(["ACGTTGCAAGGCTTAACCGGATATCGCGA"], k=k, hash="fast") for k in (5, 21)]


def test_sequences_follow_the_hash_and_hashes_do_not_mix(cli):
    a, b = genomes(2)
    cli("sketch --hash fast -o fast.mgh", a)
    cli("sketch -o murmur.mgh", b)
    assert cli("info fast.mgh").table()["hash"].tolist() == ["fast"]
    assert (
        cli("compare", b, "--against fast.mgh").out
        == cli("compare --hash fast", b, "--against", a).out
    )
    assert cli("screen", a, "--against fast.mgh").table().containment.tolist() == [1]
    for words in "compare", "merge -o out.mgh", "convert -o out.mgh", "cluster":
        assert "hash is fast and murmur3" in cli(words, "fast.mgh murmur.mgh", status=1).err
    assert "its hash is fast" in cli("info --hash murmur3 fast.mgh", status=1).err
    for words in "--bottom 9 -o x.msh", "--scaled 9 -o x.sig", "-o x.sketch":
        assert "know only MurmurHash3" in cli("sketch --hash fast", words, a, status=1).err
    assert "is for DNA" in cli("sketch --hash fast --alphabet protein -o x.mgh", a, status=1).err


def test_records_at_several_k_are_exported_alike_at_any_partition_size(cli):
    write("x.fa", fasta([dna(200, i) for i in range(9)]))
    for size in 300, 9000:
        cli(f"sketch x.fa --per-record -k 21,31 --scaled 9 --partition-size {size} -o {size}.sig")
    assert Path("300.sig").read_bytes() == Path("9000.sig").read_bytes()
