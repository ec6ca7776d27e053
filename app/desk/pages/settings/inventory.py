"""The country, the years, the base year, the warming potentials and the editions."""

from typing import Any

from fastapi import APIRouter, Response

from stocktake.contracts.config.calculation import SUBJECTS, Calculation, Editions
from stocktake.contracts.errors import StocktakeError
from stocktake.desk import options
from stocktake.desk.changing import change_form
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Sent, Visit, Visitor
from stocktake.warehouse.review.decisions import Request

router = APIRouter()

NAMES = ("country", "years", "base_year", "gwp", "editions")
EDITIONS = {"2006": "2006 IPCC Guidelines", "2019": "2019 Refinement"}


def described(settings: Calculation) -> dict[str, str]:
    first, last = settings.years or (None, None)
    return {
        "Country": options.countries()[settings.country],
        "Years": f"{first} to {last}" if first else "All that have data",
        "Base year": str(settings.base_year or "The first complete year"),
        "Warming potentials": options.GWP_SETS[settings.gwp],
        **{title: EDITIONS[str(getattr(settings.editions, n))] for n, title in SUBJECTS.items()},
    }


@router.get("/inventory")
def inventory_page(visit: Visit) -> Response:
    return visit.page(
        "settings/inventory",
        options=options,
        editions=EDITIONS,
        subjects=SUBJECTS,
        shown=edits.shown(visit, *NAMES),
    )


@change_form(router, "/inventory")
def change(visit: Visitor, form: Sent) -> list[Request]:
    years, base_year = options.years(form), options.year(form.text("base_year"))
    if years and base_year and not years[0] <= base_year <= years[1]:
        raise StocktakeError(f"The base year, {base_year}, is not one of the inventory's years.")
    editions = {name: int(options.chosen(form, name, EDITIONS, "an edition")) for name in SUBJECTS}
    answers: dict[str, Any] = {
        "country": options.chosen(form, "country", options.countries(), "the country"),
        "years": list(years or ()) or None,
        "base_year": base_year,
        "gwp": options.chosen(form, "gwp", options.GWP_SETS, "the warming potentials"),
    }
    seen = edits.seen(form)
    before = edits.valid(Calculation, {name: seen[name] for name in NAMES if name in seen})
    after = Calculation(**answers, editions=Editions.model_validate(editions))
    new = {n: value for n, value in answers.items() if getattr(before, n) != getattr(after, n)}
    new["editions"] = seen.get("editions", {}) | {
        name: year for name, year in editions.items() if year != getattr(before.editions, name)
    }
    was = described(before)
    changes = (
        f"{n}: {now} (was: {was[n]})" for n, now in described(after).items() if now != was[n]
    )
    return edits.request(form, ". ".join(changes), **new)
