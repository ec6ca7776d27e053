"""The Namibian study's fuel, wood and wastewater, from files to the warehouse's views."""

from datetime import date, timedelta

import pandas as pd
import pytest
from calculating import own_rows
from studies import assert_study_is_met, inputs

from support import Country

PRODUCTS = {
    "diesel": "diesel",
    "mogas": "petrol",
    "illuminating_kerosene": "kerosene",
    "furnace_oil": "fuel_oil",
    "avgas": "aviation_gasoline",
    "jet_fuel": "jet_fuel",
    "intl_marine_bunkers": "marine_fuel_oil",
    "bitumen": "bitumen",
    "lubricants": "lubricants",
}
# Each of the study's sectors as one of our channels, and the category that it leads to.
SECTORS = {
    "industry": ("industry", "1.A.2.g.viii"),
    "mining": ("mining", "1.A.2.g.iii"),
    "commercial_construction": ("commercial", "1.A.4.a"),
    "transport": ("transport", "1.A.3"),
    "agriculture": ("agriculture", "1.A.4.c"),
    "fishing": ("fishing", "1.A.4.c.iii"),
}
BY_PRODUCT = {
    "aviation_gasoline": ("transport", "1.A.3.a"),
    "jet_fuel": ("international_bunkers", "1.D.1.a"),
    "marine_fuel_oil": ("international_bunkers", "1.D.1.b"),
}
LEFT_OUT = {
    r"fuel\.comparison\.von_jeney": "the study prints no split by product to convert",
    r"(fuel\.emissions\.co2|wood\.emissions)": "the study stops at tonnes, and prints no result",
    r"wastewater\.national\..*": "the study prints no population, no loads and no result",
}


def sales():
    """Return the printed table as a file, with the code of each channel as its supplier."""
    sectors = inputs("namibia", "channel_to_sector").set_index("category_code")["sector"]
    printed = inputs("namibia", "fuel_sales_as_printed").dropna(subset="category_code")
    lines = [
        f"2003,{product},{SECTORS[sectors[code]][0]},channel_{code:.0f},{litres:.0f},L"
        for name, product in list(PRODUCTS.items())[:7]
        for code, litres in printed[["category_code", f"{name}_litres"]].dropna().to_numpy()
    ]
    lines += [
        f"2003,{row.product},{SECTORS[row.sector][0]},other,{row.mass_t},t"
        for row in inputs("namibia", "bitumen_lubricants").itertuples()
    ]
    return "\n".join(["period,product,channel,supplier,quantity,unit", *lines])


def parameters(densities):
    return own_rows(
        *(
            ("density", PRODUCTS[row["product"]], row[densities], "kg/L")
            for _, row in inputs("namibia", "fuel_densities").iterrows()
        ),
        *(
            ("sector_share", product, 1, "fraction", {"category": category})
            for product, (_, category) in BY_PRODUCT.items()
        ),
        ("independent_fuel_total", "", 730, "kt"),
    )


def volumes(country):
    query = "SELECT supplier, product, litres FROM fuel_sales WHERE litres IS NOT NULL"
    rows = pd.DataFrame(country.rows(query), columns=["channel", "product", "litres"])
    rows["product"] = rows["product"].map({ours: name for name, ours in PRODUCTS.items()})
    computed = {"fuel.sales.total": rows["litres"].sum()}
    for label in ("channel", "product"):
        for name, litres in rows.groupby(label)["litres"].sum().items():
            computed[f"fuel.sales.{name}.total"] = litres
            computed[f"fuel.sales.{name}.share"] = 100 * litres / rows["litres"].sum()
    return computed


def masses(country, suffix=""):
    query = (
        "SELECT category, item, value FROM quantities WHERE name = 'fuel_tonnes' AND year = 2003"
    )
    rows = pd.DataFrame(country.rows(query), columns=["sector", "product", "tonnes"])
    sectors = {code: name for name, (_, code) in SECTORS.items()}
    rows["sector"] = rows["sector"].map(sectors | {c: name for name, c in BY_PRODUCT.values()})
    names = {ours: name for name, ours in PRODUCTS.items()} | {"marine_fuel_oil": "furnace_oil"}
    rows["product"] = rows["product"].map(names)
    total = rows["tonnes"].sum()
    computed = {"mass.total": total}
    for (sector, product), tonnes in rows.groupby(["sector", "product"])["tonnes"].sum().items():
        computed[f"mass.{sector}.{product}"] = tonnes
    for label, pattern in (("sector", "mass.{}.total"), ("product", "mass.total.{}")):
        for name, tonnes in rows.groupby(label)["tonnes"].sum().items():
            computed[pattern.format(name)] = tonnes
            computed[f"mass.{name}.share"] = 100 * tonnes / total
    compared = "SELECT value FROM quantities WHERE name = 'sales_total_kt'"
    computed["comparison.this_study"] = country.one(compared)
    return {f"fuel.{name}{suffix}": value for name, value in computed.items()}


def test_the_studys_fuel_wood_and_wastewater_are_met(tmp_path):
    nitrogen = inputs("namibia", "wastewater_plants")["nitrogen_treated_kg_n_per_year"][0]
    wood = inputs("namibia", "parameters").set_index("name")["value"]["fuelwood_daily_use_2001"]
    days = [
        f"{date(2001, 1, 1) + timedelta(day)},fuelwood,households,{wood},t" for day in range(365)
    ]
    country = Country(tmp_path, 'gwp = "SAR"\nmethods.wastewater_n2o = "treated_load"')
    country.deliver("fuel_sales/sales.csv", sales())
    country.deliver(
        "fuel_sales/wood.csv", "\n".join(["period,product,channel,quantity,unit", *days])
    )
    country.deliver("wastewater/plants.csv", f"period,plant,nitrogen_kg\n2004,Windhoek,{nitrogen}")
    country.write("parameters/own.csv", parameters("density_kg_per_litre")).refresh()

    assert country.failures() == []
    computed = volumes(country) | masses(country)
    computed["wood.fuelwood_2001"] = country.one(
        "SELECT value FROM quantities WHERE name = 'fuel_tonnes' AND item = 'fuelwood'"
    )
    computed["wastewater.windhoek.n2o"] = country.one(
        "SELECT tonnes / 1000 FROM emissions WHERE category = '5.D.1' AND gas = 'N2O'"
    )
    country.write("parameters/own.csv", parameters("density_as_calculated_kg_per_litre")).refresh()
    computed |= masses(country, ".as_calculated")

    assert assert_study_is_met("namibia", computed, LEFT_OUT, r"(fuel|wood|wastewater)\.") == 105
    assert computed["fuel.sales.total"] == 874_562_176
    assert computed["wastewater.windhoek.n2o"] == pytest.approx(0.002092451, rel=1e-6)
