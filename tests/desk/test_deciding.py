"""Decisions, made as the desk's forms send them."""

from datetime import date, timedelta

import pytest

from stocktake.desk import words
from stocktake.pipeline.deciding import preview
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.numbers import as_meant

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_analyses")]


def total(desk):
    return desk.country.one("SELECT co2e_tonnes FROM totals WHERE year = 2023")


def test_a_correction_is_foreseen_recorded_and_undone_and_a_second_steward_is_told(desk):
    item, before = desk.item("12O"), total(desk)
    form = {"correct_value": "120", "field": "quantity"}
    foreseen = desk.post("/preview", action="correct", subject=item, **form)

    page = desk.decide("correct", item, f"/review/{item}", **form)

    assert desk.country.one("SELECT kilograms FROM fuel_sales WHERE month(period_end) = 4") == 120e3
    assert f"2023 {words.number(before)} {words.number(total(desk))}" in foreseen.text
    assert f"went from {words.number(before)} to {words.number(total(desk))}" in page.text
    assert page.url.path.startswith("/review/") and item not in page.url.path
    assert page.value("who") == "A steward"

    second = desk.decide("reject", item, f"/review/{item}", who="Another")
    assert "already decided: A steward chose to correct it" in second.text

    log = desk.decide("undo", "1", "/decisions")
    assert total(desk) == before
    assert "1. Correct the quantity to 120 undone fuel sales A steward" in log.text


def test_a_refusal_says_why_and_keeps_what_was_typed(desk):
    item = desk.item("12O")
    assert (
        "is negative"
        in desk.post("/preview", action="correct", subject=item, correct_value="-1").text
    )

    page = desk.decide("correct", item, f"/review/{item}", correct_value="many", reason="By phone")

    assert 'Nothing was changed. "many" is not a number.' in page.text
    assert (page.value("correct_value"), page.value("reason")) == ("many", "By phone")
    assert "needs a name and a reason" in desk.decide("reject", item, reason=" ").text
    assert desk.country.rows("FROM decisions") == []


def test_items_are_decided_together_or_not_at_all(desk):
    items = [desk.item("-5"), desk.item("=1+1")]
    refused = desk.decide("accept", items, "/review")
    assert "The item about sales.csv, row 9 cannot be accepted" in refused.text
    assert items[1] not in refused.text
    both = desk.post("/preview", action="correct", subject=items, correct_value="100").text
    one = desk.post("/preview", action="correct", subject=items[0], correct_value="100").text
    assert "2023" in both and both != one
    until = date.today() + timedelta(days=2)

    page = desk.decide("defer", items, "/review", defer_value=until.isoformat())

    assert "Decisions 1 to 2 are recorded" in page.text
    assert not page.find("input", type="checkbox", value=items[0])
    assert len(desk.get("/review?show=deferred").find("input", name="subject")) == 2


def test_one_row_of_one_sheet_is_decided_alone(desk):
    item = desk.item("Zorbs")
    [_, link] = sorted(each for each in desk.get(f"/review/{item}").links if "row=3" in each)
    hidden = {each["name"]: each["value"] for each in desk.get(link).find("input", type="hidden")}

    page = desk.decide("correct", **hidden, field="species", correct_value="donkeys")

    assert desk.country.rows(
        "SELECT year, head FROM livestock WHERE species ~ '.*(don|ass).*'"
    ) == [(2023, 40)]
    assert page.url.path == f"/review/{item}"
    log = desk.get("/decisions").text
    assert "1. Correct the species to donkeys livestock" in log
    assert 'sheets.xlsx, sheet "Year 2023", cell C3: the head of "Zorbs" for 2023, 40.' in log
    assert "The total for 2023 went from" in log
    assert "Year 2023" in desk.country.one("SELECT summary FROM decisions")

    second = desk.decide("reject", **hidden, who="Another", reason="No such animal")
    assert "already decided: A steward chose to correct it" in second.text
    assert "You had written “No such animal”" in second.text
    assert not second.find("input", name="action", type="radio")


def test_a_figure_is_entered_and_a_delivery_withdrawn(desk):
    cells = {"cell_period": "2023", "cell_species": "sheep", "cell_region": "", "cell_unit": ""}
    number = desk.country.one("SELECT max(delivery) FROM deliveries WHERE file = 'census.csv'")

    desk.decide("set", "livestock", "/enter", field="head", set_value="1200", **cells)
    page = desk.decide("withdraw", str(number), f"/deliveries/{number}")

    heads = dict(desk.country.rows("SELECT species, head FROM livestock WHERE year = 2023"))
    assert (heads["sheep"], heads["cattle"]) == (1200, 100)
    assert "By A steward, in decision 2" in page.text


def test_the_right_one_of_two_files_is_chosen(open_desk, country):
    for name, head in (("draft", 900), ("final", 950)):
        country.deliver(f"livestock/{name}.csv", f"period,species,head\n2023,sheep,{head}\n")
    country.refresh()
    desk, [failure] = open_desk(country), country.failures()
    page = desk.get(f"/review/{failure['failure']}")
    assert page.find("input", name="action", value="accept?file=final.csv")

    page = desk.decide("accept?file=final.csv", failure["failure"], page.url.path)

    assert country.one("SELECT head FROM livestock") == 950
    assert "The inventory is clean" in page.text


def test_a_preview_has_the_years_that_are_filled_from_the_one_decided(country):
    rows = "period,species,head\n2020,sheep,900\n2022,sheep,1000\n2024,sheep,11q0\n"
    country.deliver("livestock/census.csv", rows).refresh()
    [failure] = country.failures()

    foreseen = preview(country.folder, Request("correct", failure["failure"], "1100"))

    changes = country.decide("correct", failure, value="1100").changes
    assert [change.year for change in changes] == [2023, 2024]
    assert [each.after for each in foreseen] == pytest.approx([each.after for each in changes])


def test_a_deferral_or_an_entry_is_never_overridden_without_a_word(desk):
    item, until = desk.item("-5"), (date.today() + timedelta(days=2)).isoformat()
    seen = desk.get(f"/review/{item}").value("seen")
    entry = {"cell_period": "2023", "cell_species": "goats", "field": "head"}
    desk.decide("defer", item, who="First", defer_value=until)
    desk.decide("set", "livestock", who="First", set_value="8", **entry)

    page = desk.decide("reject", item, f"/review/{item}", seen=seen)
    assert f"came first: First chose to defer it until {until}" in page.text
    assert not page.find("input", checked=None)
    page = desk.decide("reject", item, seen=page.value("seen"))
    assert "The item was waiting for an answer: First chose to defer it" in page.text

    entry |= {"cell_species": "Goat", "set_value": "9"}
    page = desk.decide("set", "livestock", "/enter", seen=seen, **entry)
    assert "came first: First chose to enter it" in page.text
    foreseen = desk.post("/preview", action="set", subject="livestock", **entry)
    assert "It replaces a steward's figure: First" in foreseen.text
    assert (
        desk.country.one("SELECT head FROM livestock WHERE species = 'goats' AND year = 2023") == 8
    )

    resolved = desk.get(f"/review/{item}").text.partition("What it said while it was open")[0]
    assert "This is resolved" in resolved and "held" not in resolved
    assert "is held" not in desk.get("/review?show=resolved").text


@pytest.mark.parametrize(
    ("typed", "failure", "meant"),
    [
        ("970,758", {"message": "Correct it, probably to 970,758. If it is right"}, "970758"),
        ("1.234", {"suggestion": "1.234"}, "1.2340"),
        ("970,758", {"message": "It is 1,970,758, or 970,758.5."}, "970,758"),
        ("1,234", {"message": '"1,234" may have a decimal mark.', "value": "1,234"}, "1,234"),
    ],
)
def test_a_number_that_an_item_suggests_is_read_as_it_was_meant(typed, failure, meant):
    assert as_meant(typed, {"message": "", "suggestion": None, "value": ""} | failure) == meant


def test_a_suggested_number_is_accepted_as_the_item_writes_it(open_desk, country):
    heads = zip(range(2016, 2023), (968, 969, 971, 970, 969, 972, 971), strict=True)
    rows = "".join(f"{year},sheep,{head}000\n" for year, head in heads)
    country.deliver("livestock/a.csv", f"period,species,head\n{rows}2023,sheep,9707580\n").refresh()
    [item] = [each for each in country.failures("warning") if "970,758." in each["message"]]
    desk = open_desk(country)

    assert (
        "Write 970759 or 970.7590"
        in desk.decide("correct", item["failure"], correct_value="970,759").text
    )
    desk.decide("correct", item["failure"], correct_value="970,758")

    assert country.one("SELECT head FROM livestock WHERE year = 2023") == 970_758
