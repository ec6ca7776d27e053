"""Turning a steward's request into a `decision` event, or refusing it with the reason.

Every event has `decision`, `action`, `who`, `reason` and `summary`. One that changes rows also
has their `source`, `feed` and `targets`, and an `effect`: reject, correct or admit. One that
chooses a newer reading of a file has the `readings`. One that says what a restatement `meant` has
its kind of `change`, and the figures that it `restates`. A change of settings or parameters has its
`edits`, the `deliveries` that it added, and the `readings` of the stored files that it read again.
A decision on an item says what it is `about` in words, with its first `cell`, and whose decision it
`overrides`.
"""

import dataclasses
from dataclasses import dataclass
from datetime import date
from typing import Any

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.edits import Edit, NewFile
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Checked, Period
from stocktake.contracts.parsing.labels import interpret
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import Connection, literal, one, records
from stocktake.warehouse.review import confirming, precedence, readings, restated
from stocktake.warehouse.review.failure import place
from stocktake.warehouse.review.held import as_written
from stocktake.warehouse.review.marks import targets_of
from stocktake.warehouse.review.numbers import as_meant, unclear
from stocktake.warehouse.review.plug_ins import MISSING
from stocktake.warehouse.review.precedence import UNDO_FIRST, Declined, Overtaken, told
from stocktake.warehouse.review.selection import IN_ORDER, address, beside, period_of

Body = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """One decision, as a steward gives it."""

    action: str  # accept, correct, reject, map, defer, withdraw, set, change or undo.
    subject: str = ""  # A failure's id; for withdraw a delivery, set a feed, and undo a decision.
    value: str = ""  # The corrected value, the label to map to, or the date to defer to.
    field: str = ""  # What to correct, if not the field at fault.
    row: int | None = None  # These four pick some of a failure's figures.
    column: int | None = None
    file: str = ""
    sheet: str = ""
    cells: dict[str, str] = dataclasses.field(default_factory=dict)  # For set: a row, by column.
    edits: tuple[Edit, ...] = ()  # The rest are for change, whose subject may be empty.
    files: tuple[NewFile, ...] = ()  # All of one source.
    confirms: dict[str, str] = dataclasses.field(default_factory=dict)  # Layouts, by source.
    summary: str = ""
    seen: int | None = None  # The position in the event log that the steward's page showed.
    answer: str = ""  # What the provider said, if the decision follows from that.


def prepare(db: Connection, history: History, request: Request) -> Body:
    """Return what a request changes. The warehouse must be up to date with the event log."""
    if request.action == "withdraw":
        body = _withdraw(history, request.subject)
    elif request.action == "undo":
        body = _undo(history, request.subject)
    elif request.action == "set":
        body = _set(db, history, request)
    elif request.action == "change":
        body = _change(db, history, request)
    else:
        body = _on_item(db, history, request)
    answer = {"answer": request.answer} if request.answer else {}
    return {"action": request.action, "is_guarded": True, **body, **answer}


def _on_item(db: Connection, history: History, request: Request) -> Body:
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


def _named(failure: Body) -> str:
    """Return what a steward knows an item by, among several."""
    where = place(failure["file"] or "", failure["sheet"], failure["row"]) or failure["source"]
    return f"The item about {where}" if where else "The item"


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
    about += f"; and {more:,} more figure{'s' * (more > 1)}." if more else "."
    body: Body = {"about": about}
    if fact["file"]:
        body["cell"] = {name: fact[name] for name in ("delivery", "sheet", "row", "column")}
    is_first = all(fact[name] == failure[name] for name in ("delivery", "row", "column"))
    if not is_first or fact["figures"] < one(db, f"SELECT count(*) {_held(failure)}"):
        body |= {"summary": about, "is_part": True}
    return body


def open_failure(db: Connection, history: History, name: str) -> Body:
    """Return an open failure by its id or the start of it. If it is closed, raise and say why."""
    found = records(db, f"FROM store.failures WHERE starts_with(failure, {literal(name)})")
    if len(found) != 1 or len(name) < 4:
        raise Declined(
            "Nothing was changed. There is no such item.",
            f'"{name}" is not the id of one failure. See `stocktake review list`.',
        )
    [failure] = found
    if failure["status"] == "open":
        return failure
    decided = precedence.on_item(history, failure["failure"])
    why = "is no longer open: later data or settings resolved it."
    if decided and decided[-1].body["action"] != "defer":
        why = f"is already decided: {told(decided[-1])}. {UNDO_FIRST}"
    raise Overtaken(f"{_named(failure)} {why}", f"{name} {why}")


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
        SELECT DISTINCT file FROM ({_held(failure)}) JOIN store.deliveries USING (delivery)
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
    rows = f"{_held(failure)} AND NOT {_in_file(request.file)}"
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
                f"{_named(failure)} {many} Choose one in its list of figures.",
                f"{failure['failure']} {many} Name the one to correct with --row, and --column if "
                "its row has several.",
            )
    cells = corrected_cells(db, facts, field, value)
    checked, _ = check_cells(cells, history.rules(failure["source"], feed.name), history.country)
    _refuse_faults(checked, value, field)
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
    rows = _held(failure)
    if failure["rule"] == restated.RESTATED:  # A new name stays one if its rows were withdrawn.
        rows = f"FROM store.held WHERE failure = {literal(failure['failure'])}"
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


def _withdraw(history: History, subject: str) -> Body:
    named = [
        d
        for d in history.deliveries.values()
        if subject in (str(d.delivery), f"{d.source}/{d.file}")
    ]
    if not named:
        raise StocktakeError(
            f'There is no delivery "{subject}". Give its number from the deliveries view, or '
            "SOURCE/FILE."
        )
    delivery = named[-1]
    if delivery.delivery in history.withdrawn:
        by = [e for e in history.decisions("withdraw") if e.body["delivery"] == delivery.delivery]
        first = f": {told(by[-1])}" if by else ""
        raise Overtaken(
            f"Delivery {delivery.delivery} ({delivery.file}) is already withdrawn{first}."
        )
    about = {name: getattr(delivery, name) for name in ("delivery", "source", "feed")}
    return about | {"summary": f"Delivery {delivery.delivery}: {delivery.source}/{delivery.file}"}


def _change(db: Connection, history: History, request: Request) -> Body:
    """Say what a change is about. `pipeline/changing.py` works out the rest."""
    failure = open_failure(db, history, request.subject) if request.subject else {}
    if failure and request.seen is not None:
        precedence.refuse_unseen(db, history, failure, request.seen, "", "")
    about = {name: failure.get(name) for name in ("failure", "source", "feed", "rule")}
    about |= {"confirms": request.confirms} if request.confirms else {}
    about |= precedence.ended_deferral(history, failure) if failure else {}
    return about | {"summary": request.summary or "A change of the settings"}


def _undo(history: History, subject: str) -> Body:
    standing = [event.body for event in history.decisions() if event.body["action"] != "undo"]
    named = [b for b in standing if subject in (str(b["decision"]), b.get("failure"))]
    if not named:
        undoing = [e for e in history.decisions("undo") if str(e.body["undoes"]) == subject]
        first = f" {told(undoing[-1])}." if undoing else " See the decisions view."
        raise Overtaken(
            f"Nothing was changed. Decision {subject} is not in force.{first * bool(undoing)}",
            f'"{subject}" names no decision in force, so there is nothing to undo.{first}',
        )
    body = named[-1]
    return {
        "undoes": body["decision"],
        "source": body.get("source"),
        "summary": f"Decision {body['decision']} ({body['action']}): {body['summary']}",
    }


def _set(db: Connection, history: History, request: Request) -> Body:
    from stocktake.warehouse.staging.entries import check_cells, entered_cell, refuse_future

    if request.subject not in FEEDS:
        raise StocktakeError(
            f'There is no feed "{request.subject}". Write one of {", ".join(FEEDS)}.'
        )
    feed = FEEDS[request.subject]
    cells = {name: text.strip() for name, text in request.cells.items() if text.strip()}
    valid = ("period", *feed.label_names, *feed.fields, "unit")
    if unknown := [name for name in cells if name not in valid]:
        raise StocktakeError(
            f'{feed.name} has no column "{unknown[0]}". It has {", ".join(valid)}.'
        )
    fields = [name for name in feed.fields if name in cells]
    if len(fields) != 1:
        raise StocktakeError(
            f"Give one figure or notation key, in one of: {', '.join(feed.fields)}."
        )
    body = {
        "source": STEWARD,
        "feed": feed.name,
        "period": cells.get("period", ""),
        "labels": {name: cells[name] for name in feed.label_names if name in cells},
        "field": fields[0],
        "unit": cells.get("unit", ""),
        "value": cells[fields[0]],
        "summary": f"{feed.name}: " + ", ".join(f"{name} {text}" for name, text in cells.items()),
    }
    checked, _ = check_cells(
        [entered_cell(body)], history.rules(STEWARD, feed.name), history.country
    )
    _refuse_faults(checked, cells[fields[0]])
    refuse_future(checked)
    if checked.series[0].skip or checked.series[0].only_check:
        raise StocktakeError(
            f"Nothing was changed: name one {feed.item} that the inventory counts."
        )
    [entry], [period] = checked.series, checked.periods
    assert isinstance(period, Period)
    return body | precedence.replaced_figure(db, history, feed.name, entry, period, request.seen)


def _declined(failure: Body, why: str) -> Declined:
    return Declined(
        f"Nothing was changed. {_named(failure)} {why} Open it to see what can be done.",
        f"{failure['failure']} {why} {failure['message']}",
    )


def _refuse_faults(checked: Checked, value: str, field: str | None = None) -> None:
    """Refuse an entry that breaks its contract. A row's other faults are failures of their own."""
    for fault in checked.faults:
        if field in (None, fault.field):
            cause = fault.cause.replace("{value}", value)
            if fault.rule == "ambiguous_number":
                cause = unclear(value)
            nearest = f" The nearest: {', '.join(fault.nearest)}." if fault.nearest else ""
            raise StocktakeError(f"Nothing was changed. {cause}{nearest}")


def _held(failure: Body) -> str:
    name = literal(failure["failure"])
    return f"FROM store.held WHERE failure = {name} AND state IS DISTINCT FROM 'withdrawn'"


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
    return f"{_held(failure)} AND {_picked(request)}"


def _rows(db: Connection, failure: Body, request: Request) -> Body:
    if failure["source"] == STEWARD and request.action != "accept":
        entry = f"decision {-failure['delivery']}" if failure["delivery"] else "its decision"
        why = f"is about an entry. To change that, undo {entry} and enter the figure again."
        raise Declined(
            f"Nothing was changed. {_named(failure)} {why}",
            f"Nothing was changed. {failure['failure']} {why}",
        )
    query = _chosen(failure, request)
    if not one(db, f"SELECT count(*) FROM ({query})"):
        where = "no such row" if request.file else "no rows"
        raise _declined(failure, f"has {where} to {request.action}.")
    return _targets(db, failure, query, among=_held(failure))


def _targets(db: Connection, failure: Body, query: str, among: str | None = None) -> Body:
    first = one(db, f"SELECT min(delivery) FROM ({query})")
    targets = {"targets": targets_of(db, query, among), "from_delivery": first}
    return targets | _described(db, failure, query)
