import pytest


@pytest.fixture(autouse=True)
def beside_the_notebook(tmp_path, monkeypatch):
    """Where an explorer keeps its drafts."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("JPY_SESSION_NAME", raising=False)
