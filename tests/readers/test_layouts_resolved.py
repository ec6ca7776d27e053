"""A resolved layout leaves nothing to guess. All figures here are made up."""

import sys

import pytest
from layouts import applied, workbook
from pydantic import TypeAdapter

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.feeds import FEEDS
from stocktake.readers.formats import delimited
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.words import headings
from stocktake.readers.layouts.resolved import ResolvedLayout
from stocktake.readers.read import read_file

LONG = "Year;Month;Fuel;Sold;UOM\n" + "".join(
    f"{'' if n % 12 else 2000 + n // 12};{1 + n % 12};diesel;{n},5;{'t' if n < 200 else 'kt'}\n"
    + "Source: made up\n" * (n == 250)
    for n in range(300)
)
MONTHS = [["Month", "Fuel", "Sales (t)"], *([f"2020-{m:02}", "Diesel", 101] for m in range(1, 13))]
YEARS = [["Year", "Fuel", "Sales (t)"], [2019, "Diesel", 1100], [2020, "Diesel", 1212]]

# Each file, with a test that its resolved rows have the decision that it is here for.
FILES = {
    "indentation": (
        "livestock",
        "Animal,2020,2021\nCattle,,\n  Dairy,5,6\n  Beef,7,8\nSheep,9,10\nSource: made up\n",
        lambda run: run.choice.outlines and run.choice.not_data == (2, 6),
    ),
    "sections": (
        "livestock",
        "Animal,Number\n2020\nSheep,5\nGoats,6\n2021\nSheep,7\nGoats,8\n",
        lambda run: run.choice.headings == ((2, "2020"), (5, "2021")),
    ),
    "an unnamed total": (
        "livestock",
        "Sheep\nProvince,2020,2021\nAll of it,3579135,3691357\nA,1234567,1345678\n"
        "B,2344568,2345679\nWorld,9,9\n% change,1,2\n",
        lambda run: run.relabellings and len(run.skips) == 2,
    ),
    "a measure in each row": (
        "poultry",
        "Year;Item;Element;Unit;Value\n2020;Turkeys;Slaughtered;1000 head;1,5\n"
        "2020;Turkeys;Production;t;7,25\n2020;Turkeys;Yield;kg;3\n",
        lambda run: run.decimal == "," and len(run.meanings.measures) == 3,
    ),
    "a year among its months": (
        "fuel_sales",
        "Year,Month,Fuel,Sales (t)\n2020,Jan,Diesel,1\n,Feb,Diesel,2\n,Mar,Diesel,2\n"
        ",Annual,Diesel,5\n",
        lambda run: run.meanings.whole_year == {"Annual"},
    ),
    "the order of day and month": (
        "fuel_sales",
        "Date,Fuel,Sales (t)\n" + "".join(f"28/02/{y},Diesel,1\n" for y in (2021, 2022)),
        lambda run: run.dates.order == "dmy",
    ),
    "a sheet that repeats another": (
        "fuel_sales",
        workbook({"Monthly": MONTHS, "Annual": YEARS}),
        lambda run: run.repeats == ((3, 2),),
    ),
    "a streamed file": ("fuel_sales", LONG, lambda run: run.choice.carried and run.choice.not_data),
}


def clear_caches():
    for name, module in list(sys.modules.items()):
        if name.startswith("stocktake.readers.layouts"):
            for value in vars(module).values():
                getattr(value, "cache_clear", int)()


def rows(tables):
    return repr([table.to_pylist() for table in tables if len(table)])


@pytest.mark.parametrize("name", FILES)
def test_cells_stay_the_same_without_any_threshold_or_keyword(tmp_path, monkeypatch, name):
    feed, content, has_decision = FILES[name]
    path = tmp_path / "table"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    monkeypatch.setattr(thresholds, "WHOLE_ROWS", 100)
    monkeypatch.setattr(thresholds, "SAMPLE_ROWS", 50)
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 1000)
    reading = read_file(path, path.name, FEEDS[feed], Layout(), {})
    cells = rows(reading.tables())
    assert any(has_decision(run) for table in reading.resolved.tables for run in table.runs)
    as_json = TypeAdapter(ResolvedLayout)
    resolved = as_json.validate_json(as_json.dump_json(reading.resolved))
    assert hash(resolved) == hash(reading.resolved)

    for threshold in filter(str.isupper, dir(thresholds)):
        monkeypatch.delattr(thresholds, threshold)
    monkeypatch.delattr(headings, "_words")
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 700)
    clear_caches()

    assert rows(applied(path, resolved)) == cells
    with pytest.raises(AttributeError, match="thresholds"):
        list(read_file(path, path.name, FEEDS[feed], Layout(), {}).tables())
    with pytest.raises(NameError, match="_words"):
        headings.means("summary", "Total")
