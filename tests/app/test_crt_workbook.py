"""The workbook in the layout of the Common Reporting Tables. All figures here are made up."""

import io

import openpyxl
import pytest

from stocktake.contracts.config.settings import Source
from stocktake.export.contents import Contents
from stocktake.export.crt.workbook.book import files
from stocktake.export.crt.workbook.layouts import finest_rows, layouts
from stocktake.methods.categories import CATEGORIES
from stocktake.pipeline.releases import release
from stocktake.pipeline.trial import trial_activity, trial_emissions, try_file
from tests.support import Country

SETTINGS = """
    use_reported = ["1.B", "2", "4"]
    [notation]
    "3.C" = { key = "NO", reason = '=HYPERLINK("http://example.org", "No rice")' }
"""
FUEL = """period,product,channel,quantity,unit
    {0},diesel,road,1000,t
    {0},petrol,road,500,t
    {0},diesel,mining,300,t
    {0},firewood,residential,2000,t
    {0},jet_fuel,international_aviation,100,t"""
REPORTED = """period,category,gas,emissions,unit,gwp
    {0},1.B,CH4,20,t,
    {0},2.A.1,CO2,400,t,
    {0},2.A.2,CO2,300,t,
    {0},2.A.3,CO2,200,t,
    {0},2.F.1,HFCs,95,t CO2e,AR5
    {0},2.G.1,SF6,0.01,t,
    {0},4.A.1,CO2,-900,t,"""
BALANCE = """period,flow,product,quantity,unit,basis
    {0},imports,diesel,60,TJ,net
    {0},exports,diesel,4,TJ,net
    {0},road,diesel,56,TJ,net"""
SLOWER = ([], ["3.A.2"], ["2.F.1"], ["1.B", "2.G.1"])


def herds(year, sheep):
    return f"period,species,head\n{year},sheep,{sheep}\n{year},goats,3000"


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    """2021 and 2022 are whole, and 2023 has only herds. 2022's sheep changed after a release."""
    country = Country(tmp_path_factory.mktemp("crt"), SETTINGS)
    for year in (2021, 2022):
        country.deliver(f"fuel_sales/{year}.csv", FUEL.format(year).replace("    ", ""))
        country.deliver(f"reported/{year}.csv", REPORTED.format(year).replace("    ", ""))
        country.deliver(f"energy_balance/{year}.csv", BALANCE.format(year).replace("    ", ""))
        country.deliver(f"livestock/{year}.csv", herds(year, 5000))
    country.refresh()
    release(country.folder, "First", "steward", "A test")
    country.deliver("livestock/2022.csv", herds(2022, 5100))
    country.deliver("livestock/2023.csv", herds(2023, 5200)).refresh()
    return country


@pytest.fixture(scope="module")
def books(country):
    return dict(files(Contents(country.folder), [2022, 2023]))


@pytest.fixture(scope="module")
def book(books):
    return opened(next(iter(books.values())))


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True)


def row(book, sheet, *labels):
    """Return the cells of the row that some labels, in their order, lead down to."""
    rows = book[sheet].iter_rows(min_col=2, values_only=True)
    for label in labels:
        found = next(each for each in rows if each and str(each[0]).startswith(label))
    return list(found[1:])


def test_every_row_of_the_layouts_is_a_category():
    assert {code for each in layouts() for code in each.codes} - CATEGORIES.keys() == {"total"}
    assert "1.A.3.b" in finest_rows()


def test_fuels_have_their_groups_and_factors_and_biomass_co2_is_in_no_sum(book, country):
    diesel = row(book, "Table1.A(a)s3", "1.A.3.b", "Diesel oil")
    wood = row(book, "Table1.A(a)s4", "1.A.4.b", "Biomass")

    assert diesel[:3] == [pytest.approx(43), "NCV", pytest.approx(74.1)]
    assert diesel[5] == pytest.approx(43 * 74.1 / 1000)
    assert wood[5] == pytest.approx(2 * 15.6 * 112 / 1000) == row(book, "Table1", "1.D.3")[0]
    assert not isinstance(row(book, "Table1", "1.A.4.b")[0], float)
    assert row(book, "Table1.D", "1.D.1.a", "Jet kerosene")[0] == pytest.approx(4.41)


def test_the_reference_approach_is_that_of_the_views(book, country):
    [(reference, sectoral, gap)] = country.rows("""
        SELECT reference_co2_tonnes, sectoral_co2_tonnes, gap_percent FROM approach_comparison
        WHERE year = 2022 AND fuel_type = 'total'
    """)
    diesel, total = row(book, "Table1.A(b)", "Diesel"), row(book, "Table1.A(c)", "Total")

    assert [diesel[1], diesel[2], diesel[5]] == pytest.approx([60, 4, 56])
    assert diesel[-1] == pytest.approx(56 * 20.2 * 44 / 12 / 1000, rel=1e-3)
    assert [total[2], total[4], total[6]] == pytest.approx([reference / 1000, sectoral / 1000, gap])


def test_a_figure_that_is_not_split_has_its_own_row_and_makes_its_parts_ie(book):
    assert row(book, "Table1", "1.B.", "Unallocated")[1] == pytest.approx(0.02)
    assert row(book, "Table1", "1.B.1.a")[:2] == ["NE", "IE"]
    assert row(book, "Table9", "Sources and sinks reported elsewhere", "1.B.1.a")[:2] == [
        "CH4",
        "Included in 1.B, which is not split further",
    ]


def test_recalculations_are_against_the_last_release(book):
    before, after, change, percent = row(book, "Table8s1", "3.A.")[6:10]

    assert [before, after, change] == pytest.approx([1.12, 1.134, 0.014])  # 5 kg a head, at 28.
    assert percent == pytest.approx(1.25)


def test_a_users_text_is_no_formula(book):
    cells = [c for each in book["Table9"].iter_rows() for c in each if "No rice" in str(c.value)]

    assert [cell.data_type for cell in cells] == ["s"]


def test_an_incomplete_year_says_so_in_its_name_and_on_every_sheet(books, book):
    whole, short = books
    sheets = opened(books[short]).worksheets[1:]

    assert (whole[-9:], short[-20:]) == ("2022.xlsx", "2023-incomplete.xlsx")
    assert all("2023 IS INCOMPLETE" in sheet["B5"].value for sheet in sheets)
    assert row(book, "Table10s1", "GREENHOUSE")[:3] == ["2021", "2022", "2023 (incomplete)"]


@pytest.mark.parametrize(
    "confidential",
    [["2.A.1"], *(pytest.param(each, marks=pytest.mark.slow) for each in SLOWER)],
    ids=["one part", "open", "a herd", "a whole gas", "two sectors"],
)
def test_the_workbook_read_back_gives_the_totals(country, tmp_path, confidential):
    country.settings(f"confidential = {confidential}\n{SETTINGS.replace('    ', '')}")
    try:
        contents = Contents(country.folder)
        [(name, content)] = files(contents, [2022])
    finally:
        country.settings(SETTINGS)
    (tmp_path / name).write_bytes(content)
    settings = contents.settings.model_copy(update={"use_reported": tuple("123456")})

    with try_file(tmp_path / name, Source(feed="reported"), settings=settings).db as db:
        assert db.execute("SELECT message FROM failures").fetchall() == []
        tonnes = trial_emissions(trial_activity(db, [2022], settings), settings, None)

    assert tonnes[2022] == pytest.approx(
        country.one("SELECT co2e_tonnes FROM totals WHERE year = 2022"), abs=0.01
    )
    for code in confidential:
        sheet = {"2": "Table2(I)"}.get(code[0], f"Table{code[0]}")
        assert row(opened(content), sheet, code)[-1] == "C"
