import os

import pytest
from helpers import dna, fasta, write

import mghdist
from mghdist.sequences.names import names_for
from mghdist.sequences.sheets import read_list, read_sheet

FILES = ["a_1.fq", "a_2.fq", "a lane 2.fq", "bé.fa"]
SHEET = "sample,fastq_1,fastq_2,depth\na,a_1.fq,a_2.fq,1\nb é,bé.fa,,2\na,a lane 2.fq,,3\n"
SAMPLES = {"a": FILES[:3], "b é": FILES[3:]}

RESAVED = {
    "clean": str.encode,
    "bom and crlf": lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "utf-16": lambda t: t.encode("utf-16"),
    "semicolons": lambda t: t.replace(",", ";").encode(),
    "tabs": lambda t: t.replace(",", "\t").encode(),
    "quotes": lambda t: "".join(
        '"' + line.replace(",", '","') + '"\n' for line in t.splitlines()
    ).encode(),
    "spaces": lambda t: t.replace(",", " , ").replace("\n", " \n").encode(),
    "letter case": lambda t: t.replace("sample,fastq_1", "Sample,FASTQ 1").encode(),
    "empty rows": lambda t: t.replace("\n", "\n,,,\n\n").encode(),
    "title": lambda t: ("Run of 3 May,,,\n\n" + t).encode(),
    "comment": lambda t: (t + "# the end\n").encode(),
}


@pytest.fixture(autouse=True)
def _files(_in_own_folder):
    for seed, name in enumerate(FILES):
        write(name, fasta([dna(99, seed)]))


@pytest.mark.parametrize("case", RESAVED)
def test_resaved_sheets_and_lists(case):
    assert read_sheet(str(write("s.csv", RESAVED[case](SHEET)))) == SAMPLES
    assert read_list(str(write("l.txt", RESAVED[case]("\n".join(FILES) + "\n")))) == FILES


def test_the_command_line_reads_both(cli):
    cli("sketch -o x.mgh --samples", write("s.csv", SHEET.encode("cp1252")))
    assert mghdist.load("x.mgh") == mghdist.sketch(SAMPLES)
    cli("sketch -o x.mgh --from-file", write("l.txt", "\n".join(FILES)))
    assert mghdist.load("x.mgh") == mghdist.sketch(FILES)


def test_paths_resolve_from_the_working_folder_and_then_the_sheets():
    write("sub/a_1.fq", "")
    write("sub/only.fq", "")
    sheet = write("sub/s.tsv", "id\tpath\n007\ta_1.fq\n007\tonly.fq\n")
    assert read_sheet(str(sheet)) == {"007": ["a_1.fq", "sub/only.fq"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a_1.fq,a_2.fq\n", "no header row"),
        ("isolate,data\na,a_1.fq\n", "no header row"),
        ('sample,file,note\na,a_1.fq,"5 cm\nb,a_2.fq,x\n', "a quote above is not closed"),
        ("sample,file\n", "lists no samples"),
        ("sample,file\n,a_1.fq\n", "line 2: the sample has no name"),
        ("sample,file\na,\n", "line 2: sample 'a' has no file"),
        ("sample,file\na,a_1.fq,a_2.fq\n", "line 2: the row has more cells"),
        ("sample,file\n#a,a_1.fq\n", "a sample or a comment"),
        ("sample,file\na,a_1.fq\na,./a_1.fq\n", "twice"),
        ("sample,file\na,gone.fq\n", "gone.fq: no such file"),
        ("PK\3\4", "save it as CSV"),
    ],
)
def test_bad_sheets(cli, text, message):
    assert message in cli("sketch -o x.mgh --samples", write("s.csv", text), status=1).err


@pytest.mark.parametrize("missing", ["gone.fq", "gone", "my reads.fq.gz", "old run/reads"])
def test_a_missing_first_file_is_not_taken_for_a_title(cli, missing):
    write("l.txt", f"{missing}\na_1.fq\n")
    assert f"{missing}: no such file" in cli("sketch --from-file l.txt -o x.mgh", status=1).err


def test_folders():
    for name in ("d/b.FASTA", "d/sub/a.fna", "d/._b.fa", "d/notes.txt"):
        write(name, fasta([dna(99)]))
    os.symlink("..", "d/sub/loop")
    assert [each.name for each in mghdist.sketch("d")] == ["b", "a"]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["ref/E.coli.fna.gz", "x.v2.gz", ".fa"], ["E.coli", "x.v2", ".fa"]),
        (["r/a/x.fa", "r/b/x.fq", "r/y.fa"], ["a/x", "b/x", "y"]),
        (["a/s/x.fa", "b/s/x.fa", "x.fa"], ["a/s/x", "b/s/x", "x"]),
        (["d/x.fa", "d/x.fa.gz"], ["x.fa", "x.fa.gz"]),
        (["x.fa", "./x.fa"], ["x", "x"]),
        (["caf\udce9.fa"], ["café"]),
    ],
)
def test_names(paths, names):
    assert names_for(paths) == names
