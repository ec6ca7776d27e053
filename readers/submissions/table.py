"""Reads one table of categories by gases, which may run over several sheets."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.parsing.values import Number, read_number
from stocktake.contracts.text import key, letter, quoted, read_table
from stocktake.readers.formats import Sheet
from stocktake.readers.submissions.outline import Line, Outline, title_of

MOST_ROWS = 1000
TOTAL = "all_gases"
CO2E = " CO2e"

_STUB = "greenhouse gas source and"
_FOOT = re.compile(r"(?i)\(\s*[1¹]\s*\)|[⁽¹]|notes?:|documentation box|total emissions\b")
_GRAND_TOTAL = re.compile(r"(?i)total co2 equivalent emissions with(out)? l")
_MASS = re.compile(r"\b(kt|Gg|t)\b")
_TONNES = {"t": 1.0, "kt": 1e3, "Gg": 1e3}


@dataclass(frozen=True)
class Cell:
    """A figure or a notation key, and where it is."""

    sheet: str
    row: int
    column: int  # From 0.
    line: Line
    gas: str
    unit: str  # "kt", "t" or "kt CO2e".
    number: Number

    @property
    def is_number(self) -> bool:
        return not (self.number.notation or self.number.problem)

    @property
    def scale(self) -> float:
        return _TONNES[self.unit.removesuffix(CO2E)]

    @property
    def tonnes(self) -> float:
        """Return the tonnes of the gas, or of CO2e if the unit says so. A key has none."""
        return self.number.value * self.scale if self.is_number else 0.0

    @property
    def address(self) -> str:
        return f"{self.sheet.rpartition('/')[2]}!{letter(self.column)}{self.row}"


def cells_of(sheets: Sequence[Sheet], sector: str) -> list[Cell]:
    """Return a table's cells that are not blank. The gas is "" in a column of something else."""
    outline = Outline(sector)
    return [cell for sheet in sheets for cell in _cells(sheet, outline)]


def grand_totals(sheet: Sheet) -> dict[bool, float]:
    """Return the totals that Summary 2 prints, in tonnes of CO2e, by whether land use is in."""
    totals = {}
    for row in sheet.head(MOST_ROWS):
        texts = [text.strip() for text in row if text.strip()]
        if len(texts) == 2 and (found := _GRAND_TOTAL.match(texts[0])):
            number = read_number(texts[1], ".")
            if not (number.notation or number.problem):
                totals[not found[1]] = number.value * _TONNES["kt"]
    return totals


def corner(sheet: Sheet) -> list[str]:
    """Return the texts at the right end of the first three rows: year, version and Party."""
    return [next((t.strip() for t in reversed(row) if t.strip()), "") for row in sheet.head(3)]


def has_categories(sheet: Sheet) -> bool:
    return _stub(sheet.head(20)) is not None


def _cells(sheet: Sheet, outline: Outline) -> Iterator[Cell]:
    rows = sheet.head(MOST_ROWS)
    if not (stub := _stub(rows)):
        message = (
            'The heading "GREENHOUSE GAS SOURCE AND SINK CATEGORIES" is missing. Deliver the '
            "workbook as the reporting tool wrote it."
        )
        raise Unreadable("no_table", message, sheet=sheet.name)
    top, labels = stub
    bottom = next((n for n in range(top + 1, top + 3) if any(map(_MASS.search, rows[n]))), top)
    columns = list(_columns(sheet, rows[top : bottom + 1], labels, top + 1))
    for number, row in enumerate(rows[bottom + 1 :], bottom + 2):
        label = row[labels].strip()
        if _FOOT.match(label) or _GRAND_TOTAL.match(label):
            return
        if key(label) and (line := outline.line(label)):
            for at, gas, unit in columns:
                if row[at].strip() not in ("", "."):
                    yield Cell(sheet.name, number, at, line, gas, unit, read_number(row[at], "."))


def _stub(rows: list[list[str]]) -> tuple[int, int] | None:
    """Return the row and the column of the heading above the labels, each from 0."""
    places = ((n, at) for n, row in enumerate(rows[:-2]) for at, text in enumerate(row[:3]))
    return next(((n, at) for n, at in places if key(rows[n][at]).startswith(_STUB)), None)


def _columns(
    sheet: Sheet, header: list[list[str]], labels: int, row: int
) -> Iterator[tuple[int, str, str]]:
    """Yield each column's position, gas and unit. A unit holds until the next is written."""
    unit = ""
    for at in range(labels + 1, len(header[0])):
        if mass := _MASS.search(text := header[-1][at]):
            unit = mass[1] + CO2E * ("equivalent" in text.lower())
        if heading := title_of(header[0][at]):
            if not unit:
                message = f"The column {quoted(heading)} has no unit below it, such as (kt)."
                raise Unreadable("missing_unit", message, sheet=sheet.name, row=row)
            yield at, _gas(heading), unit


def _gas(heading: str) -> str:
    name = re.sub(r"^net | emission removal$", "", key(heading))
    if name.startswith("total"):
        return "" if "fc" in name else TOTAL
    return _gases().get(name) or _gases().get(name.removeprefix("unspecified mix of "), "")


@cache
def _gases() -> dict[str, str]:
    return {
        key(text): row["name"]
        for row in read_table("gas")
        if not row["sets"]
        for text in (row["name"], *row["synonyms"].split("|"))
    }
