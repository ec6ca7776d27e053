"""One description of an animal gives its enteric methane, volatile solids and nitrogen."""

from io import StringIO

import numpy as np
import pandas as pd
from pytest import approx
from studies import by, example_feed, example_parameters, quantities, rules, run, tonnes

from stocktake.contracts.config.calculation import Calculation
from stocktake.methods.engine.pinning import pinned
from support import reference

TIER2 = {"country": "IE", "methods": {"enteric": "net_energy", "manure_ch4": "tier2"}}
HEAD = "name,item,value,unit,source"
COWS = "period,species,head\n2020,dairy_cattle,1000"
UNITS = {
    "live_weight": "kg",
    "weight_gain": "kg/day",
    "milk_yield": "kg/day",
    "milk_fat": "%",
    "milk_protein": "%",
    "work_hours": "h/day",
    "energy_digestibility": "%",
    "diet_protein": "%",
    "methane_yield": "%",
    "maintenance_coefficient": "MJ/kg0.75/day",
    "mature_weight": "kg",
    "gross_energy_intake": "MJ/head/day",
    "nitrogen_excretion": "kg N/head/yr",
    "feed_intake": "kg/head/yr",
}
# North America's dairy cows: 2019 Refinement, Vol. 4, Table 10A.1.
COW = {
    "live_weight": 650,
    "weight_gain": 0,
    "milk_yield": 28,
    "milk_fat": 3.7,
    "work_hours": 0,
    "pregnant_share": 0.9,
    "cattle_activity": 0,
    "energy_digestibility": 71,
    "methane_yield": 5.8,
}


def described(**values):
    rows = (f"{n},dairy_cattle,{v},{UNITS.get(n, 'fraction')},Made up" for n, v in values.items())
    return "\n".join([HEAD, *rows])


def cows(*more, settings=TIER2, **values):
    return run(described(**COW | values), *more, settings=settings, livestock=COWS)


def test_a_cows_description_gives_the_tables_three_results():
    results = cows(diet_protein=16.7, milk_protein=3.2)
    rows = results.quantities

    assert by(rows, "enteric_factor") == approx(138, abs=0.5)
    assert by(rows, "volatile_solids") / 0.65 == approx(9.2, abs=0.05)
    assert by(rows, "nitrogen_excretion") / 365 / 0.65 == approx(0.59, abs=0.005)
    assert by(rows, "nitrogen_retained") / by(rows, "nitrogen_intake") == approx(0.27, abs=0.005)
    assert by(rows, "population") == 1000
    assert results.problems == []


def test_the_emissions_are_those_of_the_same_intake_and_excretion_when_typed():
    derived = cows(diet_protein=16.7)
    names = ("gross_energy_intake", "nitrogen_excretion")

    typed = cows(**{name: by(derived.quantities, name) for name in names})

    assert typed.emissions["tonnes"].tolist() == approx(derived.emissions["tonnes"].tolist())
    assert set(typed.methods) & set(derived.methods) == {"enteric_net_energy"}
    assert rules(typed) == [("warning", "intake_twice", "gross_energy_intake")]


def test_without_protein_the_nitrogen_is_the_default_and_says_so():
    results = cows()

    tier1 = run(livestock=COWS, settings={"country": "IE"})
    assert tonnes(results, "N2O") == approx(tonnes(tier1, "N2O"))
    assert rules(results) == [("warning", "excretion_not_described", "diet_protein")]


def test_growth_retains_nitrogen_by_equation_10_33():
    growing = {"milk_yield": 0, "weight_gain": 0.8, "mature_weight": 700, "sex_coefficient": 1}

    rows = cows(diet_protein=14, **growing).quantities

    protein = 0.8 * (268 - 7.03 * by(rows, "ne_growth") / 0.8) / 1000
    assert by(rows, "nitrogen_retained") == approx(protein / 6.25)


def test_more_nitrogen_in_the_milk_than_in_the_feed_is_an_error():
    results = cows(diet_protein=2)

    assert pd.isna(tonnes(results, "N2O"))
    assert rules(results) == [("error", "out_of_range", "daily_nitrogen")]


def test_each_season_has_its_own_diet_and_manure_systems():
    seasons = f"""
        {HEAD},season,manure_system
        season_days,,100,day,Made up,winter,
        season_days,,265,day,Made up,summer,
        diet_protein,,12,%,Made up,winter,
        diet_protein,,20,%,Made up,summer,
        manure_system_share,,0.4,fraction,Made up,winter,solid_storage
        manure_system_share,,0.6,fraction,Made up,winter,liquid_slurry
        manure_system_share,,1,fraction,Made up,summer,pasture
    """

    results = cows(seasons)

    rows = quantities(results)
    daily = by(rows, "daily_nitrogen", "season")
    assert daily["summer"] > daily["winter"]
    assert by(rows, "grazing_n") == approx(1000 * 265 * daily["summer"])
    assert by(rows, "nitrogen_excretion") == approx(100 * daily["winter"] + 265 * daily["summer"])
    assert by(rows, "excreted_n") == approx(1000 * by(rows, "nitrogen_excretion"))
    assert tonnes(results, "CH4", "3.B") == approx(by(rows, "manure_ch4_factor"))
    assert results.problems == []


def test_forage_samples_give_the_protein_of_a_sheeps_diet():
    feeds = {feed: example_feed("mongolia-sheep", feed) for feed in ("livestock", "forage")}
    samples = pd.read_csv(StringIO(feeds["forage"]))

    results = run(
        *example_parameters("mongolia-sheep"), settings=TIER2 | {"country": "MN"}, **feeds
    )

    rows = quantities(results).query("season == 'winter-spring'")
    protein = samples.query("season == 'winter-spring'")["crude_protein_pct"].mean()
    eaten = by(rows, "gross_energy_intake") / 18.45 * protein / 100 / 6.25
    assert by(rows, "daily_nitrogen") == approx(0.9 * eaten)
    assert results.problems == []


def test_a_feed_intake_gives_the_manure_too():
    own = described(feed_intake=7300, energy_digestibility=70, diet_protein=15)
    settings = TIER2 | {"methods": {"enteric": "intake", "manure_ch4": "tier2"}}

    results = run(own, settings=settings, livestock=f"{COWS}\n2020,layers,0")

    rows = results.quantities.query("item == 'dairy_cattle'")
    assert by(rows, "volatile_solids") == approx(20 * (1 - 0.7 + 0.04) * 0.92)
    assert by(rows, "nitrogen_excretion") == approx(7300 * 0.15 / 6.25 * (1 - 0.2))


def test_a_snapshot_from_before_these_methods_keeps_its_nitrogen(monkeypatch):
    today = pinned(Calculation(**TIER2))
    scopes = {name: each for name, each in today.scopes.items() if name != "manure_n2o_net_energy"}
    monkeypatch.setattr(
        "studies.Calculation", lambda **_: today.model_copy(update={"scopes": scopes})
    )

    assert tonnes(cows(diet_protein=16.7), "N2O") == approx(tonnes(cows(), "N2O"))


def against_the_tables():
    """Return the Refinement's mature cattle, with our results less the printed ones."""
    table = pd.read_csv(reference("oracles/ipcc_cattle_tier2/2019_tables_10A_1_to_10A_3.csv"))
    table = table[table["gain_kg_day"].fillna(0) == 0]  # The tables give no mature weight.
    kind = table["category"].str.lower()
    activity = {"stall fed": 0, "pasture/range": 0.17, "large areas": 0.36}
    values = {
        "live_weight": table["weight_kg"],
        "weight_gain": 0,
        "milk_yield": table["milk_kg_day"].fillna(0),
        "milk_fat": table["fat_pct"].fillna(4).clip(lower=1),
        "milk_protein": table["milk_protein_pct"].fillna(3).clip(lower=1),
        "work_hours": table["work_h_day"].fillna(0),
        "pregnant_share": table["pregnant_pct"].fillna(0) / 100,
        "energy_digestibility": table["de_pct"],
        "diet_protein": table["cp_pct"],
        "methane_yield": table["ym_pct"],
        "cattle_activity": table["feeding"].str.lower().map(activity),
        "maintenance_coefficient": np.select(
            [kind.str.contains("dairy|female"), kind.str.contains("bullock")], [0.386, 0.322], 0.370
        ),
    }
    places = pd.DataFrame({"region": table.index.astype(str)}, table.index)
    own = pd.concat(
        places.assign(name=name, value=value, unit=UNITS.get(name, "fraction"), source="IPCC")
        for name, value in values.items()
    )
    census = places.assign(period=2020, species="other_cattle", head=1000).to_csv(index=False)
    rows = run(own.to_csv(index=False), settings=TIER2, livestock=census).quantities

    def ours(name):
        return by(rows, name, "region")[places["region"]].to_numpy()

    mass = table["weight_kg"] / 1000
    return table.assign(
        enteric=ours("enteric_factor") - table["ef_kg_ch4_head_yr"],
        solids=ours("volatile_solids") / mass - table["vs_per_1000kg_day"],
        nitrogen=ours("daily_nitrogen") / mass - table["nex_per_1000kg_day"],
    )


def test_the_2019_solids_and_nitrogen_are_met_as_closely_as_the_enteric_factors():
    table = against_the_tables()

    assert len(table) == 67
    assert (table["solids"].abs() <= 0.05).sum() == 46
    assert (table["nitrogen"].abs() <= 0.005).sum() == 56
    met = table[table["enteric"].abs() <= 0.5]
    assert (met["solids"].abs() / met["vs_per_1000kg_day"]).max() < 0.02
    # The printed 0.72 is far from the 0.44 that the row's own intake, protein and milk give.
    assert met.loc[met["nitrogen"].abs() > 0.005, "region"].tolist() == ["Oceania"]
