"""Alignments across frameshifts. The sites of a strand's three frames share their bands."""

import numpy as np
from numpy.typing import NDArray

from kinseek.core.align.banded import clip_rows
from kinseek.core.align.describe import Alignments
from kinseek.core.align.full import align_pairs
from kinseek.core.align.pairs import WHOLE, Pairs, Sides, whole_pairs
from kinseek.core.align.shift_lanes import score_with_shifts
from kinseek.core.align.shift_trace import trace_with_shifts
from kinseek.core.align.sites import SITE, Sites
from kinseek.core.hits.limits import OPEN
from kinseek.core.queries.cutoffs import Cutoffs
from kinseek.core.queries.significance import Significance
from kinseek.core.queries.units import record_range
from kinseek.core.queries.windows import ends_in_core
from kinseek.core.sequences.batch import READ_LENGTH
from kinseek.core.stages.aligner import Aligner
from kinseek.core.stages.banded import promising_sites
from kinseek.core.stages.device import Device
from kinseek.core.stages.gapped import score_pairs
from kinseek.core.stages.loci import loci_of_ranges
from kinseek.core.stages.placing import band_cells, bands_around, join_sites

_MARGIN, _EXACT_MARGIN = 32, 96  # diagonals on each side of the seeds, at most
_MOST_CELLS = 1 << 21  # of a band; tracing keeps 96 bytes for each
_NEAR_DIAGONALS, _NEAR_ROWS = 24, 300  # between sites whose scores count together

_Rows = NDArray[np.void]


class FrameshiftAligner(Aligner):
    def place(self, sides: Sides, sites: Sites, cutoffs: Cutoffs, exact: bool) -> Pairs:
        frames = cutoffs.significance.queries.units["frame"][sites["unit"]]
        strands = sites["unit"] - (np.abs(frames) - 1)
        order = np.lexsort((sites["first"], strands.astype(np.int64) << 32 | sites["target"]))
        sites, strands = sites.take(order), strands[order]
        follows = (np.diff(strands, prepend=-1) == 0) & (np.diff(sites["target"], prepend=-1) == 0)
        _add_neighbours(sites, np.flatnonzero(follows), sides.frameshift)
        passing = promising_sites(sides, sites, cutoffs.banded)
        sites["unit"], sites["earlier"] = strands, np.where(follows, np.arange(len(sites)) - 1, -1)
        sites = join_sites(sites, passing)
        return _narrowed(sides, bands_around(sides, sites, _EXACT_MARGIN if exact else _MARGIN), sites)

    def score(self, sides: Sides, pairs: Pairs, cutoffs: Cutoffs) -> Pairs:
        units, floors = cutoffs.significance.queries.units, cutoffs.significance.floors
        if len(pairs) and pairs["width"][0] == WHOLE:
            pairs = self.place(sides, _sites_in(sides, pairs, cutoffs, self.device), cutoffs, exact=True)
        score_with_shifts(sides, pairs)
        pairs["locus"] = OPEN
        owned = ends_in_core(units, pairs["unit"], pairs["query_end"])
        return pairs.compress(owned & (pairs["score"] >= floors[pairs["unit"]]))

    def trace(
        self, sides: Sides, pairs: Pairs, significance: Significance, floors: NDArray[np.int32], most: int
    ) -> Alignments:
        found = trace_with_shifts(sides, significance.queries.scheme.scores, pairs)
        return found.take(_distinct(pairs, found.rows))

    def locate(
        self, sides: Sides, places: NDArray[np.int32], units: _Rows, found: Alignments, hits: _Rows
    ) -> None:
        """A hit's frame is that of its start."""
        strands, ranges = np.sign(units["frame"]), []
        for phase in ("last_phase", "first_phase"):
            units["frame"] = hits["frame"] = strands * (1 + found.rows[phase])
            ranges.append(record_range(units, found.rows["query_start"], found.rows["query_end"]))
        in_last_frame, in_first_frame = ranges
        hits["query_start"] = np.where(strands > 0, in_first_frame[0], in_last_frame[0])
        hits["query_end"] = np.where(strands > 0, in_last_frame[1], in_first_frame[1])
        hits["locus"] = np.where(
            units["record_length"] > READ_LENGTH, loci_of_ranges(hits, by_strand=True), 0
        )


def _add_neighbours(sites: Sites, followers: NDArray[np.intp], cost: int) -> None:
    """Two sites that one shift could join get the score of both, which neither frame would show alone."""
    before, after = sites.take(followers - 1), sites.take(followers)
    gaps = np.maximum(after["lowest"] - before["highest"], before["lowest"] - after["highest"])
    near = (gaps <= _NEAR_DIAGONALS) & (after["first"] - before["last"] <= _NEAR_ROWS)
    together = np.where(near, before["score"] + after["score"] - cost, 0)
    for places in (followers - 1, followers):
        sites["score"][places] = np.maximum(sites["score"][places], together)


def _narrowed(sides: Sides, bands: Pairs, sites: Sites) -> Pairs:
    """A band that is too large, as repeats make them, keeps the diagonals around its best seed."""
    vast = np.flatnonzero(band_cells(bands) > _MOST_CELLS)
    own = bands.take(vast)
    widths = _MOST_CELLS // (own["query_end"] - own["query_start"])
    highest_start = own["diagonal"] + own["width"] - widths
    own["diagonal"] = np.clip(sites["diagonal"][vast] - widths // 2, own["diagonal"], highest_start)
    own["width"] = widths
    clip_rows(sides, own)
    bands[vast] = own
    return bands


def _sites_in(sides: Sides, pairs: Pairs, cutoffs: Cutoffs, device: Device) -> Sites:
    """Whole pairs have no seeds, so their alignments within a frame stand in."""
    matrix = cutoffs.significance.queries.scheme.scores
    pairs = score_pairs(sides, matrix, pairs, cutoffs.ungapped, device)
    pairs = whole_pairs(sides, pairs["unit"], pairs["target"])
    found = align_pairs(sides, matrix, pairs, cutoffs.ungapped[pairs["unit"]], most=0).rows
    first, last = found["target_start"] - found["query_start"], found["target_end"] - found["query_end"]
    sites = np.zeros(len(found), SITE)
    sites["unit"], sites["target"] = pairs["unit"][found["pair"]], pairs["target"][found["pair"]]
    sites["score"], sites["anchor"], sites["diagonal"] = found["score"], found["query_start"], first
    sites["lowest"], sites["highest"] = np.minimum(first, last), np.maximum(first, last)
    sites["first"], sites["last"] = found["query_start"], found["query_end"] - 1
    sites["longest_pause"] = sites["last"] - sites["first"]
    return sites


def _distinct(pairs: Pairs, alignments: _Rows) -> NDArray[np.intp]:
    """Bands may overlap. Of a pair's alignments with the same start or the same end, the best is kept."""
    places = np.lexsort((alignments["pair"], -alignments["score"]))
    for edge in ("start", "end"):
        own, sources = alignments.take(places), pairs.take(alignments["pair"][places])
        keys = np.stack([sources["unit"], sources["target"], own[f"query_{edge}"], own[f"target_{edge}"]])
        order = np.lexsort(keys)
        places = places[np.sort(order[np.diff(keys[:, order], prepend=-1).any(axis=0)])]
    return places
