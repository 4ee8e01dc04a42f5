"""Ungapped extension: from seeds to candidate pairs, each with its best diagonal."""

import numpy as np
from numpy.typing import NDArray

from kinseek.core.align.pairs import PAIR, Pairs, Sides, pair_score
from kinseek.core.jit import inline, kernel
from kinseek.core.seeding.seeds import TARGET_BITS, TARGET_MASK, Seeds
from kinseek.core.simd.vector import peek, prefetch

_QUERY_BITS = 31
_QUERY_MASK = (1 << _QUERY_BITS) - 1
_PREFETCH_DISTANCE = 16
_HASH_FACTOR = 0x1E3779B97F4A7C15


def extend_seeds(sides: Sides, seeds: Seeds, cutoffs: NDArray[np.int32], x_drop: int) -> Pairs:
    """The pairs with an ungapped match that reaches their unit's cut-off, in the order of their anchors."""
    query = seeds >> TARGET_BITS
    by_diagonal = ((seeds & TARGET_MASK) - query) << _QUERY_BITS | query
    by_diagonal.sort()
    pairs = _extend_all(sides, by_diagonal, cutoffs, x_drop)
    order = pairs["anchor"].astype(np.int64) << TARGET_BITS | np.arange(len(pairs))
    order.sort()
    return pairs.take(order & TARGET_MASK)


@inline
def extend(sides: Sides, position: int, diagonal: int, step: int, x_drop: int) -> tuple[int, int]:
    """The best score and its length, going from a query position until the score falls by `x_drop`.

    Both sequences end in a sentinel, so the loop needs no bounds check.
    """
    score = best = length = best_length = 0
    while score > best - x_drop:
        score += pair_score(sides, position, position + diagonal)
        position += step
        length += 1
        best_length = length if score > best else best_length
        best = max(best, score)
    return best, best_length


@inline
def _owner(starts: NDArray[np.int64], position: int) -> int:
    """The sequence that holds a position, by a bisection without branches."""
    first, size = 0, len(starts) - 1
    while size > 1:
        half = size >> 1
        first += half * (peek(starts, first + half) <= position)
        size -= half
    return first


@kernel
def _extend_all(sides: Sides, keys: NDArray[np.int64], cutoffs: NDArray[np.int32], x_drop: int) -> Pairs:
    pairs, count = np.empty(len(keys), PAIR), 0
    slot_bits = int(np.log2(len(keys) + 1)) + 2
    slots = np.zeros(1 << slot_bits, np.int32)  # an open hash table of the pairs: their places + 1
    lowest_cutoff, covered = cutoffs.min(), np.iinfo(np.int64).min
    for index in range(len(keys)):
        coming = peek(keys, min(index + _PREFETCH_DISTANCE, len(keys) - 1))
        prefetch(sides.residues, (coming >> _QUERY_BITS) + (coming & _QUERY_MASK) - 32)
        prefetch(sides.residues, (coming >> _QUERY_BITS) + (coming & _QUERY_MASK) + 32)
        if keys[index] < covered:
            continue
        diagonal, position = keys[index] >> _QUERY_BITS, keys[index] & _QUERY_MASK
        right, right_length = extend(sides, position, diagonal, 1, x_drop)
        left, left_length = extend(sides, position - 1, diagonal, -1, x_drop)
        covered = keys[index] + right_length
        if left + right < lowest_cutoff:
            continue
        unit = _owner(sides.query_starts, position)
        if left + right < cutoffs[unit]:
            continue
        target = _owner(sides.target_starts, position + diagonal)
        slot = _find_slot(slots, slot_bits, pairs, unit, target)
        if not slots[slot]:
            count += 1
            slots[slot] = count
        elif pairs[slots[slot] - 1]["score"] >= left + right:
            continue
        pair = pairs[slots[slot] - 1]
        pair["unit"], pair["target"], pair["score"] = unit, target, left + right
        pair["reach"] = sides.target_starts[target + 1] - 1 - sides.target_starts[target]
        pair["anchor"], pair["diagonal"] = position + (right_length - left_length) // 2, diagonal
    return pairs[:count]


@inline
def _find_slot(slots: NDArray[np.int32], bits: int, pairs: Pairs, unit: int, target: int) -> int:
    slot = ((unit << TARGET_BITS | target) * _HASH_FACTOR >> (64 - bits)) & (len(slots) - 1)
    while slots[slot] and (
        pairs[slots[slot] - 1]["target"] != target or pairs[slots[slot] - 1]["unit"] != unit
    ):
        slot = (slot + 1) & (len(slots) - 1)
    return slot
