"""The findings that are still open, as a steward's items."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.quality import wording
from stocktake.quality.rules.factors import outside_range
from stocktake.quality.slips import is_power_of_ten
from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import (
    ABSENCES,
    EVENT,
    CheckFinding,
    SuspectFigure,
    accepted,
    findings,
    severity,
)
from stocktake.warehouse.events.history import History
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.review.failure import Failure, place
from stocktake.warehouse.review.held import as_written
from stocktake.warehouse.review.holds import seeking, standing_sql, still_open

MOST_ROWS = 100_000  # Of one warning in `store.held`. Once they are decided, the next are shown.

# An error is about the rows that it holds. The figure is the first in its file; of single sales,
# the largest.
MATCHED = """
CREATE TEMP TABLE matched AS
SELECT * EXCLUDE (is_error), count(*) OVER (PARTITION BY failure) AS figures,
       sum(value) OVER (PARTITION BY failure, n) AS amount,
       count(*) OVER (PARTITION BY failure ORDER BY n RANGE BETWEEN UNBOUNDED PRECEDING
                      AND 1 PRECEDING) < {most} OR is_error AS is_shown
FROM ({standing}) JOIN owners USING (n)
WHERE NOT is_error OR state = 'flagged' OR admitted IS DISTINCT FROM rule
"""
FIRST = """
SELECT m.*, s.feed, s.field, s.measure, s.unit, s.title, s.meaning ->> 'factor' AS factor, d.file,
       to_json(s) ->> (label || '_written') AS label_written
FROM (FROM matched QUALIFY row_number() OVER (
          PARTITION BY failure ORDER BY n, abs(value) DESC, delivery, sheet, "row", "column") = 1) m
JOIN store.series s USING (series) JOIN store.deliveries d USING (delivery) ORDER BY failure
"""


def check_failures(db: Connection, history: History) -> list[Failure]:
    """Return the checks' open items. Add their rows to `store.held`, and fill `store.doubts`."""
    db.execute("DELETE FROM store.doubts")
    let_be = accepted(history)
    unsettled = [f for f in findings(history, "warning", "error") if f.failure not in let_be]
    live = still_open(db, history, unsettled)
    late = [
        Failure(rule="overdue", severity="warning", **each)
        for each in history.last(EVENT).get("overdue", [])
    ]
    found = [
        *_doubted(db, history, [each for each in live if each.rule not in ABSENCES]),
        *_absent(db, history, [each for each in live if each.rule in ABSENCES]),
        *late,
        *outside_range(db),
    ]
    feeds = {each.failure: each.feed for each in live}  # Whose settings count.
    items = []
    for failure in found:
        level = severity(history, feeds.get(failure.failure) or failure.feed or "", failure.rule)
        if level != "off" and failure.failure not in let_be:
            items.append(replace(failure, severity=level, acceptable=True))
    return items


def _doubted(db: Connection, history: History, live: list[CheckFinding]) -> Iterator[Failure]:
    doubts = list({(f.failure, d.figure): (f, d) for f in live for d in f.doubts}.values())
    if not doubts:
        return
    statements = [doubt.figure for _, doubt in doubts]
    owners = [
        {"n": n, "failure": f.failure, "rule": f.rule, "expected": doubt.expected}
        | {"is_error": severity(history, f.feed, f.rule) == "error", "label": f.about.get("label")}
        for n, (f, doubt) in enumerate(doubts)
    ]
    names = dict.fromkeys(("failure", "rule", "label"), "VARCHAR")
    with (
        seeking(db, history, statements),
        tables.lent(db, "owners", owners, n="INT", expected="DOUBLE", is_error="BOOLEAN", **names),
    ):
        db.execute(MATCHED.format(standing=standing_sql(statements), most=MOST_ROWS))
    firsts = records(db, FIRST)
    db.execute("""
        INSERT INTO store.held BY NAME
        SELECT * EXCLUDE (n, fact, rule, label, expected, figures, amount, is_shown)
        FROM matched WHERE is_shown;
        INSERT INTO store.doubts
        SELECT failure, min(series), min(period_start), max(period_end),
               -- While a figure is held, all of it is at stake.
               greatest(min(amount)::DOUBLE, min(expected) FILTER (state = 'flagged')),
               min(expected) FILTER (state IS DISTINCT FROM 'flagged')
        FROM matched WHERE state IS DISTINCT FROM 'total' GROUP BY failure, n;
        DROP TABLE matched
    """)
    for fact in firsts:
        finding, doubt = doubts[int(fact["n"])]
        yield _item(finding, doubt, fact)


def _item(finding: CheckFinding, doubt: SuspectFigure, fact: dict[str, Any]) -> Failure:
    about, factor = finding.about, float(fact["factor"])
    amount = float(doubt.figure.amount or 0)
    period = Period(*map(date.fromisoformat, (doubt.figure.start, doubt.figure.end)))
    feed = FEEDS[fact["feed"]]
    column = f" ({fact['field']})" if len(feed.fields) > 1 and not doubt.beside else ""
    subject = wording.Subject(
        words=f'"{fact["title"]}"{column} for {describe(period)}',
        field=fact["field"],
        amount=amount / factor,
        expected=None if doubt.expected is None else doubt.expected / factor,
        other=sum(float(each.amount or 0) for each in doubt.beside) / amount if amount else None,
        unit=fact["unit"] or feed.measure(fact["measure"]).unit,
        figures=fact["figures"],
    )
    message = wording.doubt(finding.rule, subject, about, fact["state"] == "flagged")
    field, value, suggestion = fact["field"], as_written(fact), None
    if about.get("label"):
        field, value, suggestion = about["label"], fact["label_written"], "total"
    elif about.get("unit") and fact["figures"] > 1:
        field, value, suggestion = "unit", fact["unit"], about["unit"]
    elif about.get("factor") and fact["figures"] == 1 and not about.get("is_unsure"):
        written = fact["value"] if fact["reported"] is None else fact["reported"]
        suggestion = _plain(float(written) / about["factor"], about["factor"])
    return Failure(
        finding.failure,
        finding.rule,
        "warning",
        f"{place(fact['file'], fact['sheet'], fact['row'])}: {message}",
        finding.source,
        field=field,
        value=value,
        suggestion=suggestion,
        **{n: fact[n] for n in ("feed", "delivery", "file", "sheet", "row", "column", "figures")},
    )


def _plain(number: float, factor: float) -> str:
    """Return a number without an exponent: exact if only its decimal mark moved."""
    digits = 15 if is_power_of_ten(factor) else 6
    return f"{Decimal(f'{number:.{digits}g}'):f}"


def _absent(db: Connection, history: History, live: list[CheckFinding]) -> Iterator[Failure]:
    if not live:
        return
    doubts = [(finding, doubt) for finding in live for doubt in finding.doubts]
    with seeking(db, history, [doubt.figure for _, doubt in doubts]):
        # A row that is held for an unknown label may be the missing one, and is an item already.
        named = db.execute("""
            SELECT n, min(series), min(title) FROM sought t
            JOIN store.series USING (source, spelling)
            WHERE NOT EXISTS (
                FROM (SELECT DISTINCT source, period_start, period_end
                      FROM store.held JOIN store.series USING (series) WHERE NOT is_known) h
                WHERE h.source = t.source AND period_start <= last_day AND period_end >= first_day)
            GROUP BY n ORDER BY n
        """).fetchall()
    items: dict[str, list[tuple[CheckFinding, SuspectFigure, str]]] = {}
    stakes = []
    for n, series, title in named:
        finding, doubt = doubts[n]
        items.setdefault(finding.failure, []).append((finding, doubt, title))
        days = {"period_start": doubt.figure.start, "period_end": doubt.figure.end}
        stakes.append(
            {"failure": finding.failure, "series": series, "amount": doubt.expected} | days
        )
    tables.insert(db, "store.doubts", stakes)
    for parts in items.values():
        finding = parts[0][0]
        days_absent = sorted({(d.figure.start, d.figure.end) for _, d, _ in parts})
        first, last = (describe(Period(*map(date.fromisoformat, days_absent[i]))) for i in (0, -1))
        when = first if first == last else f"{first} to {last}"
        titles = sorted({title for _, _, title in parts})
        yield Failure(
            finding.failure,
            finding.rule,
            "warning",
            wording.absence(finding.rule, finding.about, finding.source, when, titles),
            finding.source,
            finding.feed,
            field=finding.about.get("label") or "period",
            value=finding.about.get("value") or when,
            figures=len(parts),
        )
