"""The failures of files, sources and decisions, and the record of all that were ever open."""

import json
from collections.abc import Iterator
from typing import Any

from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.events.log import now
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.review.failure import Failure, identify, place
from stocktake.warehouse.review.readings import READING_CHANGED
from stocktake.warehouse.review.stored_texts import without_settings


def closed_since(db: Connection, failures: list[Failure]) -> list[dict[str, Any]]:
    """Return the failures that were open in the last update, and no longer are."""
    still = {failure.failure for failure in failures}
    listed = records(
        db,
        """SELECT * EXCLUDE (statement, fixes) FROM store.failures
        WHERE status = 'open' ORDER BY failure""",
    )
    return [row for row in listed if row["failure"] not in still]


def list_failures(db: Connection, history: History, failures: list[Failure]) -> None:
    """Fill `store.failures` with the open ones and the resolved ones from the event log."""
    opened = dict(
        db.execute("SELECT failure, opened_at FROM store.failures WHERE status = 'open'").fetchall()
    )
    deferred = {event.body["failure"]: event.body["until"] for event in history.decisions("defer")}
    rows = {
        row["failure"]: row | {"status": "resolved", "resolved_at": event.at}
        for event in history.of("resolved")
        for row in event.body["failures"]
    }
    for failure in failures:
        cause = history.arrivals.get(failure.delivery or 0)
        if failure.rule == READING_CHANGED:
            cause = history.of("version")[-1]
        rows[failure.failure] = vars(failure) | {
            "status": "open",
            "opened_at": opened.get(failure.failure) or (cause.at if cause else now()),
            "deferred_until": deferred.get(failure.failure),
            "statement": failure.statement or failure.message,
            "fixes": json.dumps(failure.fixes) if failure.fixes else None,
        }
    tables.replace(db, "store.failures", list(rows.values()))


def of_problem(source: str | None, rule: str, severity: Any, message: str, **where: Any) -> Failure:
    name = identify(source, rule, where["field"], where["value"], where["file"], where["row"])
    given: dict[str, Any] = {key: value for key, value in where.items() if value}
    return Failure(name, rule, severity, message, source, **given)


def of_notices(history: History) -> Iterator[Failure]:
    """Yield what the last refresh found wrong with the inbox and the sources."""
    for notice in history.last("notices").get("problems", []):
        yield of_problem(**notice | {"statement": without_settings(notice["message"])})


def of_files(history: History) -> Iterator[Failure]:
    """Yield the files that could not be read, and readers' notes, for each file's last edition."""
    newest = {(d.source, d.lineage): d for d in history.deliveries.values()}
    withdrawn = history.withdrawn
    for delivery in newest.values():
        if delivery.delivery in withdrawn:
            continue
        reading = history.readings.get(delivery.delivery, {})
        about: dict[str, Any] = {
            name: getattr(delivery, name) for name in ("source", "feed", "delivery", "file")
        }
        if fault := reading.get("failure"):
            texts = fault.get("texts", ())
            lost = (
                f"{place(delivery.file, fault['sheet'], fault['row'])} "
                f"{'is held' if texts else 'could not be read'}, and none of it was loaded."
            )
            name = identify(delivery.source, fault["rule"], delivery.file, delivery.sha256, *texts)
            yield Failure(
                name,
                fault["rule"],
                "error",
                f"{lost} {fault['message']}",
                statement=f"{lost} {without_settings(fault['message'])}",
                sheet=fault["sheet"] or None,
                row=fault["row"],
                acceptable=bool(texts),
                **about,
            )
        for note in reading.get("notes", []):
            name = identify(delivery.source, "layout_note", delivery.file, note)
            yield Failure(
                name,
                "layout_note",
                "warning",
                f"{delivery.file}: {note}",
                statement=without_settings(note),
                **about,
            )


def lapsed(db: Connection, history: History) -> Iterator[Failure]:
    """Yield the decisions whose rows have since been sent with other values."""
    decisions = {e.body["decision"]: e.body for e in history.decisions() if e.body.get("targets")}
    if not decisions:
        return
    # A file that arrives later has a higher number, which spares the search all earlier ones.
    first = min(body["from_delivery"] for body in decisions.values())
    query = f"""
        WITH decided AS (
            SELECT decision, source, key, period_start, period_end, max(round) AS round
            FROM store.marked JOIN store.series USING (series)
            JOIN store.deliveries USING (delivery, source)
            WHERE decision IS NOT NULL GROUP BY ALL
        ),
        later AS MATERIALIZED (
            FROM store.facts WHERE delivery > {first} AND decision IS NULL AND derived IS NULL
             AND period_start IN (SELECT period_start FROM decided)
        )
        SELECT d.decision, d.source, s.feed, s.field, f.delivery, file, sheet, "row", title
        FROM later f JOIN store.series s USING (series)
        JOIN decided d USING (source, key, period_start, period_end)
        JOIN store.deliveries sent ON sent.delivery = f.delivery AND sent.round > d.round
        QUALIFY row_number() OVER (PARTITION BY d.decision ORDER BY f.delivery, sheet, "row") = 1
        ORDER BY d.decision
    """
    for row in records(db, query):
        body, title = decisions[row.pop("decision")], row.pop("title")
        message = (
            f'{place(row["file"], row["sheet"], row["row"])}: "{title}" was sent again with '
            f"another value, so decision {body['decision']} ({body['action']}, by {body['who']}) "
            "no longer applies to it. Check the new figure."
        )
        name = identify(row["source"], "decision_lapsed", body["decision"])
        yield Failure(name, "decision_lapsed", "warning", message, **row)


def lapsed_by_readings(db: Connection, history: History) -> Iterator[Failure]:
    """Yield the decisions whose rows are gone since a steward chose a new reading of their file."""
    reread = {number: event.body["decision"] for number, event in history.new_readings.items()}
    if not reread:
        return
    applied = {
        number for (number,) in db.execute("SELECT DISTINCT decision FROM store.marked").fetchall()
    }
    for event in history.decisions():
        body = event.body
        chosen_in = reread.get(body.get("from_delivery", 0), 0)
        if body["decision"] < chosen_in and body["decision"] not in applied:
            delivery = history.deliveries[body["from_delivery"]]
            statement = (
                f"{delivery.file}: the new reading (decision {chosen_in}) has other figures where "
                f"{body['who']} had chosen to {body['action']} some, so decision "
                f"{body['decision']} no longer applies. Check those figures."
            )
            message = f"{statement} It was about this: {body['summary']}"
            name = identify(delivery.source, "decision_lapsed", body["decision"], chosen_in)
            about = (delivery.source, delivery.feed, delivery.delivery, delivery.file)
            yield Failure(name, "decision_lapsed", "warning", message, *about, statement=statement)
