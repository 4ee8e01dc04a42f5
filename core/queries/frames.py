"""The six frames of many records at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.kernels.jit import inline, kernel
from kinseek.core.kernels.vector import peek, poke
from kinseek.core.sequences.alphabet import STOP, Residues
from kinseek.core.sequences.translation import FRAMES, codon_table, sets_by_strand

_FRAME_COUNT = len(FRAMES)


class Frames(NamedTuple):
    """By record, and then as in FRAMES."""

    codes: Residues
    starts: NDArray[np.int64]  # and the end of the last
    longest_open: NDArray[np.int64]  # codons without a stop


def translate_batch(sequences: list[bytes], genetic_code: int) -> Frames:
    letters = np.frombuffer(b"".join(sequences), np.uint8)
    ends = np.cumsum(np.fromiter(map(len, sequences), np.int64, len(sequences)))
    return _translate(*_both_strands(letters, sets_by_strand()), ends, codon_table(genetic_code))


@kernel
def _both_strands(
    letters: NDArray[np.uint8], strand_sets: NDArray[np.uint8]
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """The base sets of `letters`, and of their reverse complement."""
    count, own_sets, paired_sets = len(letters), strand_sets[0], strand_sets[1]
    forward, reverse = np.empty(count, np.uint8), np.empty(count, np.uint8)
    for place in range(count):
        letter = peek(letters, place)
        poke(forward, place, peek(own_sets, letter))
        poke(reverse, count - 1 - place, peek(paired_sets, letter))
    return forward, reverse


@kernel
def _translate(
    forward: NDArray[np.uint8], reverse: NDArray[np.uint8], ends: NDArray[np.int64], table: Residues
) -> Frames:
    count = _FRAME_COUNT * len(ends)
    frames = Frames(
        np.empty(2 * len(forward), np.uint8), np.zeros(count + 1, np.int64), np.empty(count, np.int64)
    )
    start = 0
    for record, end in enumerate(ends):
        for shift in range(3):
            _add_frame(forward, start + shift, end, table, frames, _FRAME_COUNT * record + shift)
        for shift in range(3):
            first, last = len(reverse) - end + shift, len(reverse) - start
            _add_frame(reverse, first, last, table, frames, _FRAME_COUNT * record + 3 + shift)
        start = end
    return Frames(frames.codes[: frames.starts[-1]], frames.starts, frames.longest_open)


@inline
def _add_frame(
    bases: NDArray[np.uint8], start: int, end: int, table: Residues, frames: Frames, frame: int
) -> None:
    place, run, longest = frames.starts[frame], 0, 0
    for base in range(start, end - 2, 3):
        code = peek(table, peek(bases, base) << 8 | peek(bases, base + 1) << 4 | peek(bases, base + 2))
        poke(frames.codes, place, code)
        place, run = place + 1, (run + 1) * (code != STOP)
        longest = max(longest, run)
    frames.starts[frame + 1], frames.longest_open[frame] = place, longest
