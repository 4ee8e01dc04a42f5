"""The order of hits and their limits: one rule, so that pieces merge into what one search would give."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinseek.core.hits import Hits
from kinseek.core.settings import SearchSettings

_Indices = NDArray[np.intp]


def merge_hits(parts: Sequence[Hits], settings: SearchSettings) -> Hits:
    """Rank the hits that the same queries have in several shards, and apply the limits.

    Queries keep their input order. A query's targets go by their best alignment: lowest E-value,
    then highest score, then database order. A target's alignments stand together, best first.
    `max_hits` and `max_hsps` count within a locus.
    """
    hits = Hits.join(parts)
    rows = hits.rows
    keys = ("target_start", "query_start", "frame", "target")
    order = np.lexsort([*(rows[key] for key in keys), -rows["score"], rows["evalue"], rows["query"]])
    query, locus, target = (rows[key][order] for key in ("query", "locus", "target"))

    pair_leader, alignment_rank = _groups(query, locus, target)
    kept = np.ones(len(rows), bool)
    if settings.max_hsps:
        kept &= alignment_rank < settings.max_hsps
    if settings.max_hits:
        leaders = np.flatnonzero(alignment_rank == 0)
        target_rank = np.zeros(len(rows), np.intp)
        target_rank[leaders] = _groups(query[leaders], locus[leaders])[1]
        kept &= target_rank[pair_leader] < settings.max_hits

    target_leader, _ = _groups(query[kept], target[kept])
    return hits.take(order[kept][np.argsort(target_leader, kind="stable")])


def _groups(*keys: NDArray[Any]) -> tuple[_Indices, _Indices]:
    """For each row: the first row with the same keys, and how many such rows come before it."""
    order = np.lexsort(keys[::-1])
    places = np.arange(len(order))
    opens_group = places == 0
    for key in keys:
        opens_group[1:] |= np.diff(key[order]) != 0
    group_start = np.maximum.accumulate(np.where(opens_group, places, 0))
    leader, rank = np.empty_like(order), np.empty_like(order)
    leader[order], rank[order] = order[group_start], places - group_start
    return leader, rank
