"""Submitting, finding, cancelling and deleting searches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement, bindparam, func, insert, select, true, update
from sqlalchemy.orm import Session

from kinseek.core.errors import InputError
from kinseek.core.sequences.batch import Batch, SequenceType
from kinseek.core.sequences.reader import read_batches, survey
from kinseek.core.settings import SearchSettings
from kinseek.store import jobs
from kinseek.store.accounts import Caller
from kinseek.store.chunks import add_chunk, read_chunk
from kinseek.store.connection import Store
from kinseek.store.databases import current_versions
from kinseek.store.errors import ConflictError, NotFoundError
from kinseek.store.jobs import Submission
from kinseek.store.models import Catalogued, Chunk, Job, JobStatus, Search, SearchedVersion, Version
from kinseek.store.planning import plan_search
from kinseek.store.workers import living_threads

_HITS = select(func.coalesce(func.sum(Chunk.hits), 0)).where(Chunk.job_id == Job.id).scalar_subquery()
_STATES = select(Job, Search, _HITS, jobs.running_share()).join(Search).where(jobs.is_kept())
_STATE = _STATES.where(Job.uuid == bindparam("uuid"))
_SEARCHED = (
    select(SearchedVersion.job_id, Job.uuid, Catalogued.name, Version.number)
    .add_columns(Version.sequences, Version.residues)
    .join(Version, Version.job_id == SearchedVersion.version_id)
    .join(Job, Job.id == Version.job_id)
    .join(Catalogued)
    .where(SearchedVersion.job_id.in_(bindparam("jobs")))
    .order_by(SearchedVersion.place)
)


class Searched(NamedTuple):
    """A version of a database, as a search uses it."""

    key: UUID
    name: str
    version: int
    sequences: int
    residues: int


@dataclass(frozen=True)
class SearchState:
    job: Job
    query_type: SequenceType
    settings: SearchSettings
    databases: list[Searched]
    hits: int
    progress: float


def submit_search(
    store: Store, submission: Submission, names: Sequence[str], settings: SearchSettings
) -> SearchState:
    """Check the queries, and record them with their pieces in one transaction."""
    caller = submission.caller
    with store.begin() as session:
        if repeated := jobs.find_repeated(session, submission):
            return find_search(session, caller, repeated.uuid)
        jobs.check_quota(session, caller)
        versions = current_versions(session, caller, names)
        _check_method(versions, settings)
        found = survey(submission.path, role="query", stated_type=settings.query_type, limits=store.config)
        settings.check_query_type(found.type)
        if found.type == "profile" or settings.iterations > 1:
            raise InputError("The service takes no profiles and no iterations. Use `kinseek search`.")
        shards = [shard for version in versions for shard in version.shards or ()]
        residues = [shard["residues"] for shard in shards]
        plan = plan_search(found, settings, residues, living_threads(session), store.config.chunk_letters)

        job = jobs.add_job(session, submission, found, "search", plan.lane, plan.seconds)
        saved = {"job_id": job.id, "query_type": found.type, "settings": settings.model_dump(mode="json")}
        session.execute(insert(Search), saved)
        used = [{"job_id": job.id, "place": n, "version_id": one.job_id} for n, one in enumerate(versions)]
        session.execute(insert(SearchedVersion), used)
        for number, batch in enumerate(
            read_batches(submission.path, found.type, batch_letters=plan.chunk_letters)
        ):
            store.folder.check_space()
            add_chunk(session, job.id, number, batch)
            jobs.add_pieces(session, job, list(_pieces(number, batch.letters / found.letters, shards)))
        jobs.check_quota(session, caller, final=True)
        return find_search(session, caller, job.uuid)


def find_search(session: Session, caller: Caller, uuid: UUID) -> SearchState:
    for state in _states(session, session.execute(_STATE, {"uuid": uuid}).all()):
        if caller.is_admin or state.job.owner_id == caller.user_id:
            return state
    raise not_found()


def not_found() -> NotFoundError:
    return NotFoundError("There is no search with this id. It may have expired or been deleted.")


def list_searches(
    session: Session, caller: Caller, status: JobStatus | None, before: int | None, limit: int
) -> list[SearchState]:
    """Newest first, from the job id `before` down."""
    which: ColumnElement[bool] = true() if caller.is_admin else Job.owner_id == caller.user_id
    if status:
        which &= Job.status == status
    if before:
        which &= Job.id < before
    return _states(session, session.execute(_STATES.where(which).order_by(Job.id.desc()).limit(limit)).all())


def cancel_search(store: Store, caller: Caller, uuid: UUID) -> SearchState:
    with store.begin() as session:
        jobs.end_job(session, find_search(session, caller, uuid).job.id, "cancelled", store.config)
        session.expire_all()
        state = find_search(session, caller, uuid)
    if state.job.status != "cancelled":
        raise ConflictError(f"The search has ended already: its status is {state.job.status}.")
    return state


def delete_search(store: Store, caller: Caller, uuid: UUID) -> None:
    """The search is gone at once; the sweeper removes its rows."""
    with store.begin() as session:
        job_id = find_search(session, caller, uuid).job.id
        jobs.end_job(session, job_id, "cancelled", store.config)
        session.execute(update(Job).where(Job.id == job_id).values(expires_at=func.now()))


def read_work(session: Session, job_id: int, chunk: int) -> tuple[Batch, list[UUID], SearchSettings] | None:
    """A chunk's queries, the keys of the versions to search, and how."""
    search = session.get(Search, job_id)
    batch = read_chunk(session, job_id, chunk, search.query_type) if search else None
    if search is None or batch is None:
        return None
    keys = [version.uuid for version in session.execute(_SEARCHED, {"jobs": [job_id]})]
    return batch, keys, SearchSettings.model_validate(search.settings)


def _states(session: Session, rows: Sequence[Any]) -> list[SearchState]:
    searched = defaultdict(list)
    for job_id, *version in session.execute(_SEARCHED, {"jobs": [job.id for job, *_ in rows]}):
        searched[job_id].append(Searched(*version))
    return [
        SearchState(
            job,
            search.query_type,
            SearchSettings.model_validate(search.settings),
            searched[job.id],
            int(hits),
            jobs.progress_of(job, running),
        )
        for job, search, hits, running in rows
    ]


def _check_method(versions: Sequence[Version], settings: SearchSettings) -> None:
    for version in versions:
        if settings.method not in version.methods:
            raise InputError(
                f"The database {version.database.name!r} has no index for the method {settings.method}. "
                f"Use one of: {', '.join(version.methods)}."
            )


def _pieces(chunk: int, share: float, shards: Sequence[dict[str, int]]) -> Iterator[dict[str, Any]]:
    """One for each shard, and their merge if there are several."""
    residues = sum(shard["residues"] for shard in shards)
    for place, shard in enumerate(shards):
        where = {"chunk": chunk, "shard": place, "shard_key": shard["key"]}
        yield {**where, "kind": "search", "state": "queued", "share": share * shard["residues"] / residues}
    if len(shards) > 1:
        yield {
            "chunk": chunk,
            "shard": None,
            "shard_key": None,
            "kind": "merge",
            "state": "blocked",
            "share": 0,
        }
