"""CH4 from rice."""

import pandas as pd
import pytest
from calculating import activity, errors, own_rows, quantity, rules, run, select, tonnes
from pytest import approx

from stocktake.contracts.reference.vocabulary import load
from stocktake.methods.sectors.agriculture.rice.methane import AMENDMENTS, CATEGORY_OF_REGIME
from stocktake.warehouse.review.own_fixes import parts_of
from support import reference

NO_STRAW = ("amendment_rate", "", 0, "t/ha")
FLOODED = {"water_regime": "continuously_flooded", "pre_season": "dry_under_180_days"}


def rice(*rows, own=(NO_STRAW,), **settings):
    return run(activity("rice", *rows), own_rows(*own) if own else "", **settings)


def shares(**by_regime):
    return [
        ("water_regime_share", "", share, "fraction", {"water_regime": regime})
        for regime, share in by_regime.items()
    ]


def test_every_regime_and_amendment_is_calculated():
    assert set(CATEGORY_OF_REGIME) == {"", *load("water_regime").names}
    assert load("amendment").names == AMENDMENTS


@pytest.mark.parametrize(
    ("country", "edition", "kg_per_ha"),
    [("NA", 2006, 1.30 * 113), ("NA", 2019, 1.19 * 113), ("IN", 2019, 0.85 * 112)],
)
def test_a_flooded_field_has_the_baseline_of_its_edition_and_region(country, edition, kg_per_ha):
    results = rice(FLOODED | {"area_ha": 1000}, country=country, editions={"rice": edition})

    assert tonnes(results, "CH4", category="3.C.1.a") == approx(kg_per_ha)
    assert results.problems == []


def test_scalings_multiply_and_amendments_add_up_under_the_power():
    own = [("amendment_rate", "fresh straw", 2, "t/ha"), ("amendment_rate", "FYM", 10, "t/ha")]
    results = rice({"water_regime": "rainfed", "area_ha": 1000, "days": 150}, own=own)

    daily = 1.3 * 0.27 * 1.22 * (1 + 2 * 1 + 10 * 0.14) ** 0.59
    assert tonnes(results, "CH4", category="3.C.2") == approx(daily * 150)


def test_no_amendments_are_assumed_with_a_warning_that_upland_rice_does_not_need():
    assert rules(rice(FLOODED | {"area_ha": 1}, own=())) == ["amendments_assumed"]
    upland = rice({"water_regime": "upland", "area_ha": 1}, own=())
    assert (upland.problems, tonnes(upland, "CH4")) == ([], 0)


def test_an_area_without_a_regime_waits_for_national_shares():
    results = rice({"area_ha": 1000})
    [problem] = errors(results)

    assert {"irrigated", "upland"} < parts_of(problem.fixes[0]["name"]).keys()
    assert results.emissions[["category", "notation"]].to_numpy().tolist() == [["3.C", "NE"]]

    results = rice({"area_ha": 1000}, own=[NO_STRAW, *shares(irrigated=0.6, upland=0.4)])

    assert tonnes(results, "CH4") == approx(600 * 1.3 * 0.78 * 1.22 * 113 / 1000)
    assert quantity(results, "regime_ha", category="3.C.5") == 400
    assert results.problems == []


def test_a_national_factor_for_the_season_replaces_the_daily_one_but_not_on_dry_land():
    rows = [FLOODED | {"area_ha": 1000}, {"water_regime": "upland", "area_ha": 500}]
    results = rice(*rows, own=[("rice_season_factor", "", 200, "kg/ha")])

    assert (tonnes(results, "CH4"), results.problems) == (approx(200), [])


def test_the_refinements_example():
    """Its amendment of 1.21 is 2 t/ha of straw worked in long before, whatever its text says."""
    printed = pd.read_csv(reference("oracles/ipcc_sector_examples/worked_examples.csv"))
    total = select(printed, example="rice, total")
    fields = [
        ("continuously_flooded", "dry_under_180_days", 1_500_000),
        ("multiple_drainage", "dry_under_180_days", 1_500_000),
        ("regular_rainfed", "dry_over_180_days", 900_000),
        ("upland", "dry_over_180_days", 450_000),
    ]
    rows = [dict(zip(("water_regime", "pre_season", "area_ha"), f, strict=True)) for f in fields]
    rows.append({"water_regime": "deep_water", "pre_season": "flooded"})
    rows[-1] |= {"area_ha": 150_000, "days": 220}
    straw = [("amendment_rate", "old_straw", 2, "t/ha", {"water_regime": f[0]}) for f in fields[:2]]
    results = rice(*rows, own=straw, country="VN", editions={"rice": 2019})

    # The example rounds that 1.21, and its printed total rounds the daily factors too.
    assert tonnes(results, "CH4") / 1000 == approx(total["recomputed"].item(), rel=0.005 / 1.21)
    assert tonnes(results, "CH4") / 1000 == approx(total["printed"].item(), rel=0.005 / 0.81)


@pytest.mark.parametrize(
    ("country", "name"), [("CN", "China, mainland"), ("JP", "Japan"), ("PK", "Pakistan")]
)
def test_irrigating_countries_are_within_the_baselines_range_of_faostat(country, name):
    theirs = pd.read_csv(reference("oracles/faostat_rice/area_and_emissions_2017.csv"))
    area, co2e = select(theirs, area=name)[["harvested_ha", "co2e_gg_gwp21"]].to_numpy()[0]
    ours = tonnes(rice({"water_regime": "irrigated", "area_ha": area}, country=country), "CH4")

    assert 0.8 / 1.3 < co2e * 1000 / 21 / ours < 2.2 / 1.3
