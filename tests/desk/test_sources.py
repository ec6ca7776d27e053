"""Adding a provider from a file, and putting a reading right by pointing."""

import csv
import json
import re
import tomllib
from typing import Literal, get_args, get_origin

import pytest
from layouts import workbook
from pointing import Steward, filled
from starlette.datastructures import FormData

from stocktake.adding.table_edits import changed
from stocktake.adding.wording import statements
from stocktake.contracts.config.settings import Source
from stocktake.contracts.feeds import FEEDS
from stocktake.desk.editor.findings import compared
from stocktake.desk.pages.sources import read_puts
from stocktake.desk.visit import Sent
from stocktake.warehouse.activity.overview import YearlySum
from support import reference

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_emissions")]

# Made up, as are all figures here.
HERDS = """Ministry of herds
Ehn,Kind,2022,2023
Alpha,Sheep,50,61
Beta,Sheep,32,43
Both,Sheep,90,120
Alpha,Zorbs,1,2
"""
PLAIN = "Kind,2022,2023\nSheep,5,6\nGoats,1,2\n"
JARGON = re.compile(r" = |\{|`|\bsetting\b|header_rows|stocktake ")


@pytest.fixture
def steward(open_desk, country):
    return Steward(open_desk(country).client)


def table(country, name="herds"):
    return tomllib.loads((country.path / "inventory.toml").read_text("utf-8"))["sources"][name]


def test_a_provider_is_added_by_pointing_and_its_next_edition_needs_no_one(steward, country):
    steward.add("herds", "livestock", "herds 2023.csv", HERDS)
    assert "The file cannot be read yet" in steward.text
    assert not JARGON.search(steward.text)

    steward.say("This column has", "The region", at="A")
    assert "too small for the country" in steward.page.texts["problems"]
    steward.say("The unit of", {"Counted in": "thousands"})
    steward.say("Leave out the rows of “Both”", at="A5")
    assert "Sheep head 82,000 was 172,000 104,000 was 224,000" in steward.page.texts["sums"]
    marks = [
        steward.page.cells[at].rpartition(", ")[2] for at in ("A1", "C2", "A3", "C3", "C5", "C6")
    ]
    assert marks == [
        *("Not accounted for", "Header", "Label or period"),
        *("Figure that counts", "Skipped", "Held"),
    ]
    assert not JARGON.search(steward.text)
    steward.say("What the labels mean", {"“Zorbs” means": "dairy cattle"})
    assert not (country.path / "inbox").exists()
    steward.go_on()
    assert not JARGON.search(steward.text)
    steward.save()

    assert "Decision 1 is recorded" in steward.text
    country.deliver("herds/herds 2024.csv", HERDS.replace("2022,2023", "2023,2024")).refresh()
    sums = "SELECT species, sum(head) FROM livestock WHERE year = 2024 GROUP BY 1 ORDER BY 1"
    assert country.rows(sums) == [("dairy_cattle", 2000), ("sheep", 104_000)]
    assert country.failures() + country.failures("warning") == []


def test_a_total_is_named_by_pointing_at_its_row(steward):
    steward.add(
        "herds", "livestock", "herds.csv", HERDS.replace("Ehn", "Region").partition("\n")[2]
    )
    steward.say("“Both” is the total of all the others", at="A4").say(
        "The file's totals", "include parts that it omits"
    )
    assert steward.page.cells["C4"] == "C4, 90, Total, not added"
    steward.say("Take back: “Both” is the total")
    assert steward.page.cells["C4"] == "C4, 90, Figure that counts"


@pytest.mark.parametrize(
    ("answer", "head"), [("Read again in this way too", 28_000), ("Leave as it was read", 14_014)]
)
def test_a_change_reads_the_stored_files_again_and_can_be_undone(steward, country, answer, head):
    country.settings('[sources.herds]  # Ours.\nfeed = "livestock"\n')
    country.deliver("herds/old.csv", PLAIN.replace("202", "201")).refresh()
    country.deliver("herds/new.csv", PLAIN).refresh()

    steward.open("/sources/of/herds").say("The unit of", {"Counted in": "thousands"}, at="B")
    steward.go_on().save({"The source's 1 other stored file": answer})

    assert country.one("SELECT sum(head) FROM livestock") == head
    assert table(country) == {"feed": "livestock", "units": {"head": "thousand head"}}
    assert "# Ours." in (country.path / "inventory.toml").read_text("utf-8")
    is_open = "unconfirmed_reading" in [each["rule"] for each in country.failures("warning")]
    assert is_open == (head == 14_014)  # The other file is still read in a way that nobody saw.
    country.decide("undo", 1)
    assert country.one("SELECT sum(head) FROM livestock") == 28
    assert [each["rule"] for each in country.failures("warning")] == ["unconfirmed_reading"]


def test_the_second_steward_to_save_a_source_learns_who_was_first(steward, country):
    country.deliver("livestock/herds.csv", PLAIN).refresh()
    other = Steward(steward.client).open("/sources/of/livestock").say("An empty cell", "is zero")
    steward.open("/sources/of/livestock").say("The unit of", {"Counted in": "millions"}, at="B")

    steward.go_on().save(who="Ana")
    other.go_on().save(who="Ben")

    assert "Ana was first (decision 1: Checked)" in other.text
    assert table(country, "livestock") == {"units": {"head": "million head"}}


def test_a_changed_table_gets_a_layout_beside_the_earlier_one(steward, country):
    steward.add("herds", "livestock", "old.csv", PLAIN).go_on().save()
    country.deliver("herds/new.csv", "Year,Sheep\n2024,7\n").refresh()

    steward.open("/sources/delivery/2")
    assert 'expects a column "Kind", and the file has none' in steward.text
    assert not JARGON.search(steward.text)
    steward.say("Keep the layout for earlier files")
    steward.say("The unit of", {"Counted in": "thousands"}, at="B").go_on().save()

    assert country.one("SELECT sum(head) FROM livestock") == 7014
    assert country.failures() == []


def test_a_typed_period_is_confirmed_for_its_own_file_only(steward, country):
    steward.add("herds", "livestock", "2022.csv", "species,head\nsheep,5\n")
    steward.say("What the table does not say", {"The period of the whole table": "2022"})
    steward.go_on().save()
    assert country.failures("warning") == []

    country.deliver("herds/2023.csv", "species,head\nsheep,6\n").refresh()

    [item] = country.failures("warning")
    assert (item["rule"], item["file"]) == ("unconfirmed_reading", "2023.csv")
    assert 'All its figures are taken to be of "2022"' in item["message"]
    steward.open("/sources/of/herds")
    steward.say("What the table does not say", {"The period of the whole table": "2023"})
    steward.go_on().save()
    assert country.rows("SELECT year, head FROM livestock ORDER BY 1") == [(2022, 5), (2023, 6)]
    assert country.failures("warning") == []


def test_two_tables_side_by_side_get_a_layout_each(steward):
    rows = ["Year,Species,Head,,Year,Species,Head", "2022,Sheep,5,,2023,Goats,7"]
    steward.add("herds", "livestock", "herds.csv", "\n".join([*rows, "2022,Pigs,1,,2023,Pigs,2"]))
    steward.say("The table ends at column C", at="C").say("Read one more table")
    steward.say("The table starts at column E", at="E")
    assert [steward.page.cells[at] for at in ("C2", "G2")] == [
        *("C2, 5, Figure that counts", "G2, 7, Figure that counts")
    ]


def test_a_sum_of_cattle_beside_dairy_cattle_does_not_pass_for_their_total():
    sums = [YearlySum(2022, "cattle", 5, "head"), YearlySum(2023, "dairy cattle", 2, "head")]
    names = [name for name, *_ in compared(FEEDS["livestock"], sums, None).rows]
    assert names == ["dairy cattle", "cattle of no stated kind"]


def test_every_setting_but_addresses_has_a_control_and_its_words(steward, country):
    """Each form is sent with each of its options, and must give a valid source."""
    rows = [["A title"], ["Year", "Kind", "Head"], [2022, "Sheep", 5], [None, "Zorbs", 6]]
    country.settings(
        '[sources.herds]\nfeed = "livestock"\ndatabase = "a.db"\nquery = "SELECT secret"\n'
    )
    files = {"file": ("herds.xlsx", workbook({"One": rows, "Two": [["Notes"]]}))}
    checked = steward.client.post("/upload", data={"source": "herds"}, files=files)
    steward.open(checked.url.path.replace("/upload", "/sources/upload"))
    start, reached = table(country), set()

    for at in ("A1", "A3", "B4", "C3"):
        forms = [f for f in steward.look(at=at).page.forms if f.title and "draft" in f.action]
        assert "secret" not in steward.html
        for form in forms:
            texts = {f.label: "2" for f in form.fields if f.kind == "input"}
            options = [{f.label: words} for f in form.fields for words in f.options]
            ticks = [{f.label: True} for f in form.fields if f.kind == "checkbox"]
            for answers in (texts, *options, *ticks):
                sent = [(n, v) for n, own in filled(form, answers).items() for v in own]
                after = changed(start, read_puts(Sent(FormData(sent))))
                assert not any(JARGON.search(text) for _, text in statements(after))
                reached |= {(n, json.dumps(v)) for n, v in after.items() if start.get(n) != v}

    names = {name for name, _ in reached}
    assert names == set(Source.model_fields) - {"feed", "database", "query", "url"}
    for name, field in Source.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        values = {v for kind in kinds if get_origin(kind) is Literal for v in get_args(kind)}
        assert {(name, json.dumps(v)) for v in values if v != field.default} <= reached


def test_a_form_cannot_set_an_address_and_a_bad_value_changes_nothing(steward):
    url = steward.add("herds", "livestock", "herds.csv", PLAIN).url
    for fields, cause in (
        ({'["url"]': "https://example.org/a.csv"}, "cannot be changed at the desk"),
        ({'["priority"]': "high"}, '"high" is not a number'),
        ({"puts": '[[["layouts",3,"range"],"1:2"]]'}, "The form is incomplete"),
    ):
        answer = steward.client.post(url.path, data=fields)
        assert (answer.url.path, cause in answer.text.replace("&#34;", '"')) == (url.path, True)


@pytest.mark.parametrize(
    ("name", "content", "shown"),
    [
        ("Livestock", PLAIN, "The name “Livestock” is taken"),
        ("../..", PLAIN, "Give the provider another name"),
        ("herds", "%PDF-1.7", "The file is a PDF document"),
        ("herds", "", "The file is empty"),
        ("herds", "Kind,2023\n<script>,5\n", "B2, 5"),
    ],
)
def test_a_bad_name_or_file_is_explained(steward, name, content, shown):
    steward.add(name, "livestock", "herds.csv", content)
    assert shown in steward.html
    assert "<script>" not in steward.html


def test_a_large_sheet_is_shown_a_window_at_a_time_with_its_header_and_labels(steward):
    years = range(1990, 2020)
    rows = [f"Place {n},Sheep," + ",".join(str(n + year) for year in years) for n in range(130)]
    text = "\n".join(["Region,Species," + ",".join(map(str, years)), *rows])
    steward.add("herds", "livestock", "herds.csv", text)
    assert ("X60" in steward.page.cells, {"Y1", "A61"} & {*steward.page.cells}) == (True, set())

    assert steward.look(find="place 100").page.cells["A102"] == "A102, Place 100, Label or period"
    cells = steward.look(find="AE129").page.cells
    assert [cells[at] for at in ("AE1", "A129", "AE129")] == [
        *("AE1, 2018, Header", "A129, Place 127, Label or period"),
        "AE129, 2145, Figure that counts",
    ]
    assert "no such text" in steward.look(find="Atlantis").text


UNSAID = "What the table does not say"
REAL = {
    "ar-minem-energy-balance.xlsx": lambda steward: (
        steward.look(sheet="Motonaftas")
        .say("Read only this sheet")
        .say("This column has", "The quantity", at="X")
        .say(UNSAID, {"The product of the whole table": "petrol"})
        .say("The unit of", {"Counted in": "thousands", "Unit": "toe"})
        .say(UNSAID, {"The basis of the whole table": "net"})
        .say(UNSAID, {"The channel of the whole table": "transport"})
    ),
    "br-snis-states-2019.xls": lambda steward: (
        steward.say("The header is rows 7 to 12", at="12")
        .look(find="ES001")
        .say("This column has", "The people served")
        .say(UNSAID, {"The period of the whole table": "2019"})
        .say("This column has", "The plant", at="A")
        .look(find="ES006")
        .say("This column has", "The inflow")
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_file_reaches_its_control_value_by_pointing(steward, country, name):
    with reference("more-real/SOURCES.csv").open(encoding="utf-8") as file:
        [about] = [row for row in csv.DictReader(file) if row["file"].endswith(name)]
    country.settings(f'country = "{name[:2].upper()}"')
    steward.add("real", about["feed"], name, reference(f"more-real/{about['file']}").read_bytes())

    REAL[name](steward).go_on().save()

    assert country.one(about["control_sql"]) == pytest.approx(float(about["control_value"]))
