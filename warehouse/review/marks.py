"""Applying stewards' decisions to stored figures.

A decision identifies its *targets* by content, not by row number: period, labels as written, field,
unit and value. So it still applies when the same row is sent again, and lapses when the row is sent
with another value. Only the correction of a label goes on to the row's revisions.
"""

from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import date
from typing import Any

from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.series import decode, spelling
from stocktake.warehouse.facts.states import State, sql_list
from stocktake.warehouse.query import Connection, literal, records
from stocktake.warehouse.reconcile.revisions.applying import DELIVERED, Scope
from stocktake.warehouse.reconcile.revisions.versions import Change
from stocktake.warehouse.spans import ALWAYS, hull, meet

NUMBER = "coalesce(f.reported, f.value::DOUBLE)"
# No further decision applies to a figure in these states.
BEYOND_DECISIONS = sql_list(State.REJECTED, State.CORRECTED, State.SKIPPED)
TARGET_TYPES = {
    "spelling": "BIGINT",
    "unit": "VARCHAR",
    "start": "DATE",
    "end": "DATE",
    "period_text": "VARCHAR",
    "number": "DOUBLE",
    "text": "VARCHAR",
    "spared": "INT",
}


def targets_of(db: Connection, facts: str, among: str | None = None) -> list[dict[str, Any]]:
    """Describe the facts that a query selects as targets: one per series, listing its figures.

    Identical rows cannot be told apart by content. So if `facts` picks only some of the identical
    rows in the wider query `among`, the target records how many to spare. Rejecting one of two
    duplicates then does not also reject the single row of the fixed file.
    """
    figure = f"delivery, series, period_start, period_end, period_text, {NUMBER} AS number, text"
    rows = db.execute(f"""
        WITH picked AS (SELECT {figure}, count(*) AS n FROM ({facts}) f GROUP BY ALL),
        offered AS (SELECT {figure}, count(*) AS n FROM ({among or facts}) f GROUP BY ALL),
        figures AS (
            SELECT p.series, p.period_start::VARCHAR AS start, p.period_end::VARCHAR AS "end",
                   p.period_text, p.number::VARCHAR AS number, p.text,
                   min(o.n - p.n)::VARCHAR AS spared
            FROM picked p JOIN offered o ON p.delivery = o.delivery AND p.series = o.series
             AND (p.period_start, p.period_end, p.period_text, p.number, p.text)
                 IS NOT DISTINCT FROM (o.period_start, o.period_end, o.period_text, o.number,
                   o.text)
            GROUP BY ALL
        )
        SELECT meaning, list([start, "end", period_text, number, text, spared]
                             ORDER BY start, "end", period_text, number, text)
        FROM figures JOIN store.series USING (series) GROUP BY meaning ORDER BY meaning
    """).fetchall()
    return [
        {"written": series.written, "field": series.field, "unit": series.unit, "figures": figures}
        for series, figures in ((decode(meaning), figures) for meaning, figures in rows)
    ]


def reach(body: dict[str, Any]) -> Period:
    """Return the period in which a decision on rows can change figures."""
    stated = {(f[0], f[1]) for target in body["targets"] for f in target["figures"]}
    if body.get("field") == "period" or (None, None) in stated:
        return ALWAYS
    return hull(Period(*map(date.fromisoformat, each)) for each in stated) or ALWAYS


def on_rows(history: History, source: str, feed: str) -> list[Event]:
    """Return the decisions on a source's rows that have not been undone."""
    return [
        event
        for event in history.decisions()
        if event.body.get("targets")
        and (event.body["source"], event.body["feed"]) == (source, feed)
    ]


def apply_decisions(db: Connection, history: History, scope: Scope) -> None:
    """Apply each decision, oldest first, to the fresh figures that match its targets."""
    for event in on_rows(history, scope.source, scope.rules.feed):
        body = event.body
        # A decision applies to the delivery that it was made for and to later ones only.
        fresh = {
            number
            for number in scope.fresh
            if number >= body["from_delivery"]
            and ("files" not in body or scope.deliveries[number].file in body["files"])
        }
        if not fresh or not meet(reach(body), scope.period):
            continue
        with _targets(db, FEEDS[scope.rules.feed], body["targets"]):
            _apply(db, history, body, _matched(replace(scope, fresh=fresh)))
            if body["effect"] == "correct" and body["field"] in FEEDS[body["feed"]].label_names:
                first = history.deliveries[body["from_delivery"]].round
                later = (scope.deliveries[number] for number in fresh)
                if guarded := {d.delivery for d in later if d.is_guarded and d.round > first}:
                    _carry(db, history, body, replace(scope, fresh=guarded))


def _carry(db: Connection, history: History, body: dict[str, Any], scope: Scope) -> None:
    """Correct a label in the revisions of the `targets` too, so that they replace those.

    That is not done if only some rows with a label were corrected, or if the revision itself has
    the corrected label, since the old label may then be right.
    """
    feed = FEEDS[body["feed"]]
    pairs = [
        {
            "spelling": spelling(feed, each["written"], each["field"]),
            "right": spelling(
                feed, each["written"] | {body["field"]: body["value"]}, each["field"]
            ),
        }
        for each in body["targets"]
    ]
    figures = "store.facts f JOIN store.series s USING (series)"
    revisions = f"""
        WITH whole AS (
            SELECT spelling, start AS period_start, "end" AS period_end FROM targets
            JOIN (SELECT spelling, period_start AS start, period_end AS "end",
                         count(DISTINCT (unit, {NUMBER}, text)) AS sent
                  FROM {figures} WHERE delivery = {int(body["from_delivery"])} AND derived IS NULL
                  GROUP BY ALL) USING (spelling, start, "end")
            GROUP BY ALL HAVING max(spared) = 0 AND count(*) >= max(sent)
        ),
        relabelled AS (
            SELECT DISTINCT delivery, period_start, period_end, p.spelling FROM pairs p
            JOIN store.series fixed ON fixed.spelling = p."right"
             AND fixed.source = {literal(scope.source)}
            JOIN ({figures}) ON s.key = fixed.key WHERE {scope.fresh_sql} AND derived IS NULL
        )
        SELECT f.* FROM {figures} SEMI JOIN whole USING (spelling, period_start, period_end)
        ANTI JOIN relabelled USING (delivery, spelling, period_start, period_end)
        WHERE {scope.fresh_sql} AND {DELIVERED}
          AND decision IS DISTINCT FROM {int(body["decision"])}
          AND coalesce(state, '') NOT IN {BEYOND_DECISIONS}
    """
    with tables.lent(db, "pairs", pairs, spelling="BIGINT", right="BIGINT"):
        # A label that was valid may be right this time, so a steward is told.
        db.execute(f"""
            INSERT INTO store.restated BY NAME
            SELECT DISTINCT delivery, '{Change.CARRIED}' AS change, false AS is_held, period_start,
                   period_end, delivery AS owner, p."right" AS spelling
            FROM ({revisions}) JOIN store.series USING (series) JOIN pairs p USING (spelling)
            WHERE is_known AND "{body["field"]}_written" IS NOT NULL
        """)
        _apply(db, history, body, revisions)


def _apply(db: Connection, history: History, body: dict[str, Any], matched: str) -> None:
    corrected = records(db, matched) if body["effect"] == "correct" else []
    change = {
        "reject": f"'{State.REJECTED}' AS state",
        "correct": f"'{State.CORRECTED}' AS state",
        "admit": f"""{literal(body["rule"])} AS admitted, CASE
            WHEN state = '{State.FLAGGED}' OR fault IN (SELECT fault FROM store.faults
                WHERE acceptable AND rule = {literal(body["rule"])}) THEN NULL
            ELSE state END AS state""",
    }[body["effect"]]
    amend(db, f"SELECT fact, {int(body['decision'])} AS decision, {change} FROM ({matched})")
    if corrected:
        from stocktake.warehouse.staging.entries import insert_corrections

        insert_corrections(db, history, body, corrected)


def _targets(
    db: Connection, feed: Feed, targets: list[dict[str, Any]]
) -> AbstractContextManager[None]:
    """Provide the temporary table `targets`, with one row per figure."""
    rows = []
    for target in targets:
        series = (spelling(feed, target["written"], target["field"]), target["unit"])
        rows += [dict(zip(TARGET_TYPES, (*series, *f), strict=True)) for f in target["figures"]]
    return tables.lent(db, "targets", rows, **TARGET_TYPES)


def _matched(scope: Scope) -> str:
    """Return a query of the fresh facts that match `targets`."""
    return f"""
        SELECT DISTINCT f.* FROM store.facts f JOIN store.series s USING (series)
        JOIN targets t ON t.spelling = s.spelling AND t.unit = s.unit
         AND t.start IS NOT DISTINCT FROM f.period_start
         AND t."end" IS NOT DISTINCT FROM f.period_end
         AND t.period_text IS NOT DISTINCT FROM f.period_text
         AND t.number IS NOT DISTINCT FROM {NUMBER}
         AND (t.number IS NOT NULL OR t.text IS NOT DISTINCT FROM f.text)
        WHERE {scope.fresh_sql} AND {DELIVERED}
          AND coalesce(f.state, '') NOT IN {BEYOND_DECISIONS}
        QUALIFY t.spared < row_number() OVER (
            PARTITION BY t.spelling, t.unit, t.start, t."end", t.period_text, t.number, t.text,
                         f.delivery
            ORDER BY f.sheet, f."row", f."column")
    """
