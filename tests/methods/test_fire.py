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

from stocktake.methods.parameters.loading import defaults
from stocktake.methods.sectors.agriculture.fire import burning, residues, savanna
from support import reference

HEADER = "name,item,value,unit,source\n"
FUEL_LOAD = {"methods": {"savanna": "fuel_load"}}
LEFT_OUT = {
    r"savanna\.uncertainty\..*": "errors combined by the uncertainty analysis, not by this method",
    r"savanna\.(modis_landsat_similarity|previous\.co2e)": "other surveys' figures, no step",
    r"savanna\.accumulation_factor": "an input",
    r"savanna\.leaf_formula": "the misprinted equation, which the product does not offer",
    r"savanna\.total\.fuel_consumed\.column_sum": "a sum of printed cells",
}


def namibia():
    [fire] = [text for text in example_parameters("namibia") if "rainfall" in text]
    feeds = {feed: example_feed("namibia", feed) for feed in ("burned_area", "crops")}
    return run(fire, settings=FUEL_LOAD, **feeds)


def test_namibias_savanna_and_residue_rows_are_met():
    results = namibia()
    rows = quantities(results)
    table = inputs("namibia", "vegetation_types").set_index("vegetation_type")
    # The audit checks twigs and fuel one step at a time, from the printed cells before them.
    printed = {f"{n}_load": table[f"{n}_load_t_per_km2"] for n in ("grass", "leaf", "twig")}
    burned = savanna.consumed_from_loads(
        **printed, grass_burned=0.98, leaves_burned=0.9, twigs_burned=0.35
    )
    consumed = burning.burned_tonnes(
        burned_ha=table["area_km2"] * table["burned_area_pct"],
        fuel_consumed=table["fuel_consumed_t_per_km2"] / 100,
    )
    columns = {
        "grass": by(rows, "grass_load", "item"),
        "leaf": by(rows, "leaf_load", "item"),
        "twigs": savanna.twig_load(leaf_load=printed["leaf_load"], twig_to_leaf_ratio=0.78),
        "fuel_per_km2": burned * 100,
        "fuel_consumed": consumed / 100,
    }
    computed = {
        f"savanna.veg_{code:02}.{name}": column[vegetation]
        for vegetation, code in table["veg_code"].items()
        for name, column in columns.items()
    }
    fuels = {
        "": consumed.sum(),
        ".column_sum": table["fuel_consumed_as_printed_100mg_per_year"].sum() * 100,
        ".as_calculated": 31_413_608,
    }
    for suffix, fuel in fuels.items():
        for gas, factor in (("ch4", 1.7), ("n2o", 0.064)):
            emitted = burning.fire_gas_tonnes(burned_tonnes=fuel, factor=factor)
            computed[f"savanna.total.{gas}{suffix}"] = emitted / 1000
    computed |= {
        "savanna.fuel_column_unit": consumed["North-eastern Kalahari woodlands"],
        "savanna.total.fuel_consumed": consumed.sum(),
        "savanna.total.fuel_consumed.from_model": by(rows, "burned_tonnes", "category")["3.E"],
        "residue.cotton.mean_area": residues.area_from_production(
            production_kg=18_867_000 / 5, crop_yield=1.5
        ),
        "residue.cotton.area_2003": by(
            quantities(run(_burned("Cotton", 1), crops=example_feed("namibia", "crops"))),
            "burned_ha",
        ),
        "residue.burning.emissions": tonnes(results, "CH4", "3.F") + tonnes(results, "N2O", "3.F"),
    }

    assert assert_study_is_met("namibia", computed, LEFT_OUT, "savanna|residue") == 157


def test_the_whole_fuel_model_gives_namibias_methane_and_warns_of_one_negative_load():
    results = namibia()

    assert tonnes(results, "CH4", "3.E") == pytest.approx(18_844_739.37 * 1.7 / 1000)
    [warning] = results.problems
    assert (warning.severity, warning.value) == ("warning", "Caprivi mopane woodland")


def test_tier_1_takes_the_guidelines_fuel_and_factors():
    results = run(burned_area="period,vegetation,area_ha\n2020,Savanna woodland late,1000")

    assert tonnes(results, "CH4", "3.E") == pytest.approx(1000 * 4.6 * 2.3 / 1000)
    assert tonnes(results, "N2O", "3.E") == pytest.approx(1000 * 4.6 * 0.21 / 1000)
    assert set(results.emissions["gas"]) == {"CH4", "N2O"}


def test_a_countrys_fuel_mass_takes_the_combustion_factor_once():
    results = run(
        HEADER + "fuel_mass,shrubland,10,t/ha,made up",
        burned_area="period,vegetation,area_ha\n2020,shrubland,1000",
    )

    assert by(results.quantities, "burned_tonnes") == pytest.approx(1000 * 10 * 0.72)


def test_vegetation_with_no_fuel_figure_is_not_estimated():
    results = run(burned_area="period,vegetation,area_ha\n2020,miombo,1000")

    assert set(results.emissions["notation"]) == {"NE"}
    assert rules(results) == [("error", "missing_factor", "fuel_consumed")]


def test_the_default_factors_are_those_of_the_guidelines():
    table = pd.read_csv(
        reference("oracles/ipcc_small_tables/2006_v4_table_2_5_fire_g_per_kg_dm.csv"), index_col=0
    )
    ours = defaults().set_index("name")["value"]

    for kind, row in {
        "savanna": "Savanna and grassland",
        "residue": "Agricultural residues",
    }.items():
        for gas in ("ch4", "n2o"):
            assert ours[f"{kind}_{gas}_factor"] == table.loc[row, gas]


def _burned(crop, share):
    return HEADER + f"residue_burned_share,{crop},{share},fraction,made up"


@pytest.mark.parametrize("year", [1990, 2022, 2023])
def test_italys_residue_burning_is_met(year):
    cells = pd.read_csv(reference(f"oracles/italy_crt_2025/italy_{year}_cells.csv"))
    sheet = cells[cells["sheet"] == "Table3.F"].pivot(index="row", columns="column", values="value")
    crops = sheet[list("CDEIJ")].apply(pd.to_numeric, errors="coerce").dropna()
    crops.index = sheet.loc[crops.index, "B"].str.split().str[-1]
    own = [
        f"residue_mass,{crop},{row.D},t/ha,Italy\n"
        f"residue_combustion_factor,{crop},{row.E},fraction,Italy\n"
        for crop, row in crops.iterrows()
    ]
    areas = [f"{year},{crop},{area * 1000}\n" for crop, area in crops["C"].items()]

    results = run(
        _burned("", 1), HEADER + "".join(own), crops="period,crop,area_ha\n" + "".join(areas)
    )

    ours = results.emissions.pivot(index="item", columns="gas", values="tonnes").loc[crops.index]
    assert len(crops) == 6
    np.testing.assert_allclose(ours[["CH4", "N2O"]], crops[["I", "J"]] * 1000, rtol=1e-6)
    assert set(results.emissions["category"]) == {"3.F.1.a", "3.F.1.b", "3.F.1.d"}


def test_a_crop_with_no_burned_share_is_not_taken_as_unburned():
    results = run(crops="period,crop,area_ha\n2020,Wheat,100")

    assert set(results.emissions["notation"]) == {"NE"}
    assert rules(results) == [
        ("error", "missing_factor", "residue_burned_share"),
        ("warning", "residues_not_estimated", "crop_yield"),
    ]


def test_a_harvest_stands_in_only_for_an_area_that_no_row_gives():
    results = run(
        _burned("wheat", 0.5) + "\ncrop_yield,wheat,2,t/ha,made up",
        crops="""
            period,crop,system,region,area_ha,production_kg
            2020,wheat,irrigated,North,100,
            2020,wheat,,North,,900000
            2020,wheat,,South,,80000
        """,
    )

    assert by(results.quantities, "burned_ha", "region").to_dict() == {"North": 50, "South": 20}
    assert tonnes(results, "CH4") == pytest.approx(70 * 4.0 * 2.7 / 1000)


@pytest.mark.parametrize(
    ("areas", "harvest", "hectares"),
    [
        (["North > A", "North > B"], "North", 100),
        (["North"], "North > A", 50),
        (["North"], "NORTH", 50),
        (["North", "unallocated"], "South", 100),
        (["North > A", "North > unallocated"], "South", 120),
        (["North > A"], "North > B", 70),
        (["North"], "North East", 70),
    ],
)
def test_a_harvest_is_not_added_to_the_area_that_it_grew_on(areas, harvest, hectares):
    rows = [*(f"2020,wheat,{region},100," for region in areas), f"2020,wheat,{harvest},,80000"]
    results = run(
        _burned("wheat", 0.5) + "\ncrop_yield,wheat,2,t/ha,made up",
        crops="\n".join(["period,crop,region,area_ha,production_kg", *rows]),
    )

    assert by(results.quantities, "burned_ha") == hectares


def test_a_vegetation_is_masked_by_mapping_it_to_skip(country):
    country.settings('[sources.burned_area]\nlabels.vegetation = { Pans = "skip" }')
    country.deliver("burned_area/a.csv", "period,vegetation,area_ha\n2020,Pans,5\n2020,shrubland,1")

    country.refresh()

    assert country.rows("SELECT DISTINCT item FROM emissions") == [("shrubland",)]
    assert country.failures() == []
