"""Reading `--metadata` and `--color-by`, which group the samples in a plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from mghdist.api.call import Run
from mghdist.api.options import PathOrFrame, table_given
from mghdist.errors import UsageError, some, warn_of_idle

if TYPE_CHECKING:
    from mghdist.formats.tables.metadata import Groups, Metadata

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
    table = read_metadata(run, metadata)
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
