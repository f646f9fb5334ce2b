import shutil

import pytest
from hypothesis import settings

from support import postgres

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """No test touches the user's own key or checkpoints."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("OFFSETLEDGER_HOME", str(folder))
    monkeypatch.setenv("OFFSETLEDGER_DEBUG", "1")
    for variable in ("OFFSETLEDGER_DB", "OFFSETLEDGER_PASSPHRASE", "OFFSETLEDGER_NEW_PASSPHRASE"):
        monkeypatch.delenv(variable, raising=False)
    return folder


@pytest.fixture(scope="session")
def server():
    postgres.require_server()
    with postgres.Server() as running:
        yield running


@pytest.fixture(scope="session")
def openssl():
    return shutil.which("openssl") or postgres.missing_tool("openssl is not installed")
