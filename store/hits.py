"""A search's hits into and out of PostgreSQL, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import text
from sqlalchemy.orm import Session

from kinseek.core.database.ids import id_lines
from kinseek.core.database.targets import Targets
from kinseek.core.hits.rows import Hits
from kinseek.core.sequences.batch import Batch, first_word
from kinseek.store import shelves
from kinseek.store.hit_blocks import BLOCK_HITS, Block, join_cigars, make_block, run_starts
from kinseek.store.sightings import Sightings, with_rounds

_ALL_OF_A_HIT = ("runs", "numbers", "cigars")
_BLOCKS_AT_ONCE = 2  # a page seldom lies in more
_BLOCKS = """
    SELECT last_query, last_rank, {columns} FROM {{shelf}}
    WHERE job_id = %(job)s AND (last_query, last_rank) >= (%(query)s, %(rank)s) {conditions}
    ORDER BY last_query, last_rank LIMIT %(limit)s
"""
# What PostgreSQL can tell of a block without unpacking it.
_CONDITIONS = {
    "before_query": "first_query < %(before_query)s",
    "query_id": "position(%(query_id)s IN query_ids) > 0",
    "target_id": "position(%(target_id)s IN target_ids) > 0",
}
_COUNT = text("UPDATE chunks SET hits = :count WHERE job_id = :job AND number = :chunk")


class Place(NamedTuple):
    """Where a hit stands in its search: both count from 0."""

    query: int
    rank: int


@dataclass(frozen=True)
class HitFilter:
    before_query: int | None = None
    query_id: str | None = None
    target_id: str | None = None
    max_evalue: float | None = None
    min_bits: float | None = None
    min_identity: float | None = None


class Page(NamedTuple):
    hits: Hits
    next: Place | None


class HitWriter:
    """Gathers a chunk's hits into blocks. `flush` stores the rest."""

    def __init__(
        self, session: Session, job_id: int, targets: Targets, sightings: Sightings | None = None
    ) -> None:
        """With the `sightings` of an iterative search, each hit is stored with the round that found it."""
        self._session, self._job_id, self._targets, self._sightings = session, job_id, targets, sightings
        self._waiting: list[Hits] = []
        self._query_ids: list[str] = []

    def add(self, batch: Batch, hits: Hits) -> None:
        """All the hits of the queries in `batch`, ranked. Batches come in order."""
        if sum(map(len, self._waiting)) + len(hits) > BLOCK_HITS:
            self.flush()
        queries = hits.rows["query"]
        places = (queries[run_starts(queries)] - batch.first).tolist()
        self._query_ids += [first_word(batch.headers[place]) for place in places]
        self._waiting.append(hits)

    def flush(self) -> None:
        hits, query_ids = Hits.join(self._waiting), self._query_ids
        self._waiting, self._query_ids = [], []
        if not len(hits):
            return
        starts = run_starts(hits.rows["query"])
        all_rows = hits.rows
        if self._sightings is not None:
            all_rows = with_rounds(all_rows, self._sightings, self._targets)
        size = ceil(len(hits) / ceil(len(hits) / BLOCK_HITS))
        for start in range(0, len(hits), size):
            rows = all_rows[start : start + size]
            first, last = np.searchsorted(starts, [start, start + len(rows) - 1], "right") - 1
            block = make_block(
                rows,
                start - starts[first],
                query_ids[first : last + 1],
                id_lines(self._targets, rows["target"]),
                join_cigars(hits.cigars[start : start + size]),
            )
            shelves.insert(self._session, self._job_id, "hit_blocks", block._asdict())


def count_hits(session: Session, job_id: int, chunk: int, count: int) -> None:
    """Note how many hits a chunk has, so that a download can tell that it is complete."""
    session.execute(_COUNT, {"job": job_id, "chunk": chunk, "count": count})


def read_next_blocks(session: Session, job_id: int, start: Place, before_query: int) -> Page:
    """As many hits as it suits the store to give. `start` is where a chunk begins, or a page's `next`."""
    blocks, following = _fetch(
        session, job_id, start, HitFilter(before_query), _ALL_OF_A_HIT, _BLOCKS_AT_ONCE
    )
    return Page(Hits.join([Hits(block.rows, block.cigars) for block in blocks]), following)


def read_page(session: Session, job_id: int, start: Place, limit: int, only: HitFilter) -> Page:
    ids = [f"{name}s" for name in ("query_id", "target_id") if getattr(only, name) is not None]
    found: list[Hits] = []
    for block in _scan(session, job_id, start, only, [*_ALL_OF_A_HIT, *ids], _BLOCKS_AT_ONCE):
        places, room = np.flatnonzero(_passes(block, start, only)), limit - sum(map(len, found))
        if len(places):
            found.append(Hits(block.rows, block.cigars).take(places[:room]))
        if len(places) > room:
            following = Place(int(block.rows["query"][places[room]]), int(block.ranks[places[room]]))
            return Page(Hits.join(found), following)
    return Page(Hits.join(found), None)


def read_runs(session: Session, job_id: int, first_query: int, stop: int) -> Iterator[NDArray[np.void]]:
    """The `RUN`s of the blocks that hold these queries' hits, in order."""
    for block in _scan(session, job_id, Place(first_query, 0), HitFilter(stop), ["runs"], 32):
        yield block.runs


def read_numbers(session: Session, job_id: int, first_query: int, stop: int) -> Iterator[Block]:
    """The blocks that hold these queries' hits, without their texts."""
    return _scan(session, job_id, Place(first_query, 0), HitFilter(stop), ["runs", "numbers"], 32)


def _scan(
    session: Session, job_id: int, start: Place | None, only: HitFilter, columns: Sequence[str], step: int
) -> Iterator[Block]:
    while start:
        blocks, start = _fetch(session, job_id, start, only, columns, step)
        yield from blocks


def _fetch(
    session: Session, job_id: int, start: Place, only: HitFilter, columns: Sequence[str], limit: int
) -> tuple[list[Block], Place | None]:
    """The first blocks that may hold hits from `start` on, and where to go on if there may be more."""
    values = {
        name: value.encode() if isinstance(value, str) else value
        for name in _CONDITIONS
        if (value := getattr(only, name)) is not None
    }
    conditions = "".join(f" AND {_CONDITIONS[name]}" for name in values)
    statement = _BLOCKS.format(columns=", ".join(columns), conditions=conditions)
    rows = shelves.read(session, job_id, "hit_blocks", statement, limit=limit, **start._asdict(), **values)
    blocks = [Block(dict(zip(["last_query", "last_rank", *columns], row, strict=True))) for row in rows]
    return blocks, Place(blocks[-1].last_query, blocks[-1].last_rank + 1) if len(blocks) == limit else None


def _passes(block: Block, start: Place, only: HitFilter) -> NDArray[np.bool_]:
    rows, queries = block.rows, block.rows["query"]
    passes: NDArray[np.bool_] = (queries > start.query) | (queries == start.query) & (
        block.ranks >= start.rank
    )
    if only.before_query is not None:
        passes &= queries < only.before_query
    if only.query_id is not None:
        passes &= block.has_query_id(only.query_id)
    if only.target_id is not None:
        passes &= block.has_target_id(only.target_id)
    if only.max_evalue is not None:
        passes &= rows["evalue"] <= only.max_evalue
    if only.min_bits is not None:
        passes &= rows["bits"] >= only.min_bits
    if only.min_identity is not None:
        passes &= rows["identities"] * 100.0 >= only.min_identity * rows["length"]
    return passes
