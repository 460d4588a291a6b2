"""What `compare`, `tree` and `cluster` share: inputs as databases, and their sequence files."""

import os
from collections.abc import Iterator

from mghdist.api.call import Run
from mghdist.api.grouping import note_pooling
from mghdist.api.inputs import Inputs
from mghdist.api.options import Path
from mghdist.core.params import Params
from mghdist.core.sketch import Sketch
from mghdist.dereplicate.genomes import GenomeFiles, GenomeFolder
from mghdist.errors import warn
from mghdist.pipeline.jobs import SketchSamples
from mghdist.search.engine import Engine
from mghdist.search.staging import staged
from mghdist.sequences.samples import Sample


def engine_for(run: Run, given: Inputs, has_references: bool = False) -> Engine:
    queries = staged(given.queries.sketches(), run.runner, run.work)
    run.record.samples = list(queries.names)
    references = None
    if has_references:
        references = staged(given.references.sketches(), run.runner, run.work)
    note_pooling(given.queries.samples, len(references) if references else None)
    return Engine(queries, references, run.runner, run.work)


def genome_folder(run: Run, genomes: Path | None) -> GenomeFolder | None:
    folder = GenomeFolder(os.fspath(genomes)) if genomes else None
    run.protect(folder.paths if folder else ())
    return folder


def genome_files(
    run: Run, given: Inputs, engine: Engine, folder: GenomeFolder | None
) -> list[GenomeFiles]:
    """Those of the queries, and then those of the references if there are any."""

    def sketch(samples: list[Sample], params: Params) -> Iterator[tuple[int, Sketch]]:
        job = run.reading(SketchSamples(params), samples, is_input=False)
        return run.do(job, samples, keep=False)

    sides = [(given.queries, engine.queries), (given.references, engine.references)]
    found = []
    for side, sketches in sides[:1] if engine.is_all_pairs else sides:
        files = GenomeFiles(sketches, folder, sketch)
        if not run.grouping.per_record:  # a file is then not the sequence of any one sketch
            files.add_inputs(side.samples, run.grouping.skip_bad and bool(given.stored_files))
        found.append(files)
    if folder and all(each.are_all_known for each in found):
        warn("--genomes has no effect: the inputs have all the sequences")
    return found
