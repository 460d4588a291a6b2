import click

from mghdist.cli.compute import Compute, scan_options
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
@partition_option
@skip_option
@click.option("--work-dir", metavar="DIR", help="Keep finished tasks here, and resume from them.")
@scan_options
def command(
    output: str,
    sequences: Sequences,
    parameters: Parameters,
    compute: Compute,
    partition_size: int | None,
    skip_bad: bool,
    work_dir: str | None,
) -> int:
    """Sketch FASTA or FASTQ files, one sketch a file.

    An INPUT is a file, a folder, a URL, or - for stdin.
    """
    from mghdist.formats.files import saving
    from mghdist.pipeline.plan import Job
    from mghdist.pipeline.run import sketch_samples
    from mghdist.pipeline.workdir import WorkDir

    job, skipped = Job(parameters.params(), sequences.per_record), Skipped()
    samples = sequences.samples(output)
    on_bad, work = skipped if skip_bad else None, WorkDir.at(work_dir) if work_dir else None
    with saving(output, job.params) as write, compute.runner() as runner:
        write(
            sketch_samples(
                samples, job, runner, partition_size=partition_size, on_bad=on_bad, work=work
            )
        )
    return skipped.status
