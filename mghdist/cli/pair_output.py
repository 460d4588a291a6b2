"""What `compare` writes."""

import os
from collections.abc import Callable
from typing import IO, TYPE_CHECKING

import numpy as np

from mghdist.analysis.matrix import distances, matrix
from mghdist.analysis.metrics import column_names
from mghdist.analysis.pairs import Pairs
from mghdist.core.estimate import F64
from mghdist.errors import MghdistError
from mghdist.execution.runner import Runner
from mghdist.formats import matrices
from mghdist.formats.tables import Labels, cell, line
from mghdist.reading.output import is_stream, replacing

if TYPE_CHECKING:
    from mghdist.plots.canvas import Draw


def write_comparison(
    pairs: Pairs,
    runner: Runner,
    form: str,
    out: IO[bytes],
    output: str | None,
    save_plot: "Callable[[Draw], None] | None",
) -> None:
    values = _plot(pairs, runner, save_plot) if save_plot else None
    if form == "tsv":
        columns = column_names(pairs.options.metrics)
        out.write(line(["query", "reference", *columns, "shared", "sampled"]))
        out.writelines(runner.map(_Table.block, pairs.blocks(), _Table(pairs)))
        return
    values = matrix(pairs, runner) if values is None else values
    names = pairs.queries.names, pairs.references.names
    if form == "matrix":
        matrices.write_table(values, *names, out)
    elif form == "phylip":
        matrices.write_phylip(distances(pairs, values, "PHYLIP"), names[0], out)
    else:
        matrices.write_npy(values, out)
        out.flush()  # a full disk must stop us before the labels are replaced
        if output and not is_stream(output):
            with replacing(os.path.splitext(output)[0] + ".labels.tsv") as file:
                matrices.write_labels(*names, file)


def _plot(pairs: Pairs, runner: Runner, save: "Callable[[Draw], None]") -> F64:
    from mghdist.plots import heatmap

    rows, columns = pairs.queries.names, pairs.references.names
    if max(len(rows), len(columns)) > heatmap.MOST_SAMPLES:
        raise MghdistError(
            f"a heat map shows at most {heatmap.MOST_SAMPLES:,} samples a side; "
            "`convert --pattern` selects fewer"
        )
    values = matrix(pairs.unlimited(), runner)
    save(lambda figure: heatmap.draw(figure, values, rows, columns, pairs.options.metrics[0]))
    return values


class _Table:
    """Each block of the TSV is formatted where it is computed."""

    def __init__(self, pairs: Pairs) -> None:
        self._pairs = pairs
        self._labels = Labels([cell(name) for name in pairs.queries.names + pairs.references.names])

    def block(self, block: range) -> bytearray:
        found, values = self._pairs.rows(block)
        picks = np.column_stack([found.query, found.reference + len(self._pairs.queries)])
        return self._labels.rows(picks, values)
