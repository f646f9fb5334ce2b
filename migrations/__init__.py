"""Alembic revisions. One may never change a hashed byte."""
