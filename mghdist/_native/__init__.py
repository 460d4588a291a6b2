"""The C extension, and the choice of its back end."""

import os

from mghdist._native.ext import Index, Scanner, Sketcher, backends, format_rows, overlaps, survey
from mghdist.errors import MghdistError

__all__ = [
    "Index",
    "Scanner",
    "Sketcher",
    "backend",
    "backends",
    "format_rows",
    "overlaps",
    "survey",
]


def backend() -> str:
    """The back end in use: the fastest, unless MGHDIST_BACKEND names another."""
    available = backends()
    name = os.environ.get("MGHDIST_BACKEND") or available[0]
    if name not in available:
        raise MghdistError(
            f"MGHDIST_BACKEND is {name!r}, but this processor runs only {', '.join(available)}"
        )
    return name
