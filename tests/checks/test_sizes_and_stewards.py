"""Figures with no history are compared with their country, and a steward's like anyone's.

All the figures are made up.
"""

import pandas as pd
import pytest

from stocktake.quality.expectations import validate
from stocktake.quality.rules import DELIVERY_RULES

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
    counties = "".join(f"2022,sheep,County {n},{40_000_000 + n**3}\n" for n in range(9))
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
        "period,species,region,head\n" + counties.replace("2022", "2023").replace(",40", ",41"),
    ).refresh()

    assert "livestock" not in [each["source"] for each in items(country, "implausible_size")]


@pytest.mark.parametrize(
    "rule", [r for r in DELIVERY_RULES.values() if r.is_met], ids=lambda r: r.name
)
def test_a_decision_fails_the_rows_that_great_expectations_would(rule):
    sizes = pd.Series([-3, 0, 0.01, 0.5, 1, 1.2, 2, 5, 7, 400])
    given = {"source": "a", "series": "b", "period": "c", "allowed_ratio": 2, "cod": 1}
    rows = pd.DataFrame(dict.fromkeys(rule.columns, sizes) | given | {"kind": "broilers"})

    _, failed = validate("feed", rule, rows, rule.limit)

    assert failed
    assert failed == list(rows.index[~rule.is_met(rows, rule.limit)])
