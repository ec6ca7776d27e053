"""Changing rows of the country's parameter files, with all other lines as the user wrote them."""

import codecs
import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from stocktake.contracts.decoding import read_text
from stocktake.contracts.edits import ParameterRow
from stocktake.contracts.errors import StocktakeError, Unreadable
from stocktake.methods.parameters.files import EXTRA, NUMBERS, ParameterFile, read_sheet, snake

NUMERIC = (*NUMBERS, "uncertainty")
FIRST_COLUMNS = ("name", "item", "value", "unit", "source")


def stated_rows(folder: Path) -> Iterator[tuple[Path, int, ParameterRow]]:
    """Yield each row of the files that can be read, with its file and number."""
    for path in sorted(folder.glob("*")):
        if path.suffix.lower() == ".csv" and not path.name.startswith((".", "~$")):
            with suppress(Unreadable):
                sheet = read_sheet(path)
                for number, row in sheet.rows.items():
                    yield path, number, _with_points(row, sheet.decimal)


def tidy(row: ParameterRow) -> ParameterRow:
    """Return a row as it will be read back."""
    cells = {snake(name): " ".join(text.split()) for name, text in row.items()}
    return {name: text for name, text in cells.items() if text}


def replace_row(path: Path, number: int, row: ParameterRow | None) -> None:
    """Put a row in another's place, or just take that out."""
    sheet = read_sheet(path)
    if row and not sheet.decimal:  # A number with a mark would decide what the others mean.
        add_row(path.parent, row)
        row = None
    _rewrite(path, sheet, number, row)


def add_row(folder: Path, row: ParameterRow) -> None:
    """Add a row to `national.csv`, or to a file beside it if that is not fit to be added to."""
    for n in count(1):
        path = folder / ("national.csv" if n == 1 else f"national-{n}.csv")
        if not path.exists():
            folder.mkdir(exist_ok=True)
            path.write_text(",".join(FIRST_COLUMNS) + "\n", encoding="utf-8-sig")
        with suppress(Unreadable):
            sheet = read_sheet(path)
            if sheet.decimal and sheet.columns:
                return _rewrite(path, sheet, None, row)
    return None


def refuse_formulas(row: ParameterRow) -> None:
    for name, text in row.items():
        if text.startswith(("=", "@") if name in NUMERIC else ("=", "+", "-", "@")):
            raise StocktakeError(
                f'Nothing was changed. The {name} begins with "{text[0]}", which a spreadsheet '
                "would take for a formula. Begin it with a letter or a digit."
            )


def _with_points(row: ParameterRow, decimal: str | None) -> ParameterRow:
    marks = {",": {ord("."): "", ord(","): "."}, ".": {ord(","): ""}}.get(decimal or "", {})
    return {name: text.translate(marks) if name in NUMERIC else text for name, text in row.items()}


def _rewrite(
    path: Path, sheet: ParameterFile, number: int | None, row: ParameterRow | None
) -> None:
    """Replace the record of that number, or add one at the end. New columns go on the right."""
    lines = io.StringIO(read_text(path).rstrip("\n") + "\n", newline="").readlines()
    reader = csv.reader(lines, delimiter=sheet.delimiter)
    records, texts, start = [], [], 0
    for record in reader:
        records.append(record)
        texts.append("".join(lines[start : reader.line_num]))
        start = reader.line_num

    def line(cells: list[str]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=sheet.delimiter, lineterminator="\n").writerow(cells)
        return text.getvalue()

    written = ""
    if row:
        headings = records[sheet.header_row - 1]
        if more := [name for name in row if name not in sheet.columns and name != EXTRA]:
            width = max(map(len, records[sheet.header_row - 1 :]))
            headings = [*headings, *[""] * (width - len(headings)), *more]
            texts[sheet.header_row - 1] = line(headings)
        mark = sheet.decimal or "."
        cells = {n: text.replace(".", mark) if n in NUMERIC else text for n, text in row.items()}
        written = line([cells.pop(snake(heading), "") for heading in headings])
    if number:
        texts[number - 1] = written
    else:
        texts.append(written)
    content, text = path.read_bytes(), "".join(texts)
    # Without a byte order mark, Excel takes UTF-8 for its own code page.
    is_plain = text.isascii() and not content.startswith(codecs.BOM_UTF8)
    line_end = "\r\n" if b"\r" in content else "\n"
    path.write_text(text, encoding="utf-8" if is_plain else "utf-8-sig", newline=line_end)
