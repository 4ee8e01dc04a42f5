"""Differences in 15-bit chunks. Oracles: the numbers packed, a plain decoder, and chunks written out."""

from itertools import accumulate

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kinseek.core.methods.stream.differences import pack_differences, read_difference
from tests.core.methods.stream.plain import unpack_differences

# Numbers with few set bits have chunks of zeros below their highest.
sparse = st.sets(st.integers(0, 56), max_size=3).map(lambda bits: sum(1 << bit for bit in bits))
differences = st.lists(sparse | st.integers(0, 2**57) | st.integers(0, 2**16), max_size=30)


@numba.njit
def read_all(chunks, found):
    place = 0
    for index in range(len(found)):
        found[index], place = read_difference(chunks, place)
    return place


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(differences, st.integers(0, 2**40))
def test_any_differences_come_back_from_the_fewest_chunks(steps, first):
    chunks = pack_differences(np.array([*accumulate(steps, initial=first)][1:], np.int64), first)
    found = np.empty(len(steps), np.int64)
    assert (
        read_all(chunks, found) == len(chunks) == sum(max(-(-step.bit_length() // 15), 1) for step in steps)
    )
    assert found.tolist() == unpack_differences(chunks) == steps


@pytest.mark.parametrize(
    ("difference", "chunks"),
    [
        (0, [0x8000]),
        (2**15 - 1, [0xFFFF]),
        (2**15, [1, 0x8000]),
        (2**30, [1, 0, 0x8000]),
        (2**45 + 1, [1, 0, 0, 0x8001]),
        (2**63 - 1, [7, 0x7FFF, 0x7FFF, 0x7FFF, 0xFFFF]),
        (2039432531946, [*divmod(2039432531946 >> 15, 2**15), 0x8000 | 2039432531946 % 2**15]),
    ],
)
def test_chunks_run_from_the_highest_set_bit_down(difference, chunks):
    packed, found = pack_differences(np.array([difference]), 0), np.empty(1, np.int64)
    assert packed.tolist() == chunks
    assert read_all(packed, found) == len(chunks)
    assert found[0] == difference
