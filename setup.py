"""The C extension. Everything else is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "mghdist._native.ext",
            sources=sorted(glob("mghdist/_native/**/*.c", recursive=True)),
            depends=sorted(glob("mghdist/_native/**/*.h", recursive=True)),
            include_dirs=["mghdist/_native"],
            libraries=["m"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            # -O3 is set here because a CFLAGS in the environment replaces Python's own flags.
            extra_compile_args=["-O3", "-std=gnu11", "-Wall", "-Wextra", "-fvisibility=hidden"],
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
