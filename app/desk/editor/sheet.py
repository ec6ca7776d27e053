"""A window on a sheet, with what was understood marked on each cell."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stocktake.adding.survey import Found
from stocktake.adding.wording import role_name
from stocktake.contracts.evidence import PERIOD
from stocktake.contracts.text import letter
from stocktake.pipeline.trial import Trial
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.detect.tables.finding import position_of
from stocktake.readers.layouts.detect.tables.sample import NUMBER, YEAR, shape_of
from stocktake.readers.layouts.detect.words.editions import as_entry, undated
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.query import records

ROWS, COLUMNS = 60, 24  # Of one window.
ROWS_BEFORE = 3  # Shown above a cell that was asked for.
MOST_PINNED = 4  # The rows of the header, and the columns of labels, that every window repeats.
MARKS = {
    "header": "Header",
    "label": "Label or period",
    "figure": "Figure that counts",
    "total": "Total, not added",
    "held": "Held",
    "skipped": "Skipped",
    "unexplained": "Not accounted for",
}
_ADDRESS = re.compile(r"([A-Za-z]{0,3})(\d{0,8})")


class Point(NamedTuple):
    """A cell, a whole row or a whole column. Rows count from 1 and positions from 0."""

    row: int | None = None
    position: int | None = None

    @classmethod
    def of(cls, address: str) -> "Point":
        letters, digits = found.groups() if (found := _ADDRESS.fullmatch(address)) else ("", "")
        return cls(int(digits or 0) or None, position_of(letters) if letters else None)

    @property
    def address(self) -> str:
        return f"{'' if self.position is None else letter(self.position)}{self.row or ''}"


class Cell(NamedTuple):
    address: str
    text: str
    mark: str


@dataclass(frozen=True)
class Window:
    """Some rows and columns of a sheet. None stands for those that are left out between others."""

    columns: list[tuple[str, str] | None]  # Each one's letter, and what it is taken for.
    rows: list[tuple[int, list[Cell | None]] | None]
    top: int
    left: int
    moves: dict[str, dict[str, int]]  # The windows beside this one.


def read_rows(sheet: Sheet, first: int, count: int) -> dict[int, dict[int, str]]:
    """Return the texts of some rows by their position, without reading the rest of the sheet."""
    rows: dict[int, dict[int, str]] = {}
    for block in sheet.blocks(first):
        some = {at: cells[:count].to_pylist() for at, cells in block.columns.items()}
        for index, row in enumerate(block.rows[: count - len(rows)].tolist()):
            rows[row] = {at: texts[index] for at, texts in some.items() if texts[index].strip()}
        if len(rows) >= count:
            break
    return rows


def find(sheet: Sheet, text: str, after: Point) -> Point:
    """Return the first cell below a row that has a text in it, or else the first of all.

    A text such as "C250" is an address, unless it is all that some cell says.
    """
    address = Point.of(text)
    is_address = bool(address.row) and address.position is not None
    match = pc.match_like if is_address else pc.match_substring
    for start in dict.fromkeys([(after.row or 0) + 1, 1]):
        for block in sheet.blocks(start):
            hits = []
            for at, cells in block.columns.items():
                has = match(cells.cast(pa.string()), text, ignore_case=True)
                hits += [Point(int(block.rows[n]), at) for n in np.flatnonzero(has)[:1]]
            if hits:
                return min(hits)
    return address if address.row else Point()


def window(
    sheet: Sheet, tables: Sequence[Found], trial: Trial, top: int, left: int, pointed: Point
) -> Window:
    """Return the window from `top` and `left` on, moved if need be to show the pointed cell."""
    if pointed.row and not top <= pointed.row < top + ROWS and not _is_pinned(tables, pointed.row):
        top = max(1, pointed.row - ROWS_BEFORE)
    texts = read_rows(sheet, top, ROWS + 1)
    following = list(texts)[ROWS:]
    texts = dict(list(texts.items())[:ROWS])
    main = next((table for table in tables if table.last_row >= top), None)
    pinned = [row for row in (main.header[-MOST_PINNED:] if main else ()) if row < top]
    texts = {row: read_rows(sheet, row, 1).get(row, {}) for row in pinned} | texts
    stubs = sorted(c.position for c in main.plan.columns if main.role(c)) if main else []
    stubs = [at for at in stubs if at >= 0][:MOST_PINNED]
    at = pointed.position
    if at is not None and at not in stubs and not left <= at < left + COLUMNS:
        left = max(0, at - ROWS_BEFORE)
    width = max(chain.from_iterable(texts.values()), default=0) + 1
    positions = _with_gaps([*(s for s in stubs if s < left), *range(left, width)[:COLUMNS]])
    marks = _Marks(sheet.name, tables, trial, texts.keys())

    def cells(row: int) -> list[Cell | None]:
        return [None if at is None else marks.cell(row, at, texts[row]) for at in positions]

    moves = {
        "Earlier rows": {"top": max(1, top - ROWS)} if top > 1 else {},
        "Later rows": {"top": following[0]} if following else {},
        "Columns to the left": {"left": max(0, left - COLUMNS)} if left else {},
        "Columns to the right": {"left": left + COLUMNS} if left + COLUMNS < width else {},
    }
    return Window(
        [None if at is None else (letter(at), _taken_for(tables, main, at)) for at in positions],
        [None if row is None else (row, cells(row)) for row in _with_gaps(list(texts))],
        top,
        left,
        {words: move for words, move in moves.items() if move},
    )


def _is_pinned(tables: Sequence[Found], row: int) -> bool:
    return len(tables) == 1 and row in tables[0].header[-MOST_PINNED:]


def _with_gaps(numbers: list[int]) -> list[int | None]:
    before = [None, *numbers]
    pairs = zip(before, numbers, strict=False)
    return [n for last, own in pairs for n in ([own] if last in (None, own - 1) else [None, own])]


def _taken_for(tables: Sequence[Found], main: Found | None, position: int) -> str:
    for table in filter(None, [main, *tables]):
        if column := table.column(position):
            figures = table.figures(column)
            if role := table.role(column):
                return role_name(table.plan.feed, role)
            if figures and not figures.skip:
                return "figures"
            return "not read" if table.fits and not column.empty else ""
    return ""


class _Marks:
    """Gives each cell of some rows its mark."""

    def __init__(
        self, sheet: str, tables: Sequence[Found], trial: Trial, rows: Collection[int]
    ) -> None:
        self._tables = tables
        self._is_read = "layout" in trial.reading
        query = f"""
            SELECT "row", "column" - 1 AS position, CASE
                WHEN state = '{State.TOTAL}' THEN 'total'
                WHEN coalesce(counts_as, 'accepted') = 'accepted' THEN 'figure'
                ELSE counts_as END AS mark
            FROM store.facts LEFT JOIN store.states USING (state)
            WHERE coalesce(sheet, '') = ? AND "row" BETWEEN ? AND ? AND derived IS NULL
        """
        shown = [row for row in rows if not any(row in table.header for table in tables)]
        facts = records(trial.db, query, [sheet, min(shown, default=0), max(shown, default=0)])
        self._figures = {(each["row"], each["position"]): each["mark"] for each in facts}
        self._rows_read = {row for row, _ in self._figures}
        own = (each for each in trial.evidence if each.sheet == sheet)
        unexplained = [each.value for each in own if each.basis == "unexplained"]
        unexplained += trial.reading.get("failure", {}).get("texts", [])
        self._unexplained = {_form(text) for text in unexplained}
        self._unexplained |= {part for text in self._unexplained for part in text.split(": ", 1)}
        self._unexplained.discard(PERIOD)

    def cell(self, row: int, position: int, texts: dict[int, str]) -> Cell:
        text = texts.get(position, "")
        mark = self._figures.get((row, position)) or (
            self._mark(row, position, texts) if text else ""
        )
        return Cell(Point(row, position).address, text, mark)

    def _mark(self, row: int, position: int, texts: dict[int, str]) -> str:
        text = texts[position]
        table = next((t for t in self._tables if t.has_row(row) and t.column(position)), None)
        is_number = shape_of(text) == NUMBER
        is_label = bool(table and table.role(table.column(position)))
        if is_label and row in self._rows_read:
            return "label"
        if not is_number and _form(text).removesuffix(":") in self._unexplained:
            return "unexplained"
        if table and row in table.header:
            return "header"
        if not self._is_read:
            return "label" * is_label
        if is_label:
            return "skipped" * (NUMBER in map(shape_of, texts.values()))
        return "skipped" * (is_number or (bool(table) and shape_of(text) == YEAR))


def _form(text: str) -> str:
    return as_entry(undated(text))
