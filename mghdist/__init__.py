"""Sketch sequence files of any size with MaxGeomHash, and compare the sketches."""

from typing import TYPE_CHECKING

from mghdist import _moved  # noqa: F401

__version__ = "0.4.0"

__all__ = [
    "AlphaMaxGeom",
    "BottomK",
    "Comparison",
    "Component",
    "Estimate",
    "FracMinHash",
    "Kubernetes",
    "Match",
    "MaxGeom",
    "MghdistError",
    "MghdistWarning",
    "Plan",
    "Sketch",
    "SketchSet",
    "Slurm",
    "Table",
    "Tree",
    "advise",
    "as_table",
    "cluster",
    "compare",
    "convert",
    "gather",
    "index",
    "info",
    "load",
    "matrix",
    "merge",
    "pairs",
    "plan",
    "profile",
    "qc",
    "samples",
    "save",
    "screen",
    "sketch",
    "sketch_items",
    "sketch_to",
    "strains",
    "summary",
    "tree",
    "verify",
]
# `open` is public too. In that list, `from mghdist import *` would hide Python's own.
_PUBLIC = [*__all__, "open"]

if TYPE_CHECKING:
    from mghdist.api.public import *  # noqa: F403
else:
    # Loaded on first use, so that the command line starts without NumPy.
    def __getattr__(name: str) -> object:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'mghdist' has no attribute {name!r}")
        from mghdist.api import public

        return getattr(public, name)

    def __dir__() -> list[str]:
        return [*_PUBLIC, "__version__"]
