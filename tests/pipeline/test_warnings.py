"""A warning is heard however the work is done, and from Python as on the command line."""

import json
import logging
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import bgzf, dna, fasta, fastq, write

import mghdist

GENOME = dna(3000)
READS = [GENOME[at : at + 100] for at in range(0, 2900, 10)]
CUT = "run/gut_R1.fq has 290 reads, but its mate run/gut_R2.fq has {}; one may be cut short"
CONCERN = "a mate may be cut short"


def heard(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return [str(x.message) for x in caught if issubclass(x.category, mghdist.MghdistWarning)]


def paired(name, second=None):
    write(f"run/{name}_R1.fq", fastq(READS))
    write(f"run/{name}_R2.fq", fastq(READS[:second]))


@pytest.mark.parametrize("second", [0, 200])
@pytest.mark.parametrize("flags", ["", "--partition-size 25000", "-k 15,21"])
def test_warnings_are_the_same_on_resuming_and_in_steps(cli, second, flags):
    def warned(*words):
        lines = cli(*words).err.splitlines()
        return [x for x in lines if "warning" in x and "from an earlier run" not in x]

    paired("gut", second)
    paired("soil")
    write("run/lake.fq.gz", bgzf(fastq(READS), 9000)[:-28])
    inputs = f"run --by-sample {flags}"
    wanted = warned("sketch -o x.mgh", inputs)
    assert f"mghdist: warning: {CUT.format(second)}" in wanted
    assert any("lake.fq.gz" in x for x in wanted)
    assert not any("soil" in x for x in wanted)
    for _ in range(2):
        assert warned("sketch -o x.mgh --work-dir work", inputs) == wanted
    cli("plan --work-dir steps", inputs)
    cli("map --work-dir steps")
    assert warned("reduce --work-dir steps -o x.mgh") == wanted


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
@pytest.mark.parametrize("references", [None, "genome.fa"])
@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_cut_off_mate_is_a_concern_of_its_own_row(references, on_cluster, request):
    client = request.getfixturevalue("cluster") if on_cluster else None
    write("genome.fa", fasta([GENOME]))
    write("run/bad.fq", "not reads")
    for name, second in {"air": 290, "gut": 200, "lake": 290, "soil": 0}.items():
        paired(name, second)
    for _ in range(2):
        table = mghdist.qc("run", references, skip_bad=True, work_dir="work", client=client)
        assert [x["name"] for x in table.rows() if CONCERN in x["concern"]] == ["gut", "soil"]


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [("", "counted together by an earlier release"), ("--partition-size 70000", CUT.format(200))],
)
def test_results_that_lack_each_files_records_still_serve(cli, flags, wanted):
    paired("gut", 200)
    words = f"sketch run --by-sample --work-dir work -o x.mgh {flags}"
    cli(words)
    for path in Path("work/results").iterdir():
        with zipfile.ZipFile(path) as old:
            members = {name: old.read(name) for name in old.namelist() if name != "records.json"}
        with zipfile.ZipFile(path, "w") as new:
            for name, data in members.items():
                new.writestr(name, data)
    assert wanted in cli(words).err
    assert mghdist.load("x.mgh")[0].records == 490


@pytest.mark.parametrize("mates", [[[[0, 2]]], [[[0]]], [[], []], [[["0", 1]]]])
def test_a_plan_keeps_its_version_and_its_mates_are_checked(cli, mates):
    paired("gut")
    cli("plan run --by-sample --work-dir work")
    cli("map --work-dir work")
    first, *rest = Path("work/plan.jsonl").read_text().splitlines()
    header = json.loads(first)
    assert (header["version"], header["mates"]) == (1, [[[0, 1]]])
    write("work/plan.jsonl", "\n".join([json.dumps(header | {"mates": mates}), *rest]))
    assert "plan.jsonl" in cli("reduce --work-dir work -o x.mgh", status=1).err


@pytest.fixture
def sketches():
    write("genome.fa", fasta([GENOME]))
    (reads,) = mghdist.sketch(write("thin.fq", fastq(READS[::7])))
    mghdist.save([replace(reads, marks=None)], "thin.mgh")
    mghdist.save([replace(reads, name="more")], "more.mgh")
    mghdist.sketch_to(write("deep.fq", fastq(READS)), "coarse.mgh", sampler=mghdist.MaxGeom(1))


@pytest.mark.usefixtures("sketches")
@pytest.mark.parametrize(
    ("command", "inputs", "words"),
    [
        ("screen", ["thin.mgh"], "cannot tell duplicates"),
        ("gather", ["thin.mgh"], "errors"),
        ("screen", ["thin.mgh", "more.mgh"], "pooled 2 sketches"),
        ("qc", ["coarse.mgh"], "for a full check"),
    ],
)
def test_python_is_warned_of_what_the_command_line_notes(cli, command, inputs, words):
    lines = cli(command, inputs, "--against genome.fa").err.splitlines()
    (said,) = (x for x in heard(getattr(mghdist, command), inputs, "genome.fa") if words in x)
    assert lines.count(f"mghdist: {said}") == 1


def test_what_is_no_warning_is_logged(caplog):
    paired("gut")
    with caplog.at_level(logging.INFO, "mghdist"):
        assert heard(mghdist.sketch, "run", by_sample=True) == []
    assert caplog.messages == ["pooled 2 files as 'gut': run/gut_R1.fq, run/gut_R2.fq"]
