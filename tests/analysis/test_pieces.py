"""Calculating only what changed, in pieces, gives what calculating everything at once gives."""

import pickle
import random

import pytest
from calculating import activity, loaded, own_rows

from stocktake.analysis import recall
from stocktake.analysis.verify import verify
from stocktake.methods.engine import pooling
from stocktake.pipeline import steps
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.publish.views import create_views
from stocktake.warehouse.snapshots import activity as reading
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.calculation import calculate, rows_of, totals_of
from support import Country

pytestmark = pytest.mark.slow

YEARS = range(2000, 2004)
REGIONS = ["North", "South", "East"]
FEEDS = {
    "livestock": ({"species": "sheep"}, "head"),
    "fertiliser": ({"fertiliser": "urea"}, "nitrogen_kg"),
    "reported": ({"category": "3.A", "gas": "CH4"}, "tonnes"),
    "refrigerants": ({"refrigerant": "R-410A"}, "imports_tonnes"),
}
SETTINGS = {
    "use_reported": ["3"],
    "filling": [{"feed": "fertiliser", "technique": "surrogate", "driver": "livestock.sheep.head"}],
}
QUANTITIES = """
    SELECT * REPLACE (printf('%.11e', value) AS value) FROM store.quantities ORDER BY ALL
"""


def made_up(draw, feed, year):
    labels, measure = FEEDS[feed]
    regions = (
        [{}] if feed in ("reported", "refrigerants") else [{"region": name} for name in REGIONS]
    )
    rows = [labels | own | {"year": year, measure: draw.uniform(1e3, 1e4)} for own in regions]
    return rows_of(activity(feed, *rows).assign(is_known=True), blank=None)


def factors(draw):
    year = draw.choice(YEARS[1:])
    return own_rows(
        ("enteric_factor", "sheep", 6, "kg/head/yr", {"region": "North", "to_year": year - 1}),
        ("enteric_factor", "sheep", 9, "kg/head/yr", {"region": "North", "from_year": year}),
    )


def on_another_machine(function, pieces):
    return (pickle.loads(pickle.dumps(function(pickle.loads(pickle.dumps(p))))) for p in pieces)


class Warehouse:
    """Only the tables that the calculation reads and fills."""

    def __init__(self, folder):
        self.folder, self.db, self.pieces = folder, tables.connect(), []
        tables.create(self.db)
        create_views(self.db)
        self.db.execute("""
            CREATE TEMP TABLE columns AS FROM store.activity; DROP VIEW store.activity;
            CREATE TABLE store.activity AS FROM columns
        """)

    def set(self, slices):
        tables.replace(self.db, "store.activity", [row for own in slices.values() for row in own])

    def calculate(self, parameters, settings):
        self.pieces = []
        with self.folder.locked():
            calculated, problems, _ = calculate(
                self.db, self.folder, settings, parameters, self.run
            )
        listed = [self.db.execute(q).fetchall() for q in (QUANTITIES, "FROM store.parameters")]
        return manifests.id_of(calculated, []), problems, listed

    def run(self, function, pieces):
        self.pieces = [piece.years for piece in pieces]
        return on_another_machine(function, pieces)


@pytest.fixture
def in_small_pieces(monkeypatch):
    def use():
        monkeypatch.setattr(reading, "PIECE_ROWS", 15)
        monkeypatch.setattr(pooling, "LEAST_ROWS", 2)

    return use


@pytest.mark.parametrize("seed", [1, 2])
def test_any_changes_give_the_snapshot_of_a_full_calculation(
    country, monkeypatch, in_small_pieces, seed
):
    draw = random.Random(seed)
    slices = {(feed, year): made_up(draw, feed, year) for feed in FEEDS for year in YEARS}
    own, growing, whole = factors(draw), Warehouse(country.folder), Warehouse(country.folder)
    for _ in range(5):
        parameters, _, settings = loaded(own, **SETTINGS)
        whole.db.execute("DELETE FROM store.memo")
        for each in (whole, growing):
            each.set(slices)
        monkeypatch.undo()
        expected = whole.calculate(parameters, settings)
        totals, _ = totals_of(whole.db, settings, parameters)
        in_small_pieces()

        assert totals_of(growing.db, settings, parameters)[0] == totals
        assert growing.calculate(parameters, settings) == expected

        key = draw.choice(["livestock", *FEEDS]), draw.choice(YEARS)
        slices[key] = made_up(draw, *key) if draw.random() < 0.5 or not slices[key] else []
        own = factors(draw) if draw.random() < 0.2 else own


def test_a_revised_year_is_calculated_again_with_the_gaps_that_it_fills(country, in_small_pieces):
    in_small_pieces()
    draw, warehouse = random.Random(0), Warehouse(country.folder)
    slices = {year: made_up(draw, "livestock", year) for year in (2000, 2001, 2005, 2006, 2009)}
    parameters, _, settings = loaded()

    def calculated_after(*years):
        slices.update({year: made_up(draw, "livestock", year) for year in years})
        warehouse.set(slices)
        warehouse.calculate(parameters, settings)
        return [piece[0] for piece in warehouse.pieces]

    assert calculated_after() == [2000, 2004, 2008]
    assert calculated_after() == []
    assert calculated_after(2000) == [2000]
    assert calculated_after(2009) == [2004, 2008]  # 2007 is interpolated.


def test_a_census_beside_a_stock_stays_in_pieces_and_follows_its_history(country, in_small_pieces):
    in_small_pieces()
    draw, warehouse = random.Random(0), Warehouse(country.folder)
    census = {("livestock", year): made_up(draw, "livestock", year) for year in range(2000, 2008)}
    bank = {("refrigerants", y): made_up(draw, "refrigerants", y) for y in range(1994, 2000)}
    parameters, _, settings = loaded()

    def calculated_after(*key):
        slices.update({key: made_up(draw, *key)} if key else {})
        warehouse.set(slices)
        previewed = totals_of(warehouse.db, settings, parameters)[0]
        warehouse.calculate(parameters, settings)
        assert totals_of(warehouse.db, settings, parameters)[0] == previewed
        return warehouse.pieces, previewed

    slices = census | bank
    pieces, before = calculated_after()
    assert pieces == [[2000, 2001, 2002, 2003], [2004, 2005, 2006, 2007]]
    again, after = calculated_after("refrigerants", 1995)
    assert again == pieces and all(after[year] != before[year] for year in before)
    assert calculated_after("livestock", 2005)[0] == pieces[1:]


@pytest.mark.parametrize(
    ("rows", "pieces"),
    [(10, [[1999, 2000, 2001, 2002]]), (55_700, [[1999], [2000, 2001], [2002]]), (10**6, None)],
)
def test_pieces_are_whole_years_of_a_bounded_size(rows, pieces):
    years = range(1999, 2003)

    assert reading.in_pieces(dict.fromkeys(years, rows)) == (pieces or [[y] for y in years])


def test_the_analyses_of_a_refresh_in_pieces_are_those_of_one_at_once(tmp_path, monkeypatch):
    rows = [f"{y},{name},sheep,{y - 1000 + len(name)}" for y in YEARS for name in REGIONS]
    views = ("totals", "uncertainty_totals", "uncertainty", "implied_factors", "key_categories")
    monkeypatch.setattr(steps, "check", lambda update: None)
    found = []
    for name in ("whole", "in pieces"):
        country = Country(tmp_path / name)
        country.deliver("livestock/census.csv", "\n".join(["period,region,species,head", *rows]))
        found.append([country.refresh().snapshot])
        found[-1] += [v for each in views for row in country.rows(f"FROM {each}") for v in row]
        monkeypatch.setattr(reading, "PIECE_ROWS", 6)
        monkeypatch.setattr(pooling, "LEAST_ROWS", 2)
        monkeypatch.setattr(recall, "BATCH_ROWS", 2)

    assert found[1] == [pytest.approx(v) if isinstance(v, float) else v for v in found[0]]
    assert verify(country.folder).is_confirmed
    stored = manifests.find(country.folder, History.read(country.folder))
    assert country.rows("SELECT tonnes, co2e_tonnes FROM emissions ORDER BY ALL") == sorted(
        (row["tonnes"], row["co2e_tonnes"]) for row in stored.rows(country.folder, "emissions")
    )
