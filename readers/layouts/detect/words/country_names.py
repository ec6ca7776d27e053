"""Which texts name a country, by the Unicode CLDR's names and by `words.csv`."""

import re
from collections.abc import Iterator
from functools import cache

from stocktake.contracts.text import LANGUAGES, key, plain, read_table, words

_SHORT_CODE = re.compile(r"([A-Z]{2})(?:[A-Z]?\d[\dA-Z]{0,2})?")  # AT, or its region AT12.


@cache
def territories() -> dict[str, str]:
    """Return the CLDR's codes by the keys of their names. A continent's code is a number."""
    from babel import Locale

    tables = [Locale.parse(language).territories for language in LANGUAGES]
    return {key(name): str(code) for table in tables for code, name in table.items()}


def country_code(text: str, has_codes: bool) -> str:
    """Return the code of the country that a text names, or "".

    Two letters count only if `has_codes`, as under the heading "geo": AL, GA and NC are states too.
    """
    first = re.split(r" ?[(:]", text)[0]  # "Iran (Islamic Republic of)", "AT:Austria"
    if short := _SHORT_CODE.fullmatch(first):
        return _codes().get(short[1], "") if has_codes else _names().get(key(first), "")
    return _names().get(key(text)) or _names().get(key(first)) or _codes().get(first, "")


def is_nation(text: str) -> bool:
    """Say whether a text stands for a whole country: "Nationwide", or a country's name."""
    return plain(text) in words("nation") or bool(_names().get(key(text)))


def is_continent(text: str) -> bool:
    """Say whether a text names a territory that is no country, such as "Southern Africa"."""
    return _names().get(key(text)) == ""


@cache
def _codes() -> dict[str, str]:
    """Return the countries by their codes of two and three letters, and by Eurostat's."""
    from babel.core import get_global

    codes = {row["code"]: row["code"] for row in read_table("country_codes")}
    aliases = get_global("territory_aliases")
    longer = {name: to[0] for name, to in aliases.items() if name.isalpha() and len(name) == 3}
    return codes | longer | {"EL": "GR", "UK": "GB"}


def _other_names() -> Iterator[tuple[str, str]]:
    for row in read_table("words"):
        kind, _, code = row["kind"].partition(":")
        if kind == "country":
            yield from ((code, name) for name in row["words"].split("|"))


@cache
def _names() -> dict[str, str]:
    """Return the countries by their names. Continents and the like have no code."""
    names = {key(name): code for code, name in _other_names() if name != "State"}
    return names | {name: _codes().get(code, "") for name, code in territories().items()}
