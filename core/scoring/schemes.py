"""Score matrices with gap costs: the combinations whose statistics are known."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kinseek.core.errors import InputError
from kinseek.core.scoring.fits import FITS, Fit
from kinseek.core.sequences.alphabet import CODES, LETTERS

MatrixName = Literal["BLOSUM45", "BLOSUM50", "BLOSUM62", "BLOSUM80", "BLOSUM90", "PAM30", "PAM70", "PAM250"]

NO_LETTER = -128  # the score of a code that is no letter, such as the sentinel

_USUAL_GAP_COSTS = {
    "BLOSUM45": (14, 2),
    "BLOSUM50": (13, 2),
    "BLOSUM62": (11, 1),
    "BLOSUM80": (10, 1),
    "BLOSUM90": (10, 1),
    "PAM30": (9, 1),
    "PAM70": (10, 1),
    "PAM250": (14, 2),
}
_SCORED_AS = {"U": "C", "O": "X"}  # as in blastp; the matrices have no rows for them


class SchemeError(InputError, ValueError):
    """A matrix or gap costs without statistics. As a ValueError it can fail a pydantic validator."""


@dataclass(frozen=True)
class Scheme:
    """A gap of length k costs `gap_open + k * gap_extend`."""

    matrix: MatrixName
    gap_open: int
    gap_extend: int
    gapped: Fit
    ungapped: Fit

    @property
    def scores(self) -> NDArray[np.int8]:
        """The matrix by residue codes: [CODES, CODES], symmetric and read-only."""
        return _read_matrix(self.matrix)


@cache
def find_scheme(matrix: MatrixName, gap_open: int | None = None, gap_extend: int | None = None) -> Scheme:
    """The scheme with these costs. A cost left at `None` is the matrix's usual one."""
    if matrix not in FITS:
        raise SchemeError(f"There is no matrix {matrix!r}. Choose one of {', '.join(FITS)}.")
    usual_open, usual_extend = _USUAL_GAP_COSTS[matrix]
    gap_open = usual_open if gap_open is None else gap_open
    gap_extend = usual_extend if gap_extend is None else gap_extend
    ungapped, gapped = FITS[matrix]
    if (gap_open, gap_extend) not in gapped:
        supported = ", ".join(f"{opening}/{extension}" for opening, extension in gapped)
        raise SchemeError(
            f"{matrix} has no E-value statistics for gap costs {gap_open}/{gap_extend}. "
            f"Choose gap_open/gap_extend from {supported}."
        )
    return Scheme(matrix, gap_open, gap_extend, gapped[gap_open, gap_extend], ungapped)


@cache
def _read_matrix(name: MatrixName) -> NDArray[np.int8]:
    lines = (Path(__file__).with_name("matrices") / f"{name}.txt").read_text().splitlines()
    letters, *rows = (line.split() for line in lines if not line.startswith("#"))
    table = np.array([[int(score) for score in row[1:]] for row in rows])
    places = [letters.index(_SCORED_AS.get(letter, letter)) for letter in LETTERS]
    scores = np.full((CODES, CODES), NO_LETTER, np.int8)
    scores[: len(LETTERS), : len(LETTERS)] = table[np.ix_(places, places)]
    scores.flags.writeable = False
    return scores
