import pytest

from stocktake.pipeline import steps


@pytest.fixture(autouse=True)
def store_alone(without_analyses, monkeypatch):
    """Leave out the checks against history too. They have tests of their own."""
    monkeypatch.setattr(steps, "check", lambda update: None)
