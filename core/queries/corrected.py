"""The E-values of sequences whose scores are corrected for composition.

BLAST's statistics are those of letters drawn one by one, and miss in two ways. Both were fitted to the
13,600 hits of 5,400 reversed proteins in other species' proteins, with every pair aligned.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinseek.core.queries.significance import Significance

# Neighbours in real proteins are correlated, so chance scores have a heavier tail: from so many nats
# to so many, where the fit ends, this share of a score does not count.
_HEAVY_FROM, _HEAVY_TO, _HEAVINESS = 11.0, 23.0, 0.045
# The correction only lowers scores, also against the many targets that lack the query's bias. A chance
# alignment loses about as much as so many residues do on average, up to so many nats, which it gets back.
_CORRECTED_RESIDUES, _MOST_RETURNED = 20, 0.8


@dataclass(frozen=True)
class CorrectedSignificance(Significance):
    """Scores and bit scores are not changed."""

    @cached_property
    def _returned(self) -> NDArray[np.float64]:
        """By unit, in points. Frames get none: most are no proteins, and so unlike those of the fit."""
        queries = self.queries
        if self.space.translated:
            return np.zeros(len(queries.units))
        lost = _CORRECTED_RESIDUES * self.corrections
        points: NDArray[np.float64] = np.minimum(lost, _MOST_RETURNED / queries.scheme.gapped.lambda_)
        return points

    def _evalues(
        self, units: NDArray[np.int32], standard: ArrayLike, target_lengths: ArrayLike
    ) -> NDArray[np.float64]:
        first, last = (nats / self.queries.scheme.gapped.lambda_ for nats in (_HEAVY_FROM, _HEAVY_TO))
        scores = np.asarray(standard)
        scores = scores + self._returned[units] - _HEAVINESS * (scores.clip(first, last) - first)
        return super()._evalues(units, scores, target_lengths)
