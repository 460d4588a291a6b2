"""`verify`: proving, on a user's own files, that the cuts change nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mghdist.api.call import Run
from mghdist.api.grouping import Sequences, usable_samples
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers
from mghdist.core.samplers import Sampler
from mghdist.errors import MghdistError, warn_of_idle
from mghdist.formats.table import Table
from mghdist.pipeline import verify as checking
from mghdist.pipeline.jobs import SketchSamples
from mghdist.pipeline.verify import Check
from mghdist.sequences.samples import leave_out

_COLUMNS = {"sample": object, "method": object, "partitions": int, "hashes": int}


@with_shared_keywords
def verify(
    inputs: Sequences = (),
    *,
    partition_sizes: Sequence[int] = (),
    report: Callable[[Check], None] = lambda _: None,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> Table:
    """Check on your own files that cutting them into tasks does not change their sketches.

    Each sample is sketched in one pass, and then in parts that are merged in several orders. Its
    start is also sketched by slow, independent code. Any difference raises `MghdistError`.

    Parameters
    ----------
    inputs : paths or dict
        Sequence files, folders or archives, or a dict from names to files, as for `sketch`.
    partition_sizes : list of int
        The sizes of the parts to try, in bytes. By default, those that give 3, 17 and 101 parts.
    partition_size : int, optional
        One such size.
    report : callable
        Is called as each check ends, with a tuple of `sample`, `method`, `partitions`, `hashes`
        and `same`. `same` is None for the one pass that the others are held against.

    Returns
    -------
    Table
        A row for each check: its `sample` and `method`, and how many `partitions` and `hashes`.

    Examples
    --------
    >>> checks = mghdist.verify("examples/data/dwv.fasta")
    >>> print(checks["partitions"][:4], checks["hashes"][:4])
    [  1   3  17 101] [676 676 676 676]
    """
    warn_of_idle({"work_dir": work_dir}, "a check that used earlier results would prove nothing")
    with Run(locals() | {"work_dir": None}) as run:
        sizes = [*partition_sizes, *([partition_size] if partition_size else [])]
        job = run.reading(SketchSamples(run.sketching.params()))
        may_cut_gzip, checks = cut_gzip != "never", []
        for sample in usable_samples(run, inputs, job.params.alphabet):
            try:
                for check in checking.verify(
                    sample, job, run.runner, sizes, per_record, may_cut_gzip
                ):
                    checks.append(check)
                    report(check)
            except MghdistError as error:
                if checks and checks[-1].sample == sample.name:  # one pass found no fault
                    raise
                leave_out(sample, str(error), skip_bad)
        for check in checks:
            if check.same is False:
                raise MghdistError(
                    f"{check.sample}: the sketch differs ({check.method}); "
                    "this is a bug in mghdist, so please report it"
                )
        return Table.of_rows(_COLUMNS, (each[:4] for each in checks))
