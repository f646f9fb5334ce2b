"""Judges records. The names in __all__ are the public API; every submodule is internal."""

from verify.auditing import audit
from verify.checking import check, quantify, quantify_as_of, verify_ledger
from verify.desk.archive import archive, audit_archive
from verify.desk.diff import diff
from verify.desk.portfolio import portfolio
from verify.findings import Finding
from verify.recording import (
    add_factor,
    answer_finding,
    attach,
    correct,
    fill,
    import_files,
    import_project,
    raise_finding,
    withdraw,
)
from verify.verification import Verification

__all__ = [
    "Finding",
    "Verification",
    "add_factor",
    "answer_finding",
    "archive",
    "attach",
    "audit",
    "audit_archive",
    "check",
    "correct",
    "diff",
    "fill",
    "import_files",
    "import_project",
    "portfolio",
    "quantify",
    "quantify_as_of",
    "raise_finding",
    "verify_ledger",
    "withdraw",
]
