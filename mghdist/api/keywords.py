"""The descriptions of arguments that several functions share, and how docstrings get them."""

import re
from collections.abc import Callable
from inspect import cleandoc
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_SKETCHES = """paths, sketches or dict
    A `Sketch`, a `SketchSet`, the path or URL of a sketch file, sequence file, folder or
    archive, or a list of any of these. A dict from names to sequence files makes a sample of
    each name. Leave it out if `samples` or `from_file` lists the inputs."""

# Listed under "Parameters", among a function's own.
_COMMON = f"""
inputs : {_SKETCHES}
queries : {_SKETCHES}
reads : paths, sketches or dict
    The files of one sample, or a dict from the names of samples to their files. Stored
    sketches can stand for reads. Leave it out if `samples` or `from_file` lists the reads.
references : paths or sketches
    The genomes to look for, as sketches, sketch files, sequence files or folders. They must be
    given; if `reads` is left out, write ``references=``.
each : bool
    Make every input a sample of its own.
taxonomy : path, list of paths or DataFrame, optional
    The references' lineages, as GTDB or sourmash keeps them. Each row then has a `lineage`.
    A DataFrame has the columns of such a file, and the references' names may be its index.
estimator : {{"window", "paper"}}
    "window" uses every hash that both sketches could have kept, and has the smaller error.
    "paper" is the estimator of the MaxGeomHash paper, and of Mash.
min_count : int
    Ignore the k-mers that a query or sample has fewer times than this, such as read errors.
host : paths or sketches, optional
    The genome of the samples' host. Its reads get their own `host_share`, and count in no other.
rarefy : bool
    Thin every sample of reads to the depth of the shallowest, as "bray_curtis" needs. The draw is
    the same in every run. Two libraries of one community still do not reach a distance of 0.
rarefy_bases : int, optional
    Rarefy to this many bases instead. A sample that has fewer is kept whole, with a warning.
ordination : path or list of paths, optional
    Draw the principal coordinates of the first metric in a .png, .svg or .pdf file, or write them
    as a table to any other.
metadata : path or DataFrame, optional
    A table with a `sample` column and others, for `color_by`. By default the sample sheet.
color_by : str, optional
    The column of `metadata` by which plots group and colour the samples.
min_hashes : int
    A reference is reported only if it explains this many hashes that no earlier one does.
genomes : path, optional
    Where the sequences of stored sketches are: a folder, an archive, or a file that lists them.
output : path, optional
    Write the table to this file too. The file appears whole or not at all.
format : str, optional
    The format of `output`: "tsv", "csv" or "parquet", or "table" for a person to read. By default
    its suffix decides, or else TSV.
columns : str or list of str, optional
    Write only these columns to `output`, in this order.
report : path, optional
    Also write a web page that needs no network to this .html file: what needs attention, the
    plots, a table that sorts and filters, and how the result was made.
append : bool
    Add to the sketches of a local .mgh file, and follow their parameters, instead of replacing
    the file. A name that it has already is refused.
"""

# The fields of the groups in `pipeline.options`, and `confirm`. Listed under "Other Parameters".
_SHARED = """
k : int, optional
    The k-mer length, from 1 to 255. By default that of any sketches given, or else 31. In a file
    with several k, it selects one.
seed : int, optional
    The seed of the hash function. By default that of any sketches given, or else 42.
canonical : bool, optional
    Whether a k-mer and its reverse complement count as one. By default as in any sketches given,
    or else they do.
alphabet : {"dna", "protein", "dayhoff", "hp"}, optional
    The letters of the k-mers. By default those of any sketches given, or else "dna". "dayhoff"
    and "hp" are protein in 6 and 2 letters.
hash : {"murmur3", "fast"}, optional
    The hash function. By default that of any sketches given, or else "murmur3", as in Mash and
    sourmash. "fast" is for DNA, and its sketches compare only with each other.
sampler : MaxGeom, AlphaMaxGeom, FracMinHash or BottomK, optional
    Which hashes a sketch keeps. By default as in any sketches given, or else ``MaxGeom(90)``.
    Stored sketches are thinned to it, or refused if they lack hashes that it needs.
translate : bool
    Sketch the six reading frames of DNA, as protein unless `alphabet` is "dayhoff" or "hp".
from_file : path, optional
    A text file that lists inputs, one on each line.
samples : path or DataFrame, optional
    A sample sheet, to give instead of inputs. It has a `sample` column and columns of files,
    such as `fastq_1` and `fastq_2`, as CSV or TSV. Rows of the same sample are pooled. A DataFrame
    has the same columns, and the samples' names may be its index.
merge : str, optional
    Pool all the sequence files as one sample of this name.
by_sample : bool
    Group paired-end files and lanes into samples by their names, such as gut_R1.fq and gut_R2.fq.
per_record : bool
    Make a sketch of each record in a file, named by the first word of its header.
include : str or list of str
    From a folder or archive, take the files that match these patterns, such as ``"*.gbk"``,
    instead of its FASTA and FASTQ files.
skip_bad : bool
    Leave out a sample that cannot be read, with a warning, instead of raising an error.
as_reads : bool, optional
    Whether the inputs are reads rather than assemblies. By default FASTQ, SAM, BAM and CRAM are.
cram_reference : path, optional
    The FASTA file that CRAM inputs were aligned to.
threads : int, optional
    How many threads to use on this machine. By default, all that the process may use.
client : distributed.Client, str, Slurm or Kubernetes, optional
    Run on a cluster: a Dask client, the address or file of a Dask scheduler, or workers to start
    for this call. The result is the same wherever it runs.
work_dir : path, optional
    Keep finished tasks in this folder, so that the same call can resume after an interruption.
partition_size : int, optional
    How many bytes of input a task reads. By default it is fitted to the inputs and the threads.
    It never changes the result.
cut_gzip : {"auto", "always", "never"}
    Whether several tasks share one ordinary .gz file, which means reading it twice. "auto" does
    so where it saves time.
progress : bool
    Show a progress bar.
confirm : callable, optional
    Is called with a one-line question before stored sketches are replaced, and returns whether
    to go on. Without it they are replaced.
"""

_SECTIONS = re.compile(r"(?s)(.*?)(?:\n\nParameters\n-+\n(.*?))?\n\n(Returns\n.*?)\n\n(Examples.*)")


def _entries(text: str) -> dict[str, str]:
    """Each argument's lines, by its name."""
    return {entry.partition(" ")[0]: entry for entry in re.split(r"\n(?=\S)", text.strip())}


COMMON, SHARED = _entries(_COMMON), _entries(_SHARED)


def with_shared_keywords(function: Function) -> Function:
    """Adds to the docstring each argument that is described here, and not in the docstring."""
    sections = _SECTIONS.fullmatch(cleandoc(function.__doc__ or ""))
    if not sections:  # python -OO drops docstrings
        return function
    summary, parameters, returns, examples = sections.groups("")
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    own = COMMON | _entries(parameters)
    first = _section("Parameters", [own[name] for name in names if name in own])
    others = [SHARED[name] for name in names if name in SHARED and name not in own]
    parts = summary, first, returns, _section("Other Parameters", others), examples
    function.__doc__ = "\n\n".join(filter(None, parts))
    return function


def _section(title: str, entries: list[str]) -> str:
    return "\n".join([title, "-" * len(title), *entries]) if entries else ""
