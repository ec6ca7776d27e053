"""Reads a country's parameter file into rows of text, however it was saved."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from stocktake.contracts.decoding import read_text
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.parsing.values import decimal_mark

REQUIRED = ("name", "value", "unit", "source")
NUMBERS = ("value", "low", "high")
DELIMITERS = ",;\t|"
EXTRA = ""  # The key for cells that have no heading.


@dataclass(frozen=True)
class ParameterFile:
    """A file's rows by their numbers, with the headings in lower snake case."""

    header_row: int
    columns: list[str]
    rows: dict[int, dict[str, str]]  # Blank cells are left out.
    decimal: str | None
    delimiter: str = ","


def snake(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


def read_sheet(path: Path) -> ParameterFile:
    """Read a file, whose headings may be below a title. An empty one has no rows."""
    try:
        text = read_text(path)
    except OSError as error:
        message = f"It cannot be opened ({error.strerror}). Close it, or check who may read it."
        raise Unreadable("unreadable_parameters", message) from None
    for delimiter in DELIMITERS:
        try:
            lines = list(
                csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
            )
        except csv.Error:
            continue
        for number, line in enumerate(lines, start=1):
            if {"name", "value"} <= set(map(snake, line)):
                return _sheet(lines, number, delimiter)
    if not text.strip(DELIMITERS + " \n"):
        return ParameterFile(1, [], {}, None)
    raise Unreadable(
        "unreadable_parameters",
        "No row of headings was found, or a quotation mark is not closed. Save the file as CSV, "
        "with the columns name, item, value, unit and source.",
    )


def _sheet(lines: list[list[str]], header_row: int, delimiter: str) -> ParameterFile:
    columns = [snake(heading) for heading in lines[header_row - 1]]
    if twice := sorted({name for name in columns if name and columns.count(name) > 1}):
        message = f'The column "{twice[0]}" stands twice. Remove one.'
        raise Unreadable("repeated_column", message, header_row)
    rows = {}
    for number, line in enumerate(lines[header_row:], start=header_row + 1):
        headings = columns + [EXTRA] * (len(line) - len(columns))
        cells = zip(headings, (" ".join(cell.split()) for cell in line), strict=False)
        row = {heading: cell for heading, cell in cells if cell}
        if row and not row.get("name", "").startswith("#"):
            rows[number] = row
    numbers = [row[name] for row in rows.values() for name in NUMBERS if name in row]
    decimal = decimal_mark(numbers) or ("." if delimiter == "," else None)
    return ParameterFile(header_row, [name for name in columns if name], rows, decimal, delimiter)
