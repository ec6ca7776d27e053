"""The default tables: sound in themselves, and equal to what the IPCC prints."""

import re

import pandas as pd
import pytest
from calculating import activity, loaded, run, select, tonnes
from pytest import approx

from stocktake.contracts.parsing.labels import names
from stocktake.methods.categories import CATEGORIES, NON_ENERGY, lineage
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.engine.parameter_table import label_columns
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.parameters.loading import defaults
from stocktake.methods.sectors.energy.fuel.products import PRODUCTS
from support import reference

FUELS = {name: product.ipcc_name for name, product in PRODUCTS.items() if product.kind != "blend"}
SECTORS = {"2.2": "1.A.1.a", "2.3": "1.A.2.a", "2.4": "1.A.4.a", "2.5": "1.A.4.b"}
PATHWAYS = {
    "sea, river or lake": "discharge",
    "discharge, Tier 1": "discharge",
    "discharge, other than lakes, reservoirs, estuaries": "discharge_river_or_sea",
    "discharge to lakes, reservoirs, estuaries": "discharge_lake_or_estuary",
    "stagnant sewer": "stagnant_sewer",
    "flowing sewer": "flowing_sewer",
    "aerobic plant": "aerobic",
    "aerobic plant, well run": "aerobic",
    "aerobic plant, overloaded": "aerobic_overloaded",
    "sludge digester": "anaerobic_digester",
    "anaerobic reactor": "anaerobic_reactor",
    "shallow anaerobic lagoon": "shallow_lagoon",
    "shallow or facultative lagoon": "facultative_lagoon",
    "deep anaerobic lagoon": "deep_lagoon",
    "anaerobic lagoon": "deep_lagoon",
    "septic system": "septic_tank",
    "septic tank": "septic_tank",
    "septic tank with dispersal field": "septic_tank_with_field",
    "latrine": "latrine",
    "latrine, dry, family": "latrine_dry_family",
    "latrine, dry, communal": "latrine_dry_communal",
    "latrine, wet": "latrine_wet",
}
NO_SUCH_TREATMENT = {"latrine, emptied regularly", "discharge to nutrient-laden water"}


def oracle(name):
    return pd.read_csv(reference(f"oracles/{name}.csv"), dtype={"table": str})


def in_force(name, rows, **settings):
    """Return the value, low and high that apply to some rows."""
    parameters, _, settings = loaded(**settings)
    context = Context(pd.DataFrame(), parameters, settings)
    match = context.match(CodedFrame(pd.DataFrame(rows).assign(year=2023)), name)
    assert (match.best >= 0).all() and (match.rival < 0).all()
    return context.parameters.loc[match.best, ["value", "low", "high"]].to_numpy()


def printed(rows, *columns):
    """Return values with their ranges, but for a range that leaves its own value out."""
    table = rows[list(columns)].astype(float)
    value, low, high = columns
    table.loc[~table[value].between(table[low], table[high]), [low, high]] = float("nan")
    return approx(table.to_numpy(), nan_ok=True)


def test_every_default_is_declared_sourced_and_within_its_range():
    table, declared = defaults(), all_parameters()

    assert set(table["name"]) <= set(declared)
    for name, rows in table.groupby("name"):
        assert set(rows["unit"]) == {declared[name].unit}, name
        assert declared[name].minimum is None or rows["value"].min() >= declared[name].minimum, name
        assert declared[name].maximum is None or rows["value"].max() <= declared[name].maximum, name
    assert table["value"].notna().all() and (table["source"] != "").all()
    assert table[(table["low"] > table["value"]) | (table["high"] < table["value"])].empty
    assert set(table["category"]) <= {"", NON_ENERGY, *CATEGORIES}
    keys = ["name", "item", "from_year", "to_year", *label_columns(table)]
    assert table[table.duplicated(keys)].empty


def test_every_product_has_a_kind():
    assert set(PRODUCTS) == set(names("product"))


def test_calorific_values_and_co2_factors_are_the_ipccs():
    rows = oracle("ipcc2006_fuels/tables_1_2_to_1_4_ncv_carbon_co2").set_index("fuel")
    rows, items = rows.loc[list(FUELS.values())], {"item": list(FUELS)}

    weighed = [item for item in FUELS if item != "industrial_waste"]  # Table 1.2 has NA for it.
    assert in_force("net_calorific_value", {"item": weighed}) == printed(
        rows.drop(FUELS["industrial_waste"]), "ncv_tj_per_gg", "ncv_lower", "ncv_upper"
    )
    assert in_force("co2_factor", items) == printed(rows, "co2_kg_per_tj", "co2_lower", "co2_upper")


@pytest.mark.parametrize("gas", ["ch4", "n2o"])
def test_stationary_factors_are_the_ipccs(gas):
    rows = oracle("ipcc2006_fuels/tables_2_2_to_2_5_stationary_kg_per_tj")
    rows = rows.set_index(["table", rows["fuel"].str.replace(r"\W", "", regex=True).str.lower()])
    cases = [(table, item) for table in SECTORS for item in FUELS]
    rows = rows.loc[[(table, re.sub(r"\W", "", FUELS[item]).lower()) for table, item in cases]]

    ours = in_force(
        f"{gas}_factor", [{"item": item, "category": SECTORS[table]} for table, item in cases]
    )
    assert ours == printed(rows, gas, f"{gas}_lower", f"{gas}_upper")


@pytest.mark.parametrize("gas", ["ch4", "n2o"])
def test_road_factors_are_the_ipccs(gas):
    rows = oracle("ipcc2006_fuels/table_3_2_2_road_kg_per_tj").iloc[[0, 3, 4, 5]]
    items = {"item": ["petrol", "diesel", "natural_gas", "lpg"], "category": "1.A.3.b"}

    assert in_force(f"{gas}_factor", items) == printed(rows, gas, f"{gas}_lower", f"{gas}_upper")


@pytest.mark.parametrize(
    ("edition", "quantity", "name"),
    [
        (2006, "MCF", "wastewater_mcf"),
        (2019, "MCF", "wastewater_mcf"),
        (2019, "kg N2O-N/kg N", "plant_n2o_factor"),
    ],
)
def test_wastewater_factors_are_the_ipccs(edition, quantity, name):
    rows = select(
        oracle("ipcc_small_tables/v5_wastewater_factors"), edition=edition, quantity=quantity
    )
    rows = rows[~rows["pathway"].isin(NO_SUCH_TREATMENT)]
    rows = rows.assign(item=rows["pathway"].map(PATHWAYS.__getitem__))
    rows["parent"] = rows["item"].map(
        {"facultative_lagoon": "shallow_lagoon", "septic_tank_with_field": "septic_tank"}
    )
    effluent = (rows["item"] == "discharge") & (quantity != "MCF")

    for part, parameter in ((rows[~effluent], name), (rows[effluent], "wastewater_n2o_factor")):
        ours = in_force(parameter, part, editions={"wastewater": edition})
        assert ours == printed(part, "value", "lower", "upper")


@pytest.mark.parametrize("edition", [2006, 2019])
def test_only_the_treatments_that_the_guidelines_leave_open_lack_a_factor(edition):
    rows = [
        {"plant": f"{treatment} {stream}", "treatment": treatment, "stream": stream, "bod_kg": 1}
        | {"population": 1}
        for treatment in names("treatment")
        for stream in ("domestic", "industrial")
    ]
    results = run(activity("wastewater", *rows), editions={"wastewater": edition}, country="US")

    failing = {
        (problem.rule, problem.value) for problem in results.problems if problem.severity == "error"
    }
    assert failing == {
        ("missing_factor", item) for item in ("constructed_wetland", "latrine", "discharge_to_soil")
    }


def test_categories_form_a_tree_with_the_memo_items_outside_it():
    for code, category in CATEGORIES.items():
        root = lineage(code)[-1]
        assert root in ("1", "2", "3", "4", "5", "6", "1.D")
        assert category.memo == (root == "1.D")


def test_categories_have_the_codes_and_titles_of_italys_tables_or_of_the_tool():
    cells = oracle("italy_crt_2025/italy_2023_cells")
    nodes = oracle("crt_json/variable_uids")["crt_name"].str[1:].str.normalize("NFKC")
    names = pd.concat([cells["value"], nodes.str.partition("]")[0].drop_duplicates()])
    titles = names.str.extract(r"^(\d(?:\.[A-Z](?:\.\w+)*)?)\.? +(.+)").dropna()
    theirs = {}
    for code, title in titles.to_numpy():
        theirs.setdefault(code, []).append(" ".join(title.lower().split()))
    # Italy has no camels, deer or reindeer. The others are in sheets that the extract leaves out.
    absent = r"1\.D|3\.[AB]\.4\.(b|c|h\.ii|h\.v)"
    absent += r"|1\.B\.1\.a\.(i\.[45]|ii\.3)|2\.B\.9\.b\.iii|5\.A\.1\.c|5\.C\.2\.[ab]\.ii"

    for code, category in CATEGORIES.items():
        if not re.fullmatch(absent, code):
            assert any(category.title.lower() in title for title in theirs[code]), code


def test_italys_wastewater_methane_follows_from_its_load_and_implied_factor():
    cells = select(oracle("italy_crt_2025/italy_2023_cells"), sheet="Table5.D", row=10)
    load, sludge, factor, emitted, flared, used = (
        float(select(cells, column=column)["value"].item()) for column in "CDFHKL"
    )
    plant = {"plant": "All", "treatment": "aerobic", "bod_kg": load * 1e6}
    own = f"name,value,unit,source\nwastewater_mcf,{factor / 0.6},fraction,Italy"
    results = run(activity("wastewater", plant | {"ch4_recovered_kg": -(flared + used) * 1e6}), own)

    assert sludge > 0  # Italy's implied factor is over the load before sludge is removed.
    assert tonnes(results, "CH4") == approx(emitted * 1000)
