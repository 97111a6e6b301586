"""Runs migrations on the connection, and inside the transaction, that portal/schema.py hands over."""

from alembic import context

from portal.schema import all_tables

context.configure(
    connection=context.config.attributes["connection"], target_metadata=all_tables(), render_as_batch=True
)
with context.begin_transaction():
    context.run_migrations()
