"""Readings that need a person: unconfirmed layouts, and files that are held for their text."""

import pytest

from stocktake.cli import main
from stocktake.contracts.evidence import Evidence
from stocktake.pipeline.deciding import preview
from stocktake.pipeline.releases import release
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.signatures import signature
from stocktake.warehouse.staging.sizing import _are_scaled

pytestmark = pytest.mark.usefixtures("without_analyses")

HERDS = """
    Farm survey of {year} (thousands)
    Kind,{year}
    Goats,1900
    Sheep,2050
    ,
    Compiled on 3 March {year} by the veterinary office.{more}
"""
# The title is in a made-up language, and says that the figures are thousands.
SCALED = "Orvani kelet (zumo tarn)\nSpecies,{year}\nCattle,2500\nGoats,1900\n"


def items(country, rule):
    return [f for f in country.failures() + country.failures("warning") if f["rule"] == rule]


def test_a_confirmed_layout_needs_no_one_until_its_text_changes(country):
    country.deliver("livestock/2021.csv", HERDS.format(year=2021, more=""))
    country.deliver("livestock/2022.csv", HERDS.format(year=2022, more=""))
    country.deliver("fuel_sales/plain.csv", "period,product,quantity,unit\n2022,diesel,5,t\n")
    country.refresh()
    [item] = items(country, "unconfirmed_reading")
    assert (item["source"], item["figures"]) == ("livestock", 4)
    assert "veterinary office" in item["message"]
    assert "2.05 million head (sheep)" in item["message"]
    emitted = country.one("SELECT sum(co2e_tonnes) FROM emissions WHERE category LIKE '3%'")
    assert item["co2e_at_stake"] == pytest.approx(emitted, rel=0.05)
    assert country.one("SELECT count(DISTINCT delivery) FROM readings") == 3
    assert "read: livestock." in release(country.folder, "R1", "me", "A test").notes[-1]

    country.decide("accept", item)
    country.deliver("livestock/2023.csv", HERDS.format(year=2023, more=""))
    country.refresh()
    assert not items(country, "unconfirmed_reading")

    country.deliver("livestock/2024.csv", HERDS.format(year=2024, more=" Northern farms only."))
    country.refresh()
    [item] = items(country, "unconfirmed_reading")
    assert (item["file"], item["figures"]) == ("2024.csv", 2)
    assert "Northern farms only" in item["message"]


def test_a_scale_in_an_unknown_language_holds_the_file_until_a_person_decides(country):
    country.deliver("livestock/2022.csv", SCALED.format(year=2022))
    country.refresh()
    [held] = items(country, "implausible_size")
    assert held["severity"] == "error"
    assert "zumo tarn" in held["message"]
    assert "1,000 times too small" in held["message"]
    assert country.one("SELECT sum(head) FROM livestock") is None

    assert preview(country.folder, Request("accept", held["failure"]))[0].after > 0
    [decision] = country.decide("accept", held).decisions
    country.deliver("livestock/2023.csv", SCALED.format(year=2023))
    country.refresh()
    assert country.one("SELECT sum(head) FROM livestock") == 8_800

    country.decide("undo", decision)
    assert country.one("SELECT sum(head) FROM livestock") is None
    assert [f["file"] for f in country.failures() if f["file"]] == ["2022.csv", "2023.csv"]

    country.settings('[sources.livestock]\nfeed = "livestock"\nunits = { head = "1000 head" }')
    country.refresh()
    assert country.one("SELECT sum(head) FROM livestock") == 8_800_000
    assert main(["verify", "-w", str(country.path)]) == 0


@pytest.mark.parametrize(
    ("ratios", "is_held"),
    [
        ([3.0, 2.8, 3.2], True),
        ([4.1], True),
        ([-3.0, -2.9], True),
        ([3.1, 2.9, 6.0], True),  # Poultry in millions.
        ([3.0, 3.1, 2.9, 3.5], True),
        ([2.0, 2.1], True),
        ([2.0], False),  # A province.
        ([2.3, 4.5, 3.0], False),  # A district has its own mix of species.
        ([3.0, 0.1], False),
        ([1.0, 1.0], False),
        ([], False),
    ],
)
def test_sums_are_scaled_if_they_are_off_by_one_power_of_ten(ratios, is_held):
    assert _are_scaled(ratios) is is_held


@pytest.mark.parametrize(
    ("one", "other", "is_alike"),
    [
        ("Published 1st March 2023 at 10:00", "Published 23rd Oct. 2024 at 09:30", True),
        ("Table 3.1: herds, 2010-2022", "Table 3.2: herds, 2010-2023", True),
        ("87.5% of 1,250 farms replied", "91% of 980 farms replied", True),
        ("Ternak", "Ternak (ribu)", False),
        ("Ternak (1,000 ekor)", "Ternak (10,000 ekor)", False),
        ("Ternak (ekor)", "Ternak ('000 ekor)", False),
        ("Ternak (10^3)", "Ternak (10^6)", False),
        ("Ternak (10³)", "Ternak (10⁶)", False),
        ("Ternak", "Ternak ($)", False),
        ("家畜（头）", "家畜（万头）", False),
    ],
)
def test_editions_are_alike_but_for_their_dates_and_numbers(one, other, is_alike):
    first, second = ([Evidence("", "title", text, "unexplained", "")] for text in (one, other))
    assert (signature(first) == signature(second)) is is_alike
