"""A table of several countries is never added up in silence."""

import shutil
from pathlib import Path

import pytest
from layouts import figures, read, refusal, workbook

from stocktake.contracts.config.layout import RecordedLayout
from stocktake.readers.layouts.detect import thresholds
from support import Country, reference

pytestmark = pytest.mark.slow


def sheep(heading, *places):
    rows = (f"{place},2020,Sheep,{10**at}" for at, place in enumerate(places))
    return "\n".join([f"{heading},Year,Species,Head", *rows])


TWO = sheep("Area", "Botswana", "Namibia")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (TWO, "Area"),
        (sheep("Area", "Africa", "World", "Total", "Botswana", "Namibia"), "Area"),
        (sheep("Area", "Viet Nam", "Iran (Islamic Republic of)"), "Area"),
        (sheep("País", "Brasil", "Perú"), '"País"'),
        (sheep("geo", "EL", "UK", "EU27_2020"), "geo"),
        (sheep("geo", "AT:Austria", "BE:Belgium"), "geo"),
        (sheep("geo", "AT11", "AT12", "BE21"), "geo"),
        (sheep("LOCATION", "AUS", "NZL"), "LOCATION"),
        (
            sheep("Country,Region", "Botswana,Central", "Namibia,Khomas", "Namibia,Erongo"),
            "Country",
        ),
        (
            sheep("Reporter Countries,Partner", "Botswana,Spain", "Namibia,Spain"),
            '"Reporter Countries"',
        ),
        ("Sheep by country\nYear,Angola,Botswana,Namibia\n2020,1,20,400", "region"),
        (
            workbook(
                {
                    "Botswana": [["Year", "Sheep", "Goats"], [2020, 5, 1]],
                    "Namibia": [["Year", "Sheep", "Goats"], [2020, 7, 2]],
                }
            ),
            "region",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "sheets",
)
def test_several_countries_are_refused_with_the_line_to_write(tmp_path, text, name):
    assert f'keep = {{ {name} = "..." }}' in refusal(tmp_path, text, "livestock")


@pytest.mark.parametrize(
    "text",
    [
        sheep("Region", "Khomas", "Erongo", "Namibia"),
        sheep("State", "AL", "AR", "GA", "NC"),
        sheep("UF", "PR", "RS", "SC"),
        sheep("State", "United States", "Georgia", "Alabama"),
        sheep("Country,State", "United States,Georgia", "United States,Alabama"),
        sheep("State", "Georgia", "Alabama", "New Jersey", "New Mexico"),
        sheep("Province", "Luxembourg", "Namur", "Liège"),
        sheep("Province", "Belgium", "Luxembourg", "Namur"),
        sheep("Country,Province", "Belgium,Luxembourg", "Belgium,Namur"),
        sheep("Country,Province", "Belgique,Total", "Belgique,Luxembourg"),
        sheep("State", "Nigeria", "Niger", "Kano"),
        sheep("Country", "England", "Scotland", "Wales"),
        sheep("geo", "AT11", "AT12", "AT21"),
        sheep("Country of origin", "Botswana", "Angola"),
        sheep("Area,Partner country", "Namibia,Botswana", "Namibia,Angola"),
        sheep("Region,Destination", "Khomas,Botswana", "Erongo,Angola"),
    ],
)
def test_regions_and_trading_partners_are_read(tmp_path, text):
    found = read(tmp_path, text, "livestock")
    assert len(found.cells) == text.count("\n")
    assert not any("countries" in note for note in found.notes)


@pytest.mark.parametrize(
    ("settings", "regions"),
    [
        ({"keep": {"Area": "Namibia"}}, ["Namibia"]),
        ({"keep": {"region": "Namibia"}}, ["Namibia"]),
        ({"skip": {"Area": "Botswana"}}, ["Namibia"]),
        ({"keep": {"Area": ["Botswana", "Namibia"]}}, ["Botswana", "Namibia"]),
        ({"keep": {"Area": "*"}}, ["Botswana", "Namibia"]),
    ],
)
def test_a_choice_of_countries_is_obeyed(tmp_path, settings, regions):
    found = read(tmp_path, TWO, "livestock", **settings)
    assert (list(figures(found, "region")), found.notes) == (regions, [])


def test_keeping_something_else_chooses_no_country(tmp_path):
    assert '"Botswana", "Namibia"' in refusal(tmp_path, TWO, "livestock", keep={"Species": "Sheep"})


def test_a_feed_without_regions_needs_the_choice_too(tmp_path):
    text = "Party,Code,Category,Gas,Unit,2020\nAngola,24,3.A,CH4,kt,5\nNamibia,516,5.D,CH4,kt,7"
    assert 'keep = { Party = "..." }' in refusal(tmp_path, text, "reported")
    for keep in ({"Party": "Namibia"}, {"Code": 516}):
        assert figures(read(tmp_path, text, "reported", keep=keep), "category") == {"5.D": 7}


def test_a_country_far_down_a_streamed_file_is_seen(tmp_path, monkeypatch):
    monkeypatch.setattr(thresholds, "WHOLE_ROWS", 100)
    monkeypatch.setattr(thresholds, "SAMPLE_ROWS", 50)
    rows = [f"Angola,{year},Sheep,5" for year in range(1900, 2020)]
    text = "\n".join(["Area,Year,Species,Head", *rows, "Namibia,2019,Sheep,7"])
    assert '"Angola", "Namibia"' in refusal(tmp_path, text, "livestock")


def test_only_a_recorded_layout_reads_them_unchosen(tmp_path):
    layout = {"header_rows": 1, "columns": {"head": "Head"}}
    assert "several countries" in refusal(tmp_path, TWO, "livestock", **layout)

    found = read(tmp_path, TWO, "livestock", RecordedLayout, **layout)
    assert len(found.cells) == 2
    assert 'parts of one. Choose your own with keep = { Area = "..." }' in found.notes[0]


@pytest.mark.parametrize("choice", ['keep.Area = "Namibia"', 'labels.region.Botswana = "skip"'])
def test_a_refresh_holds_the_file_until_a_country_is_chosen(country, choice):
    country.deliver("livestock/world.csv", TWO).refresh()
    [failure] = country.failures()
    assert failure["rule"] == "several_countries"
    assert country.one("SELECT count(*) FROM livestock") == 0

    country.settings(f"[sources.livestock]\n{choice}").refresh()
    assert (country.failures(), country.one("SELECT sum(head) FROM livestock")) == ([], 10)


def test_a_workspace_that_read_several_countries_whole_opens_and_rebuilds(tmp_path):
    """The archive has made-up figures, as commit fcceb7b stored them, without its DuckDB files.

    Its countries are in a column, across, on sheets and in an unread column; 2023 has three
    geographic levels beside a `keep`.
    """
    shutil.unpack_archive(Path(__file__).with_name("several-countries.zip"), tmp_path)
    country = Country(tmp_path)

    assert country.refresh().deliveries == 0

    herds = "SELECT year, sum(head) FROM livestock GROUP BY 1 ORDER BY 1"
    assert country.rows(herds) == [(2020, 11), (2021, 421), (2022, 15), (2023, 21_000)]
    assert (country.one("SELECT count(*) FROM reported"), country.failures()) == (2, [])

    country.deliver("livestock/next.csv", TWO).refresh()
    assert [failure["rule"] for failure in country.failures()] == ["several_countries"]

    settings = (tmp_path / "inventory.toml").read_text()
    country.settings(f'{settings}\n[sources.livestock]\nkeep.Area = "Namibia"')
    country.decide("withdraw", "livestock/world.csv")
    country.refresh()
    assert (country.failures(), country.rows(herds)[0]) == ([], (2020, 10))


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("poultry/world-faostat-chickens-2011-2020.csv", "Area"),
        ("livestock/eu-eurostat-apro-mt-lscatl.tsv", "geo"),
    ],
)
def test_a_publishers_international_file_is_refused(tmp_path, file, name):
    text = reference(f"real/{file}").read_text(encoding="utf-8")
    assert f'keep = {{ {name} = "..." }}' in refusal(tmp_path, text, file.partition("/")[0])
