"""What routes ask FastAPI for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Header, Query, Request
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from kinseek.api.access import Gate
from kinseek.api.endings import Endings
from kinseek.store.accounts import Caller
from kinseek.store.broker import Broker
from kinseek.store.connection import Store

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Service:
    store: Store
    broker: Broker
    gate: Gate
    endings: Endings

    async def ask(
        self,
        query: Callable[Concatenate[Session, _Arguments], _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        """Run a query of the store off the event loop."""

        def run() -> _Result:
            with self.store.autocommit() as session:
                return query(session, *args, **kwargs)

        return await run_in_threadpool(run)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _caller(request: Request) -> Caller:
    gate = (await _service(request)).gate
    caller = await run_in_threadpool(gate.identify, request.headers)
    gate.count_request(caller)
    return caller


TheService = Annotated[Service, Depends(_service)]
TheCaller = Annotated[Caller, Depends(_caller)]
Wait = Annotated[
    float, Query(ge=0, le=86400, description="Answer when the job ends, or after so many seconds.")
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of your own. A repeat of the request with it gives the first one's job.",
    ),
]
