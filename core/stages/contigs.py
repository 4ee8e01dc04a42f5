"""Windows of long DNA, in which a target can match many genes.

A band whose seeds lie in one open frame has that as its locus, and gives one alignment, which may run
through stops. All else becomes a region, which can give one for each open frame.
"""

import numpy as np
from numpy.typing import NDArray

from kinseek.core.align.band_lanes import LARGEST_BAND
from kinseek.core.align.banded import WIDE_CEILING
from kinseek.core.align.describe import Alignments, join_alignments
from kinseek.core.align.pairs import PAIR, WHOLE, Pairs, Sides
from kinseek.core.align.sites import Sites
from kinseek.core.hits.limits import OPEN
from kinseek.core.hits.rows import join_rows
from kinseek.core.queries.cutoffs import Cutoffs
from kinseek.core.queries.significance import Significance
from kinseek.core.queries.windows import ends_in_core
from kinseek.core.sequences.alphabet import CODE_BITS, SENTINEL, STOP
from kinseek.core.sequences.batch import READ_LENGTH
from kinseek.core.stages.aligner import Aligner
from kinseek.core.stages.banded import promising_sites
from kinseek.core.stages.placing import band_cells, bands_around, join_sites
from kinseek.core.stages.regions import join_regions, score_regions, trace_regions

_PADDING = READ_LENGTH // 3  # rows around a band, so that its region holds any read that holds its seeds
_GRID = 64  # rows to which regions are rounded, so that those of a gene share their ranges
_LEAST_ROWS = 8  # of what is left of a region
_SHORTEST_GENE = 4  # codons; shorter open frames may share a locus
_FRAME_SLOTS = 8

_Rows = NDArray[np.void]
_Numbers = NDArray[np.int32]


class ContigAligner(Aligner):
    def place(self, sides: Sides, sites: Sites, cutoffs: Cutoffs, exact: bool) -> Pairs:
        sites = join_sites(sites, promising_sites(sides, sites, cutoffs.banded))
        pairs, units = bands_around(sides, sites), cutoffs.significance.queries.units
        starts, ends = _open_frames(sides, sites["unit"], sites["first"])
        pairs["locus"] = np.where(sites["last"] < ends, _loci(units.take(sites["unit"]), starts), OPEN)
        rows = pairs["query_end"] - pairs["query_start"]
        too_large = (band_cells(pairs) > LARGEST_BAND) | (
            rows * int(sides.profile.rows.max()) >= WIDE_CEILING
        )
        whole = too_large | (pairs["locus"] == OPEN) | exact
        regions = _regions_around(pairs.compress(whole), units, starts[whole], ends[whole])
        return _by_locus([pairs.compress(~whole), regions])

    def score(self, sides: Sides, pairs: Pairs, cutoffs: Cutoffs) -> Pairs:
        queries, floors = cutoffs.significance.queries, cutoffs.significance.floors
        bands = super().score(sides, pairs.compress(pairs["width"] != WHOLE), cutoffs)
        bands = bands.compress(ends_in_core(queries.units, bands["unit"], bands["query_end"]))
        regions = pairs.compress(pairs["width"] == WHOLE)
        unplaced = regions["query_end"] == 0
        regions["query_end"][unplaced] = queries.units["length"][regions["unit"][unplaced]]
        regions["locus"][unplaced] = OPEN
        return _by_locus([bands, score_regions(sides, queries.scheme.scores, regions, floors, self.device)])

    def trace(
        self, sides: Sides, pairs: Pairs, significance: Significance, floors: NDArray[np.int32], most: int
    ) -> Alignments:
        matrix, places = significance.queries.scheme.scores, np.flatnonzero(pairs["width"] != WHOLE)
        parts = [
            _of_pairs(super().trace(sides, pairs.take(places), significance, floors[places], most), places)
        ]
        places = np.flatnonzero(pairs["width"] == WHOLE)
        regions = pairs.take(places)
        while len(regions):
            found = trace_regions(sides, matrix, regions, floors[places], int(most == 1))
            regions, sources = _remainders(sides, regions, found.rows if most == 1 else found.rows[:0])
            parts.append(_of_pairs(found, places))
            places = places[sources]
        found = join_alignments(parts)
        units = pairs["unit"][found.rows["pair"]]
        return found.take(
            np.flatnonzero(ends_in_core(significance.queries.units, units, found.rows["query_end"]))
        )

    def locate(self, sides: Sides, places: _Numbers, units: _Rows, found: Alignments, hits: _Rows) -> None:
        super().locate(sides, places, units, found, hits)
        unplaced = np.flatnonzero(hits["locus"] == OPEN)
        middles = (found.rows["query_start"][unplaced] + found.rows["query_end"][unplaced]) // 2
        hits["locus"][unplaced] = _loci(
            units.take(unplaced), _open_frames(sides, places[unplaced], middles)[0]
        )


def _open_frames(
    sides: Sides, units: _Numbers, rows: _Numbers
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The range of the open frame, with its stop, that holds each of these rows of `units`."""
    origins = sides.query_starts[units]
    if not len(units):
        return origins, origins
    first, end = origins.min() - 1, sides.query_starts[units.max() + 1]
    codes = sides.profile.residues[first:end] & CODE_BITS
    stops = first + np.flatnonzero((codes == STOP) | (codes == SENTINEL))
    following = stops.searchsorted(origins + rows)
    return stops[following - 1] + 1 - origins, stops[following] + 1 - origins


def _loci(units: _Rows, starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """A positive number for the open frame that starts at each of these rows."""
    loci: NDArray[np.int64] = (units["offset"] + starts) // _SHORTEST_GENE * _FRAME_SLOTS + units["frame"]
    return loci + _FRAME_SLOTS // 2


def _regions_around(bands: Pairs, units: _Rows, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> Pairs:
    """They hold the bands, and the open frames from `starts` to `ends`."""
    own = units.take(bands["unit"])
    starts = np.minimum(bands["query_start"] - _PADDING, starts) // _GRID * _GRID
    ends = -(-np.maximum(bands["query_end"] + _PADDING, ends) // _GRID) * _GRID
    bands["query_start"], bands["query_end"] = np.maximum(starts, 0), np.minimum(ends, own["length"])
    bands["diagonal"], bands["width"] = 0, WHOLE
    # The limits must not count a region whose alignment may belong to another window.
    shared = (bands["query_start"] < own["lead"]) | (bands["query_end"] > own["length"] - own["tail"])
    bands["locus"][shared] = OPEN
    return join_regions(bands)


def _remainders(sides: Sides, regions: Pairs, alignments: _Rows) -> tuple[Pairs, NDArray[np.int32]]:
    """What OPEN regions hold beyond the stops around their alignments, and those regions' places."""
    alignments = alignments.compress(regions["locus"][alignments["pair"]] == OPEN)
    before, after = regions.take(alignments["pair"]), regions.take(alignments["pair"])
    # An alignment that runs a little into the next gene must not hide it.
    slack = (alignments["query_end"] - alignments["query_start"]) // 4
    starts = _open_frames(sides, before["unit"], alignments["query_start"] + slack)[0]
    ends = _open_frames(sides, after["unit"], alignments["query_end"] - 1 - slack)[1]
    before["query_end"] = np.minimum(starts, alignments["query_start"])
    after["query_start"] = np.maximum(ends, alignments["query_end"])
    rest = join_rows([before, after], PAIR)
    kept = rest["query_end"] - rest["query_start"] >= _LEAST_ROWS
    return rest.compress(kept), np.tile(alignments["pair"], 2)[kept]


def _of_pairs(found: Alignments, places: NDArray[np.intp]) -> Alignments:
    found.rows["pair"] = places[found.rows["pair"]]
    return found


def _by_locus(parts: list[Pairs]) -> Pairs:
    pairs = join_rows(parts, PAIR)
    return pairs.take(np.lexsort((pairs["locus"], pairs["target"], pairs["unit"])))
