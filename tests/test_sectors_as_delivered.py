"""Made-up files, as agencies save them, that once gave a wrong figure and no item."""

import pytest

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
