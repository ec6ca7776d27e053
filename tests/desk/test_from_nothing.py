"""From an empty folder and publishers' own files to a release, in a real browser alone."""

import csv
import io
import re

import openpyxl
import pytest

from support import Country, reference

UK_FUEL = "real/fuel_sales/uk-desnz-et-3-13-deliveries-2023-10.xlsx"
UK_HERDS = "real/livestock/uk-defra-june-livestock-2022.ods"
MOLDOVA = "more-real/livestock/md-nbs-livestock.csv"
ROAD_CO2 = """SELECT sum(tonnes) FROM emissions
    WHERE year = 2018 AND category ^@ '1.A.3.b' AND gas = 'CO2'"""

pytestmark = pytest.mark.slow


def press(within, name):
    """Press a button that leads to another page."""
    button = within.get_by_role("button", name=name).first
    with button.page.expect_navigation():
        button.click()


def record(page, button):
    page.get_by_label("Why").last.fill("As the publisher's notes say.")
    page.get_by_label("Your name").last.fill("A steward")
    press(page, button)
    assert "is recorded" in page.get_by_role("status").first.inner_text()


def start(page, country, years=()):
    page.goto("/")
    page.get_by_label("Country").select_option(label=country)
    for label, year in zip(("First year", "Last year"), years, strict=False):
        page.get_by_label(label).fill(year)
    press(page, "Make the workspace")


def add(page, name, path):
    page.get_by_label("The provider's name").fill(name)
    page.get_by_label("The kind of data").select_option(path.parent.name)
    page.get_by_label("The file").set_input_files(path)
    press(page, "Show how it is read")


def confirm(page):
    press(page, "Go on to confirm")
    record(page, "Confirm the reading")


def test_the_uks_two_workbooks_become_a_release(browse, fits, tmp_path):
    fuel, herds, folder = reference(UK_FUEL), reference(UK_HERDS), tmp_path / "uk"
    folder.mkdir()
    page = browse(folder)
    start(page, "United Kingdom", ("2017", "2019"))

    add(page, "Energy ministry", fuel)
    page.get_by_role("combobox", name="Sheet", exact=True).select_option("Annual")
    press(page, "Show the sheet")
    press(page, "Read only this sheet")
    totals = page.locator("#problems").get_by_role("form", name="The file's totals")
    totals.get_by_role("combobox").select_option(label="include parts that it omits")
    press(totals, "Apply")
    fits(page)
    confirm(page)
    add(page, "Farming ministry", herds)
    confirm(page)

    page.get_by_role("link", name="Review").first.click()
    items = page.get_by_role("listitem").filter(has_text=re.compile("petrol", re.IGNORECASE))
    items.get_by_role("link", name="Which sector burned this fuel?").first.click()
    page.get_by_role("radio", name="Give it a sector").check()
    page.locator("[name=sector_share_part]").first.select_option("1.A.3.b")
    record(page, "Record the decision")
    country = Country(folder)
    road = country.one(ROAD_CO2)
    assert road == pytest.approx(114_019_411, rel=5e-4)

    diesel = country.one(f"{ROAD_CO2} AND item = 'diesel'")
    page.goto("/factors?name=co2_factor")
    press(page, "Enter a national value")
    page.get_by_role("combobox", name="Product", exact=True).select_option(label="Diesel")
    page.get_by_label("Value (kg/TJ)").fill("73359")  # 1% below the default of 74,100.
    page.get_by_label("Source", exact=True).fill("Made up for this test")
    record(page, "Save the factor")
    assert country.one(ROAD_CO2) == pytest.approx(road - diesel / 100)

    page.get_by_role("link", name="Releases").click()
    page.get_by_label("Name of the release").fill("2019 first")
    page.get_by_label("Why").fill("A first look")
    press(page, "Release")
    with page.expect_download() as download:
        page.get_by_role("link", name="Workbook").first.click()
    book = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()), data_only=True)
    cells = {cell for sheet in book for row in sheet.iter_rows(values_only=True) for cell in row}
    total = country.one("SELECT co2e_tonnes FROM totals WHERE year = 2018")
    assert any(
        cell == pytest.approx(total / 1000) or cell == pytest.approx(total) for cell in cells
    )
    assert country.rows("SELECT release FROM snapshots WHERE is_latest") == [("2019 first",)]


def with_one_more_year(path):
    """Return Moldova's table with a made-up 2024, in which every herd is 2% below 2023's."""
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    *above, headers, figures = csv.reader(lines, delimiter=";")
    columns = []
    for header, figure in zip(headers, figures, strict=True):
        columns.append((header, figure))
        if header.endswith(" 2023"):
            columns.append((header.replace("2023", "2024"), str(round(int(figure) * 0.98))))
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows([*above, *zip(*columns, strict=True)])
    return text.getvalue()


def test_a_wrongly_read_file_is_put_right_and_its_next_edition_needs_no_one(browse, fits, tmp_path):
    from playwright.sync_api import expect

    path, folder = reference(MOLDOVA), tmp_path / "moldova"
    folder.mkdir()
    page = browse(folder)
    start(page, "Moldova")
    add(page, "Statistics bureau", path)
    sums = page.get_by_role("region", name="Yearly sums")
    assert "Dairy cattle" not in sums.inner_text()  # Its cows are taken for any cattle.

    page.get_by_label("“Cattle > of which cows” means").fill("dairy cattle")
    page.keyboard.press("Enter")
    expect(sums).to_contain_text("Dairy cattle")

    # Sheep and goats are one figure, which has no one factor. Leave it out by keyboard alone.
    page.get_by_label("A text, or a cell").fill("Sheep and goats")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    for keys, until in (("Tab", "aria-current"), ("ArrowDown", "class=.is-held")):
        while not re.search(until, page.evaluate("document.activeElement.cloneNode().outerHTML")):
            page.keyboard.press(keys)
    page.keyboard.press("Enter")
    expect(page.locator("#pointed")).to_be_focused()
    fits(page)
    wanted = "Leave out the columns of “Sheep and goats”"
    while page.evaluate("document.activeElement.innerText") != wanted:
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#sums")).to_contain_text("0 are held")

    press(page, "Go on to confirm")
    page.get_by_role("button", name="Show the effect").click()
    expect(page.locator("[data-preview] table").first).to_be_visible()
    fits(page)
    record(page, "Confirm the reading")
    country = Country(folder)
    cattle = "SELECT sum(head) FROM livestock WHERE species IN ('dairy_cattle', 'other_cattle')"
    assert country.one(f"{cattle} AND year = 2022") == 104_074
    waiting = "SELECT rule FROM failures WHERE status = 'open' ORDER BY 1"
    before = country.rows(waiting)

    (tmp_path / "2024.csv").write_text(with_one_more_year(path), encoding="utf-8")
    page.get_by_role("link", name="Upload a file of Statistics bureau").click()
    page.get_by_label("The file").set_input_files(tmp_path / "2024.csv")
    press(page, "Check the file")
    press(page, "Deliver and refresh")
    expect(page.get_by_role("heading", level=2).first).to_have_text(re.compile("done|failed"))

    assert country.one(f"{cattle} AND year = 2024") == round(102_368 * 0.98)
    assert country.rows(waiting) == before
    assert not {("unconfirmed_reading",), ("layout_note",)} & set(before)
