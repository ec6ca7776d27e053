"""`stocktake add`."""

import io
import re
import tomllib

import pytest
from layouts import workbook

from stocktake.cli import main

pytestmark = pytest.mark.slow

HERDS = "Livestock (thousands)\nKind,2022,2023\nSheep,5,6\nGoats,1,2\n"
WORLD = "Year,Region,Species,Head\n2023,Kenya,Sheep,1\n2023,Chad,Sheep,20\n2023,Peru,Sheep,300\n"
SALES = "Year,Fuel,Sales\n2023,Diesel,5\n2023,Go-juice,7\n"


@pytest.fixture
def add(country, tmp_path, capsys):
    def run(name, content, feed="livestock", source=None):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        options = ["--source", source] if source else []
        status = main(["add", str(path), "--feed", feed, "-w", str(country.path), *options])
        return status, "".join(capsys.readouterr())

    return run


def text(country):
    return (country.path / "inventory.toml").read_text(encoding="utf-8")


def sources(country):
    return tomllib.loads(text(country)).get("sources", {})


def test_the_next_file_needs_no_one_and_a_changed_one_fails(country, add):
    country.settings("# Ours.\ngwp = 'AR4'  # As last year.\n")
    status, said = add("Herds 2023.csv", HERDS)

    assert status == 0
    assert re.search(r"species +Kind", said)
    assert re.search(r"unit +head in thousands \(title", said)  # Not the setting that it wrote.
    assert re.search(r"sheep +5,000 head +6,000 head", said)
    assert re.search(r"CO2e +[\d,.]+ t", said)
    assert "# Ours.\ngwp = 'AR4'  # As last year.\n" in text(country)
    assert sources(country)["herds"] == {
        "feed": "livestock",
        "columns": {"species": "Kind"},
        "across": "period",
        "constants": {"unit": "thousands"},
    }
    country.deliver("herds/next.csv", "New title\n" + HERDS.replace("2022,2023", "2024,2025"))
    country.deliver("herds/renamed.csv", HERDS.replace("Kind", "Animal"))
    country.deliver("herds/rescaled.csv", HERDS.replace("thousands", "millions"))
    country.refresh()
    assert country.one("SELECT sum(head) FROM livestock") == 28_000
    renamed, rescaled = (failure["message"] for failure in country.failures() if failure["file"])
    assert 'expects a column "Kind"' in renamed
    assert '"Animal"' in renamed
    assert 'unit as "millions"' in rescaled
    bases = "SELECT DISTINCT basis FROM readings WHERE aspect = 'unit' ORDER BY 1"
    assert country.rows(bases) == [("setting",), ("title",)]  # The next edition, and the first.
    # The settings that `add` wrote are no person's.
    assert main(["report", "-w", str(country.path)]) == 0
    [report] = country.folder.reports.glob("*.html")
    assert "with the files: herds." in report.read_text(encoding="utf-8")


def test_a_changed_layout_is_kept_beside_the_old(country, add):
    add("old.csv", HERDS, source="census")
    status, said = add("new.csv", "Year,Sheep\n2024,7\n", source="census")
    country.refresh()
    assert (status, len(sources(country)["census"]["layouts"])) == (0, 2)
    assert "The layout has changed" in said
    assert country.one("SELECT sum(head) FROM livestock") == 21_000


def test_a_plain_file_needs_no_settings(country, add):
    assert add("count.csv", "period,species,head\n2023,goats,5\n")[0] == 0
    assert (country.path / "inbox/livestock/count.csv").exists()
    assert sources(country) == {}


def test_without_a_terminal_it_names_what_it_lacks_and_changes_nothing(country, add):
    before = text(country)
    status, said = add("sales.csv", SALES, "fuel_sales")
    assert (status, text(country)) == (1, before)
    assert "constants = { unit =" in said
    assert "[sources.sales]" in said
    assert not (country.path / "inbox").exists()


def test_at_a_terminal_it_asks_only_what_it_cannot_tell(country, add, monkeypatch):
    monkeypatch.setattr("stocktake.adding.asking.at_terminal", lambda: True)
    monkeypatch.setattr("sys.stdin", io.StringIO("t\npetrol\n"))
    status, said = add("sales.csv", SALES, "fuel_sales")
    assert (status, said.count("Enter leaves it open")) == (0, 2)
    assert sources(country)["sales"]["constants"] == {"unit": "t"}
    assert sources(country)["sales"]["labels"] == {"product": {"Go-juice": "petrol"}}


def test_a_table_of_many_countries_is_refused_until_one_is_chosen(country, add):
    status, said = add("world.csv", WORLD)
    assert (status, (country.path / "inbox").exists()) == (1, False)
    assert 'several countries: "Chad", "Kenya", "Peru"' in said
    assert 'keep = { Region = "..." }' in said


@pytest.mark.parametrize(("answer", "head"), [("Peru", 300), ("*", 321)])
def test_at_a_terminal_it_asks_which_country(country, add, monkeypatch, answer, head):
    monkeypatch.setattr("stocktake.adding.asking.at_terminal", lambda: True)
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{answer}\n"))
    status, said = add("world.csv", WORLD)
    assert (status, said.count("Which country is to be read?")) == (0, 1)
    assert sources(country)["world"]["keep"] == {"Region": answer}
    country.refresh()
    assert country.one("SELECT sum(head) FROM livestock") == head


@pytest.mark.parametrize(("then", "status"), [("Peru", 0), ("", 1)])
def test_a_mistyped_country_is_asked_for_again(add, monkeypatch, then, status):
    monkeypatch.setattr("stocktake.adding.asking.at_terminal", lambda: True)
    monkeypatch.setattr("sys.stdin", io.StringIO(f"Pero\n{then}\n"))
    ended, said = add("world.csv", WORLD)
    assert (ended, said.count("Which country is to be read?")) == (status, 2)
    assert '"Pero", and no row is' in said
    assert 'Region = "Pero"' not in said


def test_written_settings_and_their_comments_stay(country, add):
    country.settings("""
        [sources.sales]  # From the ministry.
        feed = "fuel_sales"
        constants.unit = "t"  # They told us.

        [sources.sales.labels.product]
        Go-juice = "petrol"

        [sources.other]
        feed = "poultry"
    """)
    assert add("sales.csv", SALES, "fuel_sales")[0] == 0
    assert sources(country)["sales"]["columns"]["quantity"] == "Sales"
    assert sources(country)["other"] == {"feed": "poultry"}
    assert 'constants.unit = "t"  # They told us.' in text(country)


def test_a_delivered_file_is_read_again_with_todays_settings(country, add):
    add("herds.csv", HERDS)
    country.refresh()
    country.settings(text(country) + 'units = { head = "head" }\n')
    assert "read again" in add("herds.csv", HERDS)[1]
    country.refresh()
    assert country.one("SELECT sum(head) FROM livestock") == 14


def test_a_file_that_is_added_again_does_not_outrank_a_later_one(country, add):
    add("herds.csv", HERDS)
    country.refresh()
    country.deliver("herds/later.csv", HERDS.replace("5,6", "5,7")).refresh()
    later = country.one("SELECT sum(head) FROM livestock")

    add("herds.csv", HERDS)
    country.refresh()

    assert country.one("SELECT sum(head) FROM livestock") == later == 15_000
    assert country.one("SELECT count(*) FROM deliveries") == 2


def test_a_file_in_the_inbox_is_never_overwritten(country, add):
    add("herds.csv", HERDS)
    add("herds.csv", HERDS.replace("5,6", "5,9"))
    assert (country.path / "inbox/herds/herds.csv").read_text() == HERDS
    assert (country.path / "inbox/herds/herds (2).csv").exists()


def test_a_figure_repeated_throughout_counts_once_but_one_twin_is_held(country, add):
    rows = [f"{year},Ducks,{cause},{year}0" for year in range(2015, 2020) for cause in "abc"]
    assert add("checks.csv", "\n".join(["Year,Species,Cause,Birds", *rows]), "poultry")[0] == 0
    assert sources(country)["checks"]["rows"] == "repeated"
    assert add("twin.csv", "Year,Species,Birds\n2020,Geese,5\n2020,Geese,5", "poultry")[0] == 3


def test_sheets_that_are_left_out_are_written_down(country, add):
    herd = [["Year", "Sheep", "Goats"], [2020, 5, 1], [2021, 6, 2]]
    add("book.xlsx", workbook({"Data": herd, "Summary": herd[:2]}))
    assert sources(country)["book"]["skip"] == {"sheet": "Summary"}


@pytest.mark.parametrize("source", ["../elsewhere", "poultry"])
def test_a_wrong_source_is_refused(country, add, source):
    assert add("herds.csv", HERDS, source=source)[0] == 1
    assert not (country.path / "inbox").exists()
