"""Uploads, templates, and the refresh that follows."""

import io
import threading

import openpyxl
import pytest

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.deployments import local
from stocktake.desk.pages.staging import safe_name
from stocktake.readers.sources.inbox import is_clutter
from stocktake.warehouse.folder import quiet
from support import Country

HERD = "period,species,head\n"
FILLED = {
    "fuel_sales": {"product": "diesel", "channel": "road", "quantity": 12.5, "unit": "kg"},
    "livestock": {"species": "sheep", "region": "0107", "head": 900},
    "wastewater": {"plant": "North", "treatment": "activated sludge", "bod_kg": 5000},
    "poultry": {"species": "broilers", "birds": 70000},
}


@pytest.fixture(autouse=True)
def without_prefect(monkeypatch):
    """The test in a browser has the real refresh."""
    monkeypatch.setattr(local, "refresh", lambda folder, progress: Country(folder.root).refresh())


def upload(desk, name, content, source="livestock"):
    return desk.post("/upload", files={"file": (name, content)}, source=source)


def refreshed(desk):
    desk.app.state.refresher.finish(quiet)
    return desk.get("/refresh")


def inbox(desk):
    return {path.name: path.read_bytes() for path in desk.country.path.glob("inbox/livestock/*")}


def test_a_file_is_checked_at_once_and_stored_only_when_delivered(desk):
    desk.decide("map", desk.item("Zorbs"), map_value="goats")
    before = inbox(desk)

    page = upload(desk, "new.csv", HERD + "2021,Zorbs,5\n2021,sheep,9?9\n")

    assert "Figures accepted 1" in page.text
    assert 'new.csv, row 3: "9?9" is not a number' in page.text
    assert inbox(desk) == before

    desk.post(page.url.path)
    assert "It found 1 new delivery" in refreshed(desk).text
    assert desk.country.rows("SELECT species, head FROM livestock WHERE year = 2021") == [
        ("goats", 5)
    ]
    assert desk.post(page.url.path).status == 404


def test_a_file_of_the_same_name_is_replaced_only_if_asked_and_archived(desk, monkeypatch):
    monkeypatch.setattr(desk.app.state.refresher, "start", lambda: None)
    first, second = (upload(desk, "census.csv", HERD + f"2023,sheep,{n}\n") for n in (1, 2))
    before = inbox(desk)
    assert "nothing was delivered" in desk.post(first.url.path).text
    assert inbox(desk) == before

    desk.post(first.url.path, instead=first.value("instead"))
    again = desk.post(second.url.path, instead=second.value("instead"))
    assert "has not been taken in yet, so it cannot be replaced" in again.text
    desk.post(second.url.path, instead="beside")

    assert inbox(desk)["census.csv"].endswith(b"sheep,1\n")
    assert inbox(desk)["census-2.csv"].endswith(b"sheep,2\n")
    assert len(inbox(desk)) == len(before) + 1


def test_an_unreadable_file_and_an_unknown_source_are_explained(desk):
    assert "could not be read" in upload(desk, "a.csv", b"%PDF-1.7").text
    assert "Choose the file's source" in upload(desk, "a.csv", HERD, "../elsewhere").text


@pytest.mark.parametrize(
    ("given", "safe"),
    [
        ("Año 2023.xlsx", "Año 2023.xlsx"),
        ("../../inventory.toml", "inventory.toml"),
        ("C:\\data\\a:b.csv", "a_b.csv"),
        ("..", "upload-"),
        ("NUL.csv", "upload-NUL.csv"),
        ("~$census.xlsx", "upload-~$census.xlsx"),
        ("sales.tmp", "upload-sales.tmp.txt"),
        ("x" * 300 + ".csv", "x" * 196 + ".csv"),
    ],
)
def test_a_name_stays_in_its_folder_and_is_not_passed_over(given, safe):
    assert safe_name(given) == safe
    assert not is_clutter(safe)


@pytest.mark.parametrize("feed", FILLED)
def test_a_filled_in_template_reads_cleanly(desk, feed):
    book = openpyxl.load_workbook(io.BytesIO(desk.client.get(f"/templates/{feed}").content))
    header = [cell.value for cell in book.active[1]]
    assert {"period", *FEEDS[feed].label_names, *FEEDS[feed].fields} <= set(header)
    book.active.append([({"period": "2023-04"} | FILLED[feed]).get(name) for name in header])
    content = io.BytesIO()
    book.save(content)

    text = upload(desk, "filled.xlsx", content.getvalue(), feed).text

    assert "Figures accepted 1 " in text
    assert "Nothing is wrong within the file" in text
    assert "2023-04" in text


def test_a_refresh_shows_its_progress_runs_again_if_asked_meanwhile_and_says_why_it_failed(
    desk, monkeypatch
):
    started, go_on, calls = threading.Event(), threading.Event(), []

    def failing(folder, progress):
        calls.append(progress("Reading"))
        started.set()
        go_on.wait(30)
        raise StocktakeError("The disk is full.")

    monkeypatch.setattr(local, "refresh", failing)
    desk.post("/refresh")
    started.wait(30)
    assert "Refreshing Reading" in desk.post("/refresh").text
    go_on.set()

    assert "The refresh failed The disk is full." in refreshed(desk).text
    assert len(calls) == 2


@pytest.mark.parametrize("path", ["/sources", "/upload"])
def test_each_kind_of_data_is_offered_once_under_a_heading_and_in_words(desk, path):
    page = desk.get(path)

    offered = [each["value"] for each in page.find("option") if each["value"]]
    assert sorted(offered) == sorted(FEEDS)
    assert page.find("optgroup", label="Waste")
    assert not page.find("optgroup", label="Other")
    assert [name for name in FEEDS if "_" in name and name in page.text] == []


def test_a_code_page_is_named_by_its_alphabet(desk):
    herds = "Year,Region,Species,Head\n2021,Peñón,sheep,5\n".encode("cp1252")

    text = desk.post("/sources", {"file": ("herds.csv", herds)}, name="Vets", feed="livestock").text

    assert "alphabet Western European assumed" in text
    assert "cp1252" not in text
