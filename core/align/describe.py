"""From a path to what is reported of it: counts and a CIGAR string, of the real residues."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.align.pairs import Sides
from kinseek.core.align.traceback import DELETED, INSERTED, PAIRED, Path
from kinseek.core.hits.rows import join_rows, join_texts
from kinseek.core.kernels.jit import inline
from kinseek.core.kernels.vector import peek, poke
from kinseek.core.sequences.alphabet import CODE_BITS, CODES

# Positions count from the start of the unit and of the target. With frameshifts, the phases say how many
# units after the pair's the alignment starts and ends.
ALIGNMENT = np.dtype(
    [
        (name, np.int32)
        for name in (
            *("pair", "score", "query_start", "query_end", "target_start", "target_end"),
            *("length", "identities", "mismatches", "positives", "gap_opens", "gaps"),
            *("first_phase", "last_phase"),
        )
    ]
)
CIGAR_END = ord("\n")
_DIGIT_ZERO = ord("0")


class Alignments(NamedTuple):
    rows: NDArray[np.void]  # of ALIGNMENT
    cigars: list[str]

    def take(self, places: NDArray[np.intp]) -> "Alignments":
        return Alignments(self.rows.take(places), [self.cigars[place] for place in places.tolist()])


def join_alignments(parts: list[Alignments]) -> Alignments:
    rows = join_rows([part.rows for part in parts], ALIGNMENT)
    return Alignments(rows, join_texts(part.cigars for part in parts))


def read_cigars(text: NDArray[np.uint8]) -> list[str]:
    return text.tobytes().decode().split()


@inline
def describe(
    sides: Sides,
    matrix: NDArray[np.int8],
    pair: np.void,
    path: Path,
    steps: NDArray[np.uint8],
    alignment: np.void,
) -> None:
    """Fill in the alignment's ranges and counts."""
    query_origin, target_origin = sides.query_starts[pair["unit"]], sides.target_starts[pair["target"]]
    alignment["query_start"], alignment["query_end"] = (
        path.query_start - query_origin,
        path.query_end - query_origin,
    )
    alignment["target_start"] = path.target_start - target_origin
    alignment["target_end"] = path.target_end - target_origin
    alignment["first_phase"] = alignment["last_phase"] = 0
    query, target = path.query_start, path.target_start
    identities = positives = gap_opens = gaps = 0
    for index in range(path.first_step, path.end_step):
        step = peek(steps, index)
        if step == PAIRED:
            residue = peek(sides.profile.residues, query) & CODE_BITS
            other = peek(sides.residues, target) & CODE_BITS
            identities += residue == other
            positives += (residue == other) | (peek(matrix, residue * CODES + other) > 0)
        else:
            gaps += 1
            gap_opens += step != peek(steps, index - 1)
        query += step != DELETED
        target += step != INSERTED
    length = path.end_step - path.first_step
    alignment["length"], alignment["gaps"], alignment["gap_opens"] = length, gaps, gap_opens
    alignment["identities"], alignment["positives"] = identities, positives
    alignment["mismatches"] = length - gaps - identities


@inline
def write_cigar(path: Path, steps: NDArray[np.uint8], text: NDArray[np.uint8], size: int) -> int:
    """Append to `text`, which has room after `size` for two bytes a step and one more; return its size."""
    run_start = path.first_step
    for index in range(path.first_step + 1, path.end_step + 1):
        if index == path.end_step or peek(steps, index) != peek(steps, run_start):
            run, place = index - run_start, 1
            while place * 10 <= run:
                place *= 10
            while place:
                poke(text, size, _DIGIT_ZERO + run // place % 10)
                size, place = size + 1, place // 10
            poke(text, size, peek(steps, run_start))
            size, run_start = size + 1, index
    poke(text, size, CIGAR_END)
    return size + 1
