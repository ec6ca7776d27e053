"""One failure: what is wrong, where it is in the file, and what can be done."""

from fastapi import APIRouter, Response

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.desk import original, words
from stocktake.desk.controls import controls
from stocktake.desk.reading import reading_card
from stocktake.desk.series import series_chart
from stocktake.desk.visit import Missing, Row, Visit, Visitor
from stocktake.review_queue import LARGEST_EFFECT_FIRST, due
from stocktake.warehouse.review import precedence, readings
from stocktake.warehouse.review.confirming import UNCONFIRMED
from stocktake.warehouse.review.questions import QUESTIONS
from stocktake.warehouse.review.selection import AT_CELL, HELD, IN_ORDER, select

router = APIRouter()

SIDE_BY_SIDE = f"period_start, title, field, {IN_ORDER}"
ABSENT = """
SELECT *, NULL AS state FROM store.doubts JOIN store.series USING (series)
WHERE failure = ? ORDER BY period_start, title
"""


@router.get("/review/{name}")
def item(
    visit: Visit, name: str, delivery: int = 0, sheet: str = "", row: int = 0, column: int = 0
) -> Response:
    """Show a failure; or, with a cell, one of its figures."""
    failure = visit.row("FROM store.failures WHERE failure = ?", name)
    if not failure:
        raise Missing(f'There is no item "{name}".')
    scope = select(visit.db, failure, (delivery, sheet, row, column) if row else None)
    fact = scope.fact or _fact_at(visit, failure)
    is_unconfirmed = failure["rule"] == UNCONFIRMED
    absent = {} if fact or is_unconfirmed else visit.row(ABSENT, name)
    cell = {part: (fact or failure)[part] for part in ("delivery", "sheet", "row", "column")}
    cell["text"] = failure["value"] if not fact or failure["field"] != fact["field"] else ""
    arrived = visit.row("FROM store.deliveries WHERE delivery = ?", cell["delivery"])
    history = visit.history.until(visit.position)
    decided = precedence.on_item(history, name)
    return visit.page(
        "item",
        failure=failure,
        deferral=next((e.body for e in reversed(decided) if "until" in e.body), None),
        closing=next((e.body for e in reversed(decided) if "until" not in e.body), None),
        scope=scope,
        fact=fact,
        arrived=arrived,
        cell=cell,
        original=_original_now(visit, cell) if arrived else None,
        chart=series_chart(visit, name, fact or absent),
        absent=absent,
        entry=_entry(failure, fact or absent),
        controls=controls(visit, history, failure, scope),
        is_asked=failure["rule"] in QUESTIONS,
        reading=reading_card(visit, failure["delivery"]) if is_unconfirmed else None,
        both_readings=readings.side_by_side(visit.history, name),
        page=visit.paged(
            HELD, SIDE_BY_SIDE if failure["rule"] == "files_disagree" else IN_ORDER, name
        ),
        decisions=visit.rows("FROM decisions WHERE failure = ? ORDER BY decision DESC", name),
        queue=_place_in_queue(visit, name),
    )


@router.get("/original/{delivery}")
def original_part(
    visit: Visit, delivery: int, sheet: str = "", row: int = 0, column: int = 0, text: str = ""
) -> Response:
    if delivery not in visit.history.deliveries:
        raise Missing(f"There is no delivery {delivery}.")
    cell = {"delivery": delivery, "sheet": sheet, "row": row, "column": column, "text": text}
    return visit.part("original", original=_original(visit, cell))


def _original_now(visit: Visitor, cell: Row) -> Row:
    if original.is_small(visit, cell["delivery"]):
        return _original(visit, cell)
    query = {name: value for name, value in cell.items() if name != "delivery"}
    return {"later": words.link(f"/original/{cell['delivery']}", **query)}


def _original(visit: Visitor, cell: Row) -> Row:
    place = (cell["sheet"] or "", cell["row"], cell["column"], (cell["text"] or "").strip())
    try:
        return {"excerpt": original.excerpt(visit, cell["delivery"], *place)}
    except StocktakeError as error:
        return {"problem": str(error)}


def _fact_at(visit: Visitor, failure: Row) -> Row:
    """Return the figure that a failure points at without holding it."""
    return visit.row(
        f"""FROM store.facts JOIN store.series USING (series)
        WHERE {AT_CELL} ORDER BY field <> ?, derived NULLS FIRST, "column" """,
        *(failure["delivery"], failure["sheet"] or "", failure["row"], failure["column"] or 0),
        failure["field"],
    )


def _entry(failure: Row, fact: Row) -> str:
    """Return the address of the form for a figure, with all but the number filled in."""
    if not fact:
        return words.link("/enter", feed=failure["feed"])
    cells = {name: fact[f"{name}_written"] for name in FEEDS[fact["feed"]].label_names}
    cells |= {
        "period": words.period(fact["period_start"], fact["period_end"]),
        "unit": fact["unit"],
    }
    named = {f"cell_{name}": text for name, text in cells.items()}
    return words.link("/enter", feed=fact["feed"], field=fact["field"], **named)


def _place_in_queue(visit: Visitor, name: str) -> Row:
    return visit.row(
        f"""
        SELECT row_number() OVER queue AS number, lag(failure) OVER queue AS earlier,
               lead(failure) OVER queue AS later
        FROM store.failures WHERE {due()}
        WINDOW queue AS (ORDER BY {LARGEST_EFFECT_FIRST}) QUALIFY failure = ?
        """,
        name,
    )
