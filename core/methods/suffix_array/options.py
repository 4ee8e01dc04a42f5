"""The parameters of `suffix-array`. Scores are BLOSUM62's, and are scaled to any other matrix."""

from pydantic import Field

from kinseek.core.methods.extension_options import ExtensionOptions
from kinseek.core.methods.options import Options


class IndexOptions(Options):
    pass


class SearchOptions(ExtensionOptions):
    threshold: int | None = Field(
        default=None,
        ge=20,
        le=40,
        description="T: the score at which a seed is complete. Default: by preset.",
    )
    deficit: int | None = Field(
        default=None,
        ge=1,
        le=10,
        description="D: a seed that is this far behind an exact match stops growing. Default: by preset.",
    )
