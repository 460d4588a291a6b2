from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.report import report_option
from mghdist.cli.values import PATH, POSITIVE, count, number

_MATRIX_FORMATS = ("phylip", "matrix", "npy")


@click.command(
    "compare",
    cls=Command,
    epilog="""
    # Pairs of genomes with an ANI of 95% or more
    mghdist compare genomes/ --min ani=0.95
    # The five references that are closest to an isolate
    mghdist compare isolate.fasta --against db.mgh --top 5
    """,
)
@options.against(required=False)
@click.option(
    "--metrics",
    metavar="A,B",
    help="What to measure (default jaccard,ani,identity). Others are mash_distance, p_value, "
    "containment, substitutions and bray_curtis. A wrong name gets a list of them all.",
)
@options.bound(
    "--min",
    "Keep only pairs that reach this value, as in ani=0.95. A number alone is for the first "
    "metric.",
)
@options.bound("--max", "Keep only pairs at or below this value, as in mash_distance=0.05.")
@click.option(
    "--top",
    type=POSITIVE,
    metavar="N",
    help="Keep only each input's N closest matches, by the first metric.",
)
@options.output
@options.table_format(*_MATRIX_FORMATS, text="The last three are a matrix of one metric.")
@options.plot("a clustered heat map of the first metric")
@click.option(
    "--ordination",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="Draw the principal coordinates of the first metric in a .png, .svg or .pdf file, or "
    "write them as a table to any other. Give it twice for both.",
)
@report_option
@options.groups
@click.option(
    "--rarefy",
    is_flag=True,
    help="Thin every sample of reads to the depth of the shallowest. Without it, bray_curtis "
    "follows depth.",
)
@click.option(
    "--rarefy-bases",
    type=count,
    metavar="N",
    help="Rarefy to this many bases instead, such as 500M.",
)
@options.host(
    "Leave out the k-mers of this genome, given as sequence or as a sketch. Reads then keep only "
    "the k-mers that they have twice."
)
@options.taxonomy()
@click.option(
    "--refine",
    is_flag=True,
    help="Confirm the pairs by aligning their genomes. A number alone after --min is then for "
    "the identity of the alignment.",
)
@options.genomes
@click.option(
    "--min-aligned",
    type=number,
    metavar="X",
    help="With --refine, the fraction of the smaller genome that must align.",
)
@options.min_count
@options.estimator
@options.inputs
@options.work_dir
@options.workers
def command(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Estimate how similar genomes or samples are, such as their ANI.

    It compares every pair of inputs, or with --against each input with each reference. Similarities
    are fractions from 0 to 1, and most come with a 95% interval. An INPUT is a sketch file, a
    sequence file, or a folder of either.
    """
    format = given["format"]
    if format not in _MATRIX_FORMATS:
        from mghdist.api.compare import pairs

        pairs(inputs, against or None, **given)
        return
    from mghdist.api.compare import matrix

    metric = given.pop("metrics") or ("mash_distance" if format == "phylip" else "jaccard")
    if any([given.pop("min"), given.pop("max"), given.pop("top"), "," in metric]):
        raise click.UsageError(
            f"--format {format} holds one metric for every pair: no --min, --max or --top"
        )
    if given.pop("columns"):
        raise click.UsageError(f"--format {format} has no columns for --columns to pick")
    if given.pop("taxonomy"):
        raise click.UsageError(f"--format {format} has no column for the lineages of --taxonomy")
    if any([given.pop("refine"), given.pop("genomes"), given.pop("min_aligned") is not None]):
        raise click.UsageError(f"--format {format} has no columns for what --refine measures")
    matrix(inputs, against or None, metric=metric.strip(), **given)
