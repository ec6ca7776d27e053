"""Which estimates made elsewhere count in the totals, and how they meet calculated ones."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from fastapi import APIRouter, Response

from stocktake.contracts.config.calculation import Calculation, by_code
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import options, words
from stocktake.desk.changing import change_form
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Sent, Visit, Visitor
from stocktake.methods.categories import CATEGORIES, lineage, main_category
from stocktake.methods.reported.splicing import ALIKE
from stocktake.warehouse.review.decisions import Request

router = APIRouter()

SPLICES = {
    "remainder": "The calculated figures, and what they leave of the reported one",
    "whole": "Only the reported figure",
    "calculated": "Only the calculated figures",
    "add": "Both, as they cover different things",
}


@dataclass(frozen=True)
class Offer:
    """A category whose reported estimates can be counted."""

    code: str
    years: set[int]
    has_parts: bool  # Whether any of them is offered too.
    is_calculated: bool  # Whether Stocktake has figures of its own in it, or for a wider one.


def described(splice: Mapping[str, str]) -> list[str]:
    return [f"{words.titled(code)}: {SPLICES[each].lower()}" for code, each in splice.items()]


@router.get("/reported")
def reported_page(visit: Visit) -> Response:
    settings, years = visit.settings, defaultdict(set)
    query = "SELECT DISTINCT item, year FROM store.activity WHERE feed = 'reported' AND is_known"
    for row in visit.rows(query):
        for code in lineage(row["item"]):
            years[code].add(row["year"])
    query = "SELECT DISTINCT category FROM store.national_results WHERE is_latest"
    own = {row["category"] for row in visit.rows(f"{query} AND method NOT LIKE 'reported%'")}
    within = {code for each in own for code in lineage(each)}
    offered = {code for code in years if main_category(code) == code}
    offered |= {*settings.use_reported, *settings.splice}
    wider = {up for code in offered for up in lineage(code)[1:]}
    sectors: dict[str, list[Offer]] = defaultdict(list)
    for code in CATEGORIES:
        if code in offered:
            is_calculated = code in within or not own.isdisjoint(lineage(code))
            sectors[lineage(code)[-1]].append(
                Offer(code, years[code], code in wider, is_calculated)
            )
    return visit.page(
        "settings/reported",
        sectors=sectors,
        alike=ALIKE,
        splices=SPLICES,
        shown=edits.shown(visit, "use_reported", "splice"),
    )


@change_form(router, "/reported")
def change(visit: Visitor, form: Sent) -> list[Request]:
    seen = edits.seen(form)
    before = edits.valid(
        Calculation,
        {"country": visit.settings.country, "use_reported": seen.get("use_reported", [])},
    ).use_reported
    used = [code for code in CATEGORIES if code in form.texts("counts")]
    splice = {
        code: options.chosen(form, f"splice_{code}", SPLICES, "what counts")
        for code in CATEGORIES
        if form.text(f"splice_{code}")
    }
    old_splice = dict(by_code(seen.get("splice", {})))
    for code in list(splice):
        counts = any(code in lineage(each) or each in lineage(code) for each in used)
        if not counts and splice.pop(code) != old_splice.get(code):
            raise StocktakeError(f"Tick {words.titled(code)} too, so that its estimate counts.")
    changes = [f"{words.titled(code)} counts" for code in used if code not in before]
    changes += [f"{words.titled(code)} no longer counts" for code in before if code not in used]
    changes += described({code: how for code, how in splice.items() if how != old_splice.get(code)})
    changes += [
        f"{words.titled(code)}: the usual rule" for code in old_splice.keys() - splice.keys()
    ]
    new: dict[str, object] = {"use_reported": used} if set(used) != set(before) else {}
    new |= {"splice": splice} if splice != old_splice else {}
    return edits.request(form, f"Reported estimates. {'; '.join(changes)}", **new)
