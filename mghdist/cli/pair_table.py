"""The TSV of `compare`. Each block is formatted where it is computed."""

from typing import IO

import numpy as np

from mghdist.analysis.metrics import column_names
from mghdist.analysis.pairs import Pairs
from mghdist.execution.runner import Runner
from mghdist.formats.tables import Labels, cell, line


class _Table:
    def __init__(self, pairs: Pairs) -> None:
        self._pairs = pairs
        self._labels = Labels([cell(name) for name in pairs.queries.names + pairs.references.names])

    def block(self, block: range) -> bytearray:
        found, values = self._pairs.rows(block)
        picks = np.column_stack([found.query, found.reference + len(self._pairs.queries)])
        return self._labels.rows(picks, values)


def write_pairs(pairs: Pairs, runner: Runner, out: IO[bytes]) -> None:
    out.write(
        line(["query", "reference", *column_names(pairs.options.metrics), "shared", "sampled"])
    )
    out.writelines(runner.map(_Table.block, pairs.blocks(), _Table(pairs)))
