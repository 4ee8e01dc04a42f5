"""Residue codes. Every letter keeps a code of its own, so a stored sequence prints as it was given."""

import numpy as np
from numpy.typing import NDArray

Residues = NDArray[np.uint8]

LETTERS = "ARNDCQEGHILKMFPSTWYVBJZX*UO"
AMINO_ACIDS = 20  # the first codes, and the only ones that seeds are made of
UNKNOWN = LETTERS.index("X")
STOP = LETTERS.index("*")
SENTINEL = 31  # stands between sequences, and scores so low that no alignment crosses it
CODES = 32
CODE_BITS = CODES - 1
MASKED = 32  # set on top of the code of a low-complexity residue

# Robinson and Robinson (1991), the background of BLAST's statistics.
_PER_THOUSAND = (
    *(78.05, 51.29, 44.87, 53.64, 19.25, 42.64, 62.95, 73.77, 21.99, 51.42),
    *(90.19, 57.44, 22.43, 38.56, 52.03, 71.20, 58.41, 13.30, 32.16, 64.41),
)
BACKGROUND = np.array(_PER_THOUSAND) / sum(_PER_THOUSAND)

_CODE_OF_BYTE = bytes(LETTERS.index(chr(byte)) if chr(byte) in LETTERS else UNKNOWN for byte in range(256))
_LETTER_OF_CODE = LETTERS.ljust(CODES, "X").encode() * (256 // CODES)


def encode(letters: bytes) -> Residues:
    """The codes of upper-case `letters`, read-only."""
    return np.frombuffer(letters.translate(_CODE_OF_BYTE), np.uint8)


def decode(residues: Residues) -> bytes:
    """The letters of `residues`, masked or not."""
    return residues.tobytes().translate(_LETTER_OF_CODE)
