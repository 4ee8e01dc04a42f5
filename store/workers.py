"""The register of living workers."""

import socket
from datetime import timedelta
from uuid import UUID

from sqlalchemy import delete, func, select, text
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from kinseek.store.config import Config
from kinseek.store.models import Lane, Worker

_LIVING_THREADS = text("SELECT threads FROM workers WHERE alive_until > now()")
_BUSY_IN_WAITING_LANES = text("""
    SELECT lane, (
        SELECT count(*) FROM pieces JOIN jobs ON jobs.id = job_id
        WHERE state = 'running' AND worker_id = :worker AND jobs.lane = waiting.lane)
    FROM (
        SELECT DISTINCT lane FROM jobs
        WHERE ended_at IS NULL AND EXISTS (SELECT FROM pieces WHERE job_id = jobs.id AND state = 'queued')
    ) waiting
""")
_SPARE_CHUNKS = text("""
    SELECT greatest(max(waiting) - 2 * (SELECT count(*) FROM workers WHERE alive_until > now()), 0)
    FROM jobs, LATERAL (
        SELECT max(chunk) - min(chunk) + 1 AS waiting FROM pieces WHERE job_id = jobs.id AND state = 'queued'
    ) span
    WHERE lane = :lane AND ended_at IS NULL AND jobs.pieces > 2
""")


def report_alive(session: Session, worker: UUID, threads: int, config: Config) -> None:
    alive = {"alive_until": func.now() + timedelta(seconds=config.lease_seconds)}
    entry = insert(Worker).values(id=worker, host=socket.gethostname(), threads=threads, **alive)
    session.execute(entry.on_conflict_do_update(index_elements=[Worker.id], set_=alive))
    session.execute(delete(Worker).where(Worker.alive_until < func.now() - timedelta(days=1)))


def sign_off(session: Session, worker: UUID) -> None:
    session.execute(delete(Worker).where(Worker.id == worker))


def living_workers(session: Session, host: str | None = None) -> set[UUID]:
    living = select(Worker.id).where(Worker.alive_until > func.now())
    return set(session.scalars(living.where(Worker.host == host) if host else living))


def living_threads(session: Session) -> list[int]:
    """The number of threads of each living worker."""
    return list(session.scalars(_LIVING_THREADS))


def busy_in_waiting_lanes(session: Session, worker: UUID) -> dict[Lane, int]:
    """For each lane in which pieces wait, how many pieces this worker is running there."""
    return {row[0]: row[1] for row in session.execute(_BUSY_IN_WAITING_LANES, {"worker": worker})}


def spare_chunks(session: Session, lane: Lane) -> int:
    """The most chunks that a job of the lane has waiting, beyond two for each worker.

    Those two take all of a worker's threads as long as a spare one takes half of them, so none ends late.
    """
    return int(session.scalar(_SPARE_CHUNKS, {"lane": lane}))
