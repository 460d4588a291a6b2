"""Sketch sequence files of any size with MaxGeomHash, and compare the sketches."""

from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "AlphaMaxGeom",
    "BottomK",
    "Comparison",
    "Component",
    "Estimate",
    "FracMinHash",
    "Match",
    "MaxGeom",
    "MghdistError",
    "MghdistWarning",
    "Sketch",
    "compare",
    "gather",
    "load",
    "matrix",
    "save",
    "screen",
    "sketch",
    "sketch_items",
]

if TYPE_CHECKING:
    from mghdist._api import *  # noqa: F403
else:
    # Loaded on first use, so that the command line starts without NumPy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'mghdist' has no attribute {name!r}")
        from mghdist import _api

        return getattr(_api, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
