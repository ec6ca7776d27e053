"""The activity that the methods take: the warehouse's, with its gaps filled."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import groupby

import pandas as pd
import pyarrow as pa

from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.feeds import FEEDS
from stocktake.methods import reported
from stocktake.methods.engine import filling
from stocktake.methods.engine.years import narrowed, stock_feeds, stock_years
from stocktake.warehouse import tables
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.query import Connection, literal
from stocktake.warehouse.reconcile.overlaps.applying import MISSING
from stocktake.warehouse.snapshots.columnar import ACTIVITY, activity_frame, activity_parts, joined

PIECE_ROWS = 125_000  # The most activity that is worked on at once, unless one year has more.

Slice = tuple[str, int | None]  # A feed and a year; None for all years of a feed that is filled.


class Activity:
    """Reads the activity in slices. `keys` has a hash of all that each slice follows from."""

    def __init__(self, db: Connection, settings: Calculation) -> None:
        self._db, self._settings = db, settings
        self.stock_feeds = stock_feeds(settings)
        self._rows: dict[Slice, int] = defaultdict(int)
        hashes: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        subjects: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        for feed, year, subject, rows, hashed in self._overview():
            self._rows[feed, year] += rows
            hashes[feed][year] += hashed
            subjects[feed][subject].add(year)
        self._reported = subjects.get("reported", {})
        self._filled = {
            feed
            for feed in hashes
            if filling.may_fill(FEEDS[feed], subjects[feed], settings.filling)
        }
        self._held = self._held_items() if self._filled else []
        stated = settings.model_dump(mode="json", include={"filling", "use_reported", "years"})
        self.keys: dict[Slice, str] = {}
        for feed, years in sorted(hashes.items()):
            if feed in self._filled:
                sources = {each: hashes.get(each) for each in self._with_drivers([feed])}
                held = [each for each in self._held if each[0] == feed]
                self.keys[feed, None] = digest([feed, sources, held, stated])
            else:
                for year in (year for year in sorted(years) if self._is_wanted(feed, year)):
                    self.keys[feed, year] = digest([feed, year, years[year], stated])

    def stock_years(self, filled: Iterable[tuple[str, int]]) -> list[int]:
        """Return the years in which stock feeds give figures, given those of the filled feeds."""
        given = [(f, y, "") for f, y in (*self.keys, *filled) if y is not None and f != "reported"]
        given += [("reported", y, code) for code, years in self._reported.items() for y in years]
        return stock_years(given, self._settings)

    def sizes(self, slices: Collection[Slice]) -> Counter[int]:
        """Return the rows of each year, without those of the feeds that are filled."""
        sizes: Counter[int] = Counter()
        for feed, year in slices:
            if year is not None:
                sizes[year] += self._rows[feed, year]
        return sizes

    def frames(self, slices: Collection[Slice]) -> Iterator[pd.DataFrame]:
        """Yield some slices, a few years at a time. A feed that is filled comes all at once."""
        for years in in_pieces(self.sizes(slices)):
            yield self.frame([each for each in slices if each[1] in years])
        for each in slices:
            if each[1] is None:
                yield self.frame([each])

    def frame(self, slices: Collection[Slice]) -> pd.DataFrame:
        filled = [feed for feed, year in slices if year is None]
        parts = [self._read([each for each in slices if each[1] is not None])]
        if filled:
            read = self._read([(feed, None) for feed in self._with_drivers(filled)], ordered=True)
            choices = self._settings.filling  # A driver may be filled too.
            whole = filling.fill(activity_frame(read)[read.column_names], choices, self._held)
            whole = narrowed(whole[whole["feed"].isin(filled)], self._settings)
            parts.append(pa.Table.from_pandas(whole, preserve_index=False))
        frame = activity_frame(pa.concat_tables(parts, promote_options="permissive"))
        return reported.condensed(frame, self._settings.use_reported)

    def _is_wanted(self, feed: str, year: int) -> bool:
        first, last = self._settings.years or (year, year)
        return first <= year <= last or feed in self.stock_feeds

    def _with_drivers(self, feeds: Collection[str]) -> list[str]:
        choices = (
            c for c in self._settings.filling if c.feed in feeds and isinstance(c.driver, str)
        )
        return sorted({*feeds, *(choice.driving_series[0] for choice in choices)})

    def _overview(self) -> list[tuple[str, int, str, int, int]]:
        subjects = " ".join(
            f'WHEN {literal(feed.name)} THEN "{filling.subject_of(feed)}"'
            for feed in FEEDS.values()
            if filling.stocks_of(feed) or feed.name == "reported"
        )
        return self._db.execute(f"""
            SELECT feed, year, coalesce(CASE feed {subjects} END, ''), count(*),
                   sum(hash(hash({_columns(tables.LABELS)})))
            FROM store.activity WHERE is_known GROUP BY ALL
        """).fetchall()

    def _held_items(self) -> list[tuple[str, int, str]]:
        return self._db.execute(f"""
            SELECT DISTINCT feed, year, coalesce(item, '')
            FROM (SELECT DISTINCT year, series FROM store.sums WHERE {MISSING})
            JOIN store.series USING (series) ORDER BY ALL
        """).fetchall()

    def _read(self, slices: Collection[Slice], ordered: bool = False) -> pa.Table:
        years = defaultdict(list)
        for feed, year in slices:
            years[feed].append(year)
        tests = [
            f"feed = {literal(feed)}" + (f" AND year IN ({', '.join(map(str, own))})" * all(own))
            for feed, own in years.items()
        ]
        labels = [n for n in tables.LABELS if any(n in FEEDS[feed].label_names for feed in years)]
        # Filling and condensing must not depend on the order in which the rows were stored.
        order = "ORDER BY ALL" if ordered or "reported" in years else ""
        rows = self._db.sql(f"""
            SELECT {_columns(labels)} FROM store.activity
            WHERE is_known AND ({" OR ".join(tests) or "false"}) {order}
        """)
        return rows.to_arrow_table()


def activity_of(db: Connection, settings: Calculation) -> pd.DataFrame:
    """Return the activity of all years, sorted by its content alone."""
    activity = Activity(db, settings)
    return in_order(activity.frame(activity.keys))


def in_order(activity: pd.DataFrame) -> pd.DataFrame:
    """Return activity in the order of a snapshot's."""
    return activity_frame(joined("activity", activity_parts(activity)))


def in_pieces(sizes: Mapping[int, int], most: int | None = None) -> list[list[int]]:
    """Group the years into pieces, given the rows of each. A year is never divided.

    The boundaries are multiples of a power of two, so that they stay as years come and grow.
    """
    most = most or PIECE_ROWS
    if sum(sizes.values()) <= most:
        return [sorted(sizes)] if sizes else []
    span = 1 << max(0, (most // max(sizes.values())).bit_length() - 1)
    return [list(own) for _, own in groupby(sorted(sizes), lambda year: year // span)]


def _columns(labels: Collection[str]) -> str:
    return ", ".join(f'"{name}"' for name in (*ACTIVITY, *labels))
