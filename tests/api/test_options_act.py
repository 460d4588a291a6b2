"""No option is taken and ignored: each changes what a call does, or a warning says that not."""

import gzip
import inspect
import os
import shutil
import warnings
from importlib.util import find_spec
from pathlib import Path

import dask.config
import pytest
from community import GENOMES, reads, write_community
from helpers import dna, fasta, fastq, mutated, write

import mghdist
from mghdist.execution.runner import LocalRunner
from mghdist.pipeline.run import Mapper

RUN, GENES = {"inputs": "run"}, {"inputs": "kin"}
SEARCH = {"reads": "run", "references": "refs"}
# Each function's ordinary call. Its first argument is what it reads.
CALLS = {
    "advise": RUN,
    "cluster": GENES,
    "compare": {"query": "one", "reference": "kin/a.fa"},
    "convert": RUN | {"output": "out/x.mgh"},
    "gather": SEARCH,
    "index": {"databases": "out/old.mgh"},
    "info": RUN,
    "load": {"path": "kinds.sig"},
    "matrix": {"queries": "run"},
    "merge": RUN,
    "open": RUN,
    "pairs": {"queries": "run"},
    "plan": RUN | {"work_dir": "out/plan"},
    "profile": SEARCH | {"taxonomy": "taxa.csv"},
    "qc": SEARCH,
    "save": {"sketches": "refs", "path": "out/old.mgh"},
    "samples": RUN,
    "screen": SEARCH,
    "sketch": RUN,
    "sketch_items": {"items": list(map(str, range(999)))},
    "sketch_to": RUN | {"output": "out/x.mgh"},
    "strains": SEARCH,
    "tree": RUN,
    "verify": {"inputs": "one", "partition_sizes": [10**6]},
}
# What to try for each option: its value, and what else it needs in order to have anything to do.
# "INPUT" stands for the first argument.
OLD, TABLE, QUALITY = {"output": "out/old.mgh"}, {"output": "out/x"}, {"quality": "quality.csv"}
TRIALS = {
    "alphabet": ("hp", {"INPUT": "proteins", "references": "proteins", "alphabet": "protein"}),
    "append": (True, OLD),
    "as_reads": (True, {"INPUT": "large"}),
    "by_name": (True, {}),
    "by_sample": (True, {"INPUT": "run"}),
    "canonical": (False, {}),
    "client": ("absent.json", {}),
    "color_by": ("absent", {"metadata": "sheet.csv"}),
    "columns": ("absent", TABLE),
    "confidence": (0.5, {}),
    "confirm": (lambda question: False, OLD),
    "cram_reference": ("absent.fa", {}),
    "cut_gzip": ("always", {"INPUT": "large", "partition_size": 9000}),
    "each": (True, {}),
    "error": (0.5, {}),
    "estimator": ("paper", {"INPUT": "kin"}),
    "exclude": (["b"], {}),
    "exclude_patterns": (["b*"], {}),
    "format": ("csv", TABLE),
    "from_file": ("list.txt", {}),
    "genomes": ("kin", {"INPUT": "kin.mgh", "refine": True}),
    "hash": ("fast", {}),
    "histogram": (True, {}),
    "host": ("refs/a.fa", {}),
    "include": ("a_*", {"INPUT": "run"}),
    "k": (21, {}),
    "keep": ("kept.tsv", {}),
    "kmers": (10**6, {}),
    "max": ({"jaccard": 0}, {}),
    "max_contamination": (5, QUALITY),
    "max_tasks": (1, {"partition_size": 999}),
    "merge": ("all", {}),
    "metadata": ("sheet.csv", {}),
    "method": ("upgma", {}),
    "metric": ("ani", {}),
    "metrics": ("dice", {}),
    "min": (1, {"INPUT": "kin"}),
    "min_aligned": (1, {"INPUT": "kin", "refine": True}),
    "min_completeness": (90, QUALITY),
    "min_count": (5, {}),
    "min_hashes": (10**6, {}),
    "min_similarity": (0.9, {}),
    "name": ("x", {}),
    "names": (["b"], {}),
    "names_from": ("names.txt", {}),
    "ordination": ("out/axes.tsv", {}),
    "output": ("out/y.mgh", {}),
    "pack": (True, {}),
    "partition_size": (999, {"INPUT": "refs"}),
    "partition_sizes": ([999], {}),
    "patterns": (["b*"], {}),
    "per_record": (True, {"INPUT": "records"}),
    "plot": ("out/x.gif", {}),  # refused, which shows that it is looked at, without any drawing
    "progress": (True, {}),
    "purpose": ("outbreak", {}),
    "quality": ("quality.csv", {}),
    "rank": ("genus", {}),
    "rarefy": (True, {"metric": "union"}),
    "rarefy_bases": (5000, {"metric": "union"}),
    "refine": (True, {"INPUT": "kin"}),
    "rename": ({"b": "c"}, {}),
    "report": ("out/x.gif", {}),  # refused, as the plot is
    "representatives": ("out/best.mgh", {}),
    "sampler": (mghdist.BottomK(9), {}),
    "samples": ("sheet.csv", {}),
    "seed": (1, {}),
    "skip_bad": (True, {"INPUT": ["kin/a.fa", "kin/a2.fa", "bad.fa"]}),
    "taxonomy": ("other_taxa.csv", {}),
    "threads": (77, {}),
    "top": (1, {}),
    "translate": (True, {}),
    "work_dir": ("out/work", {}),
}
OWN_TRIALS = {
    ("cluster", "max"): ({"substitutions": 1}, {"sampler": mghdist.FracMinHash(1)}),
    ("cluster", "method"): ("single", {"INPUT": "chain", "min": 0.955}),
    ("compare", "alphabet"): ("hp", {"INPUT": "proteins/a.faa", "reference": "proteins/b.faa"}),
    ("compare", "as_reads"): (False, {}),
    ("compare", "by_sample"): (True, {"INPUT": ["run/a_R1.fq", "run/a_R2.fq"]}),
    ("compare", "cut_gzip"): ("always", {"INPUT": "large/a.fa.gz", "partition_size": 9000}),
    ("compare", "include"): ("b*", {"INPUT": "run"}),
    ("compare", "partition_size"): (999, {}),
    ("compare", "per_record"): (True, {"INPUT": "records/ab.fa"}),
    ("compare", "estimator"): ("paper", {}),
    ("compare", "skip_bad"): (True, {"INPUT": ["one", "bad.fa"]}),
    ("load", "alphabet"): ("dna", {}),
    ("matrix", "format"): ("npy", TABLE),
    ("profile", "alphabet"): ("hp", {"translate": True, "k": 9}),
    ("profile", "cut_gzip"): ("always", TRIALS["cut_gzip"][1] | {"as_reads": True}),
    ("profile", "partition_size"): (999, {}),
    ("profile", "per_record"): (True, {"references": "records"}),
    ("qc", "alphabet"): ("hp", {}),
    ("qc", "by_sample"): (True, {"each": True}),  # otherwise it is the default
    ("samples", "alphabet"): ("protein", {"INPUT": "mixed"}),
    ("samples", "as_reads"): (True, {"INPUT": "mixed"}),
    ("save", "append"): (True, {}),
    ("screen", "min"): (1, {"references": "kin"}),
    ("strains", "alphabet"): ("hp", {}),
    ("strains", "by_sample"): (True, {"each": True}),  # otherwise it is the default
    ("strains", "min"): (0.5, {"each": True}),
    ("tree", "support"): (3, {"INPUT": "chain"}),
    ("verify", "cut_gzip"): ("never", {"INPUT": "large/a.fa.gz", "partition_sizes": [9000]}),
    ("verify", "report"): (lambda check: write("out/report", "x"), {}),
}
# These write no file that could hold sketches, so `confirm` holds: they never need to ask.
NEVER_ASK = {"compare", "open", "plan", "sketch", "verify"}


def options_of(name):
    parameters = inspect.signature(getattr(mghdist, name)).parameters.values()
    options = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    return [x for x in options if not (x == "confirm" and name in NEVER_ASK)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(made := tmp_path_factory.mktemp("options"))
        write_community()
        a, b = GENOMES["a"], GENOMES["b"]
        for name, found in {"a_R1": reads(a, 3), "a_R2": reads(a, 3), "b": reads(b, 5)}.items():
            write(f"run/{name}.fq", fastq(found))
        write("run/a_I1.fq", fastq([dna(99, 1)] * 99))
        write("one/a.fq", fastq(reads(a, 6) + reads(mutated(a, 0.05), 1)))
        write("large/a.fa.gz", gzip.compress(fasta([a + dna(200_000)])))
        write("large/b.fa", fasta([b]))
        write("records/ab.fa", fasta([a, b]))
        write("records/c.fa", fasta([GENOMES["c"]]))
        write("proteins/a.faa", fasta([dna(900, 0, "ACDEFGHIKLMNPQRSTVWY")]))
        write("proteins/b.faa", fasta([dna(900, 1, "ACDEFGHIKLMNPQRSTVWY")]))
        close = mutated(a, 0.01)
        kin = {"a": a + dna(900), "a2": close + dna(600, 1), "a3": mutated(close, 0.01, 1)}
        for name, genome in kin.items():
            write(f"kin/{name}.fa", fasta([genome]))
        mghdist.sketch_to("kin", "kin.mgh")
        mghdist.cluster("kin", min=1, output="kept.tsv")
        small = {"sampler": mghdist.BottomK(9), "k": [21, 31]}
        kinds = [mghdist.sketch("refs/a.fa", translate=x, **small) for x in (False, True)]
        mghdist.save([*kinds[0], *kinds[1]], "kinds.sig")
        for name in "a_R1.fa", "a_R2.fa", "b.faa":
            write(f"mixed/{name}", fasta([a]))
        link = a
        for step in range(4):
            write(f"chain/{step}.fa", fasta([link := mutated(link, 0.03, f"step {step}")]))
        write("list.txt", "refs/c.fa\n")
        write("names.txt", "b\n")
        write("bad.fa", "hello")
        write("sheet.csv", "sample,file\nx,run/b.fq\n")
        write("quality.csv", "genome,completeness,contamination\na,50,9\na2,99,0\na3,99,1\n")
        write("other_taxa.csv", "ident,genus,species\na,G,G x\na2,G,G y\nb,G,G z\n")
    return made


@pytest.fixture
def observe(folder, monkeypatch):
    """Makes a call, and gives its warnings, whether it worked, and all else that it did."""
    monkeypatch.chdir(folder)
    work = []

    def noting(kind, method, detail):
        original = getattr(kind, method)

        def noted(self, *arguments):
            work.append(repr(detail(self, *arguments)))
            return original(self, *arguments)

        monkeypatch.setattr(kind, method, noted)

    noting(LocalRunner, "__init__", lambda _, threads, progress=None: (threads, type(progress)))
    noting(Mapper, "map", lambda mapper, task, _: (how_read(mapper.job), len(task.partitions)))

    def call(name, arguments):
        work.clear()
        shutil.rmtree("out", ignore_errors=True)
        os.mkdir("out")
        shutil.copy("kin.mgh", "out/old.mgh")
        with warnings.catch_warnings(record=True, action="always") as said:
            try:
                result, worked = as_text(getattr(mghdist, name)(**arguments)), True
            except mghdist.MghdistError as error:
                result, worked = str(error), False
        files = {x: x.read_bytes() for x in Path("out").rglob("*") if x.is_file()}
        return {str(each.message) for each in said}, worked, (result, files, sorted(work))

    with dask.config.set({"distributed.comm.timeouts.connect": "0s"}):  # for the absent scheduler
        yield call


def how_read(job):
    return type(job), job.params, job.translate, job.all_reads


def as_text(result):
    """All of a result, of which `repr` may show only a part."""
    match result:
        case mghdist.Table():
            return repr(result.rows())
        case mghdist.Sketch():
            return repr((result.name, result.params, result.is_reads, result.hashes.tolist()))
        case mghdist.Comparison():
            return repr((result.query, result.jaccard, result.identity))
        case mghdist.Tree():
            return result.newick()
        case mghdist.Plan():
            return len(result)
        case list() | mghdist.SketchSet():
            return [as_text(each) for each in result]
    return repr(result)


def test_every_function_is_tried():
    public = {name: getattr(mghdist, name) for name in [*mghdist.__all__, "open"]}
    functions = {name for name, each in public.items() if inspect.isfunction(each)}
    assert {name for name in functions if options_of(name)} == set(CALLS)


@pytest.mark.parametrize("name", CALLS)
def test_each_option_acts_or_says_that_it_does_not(observe, name):
    first, takes = next(iter(CALLS[name])), inspect.signature(getattr(mghdist, name)).parameters
    ignored, plain_runs = [], {}
    for option in options_of(name):
        value, needs = OWN_TRIALS.get((name, option)) or TRIALS[option]
        if "refine" in (option, *needs) and not find_spec("pyskani"):
            continue
        needs = {first if key == "INPUT" else key: each for key, each in needs.items()}
        plain = CALLS[name] | {key: each for key, each in needs.items() if key in takes}
        if repr(plain) not in plain_runs:
            plain_runs[repr(plain)] = observe(name, plain)
        said_before, worked_before, before = plain_runs[repr(plain)]
        given = {option: value} | ({first: ()} if option in ("samples", "kmers") else {})
        said, worked, after = observe(name, plain | given)
        if not ((worked or worked_before) and (after != before or said - said_before)):
            ignored.append((option, after[0] if not worked else ""))
    assert ignored == []


@pytest.mark.parametrize(
    ("words", "idle"),
    [
        ("qc run -b 50", "the sketch size"),
        ("qc run --scaled 10", "the sketch size"),
        ("cluster kin --min-aligned 0.9", "--min-aligned"),
        ("advise --kmers 1M --seed 1 --skip-bad", "--seed and --skip-bad"),
        ("info kin.mgh --scheduler absent.json", "the cluster"),
        ("compare kin.mgh --by-sample", "--by-sample"),
        ("tree kin.mgh --partition-size 1M --cut-gzip never", "--partition-size and --cut-gzip"),
        ("screen kin.mgh --against kin.mgh --cram-reference kin/a.fa", "--cram-reference"),
        ("screen --samples sheet.csv --against kin.mgh --each", "--each"),
        ("info kin/a.fa --include *.gbk", "--include"),
    ],
)
def test_a_flag_with_nothing_to_act_on_is_named(cli, folder, monkeypatch, words, idle):
    monkeypatch.chdir(folder)
    assert f"warning: {idle} ha" in cli(words).err


@pytest.mark.parametrize(
    ("name", "given", "idle"),
    [
        ("verify", {"inputs": "one", "work_dir": "out/work"}, "work_dir"),
        ("info", {"inputs": "kin.mgh", "format": "csv"}, "format"),
        ("merge", {"inputs": "kin.mgh", "append": True}, "append"),
        ("open", {"inputs": "kin.mgh", "work_dir": "out/work"}, "--work-dir"),
    ],
)
def test_a_keyword_with_nothing_to_act_on_is_named(observe, name, given, idle):
    (said,), worked, _ = observe(name, given)
    assert worked
    assert said.startswith(f"{idle} has no effect: ")


@pytest.mark.parametrize("name", CALLS)
def test_an_ordinary_call_has_no_idle_option(observe, name):
    said, worked, _ = observe(name, CALLS[name])
    assert worked
    assert not any("no effect" in each for each in said)
