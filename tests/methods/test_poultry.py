import io
import tomllib
from functools import cache

import duckdb
import numpy as np
import pandas as pd
import pytest
from studies import (
    EXAMPLES,
    assert_study_is_met,
    by,
    example_feed,
    example_parameters,
    inputs,
    quantities,
    rules,
    run,
    tonnes,
)

from stocktake.contracts.feeds.eggs import FEED as EGG_FEED
from stocktake.contracts.parsing.units import convert
from stocktake.methods.sectors.agriculture.livestock.species import trait
from stocktake.methods.sectors.agriculture.poultry import flock_size, products

pytestmark = pytest.mark.slow

STUDY = "new-zealand-poultry"
SETTINGS = tomllib.loads((EXAMPLES / STUDY / "inventory.toml").read_text("utf-8"))
FEEDS = {feed: example_feed(STUDY, feed) for feed in ("poultry", "livestock", "eggs")}
EGGS = pd.read_csv(io.StringIO(FEEDS["eggs"]))
EGGS["eggs"] *= convert(EGG_FEED, "eggs", EGGS.pop("unit")[0])[1]
FEEDS["eggs"] = EGGS.to_csv(index=False)
HEADER = "name,item,value,unit,source\n"
INDUSTRIES = ("broiler", "layer", "turkey", "duck")
PATHWAYS = {
    "management": "management_n2o_n",
    "soil_application": "spreading_n2o_n",
    "range": "grazing_n2o_n",
    "volatilisation": "deposition_n2o_n",
    "leaching": "leaching_n2o_n",
}
LEFT_OUT = {
    r"co2e\.(ch4|n2o|total)\.\w+\.200[79]": "breeders and losses are printed for 2008 only",
    r"flock\.broiler_breeder\.2008|nex\.broiler\.per_cycle": "inputs that cannot be rebuilt",
    r"tier1\.(meat|egg)_factor": "regulatory inputs with no printed derivation",
    r"co2e\.row_sum\..*": "sums of two printed cells",
    r"feed\.broiler\..*": "mean and spread of the samples behind an input",
    r"flock\.other\.(breeder_ratio|share_of_broiler)\.2008": "remarks on which nothing depends",
    r"flock\.broiler\.removed_by_day_37": "a running total of an input",
    r"production\.broiler\.(dressed_weight|meat_appendix).*": "a remark, and a misprinted input",
    r"nex\.(broiler\.(intake|excreted_share)|layer\.excreta)": "the study's checks of its inputs",
}


@cache
def as_stated():
    return new_zealand()


def new_zealand(*more, swap=("", ""), settings=None, **feeds):
    files = [text.replace(*swap) for text in example_parameters(STUDY)]
    return run(*files, *more, settings=SETTINGS | (settings or {}), **(FEEDS | feeds))


def of_birds(values):
    """Return figures by the study's names, which count turkeys and ducks with their breeders."""
    merged = {"turkey_breeders": "turkeys", "duck_breeders": "ducks"}
    return values.groupby(lambda item: merged.get(item, item).removesuffix("s")).sum()


def emission_rows(results, suffix=""):
    rows, figures, found = quantities(results), results.emissions, {}
    for gas in ("ch4", "n2o"):
        own = figures[figures["gas"] == gas.upper()]
        for bird, value in of_birds(own.groupby("item")["tonnes"].sum()).items():
            found[f"{gas}.{bird}.2008"] = value * 1000
        industries = own.groupby(trait(own["item"], "industry"))["co2e_tonnes"].sum()
        for bird, value in of_birds(industries).items():
            found[f"co2e.{gas}.{bird}.2008"] = found[f"co2e.{gas}.{bird}.2008.text"] = value
    names = {f"n2o_n.{pathway}": name for pathway, name in PATHWAYS.items()}
    for kind, name in (names | {"co2e.total": "industry_co2e", "ets.tier2": "carbon_cost"}).items():
        found |= {f"{kind}.{b}.2008": v for b, v in of_birds(by(rows, name, "item")).items()}
    return {name + suffix: value for name, value in found.items()}


def flock_rows(rows):
    flock, cycles = by(rows, "average_flock", "item"), by(rows, "flock_by_cycles", "item")
    found = {f"flock.{bird}.2008": flock[bird + "s"] for bird in INDUSTRIES}
    found |= {f"flock.{b}_with_breeders.2008": v for b, v in of_birds(flock).items()}
    official = inputs(STUDY, "official_flock_sizes").set_index(["year", "poultry_type"])
    census = official.loc[(2008, "other_poultry"), "population_head"]
    ours = of_birds(flock)[["turkey", "duck"]].sum()
    excess = flock_size.census_excess(census_flock=census, flock_by_days_alive=ours)
    return found | {
        "flock.broiler.official.2008": cycles["broilers"],
        "flock.other.official.2008": cycles[["turkeys", "ducks"]].sum()
        + flock[["turkey_breeders", "duck_breeders"]].sum(),
        "flock.broiler.overestimate.2008": by(rows, "census_excess"),
        "flock.broiler.overestimate_share.2008": by(rows, "census_excess_share"),
        "flock.other.overestimate.2008": excess,
        "flock.other.overestimate_share.2008": flock_size.census_excess_share(
            census_excess=excess, census_flock=census
        ),
        "flock.broiler.days_alive": by(rows, "days_alive", "item")["broilers"],
    }


def factor_rows(rows):
    found = {}
    for kind, name in {"vs": "volatile_solids", "ch4.ef": "manure_ch4_factor"}.items():
        found |= {f"{kind}.{bird}": by(rows, name, "item")[bird + "s"] for bird in INDUSTRIES}
    found["nex.broiler"] = by(rows, "nitrogen_excretion", "item")["broilers"]
    for name in ("co2e_per_tonne", "co2e_per_thousand_eggs"):
        for bird, value in of_birds(by(rows, name, "item")).items():
            found[f"intensity.{bird}.2008.from_inputs"] = value
    other_routes = new_zealand(
        HEADER
        + "excreta_mass,layers,28,g/head/day,Section 5\n"
        + "excreta_nitrogen_share,layers,0.0316,fraction,Table 8\n"
        + "volatile_solids,layers,0.1,kg/head/day,Table 6\n",
        swap=("nitrogen_excretion,layers", "nitrogen_excretion,geese"),
    )
    rows = quantities(other_routes)
    return found | {
        "nex.layer": by(rows, "nitrogen_excretion", "item")["layers"],
        "tier1.ch4_ef": by(rows, "manure_ch4_factor", "item")["layers"],
    }


def benchmark_rows():
    """Return the Appendix, which applies the trading scheme's factors to every year."""
    appendix = FEEDS["poultry"].replace("144167000", "144318000")
    rows = quantities(new_zealand(settings={"years": None}, poultry=appendix))
    found = {}
    for kind, name in {"tier1.co2e": "benchmark_co2e", "ets.tier1": "benchmark_cost"}.items():
        for (item, year), value in by(rows, name, "item", "year").items():
            found[f"{kind}.{item.removesuffix('s')}.{year}"] = value
    eggs, meat = by(rows, "thousand_eggs", "year") * 1000, by(rows, "meat_tonnes", "item", "year")
    found |= {f"production.layer.eggs.{year}": value for year, value in eggs.items()}
    unweighed = pd.read_csv(io.StringIO(FEEDS["poultry"])).drop(columns="weight_kg")
    rows = quantities(new_zealand(settings={"years": None}, poultry=unweighed.to_csv(index=False)))
    for (item, year), value in by(rows, "meat_tonnes", "item", "year").items():
        found[f"production.{item.removesuffix('s')}.meat.{year}"] = value
    return found | {
        "ets.tier1.broiler.2008.text": found["ets.tier1.broiler.2008"] / 1e6,
        "ets.tier1.layer.2008.text": found["ets.tier1.layer.2008"] / 1e3,
        "ets.tier1.meat.unit_cost": found["ets.tier1.broiler.2008"] / meat["broilers", 2008],
        "ets.tier1.layer.unit_cost": found["ets.tier1.layer.2008"] / eggs[2008],
    }


def printed_total_rows():
    """Return the steps that follow from Table 9, whose 2007 and 2009 cannot be rebuilt."""
    table = inputs(STUDY, "emissions_as_printed").set_index(["industry", "year"])["total_t_co2e"]
    meat = inputs(STUDY, "birds_processed").set_index(["poultry_type", "year"])["meat_t"]
    dozens = inputs(STUDY, "egg_production").set_index("year")["eggs_dozens"]
    found = {}
    for bird in INDUSTRIES:
        made = products.thousand_eggs(eggs=dozens * 12) if bird == "layer" else meat[bird]
        yearly = products.intensity(industry_co2e=table[bird], production=made).dropna()
        found |= {f"intensity.{bird}.{year}": value for year, value in yearly.items()}
        query = "select avg(value), stddev_samp(value) from yearly"  # As in the manual.
        [(mean, spread)] = (
            duckdb.from_df(yearly.to_frame("value")).query("yearly", query).fetchall()
        )
        found |= {f"intensity.{bird}.mean": mean, f"intensity.{bird}.sd": spread}
        found[f"tier1.reduction.{bird}"] = products.below_benchmark(
            industry_co2e=mean, benchmark_co2e=0.033 if bird == "layer" else 0.8
        )
        found[f"ets.tier2.{bird}.2008.from_rounded"] = products.carbon_cost(
            industry_co2e=table[bird, 2008], carbon_price=25
        )
    return found | {
        "intensity.turkey.mean.summary": found["intensity.turkey.mean"],
        "tier1.reduction.layer.from_rounded": products.below_benchmark(
            industry_co2e=round(found["intensity.layer.mean"], 3), benchmark_co2e=0.033
        ),
    }


def test_the_new_zealand_rows_are_met():
    results = as_stated()
    rows = quantities(results)
    as_printed = new_zealand(swap=("grazing_n2o_factor,,0.01,", "grazing_n2o_factor,,0.015,"))
    computed = emission_rows(results) | emission_rows(as_printed, ".as_calculated")
    computed |= flock_rows(rows) | factor_rows(rows) | benchmark_rows() | printed_total_rows()

    # Printed as 0.00, so it has no relative tolerance.
    assert computed["intensity.turkey.sd"] == pytest.approx(0.003746954)
    left_out = LEFT_OUT | {r"intensity\.turkey\.sd": "checked above"}
    assert assert_study_is_met(STUDY, computed, left_out) == 179


def test_the_study_runs_without_error_and_its_weakness_is_flagged():
    assert rules(as_stated()) == [
        ("warning", "counted_twice", "head"),
        ("warning", "empty_days_twice", "cycle_nitrogen"),
    ]


def test_tier_1_beside_the_study_is_what_the_defaults_give_for_its_flocks():
    [flocks] = [text for text in example_parameters(STUDY) if "slaughter_share" in text]
    plain = run(flocks, settings=SETTINGS | {"methods": {}}, **FEEDS)

    tier1 = by(quantities(as_stated()), "tier1_co2e")

    assert tier1 == pytest.approx(plain.emissions["co2e_tonnes"].sum())


def flocks(*parameters, **given):
    results = run(*parameters, **given)
    return by(quantities(results), "average_flock", "item").to_dict(), results


def test_birds_processed_alone_give_the_guidelines_worked_example_and_no_error():
    found, results = flocks(poultry="period,species,birds\n2023,broilers,60000")

    assert found == {"broilers": pytest.approx(9863, abs=0.5)}
    assert rules(results) == [("warning", "default_age", "days_alive")]
    assert tonnes(results, "CH4", "3.B.4.g") == pytest.approx(60000 * 60 / 365 * 0.02 / 1000)


def test_a_reported_age_beats_the_parameter_even_from_a_national_row():
    found, _ = flocks(
        HEADER + "days_alive,broilers,50,day,Made up",
        poultry="""
            period,species,processor,birds,days_alive
            2023,broilers,A,365,40
            2023,broilers,B,730,
            2023,broilers,,,30
        """,
    )
    assert found == {"broilers": pytest.approx(40 + 2 * 30)}


OVERLAPS = [  # 3,650 birds processed, a census, and the flocks that are counted.
    ("broilers", "broilers,900 layers,50", {"broilers": 600, "layers": 50}),
    ("broilers", "chickens,900", {"chickens": 900}),
    ("broilers", "poultry,900", {"poultry": 900}),
    ("broilers", "chickens,50 broilers,900", {"broilers": 600, "chickens": 50}),
    ("broilers", "broilers,C", {"broilers": 600}),
    ("chickens", "chickens,900", {"chickens": 900}),
    ("chickens", "broilers,900 layers,50", {"chickens": 600, "layers": 50}),
    ("poultry", "chickens,900 ducks,5", {"chickens": 900, "ducks": 5}),
    ("poultry", "broilers,900 ducks,5", {"poultry": 600}),
    ("turkeys", "other_poultry,900", {"other_poultry": 900}),
    ("turkeys", "chickens,900", {"chickens": 900, "turkeys": 950}),
    ("geese", "geese,900", {"geese": 900}),
    ("layers", "layers,900", {"layers": 900}),
    ("other_chickens", "layers,900", {"layers": 900}),
]


def test_no_bird_is_counted_both_processed_and_in_the_census():
    cases = dict(enumerate(OVERLAPS, start=2001))
    processed = [f"{year},{case[0]},3650" for year, case in cases.items()]
    census = [f"{year},{row}" for year, case in cases.items() for row in case[1].split()]

    results = run(
        poultry="\n".join(["period,species,birds", *processed]),
        livestock="\n".join(["period,species,head", *census]),
    )

    found = by(quantities(results), "average_flock", "year", "item")
    methane = results.emissions.query("gas == 'CH4'").groupby("year")["tonnes"].sum()
    for year, (*given, expected) in cases.items():
        assert found[year].to_dict() == pytest.approx(expected), given
        assert methane[year] == pytest.approx(sum(expected.values()) * 0.02 / 1000), given
    assert not [problem for problem in results.problems if problem.severity == "error"]


@pytest.mark.parametrize(("choice", "flock"), [("census", 900), ("cycles", 730)])
def test_the_flock_equation_is_a_setting(choice, flock):
    found, results = flocks(
        HEADER + "cycles_per_year,broilers,5,1/yr,Made up",
        poultry="period,species,birds\n2023,broilers,3650",
        livestock="period,species,head\n2023,broilers,900",
        settings={"methods": {"flock": {"broilers": choice}}},
    )
    assert found == {"broilers": flock}
    assert tonnes(results, "CH4") == pytest.approx(flock * 0.02 / 1000)


def test_ostriches_processed_yield_to_the_census():
    results = run(
        poultry="period,species,birds\n2023,ostrich,500",
        livestock="period,species,head\n2023,ostrich,1000",
    )
    assert tonnes(results, "CH4", "3.A") == 5
    assert rules(results) == [("warning", "counted_twice", "birds")]


def test_spent_hens_are_no_flock():
    found, results = flocks(poultry="period,species,birds\n2023,layers,3650")

    assert not found
    assert np.isnan(tonnes(results, "CH4"))
    assert rules(results) == [("warning", "no_census", "species")]


def test_a_weight_stands_in_only_for_birds_that_were_not_counted():
    results = run(
        HEADER + "carcass_mass,broilers,2,kg,Made up",
        poultry="""
            period,species,processor,birds,weight_kg
            2020,broilers,A,365,5000
            2021,broilers,A,365,
            2021,broilers,B,,730
            2022,broilers,A,365,
            2022,broilers,,,730
            2023,broilers,A,C,730
        """,
    )
    found = by(quantities(results), "average_flock", "year")
    assert found.to_dict() == pytest.approx({2020: 60, 2021: 120, 2022: 60, 2023: 60})


def test_a_weight_is_not_added_to_the_counts_of_its_regions_parts():
    results = run(
        HEADER + "carcass_mass,broilers,2,kg,Made up",
        poultry="""
            period,species,region,birds,weight_kg
            2023,broilers,North > A,365,
            2023,broilers,North > B,730,
            2023,broilers,North,,2000
        """,
    )
    assert by(quantities(results), "average_flock") == pytest.approx(180)
    assert by(quantities(results), "meat_tonnes") == 2


def test_an_age_comes_from_the_nearest_region_above():
    found, _ = flocks(
        poultry="""
            period,species,region,birds,days_alive
            2023,broilers,North > A,365,
            2023,broilers,NORTH,,40
            2023,broilers,South,365,
            2023,broilers,,,30
        """,
    )
    assert found == {"broilers": pytest.approx(40 + 30)}


def test_breeders_alone_give_no_emissions_per_tonne():
    results = run(
        poultry="period,species,birds,weight_kg\n2023,broilers,3650,7000",
        livestock="period,species,head\n2023,chickens,900\n2023,broiler_breeders,10",
    )
    assert by(quantities(results), "meat_tonnes") == 7
    assert np.isnan(by(quantities(results), "co2e_per_tonne"))


def test_a_parameter_or_a_choice_for_poultry_reaches_broilers():
    results = run(
        HEADER + "volatile_solids,poultry,0.1,kg/head/day,Made up",
        livestock="period,species,head\n2023,broilers,1000",
        settings={"country": "NZ", "methods": {"manure_ch4": {"poultry": "tier2"}}},
    )
    assert tonnes(results, "CH4", "3.B") == pytest.approx(0.1 * 365 * 0.36 * 0.67 * 0.015)


def test_a_weight_alone_names_the_row_that_it_needs():
    _, results = flocks(poultry="period,species,weight_kg\n2023,broilers,9000")

    [error] = [problem for problem in results.problems if problem.severity == "error"]
    assert "carcass_mass,broilers,VALUE,kg" in error.message
    assert np.isnan(tonnes(results, "CH4"))
