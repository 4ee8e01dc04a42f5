"""The version of the schema, which Alembic owns."""

from functools import cache
from importlib.resources import files

from alembic import command
from alembic.config import Config as AlembicConfig
from alembic.script import ScriptDirectory
from sqlalchemy import text

from kinseek.core.errors import KinseekError
from kinseek.store.connection import Store


def alembic_config() -> AlembicConfig:
    config = AlembicConfig()
    config.set_main_option("script_location", str(files("kinseek.migrations")).replace("%", "%%"))
    return config


def migrate(store: Store) -> None:
    """Bring the schema up to this release's, in one transaction. Several callers take turns."""
    with store.begin() as session:
        session.execute(text("SELECT pg_advisory_xact_lock(hashtext('kinseek migrate'))"))
        if _revision(store) != _revisions()[0]:
            config = alembic_config()
            config.attributes["connection"] = session.connection()
            command.upgrade(config, "head")


def check_schema(store: Store) -> None:
    if _revision(store) != _revisions()[0]:
        raise KinseekError("The schema in PostgreSQL is missing or out of date. Run `kinseek migrate`.")


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()]


def _revision(store: Store) -> str | None:
    with store.begin() as session:
        if not session.scalar(text("SELECT to_regclass('alembic_version')")):
            return None
        revision: str | None = session.scalar(text("SELECT version_num FROM alembic_version"))
    if revision and revision not in _revisions():
        raise KinseekError("The schema in PostgreSQL is that of a later release. Upgrade Kinseek.")
    return revision
