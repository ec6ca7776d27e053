"""Fuel whose carbon industry counts is not burned again, and lubricants have one source."""

import pandas as pd
import pytest
from calculating import activity, quantity, rules, select, tonnes
from producing import BOF, EAF, GAS, PER_AMMONIA, italy, keys, made, pakistan, produce
from pytest import approx

from support import Country

PER_LUBRICANT = 40.2 * 20 * 0.2 * 44 / 12 / 1000


def balance(*rows, year=2023):
    """Make a balance from products, flows and TJ."""
    about = {"year": year, "basis": "net"}
    cells = (about | {"product": p, "flow": flow, "megajoules": tj * 1e6} for p, flow, tj in rows)
    return activity("energy_balance", *cells)


def sold(product, channel, **amount):
    return activity("fuel_sales", {"product": product, "channel": channel} | amount)


def burned(results, item, **labels):
    rows = select(results.emissions, item=item, gas="CO2", **labels)
    return rows.loc[rows["category"].str.startswith("1.A"), "tonnes"].sum()


STEELWORKS = (
    ("coke", "iron_and_steel", 100),
    ("blast_furnace_gas", "iron_and_steel", 20),
    ("blast_furnace_gas", "electricity_plants", 10),
    ("coke", "non_ferrous_metals", 5),
    ("coke_oven_gas", "iron_and_steel", 10),
)


def test_the_coke_of_blast_furnaces_leaves_energy_in_the_years_that_have_their_steel():
    fuels = [balance(*STEELWORKS, year=year) for year in (2021, 2022, 2023)]
    results = produce(made("steel", 8000, EAF, year=2022), made("steel", 8000, BOF), beside=fuels)

    assert [burned(results, "coke", year=y) for y in (2021, 2022, 2023)] == approx(
        [11_235, 11_235, 535]
    )
    assert keys(results, year=2023, item="blast_furnace_gas") == {"IE"}
    assert keys(results, year=2023, item="coke", category="1.A.2.a") == {"IE"}
    assert burned(results, "coke_oven_gas", year=2023) == approx(444)
    assert not results.problems


def test_coke_of_no_known_branch_is_asked_about_and_the_fix_settles_it():
    steel, coke = made("steel", 8000, BOF), [sold("coke", "industry", kilograms=3e6)]
    [warning] = produce(steel, beside=coke).problems
    [fix] = warning.fixes
    answer = (fix["name"], "coke", 1, "fraction", fix["labels"] | {"category": "1.A.2.a"})
    answered = produce(steel, beside=coke, own=[answer])

    assert warning.rule == "may_count_twice"
    assert (keys(answered, item="coke"), answered.problems) == ({"IE"}, [])


@pytest.mark.parametrize(
    ("non_energy", "chemicals", "left"),
    [(2500, 2000, 750), (4000, 2000, 2000), (0, 5000, 1250), (2500, 1000, 0)],
)
def test_the_gas_of_ammonia_leaves_energy_unless_it_is_non_energy_use(non_energy, chemicals, left):
    gas = [("non_energy", non_energy), ("chemicals", chemicals), ("residential", 10)]
    fuels = balance(*(("natural_gas", *each) for each in gas))
    results = produce(made("ammonia", 100_000, GAS), beside=[fuels])  # It takes 3,750 TJ.

    assert tonnes(results, "CO2", category="2.B.1") == approx(100_000 * PER_AMMONIA)
    assert burned(results, "natural_gas") == approx((left + 10) * 56.1)
    assert quantity(results, "energy_tj", category="1.A.2.c") == approx(left)
    assert not results.problems


def test_the_gas_of_direct_reduced_iron_leaves_energy_unless_the_statistics_lack_it():
    iron = made("direct_reduced_iron", 40_000)
    gas = [balance(("natural_gas", "iron_and_steel", 800), ("natural_gas", "non_energy", 900))]
    lacking = [("process_gas_share", "direct_reduced_iron", 0, "fraction")]

    assert burned(produce(iron, beside=gas), "natural_gas") == approx((800 - 500) * 56.1)
    assert burned(produce(iron, beside=gas, own=lacking), "natural_gas") == approx(800 * 56.1)


def test_gas_that_is_sold_to_industry_by_volume_is_asked_about_and_then_taken_off():
    ammonia, gas = made("ammonia", 100_000, GAS), [sold("natural_gas", "industry", litres=2e11)]
    value = ("net_calorific_value_by_volume", "natural_gas", 35, "MJ/m3")
    branch = ("sector_share", "natural_gas", 1, "fraction", {"category": "1.A.2.c"})
    answered = produce(ammonia, beside=gas, own=[value, branch])

    assert rules(produce(ammonia, beside=gas, own=[value])) == ["may_count_twice"]
    assert burned(answered, "natural_gas") == approx((7000 - 3750) * 56.1)
    assert not answered.problems


def test_pooled_regions_give_up_their_gas_in_proportion():
    sales = [
        {"product": product, "channel": "industry", "region": f"R{at}", "kilograms": 1000 * at}
        for at in range(1, 301)
        for product in ("natural_gas", "lubricants")
    ]
    branch = ("sector_share", "natural_gas", 1, "fraction", {"category": "1.A.2.c"})
    fuels = [activity("fuel_sales", *sales)]
    results = produce(made("ammonia", 10_000, GAS), beside=fuels, own=[branch])
    left = (45.15 * 48 - 375) * 56.1

    assert len(results.evaluations[0].activity) == 3
    assert burned(results, "natural_gas") == approx(left)
    assert burned(results, "natural_gas", region="R7") == approx(left * 7 / 45_150)
    assert tonnes(results, "CO2", category="2.D.1", region="R7") == approx(7 * PER_LUBRICANT)


def test_the_fuel_of_ammonia_that_is_not_from_gas_is_asked_about():
    fuels = [balance(("fuel_oil", "chemicals", 5000))]
    results = produce(made("ammonia", 100_000, "partial_oxidation"), beside=fuels)

    assert [(p.rule, p.field) for p in results.problems] == [("may_count_twice", "flow_share")]


def test_lubricants_count_once_whichever_feeds_have_them():
    sales = sold("lubricants", "road", kilograms=1e6)
    uses = balance(
        ("lubricants", "non_energy", 30.2),
        ("lubricants", "road", 10),
        ("lubricants", "international_navigation", 5),
        year=2022,
    )
    delivered = [made("lubricants", 1000, year=year) for year in (2021, 2022, 2023)]
    results = produce(*delivered, beside=[sales, uses, balance(("lubricants", "road", 40.2))])

    found = [tonnes(results, "CO2", category="2.D.1", year=year) for year in (2021, 2022, 2023)]
    assert found == approx([1000 * PER_LUBRICANT] * 3)
    assert "sources_differ" not in rules(results)


def test_lubricants_that_are_burned_or_go_to_bunkers_are_not_in_use():
    sales = [sold("lubricants", c, kilograms=1e6) for c in ("road", "international_navigation")]
    shares = [
        ("sector_share", "lubricants", share, "fraction", {"channel": "road", "category": code})
        for code, share in (("1.A.3.b.iv", 0.2), ("non_energy", 0.8))
    ]
    results = produce(made("lime", 1), beside=sales, own=shares)

    assert tonnes(results, "CO2", category="2.D.1") == approx(800 * PER_LUBRICANT)


def test_where_two_sources_of_lubricants_differ_the_fix_chooses_the_other():
    delivered, sales = made("lubricants", 3000), [sold("lubricants", "road", kilograms=1e6)]
    [warning] = produce(delivered, beside=sales).problems
    [fix] = warning.fixes
    table, subject, item = fix["path"]
    chosen = produce(delivered, beside=sales, **{table: {subject: {item: fix["value"]}}})

    assert (tonnes(chosen, "CO2"), chosen.problems) == (approx(3000 * PER_LUBRICANT), [])


def test_pakistans_lubricants_and_italys_waxes_follow_from_the_defaults():
    rows = pd.DataFrame(
        [
            ["lubricants", 2022, *pakistan().loc["2.D.1", ["activity_kt", "co2_kt"]]],
            *(["paraffin_waxes", y, *italy(y).loc["2.D.2", ["D", "H"]]] for y in (1990, 2023)),
        ]
    )
    results = produce(*(made(item, mass, year=year) for item, year, mass, _ in rows.to_numpy()))

    assert [tonnes(results, "CO2", year=year) for year in rows[1]] == approx(list(rows[3]))


@pytest.mark.slow
def test_a_workspace_with_a_balance_and_production_counts_each_carbon_once(tmp_path):
    country = Country(tmp_path)
    country.deliver(
        "energy_balance/balance.csv",
        """
        Energy balance 2022 (TJ net),,,
        Flow,Natural gas,Coke oven coke,Lubricants
        Imports,4510,100,40.2
        Total final consumption,4510,100,40.2
        Iron and steel,,100,
        Chemical and petrochemical,2000,,
        Residential,10,,
        Non-energy use,2500,,40.2
        """,
    )
    country.refresh()
    before = country.one(
        "SELECT sum(tonnes) FROM emissions WHERE gas = 'CO2' AND category_2 <> '1.B'"
    )
    country.deliver(
        "production/plants.csv",
        """
        Table N° 3. Production
        Year,Ammonia (kt N),Urea (kt),Crude steel (kt),BOF steel (kt),EAF steel (kt)
        2022,70,60,10,8,2
        """,
    )
    country.write(
        "parameters/own.csv",
        "name,item,process,value,unit,source\nprocess_share,ammonia,SMR,1,fraction,Made up",
    )
    country.deliver("fertiliser/use.csv", "period,fertiliser,nitrogen_kg\n2022,urea,28000000")
    country.refresh()
    query = "SELECT category, sum(tonnes) FROM emissions WHERE gas = 'CO2' GROUP BY 1"
    found = dict(country.rows(query))

    assert before == approx(2010 * 56.1 + 10_700 + 1000 * PER_LUBRICANT)
    assert (found["1.A.2.a"], found["2.C.1.a"]) == (None, approx(8000 * 1.46 + 2000 * 0.08))
    # The gas of chemicals and non-energy use is all emitted in the end: by the plant, or by urea.
    assert found["1.A.2.c"] + found["2.B.1"] + found["3.H"] == approx(4500 * 56.1, rel=0.005)
    assert found["1.A.2.c"] == approx((4500 - 85 * 37.5) * 56.1)
    assert not country.failures()
