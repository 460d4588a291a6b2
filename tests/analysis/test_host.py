"""A host has its own share, and changes no other."""

import math

import pytest
from helpers import dna, fasta, mutated, needs, write
from libraries import ART, Library

import mghdist

pytestmark = [needs(ART), pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")]
MICROBES = {"a": (dna(30_000, 1), 4), "b": (dna(20_000, 2), 1.5)}
EVEN = Library()
BASES = sum(len(genome) * coverage for genome, coverage in MICROBES.values())


def community(size, variants=0.001, library=EVEN):
    """Nine reads in ten are of a host, a tenth of whose genome is one repeat."""
    host = dna(size * 9 // 10, 3) + dna(300, 4) * (size // 3000)
    write("host.fa", fasta([host]))
    for name, (genome, _) in MICROBES.items():
        write(f"refs/{name}.fa", fasta([genome]))
    own = library.reads("own", *((genome.encode(), x) for genome, x in MICROBES.values()))
    return own, library.reads("host", (mutated(host, variants).encode(), 9 * BASES / size), seed=1)


@pytest.mark.parametrize(
    ("size", "variants", "library"),
    [
        (3_000_000, 0.001, Library()),
        (1_500_000, 0, Library(insert=200, duplicates=0.1)),
        (150_000, 0.004, Library()),
    ],
)
def test_at_nine_tenths_host_the_other_shares_are_as_without_it(size, variants, library):
    own, of_host = community(size, variants, library)
    alone = mghdist.gather(own, "refs")
    assert math.isnan(alone[0].host_share)
    assert mghdist.gather([*own, *of_host], "refs")[0].unknown_share > 0.8
    stored = mghdist.sketch({"x": [*own, *of_host]}, sampler=mghdist.FracMinHash(20))
    for reads, references in ([*own, *of_host], ["refs", "host.fa"]), (stored, "refs"):
        rows = mghdist.gather(reads, references, host="host.fa")
        assert [row.reference for row in rows] == ["a", "b"]
        assert rows[0].host_share == pytest.approx(0.9, abs=0.03)
        assert rows[0].unknown_share_low == 0
        assert rows[0].unknown_share < 0.03
        assert rows[-1].unexplained < 0.25
        for row, wanted in zip(rows, alone, strict=True):
            assert row.cell_share_low <= wanted.cell_share <= row.cell_share_high


def test_the_column_and_the_reports(cli, cluster):
    own, of_host = community(150_000)
    write("taxa.csv", "ident,genus,species\na,G,G a\nb,G,G b\n")
    profile = "profile --against refs --taxonomy taxa.csv --host host.fa"
    for command in "gather --against refs --host host.fa", profile:
        found = cli(command, own, of_host)
        assert found.table().columns[-1] == "host_share"
        assert "of its reads are the host's" in found.err
        assert (
            cli(command, own, of_host, f"--scheduler {cluster.scheduler.address}").out == found.out
        )
        assert set(cli(command, own).table().host_share) == {0}
    assert "host_share" not in cli("gather --against refs", own).out
    only_host = cli(profile, "--rank species", of_host).table()
    assert only_host.host_share.tolist() == pytest.approx([1], abs=0.03)
    assert only_host.unknown_share.tolist() == pytest.approx([0], abs=0.03)
    lines = [x.split("\t") for x in cli(profile, "--format kreport", own, of_host).out.splitlines()]
    assert int(lines[1][1]) == pytest.approx(BASES / 150, rel=0.1)
    assert int(lines[0][1]) < 0.3 * BASES / 150
