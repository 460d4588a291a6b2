"""One metric for every query and reference."""

import numpy as np

from mghdist.analysis.doubts import Doubts, doubts_of
from mghdist.analysis.metrics import METRICS
from mghdist.analysis.pairs import Pairs
from mghdist.core.estimate import F64
from mghdist.errors import MghdistError, warn
from mghdist.execution.machine import usable_memory
from mghdist.execution.runner import Runner


def require_room(pairs: Pairs, copies: int = 1) -> None:
    rows, columns = len(pairs.queries), len(pairs.references)
    needed, usable = 8 * rows * columns * copies, usable_memory()
    if needed + 3 * pairs.references.hashes.nbytes > usable:  # the hashes, and their index
        raise MghdistError(
            f"a matrix of {rows:,} by {columns:,} needs {needed / 1e9:,.1f} GB beside the "
            f"sketches, and this process may use {usable / 1e9:,.1f} GB in all; "
            "`compare` streams a TSV of any size, and --min or --top keeps it short"
        )


def matrix(pairs: Pairs, runner: Runner, speak: bool = True) -> F64:
    """The first metric, with a row for each query. The request must set no limits."""
    require_room(pairs)
    result = np.empty((len(pairs.queries), len(pairs.references)))
    blocks, mirrored = pairs.blocks(), _mirrored(pairs)
    doubts: Doubts = {}
    for block, (values, more) in zip(blocks, runner.map(_values, pairs, blocks), strict=True):
        doubts = more | doubts
        for row in block:
            first = row if mirrored else 0
            result[row, first:], values = np.split(values, [result.shape[1] - first])
            if mirrored:
                result[row:, row] = result[row, row:]
    for message in doubts.values() if speak else ():
        warn(message)
    return result


def _mirrored(pairs: Pairs) -> bool:
    return pairs.all_pairs and METRICS[pairs.request.metrics[0]].symmetric


def _values(pairs: Pairs, block: range) -> tuple[F64, Doubts]:
    found = pairs.overlaps(block, triangle=_mirrored(pairs), diagonal=True)
    return METRICS[pairs.request.metrics[0]](found)[0], doubts_of(found, pairs.request.metrics)


def distances(pairs: Pairs, values: F64, use: str) -> F64:
    """The matrix as distances, in place, for a `use` that cannot do with an undefined one."""
    name = pairs.request.metrics[0]
    if np.isnan(values.sum()):
        empty = np.flatnonzero(pairs.queries.sizes == 0)
        a, b = (pairs.queries.names[i] for i in np.argwhere(np.isnan(values))[0])
        cause = f"{name} is undefined for {a!r} and {b!r}"
        if len(empty):
            cause = f"{pairs.queries.names[empty[0]]!r} has no hashes; leave it out"
        raise MghdistError(f"{use} needs every distance, but {cause}")
    return values if METRICS[name].distance else np.subtract(1, values, out=values)
