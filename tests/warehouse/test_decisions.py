"""A steward's decisions."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from stocktake import StocktakeError
from stocktake.pipeline.deciding import preview
from stocktake.warehouse.review.decisions import Request

pytestmark = pytest.mark.slow

HERD = "period,species,head\n"
REGIONS = "period,region,species,head\n"
SALES = "period,product,channel,quantity,unit\n"


def head(country):
    return country.one("SELECT sum(head) FROM livestock")


def lapsed(country):
    return [f["message"] for f in country.failures("warning") if f["rule"] == "decision_lapsed"]


def the_error(country, name, rows):
    country.deliver(name, rows).refresh()
    [failure] = country.failures()
    return failure


def test_a_correction_counts_at_once_survives_the_same_row_and_lapses_with_another(country):
    failure = the_error(country, "livestock/a.csv", HERD + "2023,sheep,9oo\n")
    foreseen = preview(country.folder, Request("correct", failure["failure"], "900"))

    outcome = country.decide("correct", failure, value="900")

    assert (head(country), outcome.summary.status) == (900, "clean")
    assert foreseen[0].after == pytest.approx(outcome.changes[0].after)
    assert outcome.changes[0].after == country.one("SELECT co2e_tonnes FROM totals") > 0
    assert country.rows("SELECT who, action, value, reason FROM decisions") == [
        ("steward", "correct", "900", "A test")
    ]
    assert country.rows("SELECT accepted, held, skipped FROM deliveries") == [(1, 0, 0)]

    country.deliver("livestock/b.csv", HERD + "2023,goats,5\n2023,Sheep,9oo\n").refresh()
    assert (head(country), country.failures(), lapsed(country)) == (905, [], [])

    country.deliver("livestock/c.csv", HERD + "2023,sheep,800\n").refresh()
    assert head(country) == 805
    assert "decision 1" in lapsed(country)[0]


@pytest.mark.parametrize("value", ["-5", "many", "1,234"])
def test_a_correction_passes_the_contract_again(country, value):
    failure = the_error(country, "livestock/a.csv", HERD + "2023,sheep,9oo\n")

    with pytest.raises(StocktakeError, match="Nothing was changed"):
        country.decide("correct", failure, value=value)

    assert country.one("SELECT count(*) FROM decisions") == 0


def test_a_unit_a_label_and_a_period_are_corrected_in_turn_and_undone(country):
    country.deliver("fuel_sales/a.csv", SALES + "2023-14,dissel,mining,2,tons\n").refresh()
    right = {"period": "2023-04", "product": "diesel", "unit": "t"}
    for _ in right:
        [failure] = country.failures()
        country.decide("correct", failure, value=right[failure["field"]])
    assert country.rows("SELECT period_start, kilograms FROM fuel_sales") == [
        (date(2023, 4, 1), 2000)
    ]

    country.decide("undo", 1)

    assert country.rows("FROM fuel_sales") == []
    assert len(country.failures()) == 1


def test_a_negative_sale_can_be_accepted_and_an_unknown_label_cannot(country):
    rows = "2023-01,diesel,mining,9,t\n2023-02,diesel,mining,-2,t\n2023-01,Zorb,mining,1,t\n"
    country.deliver("fuel_sales/a.csv", SALES + rows).refresh()
    negative, unknown = country.failures()

    country.decide("accept", negative)

    assert country.one("SELECT sum(kilograms) FROM fuel_sales") == 7000
    with pytest.raises(StocktakeError, match="cannot be accepted"):
        country.decide("accept", unknown)


def test_a_mapped_label_holds_for_later_files_until_undone(country):
    failure = the_error(country, "livestock/a.csv", HERD + "2022,Woollies,8\n")
    with pytest.raises(StocktakeError, match="nearest: sheep"):
        country.decide("map", failure, value="shep")

    country.decide("map", failure, value="sheep")
    country.deliver("livestock/b.csv", HERD + "2023,WOOLLIES,9\n").refresh()
    assert head(country) == 17

    country.decide("undo", failure)

    assert (head(country), country.failures()[0]["figures"]) == (None, 2)
    assert country.rows("SELECT action, is_undone FROM decisions") == [
        ("map", True),
        ("undo", False),
    ]


def test_rejecting_one_of_two_equal_rows_spares_the_row_of_the_fixed_file(country):
    failure = the_error(country, "livestock/a.csv", HERD + "2023,sheep,9\n2023,sheep,9\n")

    country.decide("reject", failure, row=3)
    assert (head(country), country.failures()) == (9, [])

    country.deliver("livestock/a.csv", HERD + "2023,sheep,9\n").refresh()
    assert country.rows("SELECT head, delivery FROM livestock") == [(9, 2)]


def test_accepting_repeated_rows_adds_them(country):
    country.decide(
        "accept", the_error(country, "livestock/a.csv", HERD + "2023,sheep,9\n2023,sheep,4\n")
    )

    assert head(country) == 13


def test_rejecting_a_bad_revision_keeps_the_old_value(country):
    country.deliver("livestock/a.csv", HERD + "2023,sheep,9\n").refresh()

    country.decide("reject", the_error(country, "livestock/a.csv", HERD + "2023,sheep,-9\n"))

    assert (head(country), country.failures()) == (9, [])


def test_choosing_between_files_found_together(country):
    country.deliver("livestock/old.csv", HERD + "2023,sheep,900\n")
    failure = the_error(country, "livestock/final.csv", HERD + "2023,sheep,950\n")
    with pytest.raises(StocktakeError, match=r"final\.csv or old\.csv"):
        country.decide("accept", failure)

    country.decide("accept", failure, file="final.csv")

    assert (head(country), country.failures()) == (950, [])


@pytest.mark.parametrize(("action", "right"), [("accept", 620), ("reject", 520)])
def test_a_total_that_disagrees_is_kept_or_dropped(country, action, right):
    rows = "2023,North,goats,310\n2023,South,goats,210\n2023,Total,goats,620\n"

    country.decide(action, the_error(country, "livestock/a.csv", REGIONS + rows))

    assert (head(country), country.failures()) == (right, [])


def test_withdrawing_a_delivery_brings_back_what_it_replaced(country):
    country.deliver("livestock/a.csv", HERD + "2023,sheep,9\n2023,goats,1\n").refresh()
    country.deliver("livestock/a.csv", HERD + "2023,sheep,20\n").refresh()

    country.decide("withdraw", "livestock/a.csv")
    assert head(country) == 10

    country.decide("undo", 1)
    assert head(country) == 20


def test_rejecting_an_unreadable_file_withdraws_it(country):
    failure = the_error(country, "livestock/a.xlsx", "<html>Please sign in</html>")

    assert country.decide("reject", failure).summary.status == "clean"
    assert country.refresh().status == "clean"


def test_an_entry_overrides_a_figure_until_the_provider_sends_another(country):
    country.deliver("livestock/a.csv", HERD + "2023,sheep,900\n").refresh()
    row = {"period": "2023", "species": "sheep"}
    country.decide("set", "livestock", cells=row | {"head": "940"})
    country.decide("set", "livestock", cells=row | {"head": "950"})
    country.deliver("livestock/b.csv", HERD + "2023,sheep,900\n2022,sheep,0\n").refresh()
    assert country.rows("SELECT head, source FROM livestock WHERE year = 2023") == [
        (950, "steward")
    ]

    country.deliver("livestock/c.csv", HERD + "2023,sheep,960\n").refresh()

    assert head(country) == 960
    assert "Decision 2" in lapsed(country)[0]


def test_an_entry_may_be_a_notation_key_or_fill_a_suppressed_part(country):
    rows = "2023,North,goats,300\n2023,South,goats,S\n2023,East,goats,S\n2023,Total,goats,500\n"
    country.deliver("livestock/a.csv", REGIONS + rows).refresh()

    country.decide("set", "livestock", cells={"period": "2023", "species": "camels", "head": "NO"})
    country.decide(
        "set",
        "livestock",
        cells={"period": "2023", "species": "goats", "region": "South", "head": "150"},
    )

    assert country.one("SELECT head FROM livestock WHERE region = 'unallocated'") == 50
    assert head(country) == 500
    assert country.rows("SELECT DISTINCT notation FROM emissions WHERE item = 'camels'") == [
        ("NO",)
    ]


def test_a_deferred_error_stays_open(country):
    failure = the_error(country, "livestock/a.csv", HERD + "2023,sheep,x9\n")
    until = date.today() + timedelta(days=3)

    outcome = country.decide("defer", failure, value=until.isoformat())

    assert (outcome.summary.status, country.failures()[0]["deferred_until"]) == (
        "provisional",
        until,
    )


def test_of_two_stewards_on_one_item_the_second_is_told_and_other_items_lose_nothing(country):
    country.deliver("livestock/a.csv", HERD + "2023,sheep,x9\n2023,goats,y4\n").refresh()
    sheep, goats = country.failures()

    with ThreadPoolExecutor(3) as pool:
        tries = [
            pool.submit(country.decide, "correct", failure, value=value)
            for failure, value in ((sheep, "9"), (sheep, "9"), (goats, "4"))
        ]
    [refusal] = [each.exception() for each in tries if each.exception()]

    assert "already decided: steward chose to correct it" in str(refusal)
    assert (head(country), country.one("SELECT count(*) FROM decisions")) == (13, 2)
