"""Alembic's entry point. `kinseek.store.schema` passes the connection in."""

from alembic import context

from kinseek.store.models import Base

context.configure(connection=context.config.attributes["connection"], target_metadata=Base.metadata)
with context.begin_transaction():
    context.run_migrations()
