"""What release 652e79f added to the names, arguments, flags and columns. Later ones only add."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest
from release.test_interface_32bd0e2 import (
    ANY,
    CLUSTER,
    GATHER,
    GENOME,
    NEEDED,
    READS,
    SCREEN,
    SHARED,
    SKETCHES,
    TABLE,
    assert_starts_with,
    columns,
    names,
    needed,
)

import mghdist

KEYWORDS = SHARED | {"by_sample": False}
TAXONOMY = {"taxonomy": None}
REFINING = {"refine": False, "genomes": None}
READS_AND_REFERENCES = {"reads": None, "references": None}
COMPONENT = dict.fromkeys(["excess_abundance", "unknown_share_low", "unknown_share_high"], ANY)

# For each name, what may be given by position, and then its new keywords.
ARGUMENTS = {
    "Component": ({}, COMPONENT),
    "Kubernetes": (
        {"image": NEEDED, "workers": 4, "cores": 4}
        | dict.fromkeys(["memory", "namespace", "volume", "secret"]),
        {},
    ),
    "Sketch": (
        needed("name params hashes counts")
        | dict.fromkeys(["records", "bases", "kmers", "reads", "marks"]),
        {},
    ),
    "SketchSet": (needed("params rows hashes counts") | {"marks": None}, {}),
    "cluster": (
        {"inputs": ()},
        dict.fromkeys(["max", "min_completeness", "max_contamination", "keep"])
        | {"min_aligned": 0.5, **TAXONOMY, **REFINING},
    ),
    "compare": ({"query": None, "reference": None}, {}),
    "convert": ({"inputs": None, "output": None}, {}),
    "gather": (READS_AND_REFERENCES, TAXONOMY),
    "index": (needed("databases"), {"work_dir": None}),
    "pairs": ({"queries": (), "references": None}, {"min_aligned": None, **TAXONOMY, **REFINING}),
    "profile": (READS_AND_REFERENCES, {"rank": None}),
    "qc": (READS_AND_REFERENCES, {"each": False, "plot": None, **TAXONOMY, **TABLE}),
    "screen": (READS_AND_REFERENCES, TAXONOMY),
    "sketch_to": ({"inputs": None, "output": None}, {}),
}
TAKE_THE_KEYWORDS = """advise cluster compare convert gather info matrix merge open pairs plan
    profile qc screen sketch sketch_to tree verify"""

KUBERNETES = """--kubernetes --kubernetes-image --kubernetes-workers --kubernetes-cores
    --kubernetes-memory --kubernetes-namespace --kubernetes-volume --kubernetes-secret"""
SLURM = " ".join(flag for flag in CLUSTER.split() if flag.startswith("--slurm"))
WORKERS = f"--work-dir {SLURM} {KUBERNETES}"
REFINE = "--refine --genomes --min-aligned"
FLAGS = {
    "": "--completion",
    **dict.fromkeys(["advise", "convert", "info", "merge", "plan", "verify"], "--by-sample"),
    **dict.fromkeys(["sketch", "tree"], f"--by-sample {WORKERS}"),
    **dict.fromkeys(["gather", "screen"], f"--by-sample --taxonomy {WORKERS}"),
    "cluster": f"""--by-sample --max --min-completeness --max-contamination --keep --taxonomy
        {REFINE} {WORKERS}""",
    "compare": f"--by-sample --taxonomy {REFINE} {WORKERS}",
    "index": WORKERS,
    "profile": f"--by-sample --rank {WORKERS}",
    "qc": f"{CLUSTER} --by-sample --against --taxonomy --each --plot --format {KUBERNETES}",
}
CHOICES = [
    ("", "--completion", "bash zsh fish"),
    ("profile", "--format", "wide"),
    ("qc", "--format", "tsv csv parquet"),
]

PAIR = "query reference jaccard± ani± shared sampled identity±"
ALIGNED = "aligned_identity query_aligned reference_aligned"
ORGANISM = f"{GATHER} excess_abundance unknown_share_low unknown_share_high"
MEMBER = "name cluster representative identity path concern"
ISOLATE = """name reads bases genome_size coverage error_rate duplicate_share nearest identity
    lineage other_share concern"""
SEARCH = [READS, "--against", SKETCHES]
TAXA = "--taxonomy=taxa.csv"


@pytest.fixture(autouse=True)
def _taxonomy(_in_own_folder):
    Path("taxa.csv").write_text("ident,superkingdom\ngenome,Bacteria\nreads,Archaea\n")


def test_names():
    assert set(ARGUMENTS) <= set(mghdist.__all__)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments(name):
    positional, keywords = ARGUMENTS[name]
    found = inspect.signature(getattr(mghdist, name)).parameters
    by_position = [key for key, each in found.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert_starts_with(by_position, positional)
    for key, released in (positional | keywords).items():
        if released is ANY:
            assert found[key].default is not NEEDED, key
        elif released is not NEEDED:
            assert found[key].default == released, key


@pytest.mark.parametrize("name", TAKE_THE_KEYWORDS.split())
def test_shared_keywords_are_named(name):
    found = inspect.signature(getattr(mghdist, name)).parameters
    assert set(KEYWORDS) <= set(found)
    assert found["by_sample"].default is False


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
def test_qc_takes_the_defaults_of_the_shared_keywords():
    assert repr(mghdist.qc(READS, **KEYWORDS).rows()) == repr(mghdist.qc(READS).rows())


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
@pytest.mark.parametrize(("name", "released"), [("screen", SCREEN), ("gather", ORGANISM)])
def test_lists_of_rows(name, released):
    found = getattr(mghdist, name)(READS, SKETCHES, taxonomy="taxa.csv")
    assert isinstance(found, list)
    assert dataclasses.asdict(found[0]).keys() >= {*names(released), "lineage"}
    assert_starts_with(found.to_pandas().columns, columns(f"{released} lineage"))


@pytest.mark.parametrize("command", FLAGS)
def test_flags(cli, command):
    declared = re.findall(r"(?m)^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)", cli(command, "--help-all").out)
    assert set(FLAGS[command].split()) <= set(re.split(r", | / ", ", ".join(declared)))


@pytest.mark.parametrize(("command", "flag", "released"), CHOICES)
def test_choices(cli, command, flag, released):
    offered = re.search(rf"{flag} \[(\S+)\]", cli(command, "--help-all").out)[1]
    assert set(released.split()) <= set(offered.split("|"))


@pytest.mark.parametrize(
    ("words", "released"),
    [
        (["compare", SKETCHES, TAXA], f"{PAIR} lineage"),
        (["compare", GENOME, "--against", GENOME, "--refine"], f"{PAIR} {ALIGNED}"),
        (["compare", GENOME, "--against", GENOME, "--refine", TAXA], f"{PAIR} {ALIGNED} lineage"),
        (["screen", *SEARCH, TAXA], f"{SCREEN} lineage"),
        (["gather", *SEARCH], ORGANISM),
        (["gather", *SEARCH, TAXA], f"{ORGANISM} lineage"),
        (["profile", *SEARCH, TAXA], "query rank lineage cell_share read_share unknown_share"),
        (["profile", *SEARCH, TAXA, "--format=wide"], "lineage reads"),
        (["qc", READS], ISOLATE),
        (["qc", *SEARCH, TAXA], ISOLATE),
        (["cluster", SKETCHES], MEMBER),
        (["cluster", GENOME, "--refine"], f"{MEMBER} {ALIGNED}"),
    ],
)
def test_columns(cli, words, released):
    if "--refine" in words:
        pytest.importorskip("pyskani")
    assert_starts_with(cli(words).table().columns, columns(released))
