"""What a reading records, and the doubts that follow. All the files are made up."""

import io
import random

import openpyxl
import pytest
from layouts import applied, workbook

from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.errors import Doubted
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import interpret
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.read import read_file

HERDS = "Species,2022,2023\nPigs,40,50\nGoats,7,9\n"
MONTHS = "Product,Jan 2023,Feb 2023\nDiesel,30,20\n"
SALES = "Date,Customer,Product,Quantity,Unit\n"


@pytest.fixture
def read(tmp_path):
    """Return a function that reads a file. `total` is the sum of its figures in the feed's unit."""

    def read(content, feed="livestock", kind=Layout, maps=None, **settings):
        is_text = isinstance(content, str)
        path = tmp_path / ("table.csv" if is_text else "table.xlsx")
        path.write_bytes(content.encode() if is_text else content)
        reading = read_file(path, path.name, FEEDS[feed], kind(**settings), maps or {})
        cells = [cell for table in reading.tables() for cell in table.to_pylist()]
        assert sum(map(len, applied(path, reading.resolved))) == len(cells)
        reading.total = sum(cell["value"] * _factor(cell, feed, maps or {}) for cell in cells)
        return reading

    return read


def _factor(cell, feed, maps):
    labels = {name: cell[name] for name in FEEDS[feed].label_names if name in cell}
    return interpret(FEEDS[feed], labels, cell["field"], cell["unit"], maps, None)[0].factor


def held(read, *arguments, **settings):
    with pytest.raises(Doubted) as caught:
        read(*arguments, **settings)
    assert caught.value.rule == "doubtful_reading"
    return caught.value


def bases(reading):
    return {(row.aspect, row.value): row.basis for row in reading.evidence}


def test_a_feeds_own_columns_and_complete_settings_rest_on_nothing_else(read):
    own = read("period,species,head\n2023,goats,5\n")
    assert {row.basis for row in own.evidence} == {"standard"}
    told = read(
        "When,What,Many\n2023,goats,5\n",
        columns={"period": "When", "species": "What", "head": "Many"},
        units={"head": "head"},
    )
    assert {row.basis for row in told.evidence} <= {"standard", "setting"}


def test_each_decision_has_its_basis_and_other_text_is_unexplained(read):
    found = bases(read(f"Herds of the north 2022-2023\n{HERDS}\nCounted by the vets\n"))
    assert found["period", "across the columns"] == "header"
    assert found["unit", "head in head"] == "assumption"
    assert found["title", "Herds of the north [period]"] == "unexplained"
    assert found["note", "Counted by the vets"] == "unexplained"

    spanned = bases(read(f",Xyz zy,Xyz zy\n{HERDS}"))
    assert spanned["header", "Xyz zy"] == "unexplained"

    named = read("Year,Species,Jumlah xyz\n2023,Goats,9\n", columns={"head": "Jumlah xyz"})
    assert bases(named)["header", "Jumlah xyz"] == "unexplained"

    scaled = bases(read(f"Livestock (thousand head)\n{HERDS}"))
    assert scaled["scale", "head times 1,000"] == "title"
    assert not {"unexplained", "assumption"} & set(scaled.values())


def test_the_next_edition_has_the_same_evidence(read):
    def edition(year, customers):
        rows = (
            f"{year}-03-{n + 1:02},{customers[n % 2]},diesel,5,L,{['cash', 'card'][n % 2]}\n"
            for n in range(12)
        )
        head = f"Printed 3 April {year} 10:{year % 60}\n{SALES.strip()},Payment\n"
        return bases(read(head + "".join(rows), "fuel_sales"))

    first = edition(2022, ["Ann", "Ben"])
    assert first == edition(2023, ["Cas", "Dee"])
    assert first["column", "Payment: card, cash"] == "unexplained"


def test_an_unread_sheet_is_recorded_and_its_scale_holds_the_file(read):
    rows = [line.split(",") for line in HERDS.splitlines()]
    found = bases(read(workbook({"Data": rows, "Notes": [["Counted in June"]]})))
    assert found["sheet", "Notes"] == "unexplained"
    error = held(read, workbook({"Data": rows, "Notes": [["All figures are in thousands."]]}))
    assert 'cell A1 of sheet "Notes"' in str(error)


@pytest.mark.parametrize(
    "content",
    [
        f"{HERDS}\nThe survey is held in June. All data in this table are in thousands of head.\n",
        f"{HERDS}\nUnits:\nthousands\n",
        HERDS.replace("Species", "Species (1000 head)"),
        ",Species,2022,2023\nOn farms (thous. heads),Pigs,40,50\n,Goats,7,9\n",
    ],
)
def test_a_scale_that_is_surely_for_all_figures_is_applied(read, content):
    assert read(content).total == 106_000


def test_a_header_with_its_own_scale_keeps_it_beside_the_setting(read):
    content = "Year,Pigs,Goats,Chickens (million head)\n2023,4,5,6\n"
    assert read(content, constants={"unit": "thousand head"}).total == 6_009_000
    assert held(read, content, units={"head": "thousand head"}).texts == ["Chickens (million head)"]


DOUBTFUL = {
    "scale": "Hayvan sayısı (bin baş)|Ternak (juta ekor)|가축 (단위: 천마리)",
    "only some": "Livestock (goats in thousands)|Livestock in thousands, except goats",
    "money": "Livestock (USD)|Livestock (R million)|Rebanho (R$ mil)|Livestock (million kwanza)",
    "removals": "Ganado faenado|Schlachtungen|Deaths in the drought|Animals sold at auction",
    "trade": "Live animal exports|Importaciones de ganado",
    "derived": "Livestock (2015=100)|Livestock per 100 ha|Annual change in livestock",
    "other": "Holdings with livestock|Livestock units|Livestock projections",
}
ORDINARY = (
    "Livestock census, June|Table 1000: Livestock|Ministry of Agriculture and Trade|"
    "Livestock on holdings of over 1,000 ha|Livestock (excluding imports)|Exported on 3 May 2024|"
    "Livestock by production system|Source: the export register|P.O. Box 1000, Windhoek"
)
ORDINARY_NOTES = (
    "Figures are rounded to the nearest thousand.|About 3 thousand farms did not reply.|"
    "Data exclude animals imported for slaughter.|F = forecast, P = provisional|"
    "Figures for 2030 are forecasts.|The drought caused many deaths among goats in the north.|"
    "Figures cover 95 per cent of farms.|1 tonne = 1,000 kg|Prices are in table 4."
)


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_doubtful_title_holds_the_table_until_it_is_disregarded(read, kind):
    for title in DOUBTFUL[kind].split("|"):
        error = held(read, f'"{title}"\n{HERDS}')
        assert f'"{title}" in cell A1' in str(error)
        assert read(f'"{title}"\n{HERDS}', disregard=error.texts).total


def test_a_note_that_is_not_surely_for_all_figures_holds_the_table(read):
    for note in (
        "Goats in thousands",
        "(1) In thousands",
        "Figures from 2023 are in thousands",
        "Multiply each figure by 1,000 to get the number of animals on the farms.",
        "Figures for 2023 are projections by the ministry's own model.",
        "The figures in this table are the animals slaughtered in each year.",
    ):
        assert held(read, f'{HERDS}\n"{note}"\n').row == 5


def test_a_range_does_not_hide_a_scale(read):
    assert held(read, ",Species,2023\n(thousands),Goats,9\n", range="B1:C2").row == 2
    assert held(read, f"{HERDS}\nGoats in thousands\n", range="1:3").row == 5


def test_a_scale_in_a_cell_holds_the_table_whatever_its_column_is_used_for(read):
    content = "Year,When,Species,Head\n2023,At June 1 (x 1000),Goats,9\n2023,Later,Goats,8\n"
    for settings in (
        {"keep": {"When": "At June*"}},
        {"columns": {"system": "When"}},
        {"columns": {"year": "Year", "month": "When"}},
    ):
        assert held(read, content, **settings).texts == ["At June 1 (x 1000)"]


def test_ordinary_titles_and_notes_hold_nothing(read):
    for title in ORDINARY.split("|"):
        assert read(f'"{title}"\n{HERDS}').total == 106, title
    for note in f"{ORDINARY}|{ORDINARY_NOTES}".split("|"):
        assert read(f'{HERDS}\n"{note}"\n').total == 106, note


def test_a_title_may_speak_of_columns_that_are_not_read(read):
    table = "Year,Product,Sales (litres),Value (N$ million),Imports\n2023,Diesel,5,9,7\n"
    assert read(f'"Imports, sales and their value in N$"\n{table}', "fuel_sales").total == 5
    assert held(read, f"Imports of fuel\n{table.replace('Sales', 'Volume')}", "fuel_sales")


def test_a_rate_is_doubted_unless_it_is_the_periods_own(read):
    assert read(f"Sales per month\n(litres)\n{MONTHS}", "fuel_sales").total == 50
    for title in ("Daily average", "Sales per week", "Annualised sales", "Ventes par heure"):
        assert "gives a rate" in str(held(read, f"{title}\n(litres)\n{MONTHS}", "fuel_sales"))
    content = f"Daily average\n{MONTHS}"
    assert held(read, content, "fuel_sales", constants={"unit": "L"})
    assert held(read, content, "fuel_sales", units={"quantity": "L"})
    assert read(content, "fuel_sales", units={"quantity": "L/day"}).total == 50


def test_neither_a_constant_nor_a_map_drops_a_scale(read):
    assert held(read, f"Ternak (juta ekor)\n{HERDS}", constants={"unit": "head"})
    rows = "period,species,head,unit\n2023,goats,5,ribu ekor\n"
    assert held(read, rows, maps={"unit": {"ribu ekor": "head"}}).texts == ["ribu ekor"]
    assert read(rows, maps={"unit": {"ribu ekor": "thousand head"}}).total == 5000
    assert held(read, HERDS.replace("Pigs", "Babi ribu"), maps={"species": {"Babi ribu": "pigs"}})


def test_disregard_matches_the_same_text_in_other_years_and_no_other(read):
    [entry] = held(read, f"Slaughter* [final] 2022\n{HERDS}").texts
    next_year = read(f"Slaughter* [final] 2023\n{HERDS}", disregard=[entry])
    assert bases(next_year)["title", "Slaughter* [final] [period]"] == "setting"
    assert held(read, f"Slaughter in USD [final] 2023\n{HERDS}", disregard=[entry])
    assert read(f"Slaughter (thousands)\n{HERDS}", disregard=["slaughter*"]).total == 106_000


def test_a_recorded_layout_gives_what_it_gave(read):
    content = "Animals slaughtered\nSpecies (1000 head),2022,2023\nGoats,7,9\n"
    assert read(content, kind=RecordedLayout).total == 16


def test_an_unread_column_may_say_what_a_row_is(read):
    content = "Year,Kind,Species,Head\n2023,On farms,Goats,9\n2023,Died,Pigs,2\n"
    assert 'keep = { "Kind" = "..." }' in str(held(read, content))
    assert read(content, keep={"Kind": "On farms"}).total == 9
    assert held(read, "period,species,head,note\n2023,goats,9,\n2023,pigs,2,Given in thousands.\n")
    sales = f"{SALES}2023-01-02,Namib Exports,diesel,5,L\n2023-01-03,Budget,diesel,6,L\n"
    assert read(sales, "fuel_sales").total == 11


@pytest.mark.parametrize(
    "content",
    [
        "Species,2023,2024 (projected)\nGoats,9,11\n",
        "Species,2023,2024*\nGoats,9,11\n\n* Forecast\n",
        "Year,Species,Head\n2023,Goats,9\n2024 forecast,Goats,11\n",
        "Year,Kind,Species,Head\n2023,Actual,Goats,9\n2024,Budget,Goats,11\n",
    ],
)
def test_a_forecast_is_left_out_with_a_note(read, content):
    reading = read(f"Herds and forecasts\n{content}")
    assert (reading.total, reading.skipped["a forecast"]) == (9, 1)
    assert any("are forecasts" in note for note in reading.notes)


def test_a_heading_over_forecasts_holds_the_table(read):
    assert held(read, "Year,Species,Head\n2023,Goats,9\nProjections,,\n2024,Goats,11\n").row == 3


def test_running_totals_are_known_by_their_shape(read):
    def months(values):
        rows = (f"{2022 + n // 12}-{n % 12 + 1:02},diesel,{v},t\n" for n, v in enumerate(values))
        return "period,product,quantity,unit\n" + "".join(rows)

    chance = random.Random(1)
    sold = [chance.randint(80, 120) for _ in range(24)]
    running = [sum(sold[n - n % 12 : n + 1]) for n in range(24)]
    error = held(read, months(running), "fuel_sales")
    assert read(months(running), "fuel_sales", disregard=error.texts).total
    assert read(months(sold), "fuel_sales").total == sum(sold) * 1000
    assert read(months(sorted(sold)), "fuel_sales").total == sum(sold) * 1000


def sales(*rows):
    return SALES + "".join(f"2023-01-{n + 1:02},{row},L\n" for n, row in enumerate(rows))


def test_a_total_in_an_unread_column_checks_its_parts(read):
    parts = "A,diesel,11", "B,diesel,23", "Subtotal,diesel,34", "C,diesel,5", "D,diesel,8"
    whole = sales(*parts, "Subtotal,diesel,13", "Grand total,,47")
    assert read(whole, "fuel_sales").total == 47
    error = held(read, sales(*parts, "Total for January,diesel,60"), "fuel_sales")
    assert (error.texts, error.row) == (["Total for January"], 7)
    assert read(sales("A,diesel,9", "Total Kenya,diesel,9"), "fuel_sales").total == 18
    assert read(sales(*parts[:2], "Total Namibia,diesel,40"), "fuel_sales").total == 74


def test_a_streamed_sheet_is_watched_beyond_its_sample(read, monkeypatch):
    monkeypatch.setattr(thresholds, "WHOLE_ROWS", 300)
    monkeypatch.setattr(thresholds, "SAMPLE_ROWS", 250)
    rows = "".join(f"2023-01-02,Shop {n},diesel,2,L,sale\n" for n in range(400))
    content = f"{SALES.strip()},Flow\n{rows}"
    assert read(f"{content}2023-01-31,TOTAL,diesel,800,L,sale\n", "fuel_sales").total == 800
    assert held(read, f"{content}2023-01-31,Shop 1,diesel,9,L,export\n", "fuel_sales").row == 402
    assert held(read, f"{content},Figures in thousands,,,,\n", "fuel_sales").row == 402


def hiding(rows=(), columns=()):
    book = openpyxl.Workbook()
    for line in [["Species", 2022, 2023], ["Pigs", 40, 50], ["Goats", 7, 9]]:
        book.active.append(line)
    for row in rows:
        book.active.row_dimensions[row].hidden = True
    for column in columns:
        book.active.column_dimensions[column].hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_hidden_years_are_left_out_and_other_hidden_figures_hold_the_table(read):
    reading = read(hiding(columns="B"))
    assert reading.total == 59
    assert "2022 are hidden" in reading.notes[0]
    assert read(hiding(columns="B"), disregard=["hidden years"]).total == 106

    error = held(read, hiding(rows=[3]))
    assert "cell B3" in str(error)
    assert read(hiding(rows=[3]), disregard=error.texts).total == 106
    assert read(hiding(rows=[3]), skip={"species": "Goats"}).total == 90


@pytest.mark.parametrize("title", ["Thousand Hills District", "Herds, Numbers/1000"])
def test_a_scale_that_is_not_sure_is_held(read, title):
    with pytest.raises(Doubted):
        read(f"{title}\n{HERDS}")


def test_a_name_with_a_scale_word_gives_no_unit(read):
    title = "Thousand Hills District"
    assert read(f"{title}\n{HERDS}", disregard=[title]).total == 106
    assert read(f"Herds of the land of a thousand hills\n{HERDS}").total == 106
    assert read("Year,Thousand Goats\n2022,4\n2023,5\n").total == 9000
    assert read(f"Herds, Thousand Head\n{HERDS}").total == 106_000


def test_a_size_band_is_no_scale(read):
    table = "Plant,Year,Band,Population\nA,2023,100k +,150000\nB,2023,10k - 100k,20000\n"
    assert read(table, "wastewater").total == 170_000


def test_a_setting_with_a_code_before_the_name_matches_the_name(read):
    assert read(HERDS, skip={"species": "A3100: Pigs"}).total == 16
    assert read(HERDS, keep={"species": "A3100: Pigs"}).total == 90
