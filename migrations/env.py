"""Alembic runs this file; ledger.migrations.upgrade supplies the connection."""

from alembic import context

given = context.config.attributes
context.configure(connection=given["connection"], version_table=given["version_table"])
context.run_migrations()
