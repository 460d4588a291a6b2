"""What looks wrong with a cluster: members that are strangers, or that are of several species."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.dereplicate.criteria import Criterion, identity_at
from mghdist.dereplicate.ranking import Ranking
from mghdist.errors import counted, some, warn
from mghdist.formats.tables.taxonomy import Taxonomy
from mghdist.search.engine import Engine

MIXTURE = "may be a mixture"
SPANS_SPECIES = "spans species"

_NEXT_TO_NOTHING = 0.1  # of the k-mers that two members are expected to share
_ENOUGH_HASHES = 30  # expected to be shared, so that their absence is no accident
_MUST_OVERLAP = 1.2  # two completenesses, added up


def mixtures(engine: Engine, best: I64, identity: F64, ranking: Ranking) -> list[int]:
    """The representatives of clusters in which two members share next to nothing.

    A cluster's largest and smallest members are compared with its others, so the work grows with
    the members and not with their pairs.
    """
    by_size, completeness = ranking.largest_first, ranking.completeness
    members = by_size[best[by_size] != by_size]
    members = members[np.bincount(best[members], minlength=len(best))[best[members]] > 1]
    if not len(members):
        return []
    probes = np.array([_first_of_cluster(best, each) for each in (members, members[::-1])])
    shared = np.zeros(probes.shape)  # each member's identity with the two probes of its cluster
    expected = identity[probes] * identity
    least = expected * identity_at(np.array(_NEXT_TO_NOTHING), engine.queries.params)
    request = Criterion(float(least[:, members].min())).request
    for found in engine.compare(request, probes[:, members].ravel(), np.tile(members, len(probes))):
        for row, probe in enumerate(probes):
            is_own = probe[found.reference] == found.query
            shared[row, found.reference[is_own]] = found.values[0, is_own]

    hashes = engine.queries.sizes
    expected_hashes = np.minimum(hashes[probes], hashes) * expected**engine.queries.params.k
    can_tell = (expected_hashes >= _ENOUGH_HASHES) & (probes != np.arange(len(best)))
    can_tell &= completeness[probes] + completeness >= _MUST_OVERLAP
    is_stranger = (can_tell & (shared < least)).any(axis=0)
    return sorted(set(best[members[is_stranger[members]]].tolist()))


def _first_of_cluster(best: I64, members: I64) -> I64:
    """For each genome, the first of these members that is in its cluster."""
    leaders, places = np.unique(best[members], return_index=True)
    first = best.copy()
    first[leaders] = members[places]
    return first[best]


def spanning_species(
    taxonomy: Taxonomy, names: NDArray[np.object_], best: I64, order: I64
) -> dict[int, list[str]]:
    """The representatives of clusters that hold several named species, and those species."""
    rank = taxonomy.ranks.index("species") if "species" in taxonomy.ranks else None
    taxonomy.warn_of_namesakes(names[order])
    species, unnamed = defaultdict[int, set[str]](set), []
    for genome in order.tolist():
        lineage = taxonomy.lineage(names[genome])
        if rank is not None and rank < len(lineage) and lineage[rank].name:
            species[int(best[genome])].add(lineage[rank].name)
        else:
            unnamed.append(repr(names[genome]))
    if unnamed:
        warn(f"the taxonomy has no species for {counted(len(unnamed), 'genome')}: {some(unnamed)}")
    return {leader: sorted(found) for leader, found in species.items() if len(found) > 1}


def concerns(
    names: NDArray[np.object_], mixed: list[int], spanning: dict[int, list[str]]
) -> NDArray[np.object_]:
    """Warns of both kinds, and gives each representative's concern in words."""
    if mixed:
        leaders = some(sorted(repr(names[each]) for each in mixed))
        warn(
            f"in {counted(len(mixed), 'cluster')}, members share next to nothing with each other, "
            f"so the representative {MIXTURE}: {leaders}"
        )
    if spanning:
        cases = sorted(f"{names[x]!r} ({some(found, 3)})" for x, found in spanning.items())
        warn(f"there are several species in {counted(len(cases), 'cluster')}, led by {some(cases)}")
    concerns = np.full(len(names), "", object)
    concerns[mixed] = MIXTURE
    for leader in spanning:
        concerns[leader] = "; ".join(filter(None, [concerns[leader], SPANS_SPECIES]))
    return concerns
