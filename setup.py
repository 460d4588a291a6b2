"""The C extension. Everything else is in pyproject.toml."""

import zlib
from pathlib import Path

from setuptools import Extension, setup

NATIVE = sorted(Path("mghdist/_native").rglob("*.[ch]"))
# With this, a cluster can tell whether its workers were built from the client's C code.
CRC = zlib.crc32(b"".join(map(Path.read_bytes, NATIVE)))

setup(
    ext_modules=[
        Extension(
            "mghdist._native.ext",
            sources=[str(path) for path in NATIVE if path.suffix == ".c"],
            depends=[str(path) for path in NATIVE if path.suffix == ".h"],
            include_dirs=["mghdist/_native"],
            libraries=["m"],
            define_macros=[("Py_LIMITED_API", "0x030B0000"), ("MGH_SOURCES", f"{CRC}L")],
            py_limited_api=True,
            # -O3 is set here because a CFLAGS in the environment replaces Python's own flags.
            extra_compile_args=["-O3", "-std=gnu11", "-Wall", "-Wextra", "-fvisibility=hidden"],
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
