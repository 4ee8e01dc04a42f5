"""The parameters of `clustered`."""

from pydantic import Field

from kinseek.core.methods.extension_options import ExtensionOptions
from kinseek.core.methods.options import Options


class IndexOptions(Options):
    threshold: int = Field(
        default=36, ge=24, le=48, description="T: a seed of 6 to 8 letters must score more than this."
    )
    window: int = Field(
        default=10,
        ge=6,
        le=14,
        multiple_of=2,
        description="L: the length of the clustered subsequence, which is centred on a seed's start.",
    )
    radius: int | None = Field(
        default=None,
        ge=0,
        le=4,
        description="Most mismatches between a cluster's member and its representative. Default: L / 10.",
    )

    @property
    def cluster_radius(self) -> int:
        return self.window // 10 if self.radius is None else self.radius


class SearchOptions(ExtensionOptions):
    distance: int | None = Field(
        default=None,
        ge=0,
        le=14,
        description="A clustered seed is dropped if it must have more mismatches than this. Default: L / 5.",
    )
    filter: bool | None = Field(
        default=None,
        description="Whether clusters filter seeds at all. Default: yes, but for the deep preset.",
    )
