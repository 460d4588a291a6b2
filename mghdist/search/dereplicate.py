"""Ranking genomes, clustering them in that order, and the table that results."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.errors import counted, note
from mghdist.formats.table import Table
from mghdist.formats.tables.catalogues import Catalogue
from mghdist.formats.tables.quality import QualityTable
from mghdist.formats.tables.taxonomy import Taxonomy
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Inputs, Sketches
from mghdist.pipeline.options import Path, PathsOrFrames, taxonomies_given
from mghdist.pipeline.outputs import SketchOutput, table_output
from mghdist.search import concerns
from mghdist.search.aligned_judge import AlignedJudge
from mghdist.search.aligning import Aligner
from mghdist.search.clusters import Clustering, Grouping, genome_sizes
from mghdist.search.engine import Engine
from mghdist.search.genomes import GenomeFiles, GenomeFolder, genome_files, path_cell
from mghdist.search.judges import Judge, SketchJudge, SubstitutionJudge
from mghdist.search.kept import kept_among
from mghdist.search.opening import engine_for
from mghdist.search.ranking import Ranking, Standard, ranked
from mghdist.search.representatives import RepresentativeFolder, is_folder
from mghdist.search.unmixing import unmixed
from mghdist.sequences.frames import Frame

_MANY_DOUBTS = 0.01  # pairs for each genome
_ANY_IDENTITY = 1e-3


@dataclass(frozen=True)
class Rules:
    """What joins two genomes."""

    method: str
    least: float
    refine: bool
    min_aligned: float
    most_substitutions: float | None = None


def dereplicate(
    run: Run,
    inputs: Sketches,
    rules: Rules,
    *,
    standard: Standard,
    keep: str | Frame | None,
    taxonomy: PathsOrFrames | None,
    quality: str | Frame | None,
    genomes: Path | None,
    representatives: Path | None,
    output: Path | None,
    format: str | None,
) -> Table:
    """The table of clusters. The files are opened before the work."""
    taxonomies = [each for each in taxonomies_given(taxonomy) if each]
    run.protect([*filter(None, [quality, keep]), *taxonomies])
    given = Inputs(run, inputs)
    folder = GenomeFolder(run, genomes) if genomes else None
    qualities = QualityTable(quality) if quality else None
    catalogue = Catalogue(keep) if keep else None
    lineages = Taxonomy(taxonomies) if taxonomies else None
    file = table_output(run, output, format) if output else None
    chosen = _output_for(run, representatives) if representatives else None

    engine = engine_for(run, given)
    names, sizes = engine.queries.names, genome_sizes(engine)
    (files,) = genome_files(run, given, engine, folder)
    kept, kept_numbers = (
        kept_among(catalogue, engine, files, rules.least) if catalogue else ({}, {})
    )
    ranking = ranked(names, sizes, qualities, standard, exempt=set(kept))
    order = ranking.order
    if genomes or isinstance(chosen, RepresentativeFolder):
        files.require(order.tolist(), "--refine" if rules.refine else "--representatives DIR/")
    paths = np.full(len(names), "", object)
    paths[order] = [path_cell(each) for each in files.of(order.tolist())]
    judge = _judge(rules, engine, files, sizes, ranking)

    suspects: list[int] = []
    if rules.refine and rules.method == "greedy":
        grouping, order, suspects = unmixed(engine, ranking, sizes, judge, kept)
    else:
        clustering = Clustering(engine, order, sizes, judge)
        grouping = clustering.greedy(kept) if rules.method == "greedy" else clustering.single()
        if engine.queries.params.alphabet == "dna":  # nothing else can be refined
            _note_doubts(clustering.doubtful, len(order), rules.least)
    best = grouping.representative
    concern = _concerns(engine, rules, grouping, sizes, ranking, lineages)
    for each in suspects:
        if concerns.MIXTURE not in concern[each]:
            concern[each] = "; ".join(filter(None, [concerns.MIXTURE, concern[each]]))
    number = _numbered(best, order, kept_numbers)
    columns = {
        "name": names,
        "cluster": number,
        "representative": names[best],
        "identity": grouping.identity,
        "path": paths,
        "concern": concern,
        **judge.columns(best),
    }
    engine.report_resumed()

    rows = order[np.lexsort((best[order] != order, number[order]))]
    table = Table({name: column[rows] for name, column in columns.items()})
    leaders = np.unique(best[order])
    if isinstance(chosen, RepresentativeFolder):
        leaders = leaders[number[leaders].argsort()]  # of two with one name, the older keeps it
        chosen.write(list(names[leaders]), files.of(leaders.tolist()))
    elif chosen:
        chosen.write(engine.queries.read(leaders))
    if file:
        file.write(table)
    return table


def _output_for(run: Run, location: Path) -> RepresentativeFolder | SketchOutput:
    if is_folder(location):
        return RepresentativeFolder(location)
    return SketchOutput(run, location, append=False)


def _judge(rules: Rules, engine: Engine, files: GenomeFiles, sizes: F64, ranking: Ranking) -> Judge:
    order, completeness = ranking
    if rules.refine:
        aligner, params = Aligner(engine, [files]), engine.queries.params
        return AlignedJudge(aligner, params, rules.least, rules.min_aligned, sizes, completeness)
    if rules.most_substitutions is not None:
        judge = SubstitutionJudge(rules.least, rules.most_substitutions)
        judge.require_fine(engine.queries, sizes, order)
        return judge
    return SketchJudge(rules.least, sizes, completeness, engine.queries.params)


def _note_doubts(pairs: int, genomes: int, least: float) -> None:
    if pairs >= _MANY_DOUBTS * genomes:
        note(
            f"sketches cannot decide {counted(pairs, 'pair')} so near --min {least:g}; "
            "--refine measures them by alignment"
        )


def _numbered(best: I64, order: I64, kept: dict[int, int]) -> I64:
    """Each genome's cluster. New ones follow the `kept` ones, from the best representative's."""
    numbers = np.zeros(len(best), np.int64)
    leaders = order[best[order] == order]
    new = leaders[~np.isin(leaders, list(kept))]
    numbers[list(kept)] = list(kept.values())
    numbers[new] = numbers.max() + 1 + np.arange(len(new))
    return numbers[best]


def _concerns(
    engine: Engine,
    rules: Rules,
    grouping: Grouping,
    sizes: F64,
    ranking: Ranking,
    taxonomy: Taxonomy | None,
) -> NDArray[np.object_]:
    """Every genome gets the concern of its cluster."""
    names, best, order = engine.queries.names, grouping.representative, ranking.order
    # A chain is held to what its links promise, though its ends may be far from the best of it.
    floor = rules.least if rules.method == "single" else _ANY_IDENTITY
    identity = np.fmax(grouping.identity, floor)
    by_size = order[np.argsort(-sizes[order], kind="stable")]
    mixed = concerns.mixtures(engine, best, identity, by_size, ranking.completeness)
    spanning = concerns.spanning_species(taxonomy, names, best, order) if taxonomy else {}
    return concerns.report(names, mixed, spanning)[best]
