import gc
import shutil

import pytest

from stocktake.pipeline import steps
from stocktake.warehouse import tables, version
from stocktake.warehouse.publish import publishing, views
from support import Country

# With every library imported, frequent collections take a tenth of the tests' time.
gc.set_threshold(100_000)


# These have a few long tests, many of which wait for servers. Last, they would leave a core idle.
FIRST = (
    "test_serve.py", "test_browser.py", "test_real_files.py", "test_deploy.py", "test_explain.py",
    "test_upgrades.py", "test_from_nothing.py", "test_faults.py", "test_tour_questions.py",
    "test_dask.py", "test_private_server.py", "test_browser_stewards.py", "test_tour.py",
)  # fmt: skip


def pytest_collection_modifyitems(items):
    ranks = {name: rank for rank, name in enumerate(FIRST)}
    items.sort(key=lambda item: ranks.get(item.path.name, len(ranks)))


@pytest.fixture(scope="session", autouse=True)
def _views_made_once(tmp_path_factory):
    """Start each new workspace from one empty warehouse, which saves a fifth of its refresh."""
    empty = tmp_path_factory.mktemp("empty") / "empty.duckdb"
    with tables.connect(empty) as db:
        tables.create(db)
        views.create_views(db)
        tables.note_applied(db, code=version.code_version(), position=0, seal="")

    def start_draft(folder, start=publishing.start_draft, connect=tables.connect):
        draft = start(folder)
        is_new = not draft.exists() and not any(folder.originals.glob("*"))
        if is_new and tables.connect is connect:  # `nights.py` keeps its warehouse in memory.
            shutil.copyfile(empty, draft)
        return draft

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(publishing, "start_draft", start_draft)
        yield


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
