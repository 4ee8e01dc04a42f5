"""From a wanted number of similar words to the score that gives it, by convolution (Ta 2023)."""

from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray

from kinseek.core.scoring.schemes import Scheme
from kinseek.core.sequences.alphabet import AMINO_ACIDS, BACKGROUND


@cache
def mean_list_lengths(scheme: Scheme, weight: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Thresholds, and for each the mean size of a background word's environment.

    An environment holds the words that reach the threshold, and always the word itself.
    """
    matrix = scheme.scores[:AMINO_ACIDS, :AMINO_ACIDS].astype(np.int64)
    lowest, bins = matrix.min(), matrix.max() - matrix.min() + 1
    any_letter = np.bincount(matrix.ravel() - lowest, np.repeat(BACKGROUND, AMINO_ACIDS), bins)
    same_letter = np.bincount(matrix.diagonal() - lowest, BACKGROUND, bins)
    others = reduce(np.convolve, [any_letter] * weight) - reduce(np.convolve, [same_letter] * weight)
    return weight * lowest + np.arange(len(others)), 1 + np.cumsum(others[::-1])[::-1]


def word_threshold(scheme: Scheme, weight: int, words: float) -> float:
    """The threshold for that mean size. Its fraction is the share of positions that use the higher score."""
    thresholds, lengths = mean_list_lengths(scheme, weight)
    return float(np.interp(-words, -lengths, thresholds))
