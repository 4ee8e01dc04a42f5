"""Residues packed three to 16 bits (Li 2022), without loss.

Position p is bits `5 * (p % 3)` and up of word `p // 3`; sentinels are packed like any code. The
MASKED bits are kept apart, as the sorted positions at which masking begins and ends in turn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.sequences.alphabet import CODE_BITS, MASKED, Residues

PER_WORD = 3
CODE_WIDTH = CODE_BITS.bit_length()
_WORDS_AT_ONCE = 1 << 20  # bounds the temporary arrays


class Triplets(NamedTuple):
    words: NDArray[np.uint16]
    mask_edges: NDArray[np.uint32]


def pack_triplets(residues: Residues) -> Triplets:
    words, edges = np.zeros(-(-len(residues) // PER_WORD), np.uint16), [np.empty(0, np.uint32)]
    for start in range(0, len(residues), PER_WORD * _WORDS_AT_ONCE):
        part = residues[start : start + PER_WORD * _WORDS_AT_ONCE]
        for place in range(PER_WORD):
            codes = (part[place::PER_WORD] & CODE_BITS).astype(np.uint16)
            words[start // PER_WORD :][: len(codes)] |= codes << CODE_WIDTH * place
        masked_before = bool(start and residues[start - 1] >= MASKED)
        changes = np.flatnonzero(np.diff(part >= MASKED, prepend=masked_before))
        edges.append((start + changes).astype(np.uint32))
    return Triplets(words, np.concatenate(edges))


def unpack_codes(words: NDArray[np.uint16], start: int, stop: int) -> Residues:
    """The codes of the positions `start` to `stop`, without their MASKED bits."""
    part = words[start // PER_WORD : -(-stop // PER_WORD)]
    codes = np.empty((len(part), PER_WORD), np.uint8)
    for place in range(PER_WORD):
        np.right_shift(part, CODE_WIDTH * place, out=codes[:, place], casting="unsafe")
    codes &= CODE_BITS
    return codes.ravel()[start % PER_WORD :][: stop - start]


def unpack_triplets(triplets: Triplets, size: int) -> Residues:
    """All `size` residues, as they were packed."""
    residues, edges = unpack_codes(triplets.words, 0, size), [*triplets.mask_edges.tolist(), size]
    for start, stop in zip(edges[::2], edges[1::2], strict=False):
        residues[start:stop] |= MASKED
    return residues
