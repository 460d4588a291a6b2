"""What a person sees: tables on a terminal, and stderr."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pexpect
import pytest
from community import GENOMES, PROFILE, reads, write_community
from helpers import MGHDIST, commands, fasta, fastq, write

import mghdist
from mghdist.core.display import width_of
from mghdist.present import terminal

ESCAPES = "\x1b]0;title\x07\x1b[2J\x9b31m"
TABLES = [
    "advise --kmers 5M",
    "cluster refs",
    "compare refs",
    "gather ab.fq --against refs --taxonomy taxa.csv",
    "info refs",
    f"{PROFILE} ab.fq",
    "qc ab.fq --against refs",
    "samples ab.fq",
    "screen ab.fq --against refs",
    "strains ab.fq bc.fq --against refs",
]


@pytest.fixture(autouse=True)
def _community():
    write_community()


def on_a_terminal(words, width=80):
    settings = {name: value for name, value in os.environ.items() if name != "COLUMNS"}
    program, *arguments = *MGHDIST, *words.split(), "--quiet"
    with pexpect.spawn(program, arguments, env=settings, dimensions=(24, width)) as shown:
        text = shown.read().decode().replace("\r\n", "\n")
        assert shown.wait() == 0, text
    return text


def test_a_terminal_gets_a_table_unless_a_format_is_given(cli):
    words = "gather ab.fq --against refs"
    heading, _, commonest, last = on_a_terminal(words).splitlines()
    assert heading.split()[:4] == ["query", "reference", "cell_share", "identity"]
    assert re.match(r"ab +a +7\d\.\d% \(\d\d\.\d–\d\d\.\d\) ", commonest)
    assert re.fullmatch(r"--format tsv gives \d+ more columns and every digit; .*", last)
    assert on_a_terminal(f"{words} --format tsv") == cli(words).out


@pytest.mark.parametrize("width", [80, 120])
@pytest.mark.parametrize("words", TABLES)
def test_every_table_fits_and_keeps_its_rows(cli, monkeypatch, words, width):
    monkeypatch.setenv("COLUMNS", str(width))
    write(f"refs/{'長い名前' * 9}{ESCAPES}.fa", fasta([GENOMES["c"][::-1]]))
    lines = cli(words, "--format table").out.split("\n")[:-1]
    assert len(lines) == len(cli(words).table()) + 2
    assert max(map(width_of, lines)) <= width
    assert all(line.isprintable() for line in lines)


@pytest.mark.parametrize("words", TABLES)
def test_columns_are_picked_in_any_format(cli, words):
    whole = cli(words).table(dtype=str)
    picks = [whole.columns[2], whole.columns[0]]
    option = f"--columns {','.join(picks)}"
    assert cli(words, option).table(dtype=str).equals(whole[picks])
    assert cli(words, option, "--format table").out.split()[:2] == picks
    refused = cli(words, "--columns nothing -o out.tsv", status=2).err
    assert f"there is no 'nothing'; the columns are {whole.columns[0]}, " in refused
    assert not Path("out.tsv").exists()


def test_a_long_table_comes_in_pages(cli, monkeypatch):
    monkeypatch.setattr(terminal, "_PAGE", 2)
    lines = cli("gather ab.fq bc.fq --each --against refs --format table").out.splitlines()
    assert [line.split()[0] for line in lines[:-1]] == ["query", "ab", "ab", "query", "bc", "bc"]


@pytest.mark.parametrize(
    ("shares", "shown"),
    [
        ([0.5, 0.0123, 0, 1, np.nan], "50.0% 1.2% 0% 100% nan"),
        ([0.5, 2.5e-7], "50.0% 2.5e-05%"),
        ([0.9991, 0.99999994], "99.910% 99.99999%"),
    ],
)
def test_no_share_is_rounded_to_none_or_all(shares, shown):
    column = terminal.column_of(mghdist.Table({"cell_share": np.array(shares)}), "cell_share", True)
    assert column.cells[1:] == shown.split()


@pytest.mark.parametrize(
    "words", ["tree refs", "compare refs --format matrix", "compare refs --format phylip"]
)
def test_a_terminal_obeys_no_name(words):
    write(f"refs/{ESCAPES}.fa", fasta([GENOMES["a"]]))
    shown = on_a_terminal(words)
    assert "\\x1b[2J" in shown
    assert not set(shown) & set("\x1b\x07\x9b")


@pytest.mark.parametrize("command", [PROFILE, "gather --against refs", "qc --against refs"])
def test_96_samples_get_a_few_lines(cli, command):
    for number in range(96):
        own = reads(GENOMES["abc"[number % 3]][: 400 * (number % 5 + 1)], 2)
        for mate in 1, 2:
            write(f"run/s{number}_R{mate}.fq", fastq(own))
    said = cli(command, "run --by-sample").err.splitlines()
    assert said[0].startswith("mghdist: pooled 192 files as 96 samples")
    assert len(set(said)) == len(said) <= 8
    assert not re.search("marks|window", " ".join(said))


def test_quiet_leaves_only_warnings(cli):
    words = "screen ab.fq bc.fq --against refs --top 1 --top 2"
    assert "pooled" in cli(words).err
    said = cli(words, "--quiet").err.splitlines()
    assert said
    assert all(line.startswith("mghdist: warning: ") for line in said)
    assert "pooled 2 files" in cli(words).err


def test_a_summary_tells_how_a_result_was_made(cli):
    cli("sketch refs -o db.mgh")
    words = "profile ab.fq bc.fq --by-sample --against db.mgh --taxonomy taxa.csv -k 31"
    words += " --summary s.json"
    result = cli(words, "--color-by site --metadata", write("m.csv", "sample,site\nab,x\n"))
    summary = json.loads(Path("s.json").read_text())
    assert (summary["version"], summary["succeeded"]) == (mghdist.__version__, True)
    assert summary["command"][: len(words.split()) + 1] == ["mghdist", *words.split()]
    assert summary["calls"][0]["parameters"]["k"] == 31
    sizes = {Path(each["path"]).name: each["bytes"] for each in summary["inputs"]}
    assert sizes == {
        x: os.path.getsize(x) for x in ("ab.fq", "bc.fq", "db.mgh", "taxa.csv", "m.csv")
    }
    assert len(summary["inputs"]) == len(sizes)
    assert summary["samples"] == ["ab", "bc"]
    assert summary["warnings"]
    assert all(each in result.err for each in summary["warnings"])
    assert summary["peak_memory_bytes"] > 10**7


def test_a_summary_of_a_failure_holds_no_secret(cli, monkeypatch):
    def refuse(*_):
        raise mghdist.MghdistError("ftp://me:hunter2@127.0.0.1/x.fa?token=hunter2: no way")

    monkeypatch.setattr("mghdist.api.sketch.usable_samples", refuse)
    words = "sketch ftp://me:hunter2@127.0.0.1/x.fa?sig=hunter2 -o x.mgh --summary s.json"
    cli(words, "--slurm --slurm-option=--export=A=1,API_TOKEN=hunter2", status=1)
    text = Path("s.json").read_text()
    assert "hunter2" not in text
    assert "--export=A=1,API_TOKEN=" in text
    assert not json.loads(text)["succeeded"]
    assert json.loads(text)["error"].endswith("no way")


def test_a_summary_replaces_only_a_summary(cli):
    cli("sketch refs --scaled 10 -o refs.sig")
    before = Path("refs.sig").rename("refs.json").read_bytes()
    assert "since it is no summary" in cli("info refs.json --summary refs.json", status=1).err
    assert Path("refs.json").read_bytes() == before
    for _ in range(2):
        cli("info refs --summary s.json")
    assert all(any("--summary" in x.opts for x in each.params) for each in commands().values())
