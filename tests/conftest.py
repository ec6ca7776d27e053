import pytest

from stocktake.pipeline import steps
from support import Country


@pytest.fixture
def country(tmp_path):
    return Country(tmp_path / "country")


@pytest.fixture
def without_analyses(monkeypatch):
    """Leave out uncertainty and the summaries, which take a third of a small refresh's time."""
    monkeypatch.setattr(steps, "add_analyses", lambda update: None)
