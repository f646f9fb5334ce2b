import shutil

import pytest

from ledger.book import Ledger
from ledger.keys import load_signer
from support import postgres
from support.trust import allow_memos


@pytest.fixture(scope="session")
def server():
    postgres.require_server()
    with postgres.Server() as running:
        yield running


@pytest.fixture(scope="session")
def openssl():
    return shutil.which("openssl") or postgres.missing_tool("openssl is not installed")


@pytest.fixture(autouse=True)
def memos(monkeypatch):
    allow_memos(monkeypatch.setattr)
    for variable in ("OFFSETLEDGER_DB", "OFFSETLEDGER_PASSPHRASE", "OFFSETLEDGER_NEW_PASSPHRASE"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def signer(home):
    return load_signer()


@pytest.fixture
def folder(tmp_path):
    """A ledger on SQLite."""
    return Ledger(tmp_path / "out", "ridge")


@pytest.fixture(params=["sqlite", "postgresql"])
def ledger(request, folder):
    """A ledger on each database in turn."""
    if request.param == "sqlite":
        return folder
    return Ledger(request.getfixturevalue("server").new_database(), "ridge")
