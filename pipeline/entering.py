"""Saying what an entry would do, before a steward makes it."""

from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.query import reading
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.entering import EntryEffect, effect_of
from stocktake.warehouse.review.preparing import prepare


def entry_effect(folder: Folder, request: Request) -> EntryEffect | None:
    """Return None for any other decision, and before the first refresh."""
    if request.action != "set" or not folder.current.exists():
        return None
    history = History.read(folder)
    with reading(folder) as db:
        body = prepare(db, history, request)
        effect = effect_of(db, history, body)
    overrides = [body["overrides"]] if "overrides" in body else []
    return EntryEffect(effect.summary, [*overrides, *effect.cautions])
