"""The parameters of `stream`."""

from pydantic import Field

from kinseek.core.methods.options import Options


class IndexOptions(Options):
    k: int = Field(default=9, ge=6, le=9, description="Letters in a k-mer.")
    reduced: bool = Field(
        default=True, description="Count I and V, L and M, F and Y, K and R, E and Q as one letter each."
    )
    memory: int = Field(
        default=256, ge=8, le=10**6, description="Megabytes that sorting may take, for all threads together."
    )


class SearchOptions(Options):
    matches: int = Field(
        default=2, ge=1, le=2, description="K-mer matches that a candidate needs; a peptide needs one."
    )
    distance: int = Field(
        default=4, ge=0, le=64, description="Most diagonals between the two matches of a candidate."
    )
    direct: bool = Field(
        default=True, description="Read past the page cache (O_DIRECT) where the file system allows."
    )
