"""For each q-gram, all q-grams by falling score. Only sorted q-grams have a row (Ta 2023).

Permuting two q-grams alike keeps their score, so any q-gram can use the row of its sorted form,
and undo the sorting on what it reads there.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.scoring.schemes import Scheme
from kinseek.core.sequences.alphabet import AMINO_ACIDS


class ScoreTable(NamedTuple):
    """The nth neighbour of gram g is `unsort[order_of[g], grams[row_of[g], n]]`; grams count in base 20."""

    row_of: NDArray[np.int32]  # by gram
    order_of: NDArray[np.int32]  # by gram: which permutation sorts it
    scores: NDArray[np.int8]  # [rows, grams]
    grams: NDArray[np.int16]  # [rows, grams]
    unsort: NDArray[np.int16]  # [permutations, grams]


@cache
def score_table(scheme: Scheme, q: int) -> ScoreTable:
    letters = np.indices((AMINO_ACIDS,) * q).reshape(q, -1).T
    place_values = AMINO_ACIDS ** np.arange(q)[::-1]
    sorted_grams, row_of = np.unique(np.sort(letters) @ place_values, return_inverse=True)
    orders = np.argsort(letters, kind="stable")
    _, examples, order_of = np.unique(orders @ place_values, return_index=True, return_inverse=True)
    unsort = place_values[orders[examples]] @ letters.T

    scores = np.zeros((len(sorted_grams), len(letters)), np.int8)
    for column in letters.T:
        scores += scheme.scores[column[sorted_grams]][:, column]
    grams = np.argsort(-scores, kind="stable")
    return ScoreTable(
        row_of.astype(np.int32),
        order_of.astype(np.int32),
        np.take_along_axis(scores, grams, axis=1),
        grams.astype(np.int16),
        np.ascontiguousarray(unsort, np.int16),
    )
