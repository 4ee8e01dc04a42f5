"""How each process of the service starts."""

from collections.abc import Iterator
from contextlib import contextmanager

from kinseek.core.errors import KinseekError
from kinseek.store.config import read_config
from kinseek.store.connection import OUTAGES, Store
from kinseek.store.logs import start_logging
from kinseek.store.schema import check_schema, migrate


@contextmanager
def open_store(role: str, *, migrating: bool = False) -> Iterator[Store]:
    """The store that the environment names, with this release's schema. It stays open after the block."""
    config = read_config()
    start_logging(config, role)
    store = Store(config)
    with explaining_outages():
        if migrating:
            migrate(store)
        else:
            check_schema(store)
            store.folder.create()
        yield store


@contextmanager
def explaining_outages() -> Iterator[None]:
    try:
        yield
    except OUTAGES as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise KinseekError(f"PostgreSQL cannot be used: {cause}. Check KINSEEK_DATABASE_URL.") from None
