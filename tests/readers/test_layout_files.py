"""A made-up file of each kind of layout that publishers use, read to the figures in force."""

import shutil
import tomllib
from pathlib import Path

import pytest

from stocktake.contracts.config.settings import Source
from stocktake.contracts.feeds import FEEDS
from stocktake.pipeline.trial import try_file
from stocktake.warehouse import tables
from stocktake.warehouse.publish import views

FOLDER = Path(__file__).with_name("layout_files")
FILES = tomllib.loads((FOLDER / "figures.toml").read_text(encoding="utf-8"))
ERRORS = "SELECT rule, message FROM failures WHERE severity = 'error'"


@pytest.fixture(scope="module")
def empty_warehouse(tmp_path_factory):
    path = tmp_path_factory.mktemp("layouts") / "empty.duckdb"
    with tables.connect(path) as db:
        tables.create(db)
        views.create_views(db)
    return path


@pytest.fixture
def _views_ready(empty_warehouse, tmp_path, monkeypatch):
    """Start a trial from a copy, since making the views anew would take half of its time."""
    with tables.connect(shutil.copyfile(empty_warehouse, tmp_path / "trial.duckdb")) as db:
        db.execute("PRAGMA disable_checkpoint_on_shutdown")
        monkeypatch.setattr(tables, "connect", lambda: db)
        monkeypatch.setattr(tables, "create", lambda db: None)
        monkeypatch.setattr(views, "create_views", lambda db: None)
        yield


def by_labels(rows, columns, labels):
    """Return each figure by its row's labels and its column. A gap is None or NaN."""
    return {
        (*map(str, row[: len(labels)]), column): float(figure)
        for row in rows
        for column, figure in zip(columns, row, strict=True)
        if column not in labels and figure and figure == figure
    }


@pytest.mark.usefixtures("_views_ready")
@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_its_figures_and_no_others(name):
    file = FILES[name]
    columns = file["columns"]
    known = {"year", "period_start", "period_end", *(x.name for x in FEEDS[file["feed"]].labels)}
    labels = [column for column in columns if column in known]
    chosen = ", ".join(column if column in labels else f"sum({column})" for column in columns)
    source = Source.model_validate({"feed": file["feed"], **file.get("settings", {})})

    db = try_file(FOLDER / name, source).db

    assert db.execute(ERRORS).fetchall() == []
    rows = db.execute(f"SELECT {chosen} FROM {file['feed']} GROUP BY ALL").fetchall()
    right = by_labels(file["figures"], columns, labels)
    assert by_labels(rows, columns, labels) == pytest.approx(right)


def test_every_file_has_its_figures():
    assert {path.name for path in FOLDER.iterdir()} == {*FILES, "figures.toml"}
