"""Reading `--metadata` and `--color-by`, which group samples in a plot, and name their species."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from mghdist.api.call import Run
from mghdist.api.options import PathOrFrame, table_given
from mghdist.errors import MghdistError, UsageError, captured_warnings, caveat, some, warn_of_idle
from mghdist.storage.source import require

if TYPE_CHECKING:
    from mghdist.formats.tables.metadata import Column, Groups, Metadata

GroupsOf = Callable[[Sequence[str]], "Groups | None"]  # of the samples with these names


def read_metadata(run: Run, metadata: PathOrFrame | None) -> Metadata | None:
    """That which was given, or else the sample sheet."""
    table = table_given(metadata, "metadata") or run.grouping.samples
    if table is None:
        return None
    from mghdist.formats.tables.metadata import Metadata

    run.protect([table])
    return Metadata(table)


def read_groups(
    run: Run, metadata: PathOrFrame | None, color_by: str | None, is_drawn: bool
) -> GroupsOf:
    """The table is read before the work, so that a bad file or column costs no time."""
    if metadata is None and color_by is None:
        return _no_groups
    return _groups_in(read_metadata(run, metadata), color_by, is_drawn)


def read_groups_and_species(
    run: Run, metadata: PathOrFrame | None, color_by: str | None, is_drawn: bool
) -> tuple[GroupsOf, Column | None]:
    """With the `species` column of the metadata, or else of the sample sheet."""
    is_asked = metadata is not None or color_by is not None
    table = read_metadata(run, metadata) if is_asked else None
    has_species = table is not None and table.has("species")
    groups_of: GroupsOf = _no_groups
    if color_by is not None or (is_asked and not has_species):
        groups_of = _groups_in(table, color_by, is_drawn)
    if not has_species:
        table = _sheet(run)
    return groups_of, table.column("species") if table and table.has("species") else None


def _sheet(run: Run) -> Metadata | None:
    """One with no header is a good sheet, but no table. Its own reader reports any real fault."""
    sheet = run.grouping.samples
    try:
        if isinstance(sheet, str) and require(sheet).is_pipe:  # it can be read only once
            caveat("a piped sheet's species are not checked; give any with --metadata")
            return None
        with captured_warnings():
            return read_metadata(run, None)
    except MghdistError:
        return None


def _groups_in(table: Metadata | None, color_by: str | None, is_drawn: bool) -> GroupsOf:
    if table is None:
        raise UsageError("--color-by names a column of --metadata or of --samples, so it needs one")
    if color_by is None:
        columns = some([repr(each) for each in table.columns], 20)
        warn_of_idle({"--metadata": True}, f"--color-by must pick one of its columns: {columns}")
        return _no_groups
    column = table.column(str(color_by))
    if not is_drawn:
        warn_of_idle({"--color-by": True}, "there is no --plot")
    return column.of


def _no_groups(names: Sequence[str]) -> None:
    return None
