import numpy as np
import pandas as pd
import pytest
from studies import assert_study_is_met, by, inputs, quantities, rules, run, tonnes

from stocktake.contracts.reference.vocabulary import load
from stocktake.methods.sectors.agriculture.livestock.species import SPECIES, lineage

HEADER = "name,item,value,unit,source\n"
LEFT_OUT = {
    r"livestock\.\w+\.(communal_)?head": "inputs, and their sums",
    r"livestock\.protein\..*|enteric\.\w+\.diet_protein": "protein, on which no emission rests",
    r"enteric\.previous\..*": "figures of the earlier inventory",
    r"manure\.total\.ch4": "a recommended zero, which has its own test",
}


def census(**head):
    return "period,species,head\n" + "\n".join(f"2023,{item},{n}" for item, n in head.items())


def table(name, unit, values):
    rows = [f"{name},{item},{value!r},{unit},The study" for item, value in values.items()]
    return HEADER + "\n".join(rows)


def test_namibias_livestock_rows_are_met():
    classes = inputs("namibia", "livestock_classes").set_index("livestock_class")
    group = classes["enteric_group"]
    pooled = classes.groupby(group)[["feed_t_per_year", "head"]].transform("sum")
    printed = inputs("namibia", "enteric_factors_as_printed").set_index("enteric_group")
    herd = {"livestock": census(**classes["head"])}

    def by_intake(feed):
        return run(
            table("feed_intake", "kg/head/yr", feed["feed_t_per_year"] * 1000 / feed["head"]),
            table("methane_yield", "%", classes["ym_pct"]),
            table("undigested_share", "fraction", classes["manure_fraction_of_intake"]),
            settings={"methods": {"enteric": "intake"}},
            **herd,
        )

    results = by_intake(pooled)
    enteric = quantities(results).query("method == 'enteric_intake'")
    factors, methane = by(enteric, "enteric_factor", "item"), by(enteric, "ch4_tonnes", "item")
    computed = {f"enteric.{group[item]}.ef": kg * 1000 for item, kg in factors.items()}
    computed |= {
        f"enteric.{name}.ch4": t / 1000 for name, t in methane.groupby(group).sum().items()
    }
    computed["enteric.total.ch4.from_feed"] = tonnes(results, "CH4", "3.A") / 1000
    reused = table("enteric_factor", "kg/head/yr", group.map(printed.iloc[:, 3]) / 1000)
    computed["enteric.total.ch4"] = tonnes(run(reused, **herd), "CH4", "3.A") / 1000
    apart = quantities(by_intake(classes))
    feed, manure = by(apart, "feed_tonnes", "item"), by(apart, "manure_tonnes", "item")
    computed |= {f"livestock.feed.{item}.daily": t / 365 for item, t in feed.items()}
    computed["livestock.feed.total_annual"] = feed.sum()
    for item, value in {**manure, "total": manure.sum()}.items():
        computed |= {f"manure.{item}.annual": value, f"manure.{item}.daily": value / 365}

    # The audit adds the rounded daily cells here.
    assert feed.sum() / 365 == pytest.approx(32432, abs=1)
    left_out = LEFT_OUT | {r"livestock\.feed\.total_daily": "checked above"}
    assert assert_study_is_met("namibia", computed, left_out, r"(livestock|enteric|manure)\.") == 33
    assert round(tonnes(results, "CH4", "3.A") / 1000, 2) == 243.87


def test_a_justified_zero_is_a_figure_and_keeps_its_reason():
    reason = "Dung dries where it falls"
    results = run(
        HEADER + f"manure_ch4_factor,goats,0,kg/head/yr,{reason}", livestock=census(goats=9)
    )

    assert tonnes(results, "CH4", "3.B") == 0
    assert reason in set(results.parameters["source"])


@pytest.mark.parametrize(
    ("country", "head", "expected"),
    [
        ("GB", {"dairy_cattle": 1, "other_cattle": 10, "sheep": 100, "pigs": 1000}, 2987),
        ("NZ", {"dairy_cattle": 1, "other_cattle": 10, "sheep": 100, "deer": 1000}, 21500),
        ("BR", {"cattle": 1}, 56),
    ],
)
def test_tier_1_takes_the_factors_of_the_countrys_region(country, head, expected):
    results = run(livestock=census(**head), settings={"country": country})

    assert tonnes(results, "CH4", "3.A") * 1000 == pytest.approx(expected)


def test_unsplit_cattle_take_the_non_dairy_factor_with_a_warning():
    results = run(livestock=census(cattle=1000))

    assert tonnes(results, "CH4", "3.A.1") == 31
    assert rules(results) == [("warning", "unsplit_cattle", "dairy_share")]


def test_a_dairy_share_splits_cattle_in_every_category():
    results = run(HEADER + "dairy_share,cattle,0.2,fraction,Made up", livestock=census(cattle=1000))
    split = run(livestock=census(dairy_cattle=200, other_cattle=800))

    assert tonnes(results, "CH4", "3.A.1") == pytest.approx(0.2 * 46 + 0.8 * 31)
    pd.testing.assert_frame_equal(results.emissions, split.emissions)
    assert not results.problems


def test_a_factor_for_cattle_serves_both_kinds_and_the_unsplit():
    results = run(
        HEADER + "enteric_factor,cattle,70,kg/head/yr,Made up",
        livestock=census(cattle=100, dairy_cattle=300, other_cattle=600),
    )
    assert tonnes(results, "CH4", "3.A") == pytest.approx(70)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2023,pigs,,1000", 0.9 * 6 + 0.1 * 9),
        ("2023,pigs,sows,1000\n2023,pigs,unallocated,2000", 9 + 2 * 6),
        ("2023,pigs,breeding,1000\n2023,pigs,fattening,2000", 9 + 2 * 6),
        ("2023,pigs,non-breeding,1000", 6),
        ("2023,pigs,Non breeding,1000", 6),
        ("2023,pigs,not kept for breeding,1000", 6),
        ("2023,pigs,excl. breeding sows and boars,1000", 6),
        ("2023,pigs,non-pregnant sows,1000", 9),
        ("2023,pigs,sows excluding gilts,1000", 9),
    ],
)
def test_pigs_are_breeding_market_or_a_mix(rows, expected):
    results = run(livestock=f"period,species,animal_class,head\n{rows}", settings={"country": "GB"})

    assert tonnes(results, "CH4", "3.B.3") == pytest.approx(expected)


def test_a_country_overrides_its_climate():
    settings = {"country": "GB", "traits": {"temperature": "15"}}

    assert tonnes(run(livestock=census(dairy_cattle=1000), settings=settings), "CH4", "3.B") == 34


def test_the_2019_refinement_is_a_setting():
    settings = {"country": "GB", "editions": {"livestock": 2019}}
    results = run(livestock=census(dairy_cattle=1000, deer=1000), settings=settings)

    solids = 7.5 * 600 / 1000 * 365
    factor = (0.43 * 33.8 + 0.29 * 3.2 + 0.26 * 0.6 + 0.02 * 0.2) / 1000
    assert tonnes(results, "CH4", "3.A.1") == 126
    assert tonnes(results, "CH4", "3.B.1") == pytest.approx(solids * factor)
    assert tonnes(results, "CH4", "3.B.4.c") == pytest.approx(0.22)


def test_tier_2_manure_from_the_guidelines_own_inputs_gives_their_tier_1_factor():
    settings = {
        "country": "US",
        "methods": {"manure_ch4": "tier2"},
        "traits": {"temperature": "20"},
    }
    results = run(
        HEADER + "volatile_solids,pigs,0.27,kg/head/day,Table 10A-7",
        livestock=census(pigs=1000),
        settings=settings,
    )
    assert tonnes(results, "CH4", "3.B") == pytest.approx(16, abs=0.5)


def test_a_missing_factor_is_not_estimated_and_names_its_row():
    results = run(livestock=census(yaks=100, goats=1000))

    yaks = results.emissions.query("item == 'yaks'")
    assert yaks["tonnes"].isna().all()
    assert set(yaks["notation"]) == {"NE"}
    [error] = [problem for problem in results.problems if problem.field == "enteric_factor"]
    assert error.severity == "error"
    assert "enteric_factor,yaks,VALUE,kg/head/yr,SOURCE" in error.message
    assert tonnes(results, "CH4", "3.A") == 5


def test_animals_without_an_ipcc_enteric_factor_are_no_error_and_no_zero():
    results = run(livestock=census(layers=100, rabbits=100))

    enteric = results.emissions[results.emissions["category"].str.startswith("3.A")]
    assert dict(zip(enteric["item"], enteric["notation"], strict=True)) == {
        "layers": "NA",
        "rabbits": "NE",
    }
    assert rules(results) == [("warning", "missing_factor", "enteric_factor")]


def test_rabbits_that_do_not_occur_lack_no_factor():
    results = run(livestock=census(rabbits="NO"))

    assert (set(results.emissions["notation"]), rules(results)) == ({"NO"}, [])


def test_a_suppressed_count_keeps_its_key_in_every_category():
    results = run(livestock=census(pigs="C"))

    assert np.isnan(results.emissions["tonnes"]).all()
    assert set(results.emissions["notation"]) == {"C"}
    assert not results.problems


def test_every_known_species_has_a_method_and_the_same_parents():
    vocabulary = load("species")
    head = dict.fromkeys(vocabulary.names, 10)

    assert set(run(livestock=census(**head)).emissions["item"]) == set(head)
    assert all(tuple(lineage(item)[::-1]) == vocabulary.lineage(item) for item in SPECIES)


def test_unsplit_cattle_are_named_as_before_so_that_an_accepted_warning_stays_accepted():
    [problem] = run(livestock="period,species,head\n2023,cattle,100").problems

    assert (problem.rule, problem.field, problem.value) == (
        "unsplit_cattle",
        "dairy_share",
        "cattle",
    )
