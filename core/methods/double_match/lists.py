"""From settings and the whole database to the list of each query position."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from kinseek.core.database.targets import Targets
from kinseek.core.methods.double_match.checks import seed_of
from kinseek.core.methods.double_match.composition import word_corrections
from kinseek.core.methods.double_match.frequencies import gram_frequencies, letter_frequencies
from kinseek.core.methods.double_match.options import NAME, SearchOptions
from kinseek.core.queries import Queries
from kinseek.core.seeding.hashing import hash_directly
from kinseek.core.seeding.spaced import care_offsets
from kinseek.core.seeding.threshold import context_free_curve, context_sensitive_curve, threshold_for
from kinseek.core.seeding.word_lists import Lists, dither, plan_lists, word_tables
from kinseek.core.sequences.alphabet import AMINO_ACIDS, CODE_BITS
from kinseek.core.sequences.packing import Packed, pack_ranges

# Mean list lengths for a seed of weight 6: with protein queries, and with translated ones.
_PRESET_WORDS = {"fast": (100, 20), "normal": (600, 150), "deep": (2000, 600), "exhaustive": (2000, 600)}
_WORDS_PER_LETTER = 6  # how many times longer a list must be for each further letter of the seed
_MOST_PRESET_WORDS = 2000

_SAMPLE_TARGETS = 400
_SAMPLE_LENGTH = 300
_WIDEST_SHIFT = 16.0
_FINEST_SHIFT = 0.02


class Lister:
    """Plans the lists of sequences in the way that one pass of queries asks for."""

    def __init__(self, queries: Queries) -> None:
        self._settings, self._scheme = queries.settings, queries.scheme
        self.options = options = cast(SearchOptions, queries.settings.options())
        self.offsets = care_offsets(seed_of(queries.targets.shards))
        weight = len(self.offsets)
        self.tables = word_tables(self._scheme, weight, sorted_rows=options.tables == "sorted")
        counts = [shard.array(f"{NAME}/grams", np.int64) for shard in queries.targets.shards]
        grams = gram_frequencies(counts, weight)
        letters = letter_frequencies(grams)
        self.expected = (self._scheme.scores[:, :AMINO_ACIDS] * letters).sum(axis=1)
        self._scale = options.correction * self._settings.composition
        if options.threshold is not None:
            self.threshold = options.threshold
            return
        if options.estimate == "context-free":
            curve = context_free_curve(self._scheme, weight, letters)
        else:
            curve = context_sensitive_curve(self.tables, grams)
        self.threshold = threshold_for(curve, _wanted_words(queries, weight))
        if self._scale and options.calibrate:
            self.threshold += self._calibration(_sample(queries.targets, mask=self._settings.mask))

    def plan(self, sequences: Packed) -> Lists:
        """Positions count from `sequences.starts[0]`."""
        thresholds = self.threshold - dither(sequences.starts) - self._corrections(sequences)
        return plan_lists(self.tables, hash_directly(*sequences, self.offsets), thresholds)

    def _corrections(self, sequences: Packed) -> NDArray[np.float64] | float:
        if not self._scale:
            return 0.0
        matrix, radius = self._scheme.scores, self.options.radius
        return self._scale * word_corrections(*sequences, self.offsets, matrix, self.expected, radius)

    def _calibration(self, sample: Packed) -> float:
        """The shift of the threshold with which the sample's lists are as long corrected as uncorrected.

        Both lengths share the sample's own error, so a small sample is enough.
        """
        keys, plain = hash_directly(*sample, self.offsets), self.threshold - dither(sample.starts)
        wanted, corrected = (
            plan_lists(self.tables, keys, plain).lengths.sum(),
            plain - self._corrections(sample),
        )
        shift, step = 0.0, _WIDEST_SHIFT / 2
        while step > _FINEST_SHIFT:
            shift += step * np.sign(plan_lists(self.tables, keys, corrected + shift).lengths.sum() - wanted)
            step /= 2
        return float(shift)


def _wanted_words(queries: Queries, weight: int) -> float:
    words = _PRESET_WORDS[queries.settings.preset][bool(queries.units["frame"][0])]
    scaled = min(max(words * float(_WORDS_PER_LETTER) ** (weight - 6), 1), _MOST_PRESET_WORDS)
    return queries.settings.sensitivity or scaled


def _sample(targets: Targets, *, mask: bool) -> Packed:
    """The middles of targets at even steps through the whole database."""
    numbers = np.unique(np.arange(_SAMPLE_TARGETS) * targets.sequences // _SAMPLE_TARGETS)
    by_shard = np.split(numbers, np.searchsorted(numbers, targets.firsts[1:-1]))
    pieces = []
    for shard, first, chosen in zip(targets.shards, targets.firsts, by_shard, strict=False):
        for number in (chosen - first).tolist():
            residues, starts = shard.packed
            whole = residues[starts[number] : starts[number + 1] - 1]
            pieces.append(whole[max(len(whole) - _SAMPLE_LENGTH, 0) // 2 :][:_SAMPLE_LENGTH])
    codes, lengths = np.concatenate(pieces), np.array([len(piece) for piece in pieces])
    return pack_ranges(codes if mask else codes & CODE_BITS, np.cumsum(lengths) - lengths, lengths)
