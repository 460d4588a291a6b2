"""What sketches hold."""

import json
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.outputs import table_output, text_output
from mghdist.api.run import Options, Path, Run
from mghdist.api.samples import note_pooling
from mghdist.core.sketch_set import TOTALS, SketchSet, blocks_of
from mghdist.errors import MghdistError
from mghdist.formats.table import Table


def info(
    inputs: Sketches = (),
    *,
    histogram: bool = False,
    output: Path | None = None,
    format: str | None = None,
    **options: Unpack[Options],
) -> Table:
    """Each sketch's parameters, size and totals; or how many of its k-mers have each count.

    `format` is that of a table, or "json".
    """
    with Run(options, output) as run:
        given, as_json = Inputs(run, inputs, every_kind=True), format == "json"
        file = table_output(run, output, format) if output and not as_json else None
        if output and as_json:
            out = text_output(run, output)
        note_pooling(given.samples())
        tables, objects = [], []
        for block in blocks_of(given.sketches()):
            tables.append(_histogram(block)[0] if histogram else _facts(block))
            objects += _objects(block, histogram) if as_json else []
        if not tables:
            raise MghdistError("there are no sketches")
        table = Table.joined(tables)
        if file:
            file.write(table)
        elif output:
            out.write(json.dumps(objects, indent=2).encode() + b"\n")
        return table


def _rounded(values: NDArray[Any]) -> NDArray[Any]:
    whole: NDArray[Any] = np.rint(values)
    return whole.astype(np.int64) if whole.max(initial=0) < 2**63 else whole


def _facts(block: SketchSet) -> Table:
    params, rows = block.params, block.rows
    alike = {name: getattr(params, name) for name in ("k", "seed", "alphabet", "canonical")}
    columns: dict[str, NDArray[Any]] = {"name": rows.names}
    for name, value in (alike | {"sampler": str(params.sampler)}).items():
        columns[name] = np.full(len(block), value, object if isinstance(value, str) else None)
    columns["hashes"] = rows.sizes
    for name, values, known in zip(TOTALS, rows.totals.T, rows.has_totals.T, strict=True):
        columns[name] = values if known.all() else np.where(known, values, np.nan)
    for end, values in zip(("", "_low", "_high"), block.distinct(), strict=True):
        columns["distinct" + end] = _rounded(values)
    hash = np.full(len(block), params.hash, object)
    return Table({**columns, "reads": block.are_reads(), "hash": hash})


def _histogram(block: SketchSet) -> tuple[Table, NDArray[np.intp]]:
    """And the sketch that each row is of."""
    rows = block.rows
    if not rows.has_counts.all():
        name = rows.names[~rows.has_counts][0]
        raise MghdistError(f"{name!r} has no counts, which --histogram needs")
    values, ranks = np.unique(block.counts, return_inverse=True)
    keys = np.arange(len(block)).repeat(rows.sizes) * len(values) + ranks
    keys, hashes = np.unique(keys, return_counts=True)
    owner, rank = np.divmod(keys, max(1, len(values)))
    scale = block.distinct()[0] / np.maximum(1, rows.sizes)
    columns = {"name": rows.names[owner], "count": values[rank].astype(np.uint64), "hashes": hashes}
    return Table({**columns, "distinct": _rounded(hashes * scale[owner])}), owner


def _objects(block: SketchSet, histogram: bool) -> list[dict[str, Any]]:
    objects = _facts(block).rows()
    for name in TOTALS:
        for facts, total in zip(objects, block.rows.total(name), strict=True):
            facts[name] = total
    if histogram:
        table, owners = _histogram(block)
        for facts in objects:
            facts["histogram"] = []
        for row, owner in zip(table.rows(), owners, strict=True):
            del row["name"]
            objects[owner]["histogram"].append(row)
    return objects
