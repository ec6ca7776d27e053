"""Cutting a sheet into tables: the titles above each, its header, and its rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stocktake.contracts.config.layout import RANGE, Layout
from stocktake.contracts.feed import Feed
from stocktake.contracts.parsing.periods import is_period
from stocktake.contracts.text import quoted
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.tables.sample import BLANK, MARK, NUMBER, TEXT, YEAR, Sample
from stocktake.readers.layouts.detect.words.headings import fold, is_heading
from stocktake.readers.layouts.detect.words.phrases import is_part_of_year, is_unit

_NO_LIMIT = 2**30
_OLD_YEAR = re.compile(r"18\d\d")  # A year only among later ones.
MONTH_NUMBERS = [str(month) for month in range(1, 13)]


def position_of(letters: str) -> int:
    return sum((ord(c) - 64) * 26**at for at, c in enumerate(reversed(letters.upper()))) - 1


@dataclass(frozen=True)
class Bounds:
    """The setting `range`, both ends included."""

    first_row: int = 1
    last_row: int = _NO_LIMIT
    first_column: int = 0
    last_column: int = _NO_LIMIT

    @staticmethod
    def of(cells: str | None) -> "Bounds":
        found = RANGE.fullmatch(cells or "")
        if not found:
            return Bounds()
        left, top, right, bottom = found.groups()
        last_column = position_of(right) if right else _NO_LIMIT
        return Bounds(
            int(top or 1), int(bottom or _NO_LIMIT), position_of(left or "A"), last_column
        )


@dataclass(frozen=True)
class Table:
    """One table. If it is not `whole`, `body` is only its start, and it runs to the sheet's end."""

    sheet: Sheet
    title: list[str]  # The lines above it, back to the table before.
    sheet_title: list[str]  # For a later table, the lines at the top of the sheet.
    header: Sample
    body: Sample
    whole: bool
    alone: bool
    grid: Sample  # The whole sheet, or its start if it is streamed.

    def overlaps(self, other: "Table") -> bool:
        """Say whether two tables of one sheet have cells in common."""
        own, its = self.body, other.body
        shares_rows = own.rows[0] <= its.rows[-1] and its.rows[0] <= own.rows[-1]
        return bool(shares_rows) and not own.columns.keys().isdisjoint(its.columns)

    @property
    def first_row(self) -> int:
        return int((self.header if len(self.header) else self.body).rows[0])

    @property
    def shown(self) -> str:
        """Return the table's name in a message."""
        sheet = f"sheet {quoted(self.sheet.name)}" if self.sheet.name else "the file"
        return sheet if self.alone else f"the table at row {self.first_row} of {sheet}"

    @property
    def figures(self) -> int:
        return int((self.body.shapes == NUMBER).sum())


def is_bare_header(grid: Sample, feed: Feed, layout: Layout) -> bool:
    """Say whether a sheet is a header without rows, as a query that found nothing gives."""
    finder = _Finder(grid, feed, layout)
    rows = [row for row, filled in enumerate(finder.filled) if filled > 1]
    return len(rows) == 1 and finder.is_anchor(rows[0])


def find_tables(sheet: Sheet, grid: Sample, whole: bool, feed: Feed, layout: Layout) -> list[Table]:
    bounds = Bounds.of(layout.range)
    start, end = np.searchsorted(grid.rows, [bounds.first_row, bounds.last_row + 1]).tolist()
    everything = _Finder(grid, feed, layout)
    inside = grid.between(bounds.first_column, bounds.last_column)
    finder = everything if inside is grid else _Finder(inside, feed, layout)
    if rows := layout.header_rows:
        top, below = np.searchsorted(grid.rows, [rows[0], rows[-1] + 1]).tolist()
        first = max(start, below) if top < below else finder.bare_start(start, end) or start
        spans = [(finder.levels(top, below), max(first, below), end)]
    else:
        spans = list(finder.spans(start, end, stacked=whole))
    tables = []
    for header, first, last in spans:
        if first < last:
            above, top_lines = everything.titles(header[0] if header else first)
            body = inside[first : finder.before_metadata(first, last) if whole else last]
            parts = inside[np.array(header, np.intp)], body
            tables.append(Table(sheet, above, top_lines, *parts, whole, len(spans) == 1, grid))
    return tables


class _Finder:
    """Tells header rows from rows of figures. Rows are indexes into the grid."""

    def __init__(self, grid: Sample, feed: Feed, layout: Layout) -> None:
        self.grid, self.feed = grid, feed
        self.named = {fold(name) for names in layout.columns.values() for name in names}
        self.shapes = grid.shapes
        self.filled: list[int] = (self.shapes != BLANK).sum(axis=1).tolist()
        self.has_number = (self.shapes == NUMBER).any(axis=1)
        self.left = int((self.shapes != BLANK).any(axis=0).argmax()) if grid.width else 0

    def spans(self, start: int, end: int, stacked: bool) -> Iterator[tuple[list[int], int, int]]:
        """Yield each table's header rows, and where its body starts and ends."""
        if first := self.bare_start(start, end):
            yield [], first, end
            return
        found = self._header(start, end)
        while found:
            header, first = found
            found = self._next_header(header, first, end) if stacked else None
            last = found[0][0] if found else end
            while found and self.filled[last - 1] < 2:  # The next table's title.
                last -= 1
            yield self.levels(header[0], header[-1] + 1), first, last

    def bare_start(self, start: int, end: int) -> int | None:
        """Return the first row of a table that needs no header: a title, labels and one figure."""
        first = next((row for row in range(start, end) if self.filled[row] > 1), start)
        if not any(self.filled[start:first]) or self.filled[first - 1]:
            return None
        last = int(np.flatnonzero(self.shapes[first])[-1])
        rows = self.shapes[first : min(end, first + thresholds.BARE_ROWS)]
        has_figures = np.isin(rows[:, last], (NUMBER, YEAR, MARK)).all() and rows[0, last] != YEAR
        has_labels = (rows[0, :last] == TEXT).any() and not (rows[:, :last] == NUMBER).any()
        later = range(first, min(end, first + thresholds.LOOK_AHEAD))
        is_preamble = self.shapes[first:end, last + 1 :].any() or any(map(self.is_anchor, later))
        return first if has_figures and has_labels and not is_preamble else None

    def before_metadata(self, first: int, end: int) -> int:
        """Return where a table's rows end, if names such as "Latest update:" follow them."""
        beside = self.shapes[first:end, self.left + 1 :]
        for row in range(first + 1, end):
            if not self.filled[row - 1] and self._is_lone(row) and self._first(row).endswith(":"):
                is_figure = np.isin(beside, (NUMBER, YEAR, MARK))
                columns = is_figure[: row - first].any(axis=0)
                if columns.any() and not is_figure[row - first :, columns].any():
                    return row
        return end

    def levels(self, top: int, below: int) -> list[int]:
        """Return a header's rows, without blank ones and remarks such as "Series: AB12"."""
        rows = [row for row in range(top, below) if self.filled[row]]
        plain = [row for row in rows if ": " not in self._first(row)]
        widest = max((self.filled[row] for row in plain), default=0)
        return [row for row in rows if row in plain or self.filled[row] > widest + 1] or rows

    def titles(self, header: int) -> tuple[list[str], list[str]]:
        """Return the lines above a header, and the sheet's first lines if a table lies between."""
        first = self._header(0, header)
        rows = np.flatnonzero(self.has_number[:header]).tolist()
        figures = [row for row in rows if first and row >= first[1] and self.filled[row] > 1]
        if not first or not figures or self._is_preamble(figures[-1], first[0], len(self.filled)):
            return self._lines(0, header), []
        return self._lines(figures[-1] + 1, header), self._lines(0, first[0][0])

    def _lines(self, start: int, end: int) -> list[str]:
        rows = [row for row in range(start, end) if self.filled[row]][-thresholds.MOST_TITLES :]
        return [line for row in rows for line in _as_lines(self.grid.cells(row))]

    def _header(self, start: int, end: int) -> tuple[list[int], int] | None:
        rows: list[int] = []
        for row in range(start, end):
            if not self.filled[row]:
                continue
            if self._is_lone(row):
                if rows and is_heading(self._first(row), self.feed):
                    rows.append(row)
                elif rows and self._data_follows(row, rows, end):
                    return self._trimmed(rows), rows[-1] + 1
                else:
                    rows = []
            elif rows and self._is_data(row, rows, end):
                if not self._is_preamble(row, rows, end):
                    return self._trimmed(rows), rows[-1] + 1
                rows = []
            elif not self._has_figure(row):
                rows.append(row)
        return (self._trimmed(rows[:1]), rows[0] + 1) if rows else None

    def _next_header(self, header: list[int], first: int, end: int) -> tuple[list[int], int] | None:
        for row in (np.flatnonzero(~self.has_number[first:end]) + first).tolist():
            if self.filled[row] < 2 or not self.has_number[first:row].any():
                continue
            if self._may_start_table(row, header) and not self._is_data(row, [], end):
                top = row
                while self.filled[top - 1] == 1 and not self._is_lone(top - 1):
                    top -= 1
                found = self._header(top, min(end, row + thresholds.LOOK_AHEAD))
                if found and self._is_table(*found, end):
                    return found
        return None

    def _may_start_table(self, row: int, header: list[int]) -> bool:
        """Tell a further header from a row whose figures are all missing or mistyped."""
        if self.is_anchor(row) or self._first(row) == self._first(header[-1]):
            return True
        if self.filled[row - 1] > 1 or (self.shapes[row, self.left + 1 :] == MARK).any():
            return False
        above = next(r for r in range(row - 1, -1, -1) if self.filled[r])
        return self.filled[above] == 1 or self.filled[row] > 2

    def _is_table(self, header: list[int], first: int, end: int) -> bool:
        """Tell a further table from footnotes: it has figures beside its first column."""
        below = self.shapes[first : min(end, first + thresholds.LOOK_AHEAD)]
        headed = (self.shapes[header] != BLANK).any(axis=0)
        headed[self.left] = False
        return bool(np.isin(below[:, headed], (NUMBER, YEAR, MARK)).any())

    def _data_follows(self, row: int, header: list[int], end: int) -> bool:
        """Say whether a lone cell below a header heads a section of rows, or is a title."""
        wide = (r for r in range(row, min(end, row + thresholds.LOOK_AHEAD)) if self.filled[r] > 1)
        below = next(wide, None)
        if below is None:  # A series may start with many years that have no figure.
            years = self.shapes[row : row + thresholds.YEARS_IN_A_ROW, self.left] == YEAR
            return self.is_anchor(header[-1]) or bool(years.all())
        return self._is_data(below, header, end) and not self._is_preamble(below, header, end)

    def _is_data(self, row: int, header: list[int], end: int) -> bool:
        if self._has_figure(row):
            return True
        cells = self.grid.cells(row)
        if self.is_anchor(row) or (header and self._is_units(cells)):
            return False
        periods = [at for at, cell in enumerate(cells) if is_period(cell) or is_part_of_year(cell)]
        stub = cells[self.left]
        if not stub and len(periods) > 2 and _in_sequence([cells[at] for at in periods]):
            return False
        if any(self._is_period_column(at, row, header, end) for at in periods):
            return True
        above = [self.grid.cells(r)[self.left] for r in header]
        if not stub or stub in above or is_heading(stub, self.feed) or stub.endswith(":"):
            return False
        if periods:
            has_years = any((self.shapes[r] == YEAR).any() for r in header)
            return has_years or not _in_sequence([cells[at] for at in periods])
        if (self.shapes[row] == MARK).any():
            return True
        are_units = all(is_unit(cell, self.feed) for cell in cells[self.left + 1 :] if cell)
        return bool(header) and self.is_anchor(header[-1]) and not are_units

    def _is_units(self, cells: list[str]) -> bool:
        """Say whether a row has only units, and dashes where there is none."""
        texts = [cell for cell in cells if cell.strip("-–—")]
        return all(is_unit(text, self.feed) for text in texts)

    def _is_period_column(self, at: int, row: int, header: list[int], end: int) -> bool:
        """Say whether a period has more of them in its column: below, or above for a later row."""
        around = (
            range(row + 1, min(end, row + 1 + thresholds.PERIOD_ROWS_BELOW))
            if header
            else range(max(0, row - thresholds.PERIOD_ROWS_ABOVE), row)
        )
        texts = [self.grid.column(at).at(r).strip() for r in around if self.filled[r] > 1]
        texts = [text for text in texts if text]
        if not texts:
            return at == self.left or row == end - 1
        like = is_period if is_period(self.grid.column(at).at(row)) else is_part_of_year
        return sum(map(like, texts)) * 2 > len(texts)

    def _is_preamble(self, row: int, header: list[int], end: int) -> bool:
        """Say whether a row is one of the "name: value" lines above a table."""
        if self._first(row).endswith(":") and self._first(header[-1]).endswith(":"):
            return True
        if max(self.filled[r] for r in (*header, row)) > 2 or is_period(self._first(row)):
            return False
        later = range(row + 1, min(end, row + thresholds.LOOK_AHEAD) - 1)
        return any(min(self.filled[r : r + 2]) > 2 and not self.has_number[r] for r in later)

    def _trimmed(self, rows: list[int]) -> list[int]:
        """Drop the rows at the top that are titles with a second cell."""
        last, rows = rows[-1], [row for row in self.levels(rows[0], rows[-1] + 1) if row in rows]
        widest = max(self.filled[row] for row in rows)
        for at in range(len(rows) - 2, -1, -1):
            cells = self.grid.cells(rows[at])
            stub, is_sparse = cells[self.left], self.filled[rows[at]] * 2 <= widest + 1
            is_apart = bool(stub) and not self.filled[rows[at] + 1] and self.filled[rows[-1]] > 1
            is_title = is_sparse and len(stub) > thresholds.TITLE_LENGTH
            is_short = bool(stub) and self.filled[rows[at]] < 3 and self.is_anchor(rows[-1])
            is_pair = any(cell.endswith(":") for cell in cells)
            if is_short or (self.filled[rows[at]] < widest and (is_apart or is_title or is_pair)):
                rows = rows[at + 1 :]
                break
        return [*rows, last] if last not in rows else rows

    def _has_figure(self, row: int) -> bool:
        if not self.has_number[row]:
            return False
        shapes = self.shapes[row].tolist()
        numbers = [c for c, s in zip(self.grid.cells(row), shapes, strict=True) if s == NUMBER]
        if shapes.count(YEAR) > len(numbers) and all(map(_OLD_YEAR.fullmatch, numbers)):
            return False
        return [number.lstrip("0") for number in numbers] != MONTH_NUMBERS

    def is_anchor(self, row: int) -> bool:
        """Say whether a row has two different cells that are plainly headings."""
        cells = set(self.grid.cells(row)) - {""}
        headings = sum(is_heading(c, self.feed) or fold(c) in self.named for c in cells)
        return headings > 1 and not self.has_number[row] and not is_period(self._first(row))

    def _is_lone(self, row: int) -> bool:
        return self.filled[row] == 1 and bool(self.shapes[row, self.left] != BLANK)

    def _first(self, row: int) -> str:
        return self.grid.column(int((self.shapes[row] != BLANK).argmax())).at(row).strip()


def _in_sequence(periods: list[str]) -> bool:
    """Tell years in a header from figures that happen to lie near 2000."""
    years = sorted({int(text) for text in periods if text.isdigit()})
    steps = set(np.diff(years).tolist())
    return len(periods) > 1 and (steps <= {1} or (len(years) > 2 and len(steps) < len(years) - 1))


def _as_lines(cells: list[str]) -> Iterator[str]:
    """Yield a row's texts, with a name and its value as one: "Units: tonnes"."""
    texts = [cell for cell in cells if cell]
    if len(texts) == 2 and len(texts[0]) <= thresholds.TITLE_LENGTH:
        texts[0] = texts[0].removesuffix(":") + ":"
    while texts:
        text = texts.pop(0)
        yield f"{text} {texts.pop(0)}" if text.endswith(":") and texts else text
