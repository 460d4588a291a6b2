"""What is made of a whole matrix: its files, and a tree."""

import os
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np

from mghdist.analysis import trees
from mghdist.analysis.metrics import metric_named
from mghdist.core.estimate import F64
from mghdist.errors import MghdistError, UsageError, some, warn
from mghdist.formats.table import FORMATS
from mghdist.formats.tables import matrices
from mghdist.formats.tables.spellings import repeated
from mghdist.pipeline.call import Run
from mghdist.pipeline.options import Path
from mghdist.pipeline.outputs import text_output
from mghdist.search.pairs import Pairs
from mghdist.storage.output import is_stream, replacing
from mghdist.storage.source import label_of


def check_matrix_format(format: str, metric: str, has_references: bool) -> None:
    kind = metric_named(metric)
    if format not in ("matrix", "phylip", "npy"):
        raise UsageError(f"a matrix's format must be matrix, phylip or npy, not {format!r}")
    if format == "phylip" and (has_references or not (kind.symmetric and kind.fraction)):
        raise UsageError("--format phylip takes a symmetric metric from 0 to 1, and no --against")


def matrix_output(run: Run, output: Path, format: str) -> Callable[[Pairs, F64], None]:
    """Open the file before the work, and give the function that writes a matrix to it."""
    location = os.fspath(output)
    label = label_of(location)
    suffix = label.rpartition(".")[2].lower()
    if suffix in FORMATS and (format, suffix) != ("matrix", "tsv"):
        content = "tab-separated text" if format == "matrix" else format
        warn(f"{label}: it gets {content}, whatever its name")
    return partial(_write_matrix, format=format, out=text_output(run, output), output=location)


def _write_matrix(every: Pairs, values: F64, format: str, out: IO[bytes], output: str) -> None:
    names = list(every.queries.names), list(every.references.names)
    namesakes = [] if every.engine.is_all_pairs else repeated(names[1])
    if namesakes:
        warn(f"several columns share a name: {some([repr(name) for name in namesakes])}")
    if format == "matrix":
        matrices.write_table(values, *names, out)
    elif format == "phylip":
        matrices.write_phylip(every.as_distances(values, "PHYLIP"), names[0], out)
    else:
        matrices.write_npy(values, out)
        out.flush()  # a full disk must stop us before the labels are replaced
        if not is_stream(output):
            with replacing(os.path.splitext(output)[0] + ".labels.tsv") as file:
                matrices.write_labels(*names, file)


def tree_of(pairs: Pairs, method: str) -> trees.Tree:
    """Join the queries by their distances, which are the metric of `pairs`."""
    names = list(pairs.queries.names)
    if len(names) < 2:
        raise MghdistError(f"a tree needs at least two sketches, and there is only {names[0]!r}")
    pairs.require_room(copies=2)
    values = pairs.as_distances(pairs.matrix(), "a tree")
    reach, limit = trees.reach_of(float(np.median(pairs.sizes)), pairs.queries.params.k)
    far = int((values > reach).sum()) // 2
    if far:
        warn(
            f"{far:,} pairs are beyond the sketches' reach, a distance of {reach:.2g}, so the "
            "deepest branches mean little; a smaller -k or a larger -b sees further"
        )
    if len(set(names)) < len(names):
        warn("some leaves have the same name, which many tree programs refuse")
    return trees.upgma(values) if method == "upgma" else trees.within_reach(values, reach, limit)
