"""Key categories against the IPCC's tables for Finland, and Italy's submission."""

import re

import pandas as pd
import pytest

from stocktake.analysis.key_categories import assess, rank, trend_2006, trend_2019
from stocktake.methods.sectors.energy.fuel.products import PRODUCTS
from support import reference


def table(name):
    rows = pd.read_csv(reference(f"oracles/{name}.csv"))
    return rows[rows["code"] != "Total"] if "code" in rows else rows


def key(values, threshold=0.95):
    return {each.at for each in rank(list(values), threshold) if each.is_key}


def shares(values):
    return [each.share for each in rank(list(values), 1)]


def test_finlands_level_of_2006():
    rows = table("ipcc2006_finland_key_categories/table_4_5_level")
    assert shares(rows["e_2003_gg"]) == pytest.approx(rows["level"].tolist(), abs=0.00051)
    assert key(rows["e_2003_gg"]) == set(range(25))


def test_finlands_trend_of_2006_and_how_the_refinement_differs():
    rows = table("ipcc2006_finland_key_categories/table_4_6_trend")
    years = rows["e_1990_gg"].tolist(), rows["e_2003_gg"].tolist()
    assert trend_2006(*years) == pytest.approx(rows["trend"].tolist(), abs=0.0006)
    assert key(trend_2006(*years)) == set(range(24))
    assert len(key(trend_2006(*years)) ^ key(trend_2019(*years))) == 9


@pytest.mark.parametrize(
    ("name", "column", "count", "within"),
    [
        ("table_4_5_level_approach1", "level", 31, 0.0006),
        ("table_4_6_trend_approach1", "share", 33, 0.0009),  # The table prints 32.
        ("table_4_9_level_approach2", "level", 16, 0.011),  # Its own inputs are other ones.
        ("table_4_10_trend_approach2", "share", 19, 0.004),
    ],
)
def test_finlands_tables_of_2019(name, column, count, within):
    rows = table("ipcc2019_finland/approach1_uncertainty_workbook_rows").fillna(0)
    printed = table(f"ipcc2019_finland/{name}")[column].tolist()[:-1]  # Without the total.
    values = rows["e_2016_gg"]
    if "trend" in name:
        values = pd.Series(trend_2019(rows["e_1990_gg"].tolist(), values.tolist()))
    is_weighted = name.endswith("2")
    values = values * rows["u_combined_pct"] if is_weighted else values
    assert shares(values)[: len(printed)] == pytest.approx(printed, abs=within)
    assert len(key(values, 0.9 if is_weighted else 0.95)) == count


def emitted(year, category, tonnes, gas="CO2", item="", method="reported", filled=""):
    labels = {"category": category, "gas": gas, "item": item, "method": method, "filled": filled}
    return {"year": year, "co2e_tonnes": tonnes} | labels


FUELS = {"Liquid": "diesel", "Solid": "anthracite", "Gaseous": "natural_gas", "Biomass": "fuelwood"}
FUELS["Other fossil"] = next(n for n, p in PRODUCTS.items() if p.fuel_type == "other_fossil")
GWP = {"CO2": 1, "CH4": 28, "N2O": 265}


def italy(year):
    """Return Italy's emissions as finely as its sheets here give them, and its Table 7."""
    cells = table(f"italy_crt_2025/italy_{year}_cells")
    sheets = {
        name: rows.pivot(index="row", columns="column", values="value")
        for name, rows in cells.groupby("sheet")
    }
    found = {}
    for name in sorted(name for name in sheets if name.startswith("Table1.A(a)")):
        code = ""
        for _, row in sheets[name].dropna(subset="B").iterrows():
            own = re.match(r"\d\.\S+", row["B"])
            code = own[0].rstrip(".") if own else code
            fuel = next((item for words, item in FUELS.items() if row["B"].startswith(words)), "")
            by_fuel = fuel and code in ("1.A.1", "1.A.2", "1.A.4", "1.A.5")
            if by_fuel or (own and re.fullmatch(r"1\.A\.3\.[a-e]", code)):
                for (gas, gwp), column in zip(GWP.items(), "HIJ", strict=True):
                    if (fuel, gas) != ("fuelwood", "CO2"):
                        value = pd.to_numeric(row.get(column), "coerce") * gwp
                        found.setdefault((code, fuel, gas), value)
    for _, row in sheets["Summary2"].dropna(subset="B").iterrows():
        if own := re.match(r"(1\.B\.\d|[2-4]\.[A-J]|5\.[A-E])\. ", row["B"]):
            values = pd.to_numeric(row[list("CDEFGHIJ")], "coerce").tolist()
            gases = dict(zip(GWP, values, strict=False)) | {"F": pd.Series(values[3:]).sum()}
            found |= {(own[1], "", gas): value for gas, value in gases.items()}
    rows = [emitted(year, c, v, gas, item) for (c, item, gas), v in found.items() if pd.notna(v)]
    return rows, sheets


def test_italys_key_categories_in_the_categories_that_its_sheets_give_as_finely():
    (base, _), (latest, sheets) = italy(1990), italy(2023)
    total = float(sheets["Summary2"].loc[10, "K"])
    assert sum(row["co2e_tonnes"] for row in latest) == pytest.approx(total, rel=1e-9)
    found = assess(base + latest, [], [], (1990, 2023), 2006)
    ours = {(row["category"], row["fuel"], row["gas"]): row for row in found.categories}
    compared, differing = 0, set()
    for _, row in sheets["Table7"].dropna(subset=["B", "C"]).iterrows():
        fuel = re.search(r"- (Liquid|Solid|Gaseous|Other Fossil|Biomass)[^-]*$", row["B"])
        code, kind = row["B"].split()[0], fuel and fuel[1].lower().replace(" ", "_")
        if own := ours.get((code, None if code == "1.A.3.d" else kind, row["C"])):
            if code == "1.A.3.d" and kind != "liquid":
                continue
            compared += 1
            criteria = f"{own['criteria']} {own['criteria_without_land_use']}"
            for letter, column in (("L", "D"), ("T", "E")):
                if (letter in criteria) != (row[column] == "X"):
                    differing.add((code, row["C"], letter))
    # These sheets give industry and land use more coarsely than Italy ranks them, so 95% is
    # reached a few rows earlier, and three marks fall in the band to be reviewed, up to 97%.
    assert compared == 81
    assert differing == {("1.A.3.d", "CO2", "T"), ("3.B", "N2O", "L"), ("3.C", "CH4", "L")}
    for code, gas, letter in differing:
        name = (code, gas, {"L": "level", "T": "trend"}[letter])
        own = [r for r in found.ranks if (r["category"], r["gas"], r["assessment"]) == name]
        assert 0.95 < min(r["cumulative_share"] for r in own) < 0.97


def test_the_row_that_reaches_the_threshold_is_key_and_the_next_is_not():
    assert key([90, 4, 3, 3]) == {0, 1, 2}
    assert key([-60, 35, 5]) == {0, 1}
    assert key([0, 0]) == set()


def test_rows_are_by_fuel_and_land_use_and_uncertainty_change_what_is_key():
    ours = {"method": "fuel_combustion"}
    rows = [
        emitted(2020, "1.A.1.a", 500, item="diesel", **ours),
        emitted(2020, "1.A.1.b", 400, item="fuel_oil", **ours),
        emitted(2020, "1.A.1.a", 20, item="natural_gas", **ours),
        emitted(2020, "3.A.2", 80, "CH4", method="enteric_net_energy", filled="interpolated"),
        emitted(2020, "4.A.1", -2000),
    ]
    by_item = [row | {"half_range_tonnes": 3} for row in rows[:3]]
    by_category = [rows[3] | {"half_range_tonnes": 60}, rows[4] | {"half_range_tonnes": None}]
    found = assess(rows, by_category, by_item, (2020, 2020), 2006).categories
    names = ("category", "fuel", "criteria", "criteria_without_land_use", "tier", "filled")
    assert [tuple(row[name] for name in names) for row in found] == [
        ("4.A.1", None, "L1", None, None, None),
        ("1.A.1", "liquid", "L1", "L1, L2", 1, None),  # With land use, two thirds have no range.
        ("3.A", None, None, "L1, L2", 2, "interpolated"),
        ("1.A.1", "gaseous", None, None, 1, None),
    ]
    assert found[1]["uncertainty_pct"] == pytest.approx(100 * 18**0.5 / 900)


def test_a_part_calculated_in_one_year_is_ranked_within_the_whole_reported_in_the_other():
    rows = [
        emitted(1990, "3.D", 100, "N2O", "reported"),
        emitted(2020, "3.D", 70, "N2O", "remainder"),
        emitted(2020, "3.D.1.c", 30, "N2O", "sheep", "manure_n2o_ipcc"),
        emitted(1990, "1.A.1", 500, item="reported"),
        emitted(2020, "1.A.1.a", 400, item="diesel", method="fuel_combustion"),
        emitted(2020, "5.A", 50, "CH4", "reported"),
    ]
    found = assess(rows, [], [], (1990, 2020), 2019).categories

    assert [(r["category"], r["base_co2e_tonnes"], r["co2e_tonnes"]) for r in found] == [
        ("1.A.1", 500, 400),
        ("3.D", 100, 100),
        ("5.A", None, 50),
    ]
    assert ["T1" in row["criteria"] for row in found] == [True, False, True]
