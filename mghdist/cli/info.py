import json
from typing import TYPE_CHECKING, Any

import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.options import output_option
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.terminal import results
from mghdist.errors import MghdistError

if TYPE_CHECKING:
    from mghdist.core.sketch import Sketch


@click.command("info")
@click.argument("inputs", nargs=-1, required=True, metavar="SKETCH...")
@output_option(required=False)
@click.option("--json", "as_json", is_flag=True, help="A JSON list instead of a table.")
@click.option("--histogram", is_flag=True, help="Estimate how many k-mers occur once, twice, ...")
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...],
    output: str | None,
    as_json: bool,
    histogram: bool,
    parameters: Parameters,
    compute: Compute,
) -> None:
    """Show each sketch's parameters, size, totals and distinct k-mers."""
    from mghdist.cli.inputs import Inputs
    from mghdist.formats.tables import line

    with results(output) as out, compute.runner() as runner:
        sketches = Inputs([inputs], parameters, runner, output, every_kind=True).sketches()
        if as_json:
            facts = [
                _facts(s) | ({"histogram": _histogram(s)} if histogram else {}) for s in sketches
            ]
            out.write(json.dumps(facts, indent=2).encode() + b"\n")
            return
        rows: list[dict[str, Any]]
        if histogram:
            rows = [{"name": s.name, **row} for s in sketches for row in _histogram(s)]
        else:
            rows = [_facts(s) | {"canonical": str(s.params.canonical).lower()} for s in sketches]
        out.write(line(rows[0]) if rows else b"")
        out.writelines(line(row.values()) for row in rows)


def _facts(sketch: "Sketch") -> dict[str, Any]:
    params, distinct = sketch.params, sketch.distinct()
    return {
        "name": sketch.name,
        "k": params.k,
        "seed": params.seed,
        "alphabet": params.alphabet,
        "canonical": params.canonical,
        "sampler": str(params.sampler),
        "hashes": len(sketch.hashes),
        "records": sketch.records,
        "bases": sketch.bases,
        "kmers": sketch.kmers,
        "distinct": round(distinct.value),
        "distinct_low": round(distinct.low),
        "distinct_high": round(distinct.high),
    }


def _histogram(sketch: "Sketch") -> list[dict[str, int]]:
    import numpy as np

    if sketch.counts is None:
        raise MghdistError(f"{sketch.name!r} has no counts, which --histogram needs")
    counts, hashes = np.unique(sketch.counts, return_counts=True)
    scale = sketch.distinct().value / max(1, len(sketch.hashes))
    return [
        {"count": count, "hashes": n, "distinct": round(n * scale)}
        for count, n in zip(counts.tolist(), hashes.tolist(), strict=True)
    ]
