"""Removing what is no longer needed, in short transactions that any number of workers may run at once."""

import logging
import shutil
import time
from contextlib import suppress
from typing import get_args

from sqlalchemy import delete, exists, func, select, text, update
from sqlalchemy.orm import Session, aliased

from kinseek.store.clearing import clear_shelves
from kinseek.store.connection import Store
from kinseek.store.metrics import count_jobs
from kinseek.store.models import Catalogued, Chunk, Job, Part, Piece, SearchedVersion, Version
from kinseek.store.shelves import release

_log = logging.getLogger("kinseek.sweeper")
_JOBS_AT_ONCE = 200
_ABANDONED_SECONDS = 6 * 3600
_DOWNLOAD_SECONDS = 7 * 24 * 3600

# Made once, since making them takes longer than running them, twice a second.
_SOME_JOBS = select(Job).with_for_update(of=Job, key_share=True, skip_locked=True).limit(_JOBS_AT_ONCE)
_IS_RUNNING = exists().where(Piece.job_id == Job.id, text("pieces.state = 'running'"))
_UNSETTLED = _SOME_JOBS.where(Job.ended_at.is_not(None), ~Job.settled, ~_IS_RUNNING)
_IS_FREE = (Job.downloads == 0) | (Job.held_until < func.now())
_EXPIRED = _SOME_JOBS.where(Job.expires_at <= func.now(), Job.settled, _IS_FREE)
_LATER = aliased(Version)
_HAS_LATER = exists().where(_LATER.database_id == Version.database_id, _LATER.number > Version.number)
_IS_REPLACED = _HAS_LATER & Version.number.is_distinct_from(Catalogued.version)
_IS_SEARCHED = exists().where(SearchedVersion.version_id == Version.job_id)
_UNUSED_VERSION = (
    select(Version.job_id, Job.uuid)
    .join(Catalogued)
    .join(Job, Job.id == Version.job_id)
    .where(Catalogued.deleted_at.is_not(None) | _IS_REPLACED, Job.settled, ~_IS_SEARCHED)
    .with_for_update(of=Version, skip_locked=True)
    .limit(1)
)


def sweep(store: Store, seconds: float) -> None:
    """Do what can be done in about `seconds`. The rest waits for the next call."""
    deadline = time.monotonic() + seconds
    for step in (_settle_ended, _remove_version, _purge_expired):
        while True:
            with store.begin() as session:
                more = step(session, store)
            if not more or time.monotonic() > deadline:
                break
    clear_shelves(store, deadline)


def remove_abandoned_uploads(store: Store) -> None:
    """Those that an API process was receiving when it was killed, and the downloads of failed builds."""
    with store.begin() as session:
        wanted = {key.hex for key in session.scalars(select(Job.uuid).where(Job.ended_at.is_(None)))}
        building = (
            select(Catalogued.owner_id, Catalogued.name).join(Version).join(Job, Job.id == Version.job_id)
        )
        fetching = {
            store.folder.download(*row) for row in session.execute(building.where(Job.ended_at.is_(None)))
        }
    for upload in store.folder.uploads.iterdir():
        with suppress(FileNotFoundError):
            if upload.stem not in wanted and upload.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
                shutil.rmtree(upload) if upload.is_dir() else upload.unlink()
    for download in store.folder.downloads.glob("*"):
        with suppress(FileNotFoundError):
            if download not in fetching and download.stat().st_mtime < time.time() - _DOWNLOAD_SECONDS:
                shutil.rmtree(download)


def _settle_ended(session: Session, store: Store) -> bool:
    """Count each ended job once, and remove its leftovers when no worker is on it any more."""
    ended = session.scalars(_UNSETTLED).all()
    for job in ended:
        if job.kind == "build":
            store.folder.remove_upload(job.uuid)
            store.folder.remove_scratch(job.uuid)
        if job.status != "done":
            store.folder.remove_version(job.uuid)
            release(session, [job.id], ["hit_blocks", "match_blocks"])
            session.execute(update(Chunk).where(Chunk.job_id == job.id, Chunk.hits > 0).values(hits=0))
            session.execute(delete(Piece).where(Piece.job_id == job.id, Piece.state != "done"))
        job.settled = True
    release(session, [job.id for job in ended], ["staged_blocks", "round_blocks"])
    count_jobs(session, ended)
    return len(ended) == _JOBS_AT_ONCE


def _purge_expired(session: Session, store: Store) -> bool:
    expired = session.scalars(_EXPIRED).all()
    if ids := [job.id for job in expired]:
        release(session, ids, get_args(Part))
        session.execute(delete(Job).where(Job.id.in_(ids)))
    for job in expired:
        store.folder.remove_version(job.uuid)  # the index of any targets that came with it
        _log.info("search removed", extra={"search_id": job.uuid})
    return len(expired) == _JOBS_AT_ONCE


def _remove_version(session: Session, store: Store) -> bool:
    """Remove a version that no search uses and no new search can get."""
    found = session.execute(_UNUSED_VERSION).first()
    if found is None:
        return False
    # The files go only once the foreign key has agreed.
    session.execute(delete(Version).where(Version.job_id == found.job_id))
    session.execute(delete(Job).where(Job.id == found.job_id))
    store.folder.remove_version(found.uuid)
    _log.info("version removed", extra={"build_id": found.uuid})
    return True
