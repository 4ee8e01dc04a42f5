"""From sites to the bands in which alignments are sought. A band follows from its pair alone."""

import numpy as np
from numpy.typing import NDArray

from kinseek.core.align.band_lanes import LARGEST_BAND
from kinseek.core.align.banded import clip_rows
from kinseek.core.align.pairs import Pairs, Sides, whole_pairs
from kinseek.core.align.sites import Sites
from kinseek.core.align.sweep import REACH, widen_sites
from kinseek.core.kernels.jit import inline, kernel

# An alignment strays from its seeds' diagonals only where it has no seeds, and the further the more room
# it has there to repay the gaps.
_LEAST_MARGIN, _MOST_MARGIN = 8, 64  # diagonals on each side
_MARGIN_PER_RESIDUE = 0.4
_SWEPT_MARGIN = 16  # at most, where a sweep has looked further
_MATCH_BITS = 10.0  # of a match without gaps that widens a band
_MATCH_SHARE = 0.2  # of the cost of extending a gap to it, on top; further matches may repay the rest
_GAIN_PER_RESIDUE = 2.0  # points, at most, by which a further site is taken to repay a gap
_SEED_SPAN = 40  # residues that a seed stands for
_USUAL_GAIN = 1.0  # points for each residue between seeds


def place_bands(sides: Sides, sites: Sites, sweep: int, bits_per_point: float) -> Pairs:
    """A band for each joined site, which holds the matches among the next `sweep` diagonals on each side."""
    gap_costs = sides.gap_extend * np.arange(1, sweep + 1)
    widen_sites(
        sides, sites, np.ceil(_MATCH_BITS / bits_per_point + _MATCH_SHARE * gap_costs).astype(np.int64)
    )
    pairs = bands_around(sides, sites, _SWEPT_MARGIN)
    vast = np.flatnonzero(band_cells(pairs) > LARGEST_BAND)
    pairs[vast] = whole_pairs(sides, pairs["unit"][vast], pairs["target"][vast], pairs["score"][vast])
    return pairs


def join_sites(sites: Sites, passing: NDArray[np.bool_]) -> Sites:
    """One for each run of passing sites that one alignment could join. Those of a pair are adjacent."""
    return sites.take(_join_sites(sites, passing.copy()))


def whole_around(sides: Sides, sites: Sites) -> Pairs:
    """Each site's whole matrix, with a guess of its score."""
    guesses = sites["score"] + _USUAL_GAIN * (sites["last"] - sites["first"])
    return whole_pairs(sides, sites["unit"], sites["target"], guesses)


def bands_around(sides: Sides, sites: Sites, most_margin: int = _MOST_MARGIN) -> Pairs:
    first, last, lowest, highest = (sites[field] for field in ("first", "last", "lowest", "highest"))
    pairs = whole_around(sides, sites)
    rows = sides.query_starts[1:][sites["unit"]] - sides.query_starts[sites["unit"]] - 1
    columns = pairs["target_end"].copy()

    room_before, room_after = first + np.minimum(highest, 0), np.minimum(rows, columns - lowest) - last
    seedless = np.maximum(np.maximum(room_before, room_after), sites["longest_pause"])
    margins = np.clip(_MARGIN_PER_RESIDUE * seedless, _LEAST_MARGIN, most_margin).astype(np.int32)
    pairs["diagonal"] = np.maximum(lowest - margins, 1 - rows)
    pairs["width"] = np.minimum(highest + margins + 1, columns) - pairs["diagonal"]
    pairs["target_start"] = np.maximum(first + lowest - REACH, 0)
    pairs["target_end"] = np.minimum(last + highest + REACH, columns)
    clip_rows(sides, pairs)
    return pairs


def band_cells(pairs: Pairs) -> NDArray[np.int64]:
    cells: NDArray[np.int64] = (pairs["query_end"] - pairs["query_start"]).astype(np.int64) * pairs["width"]
    return cells


@kernel
def _join_sites(sites: Sites, waiting: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Let sites absorb others of their pair, and give the places of those that remain, by unit."""
    places, count = np.empty(len(sites), np.intp), len(sites)
    for newest in range(len(sites) - 1, -1, -1):
        place = newest
        while place >= 0:
            if waiting[place]:
                waiting[place], count = False, count - 1
                places[count], other = place, sites[place]["earlier"]
                while other >= 0:
                    if waiting[other] and _may_join(sites[other], sites[place]):
                        _absorb(sites[place], sites[other])
                        waiting[other] = False
                    other = sites[other]["earlier"]
            earlier = sites[place]["earlier"]
            sites[place]["earlier"], place = -1, earlier  # the chain is done with
    return places[count:]


@inline
def _may_join(before: np.void, after: np.void) -> bool:
    """Whether one goes on in both sequences for long enough to repay the gap from the other."""
    gap = max(after["lowest"] - before["highest"], before["lowest"] - after["highest"], 0)
    shortening = gap if after["lowest"] < before["lowest"] else 0  # of the advance in the target
    advance = min(after["first"] - before["first"], after["last"] - before["last"]) - shortening
    return bool(gap <= _GAIN_PER_RESIDUE * max(advance + _SEED_SPAN, 0) or gap <= _MOST_MARGIN)


@inline
def _absorb(site: np.void, other: np.void) -> None:
    site["longest_pause"] = max(site["longest_pause"], other["longest_pause"], site["first"] - other["last"])
    site["lowest"], site["highest"] = (
        min(site["lowest"], other["lowest"]),
        max(site["highest"], other["highest"]),
    )
    site["first"], site["last"] = min(site["first"], other["first"]), max(site["last"], other["last"])
    site["score"] = max(site["score"], other["score"])
