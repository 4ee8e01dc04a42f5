"""The composition correction against its definition."""

import numpy as np

from kinseek.core.scoring.profile import CREDIT, RADIUS, STRENGTH, correct_composition
from kinseek.core.sequences.alphabet import AMINO_ACIDS, BACKGROUND, encode
from kinseek.core.sequences.packing import pack_letters
from tests.core.engine import BLOSUM62, example


def test_biases_are_the_rounded_debt_against_the_neighbours():
    sequences = [*example("queries.faa").sequences[:3], b"MKV", b"W", b"KNIKKNILKF" * 12]
    residues, starts = pack_letters(sequences)
    bias, matrix = np.zeros(len(residues), np.int8), BLOSUM62.scores.astype(float)
    correct_composition(residues, starts, BLOSUM62, bias)
    for start, codes in zip(starts, map(encode, sequences), strict=False):
        expected, owed = [], 0.0
        for position, own in enumerate(codes):
            around = [*codes[max(position - RADIUS, 0) : position], *codes[position + 1 :][:RADIUS]]
            local = matrix[own, around].mean() if around else 0
            owed += STRENGTH * (matrix[own, :AMINO_ACIDS] @ BACKGROUND - local)
            expected.append(min(round(owed), 0))
            owed = min(owed - expected[-1], CREDIT)
        assert bias[start : start + len(codes)].tolist() == expected
    assert bias[starts[-2] : starts[-1]].sum() < -30
