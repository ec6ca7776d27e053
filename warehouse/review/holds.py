"""Matching the checks' findings to stored figures: which are still open, and which are held."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from stocktake.contracts.config.settings import STEWARD
from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import CheckFinding, FigureReference, holding
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import HELD
from stocktake.warehouse.facts.sums import SHORT_DAYS, transaction_sources
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.reconcile.revisions.applying import DELIVERED, Scope
from stocktake.warehouse.spans import meet

COUNTS = "(state IS NULL OR state IN ('total', 'split', 'signed', 'disputed', 'no_sector'))"
SOUGHT = {
    "n": "INT",
    "source": "VARCHAR",
    "spelling": "BIGINT",
    "first_day": "DATE",
    "last_day": "DATE",
    "amount": "DECIMAL(38, 6)",
    "is_sum": "BOOLEAN",
}
# The facts that match `sought`. Joining on the year as well is faster for single sales.
MATCHING = """
    FROM (SELECT *, unnest(range(year(first_day), year(last_day) + 1))::SMALLINT AS of_year
          FROM sought) t
    JOIN store.series s USING (source, spelling)
    JOIN store.facts f ON f.series = s.series AND f.year = of_year
    WHERE f.period_start >= first_day AND f.period_end <= last_day AND CASE
        WHEN is_sum THEN f.period_start <= last_day(first_day)
        ELSE (f.period_start, f.period_end, f.value) = (first_day, last_day, amount) END
"""
# Whether months of single sales are unchanged, as far as `store.sums` can tell without the sales.
SUMMED = f"""
    SELECT n, bool_or(state IS NOT DISTINCT FROM 'flagged') OR sum(u.amount) = t.amount
    FROM sought t JOIN store.series USING (source, spelling) JOIN store.sums u USING (series)
    WHERE is_sum AND last_day(u.first_day) = last_day(t.first_day)
      AND ({COUNTS} OR state = 'flagged') AND {DELIVERED}
    GROUP BY n, t.amount HAVING bool_and(u.first_day >= t.first_day AND u.last_day <= t.last_day)
"""


@contextmanager
def sought(db: Connection, history: History, figures: list[FigureReference]) -> Iterator[None]:
    """Put figures in the temporary table `sought`, numbered by `n`."""
    summed = transaction_sources(history)
    rows = [
        dict(zip(SOUGHT, (n, *each, each.source in summed), strict=True))
        for n, each in enumerate(figures)
    ]
    with tables.lent(db, "sought", rows, **SOUGHT):
        yield


def unchanged_sql(figures: list[FigureReference]) -> str:
    """Return a query for the facts that still match `sought`, each with its `n`."""
    years = [int(day[:4]) for each in figures for day in (each.start, each.end)]
    return f"""
        SELECT n, f.* {MATCHING} AND ({COUNTS} OR state = 'flagged') AND {DELIVERED}
          AND year BETWEEN {min(years)} AND {max(years)}
        QUALIFY NOT is_sum OR state = 'flagged' OR sum(f.value) OVER (PARTITION BY n) = amount
    """


def unchanged(
    db: Connection, history: History, figures: list[FigureReference]
) -> set[FigureReference]:
    """Return the figures that still count or are held, with the same amounts."""
    if not figures:
        return set()
    with sought(db, history, figures):
        found = dict(db.execute(SUMMED).fetchall()) if transaction_sources(history) else {}
        if others := [each for n, each in enumerate(figures) if n not in found]:
            db.execute(f"DELETE FROM sought WHERE n IN {tables.numbers(found)}")
            found |= db.execute(
                f"SELECT DISTINCT n, true FROM ({unchanged_sql(others)})"
            ).fetchall()
    return {figures[n] for n, is_same in found.items() if is_same}


def still_open(
    db: Connection, history: History, findings: list[CheckFinding]
) -> list[CheckFinding]:
    """Return the findings that still have suspect figures, each with only those figures."""
    suspects = [d for each in findings if not each.is_absence for d in each.doubts]
    same = unchanged(db, history, list({s for d in suspects for s in (d.figure, *d.beside)}))
    arrived, entered = _arrived(db, history, [f for f in findings if f.is_absence])
    holds = {each.failure for each in holding(history)}
    remaining = []
    for finding in findings:
        if finding.is_absence:
            # A period or provider that was missing entirely is back as soon as one figure
            # arrives. The checks then report any series that it still lacks.
            whole = finding.about.get("is_whole")
            back = {d.figure.start for d in finding.doubts if whole and d.figure in arrived}
            kept = [
                d
                for d in finding.doubts
                if d.figure not in arrived and d.figure not in entered
                if d.figure.start not in back
            ]
        else:  # Held rows keep their item until a refresh releases them.
            kept = [
                d
                for d in finding.doubts
                if d.figure in same and (finding.failure in holds or same.issuperset(d.beside))
            ]
        if kept:
            remaining.append(replace(finding, doubts=tuple(kept)))
    return remaining


def _arrived(
    db: Connection, history: History, findings: list[CheckFinding]
) -> tuple[set[FigureReference], set[FigureReference]]:
    """Return the absent figures that have been delivered, and those that a steward entered."""
    absent = list({suspect.figure for finding in findings for suspect in finding.doubts})
    if not absent:
        return set(), set()
    withdrawn = tables.numbers(history.withdrawn)
    with sought(db, history, absent):
        found = db.execute(f"""
            SELECT DISTINCT n, s.source = {literal(STEWARD)}
            FROM sought t JOIN store.series own USING (source, spelling)
            JOIN store.series s USING (subject)
            JOIN store.facts f ON f.series = s.series AND f.year = year(t.last_day)
            WHERE f.period_start <= last_day AND f.period_end >= first_day AND {DELIVERED}
              AND f.year >= {min(int(each.end[:4]) for each in absent)}
              AND s.is_known AND f.delivery NOT IN {withdrawn}
              AND coalesce(state, '') NOT IN ('total', 'corrected', 'skipped')
        """).fetchall()
    return {absent[n] for n, own in found if not own}, {absent[n] for n, own in found if own}


def let_in(db: Connection, history: History, decisions: list[int]) -> list[dict[str, Any]]:
    """Return the figures that count, and were held at the last snapshot or made by `decisions`.

    `store.held` is filled when a snapshot is taken, so it still has what was held before this
    update. Single sales are given by the month.
    """
    summed = literal(sorted(transaction_sources(history)))
    figure = "delivery, series, period_start, period_end"
    return records(
        db,
        f"""
        SELECT DISTINCT source, feed, delivery, spelling, CASE
            WHEN list_contains({summed}::VARCHAR[], source)
             AND period_end - period_start < {SHORT_DAYS}
            THEN date_trunc('month', period_start)::DATE ELSE period_start END AS start
        FROM (
            SELECT {figure} FROM store.facts f SEMI JOIN (FROM store.held WHERE state IN {HELD}) h
              ON f.delivery = h.delivery AND f."row" = h."row" AND f."column" = h."column"
             AND f.sheet IS NOT DISTINCT FROM h.sheet AND f.state IS DISTINCT FROM h.state
            WHERE {COUNTS} AND {DELIVERED} AND value IS NOT NULL
            UNION ALL
            SELECT {figure} FROM store.marked
            WHERE decision IN {tables.numbers(decisions)} AND {COUNTS} AND {DELIVERED}
              AND value IS NOT NULL
        ) JOIN store.series USING (series)
        """,
    )


def apply_holds(db: Connection, history: History, scope: Scope) -> None:
    """Hold the figures that failed a check set to "error". A later decision may let them in."""
    figures = [
        suspect.figure
        for finding in holding(history)
        if finding.source == scope.source and meet(finding.reach, scope.period)
        for suspect in finding.doubts
    ]
    if not figures:
        return
    with sought(db, history, figures):
        flagged = f"""
            SELECT fact, 'flagged' AS state {MATCHING}
              AND {scope.fresh_sql} AND f.state IS NULL AND derived IS NULL
            QUALIFY NOT is_sum OR sum(f.value) OVER (PARTITION BY n, delivery) = amount
        """
        amend(db, flagged)
