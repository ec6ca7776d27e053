"""Makes the report and every export of a workspace, and checks them against its views."""

import io

import openpyxl
import pandas as pd
import pytest

from stocktake.export import data, primap2
from stocktake.export.contents import Contents
from stocktake.export.workbook import workbook
from stocktake.report.page import number, page


def hand_on(country):
    """Return the report's text and the workbook."""
    contents = Contents(country.folder)
    total = country.one(f"SELECT co2e_tonnes FROM totals WHERE year = {contents.year}")
    report = page(contents)
    assert number(total / 1000) in report.partition('class="tiles"')[2][:500]
    book = openpyxl.load_workbook(io.BytesIO(workbook(contents)), read_only=True)
    assert next(book["Summary"].iter_rows(5, values_only=True))[-1] == pytest.approx(total / 1000)
    files = {}
    for name, writer in data.writers(contents, "csv").items():
        writer(file := io.BytesIO())
        files[name] = pd.read_csv(io.BytesIO(file.getvalue()))
    exported = files["totals.csv"]
    assert len(files["emissions.csv"]) == country.one("SELECT count(*) FROM emissions")
    rows = exported.query("co2e_tonnes.notna()")[["year", "coverage", "is_complete"]]
    assert list(rows.itertuples(index=False, name=None)) == [
        (year, pytest.approx(coverage), is_complete)
        for year, coverage, is_complete in country.rows(
            "SELECT year, coverage, is_complete FROM totals WHERE co2e_tonnes IS NOT NULL"
        )
    ]
    assert str(contents.year).encode() in primap2.files(contents)["inventory.csv"]
    return report, book
