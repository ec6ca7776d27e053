"""What the checks look at: the new figures with their history, as tables in DuckDB."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from stocktake.contracts.feed import Feed
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import (
    ABSENCES,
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

YEARS_OF_SALES = 3  # How far history is read either way: enough for seasons,
YEARS_OF_TOTALS = 10  # and for figures that come once a year.
WEEKEND_DAYS = 4
BIRD_FEEDS = ("livestock", "poultry")


@dataclass
class FailedCases:
    """A cause, before it is a finding. It names rows of `points`, or else absent figures."""

    rule: str
    source: str
    points: dict[int, float | None] = field(default_factory=dict)  # With what was expected.
    beside: dict[int, list[int]] = field(default_factory=dict)
    absent: list[SuspectFigure] = field(default_factory=list)
    about: dict[str, Any] = field(default_factory=dict)
    name: tuple[Any, ...] = ()  # Its identity, where that is not its figures.


@dataclass(frozen=True)
class Evidence:
    """One feed's part of the temporary tables `stated`, `points` and `changes`."""

    db: Connection
    feed: Feed
    known_absent: set[FigureReference]
    parameters: Callable[[], pd.DataFrame]

    @property
    def own(self) -> str:
        return f"feed = {literal(self.feed.name)}"

    @property
    def labels(self) -> list[str]:
        return [label.name for label in self.feed.labels if label.keyed]

    @property
    def labels_sql(self) -> str:
        return ", ".join(f'coalesce(s."{name}", \'\') AS "{name}"' for name in self.labels)

    def frame(self, query: str) -> pd.DataFrame:
        return self.db.execute(query).df()


@contextmanager
def gathered(
    db: Connection,
    history: History,
    fresh: set[int],
    past: list[CheckFinding],
    live: list[CheckFinding],
) -> Iterator[None]:
    """Lend the tables of points.sql and changes.sql, for the deliveries not yet judged."""
    scope = _scope(db, history, fresh)
    figure = {"source": "VARCHAR", "spelling": "BIGINT", "first_day": "DATE", "last_day": "DATE"}
    flags = dict.fromkeys(("is_open", "is_slip", "is_unsettled"), "BOOLEAN")
    years = {"first_year": "INT", "last_year": "INT", "is_sum": "BOOLEAN"}
    covered = _covered(db, history, {row["source"] for row in scope if row["is_sum"]})
    with (
        tables.lent(db, "fresh", [{"delivery": n} for n in fresh], delivery="INT"),
        tables.lent(db, "withdrawn", [{"delivery": n} for n in history.withdrawn], delivery="INT"),
        tables.lent(db, "scope", scope, source="VARCHAR", feed="VARCHAR", **years),
        tables.lent(db, "covered", covered, source="VARCHAR", first_day="DATE", last_day="DATE"),
        tables.lent(db, "doubted", _doubted(history, past, live), **figure, **flags),
    ):
        db.execute(tables.script(__file__, "points.sql"))
        db.execute(tables.script(__file__, "changes.sql"))
        yield
        db.execute("DROP TABLE stated; DROP TABLE points; DROP TABLE changes")


def statements_of(db: Connection, points: set[int]) -> dict[int, list[FigureReference]]:
    """Return what the deliveries say at some points: the fresh ones, where there are any."""
    found = defaultdict(list)
    with tables.lent(db, "wanted", [{"point": each} for each in points], point="UBIGINT"):
        for point, *statement in db.execute("""
            SELECT point, source, spelling, first_day::VARCHAR, last_day::VARCHAR, amount::VARCHAR
            FROM stated SEMI JOIN wanted USING (point)
            WHERE role IN ('part', 'total') AND amount IS NOT NULL
            QUALIFY delivery > 0 OR max(delivery) OVER (PARTITION BY point) = 0
            ORDER BY ALL
        """).fetchall():
            found[point].append(FigureReference(*statement))
    return found


def _scope(db: Connection, history: History, fresh: set[int]) -> list[dict[str, Any]]:
    """Return the sources to read, each with its years."""
    scope = records(
        db,
        f"""
        SELECT source, feed, year(min(first_day)) AS first_year, year(max(last_day)) AS last_year
        FROM store.spans JOIN store.deliveries USING (delivery)
        WHERE delivery IN {tables.numbers(fresh)} GROUP BY ALL
        """,
    )
    birds = [row for row in scope if row["feed"] in BIRD_FEEDS]
    origins = {(each.source, each.feed) for each in history.deliveries.values()}
    if birds and {feed for _, feed in origins}.issuperset(BIRD_FEEDS):  # To compare the two.
        span = {
            "first_year": min(row["first_year"] for row in birds),
            "last_year": max(row["last_year"] for row in birds),
        }
        scope = [row for row in scope if row not in birds]
        scope += [{"source": s, "feed": f, **span} for s, f in origins if f in BIRD_FEEDS]
    summed = transaction_sources(history)
    for row in scope:
        row["is_sum"] = row["source"] in summed
        reach = YEARS_OF_SALES if row["is_sum"] else YEARS_OF_TOTALS
        row.update(first_year=row["first_year"] - reach, last_year=row["last_year"] + reach)
    return scope


def _covered(db: Connection, history: History, sources: set[str]) -> list[dict[str, Any]]:
    """Return the runs of days that some sources' deliveries cover."""
    spans: dict[str, list[Period]] = defaultdict(list)
    for source, feed in {(d.source, d.feed) for d in history.deliveries.values()}:
        if source in sources:
            spans[source] += days_with_data(db, history, source, feed)
    return [
        {"source": source, "first_day": run.start, "last_day": run.end}
        for source, periods in spans.items()
        for run in merged(periods, WEEKEND_DAYS)
    ]


def _doubted(
    history: History, past: list[CheckFinding], live: list[CheckFinding]
) -> list[dict[str, Any]]:
    """Return the figures doubted before, which are not judged twice and are poor history."""
    let_be = accepted(history)
    return [
        dict(zip(("source", "spelling", "first_day", "last_day"), figure, strict=False))
        | {
            "is_open": is_open,
            "is_slip": is_open and finding.rule == "unit_slip" and finding.failure not in let_be,
            "is_unsettled": finding.failure not in let_be,
        }
        for is_open, findings in ((False, past), (True, live))
        for finding in findings
        if finding.rule not in ABSENCES
        for doubt in finding.doubts
        for figure in ((doubt.figure,) if is_open else (doubt.figure, *doubt.beside))
    ]
