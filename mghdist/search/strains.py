"""The tasks of `strains`: what each sample shows of each species, and then each species' pairs.

Two samples may be nearest to different references of a species. They are compared on one.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mghdist.analysis.pairs.request import Limit, Request
from mghdist.analysis.reads.gather import Present
from mghdist.analysis.reads.screen import Counts, HitCounts
from mghdist.analysis.reads.sharing import Evidence, evidence, identities
from mghdist.analysis.reads.touched import Touched
from mghdist.core.estimate import F64, SAME_SPECIES
from mghdist.core.sketch import window_of
from mghdist.core.sketch_set import I64
from mghdist.core.window import U64, places_in
from mghdist.execution.runner import Runner
from mghdist.execution.threads import ThreadPool
from mghdist.search.database import Database
from mghdist.search.engine import Engine
from mghdist.search.plan import Search

_LIKE_SIZE = 0.5  # of the larger genome, so that a part is not taken for the whole


class StrainPairs(NamedTuple):
    """Each array has an element for every organism that two samples both have."""

    query: I64
    other: I64
    reference: I64
    identity: F64  # with the ends of its interval, as three rows
    depth: F64
    other_depth: F64


class _Asked(NamedTuple):
    """A sample's task."""

    counts: Counts
    species: dict[int, list[Present]]  # its organisms, by the reference that they are compared on
    others: list[Present]  # which are not compared, but explain some hashes too


def strain_pairs(
    samples: Iterable[Counts],
    found: Sequence[Sequence[Present]],
    compared: Sequence[Sequence[Present]],
    references: Database,
    runner: Runner,
) -> StrainPairs:
    """Of the organisms `found` in each sample, only some are `compared`."""
    species_of = _species([each for own in compared for each in own], references, runner)
    holders = Counter(x for own in compared for x in {species_of[each.reference] for each in own})

    def asked(counts: Counts, organisms: Sequence[Present], own: Sequence[Present]) -> _Asked:
        species, others = defaultdict[int, list[Present]](list), list[Present]()
        for each in organisms:
            is_shared = each in own and holders[species_of[each.reference]] > 1
            (species[species_of[each.reference]] if is_shared else others).append(each)
        return _Asked(counts, dict(species), others)

    shown = defaultdict[int, dict[int, Evidence]](dict)
    tasks = map(asked, samples, found, compared)
    for sample, by_species in enumerate(runner.run_eagerly(_shown_by, references, tasks)):
        for species, each in by_species.items():
            shown[species][sample] = each
    groups = ((species, shown.pop(species)) for species in sorted(shown))
    none = np.empty(0, np.int64)
    parts = [StrainPairs(none, none, none, np.empty((3, 0)), np.empty(0), np.empty(0))]
    parts += runner.map(partial(_pairs_of, k=references.params.k), None, groups)
    pairs = StrainPairs._make(np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    order = np.lexsort((pairs.reference, pairs.other, pairs.query))
    return StrainPairs._make(column[..., order] for column in pairs)


def _species(organisms: Sequence[Present], references: Database, runner: Runner) -> dict[int, int]:
    """For each of their references, the one of its species that most samples are nearest to."""
    lengths = {each.reference: each.length for each in organisms}
    numbers, near = np.array(sorted(lengths), np.int64), defaultdict[int, list[int]](list)
    search = Search(Request(("identity",), limits=(Limit("identity", SAME_SPECIES),)))
    for links, *_ in Engine(references, None, runner, None).search(search, numbers, numbers):
        for a, b in zip(links.query.tolist(), links.reference.tolist(), strict=True):
            if min(lengths[a], lengths[b]) > _LIKE_SIZE * max(lengths[a], lengths[b]):
                near[a].append(b)
    species: dict[int, int] = {}
    for best, _ in Counter(sorted(each.reference for each in organisms)).most_common():
        if best not in species:
            species = dict.fromkeys([best, *near[best]], best) | species
    return species


def _shown_by(references: Database, task: _Asked, _: ThreadPool) -> Iterator[dict[int, Evidence]]:
    counts, species, others = task
    if not species:
        yield {}
        return
    organisms = [*others, *(each for own in species.values() for each in own)]
    numbers = np.unique([*species, *(x for each in organisms for x in each.references)])
    window = None if counts.watched else window_of(counts.own)
    touched = Touched(references.read, numbers, np.zeros_like(numbers), None)
    sample = HitCounts(touched, counts)
    hits = dict(zip(numbers.tolist(), sample.of_each(np.arange(len(numbers))), strict=True))

    def hashes_of(some: Iterable[Present]) -> list[U64]:
        return [hits[x].hashes for each in some for x in each.references]

    known, holders = np.unique(np.concatenate(hashes_of(organisms)), return_counts=True)
    shown = {}
    for number, own in species.items():
        hashes = hits[number].hashes
        in_own = sum(places_in(each, hashes) < len(each) for each in hashes_of(own))
        usable = np.append(holders, 0)[places_in(known, hashes)] == in_own
        usable &= window.holds(hashes) if window else True
        shown[number] = evidence(sample, hits[number], usable, is_mixed=len(own) > 1)
    yield {number: each for number, each in shown.items() if each}


def _pairs_of(_: None, group: tuple[int, dict[int, Evidence]], k: int) -> StrainPairs:
    reference, shown = group
    samples, depths = np.array(list(shown)), np.array([each.depth for each in shown.values()])
    first, second = np.triu_indices(len(samples), 1)
    identity = identities(list(shown.values()), k)[:, first, second]
    named = samples[first], samples[second], np.full(len(first), reference)
    return StrainPairs(*named, identity, depths[first], depths[second])
