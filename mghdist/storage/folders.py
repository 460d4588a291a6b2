"""The files below a folder, local or behind a URL."""

import os
from collections.abc import Iterator

from mghdist.errors import MghdistError
from mghdist.storage import addresses, urls
from mghdist.storage.source import STDIN, describe, label_of


def files_below(location: str) -> list[str] | None:
    """Sorted, and without those in hidden folders. None if `location` is not a folder."""
    try:
        if addresses.is_url(location):
            is_folder = location.endswith("/") and not addresses.is_web(location)
            return sorted(urls.list_files(location)) if is_folder else None
        if location == STDIN or not os.path.isdir(location):
            return None
        return sorted(_walk(location, set()))
    except OSError as error:
        raise MghdistError(f"{error.filename or label_of(location)}: {describe(error)}") from None


def _walk(folder: str, above: set[str]) -> Iterator[str]:
    real = os.path.realpath(folder)
    if real in above:  # a symlink that points back up
        return
    for entry in list(os.scandir(folder)):
        if not entry.is_dir():
            yield entry.path
        elif not entry.name.startswith("."):
            yield from _walk(entry.path, above | {real})
