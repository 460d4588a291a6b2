import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.options import sketch_output
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.sequences import (
    Sequences,
    Skipped,
    partition_option,
    sequence_options,
    skip_option,
)


@click.command("sketch")
@sketch_output
@sequence_options
@parameter_options
@compute_options
@partition_option
@skip_option
def command(
    output: str,
    sequences: Sequences,
    parameters: Parameters,
    compute: Compute,
    partition_size: int | None,
    skip_bad: bool,
) -> int:
    """Sketch FASTA or FASTQ files, one sketch a file.

    An INPUT is a file, a folder, a URL, or - for stdin.
    """
    from mghdist.formats.files import saving
    from mghdist.pipeline.plan import Job
    from mghdist.pipeline.run import sketch_samples

    job, skipped = Job(parameters.params(), sequences.per_record), Skipped()
    samples = sequences.samples(output)
    on_bad = skipped if skip_bad else None
    with saving(output, job.params) as write, compute.runner() as runner:
        write(sketch_samples(samples, job, runner, partition_size=partition_size, on_bad=on_bad))
    return skipped.status
