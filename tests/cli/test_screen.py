import statistics
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import (
    EXACT,
    SAMPLERS,
    dna,
    expected,
    fasta,
    fastq,
    genomes,
    needs,
    protein,
    tool,
    write,
)

import mghdist
from mghdist.core import sketch_set

GENOME = dna(20_000)  # that of g0.fa
READS = [GENOME[at : at + 100] for at in range(0, 15_000, 23)]


@pytest.fixture
def files():
    write("gut_R1.fq", fastq(READS[::2]))
    write("gut_R2.fa", fasta(READS[1::2]))
    references = [*genomes(3, rate=0.02), write("absent.fa", fasta([dna(9000, 9)]))]
    for i, (path, sampler) in enumerate(zip(references, SAMPLERS[::-1], strict=True)):
        mghdist.save(
            mghdist.sketch(path, sampler=sampler), f"r{i}.{['msh', 'sig', 'mgh', 'mgh'][i]}"
        )
    return "gut_R1.fq gut_R2.fa " + " ".join(f"--against {p}" for p in sorted(Path().glob("r?.*")))


@pytest.mark.parametrize("min_count", [1, 4])
def test_rows_are_those_of_python_sets(cli, files, min_count):
    everything = expected(READS, sampler=EXACT)
    counts = dict(zip(everything.hashes.tolist(), everything.counts.tolist(), strict=True))
    wanted = []
    for (sketch,) in map(mghdist.load, sorted(Path().glob("r?.*"))):
        if seen := [n for h in sketch.hashes.tolist() if (n := counts.get(h, 0)) >= min_count]:
            wanted.append(
                ["gut", sketch.name, len(seen), len(sketch.hashes), statistics.median(seen)]
            )
    wanted.sort(key=lambda row: -row[2] / row[3])
    table = cli("screen --min-count", min_count, files).table()
    assert (
        table[["query", "reference", "shared", "sampled", "median_count"]].values.tolist() == wanted
    )
    assert table.containment_ani.tolist() == pytest.approx(
        (table.shared / table.sampled) ** (1 / 31)
    )
    assert table.p_value.max() < 1e-20
    least = table.containment[1] - 1e-6
    assert len(cli("screen --min-count", min_count, "--min", least, files).table()) == 2


@pytest.mark.parametrize("command", ["screen", "gather"])
def test_cuts_and_workers_change_nothing(cli, files, cluster, command):
    places = "-j 1", "-j 3 --partition-size 700", "-j 1 --partition-size 5000"
    far = f"--partition-size 700 --scheduler {cluster.scheduler.address}"
    (only,) = {cli(command, files, place).out for place in (*places, far)}
    assert "\ngut\tg0\t" in only


def test_several_samples(cli, files):
    write("n.fa", ">n\n" + "N" * 50)
    write("sheet.csv", "sample,file\n$a$,gut_R1.fq\nb,absent.fa\nbad,none.fa\nempty,n.fa\n")
    words = "gather --samples sheet.csv --against g0.fa --against absent.fa"
    assert cli(words, status=1).out == ""
    result = cli(words, "--skip-bad --plot p.svg", status=3)
    assert result.table()[["query", "reference"]].values.tolist() == [
        ["$a$", "g0"],
        ["b", "absent"],
    ]
    assert "'empty' has no valid 31-mer" in result.err
    texts = set(ElementTree.parse("p.svg").getroot().itertext())
    assert {"$a$", "g0", "no shares", "nothing found"} <= texts
    nothing = cli("gather absent.fa --against g0.fa --plot p.png")
    assert (len(nothing.table()), "100.0% of its k-mers" in nothing.err) == (0, True)
    assert len(cli("gather n.fa --against g0.fa --plot p.png").table()) == 0


@pytest.mark.parametrize("block", [10**6, 30])
@pytest.mark.parametrize("job", [mghdist.screen, mghdist.gather])
def test_what_is_pooled_does_not_depend_on_the_size_of_sketches(monkeypatch, job, block):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", block)
    references = genomes(2, rate=0.2)
    sketches = mghdist.sketch(references, sampler=mghdist.FracMinHash(100))
    mghdist.save(sketches, "both.sig")
    for each in sketches:
        mghdist.save(each, f"{each.name}.mgh")

    def samples(given):
        return {row.query for row in job(given, references)}

    assert samples(sketches) == samples("both.sig") == {"g0", "g1"}
    assert len(samples(["g0.mgh", "g1.mgh"])) == 1


@pytest.mark.parametrize("command", ["screen", "gather"])
def test_a_sample_with_no_rows_is_named(cli, files, command):
    result = cli(command, "gut_R1.fq absent.fa --each --against g0.fa")
    assert list(result.table()["query"]) == ["gut_R1"]
    assert "'absent': no" in result.err


def test_an_empty_gather_has_its_own_columns(files):
    nothing, some = (mghdist.gather(reads, "g0.fa") for reads in ("absent.fa", "gut_R1.fq"))
    assert nothing == []
    assert mghdist.as_table(nothing).columns == mghdist.as_table(some).columns


def test_the_api(files):
    references = mghdist.sketch(["g1.fa", "g0.fa"])
    assert [m.reference for m in mghdist.screen("gut_R1.fq", references)] == ["g0", "g1"]
    (found,) = mghdist.gather({"x": ["gut_R1.fq", "gut_R2.fa"]}, references)
    assert (found.query, found.reference, found.rank) == ("x", "g0", 1)
    assert found.containment.low < 0.752 < found.containment.high
    write("p.faa", fasta([protein(3000)]))
    (match,) = mghdist.screen("p.faa", mghdist.sketch("p.faa", k=9, alphabet="protein"))
    assert match.containment.value == 1


@needs("mash")
def test_shared_is_that_of_mash_screen(cli, files):
    tool("mash", "sketch", "-o", "all", "g0.fa", "g1.fa", "g2.fa", "absent.fa")
    theirs = tool("mash", "screen", "all.msh", "gut_R1.fq").splitlines()
    ours = cli("screen gut_R1.fq --against all.msh").table().itertuples()
    assert [f"{row.shared}/{row.sampled}" for row in ours] == [t.split("\t")[1] for t in theirs]
