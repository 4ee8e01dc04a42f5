"""The steps in which kinds of units and targets differ. Each is a function from plain data to plain data."""

import numpy as np
from numpy.typing import NDArray

from kinseek.core.align.describe import Alignments
from kinseek.core.align.pairs import Pairs, Sides, target_lengths
from kinseek.core.align.sites import Sites
from kinseek.core.queries.cutoffs import Cutoffs
from kinseek.core.queries.significance import Significance
from kinseek.core.queries.units import record_range
from kinseek.core.stages.banded import promising_sites
from kinseek.core.stages.device import CPU, Device
from kinseek.core.stages.gapped import best_of_each_pair, score_pairs
from kinseek.core.stages.placing import join_sites, place_bands, whole_around
from kinseek.core.stages.traceback import trace_pairs


class Aligner:
    """That of proteins, profiles and reads, where a unit is about one gene."""

    def __init__(self, device: Device = CPU) -> None:
        self.device = device

    def place(self, sides: Sides, sites: Sites, cutoffs: Cutoffs, exact: bool) -> Pairs:
        """Where alignments are sought, by unit. If `exact`, with less regard for the seeds."""
        sites = join_sites(sites, promising_sites(sides, sites, cutoffs.banded))
        if not exact:
            return place_bands(
                sides, sites, cutoffs.preset.sweep, cutoffs.significance.queries.bits_per_point
            )
        return best_of_each_pair(whole_around(sides, sites))

    def score(self, sides: Sides, pairs: Pairs, cutoffs: Cutoffs) -> Pairs:
        """Those that reach their floors, by unit. `pairs` come from `place`, or are whole."""
        significance = cutoffs.significance
        return score_pairs(sides, significance.queries.scheme.scores, pairs, significance.floors, self.device)

    def target_lengths(self, sides: Sides, places: NDArray[np.int32]) -> NDArray[np.int64]:
        """Those that E-values take for the targets at `places`."""
        return target_lengths(sides, places)

    def trace(
        self, sides: Sides, pairs: Pairs, significance: Significance, floors: NDArray[np.int32], most: int
    ) -> Alignments:
        """At least the best `most` (0: all) of each pair and locus, of those that reach the pair's floor."""
        return trace_pairs(sides, significance.queries.scheme.scores, pairs, floors, most)

    def locate(
        self,
        sides: Sides,
        places: NDArray[np.int32],
        units: NDArray[np.void],
        found: Alignments,
        hits: NDArray[np.void],
    ) -> None:
        """Say where in the query `hits` lie. Each has a row of `found`, and its unit's place and row."""
        hits["query_start"], hits["query_end"] = record_range(
            units, found.rows["query_start"], found.rows["query_end"]
        )

    def locate_in_targets(self, places: NDArray[np.int32], hits: NDArray[np.void]) -> NDArray[np.bool_]:
        """Give judged `hits` the positions of their records, and say which their targets answer for."""
        return np.ones(len(hits), bool)
