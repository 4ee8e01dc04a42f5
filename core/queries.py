"""Search units made ready for the kernels: packed, masked, profiled, and given their score bounds."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinseek.core.presets import Cutoff, Preset, find_preset
from kinseek.core.scoring.profile import Profile, correct_composition, sequence_profile
from kinseek.core.scoring.schemes import Scheme
from kinseek.core.scoring.statistics import evalues, least_scores
from kinseek.core.sequences.alphabet import CODE_BITS, LETTERS, MASKED
from kinseek.core.sequences.masking import mask_low_complexity
from kinseek.core.sequences.packing import pack_ranges
from kinseek.core.settings import DEFAULT_EVALUE, SearchSettings
from kinseek.core.threads import Threads, cut
from kinseek.core.units import Units, locus_edges

_TYPICAL_TARGET = 300  # residues
_NEAR_EXACT = 0.8  # of a peptide's score against itself
_NEVER = np.iinfo(np.int32).max
_PREPARED_AT_ONCE = 50_000  # residues


@dataclass(frozen=True)
class Queries:
    """Units that share a scheme. Unit n has the positions `starts[n]` to `starts[n + 1] - 1`."""

    units: NDArray[np.void]
    starts: NDArray[np.int64]
    profile: Profile
    scheme: Scheme
    settings: SearchSettings  # as they apply to these units
    peptides: bool
    database_residues: int
    own_scores: NDArray[np.int64]  # by unit: against itself, unmasked
    least: NDArray[np.int32]  # by unit: the weakest reportable hit in a typical target
    sure: NDArray[np.int32]  # by unit: a score that is reported whatever its E-value

    @property
    def preset(self) -> Preset:
        return find_preset(self.settings.preset, translated=bool(self.units["frame"][0]))

    @property
    def bits_per_point(self) -> float:
        return self.scheme.ungapped.lambda_ / math.log(2)

    def cutoffs(self, cutoff: Cutoff) -> NDArray[np.int32]:
        """By unit, the raw score that passes a stage."""
        floor = 0 if self.peptides else cutoff.floor(self.database_residues)
        bits = np.clip(cutoff.share * self.least * self.bits_per_point, floor, cutoff.bits)
        points: NDArray[np.int32] = np.rint(bits / self.bits_per_point).astype(np.int32)
        return points

    def evalues(
        self, units: NDArray[np.int32], scores: NDArray[np.int32], target_lengths: NDArray[np.int32]
    ) -> NDArray[np.float64]:
        size, translated = self.settings.db_size or self.database_residues, bool(self.units["frame"][0])
        lengths = self.units["frame_length"][units]
        return evalues(self.scheme, scores, lengths, target_lengths, size, translated=translated)

    def masked_shares(self) -> NDArray[np.float64]:
        masked = np.add.reduceat(self.profile.residues >= MASKED, self.starts[:-1], dtype=np.int64)
        shares: NDArray[np.float64] = masked / self.units["length"]
        return shares

    def chunks(self, residues: float) -> list[tuple[int, int]]:
        """Ranges of units of about that size, which split no locus."""
        edges = locus_edges(self.units)
        return [(int(edges[first]), int(edges[last])) for first, last in cut(self.starts[edges], residues)]


def prepare_queries(
    units: Units, settings: SearchSettings, database_residues: int, threads: Threads, *, peptides: bool
) -> Queries:
    scheme = settings.scheme(peptide=peptides)
    if peptides:
        settings = settings.model_copy(update={"mask": False, "composition": False})
    table = units.table
    residues, starts = pack_ranges(units.codes, table["begin"], table["length"])
    bias = np.zeros(len(residues), np.int8)

    def prepare(span: tuple[int, int]) -> None:
        bounds = starts[span[0] : span[1] + 1]
        if settings.mask:
            mask_low_complexity(residues, bounds)
        if settings.composition:
            correct_composition(residues, bounds, scheme, bias)

    threads.map(prepare, cut(starts, _PREPARED_AT_ONCE))

    own_score_of = np.zeros(CODE_BITS + 1, np.int8)
    own_score_of[: len(LETTERS)] = np.maximum(scheme.scores.diagonal()[: len(LETTERS)], 0)
    own_scores = np.add.reduceat(np.tile(own_score_of, 2).take(residues), starts[:-1], dtype=np.int64)
    sure = np.full(len(table), _NEVER, np.int32)
    if peptides and settings.evalue is None:
        sure[:] = np.maximum(np.ceil(_NEAR_EXACT * own_scores), 1)
    least = np.minimum(_least_scores(table, scheme, settings, database_residues), sure)
    profile = sequence_profile(residues, bias, scheme)
    return Queries(
        table, starts, profile, scheme, settings, peptides, database_residues, own_scores, least, sure
    )


def _least_scores(
    table: NDArray[np.void], scheme: Scheme, settings: SearchSettings, database_residues: int
) -> NDArray[np.int32]:
    lengths, places = np.unique(table["frame_length"], return_inverse=True)
    evalue, size = settings.evalue or DEFAULT_EVALUE, settings.db_size or database_residues
    return least_scores(scheme, evalue, lengths, _TYPICAL_TARGET, size, translated=bool(table["frame"][0]))[
        places
    ]
