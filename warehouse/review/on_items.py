"""The decisions on an item of the queue: accept, correct, reject, map and defer."""

import dataclasses
from datetime import date

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import interpret
from stocktake.contracts.text import counted
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import Connection, literal, one, records
from stocktake.warehouse.review import confirming, precedence, readings, restated
from stocktake.warehouse.review.decisions import Request, named, open_failure, refuse_faults
from stocktake.warehouse.review.failure import place
from stocktake.warehouse.review.held import as_written
from stocktake.warehouse.review.marks import targets_of
from stocktake.warehouse.review.numbers import as_meant
from stocktake.warehouse.review.plug_ins import MISSING
from stocktake.warehouse.review.precedence import UNDO_FIRST, Declined, Overtaken, told
from stocktake.warehouse.review.selection import IN_ORDER, address, beside, held_by, period_of


def on_item(db: Connection, history: History, request: Request) -> Body:
    failure = open_failure(db, history, request.subject)
    chosen = _chosen(failure, request)
    _refuse_if_overtaken(db, history, failure, request)
    deciders = {
        "accept": _accept,
        "correct": _correct,
        "reject": _reject,
        "map": _map,
        "defer": _defer,
    }
    decided = None
    if failure["rule"] == restated.RESTATED:
        decided = restated.ruling(db, history, failure, request.action, request.value, chosen)
    decided = decided or deciders[request.action](db, history, failure, request)
    body = {name: failure[name] for name in ("failure", "source", "feed", "rule")}
    body |= {"summary": failure["message"], "about": _item_in_words(failure)}
    if "restates" in decided and one(db, f"SELECT count(*) FROM ({chosen})"):
        body |= _described(db, failure, chosen)
    return body | precedence.ended_deferral(history, failure) | decided


def _refuse_if_overtaken(db: Connection, history: History, failure: Body, request: Request) -> None:
    cell, chosen = _picked(request), _chosen(failure, request)
    if request.row and not one(db, f"SELECT count(*) FROM ({chosen})"):
        if first := precedence.on_cell(db, history, failure, cell):
            raise Overtaken(f"That figure is already decided: {told(first[-1])}. {UNDO_FIRST}")
        raise Overtaken(
            "Nothing was changed. That figure is no longer part of this item: later data or "
            "settings resolved it.",
            f"{failure['failure']} has no such row to {request.action}. {failure['message']}",
        )
    if request.seen is not None:
        figures = chosen if request.action in ("accept", "correct", "reject") else ""
        cell = cell if request.row else ""
        precedence.refuse_unseen(db, history, failure, request.seen, cell, figures)


def _item_in_words(failure: Body) -> str:
    where = place(failure["file"] or "", failure["sheet"], failure["row"])
    statement = failure["statement"].removeprefix(f"{where}: ")
    return f"{where}: {statement}" if where else str(statement)


def _described(db: Connection, failure: Body, figures: str) -> Body:
    """Say which figures a decision is on, since the item's message names only its first."""
    [fact] = records(
        db,
        f"""SELECT f.*, s.field, s.title, s.unit, d.file, count(*) OVER () AS figures
        FROM ({figures}) f JOIN store.series s USING (series)
        LEFT JOIN store.deliveries d USING (delivery) ORDER BY {IN_ORDER} LIMIT 1""",
    )
    where = "An entry"
    if fact["file"]:
        where = f"{place(fact['file'], fact['sheet'], None)}, cell {address(fact)}"
    written = f"{as_written(fact) or 'blank'} {fact['unit']}".rstrip()
    about = f'{where}: the {fact["field"]} of "{fact["title"]}" for {period_of(fact)}, {written}'
    more = fact["figures"] - 1
    about += f"; and {counted(more, 'more figure')}." if more else "."
    body: Body = {"about": about}
    if fact["file"]:
        body["cell"] = {name: fact[name] for name in ("delivery", "sheet", "row", "column")}
    is_first = all(fact[name] == failure[name] for name in ("delivery", "row", "column"))
    if not is_first or fact["figures"] < one(db, f"SELECT count(*) {held_by(failure)}"):
        body |= {"summary": about, "is_part": True}
    return body


def _accept(db: Connection, history: History, failure: Body, request: Request) -> Body:
    if lasting := confirming.accepting(db, history, failure):
        return lasting
    if failure["severity"] == "warning" or failure["rule"] in (readings.READING_CHANGED, MISSING):
        return {}
    if not failure["acceptable"]:
        raise _declined(failure, "cannot be accepted as it is.")
    if failure["rule"] != "files_disagree":
        return {"effect": "admit", **_rows(db, failure, request)}
    query = f"""
        SELECT DISTINCT file FROM ({held_by(failure)}) JOIN store.deliveries USING (delivery)
        ORDER BY file
    """
    files = [file for (file,) in db.execute(query).fetchall()]
    if request.file not in files:
        either = " or ".join(files)
        raise Declined(
            f"Nothing was changed. Open the item about {either}, and say which file is right.",
            f"Say which file is right, with --file: {either}.",
        )
    others = [file for file in files if file != request.file]
    rows = f"{held_by(failure)} AND NOT {_in_file(request.file)}"
    return {
        "effect": "reject",
        "value": request.file,
        "files": others,
        **_targets(db, failure, rows),
    }


def _reject(db: Connection, history: History, failure: Body, request: Request) -> Body:
    delivery = failure["delivery"]
    if delivery and "failure" in history.readings.get(delivery, {}):
        return {"action": "withdraw", "delivery": delivery}
    only = {"files": [request.file]} if request.file else {}
    if failure["rule"] == restated.RESTATED:  # Another file may have good reason to say the same.
        only = {"files": [failure["file"]]}
    return {"effect": "reject", **only, **_rows(db, failure, request)}


def _correct(db: Connection, history: History, failure: Body, request: Request) -> Body:
    from stocktake.warehouse.staging.entries import check_cells, corrected_cells, refuse_future

    if change := readings.change_of(history, failure["failure"]):
        return _use_new_reading(change, request)
    rows = _rows(db, failure, request)
    feed = FEEDS[failure["feed"]]
    facts = records(db, _chosen(failure, request))
    own = one(db, f"SELECT field FROM store.series WHERE series = {facts[0]['series']}")
    field = request.field or failure["field"]
    value = request.value
    if field in feed.fields and field != own and request.field and len(facts) == 1:
        other = f"FROM ({beside(facts[0])}) WHERE field = {literal(field)}"
        facts = records(db, other)
        if len(facts) != 1:
            raise _declined(failure, f"has no single {field} beside its figure to correct.")
        rows, value = _targets(db, failure, other), as_meant(value, failure)
    elif field not in ("period", "unit", *feed.label_names):
        if field not in (*feed.fields, *(measure.name for measure in feed.measures), "value"):
            valid = ", ".join(("period", *feed.label_names, own, "unit"))
            raise StocktakeError(f'{feed.name} has no field "{field}". Write one of {valid}.')
        field, value = own, as_meant(value, failure)
        several = sum(len(target["figures"]) for target in rows["targets"]) > 1
        if several or (len(facts) > 1 and failure["rule"] == "repeated_key"):
            many = f"is about {len(facts):,} figures, and one value cannot be right for all."
            raise Declined(
                f"{named(failure)} {many} Choose one in its list of figures.",
                f"{failure['failure']} {many} Name the one to correct with --row, and --column if "
                "its row has several.",
            )
    cells = corrected_cells(db, facts, field, value)
    checked, _ = check_cells(cells, history.rules(failure["source"], feed.name), history.country)
    refuse_faults(checked, value, field)
    if field == "period":
        refuse_future(checked)
    return {"effect": "correct", "field": field, "value": value, **rows}


def _use_new_reading(change: Body, request: Request) -> Body:
    if not change["readings"]:
        raise StocktakeError(
            "Nothing was changed. This version cannot read the file, so there is no new reading "
            "to use. Accept the warning to keep the earlier one, or withdraw the delivery."
        )
    if request.value.strip().lower() != readings.NEW or request.row or request.field:
        raise Declined(
            "Nothing was changed. An item about how an upgrade reads a file has no unit or figure "
            "to correct. Open it, and choose a reading.",
            f"Nothing was changed. {change['failure']} is about how a whole file is read. Correct "
            f'it to "{readings.NEW}" to use the new reading, or accept it to keep the earlier one.',
        )
    return {"value": readings.NEW, "readings": change["readings"]}


def _map(db: Connection, history: History, failure: Body, request: Request) -> Body:
    label, feed = failure["field"], FEEDS.get(failure["feed"] or "")
    # A new name stays one if its rows were withdrawn.
    rows = held_by(failure, withdrawn_too=failure["rule"] == restated.RESTATED)
    meanings = db.execute(
        f"SELECT meaning FROM ({rows} LIMIT 1) JOIN store.series USING (series)"
    ).fetchall()
    if not feed or not meanings or label not in (*feed.label_names, "unit") or not failure["value"]:
        raise _declined(
            failure, "is not about an unknown label or unit, so there is nothing to map."
        )
    if failure["rule"] == restated.RESTATED:
        request = dataclasses.replace(
            request, value=restated.earlier_name(db, failure, request.value)
        )
    series = decode(meanings[0][0])
    maps = history.rules(failure["source"], feed.name).labels
    maps.setdefault(label, {})[failure["value"]] = request.value
    _, fault = interpret(feed, series.written, series.field, series.unit, maps, history.country)
    if not request.value.strip() or (fault and fault.field == label):
        nearest = f" The nearest: {', '.join(fault.nearest)}." if fault and fault.nearest else ""
        raise StocktakeError(
            f'"{request.value}" is not a known {label}, so nothing was mapped.{nearest}'
        )
    return {"field": label, "label": failure["value"], "to": request.value, "value": request.value}


def _defer(db: Connection, history: History, failure: Body, request: Request) -> Body:
    try:
        until = date.fromisoformat(request.value)
    except ValueError:
        raise StocktakeError(
            f'"{request.value}" is not a date. Write it as {date.today()}.'
        ) from None
    if until <= date.today():
        raise StocktakeError(f"{until} is not after today, so there is nothing to wait for.")
    return {"until": until.isoformat(), "value": until.isoformat()}


def _declined(failure: Body, why: str) -> Declined:
    return Declined(
        f"Nothing was changed. {named(failure)} {why} Open it to see what can be done.",
        f"{failure['failure']} {why} {failure['message']}",
    )


def _in_file(file: str) -> str:
    return f"delivery IN (SELECT delivery FROM store.deliveries WHERE file = {literal(file)})"


def _picked(request: Request) -> str:
    """Return the SQL condition for the figures that a request picks."""
    conditions = (
        request.row and f'"row" = {int(request.row)}',
        request.column and f'"column" = {int(request.column)}',
        request.sheet and f"sheet = {literal(request.sheet)}",
        request.file and _in_file(request.file),
    )
    return " AND ".join(each for each in conditions if each) or "true"


def _chosen(failure: Body, request: Request) -> str:
    return f"{held_by(failure)} AND {_picked(request)}"


def _rows(db: Connection, failure: Body, request: Request) -> Body:
    if failure["source"] == STEWARD and request.action != "accept":
        entry = f"decision {-failure['delivery']}" if failure["delivery"] else "its decision"
        why = f"is about an entry. To change that, undo {entry} and enter the figure again."
        raise Declined(
            f"Nothing was changed. {named(failure)} {why}",
            f"Nothing was changed. {failure['failure']} {why}",
        )
    query = _chosen(failure, request)
    if not one(db, f"SELECT count(*) FROM ({query})"):
        where = "no such row" if request.file else "no rows"
        raise _declined(failure, f"has {where} to {request.action}.")
    return _targets(db, failure, query, among=held_by(failure))


def _targets(db: Connection, failure: Body, query: str, among: str | None = None) -> Body:
    first = one(db, f"SELECT min(delivery) FROM ({query})")
    targets = {"targets": targets_of(db, query, among), "from_delivery": first}
    return targets | _described(db, failure, query)
