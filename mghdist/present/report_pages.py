"""What each command's report says: what needs attention, the plots, and how to read the table."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mghdist.analysis.pairs.metrics import METRICS
from mghdist.core.estimate import F64
from mghdist.errors import counted
from mghdist.formats.table import Table
from mghdist.formats.tables.profiles import MUCH_UNKNOWN, Profile, as_table
from mghdist.present.report import MOST_ROWS, Finding, Page, Plot, Shortlist
from mghdist.present.report_plots import draw_clusters, draw_isolates, draw_taxa
from mghdist.present.results import heat_map
from mghdist.search.pairs import Pairs

if TYPE_CHECKING:
    from mghdist.formats.tables.metadata import Groups
    from mghdist.present.canvas import Draw

MOST_IN_HEAT_MAP = 2000  # a side. It takes every pair, which a search with limits is meant to avoid
_NO_HEAT_MAP = Plot(f"There is no heat map of over {MOST_IN_HEAT_MAP:,} samples a side.", None)
_MOST_BARS = 100  # beyond which a bar for each sample is too thin to read
_CELLS_AT_ONCE = 1 << 18


def qc_page(table: Table, draw: Draw, main: str) -> Page:
    flagged = int((table["concern"] != "").sum())
    plot = Plot("Each isolate's species, genome size, coverage and share of other organisms.", draw)
    if len(table) > _MOST_BARS:
        caption = "How the isolates are spread. Those with a concern are orange."
        plot = Plot(caption, partial(draw_isolates, table))
    return Page(
        "Isolate checks",
        f"{counted(len(table), 'isolate')}, {flagged:,} with a concern.",
        _by_concern(zip(table["name"], table["concern"], strict=True), "isolate"),
        [plot],
        _concerns_first(table),
        main,
        {
            "concern": "Empty if nothing looks wrong.",
            "nearest": "The reference that is most like the isolate.",
            "identity": "With that reference. From about 95%, they are of one species.",
            "genome_size": "In bases, estimated from the reads without assembling them.",
            "coverage": "How many times each base of the genome was read, on average.",
            "other_share": "The share of other organisms. A pure culture has next to none.",
            "error_rate": "The share of the bases that were misread.",
        },
    )


def profile_page(
    profiles: Sequence[Profile], rank: str | None, with_host: bool, draw: Draw
) -> Page:
    if profiles and not rank:
        rank = profiles[0].ranks[profiles[0].species_depth - 1]
    table = as_table(profiles, rank, with_host)
    rows = Shortlist(lambda part: -part["cell_share"], "the largest shares")
    if len(table) <= MOST_ROWS:  # nothing is left out, so each sample's rows stay together
        rows = Shortlist(lambda part: np.zeros(len(part)), "the first sample's largest share")
    rows.add(table)
    found = [each for each in profiles if each.explained]
    unknown = [each for each in found if each.unknown > MUCH_UNKNOWN * each.own]
    unknown.sort(key=lambda each: -each.unknown)
    reads = "reads that are not the host's" if with_host else "reads"
    kinds = {
        "No organism has a share": [x.name for x in profiles if not x.explained],
        f"Over {MUCH_UNKNOWN:.0%} of the {reads} are of no reference, and the shares leave "
        "them out": [f"{x.name} ({x.unknown / x.own:.0%})" for x in unknown],
        "How much is unknown cannot be told": [x.name for x in found if math.isnan(x.unknown)],
    }
    plot = Plot("The organisms of each sample, by their share of the cells.", draw)
    if len(profiles) > _MOST_BARS:
        caption = "The most abundant taxa, and how much of each sample is unknown."
        plot = Plot(caption, partial(draw_taxa, table, profiles))
    return Page(
        "Taxonomic profiles",
        f"{counted(len(profiles), 'sample')}" + (f", by {rank}." if rank else "."),
        [Finding(f"{text} ({counted(len(x), 'sample')})", x) for text, x in kinds.items() if x],
        [plot],
        rows,
        "query lineage cell_share read_share unknown_share host_share",
        {
            "cell_share": "The share of the cells, among the organisms that were found.",
            "read_share": "The same for reads, of which a larger genome gets more.",
            "unknown_share": "The share of the sample's reads that is of no reference. If it is "
            "high, the other shares describe only a part of the sample.",
            "host_share": "The share of the sample's reads that is the host's.",
        },
    )


def cluster_page(table: Table, least: float, main: str) -> Page:
    _, firsts, sizes = np.unique(table["cluster"], return_index=True, return_counts=True)
    pairs = zip(table["cluster"], table["representative"], table["concern"], strict=True)
    concerns = dict.fromkeys((f"{best} (cluster {number})", text) for number, best, text in pairs)
    draw = partial(draw_clusters, sizes, np.delete(table["identity"], firsts), least)
    caption = "How large the clusters are, and how like its representative each other member is."
    return Page(
        "Genome clusters",
        f"{counted(len(table), 'genome')} in {counted(len(sizes), 'cluster')}.",
        _by_concern(concerns, "cluster"),
        [Plot(caption, draw)],
        _concerns_first(table),
        main,
        {
            "representative": "The best genome of the cluster, and so the one to keep.",
            "identity": "With the representative, estimated from sketches.",
            "aligned_identity": "With the representative, in what aligns.",
            "concern": "A reason to doubt the cluster. Empty if nothing looks wrong.",
        },
    )


def closest_pairs(metric: str) -> Shortlist:
    sign = 1.0 if METRICS[metric].distance else -1.0
    return Shortlist(lambda part: sign * part[metric], f"the closest pairs by {metric}")


def pairs_of_matrix(every: Pairs, values: F64) -> Shortlist:
    """No sample is paired with itself, and a pair comes once if its order does not matter."""
    metric = every.request.metrics[0]
    rows, step = closest_pairs(metric), max(1, _CELLS_AT_ONCE // values.shape[1])
    queries, references = every.queries.names, every.references.names
    for start in range(0, len(values), step):
        i, j = np.indices(values[start : start + step].shape).reshape(2, -1)
        i += start
        if every.engine.is_all_pairs:
            wanted = i < j if METRICS[metric].symmetric else i != j
            i, j = i[wanted], j[wanted]
        rows.add(Table({"query": queries[i], "reference": references[j], metric: values[i, j]}))
    return rows


def compare_page(
    found: Pairs, rows: Shortlist, values: F64 | None, groups: Groups | None, main: str
) -> Page:
    metric, sides = found.request.metrics[0], counted(len(found.queries), "sample")
    if not found.engine.is_all_pairs:
        sides += f" against {counted(len(found.references), 'reference')}"
    plot = _NO_HEAT_MAP
    if max(len(found.queries), len(found.references)) <= MOST_IN_HEAT_MAP:
        caption = f"The {metric} of every pair, with similar samples side by side."
        plot = Plot(caption, heat_map(found, values, groups))
    undefined = Finding(f"{metric} is undefined for {counted(rows.unranked, 'pair')}")
    return Page(
        "Comparison",
        f"{sides}, {counted(rows.total, 'pair')}.",
        [undefined] if rows.unranked else [],
        [plot],
        rows,
        main,
        {
            "identity": "The share of bases that are alike, allowing for incomplete genomes and "
            "thin reads. From about 95%, two genomes are of one species.",
            "aligned_identity": "The share of bases that are alike in what aligns.",
            "jaccard": "The share of the two samples' k-mers that both have, from 0 to 1.",
            "ani": "Average nucleotide identity, if both are whole genomes.",
            "containment": "The share of the query's k-mers that the reference has.",
            "mash_distance": "About the share of bases that differ.",
            "bray_curtis": "How far abundances differ, from 0 (alike) to 1 (nothing in common).",
            "substitutions": "The number of bases that differ.",
            "shared": "The hashes that both have, of those sampled. A few give a rough estimate.",
        },
    )


def strains_page(
    table: Table, names: Sequence[str], groups: Groups | None, least: float, draw: Draw, main: str
) -> Page:
    def rank(part: Table) -> F64:
        verdicts = part["shared_strain"]
        return np.where(verdicts == "yes", 0.0, np.where(verdicts == "no", 2.0, 1.0))

    rows = Shortlist(rank, "shared strains, and then undecided ones")
    shared = rank(rows.add(table)) == 0
    undecided = int((rank(table) == 1).sum())
    pairs = Counter(zip(table["query"][shared], table["other"][shared], strict=True))
    text = "Strains are shared, which between unrelated samples may mean a swap or a leak"
    odd, findings = pairs.most_common(), []
    if groups:  # as a rule people or households, within which sharing is expected
        text = "Strains are shared between groups, which may mean a swap or a leak"
        group = dict(zip(names, groups.labels, strict=True))
        odd = [((a, b), n) for (a, b), n in odd if not group[a] or group[a] != group[b]]
    if odd:
        listed = [f"{a} and {b} ({counted(n, 'strain')})" for (a, b), n in odd]
        findings.append(Finding(f"{text} ({counted(len(odd), 'pair')})", listed))
    if undecided:
        text = f"{undecided:,} of {counted(len(table), 'comparison')} cannot be decided"
        findings.append(Finding(f"{text}; that takes a depth of about 10 in both samples"))
    plot = Plot("How many strains each pair of samples shares.", draw)
    if not pairs:
        plot = Plot("No strain is known to be shared, so there is nothing to draw.", None)
    return Page(
        "Shared strains",
        f"{counted(len(names), 'sample')}, with a shared strain in {counted(len(pairs), 'pair')}.",
        findings,
        [plot if len(names) <= MOST_IN_HEAT_MAP else _NO_HEAT_MAP],
        rows,
        main,
        {
            "reference": "An organism that both samples have.",
            "shared_strain": f"“yes” if the whole interval of identity is at {100 * least:g}% or "
            "above, “no” if it is all below, and otherwise “cannot tell”.",
            "identity": "Of the two samples' strains, with each other.",
            "depth": "How many times the organism was read in the query.",
            "other_depth": "The same in the other sample.",
        },
    )


def _concerns_first(table: Table) -> Shortlist:
    rows = Shortlist(lambda part: part["concern"] == "", "the rows with a concern")
    rows.add(table)
    return rows


def _by_concern(named: Iterable[tuple[str, str]], noun: str) -> list[Finding]:
    """The commonest first."""
    names = defaultdict[str, list[str]](list)
    for name, concerns in named:
        for concern in filter(None, concerns.split("; ")):
            names[concern].append(name)
    ordered = sorted(names.items(), key=lambda each: -len(each[1]))
    return [Finding(f"{x[0].upper()}{x[1:]} ({counted(len(y), noun)})", y) for x, y in ordered]
