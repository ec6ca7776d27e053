"""Turning a steward's request into a `decision` event, or refusing it with the reason.

Every event has `decision`, `action`, `who`, `reason` and `summary`. One that changes rows also
has their `source`, `feed` and `targets`, and an `effect`: reject, correct or admit. One that
chooses a newer reading of a file has the `readings`. One that says what a restatement `meant` has
its kind of `change`, and the figures that it `restates`. A change of settings or parameters has its
`edits`, the `deliveries` that it added, and the `readings` of the stored files that it read again.
A decision on an item says what it is `about` in words, with its first `cell`, and whose decision it
`overrides`.
"""

from stocktake.contracts.config.settings import STEWARD
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import Period
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review import precedence
from stocktake.warehouse.review.decisions import Request, open_failure, refuse_faults
from stocktake.warehouse.review.on_items import on_item
from stocktake.warehouse.review.precedence import Overtaken, told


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
        body = on_item(db, history, request)
    answer = {"answer": request.answer} if request.answer else {}
    return {"action": request.action, "is_guarded": True, **body, **answer}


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
    """Say what a change is about. `pipeline/proposal.py` works out the rest."""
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
    refuse_faults(checked, cells[fields[0]])
    refuse_future(checked)
    if checked.series[0].skip or checked.series[0].only_check:
        raise StocktakeError(
            f"Nothing was changed: name one {feed.item} that the inventory counts."
        )
    [entry], [period] = checked.series, checked.periods
    assert isinstance(period, Period)
    return body | precedence.replaced_figure(db, history, feed.name, entry, period, request.seen)
