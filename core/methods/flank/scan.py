"""The flank scan: merge the query's words with the postings, and score 32 matches at once.

For each match and each side, from the outermost column in to the word:

    best = max(0, best + score(query position, target class))

which leaves the best ungapped extension on that side. Lanes count from -128, so that the clamp of
a saturating add is the max with 0. A match is a seed if word + left + right reaches the cut-off.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.jit import inline, kernel
from kinseek.core.methods.flank.layout import (
    BLOCK_BYTES,
    CLASS_BITS,
    CLASSES,
    LANES,
    LEFT,
    RIGHT,
    ROWS,
    WORDS,
)
from kinseek.core.methods.interface import TARGET_BITS, Seeds
from kinseek.core.seeding.environment import (
    PAIRS,
    Environments,
    entry_position,
    entry_score,
    words_with_prefix,
)
from kinseek.core.simd.lookup import load_table, lookup
from kinseek.core.simd.vector import (
    Vector,
    add_clamped,
    both,
    greater_lanes,
    load,
    lowest_lane,
    peek,
    poke,
    prefetch,
    shift_right,
    splat,
)

_ZERO = -128
_TOGETHER = 4  # query words that share each load and unpacking of a block
_CACHE_LINE = 64


class Postings(NamedTuple):
    buckets: NDArray[np.uint32]  # the first posting of each word
    positions: NDArray[np.uint32]
    flanks: NDArray[np.int8]


class FlankScores(NamedTuple):
    """By query position."""

    tables: NDArray[np.int8]  # [positions, CLASSES]
    cutoffs: NDArray[np.int16]


@kernel
def scan_prefixes(
    plan: Environments, scores: FlankScores, postings: Postings, prefixes: tuple[int, int], with_masked: bool
) -> Seeds:
    """The seeds of all words whose prefix is in the half-open range, unsorted."""
    seeds, count = np.empty(1 << 12, np.int64), 0
    for prefix in range(*prefixes):
        entries, bounds = words_with_prefix(plan, prefix)
        for suffix in range(PAIRS):
            for bucket in range(prefix * PAIRS + suffix, WORDS * (1 + with_masked), WORDS):
                span = peek(postings.buckets, bucket), peek(postings.buckets, bucket + 1)
                if span[0] == span[1]:
                    continue
                for first in range(bounds[suffix], bounds[suffix + 1], _TOGETHER):
                    while count + _TOGETHER * (span[1] - span[0]) > len(seeds):
                        seeds = np.concatenate((seeds, np.empty_like(seeds)))
                    _prefetch_tables(scores, entries, first + _TOGETHER)
                    count = _scan_bucket(
                        scores, postings, span, entries, first, bounds[suffix + 1], seeds, count
                    )
    return seeds[:count].copy()


@inline
def _prefetch_tables(scores: FlankScores, entries: NDArray[np.int64], first: int) -> None:
    for index in range(first, min(first + _TOGETHER, len(entries))):
        position = entry_position(peek(entries, index))
        prefetch(scores.cutoffs, position)
        for offset in range(LEFT[0] * CLASSES, (RIGHT[0] + 1) * CLASSES + _CACHE_LINE - 1, _CACHE_LINE):
            prefetch(scores.tables, position * CLASSES + offset)


@inline
def _scan_bucket(
    scores: FlankScores,
    postings: Postings,
    span: tuple[int, int],
    entries: NDArray[np.int64],
    first: int,
    stop: int,
    seeds: Seeds,
    count: int,
) -> int:
    """Match four entries from `first` on with the postings in `span`; return the new count of seeds."""
    tables, flanks = scores.tables, postings.flanks
    a, bound_a = _query_word(scores, entries, first, stop)
    b, bound_b = _query_word(scores, entries, first + 1, stop)
    c, bound_c = _query_word(scores, entries, first + 2, stop)
    d, bound_d = _query_word(scores, entries, first + 3, stop)
    zero = splat(flanks, _ZERO)
    for block in range(span[0] // LANES, (span[1] - 1) // LANES + 1):
        sides_a = sides_b = sides_c = sides_d = (zero, zero)
        for row in range(ROWS):
            packed = load(flanks, block * BLOCK_BYTES + row * LANES)
            classes = both(packed, splat(flanks, CLASSES - 1)), shift_right(packed, splat(flanks, CLASS_BITS))
            sides_a = _add_row(sides_a, tables, a, row, classes)
            sides_b = _add_row(sides_b, tables, b, row, classes)
            sides_c = _add_row(sides_c, tables, c, row, classes)
            sides_d = _add_row(sides_d, tables, d, row, classes)
        passed = _passing(sides_a, bound_a, tables) | _passing(sides_b, bound_b, tables) << LANES
        count = _keep(passed, a, b, block, span, postings, seeds, count)
        passed = _passing(sides_c, bound_c, tables) | _passing(sides_d, bound_d, tables) << LANES
        count = _keep(passed, c, d, block, span, postings, seeds, count)
    return count


@inline
def _query_word(scores: FlankScores, entries: NDArray[np.int64], index: int, stop: int) -> tuple[int, Vector]:
    """An entry's position, and what its flanks must exceed. From `stop` on, nothing can."""
    entry = peek(entries, min(index, stop - 1))
    position = entry_position(entry)
    missing = peek(scores.cutoffs, position) - entry_score(entry)
    bound = min(max(_ZERO + missing - 1, _ZERO), -_ZERO - 1) if index < stop else -_ZERO - 1
    return position, splat(scores.tables, bound)


@inline
def _add_row(
    sides: tuple[Vector, Vector],
    tables: NDArray[np.int8],
    position: int,
    row: int,
    classes: tuple[Vector, Vector],
) -> tuple[Vector, Vector]:
    left = lookup(load_table(tables, (position + LEFT[row]) * CLASSES), classes[0])
    right = lookup(load_table(tables, (position + RIGHT[row]) * CLASSES), classes[1])
    return add_clamped(sides[0], left), add_clamped(sides[1], right)


@inline
def _passing(sides: tuple[Vector, Vector], bound: Vector, tables: NDArray[np.int8]) -> int:
    right = add_clamped(add_clamped(sides[1], splat(tables, -_ZERO - 1)), splat(tables, 1))
    lanes: int = greater_lanes(add_clamped(sides[0], right), bound)
    return lanes


@inline
def _keep(
    passed: int,
    one: int,
    other: int,
    block: int,
    span: tuple[int, int],
    postings: Postings,
    seeds: Seeds,
    count: int,
) -> int:
    """Append a seed for each set bit: the low 32 are query position `one`'s, the high 32 `other`'s."""
    while passed:
        bit = lowest_lane(passed)
        passed &= passed - 1
        posting = block * LANES + bit % LANES
        if span[0] <= posting < span[1]:  # a block may be shared with other words
            poke(
                seeds,
                count,
                (one if bit < LANES else other) << TARGET_BITS | peek(postings.positions, posting),
            )
            count += 1
    return count
