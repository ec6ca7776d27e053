"""Fugitive emissions from coal, charcoal, oil and gas."""

import pandas as pd
import pytest
from calculating import activity, errors, own_rows, quantity, rules, run, select, tonnes
from pytest import approx

from stocktake.contracts.reference.vocabulary import load
from support import reference

DEEP_COAL = {"product": "hard_coal", "process": "underground", "tonnes": 1e6}
OIL = {"product": "crude_oil", "cubic_metres": 1e6}
GAS = {"product": "natural_gas", "cubic_metres": 1e9}
FLARED = {"product": "gas_flared", "cubic_metres": 1e6}


def produced(*rows, own=(), edition=2006, **settings):
    own = own_rows(*own) if own else ""
    return run(activity("production", *rows), own, editions={"fugitive": edition}, **settings)


def by_category(results, gas="CH4"):
    return select(results.emissions, gas=gas).groupby("category")["tonnes"].sum().to_dict()


def test_each_type_of_mine_has_its_factors_for_mining_and_handling():
    results = produced(DEEP_COAL, {"product": "lignite", "process": "surface", "tonnes": 1e6})

    assert by_category(results) == approx(
        {"1.B.1.a.i.1": 18 * 670, "1.B.1.a.i.2": 2.5 * 670}
        | {"1.B.1.a.ii.1": 1.2 * 670, "1.B.1.a.ii.2": 0.1 * 670}
    )
    assert by_category(results, "CO2") == {} and results.problems == []
    assert tonnes(produced(DEEP_COAL, edition=2019), "CO2") == approx(5.9 * 1840)


def test_coal_of_no_stated_mine_waits_for_a_national_share():
    coal = {"product": "lignite", "megajoules": 11.9e9, "basis": "net"}

    assert [problem.field for problem in errors(produced(coal))] == ["underground_share"]
    assert produced(coal | {"megajoules": 0}).problems == []
    results = produced(coal, own=[("underground_share", "coal", 0.1, "fraction")])
    assert tonnes(results, "CH4") == approx((0.1 * 20.5 + 0.9 * 1.3) * 670)


def test_recovered_methane_leaves_mining_and_what_is_flared_becomes_co2():
    mines = [DEEP_COAL | {"plant": name, "tonnes": 5e5} for name in "AB"]
    used = {"product": "mine_methane_used", "tonnes": 670}
    results = produced(*mines, used, {"product": "mine_methane_flared", "cubic_metres": 2e6})

    assert by_category(results) == approx(
        {"1.B.1.a.i.1": 15 * 670, "1.B.1.a.i.2": 2.5 * 670, "1.B.1.a.i.4": 0.02 * 1340}
    )
    assert by_category(results, "CO2") == approx({"1.B.1.a.i.4": 0.98 * 1340 * 2.75})
    assert quantity(results, "recovered_ch4_tonnes") == approx(3 * 670)


@pytest.mark.parametrize("coal", [[DEEP_COAL], []])
def test_more_methane_cannot_be_recovered_than_is_released(coal):
    results = produced(*coal, {"product": "mine_methane_used", "cubic_metres": 19e6})

    assert [problem.field for problem in errors(results)] == ["recovered_share"]
    assert select(results.emissions, category="1.B.1.a.i.1")["tonnes"].isna().all()


def test_a_total_in_another_unit_than_its_parts_counts_once():
    total = {"product": "crude_oil", "tonnes": 860_000}
    results = produced(total, OIL | {"plant": "A", "cubic_metres": 6e5})

    assert tonnes(results, "CH4") == approx(tonnes(produced(OIL), "CH4"))
    assert rules(results) == ["parts_in_another_unit"]
    assert tonnes(produced(total | OIL), "CH4") == approx(tonnes(results, "CH4"))


def test_the_guidelines_abandoned_mines():
    """2006 IPCC Guidelines, Vol. 2, Table 4.1.7. Its 2.07 is a misprint: its total has 2.01."""
    bands = load("closure").names[:5]
    rows = [
        {"closed": band, "mines": mines, "year": 2005}
        for band, mines in zip(bands, (20, 15, 10, 5, 1), strict=True)
    ]
    gassy = zip(bands, (0.1, 0.5, 0.75, 1, 1), strict=True)
    own = own_rows(*(("gassy_mine_share", band, share, "fraction") for band, share in gassy))
    results = run(activity("abandoned_mines", *rows), own)

    assert (results.emissions["tonnes"] / 1000).round(2).tolist() == [0.34, 1.51, 1.92, 2.01, 0.85]
    assert tonnes(results, "CH4") / 1000 == approx(6.64, abs=0.005)


def test_mines_cannot_be_abandoned_before_they_close():
    row = {"closed": "closed_2001_2025", "year": 1995}

    assert run(activity("abandoned_mines", row | {"mines": 0})).problems == []
    assert rules(run(activity("abandoned_mines", row | {"mines": 2}))) == ["missing_factor"]


def test_charcoals_co2_is_a_memo_item():
    results = produced({"product": "charcoal", "tonnes": 1000})

    assert (tonnes(results, "CH4"), tonnes(results, "N2O")) == approx((40.3, 0.08))
    assert tonnes(results, "CO2", memo=True) == approx(1570)
    assert results.totals[2023] == approx(40.3 * 28 + 0.08 * 265)


@pytest.mark.parametrize(
    ("country", "leaked"), [("NO", 2.2 + 0.11), ("NG", 19.6 + 0.955), ("RU", 19.6 + 0.955)]
)
def test_oil_takes_the_table_of_its_kind_of_country_and_the_middle_of_a_range(country, leaked):
    results = produced(OIL, country=country)

    assert by_category(results)["1.B.2.a.ii"] == approx(leaked * 1000)
    assert quantity(results, "oil_volume", category="1.B.2.a.ii") == 1000


@pytest.mark.parametrize("edition", [2006, 2019])
@pytest.mark.parametrize("country", ["NO", "NG", "RU"])
def test_every_product_and_process_has_one_set_of_factors(edition, country):
    products = ("crude_oil", "oil_transported", "oil_refined", "natural_gas", "gas_processed")
    products += ("gas_transmitted", "gas_distributed", "gas_flared", "gas_vented")
    processes = ("", "onshore", "offshore", "heavy_oil", "thermal_recovery", "pipeline")
    processes += ("truck_or_rail", "sweet", "sour", "oil_facilities", "gas_facilities")
    rows = [
        {"product": product, "process": process, "region": process, "cubic_metres": 1e6}
        for product in products
        for process in processes
    ]
    results = produced(*rows, edition=edition, country=country)

    methane = select(results.emissions, gas="CH4").groupby(["item", "region"])["tonnes"].sum()
    assert results.problems == [] and len(methane) == len(rows) and (methane > 0).all()
    assert (results.emissions["tonnes"] > -1e-9).all()


def test_gas_produced_stands_in_for_gas_processed_only_without_it():
    processed = {"product": "gas_processed", "cubic_metres": 1e8}

    assert by_category(produced(GAS))["1.B.2.b.iii"] == approx(1000 * 0.25)
    assert by_category(produced(GAS, processed))["1.B.2.b.iii"] == approx(100 * 0.79)


def test_gas_in_energy_takes_a_national_calorific_value_before_the_typical_one():
    gas = {"product": "natural_gas", "megajoules": 1e9, "basis": "gross"}
    own = [("net_calorific_value_by_volume", "natural_gas", 30, "MJ/m3")]

    for results, per_m3 in ((produced(gas), 35), (produced(gas, own=own), 30)):
        assert quantity(results, "gas_volume", category="1.B.2.b.ii") == approx(900 / per_m3)


def test_a_measured_volume_replaces_the_flaring_of_its_facilities():
    both = by_category(produced(OIL, GAS, FLARED), "CO2")
    oil = by_category(produced(OIL, GAS, FLARED | {"process": "oil_facilities"}), "CO2")

    assert {code: t for code, t in both.items() if ".c.ii." in code} == {"1.B.2.c.ii.3": 2000}
    assert (oil["1.B.2.c.ii.1"], oil["1.B.2.c.ii.2"]) == approx((2000, 1400 + 3550))


def test_in_2019_a_measured_volume_replaces_its_share_of_the_factor():
    assert by_category(produced(OIL, edition=2019), "CO2") == approx(
        {"1.B.2.a.i": 440, "1.B.2.a.ii": 12_400}
    )
    assert by_category(produced(OIL, FLARED, edition=2019), "CO2") == approx(
        {"1.B.2.a.i": 0, "1.B.2.a.ii": 12_400 * 0.03, "1.B.2.c.ii.3": 2000}
    )


def test_a_national_factor_must_name_its_source():
    own = [("oil_ch4_factor", "oil production", 5, "kg/m3")]

    assert by_category(produced(OIL, own=own))["1.B.2.a.ii"] == approx(5000 + 955)
    assert rules(produced(OIL, own=[("oil_ch4_factor", "", 5, "kg/m3")])) == [
        "factor_without_source"
    ]


BALANCE = activity(
    "energy_balance",
    *(
        {"product": product, "flow": flow, "basis": "net", "megajoules": terajoules * 1e6}
        for product, flow, terajoules in (
            ("natural_gas", "production", 3500),
            ("natural_gas", "imports", 700),
            ("natural_gas", "exports", 1400),
            ("natural_gas", "electricity_plants", 2100),
            ("natural_gas", "residential", 700),
            ("lignite", "production", 1190),
            ("anthracite", "production", 0),
            ("charcoal", "charcoal_plants", -29.5),
        )
    ),
    {"product": "crude_oil", "flow": "oil_refineries", "kilograms": 860e6},
)


def with_balance(*rows, edition=2006):
    own = own_rows(("underground_share", "lignite", 0, "fraction"))
    both = pd.concat([BALANCE, activity("production", *rows)])
    return run(
        both.fillna(dict.fromkeys(both.select_dtypes("str"), "")),
        own,
        editions={"fugitive": edition},
    )


@pytest.mark.parametrize(("edition", "transmitted", "charcoal"), [(2006, 120, 0), (2019, 80, 1000)])
def test_a_balance_serves_where_there_is_no_production(edition, transmitted, charcoal):
    results = with_balance(edition=edition)
    volumes = select(results.quantities, name="gas_volume").groupby("category")["value"].sum()

    assert volumes[["1.B.2.b.ii", "1.B.2.b.iv", "1.B.2.b.v"]].tolist() == approx(
        [100, transmitted, 80]
    )
    assert quantity(results, "oil_volume", category="1.B.2.a.iv") == approx(1000)
    assert quantity(results, "coal_tonnes", category="1.B.1.a.ii.1") == approx(100_000)
    assert by_category(results).get("1.B.1.b", 0) == approx(charcoal * 0.0403)
    assert errors(results) == []


def test_production_replaces_the_balance_product_by_product():
    results = with_balance(GAS, DEEP_COAL, {"product": "gas_distributed", "cubic_metres": "NE"})

    assert quantity(results, "gas_volume", category="1.B.2.b.ii") == approx(1000)
    assert quantity(results, "coal_tonnes") == 1e6
    assert tonnes(results, "CH4", category="1.B.2.b.v", coverage=1) == approx(80 * 1.8)


@pytest.mark.parametrize(
    ("row", "warned"),
    [
        (DEEP_COAL | {"tonnes": 1e3}, True),
        (DEEP_COAL | {"tonnes": "NO"}, True),
        (DEEP_COAL | {"tonnes": "C"}, False),
        ({"product": "coal", "process": "surface", "tonnes": 1e5}, False),
        (GAS | {"cubic_metres": 2e7, "region": "North"}, True),
        (GAS | {"cubic_metres": 1e8}, False),
        ({"product": "gas_distributed", "cubic_metres": 1e3}, False),
    ],
)
def test_production_far_below_the_balance_that_it_replaces_is_reported(row, warned):
    assert rules(with_balance(row)).count("sources_differ") == warned


def test_pakistans_oil_and_gas():
    """Its venting and flaring take the developed countries' factors for sour gas plants."""
    path = reference("oracles/pakistan_crt_2024/oil_and_gas_2022.csv")
    theirs = pd.read_csv(path, index_col="category", na_values="NE")
    sources = {
        "1.B.2.a.ii": ("PK", "crude_oil", "onshore", "oil_production"),
        "1.B.2.a.iii": ("PK", "oil_transported", "pipeline", "oil_transport"),
        "1.B.2.a.iv": ("PK", "oil_refined", "", "oil_refining"),
        "1.B.2.b.ii": ("PK", "natural_gas", "", "gas_production"),
        "1.B.2.b.iii": ("PK", "gas_processed", "sweet", "gas_processing"),
        "1.B.2.b.iv": ("PK", "gas_transmitted", "", "gas_transmission"),
        "1.B.2.b.v": ("PK", "gas_distributed", "", "gas_distribution"),
        "1.B.2.c.i.2": ("NO", "gas_processed", "sour", "raw_co2_venting"),
        "1.B.2.c.ii.2": ("NO", "gas_processed", "sour", "gas_processing_flaring"),
    }
    rows = [
        {"product": product, "process": process, "region": code}
        | {"cubic_metres": theirs.at[code, "activity"] * (1e3 if "oil" in product else 1e6)}
        for code, (_, product, process, _) in sources.items()
    ]
    results = {country: produced(*rows, country=country) for country in ("PK", "NO")}
    ratios = {}
    for code, (country, product, _, segment) in sources.items():
        method = "oil_systems" if "oil" in product else "gas_systems"
        [ours] = [each for each in results[country].evaluations if each.method.name == method]
        [at] = select(ours.rows, region=code, segment=segment).index
        for gas, kt in theirs.loc[code, ["co2_kt", "ch4_kt", "n2o_kt"]].dropna().items():
            ratios[code, gas[:3]] = ours.estimate.values[f"{gas[:3]}_tonnes"][at] / 1000 / kt

    different = {key: ratio for key, ratio in ratios.items() if ratio != approx(1)}
    assert len(ratios) == 19
    assert different == approx(
        {
            ("1.B.2.a.ii", "ch4"): 30_000.75 / 30_000,  # It rounds the middle of each range.
            ("1.B.2.a.ii", "co2"): 2150.055 / 2000,
            ("1.B.2.a.iv", "co2"): float("nan"),  # The tables have neither of these.
            ("1.B.2.c.i.2", "ch4"): float("nan"),
        },
        nan_ok=True,
    )
