"""Following the best hits of each gene of long DNA across frameshifts, from fragment to fragment.

A fragment counts only where no locus is, and those of better hits come first. So it adds a locus of one row,
and neither the shards nor a longer list of hits can change it.
"""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from kinseek.core.database.targets import Targets
from kinseek.core.hits.rows import HIT, Hits, join_rows
from kinseek.core.kernels.threads import Threads
from kinseek.core.queries.kinds import CONTIG
from kinseek.core.queries.units import cut_into_units
from kinseek.core.queries.windows import WHOLE_FRAMES
from kinseek.core.search.passes import Pass, prepare_pass
from kinseek.core.sequences.batch import READ_LENGTH, Batch
from kinseek.core.sequences.stretches import parts_of
from kinseek.core.settings import SearchSettings
from kinseek.core.stages.fragments import find_fragments, surroundings_of
from kinseek.core.stages.loci import best_of_loci, numbers_along, which_lead
from kinseek.core.stages.ranking import by_merit, locus_keys, merge_hits

_FOLLOWED = 5  # hits of a locus, since the best may be to a target that breaks off there too

_Rows = NDArray[np.void]


def with_fragments(
    hits: Hits, batch: Batch, targets: Targets, settings: SearchSettings, threads: Threads
) -> Hits:
    """`hits` are the final ones of `batch`."""
    if not len(hits) or max(map(len, batch.sequences)) <= READ_LENGTH:
        return hits
    lengths = np.fromiter(map(len, batch.sequences), np.int64, len(batch))
    anchors = _anchors(hits.rows.compress(lengths[hits.rows["query"] - batch.first] > READ_LENGTH))
    frames = cut_into_units(batch, settings.genetic_code, windows=WHOLE_FRAMES)
    (best, loci), found, kept = best_of_loci(hits.rows), Hits.join([]), np.empty(0, np.intp)
    while len((around := surroundings_of(anchors, frames.table)).units):
        part = Pass(frames._replace(table=around.units), CONTIG, True, 0)
        significance = prepare_pass(part, targets, settings, threads).cutoffs.significance
        new, known = find_fragments(around, significance, targets, settings.filters), len(found)
        order = by_merit(new.rows)
        found = Hits.join([found, new.take(order[~_are_among(new.rows.take(order), hits.rows)])])
        order = np.argsort(found.rows["locus"], kind="stable")
        kept = order[which_lead(join_rows([best, found.rows.take(order)], HIT), settings.limits)[len(best) :]]
        anchors = found.rows.take(kept[kept >= known])
    if not len(kept):
        return hits
    found = found.take(kept)
    hits, numbers = Hits.join([hits, found]), numbers_along(join_rows([best, found.rows], HIT))
    hits.rows["locus"] = np.append(numbers[loci], numbers[len(best) :])
    return merge_hits([hits], settings.limits)


def _anchors(rows: _Rows) -> _Rows:
    """The best hits of each locus. In place of their loci they have their ranks there, from 1."""
    order = by_merit(rows)
    keys = locus_keys(rows)[order]
    ranks = 1 + parts_of(np.unique(keys, return_counts=True)[1])[1]
    anchors = rows.take(order[np.argsort(keys, kind="stable")][ranks <= _FOLLOWED])
    anchors["locus"] = ranks[ranks <= _FOLLOWED]
    return anchors


def _are_among(fragments: _Rows, rows: _Rows) -> NDArray[np.bool_]:
    """Which overlap a row of their own target and frame."""
    key, span, spans = ["query", "target", "frame"], ["query_start", "query_end"], defaultdict(list)
    rows = rows.compress(np.isin(rows["target"], fragments["target"]))
    for own, edges in zip(rows[key].tolist(), rows[span].tolist(), strict=True):
        spans[own].append(edges)
    among = [
        any(first < end and start < last for first, last in spans[own])
        for own, (start, end) in zip(fragments[key].tolist(), fragments[span].tolist(), strict=True)
    ]
    return np.array(among, bool)
