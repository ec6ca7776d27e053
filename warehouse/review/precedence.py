"""Who was first. No decision undoes another steward's without a word, or covers unseen figures."""

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.figures import Period, Series
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.events.log import Event
from stocktake.warehouse.facts.series import decode
from stocktake.warehouse.query import Connection, literal, one
from stocktake.warehouse.review.verbs import verb

LOOK_AGAIN = "Nothing was changed. Look at it as it is now, and decide again if you need to."
UNDO_FIRST = "Nothing was changed. To decide otherwise, undo that decision first."


class Declined(StocktakeError):
    """A refused decision. Its `statement` is for the desk, where ids and flags mean nothing."""

    def __init__(self, statement: str, message: str = "") -> None:
        super().__init__(message or statement)
        self.statement = statement


class Overtaken(Declined):
    """What the steward saw has changed since, so the same form must not be sent again."""


def told(event: Event) -> str:
    body = event.body
    value = f" until {body['until']}" if "until" in body else ""
    return (
        f"{body['who']} chose to {verb(body['action'])} it{value} on {event.at[:10]} "
        f"(decision {body['decision']}: {body['reason']})"
    )


def on_item(history: History, failure: str) -> list[Event]:
    return [event for event in history.decisions() if event.body.get("failure") == failure]


def on_cell(db: Connection, history: History, failure: Body, cell: str) -> list[Event]:
    """Return an item's decisions that marked a figure. `cell` is an SQL condition."""
    query = f"SELECT DISTINCT decision FROM store.marked WHERE decision IS NOT NULL AND {cell}"
    numbers = {number for (number,) in db.execute(query).fetchall()}
    return [e for e in on_item(history, failure["failure"]) if e.body["decision"] in numbers]


def refuse_unseen(
    db: Connection, history: History, failure: Body, seen: int, cell: str, figures: str
) -> None:
    """Refuse if the chosen `figures` were decided, or added to, after a position in the log."""
    events = on_item(history, failure["failure"])
    if cell:  # Decisions on the item's other cells don't matter.
        marked = on_cell(db, history, failure, cell)
        events = [e for e in events if e in marked or not e.body.get("is_part")]
    if later := [event for event in events if event.position > seen]:
        raise Overtaken(f"Another decision came first: {told(later[-1])}. {LOOK_AGAIN}")
    newest = figures and one(db, f"SELECT max(delivery) FROM ({figures})")
    if newest in history.arrivals and history.arrivals[newest].position > seen:
        file = history.deliveries[newest].file
        raise Overtaken(
            f"{file} has arrived since you opened this, and is part of it. {LOOK_AGAIN}"
        )


def ended_deferral(history: History, failure: Body) -> Body:
    waiting = [e for e in on_item(history, failure["failure"]) if e.body["action"] == "defer"]
    if not waiting or not failure["deferred_until"]:
        return {}
    return {"overrides": f"The item was waiting for an answer: {told(waiting[-1])}."}


def replaced_figure(
    db: Connection, history: History, feed: str, entry: Series, period: Period, seen: int | None
) -> Body:
    """Say whose entry or correction a new entry replaces. Refuse if its author can't have known."""
    query = f"""
        SELECT DISTINCT decision, meaning FROM store.marked JOIN store.series USING (series)
        WHERE state IS NULL AND (delivery < 0 OR derived = 'correction')
          AND feed = {literal(feed)} AND field = {literal(entry.field)}
          AND period_start <= '{period.end}' AND period_end >= '{period.start}'
    """
    numbers = {n for n, text in db.execute(query).fetchall() if decode(text).labels == entry.labels}
    earlier = [event for event in history.decisions() if event.body["decision"] in numbers]
    if not earlier:
        return {}
    last = earlier[-1]
    first = f"{told(last)}, with the value {last.body['value']}"
    if seen is not None and last.position > seen:
        raise Overtaken(f"Another decision on this figure came first: {first}. {LOOK_AGAIN}")
    return {"overrides": f"It replaces a steward's figure: {first}."}
