"""The settings and the releases at the desk. All figures are made up."""

import io
import shutil
import zipfile

import openpyxl
import pytest
from forms import Form

from stocktake.contracts.config.loading import load_settings
from support import Country

pytestmark = pytest.mark.slow

SETTINGS = """
    country = "NA"  # Ours.
    [notation]
    3.C = { key = "NO", reason = "No rice" }
"""
SALES = "period,product,channel,quantity,unit\n2021,diesel,road,10,t\n2023,diesel,road,30,t"
HERD = "period,species,head\n2021,sheep,1000\n2023,sheep,1000"
REPORTED = "period,category,gas,emissions,unit\n" + "".join(
    f"{year},2.A.1,CO2,100,t\n{year},3.A,CH4,6,t\n" for year in (2021, 2022, 2023)
)
DIESEL = "SELECT tonnes FROM emissions WHERE gas = 'CO2' AND item = 'diesel' AND year = 2022"
T_CO2 = 43 * 74.1 / 1000  # Of a tonne of diesel.

quick = pytest.mark.usefixtures("without_analyses")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    country = Country(tmp_path_factory.mktemp("settings"), SETTINGS)
    country.deliver("fuel_sales/a.csv", SALES).deliver("livestock/a.csv", HERD)
    country.deliver("reported/a.csv", REPORTED).refresh()
    return country


@pytest.fixture
def desk(made, open_desk, tmp_path):
    return open_desk(Country(shutil.copytree(made.path, tmp_path / "copy")))


def settings(desk):
    return load_settings(desk.country.folder.settings)


@pytest.mark.parametrize(
    ("url", "answers", "words"),
    [
        ("inventory", {}, "in force already"),
        ("climate", {}, "in force already"),
        ("schedule", {}, "in force already"),
        ("reported", {}, "in force already"),
        (
            "inventory",
            {"first_year": "2021", "last_year": "2022", "base_year": "1990"},
            "not one of",
        ),
        ("inventory", {"gwp": "AR7"}, "Choose the warming potentials"),
        ("schedule", {"time": "25:00"}, "time of day"),
        ("schedule", {"kind": "own", "cron": "0 2 31 2 *"}, "Write the minute, hour"),
        ("reported", {"splice_3.A": "add"}, "Tick 3.A Enteric fermentation too"),
        ("notation?category=3.A", {"key": "NO", "explanation": "x"}, "emissions in 2021–2023"),
        ("filling?feed=fuel_sales", {"technique": "extrapolation"}, "year to extrapolate to"),
        ("filling?feed=fuel_sales", {"technique": "overlap"}, "series to follow"),
        ("filling?feed=fuel_sales", {"technique": "overlap", "numbers": "2021"}, "not a year and"),
    ],
)
def test_a_form_that_is_wrong_or_says_nothing_new_changes_nothing(
    made, open_desk, url, answers, words
):
    before = made.folder.settings.read_bytes()

    assert words in Form(open_desk(made), f"/settings/{url}").send(**answers).text
    assert made.folder.settings.read_bytes() == before


@quick
def test_two_stewards_change_different_settings_but_not_the_same(desk):
    form = Form(desk, "/settings/inventory")

    page = form.send(gwp="AR4", first_year="2021", last_year="2022", livestock="2019")
    form.send(base_year="2022")
    refused = form.send(gwp="AR6")

    now = settings(desk)
    assert (now.gwp, now.years, now.base_year) == ("AR4", (2021, 2022), 2022)
    assert "Livestock 2019 Refinement" in page.text and "A steward changed it" in refused.text
    assert refused.value("shown") == form.fields["shown"][0] and "Start again" in refused.text
    assert "# Ours." in desk.country.folder.settings.read_text()
    assert desk.country.rows("SELECT year FROM totals") == [(2021,), (2022,)]


@quick
def test_the_schedule_and_the_climate_are_set_in_plain_words(desk):
    form = Form(desk, "/settings/schedule")
    weekly = {"days": "* * 0", "time": "05:30", "timezone": "Africa/Windhoek"}

    assert form.preview(**weekly).count("Sunday") == 4
    assert "Monday through Friday" in form.preview(kind="own", cron="0 */6 * * 1-5")
    form.send(**weekly)
    page = Form(desk, "/settings/climate").send(temperature="28")

    assert settings(desk).schedule.cron == "30 5 * * 0"
    assert "Every Sunday at 05:30, Windhoek" in page.text and "28 °C or more" in page.text


@quick
def test_a_gap_is_filled_by_one_technique_then_another_and_then_not(desk):
    assert "1 year is incomplete" in desk.get("/releases").text

    Form(desk, "/settings/filling?feed=fuel_sales").send(technique="interpolation")
    assert desk.country.one(DIESEL) == pytest.approx(20 * T_CO2)
    assert "Every year is complete" in desk.get("/releases").text

    numbers = "2021\t1,000.0\n2022: 2500\n2023, 3000"
    Form(desk, "/settings/filling?number=1").send(technique="overlap", numbers=numbers)
    assert desk.country.one(DIESEL) == pytest.approx(25 * T_CO2)

    form = Form(desk, "/settings/filling?number=1")
    assert "in force already" in form.preview()
    form.send(technique="remove")
    assert settings(desk).filling == ()


@quick
def test_statements_and_reported_estimates_take_categories_off_the_checklist(desk):
    assert "Count the reported estimate: 2.A Mineral" in desk.get("/releases").text

    Form(desk, "/settings/notation?category=2.B").send(key="NO", explanation="No plant")
    Form(desk, "/settings/notation?category=3.C").send(key="remove")
    Form(desk, "/settings/reported").send(counts=["2", "3.A"], **{"splice_3.A": "add"})

    text = desk.get("/releases").text.partition("Every version")[0]
    assert "2.A Mineral" not in text and "2.B Chemical" not in text and "3.C Rice" in text
    query = "SELECT sum(tonnes) FROM emissions WHERE year = 2023 AND category_2 = '3.A'"
    assert desk.country.one(query) == pytest.approx(5 + 6)


def test_an_unfinished_version_is_released_with_a_reason_then_verified_and_downloaded(desk):
    form = Form(desk, "/releases")
    refused = form.send(name="BTR 1/2026", reason="")
    assert "2022 is incomplete: no figure for all or part of 1.A.3.b Road" in refused.text
    assert "--reason" not in refused.text and refused.value("name") == "BTR 1/2026"
    Form(desk, "/settings/inventory").send(gwp="AR4")  # After the steward saw the checklist.

    page = form.send(name="BTR 1/2026", reason="Due today")

    [version] = form.fields["version"]
    assert "Released as BTR 1/2026" in page.text and "has changed since" in page.text
    assert desk.country.rows("SELECT snapshot, reason FROM releases") == [(version, "Due today")]
    assert "a release never changes" in form.send(name="btr 1/2026").text
    assert "is confirmed" in desk.get(f"/releases/verdict?id={version}").text

    book, tables = (
        desk.client.get("/releases/download", params={"id": version, "format": form})
        for form in ("xlsx", "csv")
    )
    assert "inventory-BTR-1-2026.xlsx" in book.headers["content-disposition"]
    cells = [
        c
        for sheet in openpyxl.load_workbook(io.BytesIO(book.content))
        for r in sheet.values
        for c in r
    ]
    assert any("AR5" in str(cell) for cell in cells) and not any("AR4" in str(c) for c in cells)
    assert "totals.csv" in zipfile.ZipFile(io.BytesIO(tables.content)).namelist()

    next(path for path in desk.country.folder.originals.rglob("*") if path.is_file()).unlink()
    assert "1 stored file was altered or lost" in desk.get(f"/releases/verdict?id={version}").text


def test_every_page_fits_a_phone_and_labels_its_controls(made, browse, fits):
    page, version = browse(made.path), made.one("SELECT snapshot FROM snapshots")
    forms = "inventory climate schedule reported notation?category=3.C filling?feed=livestock"

    for url in (
        *("/factors", "/factors/enter?name=ch4_factor", "/factors/enter?name=sector_share"),
        *("/factors/methods", "/factors/methods/choose?subject=enteric"),
        *("/settings", *(f"/settings/{form}" for form in forms.split())),
        *("/releases", f"/releases/version?id={version}"),
    ):
        assert page.goto(url).ok
        fits(page)
