"""The items about an upgrade: files that it would read differently, and figures that it moved."""

from collections.abc import Iterator

from stocktake.contracts.text import letter
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Body, History
from stocktake.warehouse.query import Connection
from stocktake.warehouse.review.failure import Failure, place
from stocktake.warehouse.review.stored_texts import without_settings

READING_CHANGED = "reading_changed"
NEW = "new"  # The value that a steward corrects such an item to, to use the new reading.

STAKES = """
INSERT INTO store.doubts
SELECT failure, min(series), make_date(year, 1, 1), make_date(year, 12, 31), min(new), min(kept)
FROM amounts a JOIN store.series s ON (s.feed, s.measure) = (a.feed, a.measure)
 AND coalesce(s.item, '') = a.item
GROUP BY failure, a.item, a.measure, year
"""


def change_of(history: History, failure: str) -> Body | None:
    """Return the change behind an item: its `editions` that differ, and their new `readings`."""
    changes = (change for event in history.of("version")[::-1] for change in event.body["changes"])
    return next((change for change in changes if change["failure"] == failure), None)


def side_by_side(history: History, failure: str) -> list[tuple[str, str, str]]:
    """Return the cells of an item that differ most, each with its earlier and its new reading."""
    change = change_of(history, failure)
    edition = _shown_edition(history, change) if change else None
    return [
        (", ".join(filter(None, (cell["sheet"], _address(cell)))), cell["kept"], cell["new"])
        for cell in (edition["examples"] if edition else ())
    ]


def _address(example: Body) -> str:
    return f"{letter(example['column'] - 1)}{example['row']}"


def _shown_edition(history: History, change: Body) -> Body | None:
    """Return the latest edition that differs, of those that were not withdrawn."""
    withdrawn = history.withdrawn
    return next((e for e in change["editions"][::-1] if e["delivery"] not in withdrawn), None)


def of_upgrades(db: Connection, history: History) -> Iterator[Failure]:
    """Yield the items that nobody has decided. Add what they put at stake to `store.doubts`."""
    decided = {event.body["failure"] for event in history.decisions("accept")}
    decided |= {e.body["failure"] for e in history.decisions("correct") if "readings" in e.body}
    for event in history.of("version"):
        for moved in event.body["moved"]:
            if moved["failure"] not in decided:
                yield Failure(**moved | {"statement": without_settings(moved["message"])})
    amounts = []
    for change in history.last("version").get("changes", []):
        if change["failure"] not in decided and (edition := _shown_edition(history, change)):
            failure = _item(history, change, edition)
            about = {"failure": failure.failure, "feed": failure.feed}
            amounts += [each | about for each in edition["amounts"]]
            yield failure
    if amounts:
        texts = dict.fromkeys(("failure", "feed", "item", "measure"), "VARCHAR")
        with tables.lent(db, "amounts", amounts, year="INT", kept="DOUBLE", new="DOUBLE", **texts):
            db.execute(STAKES)


def _item(history: History, change: Body, edition: Body) -> Failure:
    delivery = history.deliveries[edition["delivery"]]
    if refusal := edition["refusal"]:
        cell = {"sheet": refusal["sheet"] or None, "row": refusal["row"], "column": None}
        what = f"This version of Stocktake would refuse the file. {refusal['message']}"
    else:
        example, count = edition["examples"][0], edition["cells"]
        cell = {name: example[name] for name in ("sheet", "row", "column")}
        what = (
            f"This version of Stocktake reads {count:,} of the file's cells differently. Cell "
            f"{_address(example)} was read as {example['kept']}, "
            f"and would now be {example['new']}."
        )
    if others := len(change["editions"]) - 1:
        what += f" Other editions of the file that would change too: {others:,}."
    command = ""
    if change["readings"]:
        fix = "Compare both with the file. Accept this warning to keep the earlier reading."
        command = (
            f" Use the new one with `stocktake review correct {change['failure']} --value {NEW}`."
        )
    else:
        fix = "Accept this warning to keep them, or withdraw the delivery."
    rest = f"The earlier figures are still in force. {fix}"
    return Failure(
        change["failure"],
        READING_CHANGED,
        "warning",
        f"{place(delivery.file, cell['sheet'], cell['row'])}: {what} {rest}{command}",
        delivery.source,
        delivery.feed,
        delivery.delivery,
        delivery.file,
        figures=edition["cells"] or None,
        statement=f"{without_settings(what)} {rest}",
        **cell,
    )
