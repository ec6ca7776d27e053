import numpy as np
import pandas as pd
import pytest
from studies import (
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

from stocktake.methods.sectors.agriculture.net_energy import chain, forage, requirements
from support import reference

STUDY = "mongolia-sheep"
NET_ENERGY = {"methods": {"enteric": "net_energy"}}
LEFT_OUT = {
    r"headline\..*|table1\..*|text\.seasonal_increase": "the study's tables against its own text",
    r"text\.annual_from_seasonal\..*": "the mean of the seasons, a misprint that we don't offer",
    r"table3\.nel\..*|text\.ym_observed": "the study prints nothing to compute them from",
}
SAMPLES, FLOCK = example_feed(STUDY, "forage"), example_feed(STUDY, "livestock")
[SHEEP] = example_parameters(STUDY)
SEASONS = {"winter_spring": 200, "summer_autumn": 165}


def mongolia(*own, sheep=SHEEP, samples=SAMPLES):
    return run(sheep, *own, settings=NET_ENERGY, livestock=FLOCK, forage=samples)


def snake(results):
    rows = quantities(results).query("method == 'enteric_net_energy'")
    for label in ("region", "animal_class", "season", "sample"):
        rows[label] = (
            rows[label].str.lower().str.replace(" and ", " ").replace(r"\W", "_", regex=True)
        )
    return rows


def keyed(prefix, values):
    return {".".join([prefix, *key]): value for key, value in values.items()}


def _table_2(rows):
    printed = inputs(STUDY, "forage").set_index(["zone", "sample"])
    winter = (rows["sample"] == "november_april") & (rows["region"] == "steppe")
    rows = rows.assign(region=rows["region"].mask(winter, "all"))
    de = forage.sample_digestibility(
        dry_matter_digestibility=printed["printed_dmd_pct"],
        forage_energy=printed["printed_ge_mj_per_kg_dm"],
    )
    nitrogen = forage.nitrogen_from_protein(crude_protein_pct=printed["crude_protein_pct_dm"])
    return {
        **keyed("table2.dmd", by(rows, "dry_matter_digestibility", "region", "sample")),
        **keyed("table2.ge", by(rows, "forage_energy", "region", "sample")),
        **keyed("table2.de_from_chemistry", by(rows, "sample_digestibility", "region", "sample")),
        **keyed("table2.de", de),
        **keyed("table2.nitrogen", nitrogen),
    }


def _from_printed_energies():
    """Take one step from the printed cells, as the audit of Tables 3 and 4 does."""
    cells = inputs(STUDY, "energy_printed").set_index(["zone", "category", "season"]).fillna(0)
    samples = inputs(STUDY, "forage").groupby("zone")["printed_de_pct"]
    winter_de, summer_de = samples.mean()["all"], samples.mean().drop("all")
    winter = cells.index.get_level_values("season") == "winter_spring"
    ours = {"maintenance": "m", "activity": "t", "lactation": "l", "pregnancy": "p", "growth": "g"}
    intake = requirements.gross_energy_intake(
        **{f"ne_{name}": cells[f"ne{letter}_mj_per_day"] for name, letter in ours.items()},
        ne_wool=cells["newool_mj_per_day"],
        ne_work=0,
        rem=np.where(winter, 0.34, 0.56),
        reg=0.28,
        energy_digestibility=np.where(
            winter, winter_de, summer_de[cells.index.get_level_values("zone")]
        ),
    )
    printed = {"gross_energy_intake": cells["gross_energy_intake_mj_per_day"], "methane_yield": 6.5}
    seasonal = chain.seasonal_factor(**printed, season_days=np.where(winter, 200, 165))
    annualised = chain.seasonal_factor(**printed, season_days=365)
    computed = {
        **keyed("table3.gei", intake),
        **keyed("table4.ef", seasonal.groupby(["zone", "category"]).sum()),
        **keyed("text.seasonal_ef", annualised.reorder_levels([2, 0, 1])),
    }
    for end in ("min", "max"):
        ends = annualised.groupby(["season", "category"]).agg(end)
        computed |= {f"{name}.{end}": v for name, v in keyed("text.seasonal_ef", ends).items()}
    computed["text.seasonal_ef.summer_autumn.all.min"] = annualised[~winter].min()
    for name in ("rem", "reg"):
        ratio = getattr(requirements, name)
        computed[f"table3.{name}.winter_spring"] = ratio(energy_digestibility=winter_de)
        for breed in ("local", "improved"):
            value = ratio(energy_digestibility=summer_de.mean())
            computed[f"table3.{name}.summer_autumn.{breed}"] = value
    return computed


def test_the_studys_rows_are_met():
    results = mongolia()
    rows = snake(results)
    season = ("region", "animal_class", "season")
    needs = {"nem": "maintenance", "net": "activity", "neg": "growth", "nep": "pregnancy"}
    computed = {
        **_table_2(rows),
        **_from_printed_energies(),
        **keyed("table3.newool", by(rows, "ne_wool", *season[:2]) / len(SEASONS)),
        **keyed("chain.gei", by(rows, "gross_energy_intake", *season)),
        **keyed("chain.ef", by(rows, "enteric_factor", *season[:2])),
    }
    for theirs, ours in needs.items():
        computed |= keyed(f"table3.{theirs}", by(rows, f"ne_{ours}", *season))

    assert assert_study_is_met(STUDY, computed, LEFT_OUT) == 190
    assert results.problems == []


def test_each_herd_emits_once_and_its_factor_stands_beside_tier_1():
    results = mongolia()
    rows = snake(results)
    herds = ("region", "animal_class")

    expected = (by(rows, "population", *herds) * by(rows, "enteric_factor", *herds)).sum() / 1000
    assert by(rows, "population") == 128
    assert tonnes(results, "CH4", "3.A") == pytest.approx(expected)
    assert set(by(rows, "tier1_factor", *herds)) == {5}
    assert by(rows, "ch4_per_wool", *herds)["steppe", "young"] == pytest.approx(
        by(rows, "enteric_factor", *herds)["steppe", "young"] / 1.1
    )


def test_travel_replaces_activity_and_is_never_added_to_it():
    hilly = "name,item,value,unit,source\nsheep_activity,sheep,0.024,MJ/kg/day,Table 10.5"
    still = "\n".join(line for line in SHEEP.splitlines() if "walking_distance" not in line)

    both, activity = snake(mongolia(hilly)), snake(mongolia(hilly, sheep=still))

    ram = ("steppe", "adult_male", "winter_spring")
    labels = ("region", "animal_class", "season")
    assert by(both, "ne_activity", *labels)[ram] == pytest.approx(36 * (0.0019 * 4 + 0.005))
    assert by(activity, "ne_activity", *labels)[ram] == pytest.approx(36 * 0.024)


def test_a_ewes_milk_may_come_from_her_lambs_gain():
    own = f"name,item,value,unit,source\nsuckled_gain,sheep,{14.9 / 365},kg/day,made up"

    rows = snake(mongolia(own))

    assert rows.query("name == 'ne_lactation'")["value"].max() == pytest.approx(0.94, abs=0.005)


@pytest.mark.parametrize(
    ("samples", "rule"),
    [
        (SAMPLES.replace("48.08", "65"), ("error", "out_of_range", "reg")),
        (SAMPLES.replace(",12.7", ","), ("error", "incomplete_sample", "sample")),
        (SAMPLES.replace("winter-spring", "winter"), ("warning", "unused_sample", "sample")),
    ],
)
def test_a_season_with_no_sound_forage_leaves_the_whole_year_not_estimated(samples, rule):
    results = mongolia(samples=samples)

    assert pd.isna(tonnes(results, "CH4", "3.A"))
    assert rule in rules(results)


def test_nitrogen_comes_from_protein_where_it_is_not_given():
    rows = snake(mongolia(samples=SAMPLES.replace("10.09,1.61", "10.09,")))

    assert by(rows, "nitrogen_pct", "region")["steppe"] == pytest.approx(10.09 / 6.25)


def test_what_the_animals_produce_is_never_taken_to_be_nothing():
    results = run(settings=NET_ENERGY, livestock="period,species,head\n2020,dairy_cattle,10")

    assert pd.isna(tonnes(results, "CH4", "3.A"))
    assert {field for _, rule, field in rules(results) if rule == "missing_factor"} == {
        "live_weight",
        "weight_gain",
        "milk_yield",
        "pregnant_share",
        "work_hours",
        "cattle_activity",
        "energy_digestibility",
    }


def cattle_factors(name, coefficient):
    """Return the Guidelines' mature cattle, with our factor less the printed one."""
    table = pd.read_csv(reference(f"oracles/ipcc_cattle_tier2/{name}.csv"))
    table = table[table["gain_kg_day"].fillna(0) == 0]  # The tables give no mature weight.
    activity = {"stall fed": 0, "pasture/range": 0.17, "large areas": 0.36}
    values = {
        ("live_weight", "kg"): table["weight_kg"],
        ("weight_gain", "kg/day"): 0,
        ("milk_yield", "kg/day"): table["milk_kg_day"].fillna(0),
        ("milk_fat", "%"): table["fat_pct"].fillna(4) if "fat_pct" in table else 4,
        ("work_hours", "h/day"): table["work_h_day"].fillna(0),
        ("pregnant_share", "fraction"): table["pregnant_pct"].fillna(0) / 100,
        ("energy_digestibility", "%"): table["de_pct"],
        ("methane_yield", "%"): table["ym_pct"],
        ("cattle_activity", "fraction"): table["feeding"].str.lower().map(activity),
        ("maintenance_coefficient", "MJ/kg0.75/day"): coefficient(table["category"].str.lower()),
    }
    places = pd.DataFrame({"region": table.index.astype(str)}, table.index)
    own = pd.concat(
        places.assign(name=name, item="other_cattle", value=value, unit=unit, source="IPCC")
        for (name, unit), value in values.items()
    )
    census = places.assign(period=2020, species="other_cattle", head=1000)
    results = run(
        own.to_csv(index=False), settings=NET_ENERGY, livestock=census.to_csv(index=False)
    )
    ours = results.emissions.query("category == '3.A.1.b'").set_index("region")["tonnes"]
    gap = ours[places["region"]].to_numpy() - table["ef_kg_ch4_head_yr"]
    names = table.filter(["region", "system", "category"]).fillna("")
    return gap.set_axis(names.agg(" ".join, axis=1).str.split().str.join(" "))


def test_the_2006_cattle_factors_are_met_within_their_rounding():
    # Table 10A.2 gives its suckling cows and its bulls 0.322 too, against Table 10.4.
    gaps = cattle_factors(
        "2006_tables_10A_1_and_10A_2", lambda kind: np.where(kind == "dairy cows", 0.386, 0.322)
    )

    assert len(gaps) == 27
    assert gaps.abs().max() <= 0.5


DIFFERENT_IN_2019 = {
    "an average over two productivity systems, which its averaged inputs don't give": [
        "Asia Dairy cattle",
        "Africa Dairy cattle",
        "Middle East Dairy cattle",
        "Indian subcontinent Dairy cattle",
        "Latin America Mature Females",
        "Asia Mature Males",
        "Africa Mature Females- Grazing",
        "Africa Bulls - Grazing",
        "Middle East Mature Males",
        "Indian subcontinent Mature Females",
    ],
    "14% lower than its inputs give, as if in the next less active feeding situation": [
        "Asia Mature Females - grazing",
        "Africa Low productivity systems Mature Females-Grazing",
    ],
    "15% higher, as with the bulls' coefficient, where India's bullocks have the steers'": [
        "Africa Draft Bullocks",
        "Africa Low productivity systems Draft Bullocks",
    ],
    "within 5%, for no reason that the table shows": [
        "Eastern Europe Dairy cattle",
        "Africa High productivity systems Dairy cattle",
    ],
}


def test_the_2019_cattle_factors_are_met_within_their_rounding_or_are_listed():
    def coefficient(kind):
        cows, steers = kind.str.contains("dairy|female"), kind.str.contains("bullock")
        return np.select([cows, steers], [0.386, 0.322], 0.370)

    gaps = cattle_factors("2019_tables_10A_1_to_10A_3", coefficient)

    assert len(gaps) == 67
    listed = {name for names in DIFFERENT_IN_2019.values() for name in names}
    assert set(gaps.index[gaps.abs() > 0.5]) == listed


def test_north_americas_feedlot_steers_grow_by_equation_10_6():
    own = """
        name,item,value,unit,source
        live_weight,other_cattle,415,kg,Table 10A.2
        weight_gain,other_cattle,1.3,kg/day,Table 10A.2
        energy_digestibility,other_cattle,75,%,Table 10A.2
        mature_weight,other_cattle,500,kg,that of the region's cows
        sex_coefficient,other_cattle,1,ratio,castrates
        cattle_activity,other_cattle,0,fraction,stall fed
        milk_yield,other_cattle,0,kg/day,none
        pregnant_share,other_cattle,0,fraction,none
        work_hours,other_cattle,0,h/day,none
    """
    census = "period,species,animal_class,head\n2020,other_cattle,feedlot,1000"

    results = run(own, settings=NET_ENERGY, livestock=census)

    assert by(results.quantities, "ne_growth") == pytest.approx(25.535, abs=0.001)
    assert tonnes(results, "CH4", "3.A") == pytest.approx(33, abs=0.5)
