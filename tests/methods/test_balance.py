"""Fuel combustion from an energy balance, and the reference approach. The figures are made up."""

import csv

import pytest
from calculating import activity, errors, own_rows, quantity, rules, run, select, tonnes
from pandas import concat

from stocktake.contracts.parsing.labels import known
from stocktake.contracts.reference.flows import BURNING, Role, flows_of
from stocktake.contracts.reference.vocabulary import load
from stocktake.methods.sectors.energy.fuel.products import PRODUCTS
from support import reference

TJ = 1e6
DIESEL = 74.1


def balance(*rows, **about):
    """Make activity from (product, flow, TJ or a notation key)."""
    return activity(
        "energy_balance",
        *(
            {"product": product, "flow": flow, "basis": "net"}
            | {"megajoules": tj if isinstance(tj, str) else tj * TJ}
            | about
            for product, flow, tj in rows
        ),
    )


def sold(tj, **about):
    row = {"product": "diesel", "channel": "road", "basis": "net", "megajoules": tj * TJ}
    return activity("fuel_sales", row | about)


def both(*frames):
    whole = concat(frames, ignore_index=True)
    return whole.fillna({name: "" for name in whole if name not in ("value", "coverage")})


def test_every_flow_that_burns_has_a_sector_and_no_other_emits():
    flows = [flow for flow in load("flow").names if flow not in flows_of(Role.TOTAL_FINAL)]
    results = run(balance(*(("diesel", flow, 1) for flow in flows)))

    burned = tonnes(results, "CO2") + tonnes(results, "CO2", memo=True)
    assert burned == pytest.approx(DIESEL * len(flows_of(*BURNING)))
    assert tonnes(results, "CO2", category="1.A.5") == pytest.approx(DIESEL)  # Not specified.
    branches = {"1.A.1.a.i", "1.A.1.a.ii", "1.A.1.a.iii", "1.A.1.b", "1.A.1.c.i", "1.A.1.c.ii"}
    branches |= {f"1.A.2.{each}" for each in (*"abcdef", "g.i", "g.ii", "g.iii", "g.iv", "g.vi")}
    assert branches <= set(results.emissions["category"])
    assert not errors(results)


def test_a_balance_has_the_products_of_sales():
    assert set(load("energy_product").names) == set(load("product").names) == set(PRODUCTS)


def test_wastes_are_fossil_or_biogenic():
    results = run(
        balance(
            ("municipal_waste_fossil", "chp_plants", 10),
            ("municipal_waste_biomass", "chp_plants", 10),
            ("industrial_waste", "non_metallic_minerals", 1),
        )
    )
    assert tonnes(results, "CO2") == pytest.approx(917 + 143)
    assert tonnes(results, "CO2", memo=True) == pytest.approx(1000)


def test_flights_are_domestic_only_where_bunkers_are_listed_apart():
    flights = ("jet_fuel", "transport", 10)
    assert [error.rule for error in errors(run(balance(flights)))] == ["no_sector"]
    results = run(balance(flights, ("jet_fuel", "international_aviation", 0)))
    assert tonnes(results, "CO2", category="1.A.3.a") == pytest.approx(715)


def test_naphtha_is_a_fuel_only_where_non_energy_use_is_listed_apart():
    uses = ("naphtha", "chemicals", 10), ("lubricants", "road", 10)
    assert {*run(balance(*uses)).emissions["category"]} == {"2.D.1"}
    results = run(balance(*uses, ("naphtha", "non_energy", 50)))
    assert tonnes(results, "CO2") == pytest.approx(733 + 10 * 20 * 0.2 * 44 / 12)


def test_mass_and_volume_take_the_steps_of_sales():
    rows = activity(
        "energy_balance",
        {"product": "diesel", "flow": "road", "kilograms": 1e6},
        {"product": "natural_gas", "flow": "industry", "litres": 1e9},
    )
    own = own_rows(
        ("net_calorific_value_by_volume", "natural_gas", 35, "MJ/m3"),
        ("flow_share", "", 1, "fraction", {"flow": "industry", "category": "1.A.2.c"}),
    )
    results = run(rows, own)
    assert tonnes(results, "CO2", item="diesel") == pytest.approx(43 * DIESEL)
    assert tonnes(results, "CO2", category="1.A.2.c") == pytest.approx(35 * 56.1)


@pytest.mark.parametrize(("choice", "tj"), [(None, 90), ("sales", 90), ("balance", 100)])
def test_one_of_sales_and_balance_counts_in_each_year(choice, tj):
    rows = both(
        *(sold(90, year=year) for year in (2020, 2021, 2023)),
        *(balance(("diesel", "road", 100), year=year) for year in (2021, 2022)),
        balance(("diesel", "imports", 90), ("diesel", "electricity_plants", 5), year=2023),
    )
    results = run(rows, methods={"fuel_combustion": choice} if choice else {})

    by_year = [tonnes(results, "CO2", year=year) / DIESEL for year in range(2020, 2024)]
    assert by_year == pytest.approx([90, tj, 100, 90])
    assert quantity(results, "gap_to_balance") == pytest.approx(-10)
    assert rules(results) == ["out_of_range", *["sales_and_balance"] * (choice is None)]


def test_fuel_that_the_counted_sales_lack_is_reported():
    rows = both(sold(100), balance(("diesel", "road", 100), ("lignite", "industry", 50)))
    [problem] = run(rows, methods={"fuel_combustion": "sales"}).problems
    assert (problem.rule, problem.value) == ("not_in_sales", "lignite")
    assert problem.fixes[0]["value"] == "balance"


def test_the_reference_approach_counts_carbon_once_and_is_compared():
    rows = balance(
        ("crude_oil", "production", 1000),
        ("crude_oil", "stock_change", 100),
        ("crude_oil", "oil_refineries", 900),
        ("diesel", "production", 800),
        ("diesel", "exports", 200),
        ("diesel", "international_navigation", 100),
        ("diesel", "road", 400),
        ("bitumen", "construction", 100),
        ("fuelwood", "production", 10),
    )
    results = run(rows)

    expected = 900 * 73.3 - 300 * DIESEL - 100 * 80.7
    assert quantity(results, "reference_co2_tonnes", method="reference_approach") == pytest.approx(
        expected
    )
    gap = 100 * (expected / (400 * DIESEL) - 1)
    assert quantity(results, "gap_percent", item="total") == pytest.approx(gap)
    assert rules(results) == ["approaches_differ"]


def test_a_missing_figure_of_supply_leaves_no_reference_total():
    rows = balance(("diesel", "imports", 9), ("diesel", "exports", "C"), ("diesel", "road", 5))
    results = run(rows)
    assert quantity(results, "imports_tj") == 9
    assert select(results.quantities, name="reference_co2_tonnes").empty
    assert rules(results) == ["reference_incomplete"]


ITALIAN = {
    "Liquefied petroleum gases (LPG)": "lpg",
    "Other oil": "other_petroleum_products",
    "Coke oven/gas coke": "coke",
    "Natural gas (dry)": "natural_gas",
    "BKB(4) and patent fuel": "patent_fuel",
}


@pytest.mark.parametrize("year", [1990, 2022, 2023])
def test_italys_reference_approach(year):
    """From Table 1.A(b)'s supply, carbon factors and excluded carbon, to its CO2."""
    table = {}
    with reference(f"oracles/italy_crt_2025/italy_{year}_cells.csv").open() as file:
        for cell in csv.DictReader(file):
            if cell["sheet"] == "Table1.A(b)":
                table.setdefault(int(cell["row"]), {})[cell["column"]] = cell["value"]

    def number(row, column):
        text = row.get(column, "")
        return float(text) if text[-1:].isdigit() else 0

    flows = {"F": "production", "G": "imports", "H": "exports", "I": "international_bunkers"}
    flows |= {"J": "stock_change"}
    [total] = (at for at, row in table.items() if row.get("B", "").strip() == "Total")
    figures, factors, expected = [], [], {}
    fuels = (row for at, row in table.items() if at < total and row.get("E") == "TJ")
    for row in (row for row in fuels if number(row, "N")):
        name = next(row[column] for column in "DCB" if column in row).strip()
        product = ITALIAN.get(name) or known("product", name)
        figures += [(product, flow, number(row, column)) for column, flow in flows.items()]
        figures.append((product, "non_energy", number(row, "Q") * 1000 / number(row, "O")))
        factors.append(("carbon_content", product, number(row, "O"), "t/TJ"))
        factors.append(("carbon_oxidised", product, number(row, "S"), "fraction"))
        expected[product] = number(row, "T") * 1000
    results = run(balance(*figures, year=year), own_rows(*factors), country="IT")

    found = select(results.quantities, name="reference_co2_tonnes").set_index("item")["value"]
    assert found.to_dict() == pytest.approx(expected, rel=1e-9, abs=1e-3)
    assert found.sum() == pytest.approx(number(table[total], "T") * 1000, rel=1e-9)
