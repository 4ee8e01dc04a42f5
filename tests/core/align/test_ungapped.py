"""Ungapped extension against a plain walk along each seed's diagonal."""

import numpy as np

from kinseek.core.align.ungapped import extend_seeds
from kinseek.core.seeding.seeds import TARGET_BITS
from tests.core.engine import BLOSUM62, random_protein, relative, score_of, sides_of

X_DROP, CUTOFF = 12, 15


def walk(query, target):
    score = best = length = 0
    for steps, (one, other) in enumerate(zip(query, target, strict=False), 1):
        score += score_of(BLOSUM62, one, other)
        if score > best:
            best, length = score, steps
        if score <= best - X_DROP:
            break
    return best, length


def test_each_pair_gets_its_best_match_that_no_earlier_one_covers():
    rng = np.random.default_rng(5)
    queries = [random_protein(rng, 50) for _ in range(3)]
    targets = [relative(rng, queries[number % 3]) for number in range(30)]
    sides, seeds, expected = sides_of(queries, targets), [], {}
    for unit, query in enumerate(queries):
        for number, target in enumerate(targets):
            covered = {}
            for j, i in np.argwhere(rng.random((len(target), len(query))) < 0.02).tolist():
                position, target_position = sides.query_starts[unit] + i, sides.target_starts[number] + j
                seeds.append(position << TARGET_BITS | target_position)
                if j < covered.get(j - i, 0):
                    continue
                (right, ahead), (left, behind) = (
                    walk(query[i:], target[j:]),
                    walk(query[:i][::-1], target[:j][::-1]),
                )
                covered[j - i] = j + ahead
                if left + right > expected.get((unit, number), (CUTOFF - 1,))[0]:
                    anchor = position + (ahead - behind) // 2
                    expected[unit, number] = (left + right, len(target), anchor, target_position - position)

    pairs = extend_seeds(sides, rng.permutation(seeds), np.full(3, CUTOFF, np.int32), X_DROP)
    assert {pair[:2]: pair[2:] for pair in pairs.tolist()} == expected
    assert 30 < len(pairs) == len(expected)
    assert (np.diff(pairs["anchor"]) >= 0).all()
