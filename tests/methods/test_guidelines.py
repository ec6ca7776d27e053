"""Defaults that depend on the climate, the region or the edition, and gas sold by volume."""

import pandas as pd
import pytest
from pytest import approx
from studies import by, quantities, rules, run, tonnes

from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.parameters.loading import load_parameters, unused

UREA = "period,fertiliser,region,nitrogen_kg\n2020,urea,North,600\n2020,urea,South,400"
SHEEP = "period,species,head\n2020,sheep,1000"
KENYA = {"country": "KE"}
HEAD = "name,item,value,unit,source"


def asked(results):
    return [each for each in results.problems if each.rule == "leaching_assumed"]


@pytest.mark.parametrize(
    ("country", "traits", "edition", "leached", "question"),
    [
        ("IE", {}, 2006, 300, []),
        ("IE", {}, 2019, 240, []),
        ("NE", {}, 2006, 0, ["dry"]),
        ("MN", {}, 2019, 0, ["dry"]),
        ("NA", {}, 2006, 0, ["dry"]),
        ("KE", {}, 2019, 240, ["wet"]),  # A montane zone says nothing of rain.
        ("KE", {"climate_zone": "tropical_dry"}, 2019, 0, ["dry"]),
        ("EG", {}, 2006, 300, ["wet"]),  # Dry, but irrigated.
        ("US", {}, 2019, 240, ["wet"]),
        ("US", {"climate_zone": "cool_temperate_moist"}, 2019, 240, []),
        ("ZZ", {}, 2006, 300, ["wet"]),
    ],
)
def test_leaching_follows_the_climate_or_asks(country, traits, edition, leached, question):
    settings = {"country": country, "traits": traits, "editions": {"soils": edition}}

    results = run(fertiliser=UREA, settings=settings)

    assert by(results.quantities, "leached_n") == approx(leached)
    assert [each.value for each in asked(results)] == question


def test_animals_in_a_dry_climate_leach_nothing_and_raise_no_question():
    results = run(livestock=SHEEP)

    assert tonnes(results, "N2O", "3.D.2.b") == 0
    assert tonnes(results, "N2O", "3.D.2.a") > 0
    assert results.problems == []


def test_the_question_of_leaching_stays_until_all_the_land_is_answered_for():
    north = f"{HEAD},region\nleached_share,,0.3,fraction,Made up,North"
    rest = f"{HEAD}\nleached_share,,0,fraction,Made up"

    [question] = asked(run(livestock=SHEEP, settings=KENYA))
    answered = run(north, rest, fertiliser=UREA, livestock=SHEEP, settings=KENYA)

    assert "add the row leached_share,,VALUE,fraction,SOURCE" in question.message
    assert asked(run(north, fertiliser=UREA, settings=KENYA))
    assert not asked(answered)
    assert by(answered.quantities, "leached_n") == approx(180)


@pytest.mark.parametrize(
    ("edition", "own", "kg", "warned"),
    [(2006, [], 300, True), (2019, [], 225, False), (2019, [0.5], 150, False)],
)
def test_a_septic_tank_loses_a_quarter_of_its_load_as_sludge_in_2019(edition, own, kg, warned):
    results = run(
        *(f"{HEAD}\nsludge_share,septic_tank,{share},fraction,Made up" for share in own),
        settings={"editions": {"wastewater": edition}},
        wastewater="period,plant,treatment,stream,bod_kg\n2020,Farms,septic_tank,domestic,1000",
    )

    assert by(results.quantities, "ch4_generated_kg") == approx(kg)
    assert (("warning", "sludge_not_estimated", "sludge_share") in rules(results)) == warned


def systems(country, species, edition=2019, **traits):
    settings = {"country": country, "traits": traits, "editions": {"livestock": edition}}
    results = run(livestock=f"period,species,head\n2020,{species},100", settings=settings)
    nitrogen = by(quantities(results), "excreted_n", "manure_system")
    return (100 * nitrogen / nitrogen.sum()).round().to_dict()


def test_north_africa_has_the_near_easts_manure_systems():
    dairy = {"solid_storage": 14, "dry_lot": 35, "pasture": 46, "burned": 5}  # Table 10A.6.
    south = {"solid_storage": 20, "dry_lot": 29, "pasture": 45, "burned": 6}

    assert systems("MA", "dairy_cattle") == systems("IR", "dairy_cattle") == dairy
    assert systems("KE", "dairy_cattle") == south
    assert systems("SD", "dairy_cattle", subregion="sub_saharan_africa") == south
    assert systems("DZ", "sheep", 2006) == {"dry_lot": 50, "pasture": 50}  # Table 10A.8.
    assert systems("EG", "layers")["pit_long"] == 67  # Table 10A.9.
    assert systems("TN", "other_cattle", 2006)["pasture"] == 95  # 2006 has one Africa.


GAS = "period,product,channel,litres\n2020,natural_gas,residential,1e9\n2020,diesel,road,1000"


@pytest.mark.parametrize(
    ("rows", "tj"),
    [
        (["net_calorific_value,natural_gas,35,MJ/m³"], 35),
        (["net_calorific_value_by_volume,,35,TJ/million m3"], 35),
        (["gross_calorific_value,natural_gas,40,MJ/m3"], 36),
        (["density,natural_gas,0.0007,kg/L"], 0.7 * 48),
        (["density,natural_gas,0.0007,kg/L", "net_calorific_value,natural_gas,35,MJ/m3"], 35),
    ],
)
def test_gas_by_volume_takes_a_calorific_value_per_m3_or_a_density(rows, tj):
    results = run("\n".join([HEAD, *(f"{row},Made up" for row in rows)]), fuel_sales=GAS)

    energy = by(results.quantities, "energy_tj", "item").to_dict()
    assert energy == approx({"natural_gas": tj, "diesel": 0.839 * 43 / 1000})
    assert tonnes(results, "CO2", "1.A.4.b") == approx(tj * 56.1)
    assert results.problems == []


def test_gas_by_volume_asks_for_its_calorific_value():
    results = run(fuel_sales=GAS)

    assert pd.isna(tonnes(results, "CO2", "1.A.4.b"))
    [problem] = results.problems
    assert "net_calorific_value_by_volume,natural_gas,VALUE,MJ/m3" in problem.message


def loaded(folder, text):
    (folder / "own.csv").write_text(text + "\n", "utf-8")
    table, problems = load_parameters(folder, Calculation(country="NA"))
    return table[table["origin"] == "country"], problems


@pytest.mark.parametrize("cells", ["LNG,40", "natural_gas,22000", "lpg,93"])
def test_the_calorific_value_of_a_liquid_is_not_taken_for_that_of_a_gas(cells, tmp_path):
    own, problems = loaded(tmp_path, f"{HEAD}\nnet_calorific_value,{cells},MJ/m3,Made up")

    assert own["value"].isna().all()
    assert [problem.severity for problem in problems] == ["error"]


def test_a_calorific_value_per_m3_of_vapour_does_not_apply_to_litres_of_liquid(tmp_path):
    text = f"{HEAD}\nnet_calorific_value_by_volume,lpg,93,MJ/m3,Made up"

    results = run(text, fuel_sales="period,product,channel,litres\n2020,lpg,residential,1e6")

    assert by(results.quantities, "energy_tj") == approx(0.534 * 47.3)
    assert len(unused(loaded(tmp_path, text)[0], results.parameters)) == 1


def test_a_bare_uncertainty_is_a_percentage_unless_it_may_be_a_fraction(tmp_path):
    cells = {"sheep": "10,,", "goats": "±2.5,,", "pigs": "0.1,,", "deer": "-5,,", "mules": ",8,8"}
    rows = [f"enteric_factor,{item},8,kg/head/yr,Made up,{text}" for item, text in cells.items()]

    own, problems = loaded(tmp_path, "\n".join([f"{HEAD},uncertainty,low,high", *rows]))

    high = own.set_index("item")["high"].dropna().to_dict()
    assert high == approx({"sheep": 8.8, "goats": 8.2, "mules": 8})
    assert [(each.rule, each.row) for each in problems] == [("bad_range", 4), ("bad_range", 5)]
    assert '"0.1" may be 0.1% or 10%' in problems[0].message
