"""What `double-match` refuses. Nothing here imports numba, so that a request can be judged as it comes."""

from collections.abc import Sequence
from typing import cast

from kinseek.core.database.shard import Shard
from kinseek.core.database.targets import Targets
from kinseek.core.errors import InputError
from kinseek.core.methods.double_match.options import NAME, IndexOptions
from kinseek.core.settings import SearchSettings


def seed_of(shards: Sequence[Shard]) -> str:
    """The one seed with which they are all indexed."""
    seeds = {cast(IndexOptions, shard.index_options(NAME)).seed for shard in shards}
    if len(seeds) > 1:
        raise InputError(
            f"The databases have {NAME} indexes with different seeds ({', '.join(sorted(seeds))}). "
            "Search them one by one, or index them with one seed."
        )
    return seeds.pop()


def check_raw_matches(targets: Targets, settings: SearchSettings, query_type: str) -> None:
    if settings.method != NAME:
        raise InputError(f"Raw matches come from the method {NAME}, not from {settings.method}.")
    if query_type not in ("protein", "dna"):
        raise InputError("Raw matches are those of protein or DNA queries, not of profiles.")
    if not all(NAME in database.manifest.methods for database in targets.databases):
        raise InputError(
            f"A database has no {NAME} index. "
            f"Add one with: kinseek index --append OLD_FOLDER -o NEW_FOLDER --method {NAME}"
        )
    seed_of(targets.shards)
    if settings.chooses_clades:
        from kinseek.core.taxonomy.clades import check_clades  # plain searches import this module

        check_clades(targets, settings)
