"""The parameters of `double-match`."""

import re
from typing import Literal

from pydantic import Field, field_validator

from kinseek.core.methods.options import Options

NAME = "double-match"

# Table A.2 of Ta (2023), which takes them from MMseqs2.
SEEDS = ("11101", "111011", "1101011", "110010000101", "11101101", "1101010011", "1111010101", "11010110011")
_WEIGHTS = range(4, 10)
_LONGEST_SPAN = 60


class IndexOptions(Options):
    seed: str = Field(
        default="11101101",
        description="A pattern with 4 to 9 ones, for the positions that make a word; "
        "or 1 to 8 for a seed of Ta's table.",
    )
    hashing: Literal["direct", "recursive"] = Field(
        default="direct", description="Read each word anew, or update the one before. The index is the same."
    )

    @field_validator("seed")
    @classmethod
    def _pattern(cls, seed: str) -> str:
        if re.fullmatch("[1-8]", seed):
            return SEEDS[int(seed) - 1]
        if not re.fullmatch("1[01]*1", seed) or seed.count("1") not in _WEIGHTS or len(seed) > _LONGEST_SPAN:
            raise ValueError(
                f"give a number from 1 to 8, or up to {_LONGEST_SPAN} ones and zeros, of which "
                f"{_WEIGHTS[0]} to {_WEIGHTS[-1]} are ones, the first and the last among them"
            )
        return seed


class SearchOptions(Options):
    threshold: float | None = Field(
        default=None,
        ge=1,
        le=200,
        description="The score that a similar word must reach. Default: that which gives the list length "
        "of the preset or of sensitivity.",
    )
    estimate: Literal["context-free", "context-sensitive"] = Field(
        default="context-sensitive",
        description="Find the threshold from the targets' letters, or from their 2- and 3-grams.",
    )
    tables: Literal["sorted", "unsorted"] = Field(
        default="sorted", description="Score tables for sorted grams only, or for all. The hits are the same."
    )
    correction: float = Field(
        default=1.0, ge=0, le=2, description="Scale of the thresholds' correction for local composition."
    )
    radius: int = Field(default=20, ge=1, le=200, description="Of the window in which composition is judged.")
    calibrate: bool = Field(
        default=True,
        description="Check the estimated threshold on a sample of the targets, corrected as the queries are, "
        "and move it to give the wanted list length. Otherwise take the next whole score.",
    )
    window: int = Field(
        default=128, ge=1, le=4096, description="Greatest distance between the two matches on a diagonal."
    )
