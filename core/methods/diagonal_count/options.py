"""The parameters of `diagonal-count`."""

from typing import Literal

from pydantic import Field, field_validator

from kinseek.core.methods.options import Options

NAME = "diagonal-count"
WORD_LENGTHS = (3, 4, 5)


class IndexOptions(Options):
    k: str = Field(
        default="3+5",
        description="The word lengths, of 3, 4 and 5, that get an index on the target side, joined by +. "
        "With none, the queries are always the indexed side.",
    )

    @field_validator("k")
    @classmethod
    def _known_lengths(cls, text: str) -> str:
        lengths = sorted(set(text.replace("+", " ").split()))  # a web form may have turned + into a blank
        if text != "none" and not (lengths and set(lengths) <= set(map(str, WORD_LENGTHS))):
            raise ValueError("give 3, 4 or 5, several joined by +, or none")
        return "+".join(lengths)

    @property
    def lengths(self) -> list[int]:
        return [k for k in WORD_LENGTHS if str(k) in self.k]


class SearchOptions(Options):
    k: int | None = Field(default=None, ge=3, le=5, description="Word length. Default: the preset's.")
    threshold: float | None = Field(
        default=None,
        ge=0,
        le=200,
        description="The score that a similar word must reach; 0 for equal words only. "
        "Default: that of sensitivity, or else of the preset.",
    )
    candidates: int | None = Field(
        default=None,
        ge=1,
        le=1_000_000,
        description="Targets of each shard that are aligned with a query or frame. Default: the preset's.",
    )
    side: Literal["auto", "query", "target"] = Field(
        default="auto", description="Which side is indexed; auto takes the faster. The hits are the same."
    )
