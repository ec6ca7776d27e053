"""Looks up what the texts in a run of rows mean, so that applying the layout needs no keywords."""

import numpy as np

from stocktake.readers.layouts.apply.melt import row_labels
from stocktake.readers.layouts.apply.periods import period_parts, row_periods
from stocktake.readers.layouts.apply.rows import DataRows
from stocktake.readers.layouts.detect.rows.row_measures import RowMeasures
from stocktake.readers.layouts.detect.words.phrases import whole_year_words
from stocktake.readers.layouts.resolved import Meanings, ResolvedTable

_TOTAL_WORDS = ("total", "grand total")


def find_meanings(rows: DataRows, table: ResolvedTable, measures: RowMeasures) -> Meanings:
    return Meanings(measures.find(rows, table), _whole_year(rows, table), *_totals(rows, table))


def _whole_year(rows: DataRows, table: ResolvedTable) -> frozenset[str]:
    """Return the parts of periods that mean the whole year, such as "Annual" among months."""
    source = table.period
    if len(source.columns) + len(source.constants) < 2 and not source.across:
        return frozenset()
    in_rows = [text for part in period_parts(rows, source) for text in part.counts()]
    in_headers = [text for column in table.figures for text in column.period]
    words = whole_year_words([*in_rows, *in_headers, *source.constants])
    if source.across:  # The row's joined period is joined again, with the header's.
        words |= whole_year_words(row_periods(rows, source, words).counts())
    return words


def _totals(rows: DataRows, table: ResolvedTable) -> tuple[frozenset[str], tuple[str, ...]]:
    """Return the words for a total, and the labels that are blank only in rows with such a word."""
    labels = row_labels(rows, table)
    words = frozenset(
        t for each in labels.values() for t in each.texts if t.lower() in _TOTAL_WORDS
    )
    if not words or not any("" in each.texts for each in labels.values()):
        return frozenset(), ()
    is_total = np.logical_or.reduce([each.where(words.__contains__) for each in labels.values()])
    if not is_total.any():
        return frozenset(), ()
    return words, tuple(name for name, each in labels.items() if each[~is_total].where(bool).all())
