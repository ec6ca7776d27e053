"""The stored results of the checks: the `validations` view and Data Docs. All data is made up."""

import json
import re
import socket
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import pytest
from monthly import changed, found, sales

from stocktake.cli import main
from stocktake.pipeline import steps
from stocktake.pipeline.checking import check_deliveries
from stocktake.warehouse.events.history import History
from stocktake.warehouse.maintenance.backup import backup, restore
from support import Country

slow = pytest.mark.slow

RESULTS = "SELECT run, rule, success, checked, unexpected FROM validations"
PLANT = "<b>A</b> <script>x()</script> $x $$ {{ 7 * 7 }} {{section_id}} &amp;"
SAMPLES = f"period,plant,bod_mg_l,cod_mg_l\n2022,{PLANT},640,310\n2022,B,280,590\n2022,C,115,100\n"


@pytest.fixture(autouse=True)
def checks_alone():
    """Keep the analyses, whose step makes the view."""


class Page(HTMLParser):
    """A page's text, its links, and the tags that would load or run something."""

    def __init__(self, path):
        super().__init__()
        self.text, self.links, self.active = "", [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = re.sub(r"\s+", " ", self.text)

    def handle_starttag(self, tag, attributes):
        if tag == "a":
            self.links.append(dict(attributes)["href"])
        elif tag in ("script", "link") or "src" in dict(attributes):
            self.active.append(tag)

    def handle_data(self, data):
        self.text += f" {data}"


def export(country, target, *more):
    return main(["export", *more, "--format", "data-docs", f"-o{target}", f"-w{country.path}"])


def test_a_result_is_in_the_view_and_on_a_page_that_names_the_figure(
    country, tmp_path, monkeypatch
):
    country.deliver("wastewater/a.csv", SAMPLES).refresh()
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("A connection was made"))

    assert export(country, tmp_path / "docs") == 0

    assert country.rows(f"{RESULTS} JOIN runs USING (run) WHERE NOT success") == [
        (1, "bod_above_cod", False, 3, 2)
    ]
    [link] = Page(tmp_path / "docs" / "index.html").links
    page = Page(tmp_path / "docs" / link)
    assert "COD is at least as large as BOD" in page.text
    assert f"wastewater: {PLANT}, 2022 1 640 310 mg/L" in page.text
    assert "wastewater: B" not in page.text
    pages = list((tmp_path / "docs").rglob("*.html"))
    assert [Page(path).active for path in pages] == [[], [], []]


@slow
def test_an_export_replaces_its_own_pages_and_nothing_else(country, tmp_path, capsys):
    country.refresh()
    assert country.rows(RESULTS) == []
    (tmp_path / "notes.txt").write_text("Mine")
    assert export(country, tmp_path) == 0
    assert "No results" in Page(tmp_path / "index.html").text

    country.deliver("wastewater/a.csv", SAMPLES).refresh()
    assert export(country, tmp_path) == 0
    assert "bod_above_cod" in Page(tmp_path / "index.html").text
    assert (tmp_path / "notes.txt").read_text() == "Mine"

    own = tmp_path / "site"
    own.mkdir()
    (own / "index.html").write_text("Mine")
    assert export(country, own) == 1
    assert [(path.name, path.read_text()) for path in own.iterdir()] == [("index.html", "Mine")]
    assert "name another folder" in capsys.readouterr().err
    assert export(country, tmp_path, "--year", "2022") == 1


@slow
def test_each_run_has_its_results_and_its_counts(country, monkeypatch):
    counts = []
    monkeypatch.setattr(steps, "check", lambda update: counts.append(check_deliveries(update)))
    country.settings('[checks]\nunit_slip = "off"')
    country.deliver("fuel_sales/a.csv", sales("2021-01", "2022-05")).refresh()
    country.refresh()
    july = sales("2022-07", value=changed(lambda v: v * 3, region="West"))
    country.deliver("fuel_sales/b.csv", july).refresh()

    assert country.rows("SELECT DISTINCT run, success FROM validations WHERE run < 3") == [
        (1, True)
    ]
    assert country.rows(f"{RESULTS} WHERE run = 3") == [
        (3, "gone_missing", True, 4, 0),
        (3, "implausible_size", True, 1, 0),
        (3, "jump", False, 4, 1),
        (3, "looks_like_total", True, 4, 0),
        (3, "missing_period", False, 8, 4),  # July's four figures, and June's.
        (3, "sent_again", True, 4, 0),
    ]
    assert counts == [(6, 0, 0), (0, 0, 0), (6, 2, 2)]


@slow
@pytest.mark.parametrize(
    ("setting", "file", "content", "unexpected"),
    [
        ("bod_above_cod = { limit = 1.15 }", "wastewater/a.csv", SAMPLES, 1),
        *(
            (
                f"missing_period = {{ limit = {limit} }}",
                "fuel_sales/a.csv",
                sales("2021-01", "2021-06") + sales("2021-09").partition("\n")[2],
                unexpected,
            )
            for limit, unexpected in ((1, 8), (2, 0))
        ),
        *(
            (
                f"weight_per_bird = {{ limit = {limit} }}",
                "poultry/a.csv",
                "period,species,birds,weight_kg\n2022,broilers,1000,9000\n",
                unexpected,
            )
            for limit, unexpected in ((0.1, 1), (1, 1), (1.5, 0))
        ),
    ],
    ids=lambda value: str(value)[:32],
)
def test_a_limit_decides_what_is_unexpected(country, setting, file, content, unexpected):
    rule = setting.split()[0]
    country.settings(f"[checks]\n{setting}").deliver(file, content).refresh()

    assert country.one(f"SELECT unexpected FROM validations WHERE rule = '{rule}'") == unexpected
    assert [item["rule"] for item in found(country)] == [rule] * bool(unexpected)


@slow
def test_results_survive_a_crash_a_rebuild_and_a_restore(country, tmp_path, monkeypatch):
    country.deliver("wastewater/a.csv", SAMPLES)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(steps, "calculate", lambda update: 1 / 0)
        country.refresh()
    country.refresh()
    results = country.rows("FROM validations")
    assert country.rows(f"{RESULTS} WHERE NOT success") == [(1, "bod_above_cod", False, 3, 2)]

    backup(country.folder, tmp_path / "backup.zip")
    restored = Country(restore(tmp_path / "backup.zip", tmp_path / "restored").root)
    restored.folder.current.unlink()
    restored.refresh()

    assert restored.rows("FROM validations") == results


@slow
def test_the_event_log_keeps_a_sample_and_each_expectation_once(country):
    for year in (2021, 2022):
        rows = "".join(f"{year},Plant {n},{year + n},{year - n}\n" for n in range(1, 301))
        country.deliver(f"wastewater/{year}.csv", f"period,plant,bod_mg_l,cod_mg_l\n{rows}")
        country.refresh()

    last = History.read(country.folder).last("checked")

    assert country.rows("SELECT unexpected FROM validations WHERE NOT success") == [(300,), (300,)]
    assert len(json.dumps(last["validations"])) < 4000
    assert "BOD" not in json.dumps(last["expectations"])


@slow
def test_a_workspace_from_before_results_were_kept_has_none(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / "format-1.zip") as stored:
        stored.extractall(tmp_path / "old")
    country = Country(tmp_path / "old")

    assert export(country, tmp_path / "docs") == 0
    country.refresh()

    assert country.rows(RESULTS) == []
