"""What `compare` does for metagenomes: `--host`, `--rarefy` and `--ordination`."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mghdist.analysis.adjustment import Host
from mghdist.analysis.pairs.metrics import METRICS
from mghdist.analysis.pairs.ordination import Ordination, principal_coordinates
from mghdist.api.call import Run
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.options import Path, Paths, SampleOptions
from mghdist.api.outputs import plot_output, table_output
from mghdist.core.estimate import F64
from mghdist.core.params import Params
from mghdist.core.samplers import BottomK, FracMinHash, MaxGeom, Sampler
from mghdist.errors import MghdistError, UsageError
from mghdist.formats.table import Table
from mghdist.present.results import draw_ordination
from mghdist.search.pairs import Pairs
from mghdist.storage.source import label_of

if TYPE_CHECKING:
    from mghdist.formats.tables.metadata import Groups

# These give a mammal about a million hashes, and cover the default sketch of a sample that has a
# thousandth as many distinct k-mers.
_HOST_B, _HOST_BOTTOM = 100_000, 1_000_000
_DRAWN = (".png", ".svg", ".pdf")


def read_host(run: Run, host: Sketches | None, like: Params) -> Host | None:
    """The host of samples that were sketched `like` this."""
    if host is None or (isinstance(host, list | tuple) and not host):
        return None
    # What the user has said of the samples, such as --skip-bad or -b, is not for the host.
    told = run.sketching, run.grouping
    run.sketching = replace(run.sketching, sampler=None)
    run.grouping = SampleOptions(cram_reference=run.grouping.cram_reference)
    try:
        given = Inputs(run, None, host, like=like.with_sampler(_covering(like.sampler)))
        sets = list(given.references.sketches())
    finally:
        run.sketching, run.grouping = told
    for each in sets:
        difference = each.params.hashing_difference(like)
        if difference:
            name = each.names[0]
            raise MghdistError(f"cannot compare the host {name!r} and the samples: {difference}")
    if not any(each.hash_count for each in sets):
        raise MghdistError("the host has no hashes, so there is nothing to leave out")
    return Host.of(sets)


def _covering(sampler: Sampler) -> Sampler:
    """Most samplers give a larger input a narrower window, and a host is large."""
    if isinstance(sampler, FracMinHash):
        return sampler
    if isinstance(sampler, BottomK):
        return BottomK(max(sampler.size, _HOST_BOTTOM))
    return MaxGeom(max(sampler.b, _HOST_B) if isinstance(sampler, MaxGeom) else _HOST_B)


def ordination_files(given: Paths | None, metric: str, has_references: bool) -> list[Path]:
    files = [given] if isinstance(given, str | os.PathLike) else list(given or ())
    kind = METRICS[metric]
    if files and has_references:
        raise UsageError("--ordination needs every pair of samples, so it takes no --against")
    if files and not (kind.symmetric and (kind.fraction or kind.distance)):
        raise UsageError(
            f"--ordination cannot make distances of {metric}; put one such as bray_curtis first"
        )
    return list(dict.fromkeys(files))


def ordination_output(run: Run, files: list[Path]) -> Callable[[Pairs, F64, Groups | None], None]:
    """Open the files before the work, and give the function that fills them from a matrix."""
    drawn = [each for each in files if label_of(os.fspath(each)).lower().endswith(_DRAWN)]
    plots = [plot_output(run, each) for each in drawn]
    tables = [table_output(run, each, None) for each in files if each not in drawn]

    def write(every: Pairs, values: F64, groups: Groups | None) -> None:
        names, metric = list(every.queries.names), every.request.metrics[0]
        if len(names) < 2:
            raise MghdistError(f"--ordination needs two samples, and there is only {names[0]!r}")
        every.require_room(copies=6)  # the solver makes three
        found = principal_coordinates(every.as_distances(values.copy(), "--ordination"), names)
        for table in tables:
            table.write(_table(found, names, groups))
        for save in filter(None, plots):
            save(partial(draw_ordination, found, names, metric, groups=groups))

    return write


def _table(found: Ordination, names: list[str], groups: Groups | None) -> Table:
    texts = {"name": names} | ({"group": groups.labels} if groups else {})
    return Table(
        {heading: np.array(cells, object) for heading, cells in texts.items()}
        | {f"pc{i}": axis for i, axis in enumerate(found.points.T, 1)}
        | {f"pc{i}_share": np.full(len(names), x) for i, x in enumerate(found.shares, 1)}
    )
