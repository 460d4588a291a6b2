"""OPAL, MultiQC and taxpasta read what `profile` and `qc` write."""

import json
from collections import Counter
from pathlib import Path

import pandas
import pytest
from community import LINEAGES, PROFILE, write_community
from helpers import needs, tool, write
from isolates import write_isolates

from mghdist.formats.tables.reports import derived_number
from mghdist.formats.tables.taxonomy import Taxon

pytestmark = pytest.mark.readers

RANKS = LINEAGES.splitlines()[0].split(",")[1:]
TAXPATHS = {"a": "2|3|4|5|6|7|8", "b": "2|13||15|16|17|18", "c": "22|23||25|26|27|28"}
PERCENTS = {"ab": {"a": 75, "b": 25}, "bc": {"b": 50, "c": 50}}
READS = {"ab": {"Ga one": 480, "Gb two": 160}, "bc": {"Gb two": 320, "Gc three": 320}, "blank": {}}
TOTALS = {"ab": 640, "bc": 640, "blank": 200}
SAMPLES = "ab.fq blank.fq bc.fq --each"


@pytest.fixture(autouse=True)
def _community(_in_own_folder):
    write_community()


def gold_standard(taxpaths):
    lines = []
    for sample, percents in PERCENTS.items():
        lines += [f"@SampleID:{sample}", "@Version:0.10.0", f"@Ranks:{'|'.join(RANKS)}"]
        lines.append("@@TAXID\tRANK\tTAXPATH\tPERCENTAGE")
        for depth, rank in enumerate(RANKS, 1):
            sums = Counter()
            for genome, percent in percents.items():
                sums[tuple(taxpaths[genome].split("|")[:depth])] += percent
            lines += [f"{x[-1]}\t{rank}\t{'|'.join(x)}\t{sums[x]}" for x in sums if x[-1]]
    return "\n".join(lines) + "\n"


@needs("opal.py")
def test_opal_scores_a_right_profile_as_right(cli):
    """The numbers of `a` are derived, which must keep its phylum and class apart."""
    header, *lines = LINEAGES.splitlines()
    cells = [f"{lines[0]},", f"{lines[1]},{TAXPATHS['b']}", f"{lines[2]},{TAXPATHS['c']}"]
    write("taxa.csv", "\n".join([f"{header},taxpath", *cells]))
    lineage = tuple(map(Taxon, lines[0].split(",")[1:]))
    derived = [str(derived_number(lineage[:depth], RANKS)) for depth in range(2, 8)]
    write("gold.cami", gold_standard(TAXPATHS | {"a": "|".join(["2", *derived])}))
    cli(PROFILE, SAMPLES, "--format cami -o ours.cami")

    tool("opal.py", "-g", "gold.cami", "-l", "ours", "-o", "opal", "ours.cami")
    results = pandas.read_csv("opal/results.tsv", sep="\t").query("tool == 'ours'")
    scores = results[results["rank"].isin(RANKS)].pivot(
        index=["sample", "rank"], columns="metric", values="value"
    )
    scores = scores.drop(("bc", "class"), errors="ignore")  # neither of its genomes has one
    assert len(scores) == 13
    assert set(scores["Completeness"]) == set(scores["Purity"]) == {1}
    assert scores["L1 norm error"].max(skipna=False) < 0.02


@needs("multiqc")
def test_multiqc_gets_the_right_sums(cli):
    cli(PROFILE, SAMPLES, "--format kreport -o reports/")
    tool("multiqc", "--no-version-check", "--no-ai", "--strict", "-k", "json", "reports")
    saved = json.loads(Path("multiqc_data/multiqc_data.json").read_text())
    found = saved["report_saved_raw_data"]["multiqc_kraken"]
    assert len(found) == 3
    for sample, total in TOTALS.items():
        by_rank = found[f"{sample}.kreport"]
        assert by_rank["U"]["unclassified"] + by_rank["R"]["root"] == total
        assert by_rank.get("S", {}) == pytest.approx(READS[sample], abs=20)
        for code in "DPOFGS":
            assert sum(by_rank.get(code, {}).values()) == by_rank["R"]["root"]


@needs("taxpasta")
def test_taxpasta_joins_the_same_species_and_no_others(cli):
    cli(PROFILE, SAMPLES, "--format kreport -o reports/")
    reports = [f"reports/{sample}.kreport" for sample in TOTALS]
    tool("taxpasta", "merge", "--profiler", "kraken2", "--output", "all.tsv", *reports)
    table = pandas.read_csv("all.tsv", sep="\t", index_col="taxonomy_id")
    assert table.sum().to_dict() == TOTALS
    species = table.drop(0).query("ab + bc + blank > 0").sort_values("ab")
    assert species.values.ravel() == pytest.approx([0, 320, 0, 160, 320, 0, 480, 0, 0], abs=20)


@needs("multiqc")
def test_multiqc_shows_every_cell_of_qc_in_a_table(cli):
    write_isolates()
    Path("reports").mkdir()
    cli("qc run --against db.mgh --taxonomy taxa.csv -o reports/isolates_mqc.tsv")
    cli("qc run/clean_R1.fq run/clean_R2.fq -o reports/single_mqc.tsv")
    tool("multiqc", "--no-version-check", "--no-ai", "--strict", "-k", "json", "reports")
    saved = json.loads(Path("multiqc_data/multiqc_data.json").read_text())
    plots = saved["report_plot_data"].values()
    assert [each["plot_type"] for each in plots] == ["violin plot"] * 2  # its kind for tables
    for name in "isolates", "single":
        written = pandas.read_csv(f"reports/{name}_mqc.tsv", sep="\t", index_col="name")
        found = saved["report_saved_raw_data"][f"multiqc_{name}"]
        assert list(found) == list(written.index)
        for sample, row in written.iterrows():
            known = row.dropna().to_dict()
            assert {column: found[sample][column] for column in known} == pytest.approx(known)
