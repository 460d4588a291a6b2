"""`advise`: choosing a sampler."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mghdist.analysis.pairs.advice import Aim, expected_bytes, expected_size
from mghdist.api.call import Run
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers, table_given
from mghdist.api.outputs import table_output
from mghdist.core.params import Params
from mghdist.core.samplers import Sampler, whole_number
from mghdist.errors import MghdistError, UsageError, warn_of_idle
from mghdist.formats.table import Table

_COLUMNS: dict[str, type] = {"sampler": object, "option": object, "value": float, "kmers": int}
_COLUMNS |= {"hashes": int, "bytes": int, "error": float, "least_k": int}


@with_shared_keywords
def advise(
    inputs: Sketches = (),
    *,
    kmers: int | None = None,
    error: float | None = None,
    confidence: float = 0.95,
    min_similarity: float = 0.2,
    output: Path | None = None,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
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
    """Choose how large sketches must be for the accuracy that you want.

    Give either `kmers` or typical inputs to count them in. If you give a `sampler`, you get its
    size and error instead.

    Parameters
    ----------
    kmers : int, optional
        The distinct k-mers of a sample. For a bacterium that is about the length of its genome.
    error : float, optional
        The relative error of Jaccard to stay within; by default 0.1.
    confidence : float
        How often the error must stay within that.
    min_similarity : float
        The lowest Jaccard at which the error must hold. Distant pairs need larger sketches.
    sampler : MaxGeom, AlphaMaxGeom, FracMinHash or BottomK, optional
        A sampler to describe. It cannot go with `error`.

    Returns
    -------
    Table
        A row for each kind of `sampler`, with the `value` to give its `option`, the `hashes` and
        `bytes` of a sketch, the `error` reached, and `least_k`, the shortest k that is safe.

    Examples
    --------
    >>> advice = mghdist.advise(kmers=5_000_000, error=0.1)
    >>> print(advice["sampler"][0], advice["value"][0], advice["hashes"][0])
    maxgeom 65.0 1116
    """
    if bool(inputs or from_file or table_given(samples, "samples")) == bool(kmers):
        raise UsageError("give either --kmers or inputs")
    if sampler and error:
        raise UsageError("give either --error or a sampler")
    if not all(0 < each < 1 for each in (error or 0.1, confidence, min_similarity)):
        raise UsageError("the error, confidence and similarity must lie between 0 and 1")
    if kmers:
        of_inputs = {
            "--seed": seed,
            "--hash": hash,
            "--merge": merge,
            "--per-record": per_record,
            "--skip-bad": skip_bad,
        }
        warn_of_idle(of_inputs, "with --kmers there are no inputs")
    warn_of_idle({"--[no-]reads": as_reads is not None}, "the advice is for all the k-mers")
    # The sampler is the one to describe, so the inputs are not sketched with it.
    with Run(locals() | {"sampler": None}, output) as run:
        params, count = run.sketching.params(), whole_number("kmers", kmers or 0, 0, 2**63)
        sets = () if kmers else Inputs(run, inputs).queries.sketches()
        file = table_output(run, output, format) if output else None
        sizes = [count]
        for each in sets:
            params = each.params
            sizes += map(int, each.distinct()[0].round())
        sizes = [each for each in sizes if each]
        if not sizes:
            raise MghdistError("the inputs have no k-mers to advise on")
        aim = Aim((min(sizes), max(sizes)), min_similarity, confidence)
        table = Table.of_rows(_COLUMNS, _rows(aim, max(sizes), params, sampler, error or 0.1))
        if file:
            file.write(table)
        return table


def _rows(
    aim: Aim, kmers: int, params: Params, given: Sampler | None, error: float
) -> Iterator[list[object]]:
    """A row for the `given` sampler, or else for the cheapest of each kind that reaches `error`."""
    for sampler in [given] if given else aim.cheapest(error):
        cost = round(expected_size(sampler, kmers)), expected_bytes(sampler, kmers)
        reached = aim.error(sampler)
        least_k = aim.least_k(params, reached if given else error)
        yield [sampler.family, *_setting(sampler), kmers, *cost, round(reached, 6), least_k]


def _setting(sampler: Sampler) -> tuple[str, float]:
    _, (name, value), *_ = sampler.to_json().items()
    return "bottom" if name == "size" else name, value
