"""Putting sketches where the tasks of a search can read them."""

from collections.abc import Iterable, Iterator
from copy import copy

from mghdist.core.sketch_set import SketchSet, concatenate
from mghdist.errors import MghdistError, note, warn
from mghdist.execution.runner import Runner
from mghdist.execution.workdir import WorkDir
from mghdist.formats.sketches import files, mgh
from mghdist.formats.sketches.archive import Archive
from mghdist.formats.sketches.selection import Selection
from mghdist.search.database import Database, content_digest
from mghdist.storage import temporary
from mghdist.storage.output import replacing
from mghdist.storage.source import require

HELD_HASHES = 1 << 24  # of sketches that are in no .mgh file. Any more are written to one
SLOW_HASHES = 1 << 25  # at which a search with no index takes a second


def staged(sets: Iterable[SketchSet], runner: Runner, work: WorkDir | None) -> Database:
    """A .mgh file stays where it is. Other sketches are held in memory, or else written out."""
    found, held = [], 0
    for each in _joined(sets):
        held += each.hash_count if each.is_in_memory else 0
        if each.is_in_memory and held > HELD_HASHES:
            each = _written(each, runner, work)
        found.append(each)
    try:
        runner.require_access([each.origin for each in found if each.origin])
    except MghdistError as error:
        warn(f"{error}. For now, its sketches are sent to every worker")
        found = [_without_origin(each) for each in found]
    return Database.of(found)


def advise_index(database: Database) -> None:
    for each in database.sets:
        if each.origin and not each.is_indexed and each.hash_count > SLOW_HASHES:
            note(f"searching {len(each):,} sketches with no index; `mghdist index FILE` makes one")
            return


def _joined(sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
    """Small sets become large ones, since a folder can hold a file for each sketch."""
    batch: list[SketchSet] = []
    hashes = 0
    for each in sets:
        is_small = each.is_in_memory and each.hash_count < HELD_HASHES
        if batch and not (
            is_small and each.params == batch[0].params and hashes < HELD_HASHES // 2
        ):
            yield concatenate(batch)
            batch, hashes = [], 0
        if is_small:
            batch.append(each)
            hashes += each.hash_count
        else:
            yield each
    if batch:
        yield concatenate(batch)


def _written(sketches: SketchSet, runner: Runner, work: WorkDir | None) -> SketchSet:
    if work:
        work.create()
        name = f"{content_digest(sketches)}.mgh"
        if name not in work.finished():
            with replacing(work.result_path(name), guarded=False) as file:
                mgh.write([sketches], file)
        return next(files.load(require(work.result_path(name)), Selection()))
    if runner is not runner.here:  # no folder is known that the workers share
        return sketches
    spool = temporary.spool()  # the archive closes it
    mgh.write([sketches], spool)
    spool.flush()
    return mgh.read(Archive(spool, "a temporary file"))


def _without_origin(sketches: SketchSet) -> SketchSet:
    homeless = copy(sketches) if sketches.origin else sketches
    homeless.origin = None
    return homeless
