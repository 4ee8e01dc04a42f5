"""A finished search's queries and hits, read back in constant memory."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import func, text, update

from kinseek.core.ahead import made_ahead
from kinseek.core.errors import InputError
from kinseek.core.hits.rows import Hits
from kinseek.core.reports.context import ReportContext
from kinseek.core.sequences.batch import Batch
from kinseek.store.chunks import read_chunk
from kinseek.store.connection import OUTAGES, Store
from kinseek.store.errors import ConflictError, NotFoundError
from kinseek.store.hit_blocks import BLOCK_HITS, Block
from kinseek.store.hits import HitFilter, Page, Place, read_next_blocks, read_numbers, read_page
from kinseek.store.matches import list_blocks, read_block
from kinseek.store.models import Job
from kinseek.store.searches import SearchState

_CHUNKS = text("SELECT number, first, hits FROM chunks WHERE job_id = :job ORDER BY number")
_HOLD = timedelta(minutes=10)
_RENEW_SECONDS = 60
_PAGES_AHEAD = 4  # enough to render while the next chunk's queries are unpacked


class Results:
    """No connection is kept between pages, so a slow reader costs PostgreSQL nothing."""

    def __init__(self, store: Store, search: SearchState) -> None:
        job = search.job
        if job.status != "done":
            remedy = job.error or ("Submit it again." if job.ended_at else "Wait for it with ?wait=SECONDS.")
            raise ConflictError(f"The search has no results: its status is {job.status}. {remedy}")
        self.search = search
        self.targets = store.folder.open(used.key for used in search.databases)
        self._store = store
        self._held_at: float | None = None
        with store.autocommit() as session:
            self._chunks = session.execute(_CHUNKS, {"job": job.id}).all()
        if not self._chunks or self._chunks[0].number:
            raise _deleted()

    def __iter__(self) -> Iterator[tuple[Batch, Hits]]:
        """Consecutive queries with all their hits, as the engine gave them."""
        is_long = len(self._chunks) > 1 or self.search.hits > BLOCK_HITS
        if is_long:
            with self._held():
                yield from made_ahead(self._read_chunks(), _PAGES_AHEAD)
        else:
            yield from self._read_chunks()

    def raw_matches(self) -> Iterator[bytes]:
        with self._held():
            with self._store.autocommit() as session:
                blocks = list_blocks(session, self.search.job.id)
            for block in blocks:
                self._renew_hold()
                with self._store.autocommit() as session:
                    lines = read_block(session, self.search.job.id, *block)
                if lines is None:
                    raise _deleted()
                yield lines

    def page(self, start: Place, limit: int, only: HitFilter) -> Page:
        self._renew_hold()
        with self._store.autocommit() as session:
            return read_page(session, self.search.job.id, start, limit, only)

    def hits_of(self, query: int) -> Hits:
        pages = []
        place: Place | None = Place(query, 0)
        while place:
            hits, place = self.page(place, BLOCK_HITS, HitFilter(query + 1))
            pages.append(hits)
        return Hits.join(pages)

    def hits_at(self, query: int, ranks: NDArray[np.integer[Any]]) -> Hits:
        """Some hits of a query, in its order. Only the blocks around them are read."""
        parts, left = [], np.unique(ranks)
        while len(left):
            first = left.item(0)
            span = left.item(int(left.searchsorted(first + BLOCK_HITS)) - 1) - first + 1
            hits, _ = self.page(Place(query, first), span, HitFilter(query + 1))
            if len(hits) < span:
                raise InputError(f"ranks: The query has only {first + len(hits):,} hits or fewer.")
            parts.append(hits.take(left[left < first + span] - first))
            left = left[left >= first + span]
        return Hits.join(parts)

    def numbers(self, first_query: int, stop: int) -> Iterator[Block]:
        """The blocks that hold these queries' hits, without their texts."""
        with self._store.autocommit() as session:
            yield from read_numbers(session, self.search.job.id, first_query, stop)

    def query(self, number: int) -> Batch:
        """One query, as a batch."""
        self.check_query(number)
        [(batch, _)] = self.holding(np.array([number]))
        return batch.slice(number - batch.first, number - batch.first + 1)

    def check_query(self, number: int) -> None:
        if number >= self.search.job.records:
            raise InputError(f"query: The search has only {self.search.job.records:,} queries.")

    def holding(self, queries: NDArray[np.int64]) -> Iterator[tuple[Batch, NDArray[np.intp]]]:
        """The chunks that hold these queries, each with the places in `queries` of its own."""
        chunks = np.searchsorted([first for _, first, _ in self._chunks], queries, "right") - 1
        for number in np.unique(chunks).tolist():
            yield self._queries(number), np.flatnonzero(chunks == number)

    def with_queries(self, hits: Hits) -> Iterator[tuple[Batch, Hits]]:
        """Some of the search's hits, in order, beside the queries that they belong to."""
        queries = hits.rows["query"]
        for batch, places in self.holding(queries):
            first, last = (queries[places[[0, -1]]] - batch.first).tolist()
            yield batch.slice(first, last + 1), hits.take(places)

    @property
    def context(self) -> ReportContext:
        names = [used.name for used in self.search.databases]
        return ReportContext(self.targets, self.search.settings, self.search.query_type, names)

    def _read_chunks(self) -> Iterator[tuple[Batch, Hits]]:
        for number, _, expected in self._chunks:
            for batch, hits in self._read_chunk(number):
                expected -= len(hits)
                yield batch, hits
            if expected:
                raise _deleted()

    def _read_chunk(self, number: int) -> Iterator[tuple[Batch, Hits]]:
        batch = self._queries(number)
        place: Place | None = Place(batch.first, 0)
        given = 0
        waiting: list[Hits] = []
        while place:
            self._renew_hold()
            with self._store.autocommit() as session:
                hits, place = read_next_blocks(session, self.search.job.id, place, batch.first + len(batch))
            waiting.append(hits)
            complete = place.query - batch.first if place else len(batch)
            if complete > given:
                hits, rest = Hits.join(waiting).split(batch.first + complete)
                yield batch.slice(given, complete), hits
                given, waiting = complete, [rest]

    def _queries(self, number: int) -> Batch:
        with self._store.autocommit() as session:
            batch = read_chunk(session, self.search.job.id, number, self.search.query_type)
        if batch is None:
            raise _deleted()
        return batch

    @contextmanager
    def _held(self) -> Iterator[None]:
        """Keep the sweeper off the search, should it expire or be deleted during a long download."""
        self._hold(+1)
        try:
            yield
        finally:
            with suppress(*OUTAGES):
                self._hold(-1)

    def _renew_hold(self) -> None:
        if self._held_at and time.monotonic() > self._held_at + _RENEW_SECONDS:
            self._hold(0)

    def _hold(self, change: int) -> None:
        held = {"downloads": Job.downloads + change, "held_until": func.now() + _HOLD}
        with self._store.autocommit() as session:
            session.execute(update(Job).where(Job.id == self.search.job.id).values(held))
        self._held_at = time.monotonic()


def _deleted() -> NotFoundError:
    return NotFoundError("The search has just expired or been deleted.")
