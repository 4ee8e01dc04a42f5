"""Errors as RFC 9457 problem documents."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from kinseek.core.errors import DamagedIndexError, InputError, KinseekError, LimitError
from kinseek.store.connection import OUTAGES
from kinseek.store.errors import (
    BusyError,
    ConflictError,
    DiskFullError,
    ForbiddenError,
    NotFoundError,
    UnauthorizedError,
    is_disk_full,
)

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger("kinseek.api")

_STATUSES: dict[type[Exception], int] = {
    UnauthorizedError: 401,
    ForbiddenError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    LimitError: 413,
    InputError: 422,
    BusyError: 429,
    DamagedIndexError: 500,
    DiskFullError: 507,
}
_MEANINGS = {
    400: "The request's body is malformed.",
    401: "The service needs a key, and got none that is valid.",
    403: "The caller's role does not allow this, or the request comes from a foreign host or page.",
    404: "There is no such thing, or none that the caller may see.",
    409: "The state of the search or database does not allow this.",
    413: "The input passes a limit, which is named.",
    415: "The body is not a form.",
    422: "A field or the uploaded file is not valid; `detail` says where and why.",
    429: "A limit of the key is reached. `Retry-After` says when to try again.",
    503: "PostgreSQL is unreachable. `Retry-After` says when to try again.",
    507: "The server's disk is full.",
}


class Problem(BaseModel):
    """An error, as RFC 9457 describes."""

    type: str = Field(description="Always about:blank: the status says what kind of error it is.")
    title: str = Field(description="The status in words.")
    status: int = Field(description="The HTTP status.")
    detail: str = Field(description="The cause and the remedy.")


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    detail = detail.encode(errors="replace").decode()
    document = Problem(type="about:blank", title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's errors, for the OpenAPI page."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def describe_faults(faults: Sequence[Any]) -> str:
    """Pydantic's errors as sentences, each beginning with its field."""
    sentences = []
    for fault in faults[:10]:
        field = next((part[:60] for part in reversed(fault["loc"]) if isinstance(part, str)), "")
        message = fault["msg"].removeprefix("Value error, ").rstrip(".")
        if fault["type"] == "extra_forbidden":
            message = "There is no such field; /docs lists them"
        sentences.append(f"{field}: {message}." if field else f"{message}.")
    return " ".join(sentences)


def answer_errors_as_problems(app: FastAPI) -> None:
    known = (KinseekError, HTTPException, RequestValidationError, ClientDisconnect, OSError, *OUTAGES)
    for kind in (*known, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if is_disk_full(error):
        error = DiskFullError()
    match error:
        case UnauthorizedError():
            return problem(401, str(error), {"WWW-Authenticate": 'Basic realm="Kinseek", Bearer'})
        case BusyError():
            return problem(429, str(error), {"Retry-After": str(error.retry_seconds)})
        case KinseekError():
            status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 500)
            return problem(status, str(error))
        case RequestValidationError():
            return problem(422, describe_faults(error.errors()))
        case HTTPException():
            is_bare = error.detail == HTTPStatus(error.status_code).phrase
            detail = f"{error.detail}. /docs lists the routes." if is_bare else error.detail
            return problem(error.status_code, detail, error.headers)
        case ClientDisconnect():
            return problem(400, "The connection closed before the request was complete.")
    if isinstance(error, OUTAGES):
        _log.warning("PostgreSQL is unreachable", extra={"cause": str(error).partition("\n")[0]})
        return problem(503, "The service cannot reach PostgreSQL. Try again shortly.", {"Retry-After": "2"})
    _log.error("request failed", extra={"path": request.url.path}, exc_info=error)
    return problem(500, "The service met an internal error. The operator can find it in the log.")
