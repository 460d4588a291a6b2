import os
import sys
from pathlib import Path

import pytest
from helpers import dna, fasta, mutated, tarred, write

import mghdist

A, B, C = (dna(30_000, seed) for seed in (1, 2, 3))


def genomes(folder="bins", **sequences):
    for name, sequence in sequences.items():
        write(f"{folder}/{name}.fa", fasta([sequence]))


def quality(**rows):
    lines = [f"{name},{row[0]},{row[1]}\n" for name, row in rows.items()]
    write("q.csv", "genome,completeness,contamination\n" + "".join(lines))


def column(result, name="representative"):
    table = result.table().astype(object).fillna("")
    return dict(zip(table["name"], table[name], strict=True))


def substituted(sequence, places):
    letters = list(sequence)
    for place in places:
        letters[place] = "C" if letters[place] == "A" else "A"
    return "".join(letters)


@pytest.mark.parametrize("method", ["greedy", "single"])
def test_completeness_joins_bins_of_one_species_and_no_others(cli, method):
    genomes(a=A[:21_000], b=mutated(A, 0.025, 1)[9_000:], far=mutated(A, 0.12, 2)[:21_000])
    quality(a=(70, 0), b=(70, 1), far=(70, 2))
    command = f"cluster bins --scaled 2 --min 0.965 --method {method}"
    assert column(cli(command)) == {"a": "a", "b": "b", "far": "far"}
    assert column(cli(command, "--quality q.csv")) == {"a": "a", "b": "a", "far": "far"}


def test_only_what_the_larger_genome_lacks_is_allowed_for(cli):
    genomes(whole=A, half=mutated(A, 0.065, 1)[:15_000])
    quality(whole=(100, 0), half=(50, 0))
    assert column(cli("cluster bins --scaled 2 --quality q.csv"))["half"] == "half"


@pytest.mark.parametrize("method", ["greedy", "single"])
def test_pairs_near_the_limit_are_counted_once(cli, method):
    spread = [substituted(each, range(0, 30_000, 40)) for each in (A, B)]
    genomes(a=A, a2=spread[0], b=B, b2=spread[1], c=C, c2=C)
    identity = mghdist.compare("bins/a.fa", "bins/a2.fa", k=21).identity.value
    command = f"cluster bins -k 21 --scaled 2 --method {method} --min"
    for least in identity - 0.003, identity + 0.003:
        said = cli(command, str(least)).err
        assert "cannot decide 2 pairs" in said
        assert said.count("--refine") == 1
    assert "--refine" not in cli(command, "0.9").err


@pytest.mark.parametrize("method", ["greedy", "single"])
def test_a_mixed_bin_is_named(cli, method):
    strains = {f"c{i}": mutated(C, 0.02, i) for i in range(4)}
    genomes(a=A, a2=mutated(A, 0.01), b=B, b2=mutated(B, 0.01), mixed=A + B, **strains)
    result = cli("cluster bins --method", method)
    assert "may be a mixture: 'mixed'\n" in result.err
    named = {name for name, concern in column(result, "concern").items() if concern}
    assert named == {"a", "a2", "b", "b2", "mixed"}


def test_halves_that_are_known_to_be_halves_raise_no_concern(cli):
    genomes(whole=A, left=A[:15_000], right=A[15_000:])
    quality(whole=(100, 0), left=(50, 0), right=(50, 0))
    assert "mixture" in cli("cluster bins").err
    assert "mixture" not in cli("cluster bins --quality q.csv").err


def test_a_cluster_that_spans_species_is_named(cli):
    genomes(a=A, a2=A[:-99], b=B, b2=B[:-99], c=C)
    species = {"a": "X one", "a2": "X two", "b": "Y one", "b2": "Y one"}
    lineage = "d__Bacteria;p__P;c__C;o__O;f__F;g__G;s__"
    write("t.tsv", "".join(f"{name}\t{lineage}{each}\n" for name, each in species.items()))
    result = cli("cluster bins --taxonomy t.tsv")
    concerns = {name: each for name, each in column(result, "concern").items() if each}
    assert concerns == {"a": "spans species", "a2": "spans species"}
    assert "several species in 1 cluster, led by 'a'" in result.err
    assert "no species for 1 genome: 'c'" in result.err


@pytest.mark.parametrize("method", ["greedy", "single"])
def test_poor_genomes_are_named_and_link_nothing(cli, method):
    genomes(a=A, b=B, mixed=A + B, part=A[:9_000], unknown=C)
    quality(a=(50, 0), b=(90, 10), mixed=(100, 11), part=(30, 0))
    limits = "--min-completeness 50 --max-contamination 10"
    result = cli("cluster bins --quality q.csv --method", method, limits)
    assert column(result, "cluster") == {"a": 1, "b": 2}
    for words in "complete: 'part'", "contaminated: 'mixed'", "no quality: 'unknown'":
        assert words in result.err
    strict = "--min-completeness 100 --max-contamination 0"
    assert "no genome is good" in cli("cluster bins --quality q.csv", strict, status=1).err


def test_representatives_are_linked_or_copied(cli):
    genomes(a=A, a2=A[:-99])
    write("more.tar", tarred({"b.fa": fasta([B])}))
    for _ in range(2):
        result = cli("cluster bins more.tar --representatives best/")
    assert column(result, "path") == {"a": "bins/a.fa", "a2": "bins/a2.fa", "b": "more.tar/b.fa"}
    assert sorted(os.listdir("best")) == ["a.fa", "b.fa"]
    assert Path("best/a.fa").resolve() == Path("bins/a.fa").resolve()
    assert mghdist.compare("best/b.fa", "more.tar").jaccard.value == 1
    write("taken/a.fa", "mine")
    assert "left alone" in cli("cluster bins more.tar --representatives taken", status=1).err
    assert [path.read_text() for path in Path("taken").iterdir()] == ["mine"]


def test_stored_sketches_find_their_sequences(cli):
    genomes("x", bin=A)
    genomes("y", bin=B)
    cli("sketch x y -o db.mgh")
    assert "--genomes" in cli("cluster db.mgh --representatives best/", status=1).err
    assert not os.path.exists("best")
    write("list.txt", "y/bin.fa\nx/bin.fa\n")
    result = cli("cluster db.mgh --genomes list.txt --representatives best/")
    assert column(result, "path") == {"x/bin": "x/bin.fa", "y/bin": "y/bin.fa"}
    assert sorted(os.listdir("best")) == ["x_bin.fa", "y_bin.fa"]
    assert "'y/bin'" in cli("cluster db.mgh --genomes x", status=1).err


@pytest.mark.parametrize("table", ["old.tsv", "old.csv"])
def test_a_catalogue_keeps_its_representatives_and_numbers(cli, table):
    genomes(a=A[:25_000], a2=A[:24_000], b=B[:26_000])
    cli("cluster bins -o", table)
    genomes("new", better=A, c=C + dna(999, 4))
    result = cli("cluster new bins --keep", table)
    assert column(result) == {"b": "b", "a": "a", "a2": "a", "better": "a", "c": "c"}
    assert column(result, "cluster") == {"b": 1, "a": 2, "a2": 2, "better": 2, "c": 3}
    assert set(column(result, "identity").values()) == {1}
    assert "lack 'b'" in cli("cluster new bins/a.fa --keep", table, status=1).err
    assert "inputs: 'a2'" in cli("cluster bins/a.fa bins/b.fa --keep", table).err


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,one,a", "line 2: 'one' is not"),
        ("a,1,a\nb,1,b", "line 3: cluster 1 has had another"),
        ("a,1,a\nb,2,a", "line 3: 'a' has had another"),
        ("a,1,b\nc,2,a", "line 3: 'a' has had another"),
        ("", "it lists no genomes"),
    ],
)
def test_a_broken_catalogue_is_refused(cli, rows, cause):
    genomes(a=A)
    write("old.csv", f"name,cluster,representative\n{rows}\n")
    assert f"old.csv: {cause}" in cli("cluster bins --keep old.csv", status=1).err


def test_an_outbreak_is_cut_at_a_number_of_substitutions(cli):
    near, far = substituted(A, range(500, 3500, 999)), substituted(A, range(9000, 29_000, 700))
    genomes(a=A + "ACGT", near=near, far=far)
    refusal = cli("cluster bins --max substitutions=10 --scaled 100", status=1).err
    setting = refusal[refusal.index("--scaled") :]
    found = column(cli("cluster bins --max substitutions=10", setting), "cluster")
    assert found["a"] == found["near"] != found["far"]


@pytest.mark.parametrize(
    "flags",
    [
        "--max 10",
        "--max substitutions=-1",
        "--max substitutions=5 --refine",
        "--min-completeness 50",
        "--min-completeness 101 --quality q.csv",
        "--keep old.tsv --method single",
    ],
)
def test_flags_that_make_no_sense_are_refused(cli, flags):
    assert flags.split()[0] in cli("cluster bins", flags, status=2).err


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
def test_workers_and_the_order_of_inputs_change_nothing(cluster):
    genomes(a=A, a2=mutated(A, 0.04)[:21_000], b=B, mixed=A + B, c=C, poor=C[:9_000])
    quality(a=(90, 0), a2=(70, 0), b=(90, 0), mixed=(100, 0), c=(90, 0), poor=(30, 0))
    paths = sorted(Path("bins").iterdir())
    options = {"quality": "q.csv", "min_completeness": 50}
    here = list(mghdist.cluster(paths, **options).rows())
    assert list(mghdist.cluster(paths[::-1], client=cluster, **options).rows()) == here
    assert here[0]["concern"] == "may be a mixture"


@pytest.mark.parametrize("command", ["compare", "cluster"])
def test_one_line_says_that_pyskani_is_missing(cli, monkeypatch, command):
    write("bins/a.fa", fasta([dna(999)]))
    monkeypatch.setitem(sys.modules, "pyskani", None)
    [line] = cli(f"{command} bins --refine", status=1).err.splitlines()
    assert "--refine needs pyskani: install mghdist[refine]" in line
