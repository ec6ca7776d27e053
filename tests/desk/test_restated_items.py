"""A restatement, decided at the desk."""

import pytest

pytestmark = pytest.mark.slow
HERD = "period,species,region,head\n2021,sheep,East,500000\n"


def test_a_steward_says_that_a_region_was_renamed(country, without_emissions, open_desk):
    country.deliver("livestock/a.csv", HERD + "2021,sheep,Old,100000\n")
    country.deliver("livestock/b.csv", HERD + "2021,sheep,New,100000\n").refresh()
    [item] = [each["failure"] for each in country.failures() if each["rule"] == "restated"]
    desk = open_desk(country)

    page = desk.get(f"/review/{item}")

    assert "The same region, renamed likely" in page.text
    assert "stocktake review" not in page.text
    assert page.find("input", name="map_value")[0]["value"] == "Old"
    desk.decide("map", item, map_value="Old")
    assert country.rows("SELECT region, head FROM livestock ORDER BY 1") == [
        ("East", 500000),
        ("Old", 100000),
    ]
    assert "Decisions on this item" in desk.get(f"/review/{item}").text


def test_the_log_words_a_correction_as_its_button_did(country, without_emissions, open_desk):
    rows = "{0},sheep,North,123400\n{0},sheep,South,567800\n"
    country.deliver("livestock/a.csv", "period,species,region,head\n" + rows.format(2020)).refresh()
    country.deliver("livestock/a.csv", "period,species,region,head\n" + rows.format(2021)).refresh()
    [item] = [each["failure"] for each in country.failures() if each["rule"] == "restated"]
    desk = open_desk(country)
    assert "Correct: The same figures, corrected" in desk.get(f"/review/{item}").text

    desk.decide("correct", item, correct_value="replace")

    log = desk.get("/decisions").text
    assert "1. Correct: The same figures, corrected" in log
    assert "and 1 more figure." in log
