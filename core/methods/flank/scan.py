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
from kinseek.core.seeding.environment import (
    PAIRS,
    Environments,
    entry_position,
    entry_score,
    words_with_prefix,
)
from kinseek.core.seeding.seeds import TARGET_BITS, TARGET_MASK, Seeds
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
_READ_AHEAD = 12 * BLOCK_BYTES

_Sides = tuple[Vector, Vector]  # left and right
_FourWords = tuple[_Sides, _Sides, _Sides, _Sides]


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
                    while count + _TOGETHER * (span[1] - span[0]) >= len(seeds):
                        seeds = np.concatenate((seeds, np.empty_like(seeds)))
                    _prefetch_tables(scores, entries, first + _TOGETHER)
                    count = _scan_bucket(
                        scores, postings, span, entries, first, bounds[suffix + 1], seeds, count
                    )
    # Apart from the scan, these reads from memory can overlap.
    found = np.empty(count, np.int64)
    for index in range(count):
        posting = seeds[index] & TARGET_MASK
        found[index] = seeds[index] - posting + peek(postings.positions, posting)
    return found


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
    words, zero = (a, b, c, d), splat(flanks, _ZERO)
    for block in range(span[0] // LANES, (span[1] - 1) // LANES + 1):
        sides = ((zero, zero), (zero, zero), (zero, zero), (zero, zero))
        for line in range(0, BLOCK_BYTES, _CACHE_LINE):
            prefetch(flanks, block * BLOCK_BYTES + _READ_AHEAD + line)
        # Only the last row skips the seed's letters; apart from it, addresses advance evenly.
        for row in range(ROWS - 1):
            sides = _add_row(sides, tables, words, flanks, block, row, LEFT[0] + row, RIGHT[0] - row)
        sides = _add_row(sides, tables, words, flanks, block, ROWS - 1, LEFT[-1], RIGHT[-1])
        passed = _passing(sides[0], bound_a, tables) | _passing(sides[1], bound_b, tables) << LANES
        count = _keep(passed, a, b, block, span, seeds, count)
        passed = _passing(sides[2], bound_c, tables) | _passing(sides[3], bound_d, tables) << LANES
        count = _keep(passed, c, d, block, span, seeds, count)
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
    sides: _FourWords,
    tables: NDArray[np.int8],
    words: tuple[int, int, int, int],
    flanks: NDArray[np.int8],
    block: int,
    row: int,
    left: int,
    right: int,
) -> _FourWords:
    """Score one row of a block, whose classes stand at these offsets from the word."""
    packed = load(flanks, block * BLOCK_BYTES + row * LANES)
    classes = both(packed, splat(flanks, CLASSES - 1)), shift_right(packed, splat(flanks, CLASS_BITS))
    return (
        _add_classes(sides[0], tables, words[0] + left, words[0] + right, classes),
        _add_classes(sides[1], tables, words[1] + left, words[1] + right, classes),
        _add_classes(sides[2], tables, words[2] + left, words[2] + right, classes),
        _add_classes(sides[3], tables, words[3] + left, words[3] + right, classes),
    )


@inline
def _add_classes(sides: _Sides, tables: NDArray[np.int8], left: int, right: int, classes: _Sides) -> _Sides:
    return (
        add_clamped(sides[0], lookup(load_table(tables, left * CLASSES), classes[0])),
        add_clamped(sides[1], lookup(load_table(tables, right * CLASSES), classes[1])),
    )


@inline
def _passing(sides: _Sides, bound: Vector, tables: NDArray[np.int8]) -> int:
    right = add_clamped(add_clamped(sides[1], splat(tables, -_ZERO - 1)), splat(tables, 1))
    lanes: int = greater_lanes(add_clamped(sides[0], right), bound)
    return lanes


@inline
def _keep(
    passed: int, one: int, other: int, block: int, span: tuple[int, int], seeds: Seeds, count: int
) -> int:
    """Note query position and posting for each set bit: the low 32 are `one`'s, the high 32 `other`'s."""
    while passed:
        bit = lowest_lane(passed)
        passed &= passed - 1
        posting = block * LANES + bit % LANES
        poke(seeds, count, (one if bit < LANES else other) << TARGET_BITS | posting)
        count += (span[0] <= posting) & (posting < span[1])  # a block may be shared with other words
    return count
