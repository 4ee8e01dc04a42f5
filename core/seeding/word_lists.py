"""The list of each query position: its own word, and all that reach a threshold against it (Ta 2023).

A word of 3 to 9 letters is cut into three groups of up to three, and its list is part of the product
of their rows in the score tables. The threshold leaves a word some slack below its own score. Each
group spends part of that, and `ScoreTable.within` says how many grams the rest can buy.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.jit import inline, kernel
from kinseek.core.scoring.schemes import Scheme
from kinseek.core.seeding.hashing import Keys
from kinseek.core.seeding.radix import Records
from kinseek.core.seeding.score_table import LOSSES, ScoreTable, score_table
from kinseek.core.sequences.alphabet import AMINO_ACIDS
from kinseek.core.simd.vector import VECTOR_BYTES, add, load, peek, poke, splat, store

GROUPS = {3: (0, 0, 3), 4: (0, 2, 2), 5: (0, 2, 3), 6: (0, 3, 3), 7: (2, 2, 3), 8: (2, 3, 3), 9: (3, 3, 3)}
LONGEST_LIST = 1 << 16  # a position's threshold rises until its list is no longer than this
MOST_GRAMS = AMINO_ACIDS**3

_LANES = VECTOR_BYTES // 8
_GOLDEN_RATIO = 0.6180339887498949  # its multiples spread most evenly over the unit interval

Tables = tuple[ScoreTable, ScoreTable, ScoreTable]


class Lists(NamedTuple):
    """By position."""

    keys: Keys
    slacks: NDArray[np.int16]  # below 0, a list is the own word alone
    lengths: NDArray[np.int32]  # 0 where there is no word, or a masked one

    def part(self, start: int, stop: int) -> "Lists":
        return Lists(self.keys[start:stop], self.slacks[start:stop], self.lengths[start:stop])


def word_tables(scheme: Scheme, weight: int, *, sorted_rows: bool = True) -> Tables:
    first, second, third = (score_table(scheme, q, sorted_rows=sorted_rows) for q in GROUPS[weight])
    return first, second, third


def dither(starts: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each position of packed sequences, a number from 0 to 1 that depends on its place in its own.

    Taken from a threshold of 20.3, it leaves three positions in ten needing 21, and the others 20.
    """
    places = np.arange(starts[0], starts[-1]) - np.repeat(starts[:-1], np.diff(starts))
    return np.asarray(places * _GOLDEN_RATIO % 1)


def plan_lists(tables: Tables, keys: Keys, thresholds: NDArray[np.float64]) -> Lists:
    lists = Lists(keys, np.zeros(len(keys), np.int16), np.zeros(len(keys), np.int32))
    _measure_lists(tables, thresholds, lists)
    return lists


def write_lists(tables: Tables, lists: Lists, position_bits: int) -> Records:
    """A record `word << position_bits | position` for each word of each list, in the order of positions."""
    count = int(lists.lengths.sum())
    records = np.empty(count + _LANES, np.int64)
    _write_lists(tables, lists, position_bits, records)
    return records[:count]


@inline
def _split(tables: Tables, key: int) -> tuple[int, int, int]:
    front, third = divmod(np.uint64(key >> 1), np.uint64(len(tables[2].row_of)))
    first, second = divmod(front, np.uint64(len(tables[1].row_of)))
    return np.int64(first), np.int64(second), np.int64(third)  # type: ignore[return-value]


@inline
def _within(table: ScoreTable, row: int, loss: int) -> int:
    count: int = peek(table.within, row * LOSSES + min(loss, LOSSES - 1))
    return count


@inline
def _score(table: ScoreTable, row: int, place: int) -> int:
    score: int = peek(table.scores, row * len(table.row_of) + place)
    return score


@inline
def _neighbour(table: ScoreTable, gram: int, place: int) -> int:
    neighbour: int = peek(table.grams, peek(table.row_of, gram) * len(table.row_of) + place)
    if len(table.unsort) > 1:
        neighbour = peek(table.unsort, peek(table.order_of, gram) * len(table.row_of) + neighbour)
    return neighbour


@inline
def _length(tables: Tables, rows: tuple[int, int, int], slack: int) -> int:
    length = outer_before = 0
    for outer_loss in range(slack + 1 if len(tables[0].row_of) > 1 else 1):
        outer, left = _within(tables[0], rows[0], outer_loss), slack - outer_loss
        if outer > outer_before:
            pairs = before = 0
            for loss in range(left + 1):
                middle = _within(tables[1], rows[1], loss)
                pairs += (middle - before) * _within(tables[2], rows[2], left - loss)
                before = middle
            length += (outer - outer_before) * pairs
        outer_before = outer
    return length


@kernel
def _measure_lists(tables: Tables, thresholds: NDArray[np.float64], lists: Lists) -> None:
    for position in range(len(lists.keys)):
        if lists.keys[position] & 1:  # masked, or NO_WORD
            continue
        first, second, third = _split(tables, lists.keys[position])
        rows = peek(tables[0].row_of, first), peek(tables[1].row_of, second), peek(tables[2].row_of, third)
        own = _score(tables[0], rows[0], 0) + _score(tables[1], rows[1], 0) + _score(tables[2], rows[2], 0)
        slack = own - int(np.ceil(thresholds[position]))
        length = _length(tables, rows, slack) if slack >= 0 else 1
        while length > LONGEST_LIST:
            slack -= 1
            length = _length(tables, rows, slack)
        lists.slacks[position], lists.lengths[position] = slack, length


@kernel
def _write_lists(tables: Tables, lists: Lists, position_bits: int, records: Records) -> None:
    outer, middle, inner = tables
    middle_value = len(inner.row_of) << position_bits
    outer_value = len(middle.row_of) * middle_value
    endings, count = np.zeros(MOST_GRAMS + _LANES, np.int64), 0
    for position in range(len(lists.keys)):
        if lists.lengths[position] <= 1:
            poke(records, count, lists.keys[position] >> 1 << position_bits | position)
            count += lists.lengths[position]
            continue
        first, second, third = _split(tables, lists.keys[position])
        rows = peek(outer.row_of, first), peek(middle.row_of, second), peek(inner.row_of, third)
        slack = lists.slacks[position]
        # The last group's grams are unsorted once, and then serve every beginning.
        for place in range(_within(inner, rows[2], slack)):
            poke(endings, place, _neighbour(inner, third, place) << position_bits | position)
        for outer_place in range(_within(outer, rows[0], slack)):
            left = slack - _score(outer, rows[0], 0) + _score(outer, rows[0], outer_place)
            front, best = _neighbour(outer, first, outer_place) * outer_value, _score(middle, rows[1], 0)
            for place in range(_within(middle, rows[1], left)):
                beginning = splat(records, front + _neighbour(middle, second, place) * middle_value)
                affordable = _within(inner, rows[2], left - best + _score(middle, rows[1], place))
                for ending in range(0, affordable, _LANES):
                    store(records, count + ending, add(beginning, load(endings, ending)))
                count += affordable
