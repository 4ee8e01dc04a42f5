"""Records cut into search units: a protein, a profile, a frame of a read, or a window of a contig's frame."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.hits.rows import join_rows
from kinseek.core.queries.frames import translate_batch
from kinseek.core.queries.windows import LONG_WINDOWS, Windows, cut_into_windows
from kinseek.core.scoring.emissions import Emissions
from kinseek.core.sequences.alphabet import Residues, encode
from kinseek.core.sequences.batch import READ_LENGTH, Batch, Extras
from kinseek.core.sequences.translation import FRAMES

_THREE_FRAMES = 5  # bases that give a codon in each

UNIT = np.dtype(
    [
        ("number", np.int32),  # among the units of its batch
        ("query", np.int64),  # as in HIT
        ("part", np.int32),  # those of a query that have the same go into one task; 0 unless it is a window
        ("frame", np.int32),
        ("begin", np.int64),  # in `Units.codes`
        ("length", np.int64),
        ("offset", np.int64),  # residues of its frame that come before it
        ("lead", np.int32),  # residues at its start that are in the core of another window
        ("tail", np.int32),  # and at its end
        ("frame_length", np.int64),  # residues; the query length of its E-values
        ("record_length", np.int64),  # letters
    ]
)


class Units(NamedTuple):
    """Units in the order of their queries and parts."""

    codes: Residues
    table: NDArray[np.void]
    profiles: dict[int, Emissions] | None = None  # by query, if these are profiles
    extras: dict[int, Extras] | None = None  # likewise


def cut_into_units(
    batch: Batch, genetic_code: int, open_frame: int = 1, windows: Windows = LONG_WINDOWS
) -> Units:
    lengths = np.fromiter(map(len, batch.sequences), np.int64, len(batch))
    if batch.type == "dna":
        return _translated_units(batch, lengths, genetic_code, open_frame, windows)
    table = np.zeros(len(batch), UNIT)
    table["number"] = np.arange(len(table))
    table["query"] = batch.first + np.arange(len(batch))
    table["begin"] = np.cumsum(lengths) - lengths
    table["length"] = table["frame_length"] = table["record_length"] = lengths
    codes = encode(b"".join(batch.sequences)).copy()  # writable as frames are, for the same compiled kernels
    if batch.learned is not None:
        going_on = {number: each for number, each in enumerate(batch.learned, batch.first) if each}
        profiles = {number: each.profile for number, each in going_on.items()}
        extras = {number: Extras(gaps=each.gaps) for number, each in going_on.items()}
        return Units(codes, table[np.isin(table["query"], list(going_on))], profiles, extras)
    profiles, extras = (
        dict(enumerate(batch.profiles or (), batch.first)),
        dict(enumerate(batch.extras or (), batch.first)),
    )
    return Units(codes, table, profiles or None, extras or None)


def _translated_units(
    batch: Batch, record_lengths: NDArray[np.int64], genetic_code: int, open_frame: int, windows: Windows
) -> Units:
    """A read gives each whole frame that has an open stretch; a contig gives all of all frames."""
    codes, frame_starts, longest_open = translate_batch(batch.sequences, genetic_code)
    shortest = _THREE_FRAMES if windows.in_step else READ_LENGTH + 1
    frame_lengths, of_contig = np.diff(frame_starts), (record_lengths >= shortest).repeat(len(FRAMES))

    def whole_frames(chosen: NDArray[np.bool_]) -> NDArray[np.void]:
        frames = np.flatnonzero(chosen)
        table, records = np.zeros(len(frames), UNIT), frames // len(FRAMES)
        table["query"], table["record_length"] = batch.first + records, record_lengths[records]
        table["frame"], table["begin"] = np.array(FRAMES)[frames % len(FRAMES)], frame_starts[frames]
        table["length"] = table["frame_length"] = frame_lengths[frames]
        return table

    is_open = longest_open >= np.clip(frame_lengths, 1, open_frame)
    table = whole_frames(~of_contig & is_open & (not windows.in_step))
    if of_contig.any():
        table = join_rows([table, cut_into_windows(whole_frames(of_contig), codes, windows)], UNIT)
        table = table.take(np.argsort(table["query"], kind="stable"))
    table["number"] = np.arange(len(table))
    return Units(codes, table)


def part_edges(table: NDArray[np.void]) -> NDArray[np.intp]:
    """The first unit of each part, and then the number of units."""
    opens = (np.diff(table["query"], prepend=-1) != 0) | (np.diff(table["part"], prepend=-1) != 0)
    return np.append(np.flatnonzero(opens), len(table))


def record_range(
    units: NDArray[np.void], starts: NDArray[np.int32], ends: NDArray[np.int32]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Ranges of residues in `units` as ranges of letters in their records, on the forward strand."""
    frame, length = units["frame"], units["record_length"]
    width, shift = np.where(frame == 0, 1, 3), np.maximum(np.abs(frame) - 1, 0)
    first, last = (shift + width * (units["offset"] + edge) for edge in (starts, ends))
    return np.where(frame < 0, length - last, first), np.where(frame < 0, length - first, last)
