"""Choosing the method for a subject, or for some of its items."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Response

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import read_table
from stocktake.desk import options, words
from stocktake.desk.changing import change_form
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Missing, Sent, Visit, Visitor
from stocktake.methods.engine.choice import OTHER_ITEMS, check_methods, choices_by_item, rivals
from stocktake.methods.engine.declaration import Method
from stocktake.methods.engine.registry import all_methods
from stocktake.warehouse.review.decisions import Request

router = APIRouter(prefix="/factors/methods")

MOST_ITEMS = 200


@dataclass(frozen=True)
class Subject:
    """Something that several methods can calculate."""

    name: str
    title: str
    choices: dict[str, dict[str, str]]  # The row of `methods.csv` for each.

    @property
    def methods(self) -> list[Method]:
        return rivals(self.name, all_methods().values())

    @property
    def usual(self) -> str:
        return next(method.choice for method in self.methods if method.default)

    @property
    def feeds(self) -> list[str]:
        return sorted({feed for method in self.methods for feed in method.feeds})

    def able(self, item: str) -> list[str]:
        """Return the choices that can calculate an item."""
        own = {each.choice for each in self.methods if each.items is None or item in each.items}
        return [choice for choice in self.choices if choice in own]

    def described(self, by_item: dict[str, str]) -> str:
        exceptions = [
            f"{words.plain(item)}: {self.choices[choice]['title']}"
            for item, choice in by_item.items()
            if item != OTHER_ITEMS
        ]
        return "; ".join([self.choices[by_item.get(OTHER_ITEMS, self.usual)]["title"], *exceptions])


@cache
def subjects() -> dict[str, Subject]:
    found: dict[str, Subject] = {}
    for row in read_table("methods", Path(__file__).parent):
        if row["choice"]:
            found[row["subject"]].choices[row["choice"]] = row
        else:
            found[row["subject"]] = Subject(row["subject"], row["title"], {})
    return found


@router.get("")
def methods_page(visit: Visit) -> Response:
    check_methods(visit.settings)
    fed = {row["feed"] for row in visit.rows("SELECT DISTINCT feed FROM store.activity")}
    listed = [
        (each, each.described(choices_by_item(visit.settings, name)), bool(fed & {*each.feeds}))
        for name, each in subjects().items()
    ]
    return visit.page("factors/methods", subjects=sorted(listed, key=lambda each: not each[2]))


@router.get("/choose")
def choice_page(visit: Visit, subject: str) -> Response:
    found = _subject(subject)
    by_item = choices_by_item(visit.settings, subject)
    query = f"""
        SELECT DISTINCT item FROM store.activity
        WHERE is_known AND item <> '' AND list_contains(?, feed) ORDER BY 1 LIMIT {MOST_ITEMS}
    """
    is_by_item = len({method.feeds[0] for method in found.methods}) == 1  # Else by kind of data.
    delivered = [row["item"] for row in visit.rows(query, found.feeds) if is_by_item]
    items = dict.fromkeys([*by_item, *(item for item in delivered if len(found.able(item)) > 1)])
    items.pop(OTHER_ITEMS, None)
    return visit.page(
        "factors/method",
        subject=found,
        by_item=by_item,
        chosen=by_item.get(OTHER_ITEMS, found.usual),
        items=items,
        shown=edits.shown(visit, "methods"),
    )


@change_form(router, "/choose")
def choose(visit: Visitor, form: Sent) -> list[Request]:
    subject = _subject(form.text("subject"))
    whole = options.chosen(form, "choice", subject.choices, "the method")
    by_item = {
        name.removeprefix("item_"): options.chosen(form, name, subject.choices, "the method")
        for name in form.fields
        if name.startswith("item_") and form.text(name)
    }
    table = dict(edits.seen(form).get("methods") or {})
    before = table.pop(subject.name, {})
    before = {OTHER_ITEMS: before} if isinstance(before, str) else before
    if whole != subject.usual or OTHER_ITEMS in before:
        by_item[OTHER_ITEMS] = whole
    if by_item == before:
        raise StocktakeError(edits.SAME)
    if by_item:
        table[subject.name] = whole if by_item.keys() == {OTHER_ITEMS} else by_item
    return edits.request(form, f"{subject.title}: {subject.described(by_item)}", methods=table)


def _subject(name: str) -> Subject:
    if name not in subjects():
        raise Missing("There is no such choice of method.")
    return subjects()[name]
