"""Keeps records. The names in __all__ are the public API; every submodule is internal."""

from ledger.book import Ledger
from ledger.entries import Entry
from ledger.errors import InputError, IntegrityError, LedgerError, Problem, StorageError
from ledger.keys import PublicKey, Signer, load_public_key, load_signer

__all__ = [
    "Entry",
    "InputError",
    "IntegrityError",
    "Ledger",
    "LedgerError",
    "Problem",
    "PublicKey",
    "Signer",
    "StorageError",
    "load_public_key",
    "load_signer",
]
