"""Figures with no history are compared with their country, and a steward's like anyone's.

All the figures are made up.
"""

import pandas as pd
import pytest

from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline.deciding import decide
from stocktake.quality.expectations import new_batches, validate
from stocktake.quality.rules import DELIVERY_RULES
from stocktake.warehouse.review.decisions import Request

pytestmark = pytest.mark.slow

SOURCES = """
country = "KE"
[sources]
scaled = { feed = "livestock" }
village = { feed = "livestock" }
world = { feed = "poultry", keep = { Country = "*" } }
"""


def items(country, *rules):
    found = country.failures() + country.failures("warning")
    return [each for each in found if each["rule"] in rules]


def places(country, *rules):
    return [(each["rule"], each["file"], each["row"]) for each in items(country, *rules)]


def test_a_first_delivery_is_compared_with_its_country_and_the_largest_plants(country):
    country.settings(SOURCES)
    counties = "".join(f"2022,sheep,County {n},{36_000_000 + n * 10**6 + n**3}\n" for n in range(9))
    country.deliver(
        "livestock/herds.csv",
        "period,species,region,head\n1990,pigs,Coast,4000000\n2022,camels,Coast,90\n" + counties,
    )
    country.deliver(
        "fuel_sales/fuel.csv",
        """
        period,product,channel,quantity,unit
        2022,diesel,road,2400,kt
        2022,petrol,rail,2,kt
        2022,petrol,road,1500000,kt
        2090,lpg,residential,300,kt
        """,
    )
    country.deliver(
        "wastewater/plants.csv",
        """
        period,plant,treatment,population
        2022,Dandora,facultative lagoon,2000000
        2022,Ruai,facultative lagoon,31000000
        2022,Countryside,latrine,35000000
        """,
    )
    country.deliver("scaled/a.csv", "Species,2020\nCattle,20900\nGoats,36020\n")
    country.deliver("village/a.csv", "Herds of Kitui district,\nSpecies,2019\nCattle,56000\n")
    country.deliver(
        "world/a.csv",
        "Country,Year,Species,Birds\nBrazil,2022,chickens,6e9\nChina,2022,chickens,9e9\n",
    )
    country.refresh()

    found = items(country, "implausible_size", "future_period")
    assert sorted((i["source"], i["rule"], i["figures"]) for i in found) == [
        ("fuel_sales", "future_period", 1),
        ("fuel_sales", "implausible_size", 1),
        ("livestock", "implausible_size", 9),
        ("scaled", "implausible_size", 2),
        ("wastewater", "implausible_size", 1),
    ]
    assert {("fuel.csv", 4), ("plants.csv", 3)} < {(each["file"], each["row"]) for each in found}
    assert {each["severity"] for each in found} == {"warning"}
    [sheep] = [each for each in found if each["source"] == "livestock"]
    assert "sheep in 2022 is then 360,000,000 head" in sheep["message"]
    assert "no more than about 19,000,000 head" in sheep["message"]
    assert country.one("SELECT sum(birds) FROM poultry") == 15e9

    country.decide("accept", sheep)
    country.deliver(
        "livestock/next.csv",
        "period,species,region,head\n" + counties.replace("2022", "2023").replace("0\n", "7\n"),
    ).refresh()

    assert "livestock" not in [each["source"] for each in items(country, "implausible_size")]


def test_a_stewards_figures_are_checked_at_once(country):
    herds = "".join(
        f"{year},goats,{region},{size + year % 7 * 100}\n"
        for year in range(2016, 2023)
        for region, size in (("North", 30_000), ("South", 50_000))
    )
    herds = herds.replace("2016,goats,North,30000", "2016,goats,North,3OOOO")
    herds += "2023,goats,North,30500\n2023,cabritas,South,5020000\n"
    country.deliver("livestock/a.csv", f"period,species,region,head\n{herds}")
    country.deliver(
        "fuel_sales/a.csv",
        """
        period,product,channel,region,quantity,unit
        2022,diesel,road,North,900,L
        2022,diesel,road,South,-100,L
        2023,diesel,road,South,-100,L
        """,
    )
    country.refresh()
    rules = ("jump", "unit_slip", "implausible_size")
    *_, first, misspelt = sorted(country.failures(), key=lambda each: each["rule"] != "negative")
    returns = items(country, "negative")
    assert places(country, *rules) == []

    cells = {"period": "2021", "species": "goats", "head": "810000"}
    outcome = decided(
        country,
        Request("correct", first["failure"], "3000000"),  # It has no figure before it.
        Request("map", misspelt["failure"], "goats"),
        Request("set", "livestock", cells=cells | {"species": "pigs", "head": "9000000"}),
        *(Request("accept", each["failure"]) for each in returns),
    )

    assert places(country, *rules) == [
        ("unit_slip", "a.csv", 2),
        ("unit_slip", "a.csv", 17),
        ("implausible_size", "decision 3", 0),
    ]
    assert "no more than about 87,000 head" in outcome.summary.notes[0]
    *_, entry = items(country, *rules)
    assert "undo decision 3 and enter it again" in entry["message"]
    # A return is fine in a year that has more sales, and is an error in one that has none.
    [error] = country.failures()
    assert (error["rule"], error["row"]) == ("negative", 4)
    assert '"diesel, road" for 2023 comes to -100 L' in error["message"]
    for request, told in [
        (Request("correct", entry["failure"], "81000"), "undo decision 3"),
        (Request("set", "livestock", cells=cells | {"period": "2095"}), "2095 has not begun"),
        (Request("accept", error["failure"]), "cannot be accepted"),
    ]:
        with pytest.raises(StocktakeError, match=told):
            decided(country, request)

    outcome = decided(
        country,
        Request("set", "livestock", cells=cells),  # Its history is by region.
        Request("set", "livestock", cells=cells | {"period": "2019", "head": "83000"}),
        Request("undo", "3"),
        Request("reject", error["failure"]),
    )

    assert places(country, *rules)[2:] == [("unit_slip", "decision 6", 0)]
    assert outcome.summary.status == "clean"
    assert country.one("SELECT sum(litres) FROM fuel_sales") == 800


def decided(country, *requests):
    return decide(country.folder, requests, "steward", "A test")


@pytest.mark.parametrize("rule", DELIVERY_RULES.values(), ids=DELIVERY_RULES)
def test_a_decision_fails_the_rows_that_great_expectations_would(rule):
    sizes = pd.Series([0, 1e-5, 0.01, 0.5, 1, 1.2, 2, 5, 7, 400])
    given = {"source": "a", "series": "b", "period": "c", "allowed_ratio": 2, "cod": 1}
    given |= {"kind": "broilers", "status": ["present"] + ["missing"] * 9}
    rows = pd.DataFrame(dict.fromkeys(rule.columns, sizes) | given)

    _, failed = validate(new_batches(), "feed", rule, rows, rule.limit)

    assert failed
    assert failed == list(rows.index[~rule.is_met(rows, rule.limit)])
