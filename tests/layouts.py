"""Reading small made-up files in tests of layouts."""

import io
from collections import Counter
from dataclasses import dataclass

import openpyxl
import pytest

from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.errors import Refused, Unreadable
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.units import convert
from stocktake.readers.formats import open_sheets
from stocktake.readers.layouts.apply.table import apply_layout
from stocktake.readers.layouts.periods import period_name
from stocktake.readers.read import read_file


@dataclass
class Found:
    cells: list
    skipped: Counter
    notes: list


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


def read(folder, content, feed, kind=Layout, **settings):
    """Read a file. Its recorded settings and its resolved layout must each give the same again."""
    is_text = isinstance(content, str)
    path = folder / ("table.csv" if is_text else "table.xlsx")
    if is_text:  # Only lines that continue a string in the test's source start with eight spaces.
        content = content.replace("\n        ", "\n").encode()
    path.write_bytes(content)
    reading = read_file(path, path.name, FEEDS[feed], kind(**settings), {})
    cells = _cells(reading.tables(), feed)
    assert repr(_cells(applied(path, reading.resolved), feed)) == repr(cells)
    stored = RecordedLayout(**reading.layout.model_dump(mode="json", exclude_defaults=True))
    again = read_file(path, path.name, FEEDS[feed], stored, {})
    assert repr(_cells(again.tables(), feed)) == repr(cells)
    return Found(cells, reading.skipped, reading.notes)


def applied(path, resolved):
    return [cells.arrow() for cells in apply_layout(open_sheets(path, path.name), resolved)]


def _cells(tables, feed):
    cells = [cell for table in tables for cell in table.to_pylist()]
    for cell in cells:
        cell["period"] = period_name(cell["period"])
        try:
            cell["factor"] = convert(FEEDS[feed], cell["field"], cell.pop("unit"))[1]
        except Refused:
            cell["factor"] = None
    return cells


def figures(found, *names):
    """Return the values by some of their columns, which must tell them apart."""
    keys = [tuple(cell[name] for name in names) for cell in found.cells]
    assert len(set(keys)) == len(keys), keys
    return {
        key if len(names) > 1 else key[0]: cell["value"]
        for key, cell in zip(keys, found.cells, strict=True)
    }


def refusal(folder, content, feed, **settings):
    with pytest.raises(Unreadable) as caught:
        read(folder, content, feed, **settings)
    return str(caught.value)


def amounts(found, *names):
    """Return each cell's amount in the feed's unit, or else why it has none."""

    def amount(cell):
        if cell["problem"] or cell["notation"]:
            return cell["problem"] or cell["notation"]
        return cell["factor"] and pytest.approx(cell["value"] * cell["factor"])

    return [(*(c[name] for name in names), amount(c)) if names else amount(c) for c in found.cells]
