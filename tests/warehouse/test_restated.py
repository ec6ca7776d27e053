"""Deliveries that change an earlier period other than key for key, and the nights that don't."""

import sqlite3
from contextlib import closing

import pytest
from nights import nights

from stocktake import StocktakeError
from stocktake.readers import limits
from stocktake.warehouse.facts.spellings import folded
from stocktake.warehouse.raw import names

pytestmark = pytest.mark.slow

SALES = '[sources.shop]\nfeed = "fuel_sales"\nrows = "transactions"\n'


def herds(*rows):
    """Return a file from rows such as "2021 sheep North 100". "_" is an empty cell."""
    lines = (",".join(row.split()).replace("_", "") for row in rows)
    return "\n".join(["period,species,region,head", *lines, ""])


def sales(*rows):
    """Return a file from rows such as "01-31 100"."""
    lines = (f"2023-{row.replace(' ', ',diesel,mining,')},L" for row in rows)
    return "\n".join(["period,product,channel,quantity,unit", *lines, ""])


def head(run):
    return dict(run.rows("SELECT year, sum(head) FROM livestock GROUP BY 1"))


def litres(run):
    return run.rows("SELECT sum(litres) FROM fuel_sales")[0][0]


def kinds(items):
    return [(item["severity"], item["rule"]) for item in items]


@pytest.fixture
def run(country):
    with nights(country.settings(SALES)) as opened:
        yield opened
        opened.assert_as_rebuilt()


@pytest.mark.parametrize(
    ("one", "other", "are_same"),
    [
        ("Côte-d'Or", "COTE D OR", True),
        ("ǁKaras", "//Karas", True),
        ("Łódź", "Lodz", True),
        ("Acme S.A.", "Acme SA", True),
        ("Zone 1.1", "Zone 11", False),
        ("Plant 1-2", "Plant 1.2", False),
        ("Region I.I", "Region II", False),
        ("<5 ha", ">5 ha", False),
        ("कोटा", "कटा", False),
        ("?", "-", False),
    ],
)
def test_names_are_one_if_only_accents_or_punctuation_differ(one, other, are_same):
    assert (folded(one) == folded(other)) is are_same


def test_ordinary_nights_raise_nothing(run):
    north = ["2021 sheep North 100000", "2022 sheep North 110000", "2023 sheep North 120000"]
    days = ["01-02 10", "01-03 20", "01-03 30", "01-04 40", "01-05 50"]

    assert run.send(livestock__n=herds(north[0]), shop__a=sales(*days[:2])) == []
    # Another region's file, and an export that overlaps the last.
    assert run.send(livestock__s=herds("2021 sheep South 300000"), shop__b=sales(*days[1:4])) == []
    # Growing files.
    assert run.send(livestock__n=herds(*north[:2]), shop__b=sales(*days[1:])) == []
    # A revision of one key.
    assert run.send(livestock__fix=herds("2021 sheep South 310000")) == []
    # A rolling window.
    run.send(livestock__last=herds("2019 goats North 50000", "2020 goats North 60000"))
    assert run.send(livestock__last=herds("2020 goats North 60000", "2021 goats North 70000")) == []
    assert (head(run), litres(run)) == ({2019: 50000, 2020: 60000, 2021: 480000, 2022: 110000}, 150)


def test_a_renamed_region_is_held_until_the_rename_is_declared_for_all_years(run):
    run.send(livestock__a=herds("2021 sheep Old 100000", "2021 sheep East 500000"))
    rows = ["2021 sheep New 104000", "2021 sheep East 500000", "2022 sheep New 105000"]
    [item] = run.send(livestock__b=herds(*rows))
    assert kinds([item]) == [("error", "restated")]
    assert "600,000 head and is still 600,000 head, but as sent would be 704,000" in item["message"]
    assert f'review map {item["failure"]} --to "Old"' in item["message"]
    with pytest.raises(StocktakeError, match="Give the earlier name"):
        run.decide("map", item, "Olde")

    for decision, right in ((("accept", item), 704000), (("correct", item, "replace"), 604000)):
        number = run.decide(*decision)
        assert (head(run)[2021], run.items()) == (right, [])
        run.decide("undo", number)
    run.decide("map", item, "old")

    assert run.send(livestock__c=herds("2022 sheep Néw 106000")) == []
    assert head(run) == {2021: 604000, 2022: 106000}
    assert run.rows("SELECT DISTINCT region FROM livestock ORDER BY 1") == [("East",), ("Old",)]


def test_a_rename_is_found_in_one_refresh_and_beside_a_blank_and_a_total(run):
    first = herds("2021 goats Old 100000", "2021 goats East 500000")
    [item] = run.send(livestock__a=first, livestock__b=first.replace("Old", "New"))
    assert (item["rule"], item["value"], head(run)) == ("restated", "New", {2021: 600000})
    run.decide("reject", item)
    [item] = run.send(livestock__b=herds("2021 goats East 500000"))
    assert '"goats, Old" for 2021 is no longer in b.csv' in item["message"]
    run.decide("accept", item)

    rows = ("Old _", "Next 101000", "East 510000", "Total 611000")
    items = run.send(livestock__c=herds(*(f"2021 goats {row}" for row in rows)))
    assert head(run) == {2021: 610000}
    run.decide("map", next(item for item in items if item["value"] == "Next"), "Old")

    assert (head(run), run.items()) == ({2021: 611000}, [])


def test_spellings_are_one_name_in_every_source_but_a_repeat_in_one_file(run):
    run.send(livestock__a=herds("2021 sheep Håbo 100000"))
    run.decide(
        "set",
        "livestock",
        cells={"period": "2021", "species": "sheep", "region": "Habo", "head": "120000"},
    )
    assert head(run) == {2021: 120000}

    items = run.send(livestock__b=herds("2022 sheep Habo 100000", "2022 sheep Håbo 200000"))

    assert (set(kinds(items)), head(run)) == ({("error", "repeated_key")}, {2021: 120000})


def test_a_late_booking_is_added_to_its_day_in_later_editions_too(run):
    january = ["01-02 100", "01-31 110", "01-31 120"]
    run.send(shop__jan=sales(*january))
    [item] = run.send(shop__feb=sales("01-31 7", "02-03 1000"))
    assert (item["severity"], litres(run)) == ("error", 1330)
    assert run.send(shop__jan=sales(*reversed(january))) == [item]
    run.decide("correct", item, "add")
    assert run.send(shop__feb=sales("01-31 7", "02-03 1000", "02-04 2000")) == []
    assert litres(run) == 3337

    [item] = run.send(shop__jan=sales(*january, "01-31 7"))
    assert (item["severity"], litres(run)) == ("error", 3337)
    run.decide("correct", item, "replace")

    assert (litres(run), run.items()) == (3337, [])


def test_a_resent_file_that_lacks_a_period_or_a_sale_is_named(run):
    years = ["2020 sheep North 100000", "2021 sheep North 110000", "2022 sheep North 120000"]
    run.send(
        livestock__a=herds(*years), shop__a=sales("01-02 1", "01-09 20", "01-20 300", "01-31 4000")
    )

    herd, sale = run.send(
        livestock__a=herds(*years[::2]), shop__b=sales("01-02 1", "01-20 300", "01-31 4000")
    )

    assert kinds([herd, sale]) == [("warning", "restated")] * 2
    assert (len(head(run)), litres(run)) == (3, 4321)
    run.decide("reject", herd)
    run.decide("correct", sale, "replace")
    assert (sorted(head(run)), litres(run), run.items()) == ([2020, 2022], 4301, [])


def test_a_window_covers_the_days_after_its_last_sale(country):
    country.settings("""
        [sources.depot]
        feed = "fuel_sales"
        rows = "transactions"
        database = "depot.sqlite"
        query = "select *, 'diesel' as product, 'mining' as channel, 'L' as unit from sales"
        window_days = 5
    """)
    with closing(sqlite3.connect(country.path / "depot.sqlite")) as db, nights(country) as run:
        db.executescript("""
            CREATE TABLE sales (period, quantity);
            INSERT INTO sales VALUES ('2023-01-02', 1), ('2023-06-01', 20), ('2023-06-04', 300)
        """)
        run.send()
        db.executescript("DELETE FROM sales WHERE quantity = 300")

        [item] = run.send()

        assert (item["rule"], litres(run)) == ("restated", 21)
        assert "was 300 L and is 0 L" in item["message"]


def test_copies_are_listed_and_an_old_version_is_held_unless_it_was_only_moved(run, monkeypatch):
    first, inbox = herds("2021 sheep North 100000"), run.country.path / "inbox/livestock"
    run.send(livestock__v1=first)
    run.send(livestock__v2=herds("2021 sheep North 110000"), livestock__spare=first)
    (inbox / "v1.csv").unlink()
    assert run.send(livestock__old=first) == []
    assert run.rows("SELECT file, reason FROM copies") == [
        ("spare.csv", "has the same bytes as v1.csv (delivery 1)"),
        ("old.csv", "is v1.csv, renamed (delivery 1)"),
    ]
    monkeypatch.setattr(limits, "FILE_BYTES", 100)

    items = run.send(livestock__v3=first, livestock__big=first * 3)

    item, large = sorted(items, key=lambda each: each["rule"])
    assert (large["rule"], large["file"], head(run)) == ("too_large", "big.csv", {2021: 110000})
    assert len(list(run.update.folder.originals.glob("*/*"))) == 2
    run.decide("accept", item)
    assert head(run) == {2021: 100000}


def test_a_corrected_label_is_carried_to_a_revision_that_lacks_the_right_one(run):
    [item] = run.send(livestock__a=herds("2021 shep North 100000"))
    run.decide("correct", item, "sheep")
    assert run.send(livestock__b=herds("2021 shep North 110000")) == []
    assert head(run) == {2021: 110000}

    items = run.send(livestock__c=herds("2021 shep North 5000", "2021 sheep North 120000"))

    assert ("error", "unknown_label") in kinds(items)
    assert head(run) == {2021: 120000}


def test_a_blank_is_held_over_a_number_unless_the_source_means_zero(country, without_emissions):
    country.deliver(
        "livestock/a.csv", "species,2022,2023\ngoats,50000,60000\nsheep,70000,80000\n"
    ).refresh()
    country.deliver(
        "livestock/b.csv", "species,2022,2023,2024\ngoats,50000,,\nsheep,70000,80000,\n"
    ).refresh()
    goats = "SELECT head FROM livestock WHERE species = 'goats' ORDER BY year"
    assert country.rows(goats) == [(50000,), (60000,), (None,)]
    assert [each["rule"] for each in country.failures() if each["file"]] == ["restated"]

    country.settings('[sources.livestock]\nblank = "zero"').refresh()

    assert country.rows(goats) == [(50000,), (0,), (None,)]


def test_deliveries_from_before_these_rules_keep_their_figures(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(names, "replace", lambda found, **new: found)
        run.send(livestock__a=herds("2021 sheep Léon 100000", "2021 sheep East 500000"))
        assert run.send(livestock__b=herds("2021 sheep Leon 100000", "2021 sheep East _")) == []

    assert run.send(livestock__c=herds("2022 sheep East 510000")) == []
    assert head(run) == {2021: 200000, 2022: 510000}
