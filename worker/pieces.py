"""The work of each kind of piece. Its results and its end commit together, or not at all."""

import shutil
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce

from sqlalchemy.orm import Session

from kinseek.core.database.build import build_database
from kinseek.core.database.targets import Database, Targets
from kinseek.core.hits import Hits
from kinseek.core.ranking import merge_hits
from kinseek.core.search import search
from kinseek.core.sequences.batch import Batch
from kinseek.core.sequences.reader import read_batches
from kinseek.core.settings import SearchSettings
from kinseek.core.tally import Tally
from kinseek.core.taxonomy.lca import count_ancestors
from kinseek.store import leases, staging
from kinseek.store.connection import Store
from kinseek.store.databases import publish_version, read_build
from kinseek.store.folder import flush
from kinseek.store.hits import copy_hits, count_hits
from kinseek.store.leases import Claim, LeaseLostError
from kinseek.store.models import PieceKind
from kinseek.store.searches import read_work
from kinseek.store.taxonomy import save_ancestors, uploaded_sources
from kinseek.worker.heartbeat import Heartbeat
from kinseek.worker.indexes import Indexes

_BUILD_BATCH_LETTERS = 2_000_000
_SLICES_AHEAD = 8  # how far the search may run ahead of the storing


@dataclass(frozen=True)
class Bench:
    """What a process has at hand for its pieces."""

    store: Store
    indexes: Indexes
    heartbeat: Heartbeat
    threads: int


def search_shard(bench: Bench, piece: Claim) -> None:
    """Search one chunk in one shard. If that is the only shard, the hits are final."""
    assert piece.shard is not None
    batch, targets, settings = _open_search(bench, piece)
    bench.indexes.use(targets.shards[piece.shard])
    _read_next_shard_ahead(bench, piece, targets)
    tally = Tally()
    results = search(
        batch,
        targets,
        settings,
        shards=[piece.shard],
        threads=bench.threads,
        tally=tally,
        progress=bench.heartbeat.report,
    )
    with bench.store.begin() as session:
        if len(targets.shards) == 1:
            _finish_with_hits(bench, session, piece, results, targets, settings, tally)
            return
        for _, hits in results:
            bench.store.folder.check_space()
            staging.stage(session, piece.job_id, piece.chunk, piece.shard, hits)
        leases.finish(session, piece, tally, bench.store.config)


def merge_shards(bench: Bench, piece: Claim) -> None:
    """Rank one chunk's hits from all shards, holding only the best so far and one shard's."""
    batch, targets, settings = _open_search(bench, piece)

    def fold(best: Hits, hits: Hits) -> Hits:
        bench.heartbeat.report()
        return merge_hits([best, hits], settings)

    tally, started = Tally(), time.perf_counter()
    with bench.store.begin() as session:
        merged = reduce(fold, staging.read_staged(session, piece.job_id, piece.chunk), Hits.join([]))
        tally.record("merge", time.perf_counter() - started, len(merged))
        _finish_with_hits(bench, session, piece, [(batch, merged)], targets, settings, tally)
        staging.delete_staged(session, piece.job_id, piece.chunk)


def build_index(bench: Bench, piece: Claim) -> None:
    store, key = bench.store, piece.job_uuid
    tally, started = Tally(), time.perf_counter()
    if not store.folder.index(key).exists():  # else an earlier attempt got that far
        _build(bench, piece)
    index = Database(store.folder.index(key))
    tally.record("index", time.perf_counter() - started, index.sequences)
    with store.begin() as session:
        leases.finish(session, piece, tally, store.config)
        publish_version(session, piece.job_id, index)


WORK: dict[PieceKind, Callable[[Bench, Claim], None]] = {
    "search": search_shard,
    "merge": merge_shards,
    "build": build_index,
}


def _open_search(bench: Bench, piece: Claim) -> tuple[Batch, Targets, SearchSettings]:
    with bench.store.autocommit() as session:
        work = read_work(session, piece.job_id, piece.chunk)
    if work is None:
        raise LeaseLostError
    batch, keys, settings = work
    targets = bench.indexes.targets(keys)
    for database in targets.databases:
        if database.taxonomy:
            database.taxonomy.verify()
    return batch, targets, settings


def _read_next_shard_ahead(bench: Bench, piece: Claim, targets: Targets) -> None:
    if len(targets.shards) > 1:
        with bench.store.autocommit() as session:
            place = leases.next_unheld_shard(session, piece.job_id, bench.indexes.held())
        if place is not None:
            bench.indexes.read_ahead(targets.shards[place])


def _finish_with_hits(
    bench: Bench,
    session: Session,
    piece: Claim,
    results: Iterable[tuple[Batch, Hits]],
    targets: Targets,
    settings: SearchSettings,
    tally: Tally,
) -> None:
    """Copy each slice's hits on a thread of their own, while the search goes on."""
    stored, ancestors = Tally(), Counter[int]()

    def store(batch: Batch, hits: Hits) -> None:
        started = time.perf_counter()
        bench.heartbeat.report()
        bench.store.folder.check_space()
        copy_hits(session, piece.job_id, batch, hits, targets)
        if targets.has_taxonomy:
            ancestors.update(count_ancestors(hits, targets, settings))
        stored.record("store", time.perf_counter() - started, len(hits))

    copies: deque[Future[None]] = deque()
    writer = ThreadPoolExecutor(1)
    try:
        for batch, hits in results:
            copies.append(writer.submit(store, batch, hits))
            if len(copies) > _SLICES_AHEAD:
                copies.popleft().result()
        for copy in copies:
            copy.result()
    finally:
        writer.shutdown(cancel_futures=True)
    tally.add(stored)
    leases.finish(session, piece, tally, bench.store.config)
    count_hits(session, piece.job_id, piece.chunk, stored.counts["store"])
    if ancestors:
        save_ancestors(session, piece.job_id, piece.chunk, ancestors)


def _build(bench: Bench, piece: Claim) -> None:
    store, key = bench.store, piece.job_uuid
    with store.begin() as session:
        version, base = read_build(session, piece.job_id)
    done = 0

    def advance(residues: int) -> None:
        nonlocal done
        done += residues
        store.folder.check_space()
        bench.heartbeat.report(done / version.job.letters if version.job.letters else 0)

    advance(0)
    store.folder.remove_attempts(key)
    attempt, upload = store.folder.attempt(key, piece.lease), store.folder.upload(key)
    try:
        attempt.mkdir(parents=True)
        build_database(
            read_batches(upload, "protein", batch_letters=_BUILD_BATCH_LETTERS)
            if version.job.records
            else [],
            attempt / "index",
            methods=version.methods,
            shard_residues=store.config.shard_residues,
            base=Database(store.folder.index(base)) if base else None,
            taxonomy=uploaded_sources(store, key),
            threads=bench.threads,
            progress=advance,
        )
        (attempt / "index").rename(store.folder.index(key))
        flush(attempt.parent, attempt.parent.parent)
    finally:
        shutil.rmtree(attempt, ignore_errors=True)
