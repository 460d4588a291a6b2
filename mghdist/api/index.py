"""Making indexes, and narrowing a search to the references that can matter."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from mghdist.api.run import Paths, Run
from mghdist.api.samples import locations
from mghdist.core.sketch_set import SketchSet
from mghdist.core.watchlist import Watchlist, filter_of
from mghdist.core.window import U64
from mghdist.errors import MghdistError, note
from mghdist.sequences.finding import find
from mghdist.sequences.names import MGH_SUFFIX
from mghdist.storage.addresses import is_url
from mghdist.storage.source import require

if TYPE_CHECKING:
    from distributed import Client

_SLOW = 1 << 25  # hashes, at which a search with no index takes a second


def index(
    databases: Paths,
    *,
    threads: int | None = None,
    client: "Client | str | None" = None,
    progress: bool = False,
) -> None:
    """Write an index beside each .mgh file. Whatever reads that file then uses it."""
    from mghdist.pipeline.indexing import build_index

    found = ((x, file) for x in locations(databases) for file in find(x, (), MGH_SUFFIX).files)
    sources = [require(file if isinstance(file, str) else given) for given, file in found]
    for source in sources:
        if source.size is None or is_url(source.location) or not MGH_SUFFIX.search(source.label):
            raise MghdistError(
                f"{source.label}: only a local .mgh file can be indexed; use `convert`"
            )
    with Run({"threads": threads, "client": client, "progress": progress}) as run:
        for source in sources:
            build_index(source, run.runner)


def advise_index(sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
    said = False
    for each in sets:
        if not (said or each.is_in_memory or each.is_indexed) and each.offsets[-1] > _SLOW:
            note(f"searching {len(each):,} sketches with no index; `mghdist index FILE` makes one")
            said = True
        yield each


def sharing(sets: Iterable[SketchSet], hashes: U64, least: int = 1) -> Iterator[SketchSet]:
    """The sketches that have `least` of these distinct hashes, and the first of each set.

    So a set that cannot be compared is still refused.
    """
    for each in sets:
        picked = each.shared_with(hashes) >= least
        picked[0] = True
        yield from each.parts_of(picked)


def watchlist(sets: Sequence[SketchSet]) -> Watchlist:
    own = [each.own_filter() for each in sets]
    others = [each for each, found in zip(sets, own, strict=True) if not found]
    return Watchlist([*filter(None, own), *([filter_of(others)] if others else [])])
