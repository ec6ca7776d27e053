"""Turns a table's data rows into cells, one for each figure, column after column."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stocktake.contracts.coded import Coded, Mask, combine, concatenate, distinct_texts
from stocktake.contracts.parsing.marks import CodeList
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.numbers import Values, join_values, with_flags
from stocktake.readers.layouts.apply.periods import row_periods
from stocktake.readers.layouts.apply.rows import DataRows
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.labels import TOTAL, joined
from stocktake.readers.layouts.periods import join_period
from stocktake.readers.layouts.resolved import FigureColumn, Meanings, ResolvedTable, RowWidth


class Spread:
    """Gives every cell the text of its row or of its column."""

    def __init__(self, table: ResolvedTable, rows: DataRows) -> None:
        self._figures, self._rows = table.figures, len(rows)
        self.size = len(table.figures) * len(rows)

    def rows(self, texts: Coded) -> Coded:
        if len(self._figures) == 1:
            return texts
        return Coded(np.tile(texts.codes, len(self._figures)), texts.texts)

    def columns(self, text: Callable[[FigureColumn], str]) -> Coded:
        listed = Coded.listing([text(column) for column in self._figures])
        if len(listed.texts) == 1:
            return Coded.same(listed.texts[0], self.size)
        return Coded(np.repeat(listed.codes, self._rows), listed.texts)

    def label(self, name: str) -> Coded:
        return self.columns(lambda column: dict(column.labels).get(name, ""))


def melt(rows: DataRows, table: ResolvedTable, meanings: Meanings) -> Cells:
    spread = Spread(table, rows)
    return Cells(
        table.sheet,
        np.tile(rows.grid.rows, len(table.figures)),
        np.repeat(np.array([f.position + 1 for f in table.figures], np.int32), len(rows)),
        {
            "period": _periods(rows, table, meanings, spread),
            **_labels(rows, table, meanings, spread),
            **_measures(rows, table, meanings, spread),
        },
        _values(rows, table),
    )


def row_labels(rows: DataRows, table: ResolvedTable) -> dict[str, Coded]:
    """Return each row's label path, for the labels that come from columns."""
    return {
        label.name: rows.outlines[label.name]
        if label.name in rows.outlines
        else joined([rows.texts[at] for at in label.columns])
        for label in table.labels
        if label.columns
    }


def measure_texts(rows: DataRows, table: ResolvedTable) -> list[Coded]:
    """Return the texts of each cell's `RowMeasure`, or none if its column's header says it all."""
    positions = [column.position for column in table.figures]
    has_formats = not rows.grid.formats.keys().isdisjoint(positions)
    if not table.measure_columns and not has_formats:
        return []
    spread = Spread(table, rows)
    formats = (
        concatenate([rows.grid.format(at) for at in positions])
        if has_formats
        else Coded.same("", spread.size)
    )
    own = [spread.rows(rows.texts[column.position]) for column in table.measure_columns]
    return [spread.columns(lambda f: f.field), spread.columns(lambda f: f.unit), formats, *own]


def _periods(rows: DataRows, table: ResolvedTable, meanings: Meanings, spread: Spread) -> Coded:
    periods = spread.rows(row_periods(rows, table.period, meanings.whole_year))
    if not table.period.across:
        return periods
    in_header = spread.columns(lambda column: "\n".join(column.period))
    return combine(
        [periods, in_header],
        lambda own, top: join_period((own, *top.split("\n")), meanings.whole_year),
    )


def _labels(
    rows: DataRows, table: ResolvedTable, meanings: Meanings, spread: Spread
) -> dict[str, Coded]:
    by_row = row_labels(rows, table)
    if meanings.blank_is_total:
        says_total = meanings.total_words.__contains__
        is_total = np.logical_or.reduce([texts.where(says_total) for texts in by_row.values()])
        for name in meanings.blank_is_total:
            by_row[name] = by_row[name].put(is_total & ~by_row[name].where(bool), TOTAL)
    labels = {}
    for label in table.labels:
        parts = [spread.rows(by_row[label.name])] if label.columns else []
        if label.across:
            parts.append(spread.label(label.name))
        if parts:
            texts = parts[0] if len(parts) == 1 else joined(parts)
            labels[label.name] = _with_default(texts, label.constant)
        else:
            labels[label.name] = Coded.same(label.constant or "", spread.size)
    return labels


def _with_default(texts: Coded, default: str | None) -> Coded:
    return texts.map(lambda text: text or default) if default else texts


def _measures(
    rows: DataRows, table: ResolvedTable, meanings: Meanings, spread: Spread
) -> dict[str, Coded]:
    texts = measure_texts(rows, table)
    if not texts:
        return {
            "field": spread.columns(lambda f: f.field),
            "unit": spread.columns(lambda f: f.unit),
        }
    codes, written = distinct_texts(texts)
    known = {measure.written: measure for measure in meanings.measures}
    return {
        "field": Coded(codes, [known[texts].field for texts in written]),
        "unit": Coded(codes, [known[texts].unit for texts in written]),
    }


def _values(rows: DataRows, table: ResolvedTable) -> Values:
    """Return the values, with their rows' flags and a problem for rows of the wrong width."""
    values = join_values(
        [
            with_flags(column, [(rows.texts[at], codes) for at, codes in _flags(table, figure)])
            for figure, column in zip(table.figures, rows.values, strict=True)
        ]
    )
    if table.row_width and (ragged := _ragged(rows.grid, table.row_width)).any():
        ragged = np.tile(ragged, len(table.figures))
        values = replace(values, problem=values.problem.put(ragged, "ragged_row"))
    return values


def _flags(table: ResolvedTable, figure: FigureColumn) -> list[tuple[int, CodeList]]:
    """Return a figure's columns of flags: all, unless each column of figures is followed by one."""
    after = {column.position + 1 for column in table.figures}
    is_paired = len(after.intersection(at for at, _ in table.flag_columns)) > 1
    others = after - {figure.position + 1} if is_paired else set()
    return [flags for flags in table.flag_columns if flags[0] not in others]


def _ragged(grid: Grid, width: RowWidth) -> Mask:
    """Return the rows of a text file whose cells may have slipped into the wrong columns."""
    if grid.lengths is None:
        return np.zeros(len(grid), np.bool_)
    ragged: Mask = grid.lengths < width.least
    for at in range(width.first_unused, grid.width):
        ragged |= (grid.lengths > width.most) & grid.column(at).where(str.strip)
    return ragged
