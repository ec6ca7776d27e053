"""The traits of the country by which default factors are chosen."""

from fastapi import APIRouter, Response

from stocktake.contracts.config.calculation import Calculation
from stocktake.desk import options, words
from stocktake.desk.changing import change_form
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Sent, Visit, Visitor
from stocktake.methods.countries import traits_of
from stocktake.methods.engine.choice import traits
from stocktake.methods.parameters.loading import known_labels
from stocktake.warehouse.review.decisions import Request

router = APIRouter()

TITLES = {
    "ipcc_region": "Region of the world",
    "subregion": "Part of Africa",
    "un_region": "Region for solid waste",
    "development": "Economy",
    "productivity": "Productivity of livestock",
    "temperature": "Mean temperature",
    "climate_zone": "Climate zone",
}


def described(settings: Calculation) -> dict[str, str]:
    found = traits(settings)
    return {title: _worded(name, found[name]) for name, title in TITLES.items() if found[name]}


def _worded(trait: str, value: str) -> str:
    if value and trait == "temperature":
        known = sorted(known_labels()[trait], key=int)
        return f"{value} °C" + {known[0]: " or less", known[-1]: " or more"}.get(value, "")
    is_name = trait in ("ipcc_region", "subregion", "un_region")
    return words.plain(value).title() if is_name else words.plain(value).capitalize()


@router.get("/climate")
def climate_page(visit: Visit) -> Response:
    usual = traits_of(visit.settings.country)
    offered = {
        name: [("", f"Usual ({_worded(name, usual[name]) or 'none'})")]
        + [(value, _worded(name, value)) for value in known_labels()[name]]
        for name in TITLES
    }
    shown = edits.shown(visit, "traits")
    return visit.page("settings/climate", titles=TITLES, offered=offered, shown=shown)


@change_form(router, "/climate")
def change(visit: Visitor, form: Sent) -> list[Request]:
    table, changes = dict(edits.seen(form).get("traits", {})), []
    before = edits.valid(Calculation, {"country": visit.settings.country, "traits": table}).traits
    for name, title in TITLES.items():
        value = options.chosen(form, name, ["", *known_labels()[name]], title.lower())
        if value != before.get(name, ""):
            table[name] = value
            changes.append(
                f"{title}: {_worded(name, value) if value else 'as usual for the country'}"
            )
    return edits.request(form, ". ".join(changes), traits={n: v for n, v in table.items() if v})
