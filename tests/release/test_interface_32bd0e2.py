"""The names, arguments, flags and columns of release 32bd0e2. Later releases may only add."""

import dataclasses
import inspect
import json
import re
import shutil
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import mghdist

STORED = Path(__file__).parent / "stored"
SKETCHES, GENOME, READS = STORED / "maxgeom.mgh", STORED / "genome.fa", STORED / "reads.fq.gz"
DEFAULT = mghdist.MaxGeom(90)
NEEDED = inspect.Parameter.empty
ANY = object()  # there is a default, and its value is not promised

# The shared keywords, each with the value that is the same as leaving it out.
READING = {
    "from_file": None,
    "samples": None,
    "merge": None,
    "include": (),
    "skip_bad": False,
    "cut_gzip": "auto",
    "as_reads": None,
    "translate": False,
    "cram_reference": None,
    "progress": False,
    "confirm": None,
}
HASHING = dict.fromkeys(["k", "seed", "canonical", "alphabet", "hash", "sampler"])
CUTTING = {"per_record": False, "partition_size": None, "work_dir": None}
WHERE = {"threads": None, "client": None}
SHARED = READING | HASHING | CUTTING | WHERE

TABLE = {"output": None, "format": None}
ESTIMATING = {"estimator": "window", "min_count": 1}
SCANNING = {"each": False, "min_count": 1, **TABLE}
GATHERING = {"min_hashes": 3, "plot": None, **SCANNING}
MATCH_FIELDS = """query reference containment containment_ani shared sampled median_count
    p_value"""
COMPONENT_FIELDS = f"{MATCH_FIELDS} rank new_kmers abundance unexplained alike"


def needed(text):
    return dict.fromkeys(text.split(), NEEDED)


# For each name, what may be given by position, and then its own keywords.
ARGUMENTS = {
    "MaxGeom": ({"b": 90}, {}),
    "AlphaMaxGeom": ({"alpha": NEEDED, "gamma": 1}, {"capacities": ()}),
    "FracMinHash": (needed("scaled"), {}),
    "BottomK": (needed("size"), {}),
    "Estimate": (needed("value low high"), {}),
    "Comparison": (needed("query reference estimator min_count"), {}),
    "Match": (needed(MATCH_FIELDS), {"identity": ANY, "depth": ANY}),
    "Component": (
        needed(COMPONENT_FIELDS),
        dict.fromkeys(["identity", "depth", "cell_share", "read_share", "unknown_share"], ANY),
    ),
    "Sketch": (
        needed("name params hashes counts") | dict.fromkeys(["records", "bases", "kmers", "reads"]),
        {},
    ),
    "SketchSet": (needed("params rows hashes counts"), {}),
    "Slurm": (
        {"jobs": 4}
        | dict.fromkeys(["cores", "memory", "time", "queue", "account", "interface", "host"])
        | {"directives": (), "tls": True},
        {},
    ),
    "Table": ({"columns": NEEDED, "plot": None}, {}),
    "Table.write": (needed("self path") | {"format": None}, {}),
    "Tree": (needed("shape names"), {}),
    "Plan": (needed("work_dir"), {}),
    "Plan.map": ({"self": NEEDED, "tasks": None}, {"threads": None, "progress": False}),
    "Plan.missing": (needed("self"), {}),
    "Plan.reduce": (
        needed("self output"),
        {"append": False, "threads": None, "progress": False, "confirm": None},
    ),
    "advise": (
        {"inputs": ()},
        {"kmers": None, "error": None, "confidence": 0.95, "min_similarity": 0.2, **TABLE},
    ),
    "as_table": (needed("rows"), {}),
    "cluster": (
        {"inputs": ()},
        {"min": 0.95, "method": "greedy", "quality": None, "representatives": None, **TABLE},
    ),
    "compare": (needed("query reference"), ESTIMATING),
    "convert": (
        needed("inputs output"),
        dict.fromkeys(["names", "patterns", "exclude", "exclude_patterns"], ())
        | {"names_from": None, "rename": None, "append": False},
    ),
    "gather": (needed("reads references"), GATHERING),
    "index": (needed("databases"), {"progress": False, **WHERE}),
    "info": ({"inputs": ()}, {"histogram": False, **TABLE}),
    "load": (needed("path"), {"k": None, "alphabet": None, "canonical": None}),
    "matrix": (
        {"queries": (), "references": None},
        {"metric": "jaccard", "output": None, "format": "matrix", "plot": None, **ESTIMATING},
    ),
    "merge": ({"inputs": (), "output": None}, {"name": None, "by_name": False, "append": False}),
    "open": ({"inputs": ()}, {}),
    "pairs": (
        {"queries": (), "references": None},
        dict.fromkeys(["metrics", "min", "max", "top", "plot"]) | ESTIMATING | TABLE,
    ),
    "plan": ({"inputs": ()}, {"max_tasks": 1000}),
    "profile": (needed("reads references"), {"taxonomy": NEEDED, **GATHERING}),
    "save": (needed("sketches path"), {"append": False}),
    "screen": (needed("reads references"), {"min": None, "top": None, **SCANNING}),
    "sketch": (
        {"inputs": ()},
        {"k": 31, "sampler": DEFAULT, "seed": 42, "canonical": True, "alphabet": "dna"}
        | {"hash": "murmur3"},
    ),
    "sketch_items": (needed("items"), {"sampler": DEFAULT, "seed": 42, "name": ""}),
    "sketch_to": (needed("inputs output"), {"append": False}),
    "tree": ({"inputs": ()}, {"method": "nj", "output": None, "plot": None, **ESTIMATING}),
    "verify": ({"inputs": ()}, {"partition_sizes": (), "report": ANY}),
}


def rows(table):
    return repr(list(table.rows()))  # as text, in which nan equals nan


def written(function, **keywords):
    function(GENOME, "x.mgh", **keywords)
    return mghdist.load("x.mgh")


def planned(**keywords):
    mghdist.plan(GENOME, **keywords | {"work_dir": "work"}).map()
    mghdist.Plan("work").reduce("x.mgh")
    shutil.rmtree("work")
    return mghdist.load("x.mgh")


BOTH = [GENOME, READS]
# Each function that takes every shared keyword, as a call whose results can be compared.
CALLS = {
    "advise": lambda **given: rows(mghdist.advise(GENOME, **given)),
    "cluster": lambda **given: rows(mghdist.cluster(BOTH, **given)),
    "compare": lambda **given: mghdist.compare(GENOME, READS, **given).jaccard,
    "convert": lambda **given: written(mghdist.convert, **given),
    "gather": lambda **given: repr(mghdist.gather(READS, GENOME, **given)),
    "info": lambda **given: rows(mghdist.info(GENOME, **given)),
    "matrix": lambda **given: mghdist.matrix(BOTH, **given).tolist(),
    "merge": lambda **given: mghdist.merge(BOTH, name="both", **given),
    "open": lambda **given: list(mghdist.open(GENOME, **given)),
    "pairs": lambda **given: rows(mghdist.pairs(BOTH, **given)),
    "plan": planned,
    "profile": lambda **given: rows(mghdist.profile(READS, GENOME, taxonomy="taxa.csv", **given)),
    "screen": lambda **given: repr(mghdist.screen(READS, GENOME, **given)),
    "sketch": lambda **given: mghdist.sketch(GENOME, **given),
    "sketch_to": lambda **given: written(mghdist.sketch_to, **given),
    "tree": lambda **given: mghdist.tree(BOTH, **given).newick(),
    "verify": lambda **given: rows(mghdist.verify(READS, **given)),
}

METRICS = """jaccard± containment± reverse_containment± max_containment± braun_blanquet± cosine
    dice± kulczynski1± kulczynski2 correlation whittaker± weighted_jaccard bray_curtis
    weighted_cosine intersection± union± mash_distance± p_value ani± containment_ani±"""
NEW_METRICS = "identity± depth substitutions±"
MATCH = "query reference containment± containment_ani± shared sampled median_count p_value"
SCREEN = f"{MATCH} identity± depth"
GATHER = f"""{MATCH} rank new_kmers abundance unexplained alike identity± depth cell_share
    read_share unknown_share"""
INFO = "name k seed alphabet canonical sampler hashes records bases kmers distinct± reads hash"

INPUTS = """--from-file --samples --merge --per-record --include --skip-bad --reads --no-reads
    --translate --cram-reference --cut-gzip -k --seed --canonical --no-canonical --alphabet --hash
    -b --alpha --gamma --scaled --bottom --partition-size -j --threads --scheduler"""
COMMON = f"{INPUTS} -o --output"
CLUSTER = f"""{COMMON} --work-dir --slurm --slurm-jobs --slurm-cores --slurm-memory --slurm-time
    --slurm-queue --slurm-account --slurm-interface --slurm-host --slurm-option --slurm-no-tls"""
SCAN = f"{CLUSTER} --format --against --each --min-count"
FLAGS = {
    "advise": f"{COMMON} --format --kmers --error --confidence --min-similarity",
    "cluster": f"{COMMON} --format --min --method --quality --representatives",
    "compare": f"""{COMMON} --format --against --metrics --min --max --top --estimator --min-count
        --plot""",
    "convert": f"""{COMMON} --append --name --pattern --names-from --exclude --exclude-pattern
        --rename""",
    "gather": f"{SCAN} --min-hashes --plot",
    "index": "-j --threads --scheduler",
    "info": f"{COMMON} --format --json --histogram",
    "map": "--work-dir -j --threads",
    "merge": f"{COMMON} --append --name --by-name",
    "plan": f"{INPUTS} --work-dir --max-tasks",
    "profile": f"{SCAN} --taxonomy --min-hashes --plot",
    "reduce": "--work-dir -o --output --append --missing -j --threads",
    "screen": f"{SCAN} --min --top",
    "sketch": f"{CLUSTER} --append",
    "tree": f"{COMMON} --method --estimator --min-count --plot",
    "verify": INPUTS,
}
CHOICES = [
    *((name, "--format", "tsv csv parquet") for name in FLAGS if "--format" in FLAGS[name]),
    ("compare", "--format", "phylip matrix npy"),
    ("compare", "--estimator", "window paper"),
    ("profile", "--format", "cami kreport krona"),
    ("cluster", "--method", "greedy single"),
    ("tree", "--method", "nj upgma"),
    ("sketch", "--alphabet", "dna protein dayhoff hp"),
    ("sketch", "--hash", "murmur3 fast"),
    ("sketch", "--cut-gzip", "auto always never"),
]


@pytest.fixture(autouse=True)
def _taxonomy(_in_own_folder):
    Path("taxa.csv").write_text("ident,superkingdom\ngenome,Bacteria\nreads,Archaea\n")


def names(text):
    return text.replace("±", "").split()


def columns(text):
    """A ± stands for the two bounds of an interval."""
    return re.sub(r"(\w+)±", r"\1 \1_low \1_high", text).split()


def assert_starts_with(found, released):
    assert list(found)[: len(released)] == list(released)


def test_names():
    released = {name for name in ARGUMENTS if "." not in name} - {"open"}
    assert released | {"MghdistError", "MghdistWarning"} <= set(mghdist.__all__)
    assert "open" not in mghdist.__all__  # `import *` would hide Python's own


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments(name):
    positional, keywords = ARGUMENTS[name]
    found = dict(inspect.signature(attrgetter(name)(mghdist)).parameters)
    by_position = [key for key, each in found.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert_starts_with(by_position, positional)
    for key, released in (positional | keywords).items():
        default = found.pop(key).default
        if released is ANY:
            assert default is not NEEDED, key
        elif released is not NEEDED:
            assert default == released, key
    for key, other in found.items():
        is_needed = other.default is NEEDED and other.kind is not other.VAR_KEYWORD
        assert not is_needed or (name, key) == ("plan", "work_dir")


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
@pytest.mark.parametrize("name", CALLS)
def test_shared_keywords(name):
    """By calling, since a signature with ** says nothing of what it takes."""
    call, own = CALLS[name], ARGUMENTS[name][1]
    defaults = {key: own.get(key, value) for key, value in SHARED.items()}
    assert call(**defaults) == call()
    for wrong in {"k": 0}, {"cut_gzip": "x"}, {"partition_size": 0}, {"from_file": "absent"}:
        with pytest.raises(mghdist.MghdistError):
            call(**wrong)
    with pytest.raises(TypeError, match="no_such_keyword"):
        call(no_such_keyword=1)


@pytest.mark.parametrize("name", ["convert", "open", "plan", "sketch", "sketch_to"])
def test_shared_keywords_shape_the_sketch(name):
    hashing = {"k": 21, "seed": 7, "canonical": False, "hash": "fast"}
    hashing["sampler"] = mghdist.BottomK(9)
    (sketch,) = CALLS[name](merge="all", as_reads=True, **hashing)
    assert {key: getattr(sketch.params, key) for key in hashing} == hashing
    assert (sketch.name, sketch.is_reads) == ("all", True)
    records = CALLS[name](per_record=True, translate=True, alphabet="hp")
    assert [(each.name, each.params.alphabet) for each in records] == [("s0", "hp"), ("s1", "hp")]


def test_a_set_of_sketches():
    genome, reads = mghdist.load(SKETCHES)
    both = mghdist.open(SKETCHES)
    assert isinstance(both, mghdist.SketchSet)
    assert (len(both), list(both.names)) == (2, ["genome", "reads"])
    assert list(both.offsets) == [0, 38, 74]
    assert both.hashes.tolist() == [*genome.hashes, *reads.hashes]
    assert both.counts.tolist() == [*genome.counts, *reads.counts]
    assert both[1] == both["reads"] == reads
    for picks in slice(1, 2), [1], np.array([False, True]):
        assert isinstance(both[picks], mghdist.SketchSet)
        assert list(both[picks]) == [reads]


def test_other_results():
    table = mghdist.pairs(SKETCHES)
    assert isinstance(table, mghdist.Table)
    assert (len(table), table["shared"].tolist()) == (1, [20])
    assert list(table.to_pandas().columns) == table.columns
    table.write("x.csv")
    assert Path("x.csv").read_text().startswith("query,reference,")
    tree = mghdist.tree(SKETCHES)
    assert isinstance(tree, mghdist.Tree)
    assert (list(tree.names), tree.newick().count(":")) == (["genome", "reads"], 2)
    assert all(map(callable, [table.plot, tree.plot]))
    plan = mghdist.plan(BOTH, work_dir="work", partition_size=700)
    plan.map([0])
    assert (len(plan), plan.missing()) == (3, [1, 2])
    assert_starts_with(mghdist.verify(READS).columns, ["sample", "method", "partitions", "hashes"])
    pair = mghdist.compare(*mghdist.load(SKETCHES))
    for metric in names(NEW_METRICS):
        assert isinstance(pair[metric], mghdist.Estimate)
        assert isinstance(getattr(pair, metric), mghdist.Estimate)
    for function, released in (mghdist.screen, SCREEN), (mghdist.gather, GATHER):
        found = function(READS, SKETCHES)
        assert dataclasses.asdict(found[0]).keys() >= set(names(released))
        assert_starts_with(mghdist.as_table(found).columns, columns(released))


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
        (["info", SKETCHES], INFO),
        (["compare", SKETCHES], "query reference jaccard± ani± shared sampled identity±"),
        (
            ["compare", SKETCHES, "--metrics", ",".join(names(f"{METRICS} {NEW_METRICS}"))],
            f"query reference {METRICS} {NEW_METRICS} shared sampled",
        ),
        (["screen", READS, "--against", SKETCHES], SCREEN),
        (["gather", READS, "--against", SKETCHES], GATHER),
        (
            ["profile", READS, "--against", SKETCHES, "--taxonomy=taxa.csv"],
            "query rank lineage cell_share read_share",
        ),
        (["cluster", SKETCHES], "name cluster representative identity"),
    ],
)
def test_columns(cli, words, released):
    assert_starts_with(cli(words).table().columns, columns(released))


def test_other_outputs(cli):
    assert json.loads(cli("info --json", SKETCHES).out)[0].keys() >= set(columns(INFO))
    assert cli("info --format csv", SKETCHES).out.startswith("name,k,")
    cli("info -o x.csv", SKETCHES)
    assert Path("x.csv").read_text().startswith("name\tk\t")
