"""Proving, on a user's own files, that the cuts change nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mghdist.api.keywords import with_shared_keywords
from mghdist.core.samplers import Sampler
from mghdist.errors import warn_of_idle
from mghdist.formats.table import Table
from mghdist.pipeline.call import Run
from mghdist.pipeline.options import (
    Confirm,
    Path,
    PathOrFrame,
    Workers,
)
from mghdist.pipeline.samples import Sequences
from mghdist.pipeline.verdicts import verdicts
from mghdist.pipeline.verify import Check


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
        return verdicts(run, inputs, sizes, report)
