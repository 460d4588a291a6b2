"""A reference of which a stored sample kept too little is untested, and not absent."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SAMPLERS, dna, fastq, from_hashes, random_hashes, write

import mghdist
from mghdist.analysis.reads import untested
from mghdist.core.sketch import window_of
from mghdist.core.sketch_set import SketchSet
from mghdist.formats.sketches.packed import PackedSet

LENGTHS = [300, 1000, 3000, 10_000, 30_000, 100_000]
GENOMES = [random_hashes(length, length) for length in LENGTHS]


def sample(sampler, name="gut", genomes=GENOMES):
    reads = np.concatenate([*genomes, *genomes, random_hashes(500_000)])
    return replace(from_hashes(reads, sampler, name), reads=True)


@pytest.mark.parametrize("has_totals", [True, False])
@pytest.mark.parametrize("theirs", [mghdist.MaxGeom(), mghdist.BottomK(999), SAMPLERS[2]], ids=str)
@pytest.mark.parametrize("own", [mghdist.MaxGeom(), mghdist.FracMinHash(200)], ids=str)
def test_the_untested_are_those_with_few_hashes_in_the_window(own, theirs, has_totals):
    window, references = window_of(sample(own)), [from_hashes(x, theirs) for x in GENOMES]
    if not has_totals:
        references = [replace(each, kmers=None, bases=None) for each in references]
    inside = np.array([window.holds(each.hashes).sum() for each in references])
    found = untested.Sizes(SketchSet.of(references)).untested(window)
    is_unknown = np.array([len(x.hashes) == 999 and not has_totals for x in references])
    assert found[(inside < 12) & ~is_unknown].all()
    assert not found[inside > 60].any()


@pytest.fixture
def _stored():
    references = [from_hashes(x, mghdist.MaxGeom(), f"g{len(x)}") for x in GENOMES]
    mghdist.save(references, "db.mgh")
    mghdist.save([sample(mghdist.MaxGeom(), x) for x in ("a", "b")], "small.mgh")
    fine = mghdist.FracMinHash(4)
    mghdist.save([sample(fine, "c"), sample(fine, "d", GENOMES[3:])], "fine.mgh")


@pytest.mark.usefixtures("_stored")
@pytest.mark.parametrize("command", ["screen", "gather", "strains"])
def test_one_line_says_how_many_and_from_what_size(cli, command):
    (line,) = (
        x for x in cli(command, "small.mgh --against db.mgh").err.splitlines() if "untested" in x
    )
    assert "up to 4 of 6 references, those of 10 kbp or less, are untested and not absent" in line
    assert line.endswith("kept in 'a', 'b'; sketch the reads with --for metagenomes")
    assert "untested" not in cli(command, "fine.mgh --against db.mgh").err


@pytest.mark.usefixtures("_stored")
def test_a_wide_table_tells_absent_from_untested(cli):
    words = "screen fine.mgh small.mgh --each --against db.mgh"
    long, wide = cli(words).table(), cli(words, "--format wide").table(index_col="query")
    assert (list(wide.index), list(wide.columns)) == (list("cdab"), [f"g{x}" for x in LENGTHS])
    for row in long.itertuples():
        assert wide.loc[row.query, row.reference] == row.containment
    assert wide.loc["d"].tolist() == [0, 0, 0, 1, 1, 1]
    assert wide.loc["a"].isna().any()
    assert not (wide.loc["a"] == 0).any()
    assert "--top" in cli(words, "--format wide --top 1", status=2).err


def test_a_small_sketch_of_a_metagenome_gets_a_warning(cli, monkeypatch):
    monkeypatch.setattr(untested, "_LEAST_FRACTION", 1 / 20)  # so that the files can be small

    def shotgun(genome, coverage, seed):
        starts = np.random.default_rng(seed).integers(0, len(genome), len(genome) * coverage // 150)
        return [genome[at : at + 150] for at in starts]

    write("isolate.fq", fastq(shotgun(dna(100_000), 12, 0)))
    parts = [shotgun(dna(200_000 // x, x), x, x) for x in (3, 10, 30, 100, 300)]
    write("gut.fq", fastq([read for part in parts for read in part]))
    said = cli("sketch isolate.fq gut.fq -o x.mgh").err
    assert "the reads of 'gut' look like a metagenome" in said
    assert said.endswith("give --for metagenomes\n")
    assert not cli("sketch isolate.fq gut.fq --for metagenomes -o x.mgh").err


@pytest.mark.parametrize("limit", ["", "--min 0.2", "--min containment_ani=0.95"])
def test_screen_reads_only_the_samples_that_may_have_a_row(cli, monkeypatch, limit):
    fine, (gene, *_, genome) = mghdist.FracMinHash(4), GENOMES
    held = {3: genome, 5: genome[:20], 6: genome[:30_000]}
    samples = [
        replace(
            from_hashes(np.r_[held.get(i, gene), random_hashes(9000, i)], fine, str(i)), reads=True
        )
        for i in range(9)
    ]
    mghdist.save(from_hashes(genome, fine, "genome"), "genome.mgh")
    mghdist.save(samples, "plain.mgh")
    cli("convert plain.mgh --pack -o packed.mgh")
    wanted, read, take = cli("screen plain.mgh --against genome.mgh", limit), [], PackedSet.take
    monkeypatch.setattr(
        PackedSet, "take", lambda self, picks: read.extend(picks) or take(self, picks)
    )
    assert cli("screen packed.mgh --against genome.mgh", limit) == wanted
    assert read == ([3, 6] if limit else [3, 5, 6])
    assert wanted.table()["query"].tolist() == list(map(str, read))
