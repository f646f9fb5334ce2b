import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """No test touches the user's own key or checkpoints."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("OFFSETLEDGER_HOME", str(folder))
    monkeypatch.setenv("OFFSETLEDGER_DEBUG", "1")
    monkeypatch.delenv("OFFSETLEDGER_DB", raising=False)
    return folder
