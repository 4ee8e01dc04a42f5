"""The FastAPI application, and the server that runs it."""

import asyncio
import logging
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

import uvicorn
from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kinseek.api.access import Gate
from kinseek.api.dependencies import Service, refuse_unknown_parameters
from kinseek.api.endings import Endings
from kinseek.api.ncbi import routes as ncbi
from kinseek.api.problems import Problem, answer_errors_as_problems, problem
from kinseek.api.routes import databases, operations, portal, results, searches, taxonomy
from kinseek.store.broker import Broker
from kinseek.store.connection import Store
from kinseek.store.errors import ForbiddenError

_DESCRIPTION = """
Protein homology search. Submit queries to `POST /v1/searches`, wait with `GET /v1/searches/{id}?wait=60`,
and download `GET /v1/searches/{id}/results`. Errors are RFC 9457 problem documents.
"""
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "An API key, if the service has keys."},
    "basic": {"type": "http", "scheme": "basic", "description": "Any name, and an API key as the password."},
}


def create_app(store: Store, host: str) -> FastAPI:
    """`host` is the address that it will listen on, which decides who may call."""
    service = Service(store, Broker(store.config), Gate(store, host), Endings(store.conninfo))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        listener = asyncio.create_task(service.endings.listen())
        yield
        listener.cancel()
        await asyncio.wait([listener])

    # A script from another host on /docs could read the key that the portal keeps for this origin.
    app = FastAPIOffline(
        title="Kinseek",
        version=version("kinseek"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        static_url="/docs/files",
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for routes in (searches, results, taxonomy, databases):
        app.include_router(routes.router, dependencies=[Depends(refuse_unknown_parameters)])
    for routes in (operations, ncbi):
        app.include_router(routes.router)
    portal.add_portal(app)
    answer_errors_as_problems(app)
    app.add_middleware(_SiteGuard, gate=service.gate)

    document = app.openapi()
    document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
    document["components"]["securitySchemes"] = _SCHEMES
    document["security"] = [{}, *({name: []} for name in _SCHEMES)]
    return app


def run_api(store: Store, listener: socket.socket) -> None:
    # While one thread checks a large upload, the others get their turns sooner.
    sys.setswitchinterval(0.0005)
    host, port = listener.getsockname()[:2]
    app = create_app(store, host)
    logging.getLogger("kinseek.api").info("API started", extra={"host": host, "port": port})
    config = uvicorn.Config(
        app, log_config=None, access_log=False, timeout_keep_alive=75, timeout_graceful_shutdown=5
    )
    _Server(config, app.state.service.endings).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, endings: Endings) -> None:
        super().__init__(config)
        self._endings = endings

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._endings.close()
        await super().shutdown(sockets)


class _SiteGuard:
    """Refuses foreign sites, and tells browsers not to take users' text in an answer for a page."""

    def __init__(self, app: ASGIApp, gate: Gate) -> None:
        self._app = app
        self._gate = gate

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        app = self._app
        if scope["type"] == "http":
            try:
                self._gate.check_site(Headers(scope=scope))
            except ForbiddenError as error:
                app = problem(403, str(error))
        await app(scope, receive, send_marked)
