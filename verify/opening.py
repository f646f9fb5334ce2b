"""Opens a package or a working ledger for the desk tools, as of its last entry or an earlier one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ledger.book import Ledger
from ledger.entries import Entry
from ledger.errors import InputError, Problem
from ledger.history import History
from verify.package import open_package

Place = Ledger | str | Path


@contextmanager
def open_history(place: Place) -> Iterator[History]:
    """A .zip is a package. Chain and signatures are checked; who signed is for `audit` to say."""
    if not isinstance(place, Ledger) and str(place).lower().endswith(".zip"):
        with open_package(Path(place)) as package:
            yield package
    else:
        with (place if isinstance(place, Ledger) else Ledger(place)).read() as history:
            yield history


def entries_to(history: History, entry: int | None) -> list[Entry]:
    """Up to and including that one; all of them for None."""
    if entry is not None and not 0 <= entry < len(history.entries):
        cure = f"The last is {len(history.entries) - 1}."
        raise InputError(Problem(history.place, f"there is no entry {entry}.", cure))
    return list(history.entries[: None if entry is None else entry + 1])
