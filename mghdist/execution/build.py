"""What tells one installation from another. Checkouts of many commits share a version number."""

import zlib
from pathlib import Path

import mghdist

_SOURCES = sorted(Path(mghdist.__file__).parent.rglob("*.py"))
BUILD = f"{mghdist.__version__}+{zlib.crc32(b''.join(map(Path.read_bytes, _SOURCES))):08x}"
