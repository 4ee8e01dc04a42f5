"""Sequences laid end to end, the layout that kernels read on both the query and the target side."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.sequences.alphabet import SENTINEL, Residues, encode

MARGIN = 128  # sentinels before the first sequence and after the last, so that vector loads stay inside


class Packed(NamedTuple):
    """Sequence n is `residues[starts[n] : starts[n + 1] - 1]`; one sentinel follows each."""

    residues: Residues
    starts: NDArray[np.int64]


def starts_of(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.concatenate([[MARGIN], MARGIN + np.cumsum(lengths + 1)], dtype=np.int64)


def pack_letters(sequences: list[bytes]) -> Packed:
    starts = starts_of(np.fromiter(map(len, sequences), np.int64, len(sequences)))
    residues = np.full(starts[-1] + MARGIN, SENTINEL, np.uint8)
    if sequences:
        residues[MARGIN : starts[-1] - 1] = encode(b"X".join(sequences))
        residues[starts[1:] - 1] = SENTINEL
    return Packed(residues, starts)


def pack_ranges(codes: Residues, begins: NDArray[np.int64], lengths: NDArray[np.int64]) -> Packed:
    starts = starts_of(lengths)
    sources = np.arange(MARGIN, starts[-1]) + np.repeat(begins - starts[:-1], lengths + 1)
    residues = np.full(starts[-1] + MARGIN, SENTINEL, np.uint8)
    residues[MARGIN : starts[-1]] = codes.take(sources, mode="clip")
    residues[starts[1:] - 1] = SENTINEL
    return Packed(residues, starts)
