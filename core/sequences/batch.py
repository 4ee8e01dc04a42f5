"""Consecutive records of one input: the unit in which sequences move through Kinseek."""

from dataclasses import dataclass
from typing import Literal

SequenceType = Literal["protein", "dna"]

# Large enough that reading a shard through once a batch is a small part of the work.
BATCH_LETTERS: dict[SequenceType, int] = {"protein": 500_000, "dna": 1_500_000}


def first_word(header: str) -> str:
    """A record's id."""
    return header.split(None, 1)[0]


@dataclass(frozen=True)
class Batch:
    """Validated records: no header and no sequence is empty.

    Headers are whole lines without their `>` or `@`. Sequences are upper-case ASCII, without
    gaps and without a protein's final `*`.
    """

    type: SequenceType
    headers: list[str]
    sequences: list[bytes]
    qualities: list[bytes] | None = None  # FASTQ only
    first: int = 0  # the 0-based number of the first record, among all that the input gives

    def __len__(self) -> int:
        return len(self.headers)

    @property
    def letters(self) -> int:
        return sum(map(len, self.sequences))

    def slice(self, start: int, stop: int) -> "Batch":
        """Records `start` to `stop` of this batch, under the same numbers."""
        qualities = None if self.qualities is None else self.qualities[start:stop]
        headers, sequences = self.headers[start:stop], self.sequences[start:stop]
        return Batch(self.type, headers, sequences, qualities, self.first + start)
