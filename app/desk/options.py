"""What the forms for settings offer, in plain words, and how their answers are read."""

import math
import re
import zoneinfo
from collections.abc import Collection
from functools import cache

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.parsing.values import read_number
from stocktake.contracts.text import plain, quoted, read_table
from stocktake.desk.visit import Sent
from stocktake.methods.gases import gwp_sets

_REPORTS = {"SAR": "Second", "AR4": "Fourth", "AR5": "Fifth", "AR6": "Sixth"}
GWP_SETS = {
    name: f"{report} Assessment Report (CH₄ {gwp_sets()[name]['CH4']:g}, "
    f"N₂O {gwp_sets()[name]['N2O']:g})"
    for name, report in _REPORTS.items()
}


@cache
def countries() -> dict[str, str]:
    """Return the countries' names by their codes, in the order of the names."""
    rows = sorted(read_table("country_codes"), key=lambda row: plain(row["name"]))
    return {row["code"]: row["name"] for row in sorted(rows, key=lambda row: row["code"] == "ZZ")}


@cache
def time_zones() -> dict[str, str]:
    """Return the time zones under the names of their cities, which is how they are looked for."""
    areas = r"A[a-z]+|Europe|Indian|Pacific"
    cities = {
        name: f"{found[2].replace('_', ' ')} ({found[1]})"
        for name in sorted(zoneinfo.available_timezones())
        if (found := re.fullmatch(rf"({areas})/(?:.*/)?(.+)", name))
    }
    return {"UTC": "Universal time (UTC)"} | dict(sorted(cities.items(), key=lambda pair: pair[1]))


def chosen(form: Sent, name: str, offered: Collection[str], what: str) -> str:
    if form.text(name) not in offered:
        raise StocktakeError(f"Choose {what} from the list.")
    return form.text(name)


def number(text: str) -> float:
    """Read a number with a decimal point or comma. "1,234" could have either, and is refused."""
    if "," in text and read_number(text, None).problem == "ambiguous_number":
        raise StocktakeError(
            f"{quoted(text)} may have a thousands mark or a decimal comma. "
            f"Write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    for mark in ".,":
        found = read_number(text, mark)
        if not found.problem and math.isfinite(found.value):
            return found.value
    raise StocktakeError(f"{quoted(text)} is not a number. Write it without its unit.")


def year(text: str) -> int | None:
    if text and not re.fullmatch(r"19[0-9]{2}|20[0-9]{2}|2100", text):
        raise StocktakeError(f"{quoted(text)} is not a year from 1900 to 2100.")
    return int(text) if text else None


def years(form: Sent) -> tuple[int, int] | None:
    """Return a form's first and last year, or None if it has neither."""
    first, last = year(form.text("first_year")), year(form.text("last_year"))
    if first is None and last is None:
        return None
    if first is None or last is None:
        raise StocktakeError("Give both the first year and the last, or neither.")
    if first > last:
        raise StocktakeError(f"The first year, {first}, is after the last, {last}.")
    return first, last
