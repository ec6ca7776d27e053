"""Leaves out the cells that a resolved layout does not want, and counts them by reason."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from stocktake.contracts.coded import Coded, combine
from stocktake.contracts.figures import NESTING
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.melt import Spread
from stocktake.readers.layouts.apply.rows import DataRows
from stocktake.readers.layouts.labels import matches
from stocktake.readers.layouts.periods import period_of
from stocktake.readers.layouts.resolved import Filter, ResolvedTable, Skip


def drops(setting: Filter, text: str) -> bool:
    """Say whether a filter leaves out a text.

    A label path matches as a whole, by any start of it, or by any one level.
    """
    levels = text.split(NESTING)
    forms = {*levels, *(NESTING.join(levels[: n + 1]) for n in range(len(levels)))}
    forms |= {form.strip().removesuffix(".0") for form in forms}
    found = any(matches(pattern, form) for pattern in setting.patterns for form in forms)
    if setting.name == "period" and not found:
        found = any(_is_within(text, pattern) for pattern in setting.patterns)
    return found == (setting.setting == "skip")


def _is_within(text: str, wanted: str) -> bool:
    inner, outer = period_of(text), period_of(wanted)
    return bool(inner and outer and outer.start <= inner.start and inner.end <= outer.end)


def wanted_cells(
    cells: Cells, rows: DataRows, table: ResolvedTable, skips: Sequence[Skip]
) -> tuple[Cells, Counter[str]]:
    """Return the cells that are kept, row by row, and a count of the others."""
    columns = len(table.figures)
    wanted = np.ones(len(cells), np.bool_)
    if table.drop_blanks:
        blank = cells.values.blank.reshape(columns, -1)
        blank[0] &= ~blank.all(axis=0)  # A row with no figure keeps one cell, as a missing figure.
        wanted = ~blank.ravel()
    skipped: Counter[str] = Counter()
    for reason, texts, test in _tests(cells, rows, table, skips):
        if any(map(test, texts.texts)):
            dropped = texts.where(test) & wanted
            skipped[reason] += int(dropped.sum())
            wanted &= ~dropped
    if columns > 1:
        order = np.arange(len(cells)).reshape(columns, -1).T.ravel()
        return cells[order[wanted[order]]], skipped
    return cells if wanted.all() else cells[wanted], skipped


def _tests(
    cells: Cells, rows: DataRows, table: ResolvedTable, skips: Sequence[Skip]
) -> Iterator[tuple[str, Coded, Callable[[str], bool]]]:
    """Yield each reason to leave cells out, the texts to test, and the test."""
    spread = Spread(table, rows)
    for each in table.filters:
        at = each.position
        texts = cells.about[each.name] if at is None else spread.rows(rows.texts[at])
        yield each.reason, texts, partial(drops, each)
    for reason in dict.fromkeys(column.skip for column in table.figures if column.skip):
        yield reason, spread.columns(lambda column: column.skip), reason.__eq__
    for skip in skips:
        if not skip.name:
            is_named = np.isin(cells.row, list(skip.rows)).astype(np.int32)
            yield skip.reason, Coded(is_named, ["", skip.reason]), bool
            continue
        texts = cells.about[skip.name]
        if skip.only_without_period:
            texts = combine([cells.about["period"], texts], lambda at, text: "" if at else text)
        yield skip.reason, texts, skip.texts.__contains__
