"""Flags that several commands share. Each reaches its command under the name that `api` uses.

One that is declared by a section is shown under that heading, and any other as the command's own.
"""

import sys

import click
from click.core import ParameterSource

from mghdist.cli import values
from mghdist.cli.flags import (
    KMERS,
    READING,
    RUNNING,
    SAMPLES,
    SIZE,
    Decorator,
    Given,
    at_most_one,
    group,
)
from mghdist.cli.terminal import manners
from mghdist.cli.values import PATH, POSITIVE
from mghdist.cli.worker_options import slurm_or_kubernetes
from mghdist.errors import MghdistError


def _choose_sampler(given: Given) -> None:
    from mghdist.core import samplers

    b, alpha, gamma, scaled, bottom = map(given.pop, ("b", "alpha", "gamma", "scaled", "bottom"))
    at_most_one({"-b": b, "--alpha": alpha, "--scaled": scaled, "--bottom": bottom})
    if gamma is not None and alpha is None:
        raise click.UsageError("--gamma goes with --alpha")
    if given["canonical"] and (given["alphabet"] not in (None, "dna") or given.get("translate")):
        raise click.UsageError("protein has no canonical form")
    try:
        given["sampler"] = (
            (b and samplers.MaxGeom(b))
            or (scaled and samplers.FracMinHash(scaled))
            or (bottom and samplers.BottomK(bottom))
            or (
                None
                if alpha is None
                else samplers.AlphaMaxGeom(alpha, 1 if gamma is None else gamma)
            )
        )
    except MghdistError as error:
        raise click.UsageError(str(error)) from None


_one_k = KMERS.option(
    "-k",
    type=values.K,
    metavar="N",
    help="The k-mer length, from 1 to 255 (default 31). From a sketch file that holds several "
    "lengths, it picks one.",
)
_several_k = click.option(
    "-k",
    multiple=True,
    callback=values.lengths,
    metavar="N[,N...]",
    help="The k-mer length, from 1 to 255 (default 31). With several, such as 21,31, the input "
    "is still read only once.",
)
_all_but_k = group(
    KMERS.option(
        "--alphabet",
        type=click.Choice(["dna", "protein", "dayhoff", "hp"]),
        help="What the sequences are (default dna). dayhoff and hp are protein, reduced to 6 "
        "and 2 letters.",
    ),
    KMERS.option(
        "--canonical/--no-canonical",
        default=None,
        help="Whether a k-mer and its reverse complement count as the same (default: they do).",
    ),
    KMERS.option(
        "--hash",
        type=click.Choice(["murmur3", "fast"]),
        help="The hash function. murmur3, the default, is that of Mash and sourmash. fast is for "
        "DNA only, and its sketches can be compared only with each other.",
    ),
    KMERS.option(
        "--seed",
        type=click.IntRange(0, 2**32 - 1),
        metavar="N",
        help="The seed of the hash function (default 42).",
    ),
    SIZE.option(
        "-b",
        type=POSITIVE,
        metavar="N",
        help="Keep about N more hashes each time the number of k-mers doubles (MaxGeomHash). "
        "The default is -b 90, which gives about 1,500 hashes for a bacterium.",
    ),
    SIZE.option(
        "--alpha",
        type=float,
        metavar="A",
        help="Let the sketch grow as the number of k-mers to the power A, such as 0.45 "
        "(α-MaxGeomHash).",
    ),
    SIZE.option(
        "--gamma",
        type=float,
        metavar="G",
        help="With --alpha, a larger G gives a larger sketch (default 1).",
    ),
    SIZE.option(
        "--scaled",
        type=POSITIVE,
        metavar="N",
        help="Keep one hash in N, as sourmash does (FracMinHash).",
    ),
    SIZE.option(
        "--bottom",
        type=POSITIVE,
        metavar="N",
        help="Keep the N smallest hashes, as Mash does with -s (bottom-k).",
    ),
    then=_choose_sampler,
)
parameters = group(_one_k, _all_but_k)


def _require_inputs(given: Given) -> None:
    if not (given["inputs"] or given["from_file"] or given["samples"] or "kmers" in given):
        raise click.UsageError("there are no inputs: give files, --from-file or --samples")


samples = group(
    click.argument("inputs", nargs=-1, type=PATH, metavar="INPUT..."),
    SAMPLES.option(
        "--by-sample",
        is_flag=True,
        help="Put the paired files (R1 and R2) and lanes of each sample together, going by the "
        "files' names.",
    ),
    SAMPLES.option(
        "--samples",
        type=PATH,
        metavar="SHEET",
        help="A sample sheet: a CSV or TSV file with columns such as sample, fastq_1 and fastq_2.",
    ),
    SAMPLES.option(
        "--merge", metavar="NAME", help="Pool all the inputs into one sample with this name."
    ),
    SAMPLES.option(
        "--per-record",
        is_flag=True,
        help="Make each sequence in a file, such as each contig, a sample of its own.",
    ),
    SAMPLES.option(
        "--from-file", type=PATH, metavar="LIST", help="A file that lists the inputs, one a line."
    ),
    SAMPLES.option(
        "--include",
        multiple=True,
        metavar="GLOB",
        help="From a folder or archive, take the files that match this pattern, such as '*.gbk', "
        "instead of the usual ones.",
    ),
    READING.option(
        "--skip-bad",
        is_flag=True,
        help="Go on without the samples that cannot be read, and list them. The exit status is "
        "then 3.",
    ),
    READING.option(
        "--reads/--no-reads",
        "as_reads",
        default=None,
        help="Whether the inputs are raw reads or assembled sequence (default: FASTQ, SAM, BAM "
        "and CRAM files are reads).",
    ),
    READING.option(
        "--translate",
        is_flag=True,
        help="Translate DNA in all six frames, and sketch the protein.",
    ),
    READING.option(
        "--cram-reference",
        type=PATH,
        metavar="FASTA",
        help="The genome that CRAM inputs were aligned to.",
    ),
    READING.option(
        "--cut-gzip",
        type=click.Choice(["auto", "always", "never"]),
        default="auto",
        help="Whether to share an ordinary .gz file among threads or workers, which reads it "
        "twice. auto, the default, does so where that saves time.",
    ),
    then=_require_inputs,
)
cuts = READING.option(
    "--partition-size",
    type=values.size,
    metavar="SIZE",
    help="Cut large files into pieces of this size, such as 64M, to be read in parallel "
    "(default: fitted to the inputs and the threads).",
)
inputs = group(samples, parameters, cuts)
inputs_at_several_k = group(samples, _several_k, _all_but_k, cuts)

threads = group(
    RUNNING.option(
        "-j",
        "--threads",
        type=click.IntRange(1, 4096),
        metavar="N",
        help="Threads on this machine (default: every core that your job or container may use).",
    ),
    then=lambda given: given.update(manners()),
)
compute = group(
    threads,
    RUNNING.option(
        "--scheduler",
        "client",
        type=PATH,
        metavar="ADDRESS|FILE",
        help="Use a Dask cluster that is already running. Give its address or its scheduler file.",
    ),
)
workers = group(compute, slurm_or_kubernetes)
work_dir = RUNNING.option(
    "--work-dir",
    type=PATH,
    metavar="DIR",
    help="Save finished work in this folder, so that the same command can resume if it is "
    "interrupted.",
)

output = click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    default="-",
    help="Write the result to this file instead of printing it.",
)


def _for_a_terminal(given: Given) -> None:
    is_default = (
        click.get_current_context().get_parameter_source("format") is ParameterSource.DEFAULT
    )
    if is_default and given["output"] == "-" and sys.stdout.isatty() and not given.get("as_json"):
        given["format"] = "table"


def table_format(*more: str, text: str = "") -> Decorator:
    """`text` explains the command's own formats."""
    return group(
        click.option(
            "--format",
            type=click.Choice(["tsv", "csv", "parquet", "table", *more]),
            default="tsv",
            help=f"The default is table on a terminal, and otherwise tsv. {text}".strip(),
        ),
        click.option("--columns", metavar="A,B", help="Give only these columns."),
        then=_for_a_terminal,
    )


table_output = group(output, table_format())


def sketch_output(required: bool = True) -> Decorator:
    return group(
        click.option(
            "-o",
            "--output",
            type=PATH,
            metavar="FILE",
            required=required,
            help="The sketch file to write. Its suffix picks the format: .mgh for mghdist; .sig, "
            ".sig.gz or .sig.zip for sourmash; .msh for Mash; or .sketch for kmer-sketch.",
        ),
        click.option(
            "--append",
            is_flag=True,
            help="Add to a local .mgh file, using its parameters. A name that it already has is "
            "refused. Several runs may add at once.",
        ),
    )


def against(required: bool) -> Decorator:
    return click.option(
        "--against",
        type=PATH,
        multiple=True,
        required=required,
        metavar="REF...",
        help="The references: sketch files, sequence files or folders. To give several after one "
        "--against, put the inputs first.",
    )


def taxonomy(purpose: str = "It adds the column lineage.", required: bool = False) -> Decorator:
    text = f"A table of the genomes' lineages, such as GTDB's or sourmash's. {purpose}"
    return click.option(
        "--taxonomy", type=PATH, multiple=True, required=required, metavar="FILE", help=text
    )


def bound(flag: str, text: str) -> Decorator:
    return click.option(
        flag, multiple=True, callback=values.bounds, metavar="[METRIC=]X", help=text
    )


def plot(what: str) -> Decorator:
    text = f"Draw {what} in a .png, .svg or .pdf file."
    return click.option("--plot", type=PATH, metavar="FILE", help=text)


def host(text: str) -> Decorator:
    return click.option("--host", type=PATH, multiple=True, metavar="FILE...", help=text)


groups = group(
    click.option(
        "--metadata",
        type=PATH,
        metavar="FILE",
        help="A CSV or TSV file with a sample column, and others for --color-by.",
    ),
    click.option(
        "--color-by",
        metavar="COLUMN",
        help="Group the samples in plots by this column of --metadata, or else of --samples.",
    ),
)
each = click.option("--each", is_flag=True, help="Make each input file a sample of its own.")
genomes = click.option(
    "--genomes",
    type=PATH,
    metavar="DIR|LIST",
    help="Where to find the sequence files of stored sketches: a folder, or a list of files.",
)
estimator = click.option(
    "--estimator",
    type=click.Choice(["window", "paper"]),
    default="window",
    help="How similarity is estimated. window, the default, uses every hash that it can. paper "
    "is the method of the MaxGeomHash paper, and of Mash.",
)
min_count = click.option(
    "--min-count",
    type=POSITIVE,
    default=1,
    metavar="N",
    help="Ignore k-mers that occur fewer than N times in an input. In reads, 2 removes most "
    "sequencing errors.",
)
