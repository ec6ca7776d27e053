"""Reading an energy balance: its signs, its subtotals and its own sums. The figures are made up."""

import textwrap

import pytest

from stocktake.adding.recognising import is_balance
from stocktake.contracts.config.settings import Source
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import interpret
from stocktake.pipeline.trial import try_file
from stocktake.warehouse.query import records

# One balance, as the IEA would print it and as Eurostat would. Each has stocks drawn by 50.
SIGNED = """
    Flow,Crude oil,Gas/diesel oil,Electricity,Total
    Imports,1000,200,,1200
    Exports,,-300,,-300
    International marine bunkers,,-20,,-20
    Stock changes,,50,,50
    Total energy supply,1000,-70,,930
    Electricity plants,,-100,40,-60
    Oil refineries,-1000,990,,-10
    Energy industry own use,,-20,,-20
    Total final consumption,,800,40,840
    Industry,,300,40,340
    Iron and steel,,100,,100
    Transport,,500,,500
    Road,,500,,500
"""
UNSIGNED = """
    nrg_bal,O4100_TOT,O4671XR5220B,E7000,TOTAL
    IMP,1000,200,,1200
    EXP,,300,,300
    INTMARB,,20,,20
    STK_CHG,,50,,50
    GIC,1000,-70,,930
    TI_E,1000,100,,1100
    TI_EHG_E,,100,,100
    TI_EHG_MAPE_E,,100,,100
    TI_RPI_E,1000,,,1000
    TI_RPI_RI_E,1000,,,1000
    TO,,990,40,1030
    TO_EHG,,,40,40
    TO_RPI,,990,,990
    NRG_E,,20,,20
    FC_E,,800,40,840
    FC_IND_E,,300,40,340
    FC_IND_IS_E,,100,,100
    FC_TRA_E,,500,,500
    FC_TRA_ROAD_E,,500,,500
"""
DIESEL = {
    "imports": 200,
    "exports": 300,
    "international_navigation": 20,
    "stock_change": -50,
    "electricity_plants": 100,
    "own_use": 20,
    "industry": 200,
    "iron_and_steel": 100,
    "road": 500,
}


@pytest.fixture
def read(tmp_path):
    """Return the TJ of each product and flow that count, and the failures."""

    def read(text, **settings):
        path = tmp_path / "balance.csv"
        path.write_text("Energy balance 2022 (TJ net)\n" + textwrap.dedent(text).lstrip())
        with try_file(path, Source(feed="energy_balance", **settings)).db as db:
            query = """SELECT product, flow, sum(megajoules)::DOUBLE / 1e6 FROM energy_balance
                WHERE megajoules <> 0 GROUP BY ALL"""
            found = {}
            for product, flow, tj in db.execute(query).fetchall():
                found.setdefault(product, {})[flow] = tj
            return found, records(db, "FROM failures WHERE rule <> 'unconfirmed_reading'")

    return read


@pytest.mark.parametrize(
    ("text", "output"), [(SIGNED, {"oil_refineries": -990}), (UNSIGNED, {"refinery_output": 990})]
)
def test_either_convention_gives_the_same_figures(read, text, output):
    found, failures = read(text)
    assert found == {
        "diesel": DIESEL | output,
        "crude_oil": {"imports": 1000, "oil_refineries": 1000},
    }
    assert failures == []


def test_a_stock_change_takes_the_sign_with_which_the_balance_adds_up(read):
    found, _ = read("Flow,Diesel,Petrol\nImports,100,9\nStock change,10,\nRoad,90,9")
    assert found["diesel"]["stock_change"] == 10


@pytest.mark.slow
def test_a_stock_change_that_nothing_decides_is_held_until_it_is_mapped(read):
    text = "Flow,Diesel,Petrol\nImports,100,9\nExports,20,\nStock change,10,"
    found, [failure] = read(text)
    assert "stock_change" not in found["diesel"]
    assert (failure["rule"], failure["field"], failure["value"]) == (
        "ambiguous_sign",
        "flow",
        "Stock change",
    )
    found, failures = read(text, labels={"flow": {"Stock change": "stock_draw"}})
    assert (found["diesel"]["stock_draw"], failures) == (10, [])


def test_a_figure_against_the_sign_of_its_kind_is_held(read):
    found, failures = read("""
        Flow,Diesel,Fuel oil,Lignite
        Electricity plants,-100,-200,30
        Industry,-5,7,
    """)
    assert found == {
        "diesel": {"electricity_plants": 100},
        "fuel_oil": {"electricity_plants": 200, "industry": 7},
    }
    assert [failure["rule"] for failure in failures] == ["wrong_sign"] * 2


def test_what_a_balance_says_twice_counts_once(read):
    """Transport has the international flights, production the output, and oil both fuels."""
    found, failures = read("""
        Flow,Oil,Jet kerosene,Diesel
        Production,150,100,50
        Oil refineries,150,100,50
        Electricity plants,-10,,-10
        Transport,140,100,40
        Domestic aviation,5,5,
        International aviation,95,95,
        Road,40,,40
    """)
    assert found["jet_fuel"] == {
        "oil_refineries": -100,
        "domestic_aviation": 5,
        "international_aviation": 95,
    }
    assert failures == []


@pytest.mark.slow
def test_an_indented_row_is_read_by_what_it_stands_under(read):
    found, failures = read("""
        Flow,Natural gas,Diesel
        Energy industry own use,-5,
          Oil refineries,-5,
        Total final consumption,100,7
          Industry,60,
          Transport,,7
            Road,,7
          Non-energy use,40,
            Industry,40,
    """)
    assert found == {
        "natural_gas": {"refinery_own_use": 5, "industry": 60, "non_energy": 40},
        "diesel": {"road": 7},
    }
    assert failures == []


@pytest.mark.slow
def test_a_group_of_fuels_without_its_kinds_is_held_until_it_is_mapped(read):
    text = "Flow,Coal,Diesel\nIndustry,10,1\nResidential,5,"
    found, [failure] = read(text)
    assert (list(found), failure["field"], failure["value"]) == (["diesel"], "product", "Coal")
    found, failures = read(text, labels={"product": {"Coal": "lignite"}})
    assert (found["lignite"], failures) == ({"industry": 10, "residential": 5}, [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "rule", "severity"),
    [
        ("Industry,,300", "Industry,,3000", "unbalanced", "error"),
        ("Iron and steel,,100", "Iron and steel,,400", "total_disagrees", "error"),
        ("plants,,-100", "plants,,-1000", "unbalanced", "warning"),
    ],
)
def test_a_mistyped_figure_does_not_pass(read, old, new, rule, severity):
    _, failures = read(SIGNED.replace(old, new))
    assert (rule, severity) in [(each["rule"], each["severity"]) for each in failures]


@pytest.mark.slow
def test_the_uns_marks_are_estimates_and_nil(read):
    found, failures = read("""
        Transactions,Diesel,Fuelwood,Lignite
        Imports,*90,---,..
        Electricity Plants,*-30,---,---
        Households,*60,5,---
    """)
    assert found["diesel"] == {"imports": 90, "electricity_plants": 30, "residential": 60}
    assert failures == []


@pytest.mark.slow
def test_a_fuels_column_is_read_even_if_few_of_its_cells_are_numbers(read):
    _, failures = read("Flow,Diesel,Petrol\nImports,9,~7\nRoad,5,~7\nRail,4,")
    assert [failure["rule"] for failure in failures] == ["not_a_number"] * 2


@pytest.mark.slow
def test_product_and_flow_in_one_cell(read):
    found, failures = read("""
        Commodity - Transaction,Quantity
        Gas Oil/ Diesel Oil - Imports,100
        Gas Oil/ Diesel Oil - Stock changes,10
        Gas Oil/ Diesel Oil - Transformation in electricity plants - autoproducers,20
        Gas Oil/ Diesel Oil - Final energy consumption,70
        Gas Oil/ Diesel Oil - Consumption by transport,70
        Gas Oil/ Diesel Oil - Consumption in road,70
    """)
    assert found == {
        "diesel": {"imports": 100, "stock_change": 10, "autoproducers": 20, "road": 70}
    }
    assert failures == []


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("Final consumption - industry sector - machinery - energy use", "machinery"),
        ("Final consumption - industry sector - non-energy use", "non_energy"),
        ("Final consumption - transport sector - not elsewhere specified", "other_transport"),
        ("Energy sector - coke ovens - energy use", "solid_fuel_own_use"),
        ("Transformation input - coke ovens - energy use", "coke_ovens"),
        ("Transformation input - not elsewhere specified - energy use", "other_transformation"),
        ("Transformation output - coke ovens", "other_output"),
        ("Electricity and heat generation - autoproducer heat only - energy use", "autoproducers"),
        ("Centros de transformación > Refinerías", "oil_refineries"),
    ],
)  # fmt: skip
def test_a_flow_is_read_by_all_its_levels(text, flow):
    written = {"product": "diesel", "flow": text}
    series, fault = interpret(FEEDS["energy_balance"], written, "quantity", "t", {}, None)
    assert (series.labels["flow"], fault) == (flow, None)


def test_a_balance_is_told_from_sales(tmp_path):
    sales = "period,product,channel,quantity\n2022,diesel,road,1\n2022,diesel,power plants,1\n"
    for text, expected in ((SIGNED, True), (UNSIGNED, True), (sales, False)):
        (path := tmp_path / "file.csv").write_text(textwrap.dedent(text).lstrip())
        assert is_balance(path) is expected


def test_road_below_transport_is_road_in_sales_too(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text("period,product,channel,quantity,unit\n2022,diesel,Transport > Road Cars,1,t\n")
    with try_file(path, Source(feed="fuel_sales")).db as db:
        assert db.execute("SELECT channel FROM fuel_sales").fetchall() == [("road",)]


@pytest.mark.slow
def test_a_turned_figure_is_revised_and_corrected_like_any_other(country, without_analyses):
    def deliver(name, text, year=2022):
        title = f"Energy balance {year} (TJ net)\n"
        country.deliver(f"energy_balance/{name}", title + textwrap.dedent(text).lstrip()).refresh()

    def burned():
        return country.one("SELECT sum(tonnes) FROM emissions WHERE gas = 'CO2'") / 74.1

    deliver("first.csv", SIGNED)
    assert burned() == pytest.approx(920)
    deliver("later.csv", "Flow,Gas/diesel oil,Crude oil\nElectricity plants,-110,")
    assert burned() == pytest.approx(930)

    deliver("latest.csv", "Flow,Gas/diesel oil,Crude oil\nRoad,-505,\nTransport,505,")
    [held] = (each for each in country.failures() if each["rule"] == "wrong_sign")
    country.decide("correct", held, value="505")
    assert burned() == pytest.approx(935)
    assert country.one("SELECT count(*) FROM energy_balance WHERE derived = 'signed'") == 7

    deliver("coal.csv", "Flow,Coal,Crude oil\nElectricity plants,-100,", 2023)
    [group] = country.failures()
    country.decide("map", group, value="lignite")
    assert burned() == pytest.approx(935 + 100 * 101 / 74.1)
    assert not country.failures()
