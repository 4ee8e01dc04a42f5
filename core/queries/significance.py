"""What a score is worth, and whether that is enough to report it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinseek.core.align.describe import Alignments
from kinseek.core.align.pairs import Pairs, Sides
from kinseek.core.queries.low_complexity import corrected_scores, may_touch_masks, odds_of_rows
from kinseek.core.queries.prepared import Queries
from kinseek.core.scoring.profile import mean_corrections
from kinseek.core.scoring.statistics import bit_scores, evalues, least_scores

NEVER = np.iinfo(np.int32).max

_TYPICAL_TARGET = 300  # residues
_SHORT_TARGET_BITS = 12.0  # how much less a hit in a short target may need than one in a typical target

_Numbers = NDArray[np.int32]


class Space(NamedTuple):
    """The room for chance hits."""

    residues: int  # of the database
    translated: bool = False


@dataclass(frozen=True)
class Significance:
    """That of sequences, whose raw scores follow the scheme's statistics."""

    queries: Queries
    space: Space
    evalue: float  # the largest that is reported
    sure: _Numbers  # by unit: a score that is reported whatever its E-value

    @property
    def needs_alignments(self) -> bool:
        """Whether any alignment, not only a doubtful pair's, can raise the E-value that its score gives."""
        return False

    @cached_property
    def least(self) -> _Numbers:
        """By unit, the weakest reportable hit in a typical target."""
        lengths, places = np.unique(self.queries.units["frame_length"], return_inverse=True)
        residues, translated = self.space
        by_length = least_scores(
            self.queries.scheme, self.evalue, lengths, _TYPICAL_TARGET, residues, translated=translated
        )
        return self._raw(np.minimum(by_length[places], self.sure))

    @cached_property
    def corrections(self) -> NDArray[np.float64]:
        """By unit, the points that an average residue loses for composition."""
        return mean_corrections(self.queries.profile, self.queries.starts)

    @cached_property
    def floors(self) -> _Numbers:
        """By unit, the weakest reportable hit in any target."""
        return np.maximum(self.least - round(_SHORT_TARGET_BITS / self.queries.bits_per_point), 1)

    def floors_of(self, units: _Numbers, target_lengths: NDArray[np.int64]) -> _Numbers:
        """By pair, a score below which none is reported: the weakest that is, or else the unit's `least`."""
        low, high = self.floors[units], self.least[units]
        while (apart := low < high).any():
            middle = (low + high) // 2
            passing = self.passes(units, middle, self.evalues(units, middle, target_lengths))
            low, high = np.where(apart & ~passing, middle + 1, low), np.where(passing, middle, high)
        return low

    def evalues(self, units: _Numbers, scores: _Numbers, target_lengths: ArrayLike) -> NDArray[np.float64]:
        """As far as they are known without the alignments."""
        return self._evalues(units, self._standard(units, scores), target_lengths)

    def pair_evalues(self, sides: Sides, pairs: Pairs, target_lengths: ArrayLike) -> NDArray[np.float64]:
        """Those of scored pairs."""
        return self.evalues(pairs["unit"], pairs["score"], target_lengths)

    def bits(self, units: _Numbers, scores: _Numbers) -> NDArray[np.float64]:
        """As far as they are known without the alignments."""
        return bit_scores(self.queries.scheme, self._standard(units, scores))

    def doubtful(self, sides: Sides, pairs: Pairs) -> NDArray[np.bool_]:
        """The pairs whose alignments may lose score to low complexity."""
        if self.queries.scoring.plain:
            return np.zeros(len(pairs), bool)
        return may_touch_masks(sides, pairs)

    def final_scores(self, sides: Sides, pairs: Pairs, found: Alignments) -> _Numbers:
        """Those of the alignments, less what they owe to low complexity."""
        if self.queries.scoring.plain:
            return found.rows["score"]
        return corrected_scores(sides, pairs, found, self._odds, self.queries.scheme.ungapped.lambda_)

    def judge(self, sides: Sides, pairs: Pairs, alignments: NDArray[np.void], hits: NDArray[np.void]) -> None:
        """Give the rows of `hits`, one for each alignment, their bit scores and final E-values."""
        hits["bits"] = self.bits(pairs["unit"][alignments["pair"]], hits["score"])

    def passes(self, units: _Numbers, scores: _Numbers, evalues: NDArray[np.float64]) -> NDArray[np.bool_]:
        rare = (evalues <= self.evalue) & (scores >= self.floors[units])
        passing: NDArray[np.bool_] = rare | (scores >= self.sure[units])
        return passing

    @cached_property
    def _odds(self) -> NDArray[np.int32]:
        return odds_of_rows(self.queries.profile.rows, self.queries.scheme.ungapped.lambda_)

    def _standard(self, units: _Numbers, scores: _Numbers) -> NDArray[np.float64]:
        """Raw scores on the scale of the scheme's statistics."""
        return scores.astype(np.float64)

    def _raw(self, standard: _Numbers) -> _Numbers:
        """By unit, the least raw score that counts as `standard`."""
        return standard

    def _evalues(
        self, units: _Numbers, standard: ArrayLike, target_lengths: ArrayLike
    ) -> NDArray[np.float64]:
        lengths, size = self.queries.units["frame_length"][units], self.space.residues
        scheme, scores = self.queries.scheme, np.maximum(standard, 1)
        return evalues(scheme, scores, lengths, target_lengths, size, translated=self.space.translated)
