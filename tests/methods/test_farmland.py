"""Liming, urea, fertiliser products, crop residues and organic soils."""

import pandas as pd
import pytest
from calculating import activity, errors, own_rows, quantity, rules, run, select, tonnes
from pytest import approx

from support import reference

CO2, N2O = 44 / 12, 44 / 28 / 1000
WET = {"country": "IT"}
UNBURNED = ("residue_burned_share", "", 0, "fraction")
WHEAT = {"crop": "Wheat", "area_ha": 1000, "production_kg": 4_000_000}


def italy(year, sheet, row, column):
    folder = "italy_crt_2025" if sheet == "Table3.D" else "italy_crt_2025_other_sectors"
    cells = pd.read_csv(reference(f"oracles/{folder}/italy_{year}_cells.csv"))
    return float(select(cells, sheet=sheet, row=row, column=column)["value"].item())


def fertiliser(nitrogen=(), products=(), own=()):
    rows = [activity("fertiliser", *nitrogen), activity("fertiliser_products", *products)]
    return run(pd.concat(rows).fillna({"region": ""}), own_rows(*own) if own else "", **WET)


def crops(*rows, own=(UNBURNED,), edition=2006):
    return run(activity("crops", *rows), own_rows(*own), editions={"soils": edition}, **WET)


def direct(results):
    return tonnes(results, "N2O", category="3.D.1.d")


def test_limestone_and_dolomite_have_their_own_carbon():
    rows = [{"material": name, "mass_kg": 1e6} for name in ("limestone", "dolomite")]
    results = run(activity("liming", *rows))

    assert tonnes(results, "CO2", category="3.G.1") == approx(120 * CO2)
    assert tonnes(results, "CO2", category="3.G.2") == approx(130 * CO2)


@pytest.mark.parametrize("year", [1990, 2023])
def test_italys_lime_and_urea(year):
    def cell(row, column):
        return italy(year, "Table3.G-J", row, column)

    lime = [
        {"material": name, "mass_kg": cell(row, "C") * 1000}
        for name, row in (("limestone", 11), ("dolomite", 12))
    ]
    urea = fertiliser(products=[{"product": "urea", "mass_kg": cell(13, "C") * 1000}])

    assert tonnes(run(activity("liming", *lime)), "CO2") == approx(cell(10, "E") * 1000)
    assert tonnes(urea, "CO2") == approx(cell(13, "E") * 1000)


@pytest.mark.parametrize("year", [1990, 2023])
def test_italys_organic_soils(year):
    sheets = {"cropland": "Table4.B", "grassland": "Table4.C"}
    rows = [
        {"land_use": use, "area_ha": italy(year, sheet, 11, "F") * 1000}
        for use, sheet in sheets.items()
    ]
    results = run(activity("organic_soils", *rows), **WET)

    assert tonnes(results, "N2O") == approx(italy(year, "Table3.D", 19, "F") * 1000)
    for use, sheet in sheets.items():
        assert tonnes(results, "CO2", item=use) == approx(-italy(year, sheet, 11, "R") * 1000 * CO2)


def test_the_guidelines_drained_cropland_loses_four_million_tonnes_of_carbon():
    """2006 IPCC Guidelines, Vol. 4, Section 5.2.3.4."""
    land = {"land_use": "cropland", "climate": "warm_temperate", "area_ha": 400_000}
    results = run(activity("organic_soils", land))

    assert tonnes(results, "CO2", category="4.B.1") == approx(4e6 * CO2)
    assert tonnes(results, "N2O", category="3.D.1.f") == approx(400_000 * 8 * N2O)
    assert results.problems == []


def test_organic_soils_take_the_countrys_climate_and_ask_until_it_is_confirmed():
    land = activity("organic_soils", {"land_use": "converted_grassland", "area_ha": 10})
    results = run(land, country="ID")

    assert tonnes(results, "CO2", category="4.C.2") == approx(50 * CO2)
    assert tonnes(results, "N2O") == approx(160 * N2O)
    assert rules(results) == ["climate_assumed"]
    assert rules(run(land, country="ID", traits={"climate_zone": "tropical_wet"})) == []


@pytest.mark.parametrize(
    ("nitrogen", "products", "urea_tonnes", "nitrogen_kg"),
    [
        ({"urea": 46_000}, {}, 100, 46_000),
        ({}, {"urea": 100_000}, 100, 46_000),
        ({"urea": 45_000}, {"urea": 100_000}, 100, 45_000),
        ({"synthetic": 90_000}, {"urea": 100_000, "diammonium_phosphate": 50_000}, 100, 90_000),
        ({"urea": 46_000}, {"diammonium_phosphate": 50_000}, 100, 55_000),
        ({"urea_ammonium_nitrate": 92_000}, {}, 100, 92_000),
        ({}, {"urea_ammonium_nitrate": 920_000}, 300, 276_000),
        ({"urea": 46_000}, {"urea": "NE"}, 100, 46_000),
    ],
)
def test_urea_and_nitrogen_count_once_however_they_are_reported(
    nitrogen, products, urea_tonnes, nitrogen_kg
):
    results = fertiliser(
        [{"fertiliser": name, "nitrogen_kg": kg} for name, kg in nitrogen.items()],
        [{"product": name, "mass_kg": kg} for name, kg in products.items()],
    )

    assert tonnes(results, "CO2", category="3.H") == approx(urea_tonnes * 0.2 * CO2)
    assert tonnes(results, "N2O", category="3.D.1.a") == approx(nitrogen_kg * 0.01 * N2O)
    assert results.problems == [] and (results.emissions["coverage"] == 1).all()


def test_one_regions_products_add_to_anothers_nitrogen():
    results = fertiliser(
        [{"fertiliser": "urea", "region": "North", "nitrogen_kg": 46_000}],
        [{"product": "urea", "region": "South", "mass_kg": 100_000}],
    )

    assert quantity(results, "urea_tonnes") == approx(200)
    assert tonnes(results, "N2O", category="3.D.1.a") == approx(920 * N2O)


def test_fertiliser_of_no_stated_kind_has_urea_only_by_a_national_share():
    total = {"fertiliser": "synthetic", "nitrogen_kg": 92_000}
    share = [("urea_nitrogen_share", "synthetic", 0.5, "fraction")]
    urea = {"fertiliser": "urea", "nitrogen_kg": 4600}

    assert select(fertiliser([total]).emissions, category="3.H").empty
    assert quantity(fertiliser([total], own=share), "urea_tonnes") == approx(100)
    assert quantity(fertiliser([total, urea], own=share), "urea_tonnes") == approx(10)


def test_a_compound_needs_its_grade():
    [problem] = errors(fertiliser(products=[{"product": "npk", "mass_kg": 1}]))

    assert (problem.field, problem.value) == ("nitrogen_content", "npk")


def test_residues_follow_table_11_2_and_leach_but_do_not_volatilise():
    harvest = 4000 * 0.89
    residue = harvest * 1.51 + 1000 * 0.52
    nitrogen = (residue * 0.006 + (harvest + residue) * 0.24 * 0.009) * 1000
    results = crops(WHEAT)

    assert direct(results) == approx(nitrogen * 0.01 * N2O)
    assert tonnes(results, "N2O", category="3.D.2.b") == approx(nitrogen * 0.3 * 0.0075 * N2O)
    assert select(results.emissions, category="3.D.2.a").empty and results.problems == []


@pytest.mark.parametrize(
    ("edition", "residue", "returned"),
    [(2006, 3480 * 1.03 + 610, (1 - 0.25 * 0.8) * (1 - 0.4)), (2019, 3480, 1 - 0.25 * 0.8 - 0.4)],
)
def test_what_is_burned_or_removed_does_not_reach_the_soil(edition, residue, returned):
    own = [
        ("residue_burned_share", "maize", 0.25, "fraction"),
        ("residue_removed_share", "maize", 0.4, "fraction"),
    ]
    results = crops(WHEAT | {"crop": "maize"}, own=own, edition=edition)

    roots = (3480 + residue) * 0.22 * 0.007
    assert quantity(results, "residue_n") == approx((residue * 0.006 * returned + roots) * 1000)
    assert quantity(results, "burned_ha") == 250


def test_more_residue_cannot_go_than_there_is():
    own = [(f"residue_{fate}_share", "", 0.7, "fraction") for fate in ("burned", "removed")]

    assert [p.field for p in errors(crops(WHEAT, own=own, edition=2019))] == ["returned_share"]


@pytest.mark.parametrize("edition", [2006, 2019])
def test_area_and_harvest_may_come_at_different_levels_or_from_a_yield(edition):
    whole = direct(crops(WHEAT, edition=edition))
    area, harvest = {"crop": "wheat", "area_ha": 1000}, {"crop": "Wheat", "production_kg": 4e6}
    regions = [harvest | {"region": name, "production_kg": 2e6} for name in ("North", "South")]
    own = [UNBURNED, ("crop_yield", "wheat", 4, "t/ha")]

    assert direct(crops(area, *regions, edition=edition)) == approx(whole)
    assert direct(crops(area, own=own, edition=edition)) == approx(whole)
    assert direct(crops(harvest, own=own, edition=edition)) == approx(whole)


def test_a_crop_below_a_subtotal_is_still_that_crop():
    assert direct(crops(WHEAT | {"crop": "Cereales > Trigo"})) == direct(crops(WHEAT)) > 0


@pytest.mark.parametrize(
    ("names", "warned"),
    [
        (("Maize", "Corn"), ["Corn"]),
        (("Roots and tubers", "Potatoes"), ["Roots and tubers"]),
        (("White maize", "Yellow maize"), []),
        (("Other cereals", "Maize", "Teff"), []),
    ],
)
def test_a_crop_that_may_include_another_is_reported(names, warned):
    results = crops(*(WHEAT | {"crop": name} for name in names))

    assert [each.value for each in results.problems if each.rule == "may_count_twice"] == warned


def test_flooded_rice_has_the_lower_factor():
    def factor(**labels):
        results = crops(WHEAT | {"crop": "Rice, paddy"} | labels)
        return direct(results) / quantity(results, "residue_n") / N2O

    assert (factor(), factor(system="Upland")) == approx((0.003, 0.01))


def test_crops_delivered_for_burning_alone_raise_one_warning_and_leave_no_gap():
    results = crops(*({"crop": name, "area_ha": 10} for name in ("wheat", "maize", "barley")))

    assert [(p.rule, p.severity) for p in results.problems] == [
        ("residues_not_estimated", "warning")
    ]
    assert not results.emissions["category"].str.startswith("3.D").any()


def test_a_crop_that_the_guidelines_lack_is_not_estimated_until_its_dry_matter_is_given():
    cane = {"crop": "Sugar cane", "production_kg": 1e6}
    results = crops(WHEAT, cane, {"crop": "Tomatoes", "production_kg": 1e6})

    assert rules(results) == ["residues_not_estimated"]
    assert (
        select(results.emissions, category="3.D.1.d", item="Sugar cane")["notation"].item() == "NE"
    )

    results = crops(cane, own=[UNBURNED, ("harvest_dry_share", "sugar cane", 0.3, "fraction")])

    assert quantity(results, "residue_n") == approx((300 * 0.008 + 600 * 0.22 * 0.009) * 1000)


def test_a_missing_burned_share_is_the_one_error_that_burning_already_has():
    results = run(activity("crops", WHEAT), **WET)

    assert [(p.field, p.value) for p in results.problems] == [("residue_burned_share", "Wheat")]
