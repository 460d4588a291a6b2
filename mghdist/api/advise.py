"""Choosing a sampler."""

from typing import Unpack

import numpy as np

from mghdist.analysis.advice import Aim, expected_bytes, expected_size
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.outputs import table_output
from mghdist.api.run import Options, Path, Run
from mghdist.core.samplers import Sampler, whole_number
from mghdist.errors import MghdistError, UsageError
from mghdist.formats.table import Table

_COLUMNS: dict[str, type] = {"sampler": object, "option": object, "value": float, "kmers": int}
_COLUMNS |= {"hashes": int, "bytes": int, "error": float, "least_k": int}


def advise(
    inputs: Sketches = (),
    *,
    kmers: int | None = None,
    error: float | None = None,
    confidence: float = 0.95,
    min_similarity: float = 0.2,
    output: Path | None = None,
    format: str | None = None,
    **options: Unpack[Options],
) -> Table:
    """The smallest samplers that reach an `error`, or the error and size of a given `sampler`.

    Give the distinct `kmers` of a sample, or typical inputs to count them in.
    """
    given = options.pop("sampler", None)
    if bool(inputs or options.get("from_file") or options.get("samples")) == bool(kmers):
        raise UsageError("give either --kmers or inputs")
    if given and error:
        raise UsageError("give either --error or a sampler")
    if not all(0 < each < 1 for each in (error or 0.1, confidence, min_similarity)):
        raise UsageError("the error, confidence and similarity must lie between 0 and 1")
    with Run(options, output) as run:
        params, sizes = run.params(), [whole_number("kmers", kmers or 0, 0, 2**63)]
        sets = () if kmers else Inputs(run, inputs).sketches()
        file = table_output(run, output, format) if output else None
        for each in sets:
            params = each.params
            sizes += map(int, np.rint(each.distinct()[0]))
        if not (sizes := [each for each in sizes if each]):
            raise MghdistError("the inputs have no k-mers to advise on")
        aim, n, rows = Aim((min(sizes), max(sizes)), min_similarity, confidence), max(sizes), []
        for sampler in [given] if given else aim.cheapest(error or 0.1):
            cost = round(expected_size(sampler, n)), expected_bytes(sampler, n)
            reached = aim.error(sampler)
            least_k = aim.least_k(params, reached if given else error or 0.1)
            rows.append([sampler.family, *_setting(sampler), n, *cost, round(reached, 6), least_k])
        table = Table.of_rows(_COLUMNS, rows)
        if file:
            file.write(table)
        return table


def _setting(sampler: Sampler) -> tuple[str, float]:
    _, (name, value), *_ = sampler.to_json().items()
    return "bottom" if name == "size" else name, value
