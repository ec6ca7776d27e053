"""What the checks look at: the new figures with their history, as tables in DuckDB."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.reference.flows import BURNING, flows_of
from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import (
    CheckFinding,
    FigureReference,
    SuspectFigure,
    accepted,
)
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.sums import transaction_sources
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.reconcile.revisions.applying import days_with_data
from stocktake.warehouse.spans import merged

if TYPE_CHECKING:
    import pandas as pd

# How many years are read before and after a delivery's own.
YEARS_OF_SALES = 3  # For a transaction source: enough to show its seasons.
YEARS_OF_TOTALS = 10  # For any other, which may have only one figure a year.
WEEKEND_DAYS = 4  # A break this short between deliveries of single sales is not a gap.

RESENT = """
SELECT source, year FROM (
    SELECT source, year, sum(figure) FILTER (is_fresh) = sum(figure) FILTER (NOT is_fresh) AS same
    FROM (SELECT series, year, delivery IN {fresh} AS is_fresh,
                 hash(series, period_start, period_end, value) AS figure
          FROM store.facts WHERE (is_fresh OR cause IN {fresh}) AND year IS NOT NULL
           AND coalesce(derived, 'correction') = 'correction')
    JOIN store.series USING (series) GROUP BY ALL
) QUALIFY bool_and(same IS true) OVER (
    PARTITION BY source ORDER BY year ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)
"""

T = TypeVar("T")


class News(NamedTuple):
    """What is to be checked."""

    deliveries: set[int]  # Whole.
    # Other figures, by `delivery`, `spelling` and `start`. For single sales, that is a month.
    figures: Sequence[dict[str, Any]] = ()


@dataclass
class FailedCases:
    """Failed cases that share a cause: rows of the table `points`, or else absent figures."""

    source: str
    points: dict[int, float | None] = field(default_factory=dict)  # Each with its expected amount.
    beside: dict[int, list[int]] = field(default_factory=dict)  # The points compared with each.
    absent: list[SuspectFigure] = field(default_factory=list)
    about: dict[str, Any] = field(default_factory=dict)  # What the message needs, as JSON.
    name: tuple[Any, ...] = ()  # What the failure's id is made from, if not from its figures.
    is_pair: bool = False  # Either a point or the one beside it is wrong.
    is_jump: bool = False  # The points are far from their history, so a pair is blamed on them.
    is_mixed: bool = False  # The points may have several causes, so the item quotes the largest.


@dataclass(frozen=True)
class Evidence:
    """What a check is given to look at one feed. `gathered` describes the tables it may query."""

    db: Connection
    history: History
    feed: Feed
    known_absent: set[FigureReference]  # The missing figures that open items already name.
    parameters: Callable[[], pd.DataFrame]
    failed: dict[str, list[Hashable]] = field(default_factory=dict)  # By rule: the rows' indices.
    _results: dict[object, object] = field(default_factory=dict)
    _lasting: dict[object, object] = field(default_factory=dict)

    @property
    def own(self) -> str:
        """Return the SQL condition for this feed's rows."""
        return f"feed = {literal(self.feed.name)}"

    @property
    def labels(self) -> list[str]:
        return [label.name for label in self.feed.labels if label.keyed]

    @property
    def labels_sql(self) -> str:
        """Return the SQL for the labels' columns, from `store.series s`."""
        return ", ".join(f'coalesce(s."{name}", \'\') AS "{name}"' for name in self.labels)

    @property
    def series_sql(self) -> str:
        """Return the SQL for a series' name in the words of its file, from `store.series s`."""
        return "s.title || ' (' || s.field || ')'" if len(self.feed.fields) > 1 else "s.title"

    @property
    def units(self) -> dict[str, str]:
        return {measure.name: measure.unit for measure in self.feed.measures}

    def frame(self, query: str) -> pd.DataFrame:
        return self.db.execute(query).df()

    def once(self, calculation: Callable[[Evidence], T], lasting: bool = False) -> T:
        """Return the result of a calculation that several checks need, running it only once.

        A `lasting` one is small enough to keep for the feed's later suites.
        """
        results = self._lasting if lasting else self._results
        if calculation not in results:
            results[calculation] = calculation(self)
        return cast(T, results[calculation])

    def for_next_suite(self) -> Evidence:
        return replace(self, failed={}, _results={})

    def has_failed(self, rule: str, rows: pd.DataFrame) -> pd.Series:
        """Tell for each row of a check's table whether Great Expectations failed it."""
        import pandas as pd

        return pd.Series(rows.index.isin(self.failed.get(rule, ())), rows.index)


@contextmanager
def gathered(
    db: Connection,
    history: History,
    news: News,
    past: list[CheckFinding],
    live: list[CheckFinding],
    compared: list[set[str]],
    spoiling: set[str],
) -> Iterator[None]:
    """Make the temporary tables that the checks query for some news.

    They are `stated` and `points` (see points.sql and entries.sql), and `periods`, which has
    the name of the period of each `start` and `end` in `points`.

    `past` has all earlier findings, and `live` those still open. Each set of feeds in `compared`
    is read together. Open findings of the `spoiling` rules do not count as history.
    """
    resent = _resent(db, history, news)
    scope = _scope(db, history, news, compared, resent)
    fresh = [{"delivery": number} for number in news.deliveries]
    suspects = _suspects(history, past, live, spoiling)
    figure = {"source": "VARCHAR", "spelling": "BIGINT", "first_day": "DATE", "last_day": "DATE"}
    flags = dict.fromkeys(("is_open", "is_spoiled", "is_unaccepted"), "BOOLEAN")
    years = {"first_year": "INT", "last_year": "INT", "is_sum": "BOOLEAN"}
    covered = _covered(db, history, {row["source"] for row in scope if row["is_sum"]})
    with (
        tables.lent(db, "fresh", fresh, delivery="INT"),
        tables.lent(db, "let_in", news.figures, delivery="INT", spelling="BIGINT", start="DATE"),
        tables.lent(db, "withdrawn", [{"delivery": n} for n in history.withdrawn], delivery="INT"),
        tables.lent(db, "scope", scope, source="VARCHAR", feed="VARCHAR", **years),
        tables.lent(db, "resent", resent, source="VARCHAR", year="SMALLINT"),
        tables.lent(db, "burning", [{"flow": name} for name in flows_of(*BURNING)], flow="VARCHAR"),
        tables.lent(db, "covered", covered, source="VARCHAR", first_day="DATE", last_day="DATE"),
        tables.lent(db, "suspects", suspects, **figure, **flags),
    ):
        db.execute(tables.script(__file__, "points.sql"))
        if any(row["source"] == STEWARD for row in scope):
            _add_history_of_entries(db)
        days = db.execute('SELECT DISTINCT start, "end" FROM bare_points').fetchall()
        periods = [{"start": a, "end": b, "period": describe(Period(a, b))} for a, b in days]
        with tables.lent(db, "periods", periods, start="DATE", end="DATE", period="VARCHAR"):
            yield
        db.execute("""
            DROP VIEW stated; DROP VIEW points;
            DROP TABLE bare_stated; DROP TABLE bare_points; DROP TABLE scoped
        """)


def figures_at(db: Connection, points: set[int]) -> dict[int, list[FigureReference]]:
    """Return the figures that make up each point: only the fresh ones, if it has any."""
    found = defaultdict(list)
    with tables.lent(db, "wanted", [{"point": each} for each in points], point="UBIGINT"):
        for point, *figure in db.execute("""
            SELECT point, source, spelling, first_day::VARCHAR, last_day::VARCHAR, amount::VARCHAR
            FROM stated SEMI JOIN wanted USING (point)
            WHERE role IN ('part', 'total') AND amount IS NOT NULL
            QUALIFY delivery <> 0 OR bool_and(delivery = 0) OVER (PARTITION BY point)
            ORDER BY ALL
        """).fetchall():
            found[point].append(FigureReference(*figure))
    return found


def amounts_at(db: Connection, points: Iterable[int]) -> dict[int, float]:
    with tables.lent(db, "wanted", [{"point": each} for each in points], point="UBIGINT"):
        query = "SELECT point, amount FROM points SEMI JOIN wanted USING (point)"
        return dict(db.execute(query).fetchall())


def _add_history_of_entries(db: Connection) -> None:
    kinds = [
        {"feed": feed.name, "measure": each.name, "kind": str(each.kind)}
        for feed in FEEDS.values()
        for each in feed.measures
    ]
    is_part = " AND ".join(f'(e."{n}" IS NULL OR e."{n}" = s."{n}")' for n in tables.LABELS)
    with tables.lent(db, "kinds", kinds, feed="VARCHAR", measure="VARCHAR", kind="VARCHAR"):
        script = tables.script(__file__, "entries.sql")
        db.execute(script.format(is_part=is_part, steward=STEWARD, years=YEARS_OF_TOTALS))


def _resent(db: Connection, history: History, news: News) -> list[dict[str, Any]]:
    """Return each source's years in which new deliveries only repeat what they replace.

    A year next to a changed one is not among them, since what is missing shows beside it.
    """
    summed = transaction_sources(history)
    own = [n for n in news.deliveries if history.deliveries[n].source not in summed]
    sources = {history.deliveries[n].source for n in own}
    if not any(d.source in sources and n not in own for n, d in history.deliveries.items()):
        return []
    return records(db, RESENT.format(fresh=tables.numbers(own)))


def _scope(
    db: Connection,
    history: History,
    news: News,
    compared: list[set[str]],
    resent: list[dict[str, Any]],
) -> list[dict[str, Any]]:
    """Return the sources to read, each with its first and last year."""
    scope = records(
        db,
        f"""
        SELECT source, feed, year(min(first_day)) AS first_year, year(max(last_day)) AS last_year
        FROM store.spans JOIN store.deliveries USING (delivery)
        WHERE delivery IN {tables.numbers(news.deliveries)} GROUP BY ALL
        """,
    )
    unchanged = {(row["source"], row["year"]) for row in resent}
    for row in scope:
        span = range(row["first_year"], row["last_year"] + 1)
        years = [year for year in span if (row["source"], year) not in unchanged]
        row.update(first_year=min(years, default=None), last_year=max(years, default=None))
    scope = _widened([row for row in scope if row["first_year"]], news.figures)
    origins = {(each.source, each.feed) for each in history.deliveries.values()}
    for feeds in compared:
        new = [row for row in scope if row["feed"] in feeds]
        if new and feeds <= {feed for _, feed in origins}:
            both = {
                "first_year": min(row["first_year"] for row in new),
                "last_year": max(row["last_year"] for row in new),
            }
            scope = [row for row in scope if row not in new]
            scope += [{"source": s, "feed": f, **both} for s, f in origins if f in feeds]
    summed = transaction_sources(history)
    for row in scope:
        row["is_sum"] = row["source"] in summed
        reach = YEARS_OF_SALES if row["is_sum"] else YEARS_OF_TOTALS
        row.update(first_year=row["first_year"] - reach, last_year=row["last_year"] + reach)
    return scope


def _widened(
    scope: list[dict[str, Any]], figures: Sequence[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Return a scope that also has the sources and years of some figures."""
    years: dict[tuple[str, str], set[int]] = defaultdict(set)
    for row in scope:
        years[row["source"], row["feed"]] |= {row["first_year"], row["last_year"]}
    for figure in figures:
        years[figure["source"], figure["feed"]].add(figure["start"].year)
    return [
        {"source": source, "feed": feed, "first_year": min(own), "last_year": max(own)}
        for (source, feed), own in years.items()
    ]


def _covered(db: Connection, history: History, sources: set[str]) -> list[dict[str, Any]]:
    """Return the unbroken ranges of days that each source's deliveries cover."""
    spans: dict[str, list[Period]] = defaultdict(list)
    for source, feed in {(d.source, d.feed) for d in history.deliveries.values()}:
        if source in sources:
            spans[source] += days_with_data(db, history, source, feed)
    return [
        {"source": source, "first_day": run.start, "last_day": run.end}
        for source, periods in spans.items()
        for run in merged(periods, WEEKEND_DAYS)
    ]


def _suspects(
    history: History, past: list[CheckFinding], live: list[CheckFinding], spoiling: set[str]
) -> list[dict[str, Any]]:
    """Return the figures of earlier findings, which are not reported again while they are open."""
    closed = accepted(history)
    return [
        dict(zip(("source", "spelling", "first_day", "last_day"), figure, strict=False))
        | {
            "is_open": is_open,
            "is_spoiled": is_open and finding.rule in spoiling and finding.failure not in closed,
            "is_unaccepted": finding.failure not in closed,
        }
        for is_open, findings in ((False, past), (True, live))
        for finding in findings
        if not finding.is_absence
        for suspect in finding.doubts
        for figure in ((suspect.figure,) if is_open else (suspect.figure, *suspect.beside))
    ]
