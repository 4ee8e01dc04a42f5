"""/v1/databases"""

import asyncio
import logging
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from kinseek.api.dependencies import IdempotencyKey, Service, TheCaller, TheService, Wait
from kinseek.api.forms import Form
from kinseek.api.problems import documented
from kinseek.api.schemas import (
    NAME_PATTERN,
    AppendFields,
    Database,
    DatabaseFields,
    DatabaseList,
    IndexFields,
)
from kinseek.core.errors import InputError
from kinseek.core.taxonomy.sources import SOURCES
from kinseek.store import databases
from kinseek.store.databases import DatabaseState
from kinseek.store.jobs import Submission
from kinseek.store.taxonomy import uploaded_sources

router = APIRouter(prefix="/v1/databases", tags=["databases"], responses=documented(401, 403, 422, 429, 503))
_log = logging.getLogger("kinseek.api")

_FILE = "Protein sequences as FASTA, plain or compressed."
_CREATE = Form(DatabaseFields, "file", _FILE, SOURCES)
_APPEND = Form(AppendFields, "file", _FILE, SOURCES)
_TAXONOMY = Form(AppendFields, attachments=SOURCES)
_INDEXES = Form(IndexFields)
_UPLOAD_ERRORS = documented(400, 409, 413, 415, 507)
_Name = Annotated[str, Path(pattern=NAME_PATTERN, examples=["example"])]
_Owner = Annotated[
    str | None,
    Query(pattern=r"^[^\x00]*$", description="Whose database is meant, if not yours or a shared one."),
]


@router.post("", status_code=202, responses=_UPLOAD_ERRORS, openapi_extra=_CREATE.openapi())
async def create_database(
    request: Request, response: Response, service: TheService, caller: TheCaller, key: IdempotencyKey = None
) -> Database:
    """Upload proteins. The file is checked at once, and a worker indexes it."""
    async with _CREATE.receive(request, service.store, caller, key) as (fields, submission):
        shared = caller.key_id is None if fields.shared is None else fields.shared
        state = await run_in_threadpool(
            databases.create_database, service.store, submission, fields.name, fields.method, shared=shared
        )
    return await _accept(service, submission, state, response)


@router.get("")
async def list_databases(service: TheService, caller: TheCaller) -> DatabaseList:
    """Your own databases and the shared ones. An admin sees all."""
    states = await service.ask(databases.list_databases, caller)
    return DatabaseList(databases=[Database.of(state) for state in states])


@router.get("/{name}", responses=documented(404))
async def get_database(
    name: _Name, service: TheService, caller: TheCaller, wait: Wait = 0, owner: _Owner = None
) -> Database:
    """A database, and the state of its newest build."""
    deadline = asyncio.get_running_loop().time() + wait
    state = await service.ask(databases.find_database, caller, name, owner)
    if wait and not state.newest.job.ended_at:
        with service.endings.watch(state.newest.job.uuid) as ending:
            ending.set()  # it may have ended before the watch began
            while not state.newest.job.ended_at and await service.endings.pause(ending, deadline):
                state = await service.ask(databases.find_database, caller, name, owner)
    return Database.of(state)


@router.post(
    "/{name}/versions",
    status_code=202,
    responses=_UPLOAD_ERRORS | documented(404),
    openapi_extra=_APPEND.openapi(),
)
async def append_to_database(
    name: _Name,
    request: Request,
    response: Response,
    service: TheService,
    caller: TheCaller,
    key: IdempotencyKey = None,
    owner: _Owner = None,
) -> Database:
    """Add proteins, as a new version. Only they are indexed, and searches go on in the old one meanwhile."""
    await service.ask(databases.find_database, caller, name, owner)  # refuse before the upload
    async with _APPEND.receive(request, service.store, caller, key) as (_, submission):
        state = await run_in_threadpool(databases.append_to_database, service.store, submission, name, owner)
    return await _accept(service, submission, state, response)


@router.post(
    "/{name}/taxonomy",
    status_code=202,
    responses=_UPLOAD_ERRORS | documented(404),
    openapi_extra=_TAXONOMY.openapi(),
)
async def add_taxonomy(
    name: _Name,
    request: Request,
    response: Response,
    service: TheService,
    caller: TheCaller,
    key: IdempotencyKey = None,
    owner: _Owner = None,
) -> Database:
    """Add or replace the taxonomy, or the taxa of some proteins, as a new version."""
    await service.ask(databases.find_database, caller, name, owner)  # refuse before the upload
    async with _TAXONOMY.receive(request, service.store, caller, key) as (_, submission):
        if not uploaded_sources(service.store, submission.uuid).files:
            raise InputError("Give a taxdump or a taxon_map. With curl, send it as -F taxdump=@FILE.")
        state = await run_in_threadpool(
            databases.append_to_database, service.store, submission, name, owner, proteins=False
        )
    return await _accept(service, submission, state, response)


@router.post(
    "/{name}/indexes",
    status_code=202,
    responses=_UPLOAD_ERRORS | documented(404),
    openapi_extra=_INDEXES.openapi(),
)
async def add_indexes(
    name: _Name,
    request: Request,
    response: Response,
    service: TheService,
    caller: TheCaller,
    key: IdempotencyKey = None,
    owner: _Owner = None,
) -> Database:
    """Index the proteins for more methods, or for one with other options, as a new version."""
    async with _INDEXES.receive(request, service.store, caller, key) as (fields, submission):
        state = await run_in_threadpool(
            databases.append_to_database,
            service.store,
            submission,
            name,
            owner,
            proteins=False,
            methods=fields.method,
        )
    return await _accept(service, submission, state, response)


@router.delete("/{name}", status_code=204, responses=documented(404))
def delete_database(name: _Name, service: TheService, caller: TheCaller, owner: _Owner = None) -> None:
    """Delete a database. Searches that use it still finish, and their results stay whole."""
    databases.delete_database(service.store, caller, name, owner)
    _log.info("database deleted", extra={"database": name, "key_id": caller.key_id})


async def _accept(
    service: Service, submission: Submission, state: DatabaseState, response: Response
) -> Database:
    if state.newest.job.uuid == submission.uuid:
        await run_in_threadpool(service.broker.wake, "build", submission.uuid)
        fields = {"build_id": submission.uuid, "database": state.database.name}
        _log.info("build submitted", extra={**fields, "key_id": submission.caller.key_id})
    else:
        service.store.folder.remove_upload(submission.uuid)  # a repeat
    response.headers["Location"] = f"{router.prefix}/{state.database.name}"
    return Database.of(state)
