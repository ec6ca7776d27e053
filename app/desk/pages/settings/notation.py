"""Statements of why a category has no figure."""

from fastapi import APIRouter, Response

from stocktake.analysis.wording import spans
from stocktake.contracts.config.calculation import Notation, by_code
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import options, words
from stocktake.desk.changing import change_form
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Missing, Sent, Visit, Visitor
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.warehouse.review.decisions import Request

router = APIRouter()

KEYS = {
    "NO": ("Not occurring", "The country has no such activity. This closes the gap."),
    "NA": ("Not applicable", "The activity exists, but gives no emissions. This closes the gap."),
    "IE": (
        "Included elsewhere",
        "Say which category has it. This closes the gap.",
    ),
    "NE": ("Not estimated", "It has emissions, and there is no estimate. The total stays partial."),
}


def described(code: str, said: Notation) -> str:
    what = words.during(words.titled(code), said.years)
    return f"{what}: {KEYS[said.key][0].lower()} ({said.key}). {said.reason}"


@router.get("/notation")
def notation_page(visit: Visit, category: str = "", first: int = 0, last: int = 0) -> Response:
    if category and category not in CATEGORIES:
        raise Missing("There is no such category.")
    stated = visit.settings.notation
    return visit.page(
        "settings/notation",
        category=category,
        categories=[(code, words.titled(code)) for code in CATEGORIES],
        span=stated[category].years if category in stated else first and (first, last),
        current=stated.get(category),
        statements={code: described(code, said) for code, said in stated.items()},
        figured=_years_with_figures(visit, category),
        keys=KEYS,
        shown=edits.shown(visit, "notation"),
    )


@change_form(router, "/notation")
def change(visit: Visitor, form: Sent) -> list[Request]:
    code = options.chosen(form, "category", CATEGORIES, "the category")
    table = dict(by_code(edits.seen(form).get("notation", {})))
    if form.text("key") == edits.REMOVE and code in table:
        was = described(code, edits.valid(Notation, table.pop(code)))
        return edits.request(form, f"Statement removed. {was}", notation=table)
    key, years = options.chosen(form, "key", KEYS, "why it has no figure"), options.years(form)
    if not form.text("explanation"):
        raise StocktakeError("Give the explanation that the report will show.")
    table[code] = {"key": key, "reason": form.text("explanation")}
    table[code] |= {"years": list(years)} if years else {}
    said = edits.valid(Notation, table[code])
    if figured := [year for year in _years_with_figures(visit, code) if said.covers(year)]:
        raise StocktakeError(
            f"{words.titled(code)} has emissions in {spans(figured)}, so this would not be used. "
            "Give other years, or choose a narrower category."
        )
    return edits.request(form, described(code, said), notation=table)


def _years_with_figures(visit: Visitor, code: str) -> list[int]:
    within = [each for each in CATEGORIES if code in lineage(each)]
    query = """
        SELECT DISTINCT year FROM store.national_results
        WHERE is_latest AND co2e_tonnes <> 0 AND list_contains(?::VARCHAR[], category)
    """
    return [row["year"] for row in visit.rows(query, within)]
