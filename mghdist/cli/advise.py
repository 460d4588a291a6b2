import re
from typing import TYPE_CHECKING

import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.options import number
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.terminal import results
from mghdist.errors import MghdistError

if TYPE_CHECKING:
    from mghdist.core.samplers import Sampler


def _share(text: str) -> float:
    if not 1e-9 <= (value := number(text)) < 1:
        raise click.BadParameter(f"{text} is not a fraction between 0 and 1")
    return value


def _count(text: str) -> int:
    digits, unit = re.split("(?i)([kmgt]?)$", text, maxsplit=1)[:2]
    if not 1 <= (value := number(digits) * 1000 ** " kmgt".index(unit.lower() or " ")) <= 1e15:
        raise click.BadParameter(f"{text} is not a count from 1 to 1e15, such as 5M")
    return int(value + 0.5)


@click.command("advise")
@click.argument("inputs", nargs=-1, metavar="[INPUT...]")
@click.option("--kmers", type=_count, metavar="N", help="Distinct k-mers a sample, such as 5M.")
@click.option("--error", type=_share, metavar="X", help="Relative error of Jaccard (default 0.1).")
@click.option("--confidence", type=_share, default="0.95", metavar="X", help="Default 0.95.")
@click.option(
    "--min-similarity",
    type=_share,
    default="0.2",
    metavar="X",
    help="The least Jaccard at which the error must hold (default 0.2).",
)
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...],
    kmers: int | None,
    error: float | None,
    confidence: float,
    min_similarity: float,
    parameters: Parameters,
    compute: Compute,
) -> None:
    """Find the parameters for a wanted error, or the error and size of given ones.

    Give --kmers, or typical INPUTs to count them in. With -b, --alpha, --scaled or --bottom it
    describes that sampler.
    """
    from mghdist.analysis.advice import Aim, expected_bytes, expected_size
    from mghdist.cli.inputs import Inputs
    from mghdist.formats.tables import line
    from mghdist.reading.source import label_of

    if bool(inputs) == bool(kmers):
        raise click.UsageError("give either --kmers or inputs")
    if (given := parameters.sampler) and error:
        raise click.UsageError("give either --error or a sampler")
    params, sizes = parameters.params(), [kmers or 0]
    if inputs:
        with compute.runner() as runner:
            for sketch in Inputs([inputs], Parameters(**parameters.hashing), runner).sketches():
                params = sketch.params
                sizes.append(round(sketch.distinct().value))
    if not (sizes := [each for each in sizes if each]):
        raise MghdistError(f"{label_of(inputs[0])}: there are no k-mers to advise on")
    aim, n = Aim((min(sizes), max(sizes)), min_similarity, confidence), max(sizes)
    with results(None) as out:
        out.write(
            line(["sampler", "option", "value", "kmers", "hashes", "bytes", "error", "least_k"])
        )
        for sampler in [given] if given else aim.cheapest(error or 0.1):
            cost = round(expected_size(sampler, n)), expected_bytes(sampler, n)
            reached = aim.error(sampler)
            least_k = aim.least_k(params, reached if given else error or 0.1)
            out.write(
                line([sampler.family, *_setting(sampler), n, *cost, round(reached, 6), least_k])
            )


def _setting(sampler: "Sampler") -> tuple[str, float]:
    _, (name, value), *_ = sampler.to_json().items()
    return "bottom" if name == "size" else name, value
