"""Connections to PostgreSQL, and what a process of the service holds."""

import select
from contextlib import AbstractContextManager
from typing import Any, cast

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import Engine, create_engine, event
from sqlalchemy.exc import DisconnectionError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session, sessionmaker

from kinseek.core.errors import InputError
from kinseek.store.config import Config
from kinseek.store.folder import DataFolder

OUTAGES = (OperationalError, InterfaceError, PoolTimeoutError, psycopg.OperationalError)

# A server that vanishes without closing its sockets is noticed within half a minute.
_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 15, "keepalives_interval": 5, "keepalives_count": 3}
_SESSION = """
    SET jit = off; SET random_page_cost = 1.1;
    SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3
"""


class Store:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.folder = DataFolder(config)
        self.conninfo = _conninfo(config.database_url)
        self.engine = self._create_engine()
        self._autocommit_engine = self._create_engine(isolation_level="AUTOCOMMIT")
        self._transactions = sessionmaker(self.engine, expire_on_commit=False)

    def begin(self) -> AbstractContextManager[Session]:
        """A transaction, which commits unless its block raises."""
        return self._transactions.begin()

    def autocommit(self) -> Session:
        """Each statement by itself: two round trips fewer, and no lock that a frozen caller could keep."""
        return Session(self._autocommit_engine)

    def disconnect(self) -> None:
        """Close the idle connections. New ones are made when needed."""
        self.engine.dispose()
        self._autocommit_engine.dispose()

    def _create_engine(self, **options: Any) -> Engine:
        engine = create_engine(
            "postgresql+psycopg://", creator=self._connect, pool_size=8, max_overflow=32, **options
        )
        event.listen(engine, "checkout", _check_still_open)
        return engine

    def _connect(self) -> psycopg.Connection[Any]:
        connection = psycopg.connect(self.conninfo, client_encoding="utf8", application_name="kinseek")
        connection.execute(_SESSION)
        connection.commit()
        return connection


def _check_still_open(connection: psycopg.Connection[Any], *_: object) -> None:
    """An idle connection has something to read only if its server has gone. Unlike a ping, this is free."""
    if connection.closed:
        raise DisconnectionError
    poller = select.poll()
    poller.register(connection.fileno(), select.POLLIN)
    if poller.poll(0):
        raise DisconnectionError


def driver(session: Session) -> psycopg.Connection[Any]:
    """The session's own connection, for COPY and binary results."""
    return cast(psycopg.Connection[Any], session.connection().connection.driver_connection)


def storable(words: str) -> str:
    """`words` without the one character that PostgreSQL's text cannot hold."""
    return words.replace("\0", "\N{REPLACEMENT CHARACTER}")


def _conninfo(url: str) -> str:
    scheme, _, rest = url.partition("://")
    if scheme.partition("+")[0] in ("postgres", "postgresql"):
        try:
            return make_conninfo("", **{**_DEFAULTS, **conninfo_to_dict(f"postgresql://{rest}")})
        except psycopg.ProgrammingError:
            pass  # its message would repeat the password
    raise InputError("Set KINSEEK_DATABASE_URL to a URL such as postgresql://user:password@host/kinseek.")
