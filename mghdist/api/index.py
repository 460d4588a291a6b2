"""`index`: writing the index of each database. `search/indexing.py` builds one."""

from __future__ import annotations

from mghdist.api.call import Run
from mghdist.api.grouping import locations
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Path, Paths, Workers
from mghdist.errors import MghdistError
from mghdist.search.indexing import build_index
from mghdist.sequences.finding import find
from mghdist.sequences.names import MGH_SUFFIX
from mghdist.storage.addresses import is_url
from mghdist.storage.source import Source, require


@with_shared_keywords
def index(
    databases: Paths,
    *,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    progress: bool = False,
) -> None:
    """Write an index beside each .mgh file, which makes searches of a large one quick.

    Every function uses an index that it finds, and gives the same results as without it.
    Index a file again after you change it.

    Parameters
    ----------
    databases : path or list of paths
        Local .mgh files, each with sketches of one k. The index of db.mgh is db.mgh.idx. A packed
        file can be searched in part without one.

    Returns
    -------
    None
        Each index is beside its database.

    Examples
    --------
    >>> mghdist.sketch_to("examples/data", "viruses.mgh")
    >>> mghdist.index("viruses.mgh")
    >>> mghdist.screen("examples/bees/hive2.fastq.gz", "viruses.mgh")[0].reference
    'vdv1'
    """
    sources = _indexable(databases)
    with Run(locals()) as run:
        for source in sources:
            run.require_reachable(source.location, source.label, may_be_url=False)
        for source in sources:
            build_index(source, run.runner, run.work)


def _indexable(databases: Paths) -> list[Source]:
    """The .mgh files that these paths name or hold. Any other file is refused."""
    found = ((x, file) for x in locations(databases) for file in find(x, (), MGH_SUFFIX).files)
    sources = [require(file if isinstance(file, str) else given) for given, file in found]
    for source in sources:
        if source.size is None or is_url(source.location) or not MGH_SUFFIX.search(source.label):
            raise MghdistError(
                f"{source.label}: only a local .mgh file can be indexed; use `convert`"
            )
    return sources
