"""Which sources and categories are shown as C in reports and exports."""

from fastapi import APIRouter, Response

from stocktake.contracts.config.calculation import category_codes
from stocktake.contracts.config.settings import Inventory
from stocktake.contracts.edits import SettingEdit
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import words
from stocktake.desk.changing import change_form
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Sent, Visit, Visitor
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.pipeline.editing import stated
from stocktake.warehouse.review.decisions import Request

router = APIRouter()


def described(settings: Inventory) -> list[str]:
    sources = [f"All figures from {name}" for name in _marked(settings)]
    return [*sources, *map(words.titled, settings.confidential)]


def _marked(settings: Inventory) -> list[str]:
    return sorted(name for name, source in settings.sources.items() if source.confidential)


def _offered(visit: Visitor) -> list[str]:
    delivering = {each.source for each in visit.history.deliveries.values()}
    return sorted(delivering & visit.settings.all_sources.keys() | visit.settings.sources.keys())


@router.get("/confidential")
def confidential_page(visit: Visit) -> Response:
    rows = visit.rows("SELECT DISTINCT category FROM store.national_results WHERE is_latest")
    present = {code for row in rows for code in lineage(row["category"])}
    present -= {*visit.settings.confidential}
    return visit.page(
        "settings/confidential",
        sources=_offered(visit),
        marked=_marked(visit.settings),
        categories=[(code, words.titled(code)) for code in CATEGORIES if code in present],
        shown=edits.shown(visit, "confidential"),
    )


@change_form(router, "/confidential")
def change(visit: Visitor, form: Sent) -> list[Request]:
    old = edits.seen(form).get("confidential")
    before = category_codes(old or [])
    codes = sorted(CATEGORIES.keys() & form.texts("category"))
    changed = {words.titled(code): code in codes for code in sorted({*codes} ^ {*before})}
    made = [SettingEdit(("confidential",), old, [*codes] or None)] if changed else []
    tables, marked = stated(visit.folder).get("sources", {}), _marked(visit.settings)
    for name in _offered(visit):
        # Only what this steward changed, so that a mark which another has just set stays.
        is_on, was_on = name in form.texts("source"), name in form.texts("was")
        if is_on != was_on and is_on != (name in marked):
            now = tables.get(name, {}).get("confidential")
            made.append(SettingEdit(("sources", name, "confidential"), now, is_on or None))
            changed[name] = is_on
    if not made:
        raise StocktakeError(edits.SAME)
    texts = (f"{name} is {'' if on else 'no longer '}confidential" for name, on in changed.items())
    return [Request("change", edits=tuple(made), summary="; ".join(texts))]
