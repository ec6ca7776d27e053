"""Applying a source's changed label maps or `year_starts` to the figures that it has delivered.

Only the figures that the change bears on are validated again. The others stay as they were read,
even where today's reference tables would give them another meaning.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import Series
from stocktake.contracts.parsing.labels import Interpreter
from stocktake.contracts.parsing.neighbours import REWORDED
from stocktake.contracts.parsing.periods import mapped_periods, parse_periods
from stocktake.contracts.validate import Contract
from stocktake.warehouse.events.history import Meanings
from stocktake.warehouse.staging import kept
from stocktake.warehouse.staging.batch import TEXTS, Batch, WrittenPeriod, read_lists


class Reinterpreter:
    """Takes one source's batches from the meanings that they have to new ones."""

    def __init__(self, feed: Feed, before: Meanings, now: Meanings) -> None:
        self._sides = before, now
        self._interpreters = [Interpreter(feed, each.labels, each.country) for each in self._sides]
        self._contract = Contract(feed, now.labels, now.year_starts, now.country)
        self._is_changed = cache(self._compare)

    def reinterpret(self, files: kept.Paths) -> Batch | None:
        """Return the batch under the new meanings, or None if they change nothing in it."""
        periods, series, _ = read_lists(files)
        changed_periods = self._changed_periods(periods)
        changed_series = [
            self._is_changed(tuple(s.written.items()), s.field, s.unit) for s in series
        ]
        if not any(changed_periods) and not any(changed_series):
            return None
        old = Batch.read(files)
        cells = _cells(old)
        deliveries = old.numbers("delivery")
        new = Batch.of(cells, self._contract.check(cells, deliveries), deliveries)
        of_period = np.array(changed_periods)[old.numbers("period")]
        of_series = np.array(changed_series)[old.numbers("series")]
        # A figure that was held for its neighbour's label may be freed by a map of either.
        of_neighbour = np.array([*(fault.rule == REWORDED for fault in old.faults), False])
        either = of_period | of_series | of_neighbour[old.numbers("fault")]
        fault = np.where(new.numbers("fault") < 0, -1, new.numbers("fault") + len(old.faults))
        changes = {
            "period": (of_period, new.numbers("period") + len(old.periods)),
            "series": (either, new.numbers("series") + len(old.series)),
            "fault": (either, fault),
            "value": (either, new.numbers("value")),
        }
        columns = dict(zip(old.figures.column_names, old.figures.columns, strict=True))
        for name, (rows, values) in changes.items():
            columns[name] = np.where(rows, values, old.numbers(name))
        written = old.numbers("written")
        columns["written"] = pa.array(written, mask=written == columns["value"])
        lists = old.periods + new.periods, old.series + new.series, old.faults + new.faults
        return Batch(pa.table(columns), *lists).compacted()

    def _changed_periods(self, periods: list[WrittenPeriod]) -> list[bool]:
        settings = [(side.year_starts, side.labels.get("period")) for side in self._sides]
        if settings[0] == settings[1]:
            return [False] * len(periods)
        before, now = (_read([period.text for period in periods], side) for side in self._sides)
        return [one != other for one, other in zip(before, now, strict=True)]

    def _compare(self, written: tuple[tuple[str, str], ...], field: str, unit: str) -> bool:
        before, now = (each.read(dict(written), field, unit) for each in self._interpreters)
        return before != now


def _read(texts: list[str], meanings: Meanings) -> list[object]:
    spelt = mapped_periods(texts, meanings.labels)
    periods = parse_periods(spelt, meanings.year_starts)
    return [
        (p.rule, t) if isinstance(p, Refused) else p for p, t in zip(periods, spelt, strict=True)
    ]


def _cells(batch: Batch) -> pd.DataFrame:
    """Return a batch as the cells that its reader gave."""

    def spread(texts: Iterable[str], column: str) -> "pd.Categorical[str]":
        return pd.Categorical(list(texts)).take(batch.numbers(column))

    series: list[Series] = batch.series
    return pd.DataFrame(
        {
            **{name: batch.texts(name).to_pandas() for name in TEXTS},
            **{name: batch.numbers(name) for name in ("row", "column")},
            "period": spread((period.text for period in batch.periods), "period"),
            # The series of one batch have the same labels.
            **{n: spread((s.written[n] for s in series), "series") for n in series[0].written},
            "field": spread((each.field for each in series), "series"),
            "unit": spread((each.unit for each in series), "series"),
            "readings": spread((each.readings for each in series), "series"),
            "value": batch.numbers("written"),
        }
    )
