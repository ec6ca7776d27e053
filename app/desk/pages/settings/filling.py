"""The choices of how missing years are filled."""

import re
from typing import Any

from fastapi import APIRouter, Response

from stocktake.analysis.wording import spans
from stocktake.contracts.config.filling import Filling
from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import names
from stocktake.contracts.text import quoted
from stocktake.desk import options, words
from stocktake.desk.changing import change_form
from stocktake.desk.pages.settings import edits
from stocktake.desk.visit import Missing, Sent, Visit, Visitor
from stocktake.warehouse.review.decisions import Request

router = APIRouter()

MOST_SERIES = 500
FILLED = [name for name in FEEDS if name != "reported"]
TECHNIQUES = {
    "interpolation": ("Interpolate", "A straight line between the years on either side."),
    "extrapolation": ("Extrapolate", "Carries on the trend of the nearest five years."),
    "surrogate": (
        "Follow a surrogate",
        "The nearest figure, moved in step with another series, such as the population.",
    ),
    "overlap": (
        "Use an overlapping series",
        "Another series, such as an older survey, scaled by the years that the two share.",
    ),
    "none": ("Leave the gaps", "Nothing is filled in, not even between two censuses."),
}


def described(choice: Filling) -> str:
    what = words.plain(", ".join(filter(None, [choice.feed, choice.item]))).capitalize()
    text = f"{words.during(what, choice.years)}: {TECHNIQUES[choice.technique][0].lower()}"
    if isinstance(choice.driver, str):
        return f"{text} ({_series(*choice.driving_series)})"
    return f"{text} (numbers for {spans(choice.driver)})" if choice.driver else text


def _series(feed: str, item: str, measure: str) -> str:
    about = words.plain(", ".join(filter(None, [feed, item])))
    return f"{about}: {FEEDS[feed].measure(measure).description.lower()}"


@router.get("/filling")
def filling_page(visit: Visit, feed: str = "", item: str = "", number: int = 0) -> Response:
    """Show the choices, with a form to add one for a feed or to change the one of that number."""
    choices = visit.settings.filling
    if not 0 <= number <= len(choices) or (feed and feed not in FILLED):
        raise Missing("There is no such choice for filling gaps.")
    current = choices[number - 1] if number else None
    feed, item = (current.feed, current.item) if current else (feed, item)
    subjects = " ".join(f"WHEN '{name}' THEN \"{FEEDS[name].subject.name}\"" for name in FILLED)
    rows = visit.rows(f"""
        SELECT DISTINCT feed, coalesce(CASE feed {subjects} END, '') AS item, name
        FROM store.activity
        WHERE is_known AND value IS NOT NULL AND feed <> 'reported' ORDER BY ALL LIMIT {MOST_SERIES}
    """)
    series = [tuple(row.values()) for row in rows]
    if current and isinstance(current.driver, str):
        series.append(current.driving_series)
    vocabulary = FEEDS[feed].subject.vocabulary if feed else None
    items = names(vocabulary) if vocabulary else [r["item"] for r in rows if r["feed"] == feed]
    numbers = current.driver if current and isinstance(current.driver, dict) else {}
    return visit.page(
        "settings/filling",
        choices=[described(each) for each in choices],
        feeds=_named(sorted(FILLED, key=lambda name: all(row["feed"] != name for row in rows))),
        feed=FEEDS.get(feed),
        item=item,
        items=_named(sorted({*items, item} - {""})),
        number=number,
        current=current,
        numbers="\n".join(f"{year} {value:.15g}" for year, value in numbers.items()),
        places=[(at, at) for at in range(1, len(choices) + (1 if current else 2))],
        techniques=TECHNIQUES,
        series={
            ".".join(each): _series(*each).capitalize()
            for each in series
            if any(measure.name == each[2] for measure in FEEDS[each[0]].measures)
        },
        shown=edits.shown(visit, "filling"),
    )


@change_form(router, "/filling")
def change(visit: Visitor, form: Sent) -> list[Request]:
    entries, number = list(edits.seen(form).get("filling", [])), form.number("number") or 0
    was = (
        described(edits.valid(Filling, entries.pop(number - 1)))
        if 0 < number <= len(entries)
        else ""
    )
    if was and form.text("technique") == edits.REMOVE:
        return edits.request(form, f"Gap filling removed. {was}", filling=entries)
    entry = _entry(form)
    summary = f"Gap filling. {described(edits.valid(Filling, entry))}"
    entries.insert((form.number("place") or number or len(entries) + 1) - 1, entry)
    return edits.request(form, f"{summary} (was: {was})" if was else summary, filling=entries)


def _named(texts: list[str]) -> list[tuple[str, str]]:
    return [(name, words.plain(name).capitalize()) for name in texts]


def _entry(form: Sent) -> dict[str, Any]:
    technique = options.chosen(form, "technique", TECHNIQUES, "how the gaps are filled")
    years, driver = options.years(form), None
    if technique == "extrapolation" and not years:
        raise StocktakeError("Give the first and the last year to extrapolate to.")
    if technique in ("surrogate", "overlap"):
        if bool(form.text("series")) == bool(form.text("numbers")):
            raise StocktakeError("Choose the series to follow, or else give its numbers.")
        driver = form.text("series") or _numbers(form.text("numbers"))
    entry = {
        "feed": options.chosen(form, "feed", FILLED, "the kind of data"),
        "item": form.text("item"),
        "technique": technique,
        "years": list(years or ()),
        "driver": driver,
    }
    return {name: value for name, value in entry.items() if value}


def _numbers(text: str) -> dict[str, float]:
    """Read lines of a year and a number, as two columns of a spreadsheet are pasted."""
    numbers: dict[str, float] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        found = re.fullmatch(r"(\d{4})[\s:;,=]+(.+)", line)
        if not found:
            raise StocktakeError(f"{quoted(line)} is not a year and a number, such as 1990 4100.")
        if found[1] in numbers:
            raise StocktakeError(f"{found[1]} is given twice.")
        numbers[str(options.year(found[1]))] = options.number(found[2])
    return numbers
