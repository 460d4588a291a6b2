"""What --help says: its layout, its examples, and what the manifests learn from it."""

import gzip
import re
import shlex
from pathlib import Path

import click
import pytest
from helpers import ROOT, commands, dna, fasta, fastq, mutated, write

from mghdist.analysis.pairs.metrics import METRICS
from mghdist.cli import group

NAMES = sorted(commands())


@pytest.fixture(autouse=True)
def _usual_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def flags_of(command):
    options = [each for each in command.params if isinstance(each, click.Option)]
    return {flag for each in options for flag in each.opts + each.secondary_opts}


def sections(text):
    """The text under each heading."""
    parts = re.split(r"(?m)^(\S.*):\n", text)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def listed(text):
    return re.findall(r"(?m)^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)", text)


def test_every_command_is_listed_once_under_a_job(cli):
    jobs = sections(cli("--help").out)
    del jobs["Options"], jobs["Example"]
    names = {job: re.findall(r"(?m)^  (\w+)", text) for job, text in jobs.items()}
    assert sorted(name for each in names.values() for name in each) == NAMES
    assert "Other commands" not in names
    assert ["plan", "map", "reduce"] in names.values()


def test_a_command_with_no_job_is_still_listed(cli, monkeypatch):
    monkeypatch.setitem(group.commands, "new", click.Command("new", help="Do a new thing."))
    assert sections(cli("--help").out)["Other commands"].split()[:2] == ["new", "Do"]


@pytest.mark.parametrize("name", NAMES)
def test_options_are_grouped_and_explained(cli, name):
    command, text = commands()[name], cli(name, "--help-all").out
    titles = list(sections(text))
    shown = re.split(", | / ", ", ".join(listed(text.partition("\nOptions:")[2])))
    assert sorted(shown) == sorted({*flags_of(command), "-h", "--help"})
    assert all(each.help for each in command.params if isinstance(each, click.Option))
    assert (titles[0], titles[-1]) == ("Options", "Example")
    if "--slurm" in shown:
        assert titles[-3:-1] == ["Slurm", "Kubernetes"]
        for title in titles[-3:-1]:
            wanted = {flag for flag in shown if flag.startswith(f"--{title.lower()}")}
            assert set(listed(sections(text)[title])) == wanted
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("name", NAMES)
def test_help_names_only_flags_that_the_command_has(cli, name):
    text = cli(name, "--help").out.replace("--qos", "")  # an option of sbatch
    assert set(re.findall(r"--[a-z][\w-]*", text)) <= {*flags_of(commands()[name]), "--help"}


@pytest.mark.parametrize("name", NAMES)
def test_help_fits_two_screens_and_says_where_the_rest_is(cli, name):
    lines = cli(name, "--help").out.splitlines()
    assert len(lines) <= 64
    assert lines[-1].startswith("--help-all has the other options")
    assert not any(line.startswith("  --slurm") for line in lines)


def test_help_names_real_metrics():
    (text,) = (each.help for each in commands()["compare"].params if each.name == "metrics")
    named = re.split(", | and ", re.search(r"Others are (.*?)\.", text)[1])
    assert set(named) <= set(METRICS)


@pytest.mark.parametrize(
    ("manifest", "flag"),
    [("plain/pods.yaml", "--scheduler"), ("operator/client.yaml", "--kubernetes")],
)
def test_the_manifests_learn_from_help_which_commands_take_workers(cli, manifest, flag):
    script = (ROOT / "deploy/kubernetes" / manifest).read_text()
    assert f'if mghdist "$1" --help | grep -q -e {flag};' in script
    found = {name for name in [*NAMES, "--help", "--version"] if flag in cli(name, "--help").out}
    assert found == {name for name in NAMES if flag in flags_of(commands()[name])}
    assert "sketch" in found
    assert "map" not in found


@pytest.fixture
def _files_of_the_examples(cli):
    coli = dna(5000)
    genomes = {
        "E_coli_1": coli,
        "E_coli_2": mutated(coli, 0.01),
        "S_enterica": mutated(coli, 0.07, 2),
    }
    for name, genome in genomes.items():
        write(f"genomes/{name}.fasta", fasta([genome]))
    Path("bins").symlink_to("genomes")
    write("isolate.fasta", fasta([mutated(coli, 0.005, 1)]))
    for mate in (1, 2):
        reads = fastq([coli[at : at + 150] for at in range(mate, 4850, 15)])
        write(f"reads/gut_R{mate}.fq", reads)
        write(f"gut_R{mate}.fq.gz", gzip.compress(reads))
        cli(f"sketch gut_R{mate}.fq.gz -o run{mate}.mgh")
    write("taxonomy.tsv", "".join(f"{x}\td__Bacteria;g__{x[0]};s__{x[:6]}\n" for x in genomes))
    rows = "".join(f"{name}\t95\t1\n" for name in genomes)
    write("checkm2.tsv", f"Name\tCompleteness\tContamination\n{rows}")
    cli("sketch genomes -o db.mgh")
    cli("sketch gut_R1.fq.gz gut_R2.fq.gz -o cohort.mgh")
    cli("sketch genomes -k 21,31 --scaled 100 -o gtdb.sig.zip")


@pytest.mark.usefixtures("_files_of_the_examples")
@pytest.mark.parametrize("name", ["", *NAMES])
def test_the_examples_run(cli, name):
    if name in ("map", "reduce"):
        cli("plan genomes --work-dir work")
    if name == "reduce":
        cli("map --work-dir work")
    example = sections(cli(name, "--help-all").out)["Example"].replace("\\\n", "")
    lines = [shlex.split(line, comments=True) for line in example.splitlines()]
    assert any(lines)
    for program, *words in filter(None, lines):
        assert (program, words[0]) == ("mghdist", name or words[0])
        assert "warning" not in cli(words).err
