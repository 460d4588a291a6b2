"""`info`: what sketches hold."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.api.call import Run
from mghdist.api.grouping import note_pooling
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers
from mghdist.api.outputs import table_output, text_output
from mghdist.core.samplers import Sampler
from mghdist.core.sketch_set import TOTALS, SketchSet, blocks_of
from mghdist.errors import MghdistError
from mghdist.formats.table import Table

_MAIN = "name count k sampler hashes records? bases? distinct reads?"


@with_shared_keywords
def info(
    inputs: Sketches = (),
    *,
    histogram: bool = False,
    output: Path | None = None,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> Table:
    """Describe sketches: how each was made, how large it is, and how much sequence it stands for.

    Parameters
    ----------
    histogram : bool
        Estimate instead how many distinct k-mers occur once, twice, and so on.
    format : str, optional
        The format of `output`: "tsv", "csv", "parquet" or "json". By default its suffix picks one
        of the first three.

    Returns
    -------
    Table
        A row for each sketch, with its `name`, its parameters, its number of `hashes`, the
        `records`, `bases` and `kmers` that were read, and an estimate of the `distinct` k-mers.
        A histogram has `name`, `count`, `hashes` and `distinct`.

    Examples
    --------
    >>> facts = mghdist.info("examples/data/vdv1.fasta")
    >>> print(facts["bases"], facts["hashes"], facts["distinct"])
    [10112] [700] [10043]
    """
    with Run(locals(), output) as run:
        given = Inputs(run, inputs, every_kind=True).queries
        note_pooling(given.samples)
        sets, as_json = given.sketches(), format == "json"
        table_file = table_output(run, output, format, _MAIN) if output and not as_json else None
        json_file = text_output(run, output) if output and as_json else None
        tables, objects = [], []
        for block in blocks_of(sets):
            tables.append(_histogram(block)[0] if histogram else _facts(block))
            objects += _objects(block, histogram) if as_json else []
        if not tables:
            raise MghdistError("there are no sketches")
        table = Table.joined(tables)
        if table_file:
            table_file.write(table)
        if json_file:
            json_file.write(json.dumps(objects, indent=2).encode() + b"\n")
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
