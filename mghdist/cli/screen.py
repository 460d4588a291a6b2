"""`screen` and `gather`: one scan of the reads, and two reports."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, field, fields
from typing import TYPE_CHECKING, Any

import click

from mghdist.cli.compute import Compute, scan_options
from mghdist.cli.estimating import min_count_option, plot_file, plot_option
from mghdist.cli.options import POSITIVE, number, option_group, output_option
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.sequences import Sequences, Skipped, partition_option, reads_options, skip_option
from mghdist.cli.terminal import results, say

if TYPE_CHECKING:
    from mghdist.analysis.screen import Match, Sighting


@dataclass(frozen=True)
class Scan:
    against: tuple[str, ...]
    output: str | None
    min_count: int
    partition_size: int | None
    skip_bad: bool
    sequences: Sequences
    parameters: Parameters
    compute: Compute
    skipped: Skipped = field(default_factory=Skipped)

    def sightings(self) -> Iterator["Sighting"]:
        from mghdist.analysis.collection import Collection
        from mghdist.analysis.screen import Sighting
        from mghdist.cli.inputs import Inputs
        from mghdist.pipeline.scan import scan_samples

        samples = self.sequences.samples(self.output, together=True)
        with self.compute.runner() as runner:
            given = Inputs([self.against], self.parameters, runner, self.output, for_reads=True)
            references = Collection(given.sketches())
            like, on_bad = references.first.params, self.skipped if self.skip_bad else None
            for own, seen in scan_samples(
                samples, like, references.hashes, runner, self.partition_size, on_bad
            ):
                yield Sighting(references, own, seen, self.min_count)


_scan_options = option_group(
    "scan",
    Scan,
    click.option(
        "--against",
        multiple=True,
        required=True,
        metavar="REF",
        help="Sketches, sequence files or a folder of either. Repeatable.",
    ),
    output_option(required=False),
    reads_options,
    min_count_option,
    parameter_options,
    partition_option,
    skip_option,
    scan_options,
)


def _header(kind: type["Match"]) -> list[str]:
    from mghdist.core.estimate import Estimate

    suffixes = {True: ("", "_low", "_high"), False: ("",)}
    return [each.name + end for each in fields(kind) for end in suffixes[each.type is Estimate]]


def _cells(match: "Match") -> Iterator[Any]:
    from mghdist.core.estimate import Estimate

    for value in astuple(match):
        if isinstance(value, Estimate):
            yield from value
        else:
            yield ";".join(value) if isinstance(value, tuple) else value


@click.command("screen")
@_scan_options
@click.option("--min", "least", type=number, metavar="X", help="Only this containment or more.")
def screen(scan: Scan, least: float | None) -> int:
    """Find how much of each reference the reads contain.

    All INPUTs are one sample, unless --samples lists several.
    """
    from mghdist.analysis.screen import Match, screen
    from mghdist.formats.tables import headed, line

    if not 0 <= (least or 0) <= 1:
        raise click.UsageError("containment runs from 0 to 1, and so must --min")
    with results(scan.output) as out:
        found = (match for sighting in scan.sightings() for match in screen(sighting))
        rows = (line(_cells(each)) for each in found if each.containment.value >= (least or 0))
        out.writelines(headed(_header(Match), rows))
    return scan.skipped.status


@click.command("gather")
@_scan_options
@click.option(
    "--min-hashes",
    type=POSITIVE,
    default=3,
    metavar="N",
    help="A reference must explain this many new hashes (default 3).",
)
@plot_option("the composition")
def gather(scan: Scan, min_hashes: int, plot: str | None) -> int:
    """Find the fewest references that explain the reads, and the share of each.

    All INPUTs are one sample, unless --samples lists several.
    """
    from mghdist.analysis.gather import Component, gather
    from mghdist.formats.tables import headed, line

    samples = []

    def rows() -> Iterator[bytes]:
        for sighting in scan.sightings():
            if sighting.kmers:
                samples.append((sighting.name, found := gather(sighting, min_hashes)))
                yield from (line(_cells(each)) for each in found)
                left = found[-1].unexplained if found else 1
                say(f"{sighting.name!r}: {left:.1%} of its k-mers are unexplained")

    with results(scan.output) as out, plot_file(plot) as save:
        out.writelines(headed(_header(Component), rows()))
        if save:
            from mghdist.plots.composition import draw

            save(lambda figure: draw(figure, samples))
    return scan.skipped.status
