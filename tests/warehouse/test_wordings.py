"""Labels and periods that are worded in a publisher's own way, from the file to the views."""

import pytest

from support import Country

pytestmark = pytest.mark.usefixtures("without_analyses")

HERDS = '[sources.herds]\nfeed = "livestock"\n'


def errors(country):
    return sorted((f["rule"], f["value"]) for f in country.failures() if f["file"])


def test_a_balances_subtotals_are_checked_against_just_their_own_uses(tmp_path):
    uses = {
        "Imports": 200,
        "Total energy supply": 150,
        "Stock changes": -5,
        "International marine bunkers": 50,
        "Transformation": 20,
        "Transformation in electricity, CHP and heat plants": 20,
        "Transformation in electricity plants - main activity producers": 15,
        "Transformation in electricity plants - autoproducers": 5,
        "Energy industries own use": 3,
        "Own use by oil refineries": 3,
        "Final consumption": 127,
        "Non-energy uses": 2,
        "Final energy consumption": 125,
        "Consumption by manufacturing, construction and non-fuel industry": 25,
        "Consumption by iron and steel": 10,
        "Consumption by machinery": 6,
        "Consumption by mining and quarrying": 9,
        "Consumption by transport": 70,
        "Consumption in road": 66,
        "Consumption not elsewhere specified (transport)": 4,
        "Consumption by other": 30,
        "Consumption by households": 18,
        "Consumption not elsewhere specified (other)": 12,
    }
    lines = [f'2020,"Fuel oil - {use}",{tonnes},t' for use, tonnes in uses.items()]
    lines += ["2020,LPG - Final energy consumption,40,t", "2020,LPG - Power stations,7,t"]
    lines += ["2020,Electricity - Gross demand,9,GWh", "2020,Black liquor - Production,9,t"]
    country = Country(tmp_path)
    country.write("inbox/fuel_sales/uses.csv", "period,product,quantity,unit\n" + "\n".join(lines))
    codes = "period,product,channel,quantity,unit\n2021,GASDIES,TOTDEMO,2,KL\n"
    codes += "2021,GASDIES,TOTIMPSB,3,KL\n2021,KEROSENE,TOTDEMO,50,KTONS\n"
    codes += "2021,JETKERO,TOTDEMO,40,KTONS\n"
    country.write("inbox/fuel_sales/codes.csv", codes)
    country.refresh()

    assert errors(country) == [("no_sector", "")]  # The jet fuel may be a bunker.
    sold = "select sum({}) from fuel_sales where product = '{}'"
    assert country.one(sold.format("kilograms", "fuel_oil")) == (50 + 20 + 3 + 127) * 1000
    assert country.one(sold.format("kilograms", "lpg")) == 47_000
    assert country.one(sold.format("kilograms", "kerosene")) == 1e7
    assert country.one(sold.format("litres", "diesel")) == 2e6


def test_maps_settle_two_wordings_of_a_kind_and_the_spelling_of_a_period(tmp_path):
    def mapping(first, second):
        return HERDS + f'labels.period = {{ "Heisei 30" = "{first}", "Reiwa 2" = "{second}" }}\n'

    def herds(species):
        query = "select year, head from livestock where species = '{}' order by head"
        return country.rows(query.format(species))

    country = Country(tmp_path, mapping("2018", "skip"))
    lines = ["2023,Deer,90", "2023,Deer on farms,60", "2022,Deer on farms,50", "2023,Terneros,4"]
    lines += ["2023,Terneras,5", "2023,Goats > Number of holdings,2"]
    lines += ["2019,Goats,1", "heisei 30,Goats,2", "Reiwa 2,Goats,3"]
    country.write("inbox/herds/down.csv", "period,species,head\n" + "\n".join(lines))
    across = "Species,Unit,Heisei 30,2019,Reiwa 2\nSheep,head,4,5,6\n"
    country.write("inbox/herds/across.csv", across)
    country.refresh()
    assert herds("deer") == [(2022, 50), (2023, 90)]
    assert herds("other_cattle") == [(2023, 4), (2023, 5)]
    assert herds("goats") == [(2019, 1), (2018, 2)]
    assert herds("sheep") == [(2018, 4), (2019, 5)]
    assert errors(country) == [
        ("repeated_key", "Deer on farms"),
        ("unknown_label", "Goats > Number of holdings"),
    ]

    country.settings(mapping("skip", "2020") + 'labels.species = { "Deer" = "skip" }')
    country.refresh()
    assert herds("deer") == [(2022, 50), (2023, 60)]
    assert herds("goats") == [(2019, 1), (2020, 3)]
    assert herds("sheep") == [(2019, 5), (2020, 6)]
