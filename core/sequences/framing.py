"""Stretches of frames, translated straight into the layout that kernels read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.kernels.jit import kernel
from kinseek.core.kernels.vector import peek, poke
from kinseek.core.sequences.alphabet import SENTINEL, UNKNOWN, Residues
from kinseek.core.sequences.packing import MARGIN, Packed, starts_of
from kinseek.core.sequences.stretches import Stretches
from kinseek.core.sequences.translation import codon_table, sets_by_strand


class Source(NamedTuple):
    """Stretches, and the DNA that they are from."""

    stretches: Stretches
    bases: NDArray[np.uint8]  # letters, read-only
    origins: NDArray[np.int64]  # by stretch: where its record starts in `bases`
    genetic_code: int


def pack_stretches(sources: Sequence[Source]) -> Packed:
    starts, first = starts_of(np.concatenate([source.stretches["length"] for source in sources])), 0
    residues = np.full(starts[-1] + MARGIN, SENTINEL, np.uint8)
    for stretches, bases, origins, code in sources:
        own = Packed(residues, starts[first : first + len(stretches) + 1])
        _translate(stretches, bases, origins, sets_by_strand(), codon_table(code), own)
        first += len(stretches)
    return Packed(residues, starts)


@kernel
def _translate(
    stretches: Stretches,
    bases: NDArray[np.uint8],
    origins: NDArray[np.int64],
    strand_sets: NDArray[np.uint8],
    codons: Residues,
    packed: Packed,
) -> None:
    for index in range(len(stretches)):
        stretch, start = stretches[index], packed.starts[index]
        skipped = abs(stretch["frame"]) - 1 + 3 * stretch["offset"]
        if skipped + 3 > stretch["record_length"]:
            poke(packed.residues, start, UNKNOWN)
            continue
        step, sets = (1, strand_sets[0]) if stretch["frame"] > 0 else (-1, strand_sets[1])
        position = origins[index] + (skipped if step > 0 else stretch["record_length"] - 1 - skipped)
        for place in range(start, start + stretch["length"]):
            codon = 0
            for _ in range(3):
                codon, position = 16 * codon + peek(sets, peek(bases, position)), position + step
            poke(packed.residues, place, peek(codons, codon))
