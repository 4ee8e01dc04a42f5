"""The parameters of `region-count`."""

from pydantic import Field

from kinseek.core.methods.options import Options


class IndexOptions(Options):
    k: int = Field(default=4, ge=3, le=5, description="The length of the words that must match exactly.")


class SearchOptions(Options):
    skip: int | None = Field(
        default=None,
        ge=1,
        le=8,
        description="s: the step from one query word to the next. Default: by preset.",
    )
    region: int = Field(default=4, ge=1, le=32, description="r: the number of diagonals in a region.")
    extension: int = Field(
        default=2, ge=0, le=32, description="e: residues added to each end of the aligned stretch of target."
    )
    matches: int = Field(
        default=2, ge=1, le=16, description="t: the matches that a region and the next must have together."
    )
