"""--refine, against pyskani on one pair at a time."""

import gzip
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import RAGOUT, dna, fasta, fastq, flat_file, mutated, needs, write

import mghdist
from mghdist.dereplicate import alignment as aligning
from mghdist.sequences.contigs import read_contigs
from mghdist.storage.source import require

pyskani = pytest.importorskip("pyskani")

SIZE = 200_000


def pieces(genome, start=0.0, end=1.0):
    return [genome[at : at + 10_000] for at in range(int(start * SIZE), int(end * SIZE), 10_000)]


@pytest.fixture(scope="module")
def contigs():
    """Pieces of one length, so that skani has ties to break."""
    genome = dna(SIZE)
    return {
        "a": pieces(genome),
        "b": pieces(mutated(genome, 0.01, 1)),
        "left": pieces(genome, 0, 0.7),
        "right": pieces(mutated(genome, 0.035, 2), 0.3, 1),
        "far": pieces(mutated(genome, 0.08, 3)),
        "quarter": pieces(genome, 0, 0.25) + pieces(dna(SIZE, 4), 0.25, 1),
        "other": pieces(dna(SIZE, 5)),
    }


@pytest.fixture
def files(contigs):
    return [write(f"bins/{name}.fa", fasta(each)) for name, each in contigs.items()]


def named(*names):
    return [f"bins/{name}.fa" for name in names]


def alone(contigs, first, second):
    if first > second:
        identity, of_second, of_first = alone(contigs, second, first)
        return identity, of_first, of_second
    database = pyskani.Database()
    database.sketch(first, *contigs[first])
    for hit in database.query(second, *contigs[second], robust=True):
        return np.minimum([hit.identity, hit.reference_fraction, hit.query_fraction], 1)
    return [np.nan] * 3


def assert_as_alone(contigs, table, first="query", second="reference"):
    rows = [row for row in table.rows() if row[first] != row[second]]
    assert rows
    for row in rows:
        found = [row[column] for column in aligning.COLUMNS]
        np.testing.assert_array_equal(found, alone(contigs, row[first], row[second]))


def groups(table):
    return sorted(sorted(table["name"][table["cluster"] == n]) for n in set(table["cluster"]))


@pytest.mark.parametrize("tile", [1, 2, 64])
def test_any_order_and_tiling_gives_each_pair_its_own_numbers(contigs, files, monkeypatch, tile):
    monkeypatch.setattr(aligning, "TASK_REFERENCES", tile)
    monkeypatch.setattr(aligning, "TASK_QUERIES", tile)
    table = mghdist.pairs(files[tile % 7 :] + files[: tile % 7], refine=True)
    assert len(table) == 21
    assert_as_alone(contigs, table)


@needs(RAGOUT)
def test_two_bins_of_one_real_genome_are_all_but_identical():
    [genome] = read_contigs(require(str(RAGOUT / "H.Pylori/references/G27.fasta.gz")))
    for seed in 3, 4:  # for which the plain mean is 0.995
        rng = np.random.default_rng(seed)
        cuts = np.cumsum(rng.integers(2_000, 50_000, 50)).tolist()
        kept = [genome[a:b].decode() for a, b in pairwise(cuts) if rng.random() < 0.5]
        write(f"bins/{seed}.fa", fasta(kept))
    assert mghdist.pairs("bins", refine=True)["aligned_identity"][0] > 0.9998


def test_references_have_files_of_their_own(contigs, files):
    assert_as_alone(contigs, mghdist.pairs(files[2:4], files[:3], refine=True))


def test_limits_keep_just_the_pairs_that_aligning_all_would(contigs, files):
    measured = {pair: alone(contigs, *pair) for pair in combinations(contigs, 2)}
    close = {pair for pair, values in measured.items() if values[0] >= 0.95}
    wide = {pair for pair in close if max(measured[pair][1:]) >= 0.5}
    assert ("left", "right") in wide
    assert ("a", "quarter") in close - wide
    for share, expected in (None, close), (0.5, wide):
        table = mghdist.pairs(files, refine=True, min={"aligned_identity": 0.95}, min_aligned=share)
        assert set(zip(table["query"], table["reference"], strict=True)) == expected


def test_a_task_reads_each_genome_once(files, monkeypatch):
    read = []
    monkeypatch.setattr(aligning, "read_contigs", lambda x: read.append(x) or read_contigs(x))
    mghdist.pairs(named("a", "b", "left", "right"), refine=True)
    assert len(read) == len(set(read)) == 4


@pytest.mark.parametrize("method", ["greedy", "single"])
def test_bins_join_and_a_shared_quarter_does_not(contigs, files, method):
    table = mghdist.cluster(files, refine=True, method=method)
    assert groups(table) == [["a", "b", "left", "right"], ["far"], ["other"], ["quarter"]]
    assert_as_alone(contigs, table, "name", "representative")
    assert mghdist.cluster(files[::-1], refine=True, method=method).rows() == table.rows()


def test_a_mixed_bin_does_not_lead_two_species(contigs, files):
    write("bins/other2.fa", fasta(pieces(mutated("".join(contigs["other"]), 0.01, 6))))
    write("bins/mixed.fa", fasta(contigs["a"][:15] + contigs["other"][:15]))
    inputs = named("a", "b", "other", "other2", "mixed")
    with pytest.warns(UserWarning, match="may be a mixture: 'mixed'"):
        table = mghdist.cluster(inputs, refine=True)
    species = [[name for name in group if name != "mixed"] for group in groups(table)]
    assert sorted(species) == [["a", "b"], ["other", "other2"]]
    assert "mixed" not in list(table["representative"])
    assert list(table["name"][table["concern"] != ""]) == ["mixed"]


def test_an_empty_genome_has_no_aligned_identity(files, cli):
    write("bins/tiny.fa", fasta(["ACGT"]))
    last = cli("cluster bins/a.fa bins/tiny.fa --refine").out.splitlines()[-1].split("\t")
    assert (last[0], last[-3:]) == ("tiny", ["nan"] * 3)


def test_the_share_that_must_align_allows_for_completeness(files):
    inputs = named("left", "right")  # four sevenths of each is in the other
    write("q.csv", "genome,completeness,contamination\nleft,70,0\nright,70,0\n")
    assert len(groups(mghdist.cluster(inputs, refine=True))) == 1
    assert len(groups(mghdist.cluster(inputs, refine=True, min_aligned=0.65))) == 2
    assert len(groups(mghdist.cluster(inputs, refine=True, min_aligned=0.65, quality="q.csv"))) == 1


def test_members_are_not_aligned_with_each_other(files, monkeypatch):
    pairs, align = [], aligning._align
    monkeypatch.setattr(aligning, "_align", lambda task: pairs.extend(task.pairs) or align(task))
    assert len(groups(mghdist.cluster(named("a", "b", "left", "right"), refine=True))) == 1
    assert len(pairs) == 3


def test_workers_align_and_a_second_run_resumes(files, cluster, monkeypatch, cli):
    expected = mghdist.cluster(files, refine=True).rows()
    first = cli("compare bins --refine --work-dir work").out
    monkeypatch.setattr(aligning, "_align", lambda _: pytest.fail("aligned in this process"))
    assert mghdist.cluster(files, refine=True, client=cluster).rows() == expected
    assert cli("compare bins --refine --work-dir work").out == first


def test_a_changed_file_is_aligned_again(contigs, files, cli):
    cli("sketch bins/a.fa bins/b.fa -o two.mgh")
    command = "compare two.mgh --refine --genomes bins --work-dir work"
    before = cli(command).out
    write("bins/b.fa", fasta([*contigs["b"], "N" * 50_000]))  # which gives the same sketch
    assert cli(command).out != before


@pytest.mark.parametrize("command", ["compare", "cluster"])
def test_stored_sketches_need_their_genomes(files, cli, command):
    cli("sketch bins -o all.mgh")
    assert cli(f"{command} all.mgh --refine --genomes bins").out.count("\n") > 7
    assert "--genomes" in cli(f"{command} all.mgh --refine", status=1).err
    Path("bins/other.fa").unlink()  # which is in no pair
    refused = cli(f"{command} all.mgh --refine --genomes bins", status=1)
    assert "no sequence file for 'other'" in refused.err
    assert not refused.out


@pytest.mark.parametrize("command", ["compare", "cluster"])
def test_a_stored_sketch_is_not_aligned_as_its_namesake(cli, command):
    genome = dna(20_000)
    write("old/bin.fa", fasta([genome]))
    write("new/bin.fa", fasta([mutated(genome, 0.04)]))
    cli("sketch old -o old.mgh")
    words = f"{command} new old.mgh --refine"
    assert "--genomes" in cli(words, status=1).err
    refused = cli(words, "--genomes new", status=1)
    assert "new/bin.fa: the name fits, but" in refused.err
    assert not refused.out
    for folder in "old", ".":
        identity = cli(words, "--genomes", folder).table()["aligned_identity"].min()
        assert identity == pytest.approx(0.96, abs=0.01)


def test_only_the_references_that_are_aligned_are_read(files, cli):
    cli("sketch bins/b.fa bins/other.fa -o two.mgh")
    write("bins/other.fa", "not a genome")
    table = cli("compare bins/a.fa --against two.mgh --genomes bins --refine --min 0.9").table()
    assert list(table["reference"]) == ["b"]


def cut(sequence, length):
    return [sequence[at : at + length] for at in range(0, len(sequence), length)]


WHOLE = dna(40_000)
SHORT = {
    "tiny": ([WHOLE[:400]], [WHOLE[:400]], True),
    "skipped": ([WHOLE], cut(WHOLE, 400), True),
    "barely-read": ([WHOLE], cut(WHOLE, 520), True),
    "mostly-short": ([WHOLE], [WHOLE[:8000], *cut(WHOLE[8000:], 400)], True),
    "distant": ([WHOLE], cut(mutated(WHOLE, 0.08), 400), False),
    "90%-foreign": ([WHOLE], [WHOLE[:4000], *cut(dna(36_000, 1), 400)], False),
    "70%-foreign": ([WHOLE], [WHOLE[:12_000], *cut(dna(28_000, 1), 400)], False),
}


@pytest.mark.parametrize("case", SHORT)
def test_sketches_decide_where_contigs_are_too_short_to_align(cli, case):
    first, second, joins = SHORT[case]
    write("bins/a.fa", fasta(first))
    write("bins/b.fa", fasta(second))
    for method in "greedy", "single":
        result = cli("cluster bins --refine --method", method)
        assert result.table()["cluster"].nunique() == (1 if joins else 2)
        assert "too short to align: 'a' and 'b'" in result.err
    assert "too short to align" in cli("compare bins --refine --min 0.95").err


def test_aligned_shares_are_of_the_whole_genome(cli):
    write("a.fa", fasta([WHOLE]))
    write("b.fa", fasta([WHOLE[:10_000], *cut(dna(10_000, 1), 499)]))
    [row] = cli("compare a.fa b.fa --refine").table().itertuples()
    assert (row.query_aligned, row.reference_aligned) == pytest.approx((0.25, 0.5), abs=0.02)


@pytest.mark.parametrize(
    "flags",
    [
        "--genomes bins",
        "--min-aligned 0.5",
        "--min aligned_identity=0.9",
        "--refine --format matrix",
        "--refine --min aligned_identity=95",
        "--refine --min-aligned 50",
    ],
)
def test_flags_that_make_no_sense_are_refused(cli, flags):
    write("a.fa", fasta([dna(100)]))
    assert not cli(f"compare a.fa {flags}", status=2).out


def test_contigs_come_from_any_format_but_reads():
    records = [dna(500) + "NNN" + dna(500, 1), dna(700, 2)]
    for data in gzip.compress(fasta(records)), flat_file(records, "genbank"):
        found = read_contigs(require(str(write("genome", data))))
        assert [each.decode().upper() for each in found] == records
    with pytest.raises(mghdist.MghdistError, match="genome: it holds reads"):
        read_contigs(require(str(write("genome", fastq(records)))))
    with pytest.raises(mghdist.MghdistError, match="genome: "):
        read_contigs(require(str(write("genome", gzip.compress(fasta(records))[:-30]))))
