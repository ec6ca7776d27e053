"""Made-up files, as agencies save them, that once gave a wrong figure and no item."""

import pytest

from stocktake.contracts.errors import Refused
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.units import convert, find_unit

TWO_NAMES = {
    "refrigerants": "year,refrigerant,imports (t)\n2020,HFC-134a,100\n2020,R-134a,100\n",
    "production": "year,product,quantity,unit\n2020,lignite,9,kt\n2020,brown coal,8,kt\n",
    "solid_waste": "year,waste,treatment,tonnes\n2020,food,compost,6\n2020,organic,compost,9\n",
}
GAS_HEADERS = {
    "Landfill gas recovered (t)": True,
    "LFG recovery (t)": True,
    "Biogas recovered (t)": True,
    "Methane recovered from landfill gas (t)": False,
    "Methane gas recovered (t)": False,
}


@pytest.mark.usefixtures("without_emissions")
def test_one_thing_under_two_names_and_gas_that_is_not_all_methane_are_held(country):
    for feed, text in TWO_NAMES.items():
        country.deliver(f"{feed}/{feed}.csv", text)
    for year, header in enumerate(GAS_HEADERS, 2000):
        country.deliver(f"landfill_gas/{year}.csv", f"Year,{header}\n{year},100\n")

    country.refresh()

    assert {(each["file"], each["rule"]) for each in country.failures()} == {
        *((f"{feed}.csv", "repeated_key") for feed in TWO_NAMES),
        *(
            (f"{year}.csv", "doubtful_reading")
            for year, is_held in enumerate(GAS_HEADERS.values(), 2000)
            if is_held
        ),
    }


@pytest.mark.parametrize("text", ["t N", "Urea used (kt N)", "Fertiliser (thousand tonnes of N)"])
def test_a_mass_of_nitrogen_is_not_taken_for_that_of_the_product(text):
    feed = FEEDS["fertiliser_products"]

    with pytest.raises(Refused, match="only the nitrogen"):
        convert(feed, "mass_kg", find_unit(f"({text})", feed))
    assert convert(FEEDS["fertiliser"], "nitrogen_kg", "t N") == ("nitrogen_kg", 1000)


@pytest.mark.parametrize(("unit", "m3"), [("bcm", 1e9), ("bcf", 28_316_847), ("MMscf", 28_316.85)])
def test_the_gas_industrys_units(unit, m3):
    assert convert(FEEDS["production"], "quantity", unit) == ("cubic_metres", pytest.approx(m3))


@pytest.mark.usefixtures("without_analyses")
def test_a_national_factor_in_the_wrong_multiple_is_named(country):
    country.write(
        "parameters/own.csv",
        """
        name,item,value,unit,source
        process_n2o_factor,nitric acid,0.007,kg/t,Made up
        process_co2_factor,clinker,0.51,t/t,Made up
        rice_baseline_factor,,13,kg/ha/day,Made up
        """,
    )
    country.deliver(
        "production/a.csv",
        "period,product,quantity,unit\n2020,nitric acid,9,kt\n2020,clinker,9,kt\n",
    )
    country.deliver("rice/a.csv", "period,water_regime,area_ha\n2020,irrigated,1000\n")

    country.refresh()

    named = [
        each["row"] for each in country.failures("warning") if each["rule"] == "implied_factor"
    ]
    assert named == [2, 4]
