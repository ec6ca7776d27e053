"""Refuses a reading that the file's own totals contradict.

One wrong total is that figure's fault, and reconciling holds it. But where the figures that were
read come to twice their totals, or to well over most of them, it is the reading that is wrong.
Parts below their totals are no such sign, since a source need not list all its parts.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stocktake.contracts.coded import Coded, Mask, concatenate
from stocktake.contracts.config.layout import Layout, RecordedLayout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import NESTING, LabelMaps
from stocktake.contracts.parsing.labels import Interpreter
from stocktake.contracts.parsing.meaning import as_written
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.numbers import join_values
from stocktake.readers.layouts.detect.doubles.matrix import FigureMatrix, fits
from stocktake.readers.layouts.detect.doubles.repeats import TableFigures
from stocktake.readers.layouts.detect.doubles.summaries import Sums, find_repeat
from stocktake.readers.layouts.detect.table import TableDetector
from stocktake.readers.layouts.detect.totals.sums import NEAR, Matrix, added
from stocktake.readers.layouts.detect.words.totals import is_subtotal, says_total
from stocktake.readers.layouts.periods import period_of

RULE = "totals_contradict"
MOST_CELLS = 1_000_000  # A longer file is judged by this many of its first figures.
WELL_OVER = 1.1  # Parts that come to more than this many times their total contradict it,
WELL_OVER_IN_TIME = 1.5  # or this many, if they are months: its year may start on another day.
REPEATS = (2, 3, 4)  # Parts are counted again if they are near one of these times their total.
SCALES = (1e-6, 1e-3)  # They are in another unit if they are this share of it.
EXACTLY = 0.01  # The share within which a single total shows either.

SUPPLIER = "supplier"

_TWICE = (
    "Some figures were probably read twice: as subtotals that don't say so, or on a sheet that "
    "repeats others."
)
_OVER = (
    "Probably some rows are parts of others or overlap them, or the figures are rates or running "
    "totals, which can't be added."
)
_SCALE = "The total and its parts are probably in different units."


class OwnTotals:
    """Collects the cells that are read from a file, and then compares them with its totals."""

    def __init__(self, feed: Feed, layout: Layout, maps: LabelMaps) -> None:
        self._feed, self._maps = feed, maps
        self._tables: dict[TableDetector, list[Cells]] = {}
        self._room = 0 if isinstance(layout, RecordedLayout) else MOST_CELLS

    def see(self, table: TableDetector, cells: Cells) -> None:
        if len(cells) and self._room > 0:
            self._tables.setdefault(table, []).append(cells)
            self._room -= len(cells)

    def check(self) -> None:
        """Raise `Unreadable` if the totals contradict a table, or show that tables repeat."""
        every = [cells for runs in self._tables.values() for cells in runs]
        is_streamed = len(self._tables) > 1 and not all(t.plan.table.whole for t in self._tables)
        if not is_streamed and not any(map(self._may_have_totals, every)):
            return
        interpreter = Interpreter(self._feed, self._maps, None)
        if is_streamed:
            self._refuse_summaries(interpreter)
        for runs in self._tables.values():
            _refuse(runs, interpreter, is_one_table=True)
        if len(self._tables) > 1:
            _refuse(every, interpreter, is_one_table=False)

    def _refuse_summaries(self, interpreter: Interpreter) -> None:
        """Refuse a summary of a streamed sheet, unless its labels let reconciling see that."""
        tables = {t: TableFigures(_joined(runs), interpreter) for t, runs in self._tables.items()}
        sums = {t: Sums(FigureMatrix(figures)) for t, figures in tables.items() if fits(figures)}
        for table in sums:
            long = [t for t in sums if not t.plan.table.whole and tables[t].is_apart(tables[table])]
            if long and find_repeat(sums[table], [sums[other] for other in long]):
                raise Unreadable(
                    RULE,
                    f"The figures in {table.plan.table.shown} are those of "
                    f"{long[0].plan.table.shown}, or their sums, under other headings. Nothing in "
                    'this file is counted. Say which to read with sheets = ["..."].',
                    table.plan.table.first_row,
                    table.sheet,
                )

    def _may_have_totals(self, cells: Cells) -> bool:
        """Look at the texts alone, which spares most files the sums."""
        for label in self._feed.labels:
            texts = set(cells.about[label.name].texts if label.name in cells.about else ())
            if any(text.rpartition(NESTING)[0] in texts for text in texts if NESTING in text):
                return True
            if any(as_written(label, text, {}, None).total for text in texts):
                return True
        periods = list(filter(None, map(period_of, cells.about["period"].texts)))
        lengths = [(end - start).days + 1 for start, end in periods]
        return "total" in str(self._maps) or max(lengths, default=0) > 2 * min(lengths, default=0)


@dataclass(frozen=True)
class _Check:
    """A series of totals, and the sums of their parts. NaN where the two can't be compared."""

    series: int
    sums: Matrix
    ratios: Matrix
    is_over: Mask

    def near(self, targets: tuple[float, ...], share: float) -> Mask:
        found: Mask = np.abs(self.ratios[:, None] / targets - 1).min(axis=1) <= share
        return found

    def mostly(self, targets: tuple[float, ...]) -> Mask:
        """Return the ratios that are near a target, if too many are for a slip or for chance."""
        count = int((~np.isnan(self.ratios)).sum())
        found = self.near(targets, EXACTLY if count == 1 or min(targets) < 1 else NEAR)
        return found if found.sum() * 2 > count else np.zeros_like(found)


def _refuse(runs: list[Cells], interpreter: Interpreter, *, is_one_table: bool) -> None:
    table = TableFigures(_joined(runs), interpreter)
    if not fits(table):
        return
    matrix = FigureMatrix(table)
    checks = [*_over_labels(matrix), *_over_periods(matrix)]
    count = sum(int((~np.isnan(check.ratios)).sum()) for check in checks)
    over = sum(int(check.is_over.sum()) for check in checks)
    signs = [(_TWICE, [check.mostly(REPEATS) & check.is_over for check in checks])]
    if is_one_table:
        signs += [(_SCALE, [check.mostly(SCALES) for check in checks])]
        signs += [(_OVER, [check.is_over & (over * 2 > count > 1) for check in checks])]
    for cause, found in signs:
        wrong = sum(int(each.sum()) for each in found)
        if wrong > 1 or (wrong and (count == 1 or not is_one_table)):
            check, periods = next((c, f) for c, f in zip(checks, found, strict=True) if f.any())
            share = f"So it is with {wrong:,} of the {count:,} totals. " * (count > 1)
            raise _refusal(runs, matrix, check, int(periods.argmax()), share + cause)


def _joined(runs: list[Cells]) -> Cells:
    labels = dict.fromkeys(name for cells in runs for name in cells.labels)
    about = {
        name: concatenate([cells.about.get(name, Coded.same("", len(cells))) for cells in runs])
        for name in ("period", *labels, "field", "unit")
    }
    rows, columns = np.concatenate([c.row for c in runs]), np.concatenate([c.column for c in runs])
    return Cells("", rows, columns, about, join_values([cells.values for cells in runs]))


def _over_labels(matrix: FigureMatrix) -> Iterator[_Check]:
    """Compare with its parts each series that its words or its place make a total."""
    for total, inner in matrix.inner.items():
        parts = [p for p in inner if p not in matrix.table.faulty and _is_own(matrix, p, total)]
        if parts and _can_check(matrix, total) and _is_stated(matrix, total, parts):
            figures = matrix.parts[parts] / np.maximum(1, matrix.counts[parts])
            check = _compared(matrix, total, added(figures), len(parts), WELL_OVER)
            is_partial = check.is_over.any() and not check.near(REPEATS, EXACTLY).any()
            is_company = matrix.series[total].totals == {SUPPLIER}  # One is called "Total".
            if not (is_partial and (is_company or _is_of_neighbours(matrix, total, parts))):
                yield check


def _over_periods(matrix: FigureMatrix) -> Iterator[_Check]:
    """Compare each flow's years with its months."""
    periods = matrix.table.periods
    long = [(at, p) for at, p in enumerate(periods) if p and matrix.within(p).sum() > 1]
    if not long:
        return
    sums = np.full(matrix.values.shape, np.nan)
    for at, period in long:
        sums[:, at] = matrix.shorter(matrix.values / np.maximum(1, matrix.counts), period)
    for row in np.flatnonzero(matrix.is_flow & (sums > 0).any(axis=1)).tolist():
        if _can_check(matrix, row):
            yield _compared(matrix, row, sums[row], len(periods) // len(long), WELL_OVER_IN_TIME)


def _can_check(matrix: FigureMatrix, row: int) -> bool:
    """Leave out held series, and measures that may be negative, whose totals are often net."""
    measure = matrix.series[row].measure
    if not measure or row in matrix.table.faulty:
        return False
    return matrix.table.feed.measure(measure).minimum is not None


def _compared(matrix: FigureMatrix, row: int, sums: Matrix, parts: int, limit: float) -> _Check:
    totals = np.where(
        (matrix.values[row] > 0) & (matrix.counts[row] == 1), matrix.values[row], np.nan
    )
    rounding = matrix.steps[row] * (parts + 1) / 2
    return _Check(row, sums, sums / totals, sums > totals * limit + rounding)


def _known_labels(matrix: FigureMatrix) -> set[str]:
    return {label.name for label in matrix.table.feed.labels if label.vocabulary}


def _is_own(matrix: FigureMatrix, part: int, total: int) -> bool:
    """Keep to a total's own grade or heading: that of one diesel does not cover another."""
    one, whole = matrix.series[part], matrix.series[total]
    for name in _known_labels(matrix).intersection(whole.written):
        text = whole.written[name]
        over = text.rpartition(NESTING)[0] if name in whole.totals else text
        if over and not (one.written[name] + NESTING).startswith(over + NESTING):
            return False
    return True


def _is_stated(matrix: FigureMatrix, total: int, parts: list[int]) -> bool:
    """Tell a total from a blank label, or from "Poultry" where that means other poultry."""
    series, item = matrix.series[total], matrix.table.feed.item
    if series.totals - {item} or says_total(series.written.get(item, "")):
        return True
    return any(
        matrix.series[part].written[name].startswith(text + NESTING)
        for name, text in series.written.items()
        for part in parts
    )


def _is_of_neighbours(matrix: FigureMatrix, total: int, parts: list[int]) -> bool:
    """Say whether a total is of the rows beside it only, and the others are of other things.

    That is so for a bare "Subtotal", and for "Total" among fuels with bunkers listed below it.
    """
    series, cells = matrix.series[total], matrix.table.cells
    known = _known_labels(matrix)
    if not (series.totals & known or any(map(is_subtotal, series.written.values()))):
        return False
    _, first = np.unique(matrix.table.series_at, return_index=True)
    order = sorted([total, *parts], key=lambda row: (cells.row[first[row]], first[row]))
    own, at = matrix.values[total], order.index(total)
    for side in (order[:at][::-1], order[at + 1 :]):
        equal = np.abs(np.nancumsum(matrix.parts[side], axis=0) - own) <= NEAR * own
        if (equal.sum(axis=1) * 2 > (own > 0).sum()).any():
            return True
    return False


def _refusal(
    runs: list[Cells], matrix: FigureMatrix, check: _Check, at: int, cause: str
) -> Unreadable:
    table, series = matrix.table, matrix.series[check.series]
    cell = int(((table.series_at == check.series) & (table.period_at == at)).argmax())
    run = runs[int(np.searchsorted(np.cumsum([len(cells) for cells in runs]), cell, "right"))]
    total, parts = (
        f"{round(amount / series.factor, 6):,.12g} {series.unit}".strip()
        for amount in (matrix.values[check.series, at], check.sums[at])
    )
    name = quoted(", ".join(filter(None, series.written.values())))
    period = table.periods[at]
    return Unreadable(
        RULE,
        f"{name} for {describe(period) if period else ''} is {total}, but the figures that were "
        f"read as its parts add up to {parts}. {cause} Nothing in this file is counted. Say which "
        'rows are totals with nesting = { "..." = ["...", "..."] }, or choose what to read with '
        "sheets, keep or skip. If it is the totals that are wrong, leave them out with skip.",
        int(table.cells.row[cell]),
        run.sheet,
    )
