"""Consecutive records of one input: the unit in which sequences move through Kinseek."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

SequenceType = Literal["protein", "dna", "profile"]
StatedType = Literal["auto", "protein", "dna", "profile"]

PEPTIDE_LENGTH = 29  # the longest protein query that is searched as a peptide
READ_LENGTH = 500  # the longest DNA query that is searched as one locus

# Large enough that reading a shard through once a batch is a small part of the work.
BATCH_LETTERS: dict[SequenceType, int] = {"protein": 2_000_000, "dna": 6_000_000, "profile": 100_000}


def is_peptide(sequence_type: SequenceType, length: int) -> bool:
    return sequence_type == "protein" and length <= PEPTIDE_LENGTH


def first_word(header: str) -> str:
    """A record's id."""
    return header.split(None, 1)[0]


class Learned(NamedTuple):
    """What the round before made of a query."""

    profile: NDArray[np.uint16]  # see `scoring.emissions`
    targets: NDArray[np.int64]  # those that it was built from
    gaps: NDArray[np.uint16] | None = None  # if the preset learns them


class Extras(NamedTuple):
    """What a HMMER model says beside its emissions."""

    accession: str = ""
    gathering: float | None = None  # the bit score from which its curators count a target in
    gaps: NDArray[np.uint16] | None = None  # see `scoring.emissions`


@dataclass(frozen=True)
class Batch:
    """Validated records: no header and no sequence is empty.

    Headers are whole lines without their `>` or `@`. Sequences are upper-case ASCII, without
    gaps and without a protein's final `*`. A family is one record, whose sequence has a letter
    for each column of its profile.
    """

    type: SequenceType
    headers: list[str]
    sequences: list[bytes]
    qualities: list[bytes] | None = None  # FASTQ only
    first: int = 0  # the 0-based number of the first record, among all that the input gives
    profiles: list[NDArray[np.uint16]] | None = None  # families only; see `scoring.emissions`
    round: int = 1  # of an iterative search
    learned: list[Learned | None] | None = None  # after the first round; None for a query that has ended
    taxa: NDArray[np.int64] | None = None  # rows of a record's place here, ascending, and a taxon id of it
    extras: list[Extras] | None = None  # families only

    def __len__(self) -> int:
        return len(self.headers)

    @property
    def letters(self) -> int:
        return sum(map(len, self.sequences))

    def slice(self, start: int, stop: int) -> "Batch":
        """Records `start` to `stop` of this batch, under the same numbers."""
        taxa = self.taxa
        if taxa is not None:
            taxa = taxa[slice(*taxa[:, 0].searchsorted([start, stop]))] - (start, 0)
        return replace(
            self,
            headers=self.headers[start:stop],
            sequences=self.sequences[start:stop],
            qualities=None if self.qualities is None else self.qualities[start:stop],
            first=self.first + start,
            profiles=None if self.profiles is None else self.profiles[start:stop],
            learned=None if self.learned is None else self.learned[start:stop],
            taxa=taxa,
            extras=None if self.extras is None else self.extras[start:stop],
        )
