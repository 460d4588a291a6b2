"""Dereplicating genomes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from mghdist.api.keywords import with_shared_keywords
from mghdist.core.samplers import Sampler
from mghdist.errors import UsageError, warn
from mghdist.formats.table import Table
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Sketches
from mghdist.pipeline.options import (
    Confirm,
    Path,
    PathOrFrame,
    PathsOrFrames,
    Workers,
    table_given,
)
from mghdist.search.aligning import require_skani
from mghdist.search.dereplicate import Rules, dereplicate
from mghdist.search.ranking import Standard


class _Default(float):
    """A number that the caller did not give, and so needs no warning if it is not used."""


_HALF = _Default(0.5)


@with_shared_keywords
def cluster(
    inputs: Sketches = (),
    *,
    min: float = 0.95,
    max: Mapping[str, float] | None = None,
    method: str = "greedy",
    quality: PathOrFrame | None = None,
    min_completeness: float | None = None,
    max_contamination: float | None = None,
    keep: PathOrFrame | None = None,
    taxonomy: PathsOrFrames | None = None,
    refine: bool = False,
    genomes: Path | None = None,
    min_aligned: float = _HALF,
    representatives: Path | None = None,
    output: Path | None = None,
    format: str | None = None,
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
    """Group genomes by identity, and pick the best of each group (dereplicate them).

    The best genome is the one with the highest completeness − 5 × contamination in `quality`,
    and then the largest.

    Parameters
    ----------
    min : float
        The identity, from 0 to 1, that joins two genomes. 0.95 gives about one cluster a species.
    max : dict, optional
        ``{"substitutions": 10}`` joins only genomes that also differ by at most 10 bases, such as
        the isolates of an outbreak. It needs large sketches, and cannot go with `refine`.
    method : {"greedy", "single"}
        "greedy" forms clusters around the best genomes. "single" joins any chain of close pairs.
    quality : path or DataFrame, optional
        Each genome's completeness and contamination, as CheckM, CheckM2 or dRep writes them.
        A DataFrame has the columns of such a file, and the genomes' names may be its index.
    min_completeness : float, optional
        Leave out genomes that are less complete than this, in percent. It needs `quality`.
    max_contamination : float, optional
        Leave out genomes that are more contaminated than this, in percent. It needs `quality`.
    keep : path or DataFrame, optional
        An earlier output of `cluster`, whose clusters and representatives stay as they are.
        Its genomes are found among the inputs by their `path`, whatever they are now called.
    taxonomy : path, list of paths or DataFrame, optional
        The genomes' lineages. A cluster that spans several species then gets a `concern`.
    refine : bool
        Align close pairs with skani, and join them by the identity of what aligns.
    min_aligned : float
        With `refine`, the share of the smaller genome that must align, from 0 to 1.
    representatives : path, optional
        A file for the sketches of the best genomes, or a folder for their sequence files.

    Returns
    -------
    Table
        A row for each genome: its `name`, `cluster` and `representative`, its `identity` with that
        representative, its `path`, and any `concern` about the cluster.

    Examples
    --------
    >>> clusters = mghdist.cluster("examples/data", min=0.975)
    >>> for name, best in zip(clusters["name"], clusters["representative"]):
    ...     print(name, best)
    vdv1dwv9 vdv1dwv9
    vdv1dwv5 vdv1dwv9
    vdv1 vdv1
    dwv dwv
    """
    if method not in ("greedy", "single"):
        raise UsageError(f"the method must be greedy or single, not {method!r}")
    if not 0 < min <= 1:
        raise UsageError("identity runs from 0 to 1, and so must --min")
    if not 0 <= min_aligned <= 1:
        raise UsageError("--min-aligned is a share of a genome, from 0 to 1")
    if refine:
        require_skani()
    elif min_aligned is not _HALF:
        warn("--min-aligned has no effect: nothing is aligned without --refine")
    catalogue = table_given(keep, "keep")
    if catalogue and method != "greedy":
        raise UsageError("--keep needs --method greedy, since a chain can join two kept clusters")
    if max and refine:
        raise UsageError("--max counts substitutions in sketches, so it cannot go with --refine")
    standard = Standard(min_completeness, max_contamination)
    qualities = table_given(quality, "quality")
    _check_standard(standard, bool(qualities))
    rules = Rules(method, min, refine, float(min_aligned), _most_substitutions(max))
    with Run(locals(), output, representatives) as run:
        return dereplicate(
            run,
            inputs,
            rules,
            standard=standard,
            keep=catalogue,
            taxonomy=taxonomy,
            quality=qualities,
            genomes=genomes,
            representatives=representatives,
            output=output,
            format=format,
        )


def _check_standard(standard: Standard, has_quality: bool) -> None:
    least, most = standard
    if standard != Standard() and not has_quality:
        raise UsageError("--min-completeness and --max-contamination need --quality")
    if least is not None and not 0 <= least <= 100:
        raise UsageError("--min-completeness is a percentage, from 0 to 100")
    if most is not None and not most >= 0:
        raise UsageError("--max-contamination is a percentage, from 0 up")
    if least and least <= 1:
        warn(f"--min-completeness {least:g} is read as {least:g}%, not as {100 * least:g}%")


def _most_substitutions(bounds: Mapping[str, float] | None) -> float | None:
    if bounds is None or bounds == {}:
        return None
    if not isinstance(bounds, Mapping) or list(bounds) != ["substitutions"]:
        raise UsageError("the only --max of cluster is substitutions=N")
    if not 0 <= bounds["substitutions"] < float("inf"):
        raise UsageError("--max substitutions=N needs a number from 0 up")
    return bounds["substitutions"]
