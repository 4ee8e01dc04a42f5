"""Translation of DNA and RNA, IUPAC codes included.

An ambiguous codon gives the residue that all its readings share; B, Z or J if they give just the
two residues of that letter; and otherwise X.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from kinseek.core.sequences.alphabet import LETTERS, UNKNOWN, Residues, decode
from kinseek.core.sequences.genetic_codes import codon_meanings

FRAMES = (1, 2, 3, -1, -2, -3)

# A letter's place here is the set of bases that it stands for: one bit each for T, C, A and G.
_BY_BASE_SET = "-TCYAWMHGKSBRDVN"
_ANY_BASE = _BY_BASE_SET.index("N")
_BASE_SETS = {ord(letter): bases for bases, letter in enumerate(_BY_BASE_SET.replace("-", "N"))}
_BASE_SETS[ord("U")] = _BASE_SETS[ord("T")]
_BASE_SET_OF_BYTE = bytes(_BASE_SETS.get(byte, _ANY_BASE) for byte in range(256))
_COMPLEMENT = bytes.maketrans(b"ACGTURYKMBVDH", b"TGCAAYRMKVBHD")
_PAIR_LETTERS = {"DN": "B", "EQ": "Z", "IL": "J"}


def reverse_complement(dna: bytes) -> bytes:
    """The other strand of upper-case `dna`, written with T."""
    return dna.translate(_COMPLEMENT)[::-1]


def translate_frame(dna: bytes, frame: int, genetic_code: int) -> bytes:
    """The letters of one frame, with `*` for stops.

    Frames 1 to 3 start at the first three bases, and -1 to -3 at the last three, as in blastx.
    """
    if frame not in FRAMES:
        raise ValueError(f"There is no frame {frame}.")
    strand = dna if frame > 0 else reverse_complement(dna)
    bases = base_sets(strand[abs(frame) - 1 :]).astype(np.uint16)
    return decode(codon_table(genetic_code)[bases[:-2:3] << 8 | bases[1:-1:3] << 4 | bases[2::3]])


def base_sets(dna: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(dna.translate(_BASE_SET_OF_BYTE), np.uint8)


@cache
def sets_by_strand() -> NDArray[np.uint8]:
    """Two rows: the base set of each letter, and that of its complement."""
    letters = bytes(range(256))
    return np.stack([base_sets(letters), base_sets(letters.translate(_COMPLEMENT))])


@cache
def codon_table(genetic_code: int) -> Residues:
    """The residue code of each of the 16 x 16 x 16 triples of base sets."""
    meanings = codon_meanings(genetic_code).values()
    readings = np.array([1 << LETTERS.index(letter) for letter in meanings]).reshape(4, 4, 4)
    holds_base = np.arange(16)[:, None] >> np.arange(4) & 1
    for _ in range(3):  # widen the last axis from bases to sets of bases, and turn it to the front
        readings = np.bitwise_or.reduce(readings * holds_base[:, None, None, :], axis=-1)
    table = np.full(readings.shape, UNKNOWN, np.uint8)
    for residues, letter in ({letter: letter for letter in LETTERS} | _PAIR_LETTERS).items():
        table[readings == sum(1 << LETTERS.index(residue) for residue in residues)] = LETTERS.index(letter)
    return table.ravel()
