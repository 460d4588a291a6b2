from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.options import at_most_one, sketch_output
from mghdist.cli.parameters import Parameters, parameter_options

if TYPE_CHECKING:
    from mghdist.core.sketch import Sketch

_AT_ONCE = 64


@click.command("merge")
@click.argument("inputs", nargs=-1, required=True, metavar="SKETCH...")
@sketch_output
@click.option("--name", help="The result's name (default: the output's, without its suffix).")
@click.option("--by-name", is_flag=True, help="One result for each name among the inputs.")
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...],
    output: str,
    name: str | None,
    by_name: bool,
    parameters: Parameters,
    compute: Compute,
) -> None:
    """Merge sketches into the sketch of their union."""
    from mghdist.cli.inputs import Inputs
    from mghdist.formats.files import saving
    from mghdist.reading.names import as_name, stem
    from mghdist.reading.source import label_of

    at_most_one({"--name": name, "--by-name": by_name})
    if not by_name:
        name = stem(label_of(output)) if name is None else as_name(name)
    with saving(output) as write, compute.runner() as runner:
        given = Inputs([inputs], parameters, runner, output, may_replace_sketches=True)
        write(_merged(given.sketches(), name))


def _merged(sketches: Iterable["Sketch"], name: str | None) -> Iterator["Sketch"]:
    from mghdist.core.sketch import merge

    groups: dict[str, list[Sketch]] = {}
    for sketch in sketches:
        group = groups.setdefault(sketch.name if name is None else name, [])
        group.append(sketch)
        if len(group) == _AT_ONCE:
            group[:] = [merge(group, group[0].name)]
    return (merge(group, key) for key, group in groups.items())
