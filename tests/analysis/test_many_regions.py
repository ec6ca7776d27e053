"""The analyses give the same whether or not regions are pooled. All data is made up."""

import io

import pandas as pd
import pytest
from pytest import approx

from stocktake.analysis import national
from stocktake.analysis.compare.diff import EVERY_DELIVERY, diff
from stocktake.analysis.explain.tracing import BRIEF, Figure, explain
from stocktake.analysis.recall import emissions_of, inputs_of
from stocktake.analysis.uncertainty.assessment import assess
from stocktake.analysis.uncertainty.propagation import propagate
from stocktake.export import data
from stocktake.export.contents import Contents
from stocktake.methods.engine import pooling
from stocktake.methods.gwp_star.series import gwp_star_series
from stocktake.warehouse.events.history import History
from stocktake.warehouse.snapshots import manifests
from support import Country

REGIONS = 260
NORTH = "name,item,value,unit,source,region\nenteric_factor,sheep,9,kg/head/yr,Made up,North\n"


def head(year, species, at):
    """One region has no count of goats, and it is another one in each year."""
    if species == "goats" and at == year % 100:
        return "NE"
    return 1000 + (at * 37 + len(species) * 11 + year) % 997


def census(more_sheep=0):
    rows = (
        f"{year},{'North' if at % 4 == 0 else 'South'} > M{at},{species},"
        f"{head(year, species, at) + more_sheep if species == 'sheep' else head(year, species, at)}"
        for year in (2000, 2020)
        for species in ("sheep", "goats")
        for at in range(REGIONS)
    )
    return "period,region,species,head\n" + "\n".join(rows)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """Two censuses and the years between. Then ten more sheep each, and a factor for the North."""
    country = Country(tmp_path_factory.mktemp("many"))
    country.first = country.deliver("livestock/a.csv", census()).refresh().snapshot
    country.deliver("livestock/a.csv", census(10)).write("parameters/own.csv", NORTH).refresh()
    country.snapshot = manifests.find(country.folder, History.read(country.folder))
    assert len(inputs_of(country.folder, country.snapshot, [2020], pooled=True).activity) < 20
    return country


def test_the_ranges_are_those_of_the_single_regions(many):
    single = propagate(inputs_of(many.folder, many.snapshot, [2020])).by_category()

    found = assess(many.folder, year=2020).categories

    pd.testing.assert_frame_equal(found, single, rtol=1e-6)


def test_years_that_are_analysed_in_batches_give_the_same(many, monkeypatch):
    whole = Contents(many.folder)
    expected = whole.uncertainty_totals, whole.implied_factors, whole.summaries["key_categories"]
    batches = [list(range(2000, 2016)), list(range(2016, 2021))]
    monkeypatch.setattr(national, "batches_of", lambda *given: batches)

    found = Contents(many.folder)

    assert found.uncertainty_totals == {year: approx(row) for year, row in expected[0].items()}
    assert found.implied_factors == list(map(approx, expected[1]))
    assert found.summaries["key_categories"] == list(map(approx, expected[2]))


def test_a_factor_for_some_regions_is_told_from_the_data(many):
    north = [at for at in range(REGIONS) if at % 4 == 0]
    sheep = sum(head(2020, "sheep", at) + 10 for at in north)

    found = diff(many.folder, many.first, "latest", measured=EVERY_DELIVERY)

    enteric = found.changes.query("category == '3.A.2' and year == 2020").groupby("cause")[
        "co2e_change"
    ]
    assert enteric.sum().to_dict() == approx(
        {"data": REGIONS * 10 * 5 * 28 / 1000, "parameters": sheep * (9 - 5) * 28 / 1000}
    )
    assert set(found.changes["cause"]) == {"data", "parameters"}
    assert found.notes == []


@pytest.mark.parametrize(
    "figure", [Figure(2020), Figure(2020, "3.A", item="goats"), Figure(2010, region="North")]
)
def test_a_trace_is_that_of_the_single_regions(many, figure, monkeypatch):
    def lines():
        found = explain(many.folder, figure, detail=BRIEF)
        assert found.notes == []
        return [(at, n.name, n.cell, n.note, n.value) for at, n in found.tree.walk()]

    pooled = lines()
    monkeypatch.setattr(pooling, "LEAST_ROWS", 10**9)

    assert pooled == [(*line[:-1], approx(line[-1])) for line in lines()]
    assert any(name.endswith(" more") for _, name, *_ in pooled)


def test_gwp_star_still_knows_which_regions_are_missing(many):
    emissions = emissions_of(many.folder, many.snapshot)

    [(note,)] = many.rows("SELECT note FROM gwp_star_analysis WHERE year = 2020")

    assert "goats lacks other regions in 2000 than in 2020" in note
    assert note == gwp_star_series(emissions, 28)["note"].iloc[-1]


def test_the_exports_have_every_region_and_the_sums_weigh_each(many):
    data.writers(Contents(many.folder), "parquet")["emissions.parquet"](file := io.BytesIO())

    exported = pd.read_parquet(io.BytesIO(file.getvalue()))

    assert exported["region"].nunique() == REGIONS
    total = many.one("SELECT sum(co2e_tonnes) FROM totals")
    assert exported["co2e_tonnes"].sum() == approx(total)
    for view in ("category_totals", "implied_factors"):
        query = f"SELECT coverage FROM {view} WHERE year = 2020 AND category = '3.A.4.d'"
        assert many.one(query) == approx(1 - 1 / REGIONS)
