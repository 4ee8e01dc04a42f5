"""The layout of the k-mer table. These values are part of the index format.

The table has an entry for every k-mer of amino acids, sorted by k-mer and then by position. It is
cut by k-mer into files, and each file into blocks. A block holds its entries' postings (32 bits
each: the position, doubled, plus 1 if the k-mer has a masked residue), then the differences
between their k-mers, then zeros up to a multiple of ALIGNMENT. The file `blocks` lists all blocks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.sequences.alphabet import AMINO_ACIDS, CODES, LETTERS

ALIGNMENT = 4096  # what O_DIRECT asks of addresses, offsets and sizes
POSTING_BYTES = 4

BLOCK = np.dtype(
    [
        ("file", np.int64),
        ("offset", np.int64),  # bytes
        ("size", np.int64),  # bytes
        ("entries", np.int64),
        ("first", np.int64),  # k-mer; the first difference counts from it
        ("last", np.int64),
        ("xxh3", np.uint64),
    ]
)

# A key, in memory only, is a k-mer above a tag that says where it stands. 20**9 leaves 24 of 63 bits.
TAG_BITS = 24
TAG_MASK = (1 << TAG_BITS) - 1

NO_CLASS = -1
_MERGED = ("IV", "LM", "FY", "KR", "EQ")


class Spelling(NamedTuple):
    """A k-mer is `k` classes of letters, read as a number in base `classes`."""

    k: int
    classes: int
    class_of: NDArray[np.int8]  # by code


def choose_spelling(k: int, *, reduced: bool) -> Spelling:
    leaders = {letter: group[0] for group in (_MERGED if reduced else ()) for letter in group}
    letters = [leaders.get(letter, letter) for letter in LETTERS[:AMINO_ACIDS]]
    classes = list(dict.fromkeys(letters))
    class_of = np.full(CODES, NO_CLASS, np.int8)
    class_of[:AMINO_ACIDS] = [classes.index(letter) for letter in letters]
    return Spelling(k, len(classes), class_of)
