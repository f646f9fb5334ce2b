"""Keeps records. The names in __all__ are the public API."""

from ledger.errors import InputError, IntegrityError, LedgerError, Problem, StorageError

__all__ = ["InputError", "IntegrityError", "LedgerError", "Problem", "StorageError"]
