"""Entries, checkpoints and files, with triggers that refuse to change them."""

import sqlalchemy as sql
from alembic import op

revision = "0001"
down_revision = None

KEYS = {"entries": ("seq",), "checkpoints": ("size",), "file_chunks": ("sha256", "part")}
REFUSAL = "the ledger is append-only"


def upgrade() -> None:
    # Binary columns, because a JSON or text type may rewrite what was hashed.
    _table("entries", sql.Column("seq", sql.BigInteger), sql.Column("line", sql.LargeBinary, nullable=False))
    _table(
        "checkpoints", sql.Column("size", sql.BigInteger), sql.Column("note", sql.LargeBinary, nullable=False)
    )
    _table(
        "file_chunks",
        sql.Column("sha256", sql.Text),
        sql.Column("part", sql.Integer),
        sql.Column("data", sql.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "sqlite":
        _sqlite_triggers()
    else:
        _postgresql_triggers()


def _table(name: str, *columns: sql.schema.SchemaItem) -> None:
    op.create_table(
        name, sql.Column("project", sql.Text), *columns, sql.PrimaryKeyConstraint("project", *KEYS[name])
    )


def _sqlite_triggers() -> None:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
    for table, key in KEYS.items():
        op.execute(f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}")
        op.execute(f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}")
        # INSERT OR REPLACE deletes a row without firing the delete trigger.
        same = " AND ".join(f"{column} = NEW.{column}" for column in ("project", *key))
        taken = f"EXISTS (SELECT 1 FROM {table} WHERE {same})"
        op.execute(f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} WHEN {taken} {refuse}")


def _postgresql_triggers() -> None:
    op.execute(
        "CREATE FUNCTION offsetledger_refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{REFUSAL}'; END $$"
    )
    for table in KEYS:
        op.execute(
            f"CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION offsetledger_refuse()"
        )
