import gc

import pytest

from stocktake.pipeline import steps
from stocktake.warehouse import version
from support import Country

# With every library imported, frequent collections take a tenth of the tests' time.
gc.set_threshold(100_000)


@pytest.fixture
def country(tmp_path):
    return Country(tmp_path / "country")


@pytest.fixture
def without_analyses(monkeypatch):
    """Leave out uncertainty and the summaries, which take a third of a small refresh's time."""
    monkeypatch.setattr(steps, "add_analyses", lambda update: None)


@pytest.fixture
def without_emissions(monkeypatch, without_analyses):
    """Leave out the checks against history and the methods too, for tests of what is in force."""
    monkeypatch.setattr(steps, "check", lambda update: None)
    monkeypatch.setattr("stocktake.methods.inventory.evaluate", lambda *given, **named: [])


@pytest.fixture
def upgrade(monkeypatch):
    """Give a function that makes the code pass for its next version."""

    def to_next_version():
        monkeypatch.setattr(version, "PACKAGES", (*version.PACKAGES, "pipeline"))
        version.code_version.cache_clear()

    yield to_next_version
    monkeypatch.undo()
    version.code_version.cache_clear()


@pytest.fixture
def reader_without_scales(monkeypatch, upgrade):
    """Give a function that upgrades to a reader which takes a herd in thousands for single head."""
    from stocktake.warehouse.staging import validating

    def read_file(path, name, feed, layout, maps, read=validating.read_file):
        if feed.name == "livestock":
            layout = layout.model_copy(update={"units": {"head": "head"}})
        return read(path, name, feed, layout, maps)

    def install():
        monkeypatch.setattr(validating, "read_file", read_file)
        upgrade()

    return install
