"""`cluster`: rank genomes, group them in that order, and give the best of each group."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mghdist.api.call import Run
from mghdist.api.databases import engine_for, genome_files, genome_folder
from mghdist.api.html_report import report_output
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.lineages import read_taxonomy
from mghdist.api.options import (
    Confirm,
    Path,
    PathOrFrame,
    PathsOrFrames,
    Workers,
    table_given,
    taxonomies_given,
)
from mghdist.api.outputs import SketchOutput, table_output
from mghdist.core.samplers import Sampler
from mghdist.core.sketch_set import I64
from mghdist.dereplicate.alignment import Aligner, require_skani
from mghdist.dereplicate.clusters import Grouping, dereplicate
from mghdist.dereplicate.criteria import (
    AlignedCriterion,
    Criterion,
    SketchCriterion,
    SubstitutionCriterion,
)
from mghdist.dereplicate.genomes import GenomeFiles, RepresentativeFolder, is_folder, path_cell
from mghdist.dereplicate.kept import Kept, kept_among
from mghdist.dereplicate.mixtures import MIXTURE, concerns, mixtures, spanning_species
from mghdist.dereplicate.ranking import Ranking, Standard, genome_sizes, ranked
from mghdist.errors import UsageError, counted, note, some, warn
from mghdist.formats.table import Table
from mghdist.formats.tables.catalogues import Catalogue
from mghdist.formats.tables.quality import QualityTable
from mghdist.formats.tables.taxonomy import Taxonomy
from mghdist.present.report_pages import cluster_page
from mghdist.search.engine import Engine

_MANY_DOUBTS = 0.01  # pairs for each genome
_STRANGERS = 1e-3  # stands for the identity of genomes that share nothing
_MAIN = "name cluster representative identity aligned_identity? concern"


class _Default(float):
    """A number that the caller did not give, and so needs no warning if it is not used."""


_HALF = _Default(0.5)


@dataclass(frozen=True)
class _Rules:
    """What joins two genomes."""

    method: str
    least: float
    refine: bool
    min_aligned: float
    most_substitutions: float | None = None


@with_shared_keywords
def cluster(
    inputs: Sketches = (),
    *,
    min: float = 0.95,
    max: Mapping[str, float] | None = None,
    method: str = "greedy",
    quality: PathOrFrame | None = None,
    min_completeness: float | None = None,
    max_contamination: float | None = None,
    keep: PathOrFrame | None = None,
    taxonomy: PathsOrFrames | None = None,
    refine: bool = False,
    genomes: Path | None = None,
    min_aligned: float = _HALF,
    representatives: Path | None = None,
    output: Path | None = None,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    report: Path | None = None,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> Table:
    """Group genomes by identity, and pick the best of each group (dereplicate them).

    The best genome is the one with the highest completeness − 5 × contamination in `quality`,
    and then the largest.

    Parameters
    ----------
    min : float
        The identity, from 0 to 1, that joins two genomes. 0.95 gives about one cluster a species.
    max : dict, optional
        ``{"substitutions": 10}`` joins only genomes that also differ by at most 10 bases, such as
        the isolates of an outbreak. It needs large sketches, and cannot go with `refine`.
    method : {"greedy", "single"}
        "greedy" forms clusters around the best genomes. "single" joins any chain of close pairs.
    quality : path or DataFrame, optional
        Each genome's completeness and contamination, as CheckM, CheckM2 or dRep writes them.
        A DataFrame has the columns of such a file, and the genomes' names may be its index.
    min_completeness : float, optional
        Leave out genomes that are less complete than this, in percent. It needs `quality`.
    max_contamination : float, optional
        Leave out genomes that are more contaminated than this, in percent. It needs `quality`.
    keep : path or DataFrame, optional
        An earlier output of `cluster`, whose clusters and representatives stay as they are.
        Its genomes are found among the inputs by their `path`, whatever they are now called.
    taxonomy : path, list of paths or DataFrame, optional
        The genomes' lineages. A cluster that spans several species then gets a `concern`.
    refine : bool
        Align close pairs with skani, and join them by the identity of what aligns.
    min_aligned : float
        With `refine`, the share of the smaller genome that must align, from 0 to 1.
    representatives : path, optional
        A file for the sketches of the best genomes, or a folder for their sequence files.

    Returns
    -------
    Table
        A row for each genome: its `name`, `cluster` and `representative`, its `identity` with that
        representative, its `path`, and any `concern` about the cluster.

    Examples
    --------
    >>> clusters = mghdist.cluster("examples/data", min=0.975)
    >>> for name, best in zip(clusters["name"], clusters["representative"]):
    ...     print(name, best)
    vdv1dwv9 vdv1dwv9
    vdv1dwv5 vdv1dwv9
    vdv1 vdv1
    dwv dwv
    """
    if method not in ("greedy", "single"):
        raise UsageError(f"the method must be greedy or single, not {method!r}")
    if not 0 < min <= 1:
        raise UsageError("identity runs from 0 to 1, and so must --min")
    if not 0 <= min_aligned <= 1:
        raise UsageError("--min-aligned is a share of a genome, from 0 to 1")
    if not refine and min_aligned is not _HALF:
        warn("--min-aligned has no effect: nothing is aligned without --refine")
    kept_table = table_given(keep, "keep")
    if kept_table and method != "greedy":
        raise UsageError("--keep needs --method greedy, since a chain can join two kept clusters")
    if max and refine:
        raise UsageError("--max counts substitutions in sketches, so it cannot go with --refine")
    if refine:
        require_skani()
    standard = Standard(min_completeness, max_contamination)
    quality_table = table_given(quality, "quality")
    _check_standard(standard, bool(quality_table))
    rules = _Rules(method, min, refine, float(min_aligned), _most_substitutions(max))
    with Run(locals(), output, representatives, report) as run:
        run.protect(filter(None, [quality_table, kept_table]))
        given = Inputs(run, inputs)
        folder = genome_folder(run, genomes)
        qualities = QualityTable(quality_table) if quality_table else None
        catalogue = Catalogue(kept_table) if kept_table else None
        lineages = read_taxonomy(run, [each for each in taxonomies_given(taxonomy) if each])
        file = table_output(run, output, format, _MAIN) if output else None
        chosen = _output_for(run, os.fspath(representatives)) if representatives else None
        save_report = report_output(run, report)

        engine = engine_for(run, given)
        names, sizes = engine.queries.names, genome_sizes(engine)
        (files,) = genome_files(run, given, engine, folder)
        kept = kept_among(catalogue, engine, files, min) if catalogue else Kept({}, {})
        ranking = ranked(names, sizes, qualities, standard, exempt=set(kept.leaders))
        used = ranking.order.tolist()
        if genomes or isinstance(chosen, RepresentativeFolder):
            files.require(used, "--refine" if refine else "--representatives DIR/")
        paths = np.full(len(names), "", object)
        paths[used] = [path_cell(each) for each in files.of(used)]

        criterion = _criterion(rules, engine, files, ranking)
        grouping = dereplicate(engine, ranking, criterion, kept.leaders, chains=method == "single")
        if engine.queries.params.alphabet == "dna":  # nothing else can be refined
            _note_doubts(grouping.doubtful, len(used), min)

        best, order = grouping.representative, grouping.order
        number = _numbered(best, order, kept.numbers)
        made = {
            "name": names,
            "cluster": number,
            "representative": names[best],
            "identity": grouping.identity,
            "path": paths,
            "concern": _concerns(engine, rules, grouping, ranking, lineages),
            **criterion.columns(best),
        }
        engine.cache.report()
        rows = order[np.lexsort((best[order] != order, number[order]))]
        table = Table({name: column[rows] for name, column in made.items()})

        leaders = np.unique(best[order])
        if isinstance(chosen, RepresentativeFolder):
            leaders = leaders[number[leaders].argsort()]  # of two namesakes, the older keeps it
            chosen.write(list(names[leaders]), files.of(leaders.tolist()))
        elif chosen:
            chosen.write(engine.queries.read(leaders))
        if file:
            file.write(table)
        if save_report:
            save_report(cluster_page(table, min, _MAIN))
        return table


def _check_standard(standard: Standard, has_quality: bool) -> None:
    least, most = standard
    if standard != Standard() and not has_quality:
        raise UsageError("--min-completeness and --max-contamination need --quality")
    if least is not None and not 0 <= least <= 100:
        raise UsageError("--min-completeness is a percentage, from 0 to 100")
    if most is not None and not most >= 0:
        raise UsageError("--max-contamination is a percentage, from 0 up")
    if least and least <= 1:
        warn(f"--min-completeness {least:g} is read as {least:g}%, not as {100 * least:g}%")


def _most_substitutions(bounds: Mapping[str, float] | None) -> float | None:
    if bounds is None or bounds == {}:
        return None
    if not isinstance(bounds, Mapping) or list(bounds) != ["substitutions"]:
        raise UsageError("the only --max of cluster is substitutions=N")
    if not 0 <= bounds["substitutions"] < float("inf"):
        raise UsageError("--max substitutions=N needs a number from 0 up")
    return bounds["substitutions"]


def _output_for(run: Run, location: str) -> RepresentativeFolder | SketchOutput:
    if is_folder(location):
        return RepresentativeFolder(location)
    return SketchOutput(run, location, append=False)


def _criterion(rules: _Rules, engine: Engine, files: GenomeFiles, ranking: Ranking) -> Criterion:
    order, completeness, sizes = ranking
    if rules.refine:
        aligner, params = Aligner(engine, [files]), engine.queries.params
        return AlignedCriterion(
            aligner, params, rules.least, rules.min_aligned, sizes, completeness
        )
    if rules.most_substitutions is not None:
        criterion = SubstitutionCriterion(rules.least, rules.most_substitutions)
        criterion.require_fine(engine.queries, sizes, order)
        return criterion
    return SketchCriterion(rules.least, sizes, completeness, engine.queries.params)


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
    engine: Engine, rules: _Rules, grouping: Grouping, ranking: Ranking, taxonomy: Taxonomy | None
) -> NDArray[np.object_]:
    """Every genome gets the concern of its cluster."""
    names, best = engine.queries.names, grouping.representative
    if grouping.suspects:
        suspects = some(sorted(repr(names[each]) for each in grouping.suspects))
        warn(
            f"ranked last, as each joins genomes that share next to nothing and {MIXTURE}: "
            f"{suspects}"
        )
    # A chain is held to what its links promise, though its ends may be far from the best of it.
    floor = rules.least if rules.method == "single" else _STRANGERS
    mixed = mixtures(engine, best, np.fmax(grouping.identity, floor), ranking)
    spanning = spanning_species(taxonomy, names, best, ranking.order) if taxonomy else {}
    concern = concerns(names, mixed, spanning)[best]
    for each in grouping.suspects:
        if MIXTURE not in concern[each]:
            concern[each] = "; ".join(filter(None, [MIXTURE, concern[each]]))
    return concern
