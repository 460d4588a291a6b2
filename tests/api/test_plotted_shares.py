"""What the plot of `gather` shows."""

import pytest
from community import reads
from helpers import dna, fasta, fastq, write

import mghdist
from mghdist.present import figure_from
from mghdist.present.results import draw_organisms


def drawn(sample):
    references = [write(f"s__{x}.fa", fasta([dna(9000, x)])) for x in "ab"]
    found = list(mghdist.gather(sample, references))
    (axes,) = figure_from(lambda figure: draw_organisms([("x", found)], figure)).axes
    names = [each.get_text() for each in axes.get_yticklabels()]
    return found, axes, dict(zip(names, (bar.get_width() for bar in axes.patches), strict=True))


def test_reads_are_drawn_as_shares_of_cells_with_the_unknown_share_in_words():
    depths = {"a": 15, "b": 5, "unknown": 20}
    mixed = [read for x, depth in depths.items() for read in reads(dna(9000, x), depth)]
    found, axes, bars = drawn(write("x.fq", fastq(mixed)))
    assert bars == pytest.approx({"a": 0.75, "b": 0.25}, abs=0.03)
    assert f"{found[0].unknown_share:.0%} of reads unknown" in axes.get_title()


def test_an_assembly_is_drawn_as_shares_of_kmers():
    _, axes, bars = drawn(write("x.fa", fasta([dna(9000, "a"), dna(9000, "unknown")])))
    assert bars == pytest.approx({"a": 0.5, "unexplained": 0.5}, abs=0.08)
    assert "k-mers" in axes.get_xlabel()
