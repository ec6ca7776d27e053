import math

import pandas as pd
import pytest
from calculating import activity, errors, loaded, own_rows, quantity, run, select, tonnes
from pytest import approx

from stocktake.contracts.parsing.labels import names
from stocktake.methods.sectors.energy.fuel import unplaced

KT = 1_000_000


def sales(*rows):
    return activity("fuel_sales", *rows)


def sale(product, channel="", **more):
    measured = {"litres", "kilograms", "megajoules"} & set(more)
    return {"product": product, "channel": channel} | ({} if measured else {"kilograms": KT}) | more


def share(item, channel, category, value=1, **more):
    return (
        "sector_share",
        item,
        value,
        "fraction",
        {"channel": channel, "category": category} | more,
    )


def test_fuel_is_burned_bunkers_are_memo_and_bitumen_is_neither():
    results = run(
        sales(
            sale("diesel", "service_stations"),
            sale("jet_fuel", "international_aviation"),
            sale("bitumen", "construction"),
        )
    )

    assert tonnes(results, "CO2") == tonnes(results, "CO2", category="1.A.3.b") == approx(3186.3)
    assert tonnes(results, "CH4") == approx(43 * 3.9 / 1000)
    assert tonnes(results, "CO2", memo=True, category="1.D.1.a") == approx(3153.15)
    assert "bitumen" not in set(results.emissions["item"])
    assert quantity(results, "fuel_tonnes", item="bitumen", category="1.A.2.g.v") == 1000
    assert results.problems == []


@pytest.mark.parametrize(
    ("product", "channel", "category", "ch4", "n2o"),
    [
        ("diesel", "power_generation", "1.A.1.a", 3, 0.6),
        ("diesel", "mining", "1.A.2.g.iii", 3, 0.6),
        ("diesel", "rail", "1.A.3.c", 4.15, 28.6),
        ("diesel", "fishing", "1.A.4.c.iii", 7, 2),
        ("diesel", "international_bunkers", "1.D.1.b", 7, 2),
        ("petrol", "road", "1.A.3.b", 33, 3.2),
        ("kerosene", "service_stations", "1.A.4.b", 10, 0.6),
        ("jet_fuel", "domestic_aviation", "1.A.3.a", 0.5, 2),
        ("bituminous_coal", "residential", "1.A.4.b", 300, 1.5),
        ("bituminous_coal", "government", "1.A.4.a", 10, 1.5),
        ("naphtha", "power_generation", "1.A.1.a", 3, 0.6),
    ],
)
def test_the_sector_picks_the_factors(product, channel, category, ch4, n2o):
    emissions = run(sales(sale(product, channel, megajoules=1e9, basis="net"))).emissions

    assert set(emissions["category"]) == {category}
    assert select(emissions, gas="CH4")["tonnes"].item() == approx(ch4)
    assert select(emissions, gas="N2O")["tonnes"].item() == approx(n2o)


def test_every_product_sold_by_mass_to_every_channel_has_its_factors():
    products = [name for name in names("product") if not name.endswith("_blend")]
    products.remove("industrial_waste")  # The IPCC gives it no calorific value.
    results = run(sales(*(sale(p, c) for p in products for c in ("", *names("channel")))))

    assert {problem.rule for problem in results.problems} == {"no_sector"}


@pytest.mark.parametrize(
    ("kilotonnes", "co2"),
    [
        ({"petrol": 11_584.0, "diesel": 24_623.12}, 114_019_411),  # UK 2018, Energy Trends 3.13.
        (
            {"petrol": 2081.56442, "diesel": 2076.29178, "lpg": 2.77722},
            13_014_359,
        ),  # NZ 2019, MBIE.
    ],
)
def test_road_co2_of_two_real_countries(kilotonnes, co2):
    rows = [sale(product, "road", kilograms=kt * KT) for product, kt in kilotonnes.items()]

    assert tonnes(run(sales(*rows)), "CO2", category="1.A.3.b") == approx(co2, abs=1)


def test_energy_is_net_or_is_made_so():
    results = run(
        sales(
            sale("diesel", "mining", megajoules=1e7, basis="net", year=2021),
            sale("diesel", "mining", megajoules=1e7, basis="gross", year=2022),
            sale("natural_gas", "industry", megajoules=1e7, basis="gross"),
        )
    )

    assert tonnes(results, "CO2", year=2021) == approx(741)
    assert tonnes(results, "CO2", year=2022) == approx(741 * 0.95)
    assert tonnes(results, "CO2", year=2023) == approx(561 * 0.9)
    assert quantity(results, "fuel_tonnes", year=2021) == approx(10 / 43 * 1000)


def test_a_volume_of_gas_has_no_default_calorific_value():
    results = run(sales(sale("natural_gas", "industry", litres=1000)))

    [error] = results.problems
    assert (error.rule, error.file) == ("missing_factor", None)
    assert "net_calorific_value_by_volume,natural_gas,VALUE,MJ/m3,SOURCE" in error.message
    assert set(results.emissions["notation"]) == {"NE"}
    assert results.emissions["tonnes"].isna().all()


@pytest.mark.parametrize("product", ["petrol", "petrol_blend"])
def test_a_blend_moves_its_share_of_co2_and_keeps_its_other_gases(product):
    own = own_rows(("density", "petrol", 0.75, "kg/L"), ("biofuel_share", product, 0.1, "L/L"))
    results = run(sales(sale(product, "service_stations", litres=1e6)), own)

    assert tonnes(results, "CO2") == approx(2072.24325)
    assert tonnes(results, "CO2", memo=True, category="1.D.3") == approx(2072.24325 / 9)
    assert tonnes(results, "CH4") == approx(0.75 * 44.3 * 33 / 1000)


def test_a_known_blend_needs_a_share_of_its_own():
    results = run(
        sales(sale("diesel_blend", "road")), own_rows(("biofuel_share", "diesel", 0, "L/L"))
    )

    assert [(error.field, error.value) for error in errors(results)] == [
        ("biofuel_share", "diesel_blend")
    ]
    assert math.isnan(tonnes(results, "CO2"))
    assert tonnes(results, "CH4") > 0


def test_wood_and_charcoal_count_without_their_co2():
    results = run(sales(sale("fuelwood", "residential"), sale("charcoal", "residential")))

    assert select(results.emissions, gas="CO2", memo=False).empty
    assert tonnes(results, "CO2", memo=True) == approx((15.6 + 29.5) * 112)
    assert tonnes(results, "CH4", category="1.A.4.b") == approx((15.6 * 300 + 29.5 * 200) / 1000)
    assert quantity(results, "wood_for_charcoal_tonnes") == approx(5000)


def test_shares_replace_the_default_and_add_up_to_the_sales():
    own = own_rows(
        share("diesel", "mining", "1.A.3.b", 0.25),
        share("diesel", "mining", "1.A.2.g.vii", 0.65),
        share("diesel", "mining", "non-energy", 0.1),
    )
    results = run(sales(sale("diesel", "mining"), sale("petrol", "mining")), own)

    diesel = select(results.quantities, name="fuel_tonnes", item="diesel")
    assert dict(zip(diesel["category"], diesel["value"], strict=True)) == approx(
        {"1.A.3.b": 250, "1.A.2.g.vii": 650, "non_energy": 100}
    )
    assert tonnes(results, "CO2", item="diesel") == approx(3186.3 * 0.9)
    assert set(select(results.emissions, item="petrol")["category"]) == {"1.A.2.g.iii"}


def test_only_a_row_that_names_it_burns_a_lubricant():
    rows = sales(sale("lubricants", "road"))
    named = own_rows(
        share("lubricants", "", "1.A.3.b.iv", 0.2), share("lubricants", "", "non_energy", 0.8)
    )

    assert {*run(rows, own_rows(share("", "road", "1.A.3.b"))).emissions["category"]} == {"2.D.1"}
    assert tonnes(run(rows, named), "CO2", category="1.A.3.b.iv") == approx(0.2 * 40.2 * 73.3)


def test_fuel_with_no_sector_is_other_and_the_row_that_the_warning_names_mends_just_that():
    rows = sales(sale("diesel"), sale("diesel", "international_navigation"))
    results = run(rows)

    [warning] = results.problems
    assert warning.severity == "warning"
    assert tonnes(results, "CO2", category="1.A.5") == approx(3186.3)
    assert "sector_share,diesel,1,fraction,SOURCE,(blank),CATEGORY" in warning.message
    fixed = run(rows, own_rows(share("diesel", "(blank)", "1.A.3.b")))
    assert set(fixed.emissions["category"]) == {"1.A.3.b", "1.D.1.b"}
    assert fixed.problems == []


def test_fuel_that_may_be_a_bunker_is_unplaced():
    held = [
        ("jet_fuel", ""), ("jet_fuel", "commercial"), ("jet_fuel", "aviation"),
        ("marine_fuel_oil", "road"), ("diesel", "navigation"), ("jet_fuel", "unallocated"),
    ]  # fmt: skip
    placed = [
        ("diesel", ""), ("jet_fuel", "domestic_aviation"), ("jet_fuel", "international_bunkers"),
        ("marine_diesel", "fishing"), ("lubricants", "navigation"), ("aviation_gasoline", ""),
    ]  # fmt: skip
    rows = pd.DataFrame(held + placed, columns=["product", "channel"]).assign(year=2023)
    parameters, _, _ = loaded(own_rows(share("avgas", "", "1.A.3.a")))

    assert unplaced(rows, parameters).tolist() == [True] * len(held) + [False] * len(placed)


def test_unplaced_fuel_is_never_counted():
    held = run(sales(sale("jet_fuel", kilograms="NE")))
    let_in = run(sales(sale("jet_fuel")))

    assert (held.problems, [error.rule for error in errors(let_in)]) == ([], ["no_sector"])
    assert set(held.emissions["notation"]) == set(let_in.emissions["notation"]) == {"NE"}


def test_a_sale_of_nothing_needs_no_sector_and_leaves_no_gap():
    nil = [sale("jet_fuel", "rail", kilograms=0), sale("diesel", kilograms=0)]
    results = run(sales(sale("jet_fuel", "domestic_aviation"), *nil))

    assert results.problems == []
    assert set(results.emissions["coverage"]) == {1}


def test_independent_totals_are_compared_in_their_own_years():
    def total(item, value, publisher, year):
        years = {"from_year": year, "to_year": year, "publisher": publisher}
        return "independent_fuel_total", item, value, "kt", years

    rows = sales(
        sale("diesel", "road", region="North"),
        sale("diesel", "rail", region="South"),
        sale("bitumen"),
        sale("fuelwood", "residential"),
        sale("diesel", "road", year=2022),
    )
    own = own_rows(
        total("", 2.5, "A", 2023), total("diesel", 2, "A", 2023), total("", 9, "B", 2001)
    )
    results = run(rows, own)

    gaps = select(results.quantities, name="gap_to_independent_total")
    assert dict(zip(gaps["detail"], gaps["value"], strict=True)) == approx(
        {"scope=oil_products; publisher=A": 20, "scope=diesel; publisher=A": 0}
    )
    [warning] = results.problems
    assert "oil_products, A, 2023 is 20.0 %" in warning.message
    assert quantity(results, "fuel_tonnes", year=2023) == 4000
    assert results.emissions.equals(run(rows).emissions)
