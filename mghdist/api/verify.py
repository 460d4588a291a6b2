"""Proving, on a user's own files, that the cuts change nothing."""

from collections.abc import Callable, Sequence
from typing import Unpack

from mghdist.api.run import Options, Run
from mghdist.api.samples import Sequences, find_samples, note_pooling
from mghdist.errors import MghdistError
from mghdist.formats.table import Table
from mghdist.pipeline import verify as checking
from mghdist.pipeline.jobs import SketchSamples
from mghdist.sequences.samples import leave_out, usable

_COLUMNS = {"sample": object, "method": object, "partitions": int, "hashes": int}


def verify(
    inputs: Sequences = (),
    *,
    partition_sizes: Sequence[int] = (),
    report: Callable[[checking.Check], None] = lambda _: None,
    **options: Unpack[Options],
) -> Table:
    """A row for each way of sketching that gave the same sketch. A difference is an error.

    `report` is told of each as it ends.
    """
    checks = []
    with Run(options) as run:
        job = run.reading(SketchSamples(params := run.params()))
        samples = usable(find_samples(run, inputs, params.alphabet), run.skip_bad)
        note_pooling(samples)
        for sample in samples:
            try:
                for check in checking.verify(
                    sample,
                    job,
                    run.runner,
                    partition_sizes,
                    run.per_record,
                    run.cut_gzip != "never",
                ):
                    checks.append(check)
                    report(check)
            except MghdistError as error:
                if checks and checks[-1].sample == sample.name:  # one pass found no fault
                    raise
                leave_out(sample, str(error), run.skip_bad)
    if different := next((each for each in checks if each.same is False), None):
        raise MghdistError(
            f"{different.sample}: the sketch differs ({different.method}); "
            "this is a bug in mghdist, so please report it"
        )
    return Table.of_rows(_COLUMNS, (each[:4] for each in checks))
