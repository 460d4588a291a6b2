"""Run one target under Atheris. Start it through tests/fuzz/run."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["mghdist", "tarfile", "zipfile"]):
    import targets

name, corpus, *options = sys.argv[1:]
target = targets.TARGETS[name]
for number, seed in enumerate(targets.seeds(target)):
    Path(corpus, f"seed{number}").write_bytes(seed)
atheris.Setup([sys.argv[0], corpus, *options], atheris.instrument_func(target))
atheris.Fuzz()
