import pytest

from stocktake.analysis import steps


@pytest.fixture(autouse=True)
def without_checks_and_analyses(monkeypatch):
    """They take half of a small refresh's time, and have tests of their own."""
    monkeypatch.setattr(steps, "check", lambda update: None)
    monkeypatch.setattr(steps, "add_analyses", lambda update: None)
