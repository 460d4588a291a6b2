"""From arguments and options to samples of sequence files."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from mghdist.api.call import Run
from mghdist.api.options import Paths, SampleOptions
from mghdist.core.params import ITEMS
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import FEW_SAMPLES, MghdistError, UsageError, counted, note, some, warn
from mghdist.sequences.finding import expand
from mghdist.sequences.samples import Sample, common_name, grouped, one_per_file, usable

Sequences = Paths | Mapping[str, Paths]

_NAMED = 10  # samples that get a line of their own on stderr


def locations(paths: Any, wanted: str = "paths of sequence files") -> list[str]:
    single = isinstance(paths, str | bytes | os.PathLike) or not isinstance(paths, Iterable)
    found = []
    for each in [paths] if single else paths:
        if not isinstance(each, str | os.PathLike):
            raise TypeError(f"expected {wanted}, not {type(each).__name__}")
        found.append(os.fspath(each))
    return found


def listed(run: Run) -> list[str]:
    """The paths in the list `from_file`. It may be a pipe, so a call reads it only once."""
    location = run.grouping.from_file
    if not location:
        return []
    from mghdist.sequences.sheets import read_list

    run.protect([location])
    return read_list(os.fspath(location))


def is_grouped(options: SampleOptions, inputs: object) -> bool:
    """Whether something other than the files says what the samples are."""
    return isinstance(inputs, Mapping) or options.merge is not None or bool(options.samples)


def find_samples(run: Run, inputs: Sequences, alphabet: str) -> list[Sample]:
    """The samples of the inputs, and of the list `from_file`."""
    if not isinstance(inputs, Mapping):
        if run.grouping.samples and run.grouping.from_file:
            raise UsageError("--samples lists the inputs, so give no others")
        inputs = [*locations(inputs), *listed(run)]
    return group_files(run, inputs, alphabet)


def group_files(run: Run, inputs: Sequences, alphabet: str, together: bool = False) -> list[Sample]:
    """`together` makes one sample of plain inputs, even if it has been given no name."""
    if alphabet == ITEMS:
        raise MghdistError("sketches of items cannot be compared with sequences")
    options, molecule = run.grouping, run.sketching.molecule(alphabet)
    if isinstance(inputs, Mapping):
        rivals = options.from_file, options.samples, options.merge, options.by_sample
        if options.per_record or any(rivals):
            raise MghdistError("per_record and the like take a list of files, not a mapping")
        groups = {name: locations(paths) for name, paths in inputs.items()}
        globs = run.globs_for(chain.from_iterable(groups.values()))
        named = [(name, expand(files, globs, molecule)) for name, files in groups.items()]
        return _protected(run, grouped(named))
    if options.samples:
        from mghdist.sequences.by_sheet import samples_of
        from mghdist.sequences.sheets import read_sheet

        if locations(inputs):
            raise UsageError("--samples lists the inputs, so give no others")
        run.protect([options.samples])
        sheet = read_sheet(options.samples, molecule)
        globs = run.globs_for(chain.from_iterable(sheet.values()))
        return _protected(run, samples_of(sheet, globs, molecule, bool(options.as_reads)))
    given = locations(inputs)
    files = expand(given, run.globs_for(given), molecule)
    if options.merge is None and not together and not options.by_sample:
        return _protected(run, one_per_file(files))
    from mghdist.sequences.by_sample import samples_by_name, warn_of_pooling

    all_reads = bool(options.as_reads)
    if options.by_sample:
        run.protect(each for each in files if isinstance(each, str))  # even those left out
        return _protected(run, samples_by_name(files, all_reads))
    warn_of_pooling(files, all_reads, was_asked=options.merge is not None)
    name = common_name(files) if options.merge is None else options.merge
    return _protected(run, grouped([(name, files)]))


def usable_samples(run: Run, inputs: Sequences, alphabet: str) -> list[Sample]:
    """The samples that can be read. Those of several files are named on stderr."""
    samples = usable(find_samples(run, inputs, alphabet), run.grouping.skip_bad)
    note_pooling(samples)
    return samples


def _protected(run: Run, samples: list[Sample]) -> list[Sample]:
    run.protect(source.location for sample in samples for source in sample.sources)
    return samples


def note_pooling(samples: Sequence[Sample], references: int | None = None) -> None:
    pooled = [sample for sample in samples if len(sample.sources) > 1]
    against = "" if references is None else f", against {counted(references, 'reference')}"
    if pooled[FEW_SAMPLES:]:
        files = sum(len(sample.sources) for sample in pooled)
        note(f"pooled {files:,} files as {len(pooled):,} samples{against}; `samples` lists them")
        return
    for sample in pooled:
        labels = [source.label for source in sample.sources]
        note(f"pooled {len(labels):,} files as {sample.name!r}{against}: {some(labels, _NAMED)}")


def warn_of_empty(sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
    count = 0
    for each in sets:
        (empty,) = (each.rows.sizes == 0).nonzero()
        for row in empty[: max(0, _NAMED - count)]:
            warn(_why_empty(each[int(row)]))
        count += len(empty)
        yield each
    if count > _NAMED:
        warn(f"{count - _NAMED} more sketches are empty")


def _why_empty(sketch: Sketch) -> str:
    cause = f"no valid {sketch.k}-mer"
    if sketch.kmers:
        cause = f"no {sketch.k}-mer that {sketch.sampler} keeps"
    return f"{sketch.name!r} has {cause}, so its sketch is empty"
