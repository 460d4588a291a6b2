"""The names, arguments, flags and columns of release 7ad21bf. Later releases may only add."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest

import mghdist

STORED = Path(__file__).parent / "stored"
SKETCHES, READS = STORED / "maxgeom.mgh", STORED / "reads.fq.gz"
DEFAULT = mghdist.MaxGeom(90)
NEEDED = inspect.Parameter.empty
WHERE = {"threads": None, "client": None}

# For each name, what may be given by position, and then what must be given by keyword.
ARGUMENTS = {
    "MaxGeom": ({"b": 90}, {}),
    "AlphaMaxGeom": ({"alpha": NEEDED, "gamma": 1}, {"capacities": ()}),
    "FracMinHash": ({"scaled": NEEDED}, {}),
    "BottomK": ({"size": NEEDED}, {}),
    "Estimate": (dict.fromkeys(["value", "low", "high"], NEEDED), {}),
    "Comparison": (dict.fromkeys(["query", "reference", "estimator", "min_count"], NEEDED), {}),
    "Sketch": (
        dict.fromkeys(["name", "params", "hashes", "counts"], NEEDED)
        | dict.fromkeys(["records", "bases", "kmers"]),
        {},
    ),
    "sketch": (
        {"inputs": NEEDED},
        {"k": 31, "sampler": DEFAULT, "seed": 42, "canonical": True, "alphabet": "dna"}
        | {"per_record": False, "partition_size": None, "work_dir": None, **WHERE},
    ),
    "sketch_items": ({"items": NEEDED}, {"sampler": DEFAULT, "seed": 42, "name": ""}),
    "compare": ({"query": NEEDED, "reference": NEEDED}, {"estimator": "window", "min_count": 1}),
    "matrix": (
        {"queries": NEEDED, "references": None},
        {"metric": "jaccard", "estimator": "window", "min_count": 1, **WHERE},
    ),
    "screen": ({"reads": NEEDED, "references": NEEDED}, {"min_count": 1, **WHERE}),
    "gather": ({"reads": NEEDED, "references": NEEDED}, {"min_count": 1, "min_hashes": 3, **WHERE}),
    "save": ({"sketches": NEEDED, "path": NEEDED}, {}),
    "load": ({"path": NEEDED}, {"k": None, "alphabet": None, "canonical": None}),
}
METRICS = """jaccard± containment± reverse_containment± max_containment± braun_blanquet± cosine
    dice± kulczynski1± kulczynski2 correlation whittaker± weighted_jaccard bray_curtis
    weighted_cosine intersection± union± mash_distance± p_value ani± containment_ani±"""
MATCH = "query reference containment± containment_ani± shared sampled median_count p_value"
COMPONENT = f"{MATCH} rank new_kmers abundance unexplained alike"
INFO = "name k seed alphabet canonical sampler hashes records bases kmers distinct±"

PARAMETERS = "-k --seed --canonical --no-canonical --alphabet -b --alpha --gamma --scaled --bottom"
COMMON = f"{PARAMETERS} -j --threads --scheduler"
SAMPLES = "--from-file --samples --merge --partition-size --skip-bad"
SCAN = f"""{COMMON} {SAMPLES} -o --output --slurm --slurm-jobs --slurm-cores --slurm-memory
    --slurm-time --slurm-queue --slurm-account --slurm-interface --slurm-host --slurm-option
    --slurm-no-tls"""
FLAGS = {
    "": "--version -h --help",
    "advise": f"{COMMON} --kmers --error --confidence --min-similarity",
    "compare": f"""{COMMON} --against -o --output --metrics --min --max --top --format --estimator
        --min-count --plot""",
    "convert": f"{COMMON} -o --output --name --pattern",
    "gather": f"{SCAN} --against --min-count --min-hashes --plot",
    "info": f"{COMMON} -o --output --json --histogram",
    "map": "--work-dir -j --threads",
    "merge": f"{COMMON} -o --output --name --by-name",
    "plan": f"{PARAMETERS} {SAMPLES} --work-dir --max-tasks --per-record",
    "reduce": "--work-dir -o --output --missing -j --threads",
    "screen": f"{SCAN} --against --min-count --min",
    "sketch": f"{SCAN} --per-record --work-dir",
    "tree": f"{COMMON} -o --output --method --estimator --min-count --plot",
    "verify": f"{COMMON} --partition-size",
}


def names(text):
    return text.replace("±", "").split()


def columns(text):
    """A ± stands for the two bounds of an interval."""
    return re.sub(r"(\w+)±", r"\1 \1_low \1_high", text).split()


def assert_starts_with(found, released):
    assert list(found)[: len(released)] == list(released)


def test_names():
    others = {"Component", "Match", "MghdistError", "MghdistWarning"}
    assert {*ARGUMENTS, *others} <= set(mghdist.__all__) <= set(dir(mghdist))
    assert issubclass(mghdist.MghdistError, ValueError)
    assert issubclass(mghdist.MghdistWarning, UserWarning)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments(name):
    positional, keywords = ARGUMENTS[name]
    found = dict(inspect.signature(getattr(mghdist, name)).parameters)
    by_position = [key for key, each in found.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert_starts_with(by_position, positional)
    for key, default in (positional | keywords).items():
        assert found.pop(key).default == default or default is NEEDED, key
    for new in found.values():
        assert new.default is not NEEDED or new.kind is new.VAR_KEYWORD


def test_results():
    genome, reads = sketches = mghdist.load(SKETCHES)
    assert type(sketches) is type(mghdist.sketch(READS)) is list
    assert (genome | reads).kmers == genome.kmers + reads.kmers == 2580
    assert (genome.hashes.dtype, genome.counts.dtype) == (np.uint64, np.uint64)
    assert [round(x) for x in genome.distinct()] == [1154, 842, 1582]
    pair = mghdist.compare(genome, reads)
    assert (pair.query, pair.reference, pair.shared, pair.sampled) == ("genome", "reads", 20, 38)
    for metric in names(METRICS):
        assert isinstance(pair[metric], mghdist.Estimate)
        assert getattr(pair, metric).value == pair[metric].value
    assert mghdist.matrix(sketches).tolist() == [[1, 20 / 38], [20 / 38, 1]]
    for function, kind, fields in [
        (mghdist.screen, mghdist.Match, MATCH),
        (mghdist.gather, mghdist.Component, COMPONENT),
    ]:
        rows = function(READS, sketches)
        assert isinstance(rows, list)
        assert type(rows[0]) is kind
        released = {name: getattr(rows[0], name) for name in names(fields)}
        assert dataclasses.asdict(kind(*released.values())).items() >= released.items()


@pytest.mark.parametrize("command", FLAGS)
def test_flags(cli, command):
    declared = re.findall(r"(?m)^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)", cli(command, "--help-all").out)
    assert set(FLAGS[command].split()) <= set(re.split(r", | / ", ", ".join(declared)))


@pytest.mark.parametrize(
    ("words", "released"),
    [
        (["info", SKETCHES], INFO),
        (["info", SKETCHES, "--histogram"], "name count hashes distinct"),
        (["compare", SKETCHES], "query reference jaccard± ani± shared sampled"),
        (
            ["compare", SKETCHES, "--metrics", ",".join(names(METRICS))],
            f"query reference {METRICS} shared sampled",
        ),
        (["compare", SKETCHES, "--format=matrix", "--estimator=paper"], "query genome reads"),
        (["screen", READS, "--against", SKETCHES], MATCH),
        (["gather", READS, "--against", SKETCHES], COMPONENT),
        (["advise", "--kmers=5M"], "sampler option value kmers hashes bytes error least_k"),
    ],
)
def test_columns(cli, words, released):
    assert_starts_with(cli(words).table().columns, columns(released))


def test_other_outputs(cli):
    facts = json.loads(cli("info --json --histogram", SKETCHES).out)[0]
    assert facts.keys() >= set(columns(INFO))
    assert facts["histogram"] == [{"count": 1, "hashes": 38, "distinct": 1154}]
    row = "genome reads 0.5263158 0.3748884 0.6730523 0.9880856 0.9806303 0.9930105 20 38"
    assert_starts_with(cli("compare", SKETCHES).out.splitlines()[1].split("\t"), row.split())
    assert cli("compare --format phylip", SKETCHES).out.split()[:3] == ["2", "genome", "0"]
    cli("compare --format npy -o m.npy", SKETCHES)
    assert np.load("m.npy").shape == (2, 2)
    assert Path("m.labels.tsv").read_text().startswith("axis\tname\nquery\tgenome\n")
    for method in "nj", "upgma":
        assert cli("tree --method", method, SKETCHES).out.count(":0.005992961") == 2
