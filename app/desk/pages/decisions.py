"""Recording decisions, previewing their effect, listing them, and entering a figure."""

from itertools import zip_longest
from urllib.parse import parse_qsl

from fastapi import APIRouter, Response
from starlette.datastructures import FormData

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference import vocabulary
from stocktake.desk import changing, words
from stocktake.desk.visit import Form, Sent, Visit, Visitor
from stocktake.pipeline.fixing import fix_request
from stocktake.review_queue import LARGEST_EFFECT_FIRST, due
from stocktake.warehouse.review.decisions import Request
from stocktake.warehouse.review.verbs import ACTIONS

router = APIRouter()


@router.post("/decide")
def decide(visit: Visit, form: Form) -> Response:
    is_item = form.text("back").startswith("/review/") and form.text("action") != "undo"
    then = (lambda after: _next_item(after, form.text("subject"))) if is_item else None
    return changing.record(visit, form, lambda: _requests(visit, form), then)


@router.post("/preview")
def preview(visit: Visit, form: Form) -> Response:
    try:
        requests = _requests(visit, form)
        if requests[0].action == "defer":
            return visit.part("preview", changes=[])
        return changing.effect(visit, requests)
    except StocktakeError as error:
        return changing.no_effect(visit, error)


@router.get("/decisions")
def log(visit: Visit, text: str = "") -> Response:
    searched = "lower(concat_ws(' ', who, action, reason, source, summary))"
    page = visit.paged(
        f"FROM decisions WHERE contains({searched}, ?)",
        "decision DESC",
        text.lower(),
    )
    return visit.page("decisions", page=page, text=text)


@router.get("/enter")
def enter(visit: Visit, feed: str = "livestock") -> Response:
    chosen = FEEDS.get(feed, FEEDS["livestock"])
    known = {}
    for label in chosen.labels:
        query = f"""SELECT DISTINCT "{label.name}" AS name FROM store.series
            WHERE feed = ? AND "{label.name}" <> '' ORDER BY 1 LIMIT 500"""
        names = [row["name"] for row in visit.rows(query, chosen.name)]
        known[label.name] = vocabulary.load(label.vocabulary).names if label.vocabulary else names
    return visit.page(
        "enter",
        feed=chosen,
        known=known,
        given=dict(visit.request.query_params),
    )


def _requests(visit: Visitor, form: Sent) -> list[Request]:
    """Turn a form into decision requests. Its action may select figures, as in "reject?row=7"."""
    action, _, picked = form.text("action").partition("?")
    fixed = dict(parse_qsl(picked))
    form = Sent(FormData([*fixed.items(), *form.fields.multi_items()]))
    if action not in ACTIONS:
        raise StocktakeError("Choose what to do.")
    if not form.texts("subject"):
        raise StocktakeError("Tick at least one item.")
    if action == "change":
        return [_change(visit, form)]
    value = fixed.get("value") or form.text(f"{action}_value")
    if action in ("correct", "map") and not value:
        raise StocktakeError("Enter the correct value.")
    cells = {
        name.removeprefix("cell_"): form.text(name)
        for name in form.fields
        if name.startswith("cell_")
    }
    if action == "set":
        cells[form.text("field")] = value
    return [
        Request(
            action,
            subject,
            value,
            field=form.text("field") if action == "correct" and "value" not in fixed else "",
            row=form.number("row"),
            column=form.number("column"),
            file=form.text("file"),
            sheet=form.text("sheet"),
            cells=cells,
        )
        for subject in form.texts("subject")
    ]


def _change(visit: Visitor, form: Sent) -> Request:
    """Return the change that one of an item's own fixes makes."""
    name = form.text("fix")
    sign = form.text(f"{name}_sign")
    sizes = [size.removesuffix(sign) + sign for size in form.texts(f"{name}_size")]
    given = list(zip_longest(form.texts(f"{name}_part"), sizes, fillvalue=""))
    source = form.text(f"{name}_source") or form.text("reason") or "Not given yet"
    return fix_request(visit.folder, form.text("subject"), name, given, source)


def _next_item(visit: Visitor, decided: str) -> str:
    """Return the URL to show next: the same item if it is still open, else the queue's first.

    If the queue is empty, it is the home page.
    """
    order = f"failure = ? DESC, {LARGEST_EFFECT_FIRST}"
    found = visit.row(f"FROM store.failures WHERE {due()} ORDER BY {order}", decided)
    return words.link(f"/review/{found['failure']}" if found else "/")
