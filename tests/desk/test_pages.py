"""What the desk's pages show."""

import io
import re

import openpyxl
import pytest

from stocktake.cli import main
from stocktake.desk import original, words
from stocktake.warehouse.raw import archive

pytestmark = pytest.mark.slow


def marked(page):
    return re.findall(r'<td class="marked"[^>]*>([^<]*)<', page.html)


def test_every_kind_of_link_leads_to_a_page_that_needs_nothing_inline_or_from_elsewhere(desk):
    waiting, seen = ["/", "/refresh", "/sign-in"], set()
    while waiting:
        page = desk.get(waiting.pop())
        assert page.status == 200, page.url
        assert "default-src 'none'" in page.headers["content-security-policy"]
        if page.html:
            assert not [a for _, a in page.elements if any(re.match("style|on", n) for n in a)]
            assert all(each["src"].startswith("/static/") for each in page.find("script"))
            assert "None" not in page.text.replace("None of", ""), page.url
            for link in sorted(page.links):
                assert link.startswith("http://127.0.0.1:8765/")
                kind = re.sub(r"=[^&]*|(?<=/templates/).*", "", link)
                if kind not in seen:
                    seen.add(kind)
                    waiting.append(link)
    assert len(seen) > 35


def test_the_first_page_has_the_run_the_sources_the_queue_the_total_and_the_change(desk):
    total = desk.country.one("SELECT co2e_tonnes FROM totals WHERE year = 2023")

    page = desk.get("/")

    assert "The inventory is provisional" in page.text
    assert f"Total, 2023 {words.number(total)} t CO₂e Incomplete" in page.text
    assert "4 new deliveries" in page.text
    assert re.search(r"fuel sales Last delivered \w+, [\d:]+ errors", page.text)
    assert "7 open errors keep it provisional" in page.text
    assert re.search(r"What changed.* 1\.A\.2\.g\.iii, 2023 \+6\d\d", page.text)


def test_a_workspace_that_was_never_refreshed_has_all_its_pages(open_desk, country):
    desk = open_desk(country)

    assert "Nothing has been delivered yet" in desk.get("/").text
    for path in ("review", "deliveries", "decisions", "enter", "upload", "results/changes"):
        assert desk.get(f"/{path}").status == 200


@pytest.mark.parametrize(
    ("value", "action", "likely"), [("12O", "correct", "120"), ("dissel", "map", "diesel")]
)
def test_an_item_marks_its_cell_and_has_the_likely_fix_ready(desk, value, action, likely):
    page = desk.get(f"/review/{desk.item(value)}")

    assert marked(page) == [value]
    assert "period product channel quantity unit" in page.text
    assert [each["value"] for each in page.find("input", checked=None)] == [action]
    assert page.value(f"{action}_value") == likely
    assert "labels.product" not in page.text


def test_an_item_charts_its_series_and_chooses_nothing_without_a_likely_fix(desk):
    page = desk.get(f"/review/{desk.item('-5')}")

    assert "Counted, 2023-02-01: 110,000 kg" in page.text
    assert "Under review, 2023-03-01: -5,000 kg" in page.text
    assert not page.find("input", checked=None)


def test_a_large_original_is_fetched_after_the_page_and_a_lost_one_is_named(desk, monkeypatch):
    monkeypatch.setattr(original, "SHOWN_AT_ONCE_BYTES", 0)
    page = desk.get(f"/review/{desk.item('Zorbs')}")
    [later] = [link for link in page.links if "/original/" in link]
    assert (marked(page), marked(desk.get(later))) == ([], ["Zorbs"])

    sha256 = desk.country.one("SELECT sha256 FROM deliveries WHERE file = 'sheets.xlsx'")
    archive.original(desk.country.folder, sha256).unlink()

    assert "The original of sheets.xlsx is lost" in desk.get(str(page.url)).text


def test_text_from_a_file_stays_text_in_pages_and_in_the_providers_workbook(desk):
    script = "<script>alert(1)</script>"
    for path in ("/review", f"/review/{desk.item(script)}"):
        page = desk.get(path)
        assert script in page.text
        assert script not in page.html

    book = openpyxl.load_workbook(io.BytesIO(desk.client.get("/questions/fuel_sales").content))

    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "f" not in {cell.data_type for cell in cells}
    assert (book["Questions"].max_row, book["Figures"].max_row) == (6, 7)
    assert [cell.value for cell in book["Figures"][2]][1:5] == ["sales.csv", None, "D4", "2023-03"]


def test_a_delivery_ranks_what_it_revised_by_co2e(desk):
    number = desk.country.one("SELECT max(delivery) FROM deliveries WHERE file = 'census.csv'")
    per_head = {
        item: tonnes / head
        for item, tonnes, head in desk.country.rows("""
            SELECT item, sum(co2e_tonnes), any_value(value) FROM emissions
            JOIN activity USING (year, item) WHERE year = 2023 AND value > 0 GROUP BY item
        """)
    }

    text = desk.get(f"/deliveries/{number}").text

    rows = re.findall(r"(\w+) 2023 ([−+][\d.]+) ([\d,]+) head ([\d,]+|withdrawn)", text)
    revised = {item: (float(co2e.replace("−", "-")), was, now) for item, co2e, was, now in rows}
    assert revised["cattle"] == (pytest.approx(-20 * per_head["cattle"], 0.01), "100", "80")
    assert revised["sheep"] == (pytest.approx(50 * per_head["sheep"], 0.01), "1,000", "1,050")
    assert list(revised) == ["cattle", "sheep", "camels"]


def test_the_results_lead_from_the_total_down_to_a_cell(desk):
    tonnes = desk.country.one(
        "SELECT sum(co2e_tonnes) FROM emissions WHERE year = 2023 AND category LIKE '3.A%'"
    )

    assert re.search(
        rf"3\.A Enteric fermentation [\d.*†]+ {words.number(tonnes)}",
        desk.get("/results?category=3").text,
    )
    tree = desk.get("/results/figure/tree?year=2023&category=3.A&item=sheep").text
    assert "1,050 head census.csv, C3" in tree
    assert "2006 IPCC" in tree


@pytest.fixture
def ragged(open_desk, country):
    """A desk whose 2021 has filled-in sheep, and whose 2023 has one month of fuel and no sheep."""
    sales = "".join(f"{period},diesel,road,10,t\n" for period in (2020, 2021, 2022, "2023-01"))
    country.deliver("fuel_sales/a.csv", f"period,product,channel,quantity,unit\n{sales}")
    herds = "".join(f"{year},sheep,1000\n" for year in (2019, 2020, 2022))
    country.deliver("livestock/a.csv", f"period,species,head\n{herds}").refresh()
    return open_desk(country)


def test_totals_have_the_reports_marks_also_where_a_whole_category_is_missing(ragged):
    text = ragged.get("/results").text

    assert re.search(r"Total [\d.]+† [\d.]+ [\d.]+\* [\d.]+ [\d.]+† Choose", text)
    assert "Data is missing or held in 2019, 2023." in text
    assert "Data is missing or held in 2019, 2023." in ragged.get("/").text
    assert "is in. Missing: Sheep (3.A.2)" in ragged.get("/").text


def test_the_trend_is_between_whole_years_at_the_desk_and_in_a_terminal(ragged, capsys):
    [ranges] = [link for link in ragged.get("/results/certainty").links if "/ranges" in link]
    assert re.search("The total for 2022 .* The trend since 2020 0%", ragged.get(ranges).text)

    call = ["uncertainty", "-w", str(ragged.country.path)]
    assert main(call) == 0
    assert re.search(r"Total of 2022.*Trend since 2020: \+0.0%", capsys.readouterr().out, re.S)
    assert main([*call, "--year", "2019"]) == 0
    assert "Total of 2019" in capsys.readouterr().out


def test_a_change_is_split_among_its_causes(desk):
    before = desk.country.one("SELECT snapshot FROM snapshots WHERE is_latest")
    desk.decide("correct", desk.item("12O"), correct_value="120")
    change = desk.country.one(
        f"""SELECT sum(CASE WHEN snapshot = '{before}' THEN -co2e_tonnes ELSE co2e_tonnes END)
        FROM emissions_history JOIN snapshots USING (snapshot)
        WHERE is_latest OR snapshot = '{before}'"""
    )

    text = desk.get(f"/results/changes/causes?before={before}&after=latest").text

    assert "Before Decisions After" in text
    assert words.signed(change) in text
    assert "Decision 1: Correct the quantity to 120, by A steward" in text


@pytest.mark.parametrize(
    "path", ["/review/none", "/deliveries/99", "/deliveries/x", "/results?category=9", "/nothing"]
)
def test_a_wrong_address_gets_a_plain_page(desk, path):
    page = desk.get(path)

    assert (page.status, "Not found" in page.text) == (404, True)


def test_broken_settings_are_explained(desk):
    desk.country.settings('gwp = "AR9"')

    assert "inventory.toml" in desk.get("/review").text


def test_a_share_is_never_rounded_to_nothing_or_to_the_whole():
    shares = [words.percent(share) for share in (0, 0.0001, 0.5, 0.99999, 1)]

    assert shares == ["0%", "under 0.1%", "50%", "99.9%", "100%"]
