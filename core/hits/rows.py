"""Alignments as columns: what the engine gives, the store keeps and the reports print."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Positions are 0-based and half-open. Those of DNA, query or target, count bases on its forward
# strand, so start < end in all six frames.
HIT = np.dtype(
    [
        ("query", np.int64),  # the record's number in its input, as `Batch.first` counts
        ("target", np.int64),  # the record's number in the `Targets` searched
        ("evalue", np.float64),
        ("bits", np.float64),
        ("score", np.int32),
        ("locus", np.int32),  # which gene or stretch of the query, where the limits count for each
        ("frame", np.int16),  # 1 to 3 or -1 to -3, as blastx counts; 0 for proteins
        ("target_frame", np.int16),
        ("query_start", np.int32),
        ("query_end", np.int32),
        ("target_start", np.int32),
        ("target_end", np.int32),
        ("target_length", np.int32),
        ("length", np.int32),  # columns: identities + mismatches + gaps
        ("identities", np.int32),
        ("mismatches", np.int32),
        ("positives", np.int32),
        ("gap_opens", np.int32),
        ("gaps", np.int32),
    ]
)

# In a CIGAR and in the query's row, as DIAMOND and LAST mark frameshifts.
SKIPPED_BASE, REPEATED_BASE = "\\", "/"


def join_rows(parts: Sequence[NDArray[np.void]], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    """Concatenate as plain bytes, which numpy does many times faster than field by field."""
    plain = np.dtype((np.void, dtype.itemsize))
    return np.concatenate([np.empty(0, plain), *(part.view(plain) for part in parts)]).view(dtype)


def join_texts(parts: Iterable[list[str]]) -> list[str]:
    texts: list[str] = []
    for part in parts:
        texts += part
    return texts


def in_blocks(parts: Iterable[NDArray[np.void]], size: int) -> Iterator[NDArray[np.void]]:
    """The same rows in arrays of one size, but for the last."""
    waiting: list[NDArray[np.void]] = []
    count = 0
    for part in parts:
        while count + len(part) >= size:
            yield join_rows([*waiting, part[: size - count]], part.dtype)
            waiting, count, part = [], 0, part[size - count :]
        waiting.append(part)
        count += len(part)
    if count:
        yield join_rows(waiting, waiting[0].dtype)


@dataclass(frozen=True)
class Hits:
    """One row, and one CIGAR string, for each alignment.

    A CIGAR counts residues, and runs along the target's frame: M is a pair, I a query residue against
    a gap, D a target residue against a gap.
    """

    rows: NDArray[np.void]
    cigars: list[str]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, indices: NDArray[np.integer[Any]]) -> "Hits":
        return Hits(self.rows.take(indices), [self.cigars[index] for index in indices.tolist()])

    def split(self, query: int) -> tuple["Hits", "Hits"]:
        """Hits in query order, as those of the queries before `query` and the rest."""
        place = int(np.searchsorted(self.rows["query"], query))
        return Hits(self.rows[:place], self.cigars[:place]), Hits(self.rows[place:], self.cigars[place:])

    @staticmethod
    def join(parts: Sequence["Hits"]) -> "Hits":
        rows = join_rows([part.rows for part in parts], HIT)
        return Hits(rows, join_texts(part.cigars for part in parts))
