"""What tells one installation from another. Checkouts of many commits share a version number."""

import zlib
from pathlib import Path

import mghdist
from mghdist._native.ext import SOURCES

_PYTHON = b"".join(map(Path.read_bytes, sorted(Path(mghdist.__file__).parent.rglob("*.py"))))
BUILD = f"{mghdist.__version__}+{zlib.crc32(_PYTHON, SOURCES):08x}"
