"""Arguments that may be sketch files, sequence files or folders of either."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from mghdist.cli.parameters import Parameters
from mghdist.cli.sequences import refuse_overwriting
from mghdist.core.params import ITEMS
from mghdist.core.sketch import Sketch, coarsen
from mghdist.errors import MghdistError
from mghdist.execution.runner import Runner
from mghdist.formats import files
from mghdist.formats.selection import Selection
from mghdist.pipeline.plan import Job
from mghdist.pipeline.run import sketch_samples, usable
from mghdist.reading.names import SEQUENCE_SUFFIX, SKETCH_SUFFIX
from mghdist.reading.samples import Sample, expand, one_per_file
from mghdist.reading.source import Source

_ANY_SUFFIX = re.compile(
    "|".join(each.pattern.removeprefix("(?i)") for each in (SEQUENCE_SUFFIX, SKETCH_SUFFIX)), re.I
)


class Inputs:
    """Groups of arguments as sketches. Sequences get the parameters of the sketches beside them."""

    def __init__(
        self,
        groups: Sequence[Sequence[str]],
        parameters: Parameters,
        runner: Runner,
        output: str | None = None,
        *,
        may_replace_sketches: bool = False,
        every_kind: bool = False,
        for_reads: bool = False,
    ) -> None:
        self._parameters, self._runner = parameters, runner
        expanded = [expand(group, _ANY_SUFFIX) for group in groups]
        # Named together, so that a query and a reference are told apart too.
        samples = iter(usable(one_per_file(chain.from_iterable(expanded)), None))
        self._groups = [[_classified(next(samples)) for _ in group] for group in expanded]
        everything = list(chain.from_iterable(self._groups))
        protected = [
            each for each in everything if isinstance(each, Sample) or not may_replace_sketches
        ]
        refuse_overwriting(output, [_source(each).location for each in protected])
        stored = [each for each in everything if isinstance(each, Source)]
        self._selection = Selection(**parameters.hashing, every_kind=every_kind)
        like = files.first_sketch(stored, self._selection) if len(everything) > 1 else None
        # A file with several k follows the other sketches, or else the sequences' default.
        if like or for_reads or len(stored) < len(everything):
            params = parameters.params(like.params if like else None)
            self._selection = replace(self._selection, preferred=(params.alphabet, params.k))
            like = like or files.first_sketch(stored, self._selection)
        self._params = parameters.params(like.params if like else None)

    def sketches(self, group: int = 0) -> Iterator[Sketch]:
        members = self._groups[group]
        samples = [each for each in members if isinstance(each, Sample)]
        if samples and self._params.alphabet == ITEMS:
            raise MghdistError("sketches of items cannot be compared with sequences")
        made = sketch_samples(samples, Job(self._params), self._runner) if samples else iter(())
        for each in members:
            yield from self._load(each) if isinstance(each, Source) else [next(made)]
        next(made, None)  # lets it end, and give its last warnings

    def _load(self, source: Source) -> Iterator[Sketch]:
        sampler = self._parameters.sampler
        for sketch in files.load(source, self._selection):
            yield coarsen(sketch, sampler) if sampler else sketch


def _classified(sample: Sample) -> Sample | Source:
    return sample.sources[0] if files.holds_sketches(sample.sources[0]) else sample


def _source(member: Sample | Source) -> Source:
    return member if isinstance(member, Source) else member.sources[0]
