"""A first look at a taxonomy's files, quick enough to make while their upload waits for its answer."""

from contextlib import suppress

from kinseek.core.taxonomy.arranging import arrange
from kinseek.core.taxonomy.assigning import check_map
from kinseek.core.taxonomy.dumps import read_dump
from kinseek.core.taxonomy.sources import Sources

_BLOCKS = 16


class _SeenEnoughError(Exception):
    pass


def check_beginnings(sources: Sources, *, base_has_tree: bool) -> None:
    """A small tree is checked whole, and a large one for its first few megabytes."""
    sources.check(base_has_tree=base_has_tree)
    if sources.taxon_map:
        check_map(sources.taxon_map, sources.limits)
    blocks = iter(range(_BLOCKS))

    def count_block() -> None:
        if next(blocks, None) is None:
            raise _SeenEnoughError

    if sources.has_tree:
        with suppress(_SeenEnoughError):
            arrange(read_dump(sources, count_block))
