"""Turning the checks' open findings into items of the review queue."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.contracts.parsing.periods import describe
from stocktake.quality.below_zero import below_zero
from stocktake.quality.rules import CALCULATION_RULES, DATE_RULES, DELIVERY_RULES
from stocktake.quality.wording import ACCEPT, Absence, Suspect
from stocktake.warehouse import tables
from stocktake.warehouse.events.findings import (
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
from stocktake.warehouse.review.holds import sought, still_open, unchanged_sql

MOST_ROWS = 100_000  # Of one warning in `store.held`. Once they are decided, the next are shown.

# The stored figures of each open finding. An error lists only the rows that it holds.
MATCHED = """
CREATE TEMP TABLE matched AS
SELECT * EXCLUDE (is_error), count(*) OVER (PARTITION BY failure) AS figures,
       sum(value) OVER (PARTITION BY failure, n) AS amount,
       count(*) OVER (PARTITION BY failure ORDER BY n RANGE BETWEEN UNBOUNDED PRECEDING
                      AND 1 PRECEDING) < {most} OR is_error AS is_shown
FROM ({unchanged}) JOIN owners USING (n)
WHERE NOT is_error OR state = 'flagged' OR admitted IS DISTINCT FROM rule
"""
# The figure that an item's message quotes: its first, or the largest of its first single sales.
FIRST = """
SELECT m.*, s.feed, s.field, s.measure, s.unit, s.title, s.meaning ->> 'factor' AS factor,
       s.meaning ->> 'readings' AS readings, coalesce(d.file, 'decision ' || -delivery) AS file,
       to_json(s) ->> (label || '_written') AS label_written
FROM (FROM matched QUALIFY row_number() OVER (
          PARTITION BY failure ORDER BY n, abs(value) DESC, delivery, sheet, "row", "column") = 1) m
JOIN store.series s USING (series) LEFT JOIN store.deliveries d USING (delivery) ORDER BY failure
"""


def check_failures(db: Connection, history: History) -> list[Failure]:
    """Return the checks' open items. Add their rows to `store.held`, and fill `store.doubts`."""
    db.execute("DELETE FROM store.doubts")
    closed = accepted(history)
    unaccepted = [f for f in findings(history, "warning", "error") if f.failure not in closed]
    live = still_open(db, history, unaccepted)
    found = [
        *_suspect(db, history, [each for each in live if not each.is_absence]),
        *_absent(db, history, [each for each in live if each.is_absence]),
    ]
    for dated in DATE_RULES:
        found += dated.as_failures(history.last(EVENT).get(dated.name, []))
    for rule in CALCULATION_RULES:
        found += rule.as_failures(rule.failed(rule.metric(db)))
    feeds = {each.failure: each.feed for each in live}  # The feed whose settings apply.
    items = []
    for failure in found:
        level = severity(history, feeds.get(failure.failure) or failure.feed or "", failure.rule)
        if level != "off" and failure.failure not in closed:
            items.append(replace(failure, severity=level, acceptable=True))
    return items + below_zero(db)


def _suspect(db: Connection, history: History, live: list[CheckFinding]) -> Iterator[Failure]:
    suspects = list({(f.failure, d.figure): (f, d) for f in live for d in f.doubts}.values())
    if not suspects:
        return
    figures = [suspect.figure for _, suspect in suspects]
    owners = [
        {"n": n, "failure": f.failure, "rule": f.rule, "expected": suspect.expected}
        | {"is_error": severity(history, f.feed, f.rule) == "error", "label": f.about.get("label")}
        for n, (f, suspect) in enumerate(suspects)
    ]
    names = dict.fromkeys(("failure", "rule", "label"), "VARCHAR")
    with (
        sought(db, history, figures),
        tables.lent(db, "owners", owners, n="INT", expected="DOUBLE", is_error="BOOLEAN", **names),
    ):
        db.execute(MATCHED.format(unchanged=unchanged_sql(figures), most=MOST_ROWS))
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
        finding, suspect = suspects[int(fact["n"])]
        yield _item(finding, suspect, fact)


def _item(finding: CheckFinding, suspect: SuspectFigure, fact: dict[str, Any]) -> Failure:
    factor = float(fact["factor"])
    amount = float(suspect.figure.amount or 0)
    if fact["readings"] == "timed" and fact["reported"] and amount:  # It is a share of its day.
        factor = amount / fact["reported"]
    period = Period(*map(date.fromisoformat, (suspect.figure.start, suspect.figure.end)))
    feed = FEEDS[fact["feed"]]
    column = f" ({fact['field']})" if len(feed.fields) > 1 and not suspect.beside else ""
    it = Suspect(
        words=f'"{fact["title"]}"{column} for {describe(period)}',
        field=fact["field"],
        amount=amount / factor,
        expected=None if suspect.expected is None else suspect.expected / factor,
        other=sum(float(each.amount or 0) for each in suspect.beside) / amount if amount else None,
        unit=fact["unit"] or feed.measure(fact["measure"]).unit,
        figures=fact["figures"],
        about=finding.about,
        cell=fact,
    )
    rule = DELIVERY_RULES[finding.rule]
    if finding.about.get("is_crowd"):
        problem = f"{it.stated}, the first of many smaller figures that fail the check {rule.name}."
        fix, suggested = "Look through them, or accept them all.", None
    else:
        problem, fix, suggested = rule.message(it), rule.fix(it), rule.suggest(it)
    if finding.source == STEWARD:  # An entry is not a row that could be corrected.
        fix, suggested = f"If it is wrong, undo {fact['file']} and enter it again. {ACCEPT}", None
    more = f" The same goes for {it.figures - 1:,} more." if it.figures > 1 else ""
    they = "They are" if it.figures > 1 else "It is"
    effect = "held" if fact["state"] == "flagged" else "counted as given"
    message = f"{problem}{more} {they} {effect}. {fix}"
    field, value, suggestion = suggested or (fact["field"], as_written(fact), None)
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


def _absent(db: Connection, history: History, live: list[CheckFinding]) -> Iterator[Failure]:
    if not live:
        return
    suspects = [(finding, suspect) for finding in live for suspect in finding.doubts]
    with sought(db, history, [suspect.figure for _, suspect in suspects]):
        # A row that is held for an unknown label may be the missing one, and has its own item.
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
        finding, suspect = suspects[n]
        items.setdefault(finding.failure, []).append((finding, suspect, title))
        days = {"period_start": suspect.figure.start, "period_end": suspect.figure.end}
        stakes.append(
            {"failure": finding.failure, "series": series, "amount": suspect.expected} | days
        )
    tables.insert(db, "store.doubts", stakes)
    for parts in items.values():
        finding = parts[0][0]
        days_absent = sorted({(d.figure.start, d.figure.end) for _, d, _ in parts})
        first, last = (describe(Period(*map(date.fromisoformat, days_absent[i]))) for i in (0, -1))
        when = first if first == last else f"{first} to {last}"
        it = Absence(finding.source, when, sorted({title for *_, title in parts}), finding.about)
        rule = DELIVERY_RULES[finding.rule]
        yield Failure(
            finding.failure,
            finding.rule,
            "warning",
            f"{rule.message(it)} {rule.fix(it)}",
            finding.source,
            finding.feed,
            field=finding.about.get("label") or "period",
            value=finding.about.get("value") or when,
            figures=len(parts),
        )
