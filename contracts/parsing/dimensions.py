"""Reading the words of a unit as a dimension and a size: "1000 m3 per day"."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from stocktake.contracts.text import plain, read_table, unmarked

MOST_WORDS = 9
SCALE = "scale"
_SUBSTANCE = "substance "  # What a mass is counted as: "kt CO2e", "kt C".
PER = {"/", "per", "por", "par"}
DAILY = "daily"  # The dimension of the adjectives that make a unit a rate.
_POWER = re.compile(r"(?i)\b(?:10 ?(?:\^|\*\*) ?|1e\+?)(-?\d\d?)(?!\d)")
_PER_DAY = re.compile(r"(?i)\b(?:a|al|ao|each|cada|pro|per calendar) (?=day\b|d[ií]a\b|tag\b)")
# "Mil" is a thousand in Spanish and Portuguese, but before these it may be a million.
_ENGLISH = {
    "litres",
    "liters",
    "head",
    "birds",
    "tonnes",
    "barrels",
    "pounds",
    "lb",
    "lbs",
    "eggs",
    "dozen",
}


class Unit(NamedTuple):
    """A size in its dimension's base unit. An ambiguous one has its possible meanings instead."""

    dimension: str
    size: Fraction
    meanings: tuple[str, ...] = ()


ONE = Unit(SCALE, Fraction(1))


def is_scale(unit: Unit) -> bool:
    return unit.dimension == SCALE and (unit.size != 1 or bool(unit.meanings))


def _is_substance(unit: Unit) -> bool:
    return unit.dimension.startswith(_SUBSTANCE)


def without_notes(text: str) -> str:
    """Drop footnote marks, but keep the 3 of "m³" and the tonnes of "(t)"."""
    powers = r"(?<=[mMt])[²³⁶⁹]|(?<=\b10)(?:[²³⁴-⁹]|¹[⁰¹²])"
    text = re.sub(powers, lambda power: "^" + plain(power[0]), text)
    return unmarked(re.sub(r"([(\[])([tlkm])(?=[)\]])", r"\1 \2", text))


def unit_words(text: str) -> list[str]:
    text = _PER_DAY.sub("per ", _POWER.sub(_power_of_ten, without_notes(text)))
    text = re.sub(r"\b(?:10{0,2}|000)(?:[,. '’]0{2,3})*[,. '’]000(?!\d)", _ungrouped, text)
    text = re.sub(r"(?<=[千万萬亿億])(?![万萬])|(?<=[^\W\d_]{2})\.(?=[^\W\d_]{3})", " ", text)
    text = text.replace("^", "")
    text = re.sub(r"(?<!\d)\.|\.(?!\d)", "", text)
    text = re.sub(r"(?<=[tg])(?=CO[2₂])", " ", text)
    text = re.sub(r"[ ·]([A-Za-z]+)(?:-1|⁻¹)", r"/\1", text)
    return re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+\d*|[/%$€£]", text)


def _power_of_ten(found: re.Match[str]) -> str:
    power = int(found[1])
    return "tens " if power == 1 else f"{Decimal(10) ** power:f} "


def _ungrouped(number: re.Match[str]) -> str:
    return re.sub(r"\D", "", number[0])


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    words = unit_words(text)
    if not words or len(words) > 2 * MOST_WORDS:
        return None
    if twice := re.fullmatch(r"([^()]+)\(([^()]+)\)\s*", text):  # "Thousand tonnes (kt)"
        first = parse_unit(twice[1])
        if first and first == parse_unit(twice[2]):
            return first
    return quotient(words)


def quotient(words: list[str]) -> Unit | None:
    """Read "1000 m3 / day"."""
    if len(words) == 1 and re.fullmatch(
        r"10[1-9]?|0\.\d+", words[0]
    ):  # Alone, it is just a number.
        return None
    if unit := named_unit(words):
        return unit
    if len(words) > 1 and plain(words[-1]) in listed_words(DAILY):
        return quotient([*words[:-1], "/", "day"])
    cuts = [index for index, word in enumerate(words) if plain(word) in PER]
    if not cuts:
        return _scaled(words)
    if (last := named_unit(words[-1:])) and is_scale(last) and cuts[-1] < len(words) - 2:
        return quotient([words[-1], *words[:-1]])  # "Barrels per day (thousands)"
    above = quotient(words[: cuts[-1]]) if cuts[-1] else ONE
    after = words[cuts[-1] + 1 :]
    below = named_unit(["year"] if after == ["an"] else after) or _scaled(after)
    if above is None or below is None or below.dimension == SCALE:
        return None
    alike = above.dimension == below.dimension
    dimension = "share" if alike else f"{above.dimension}/{below.dimension}"
    return Unit(dimension, above.size / below.size, above.meanings or below.meanings)


def _scaled(words: list[str]) -> Unit | None:
    """Read one unit with at most one scale, in either order."""
    parts = parts_of(words)
    scale = scale_of(parts or [])
    units = [part for part in parts or [] if part.dimension != SCALE]
    counted_as = "".join({f" {u.dimension}" for u in units[1:] if _is_substance(u)})
    units = [*units[:1], *(unit for unit in units[1:] if not _is_substance(unit))]
    if not parts or not scale or len(units) > 1:
        return None
    unit = (units or [ONE])[0]
    return Unit(
        unit.dimension + counted_as, unit.size * scale.size, unit.meanings or scale.meanings
    )


def scale_of(parts: list[Unit]) -> Unit | None:
    """Return the one scale. Two make one where the smaller is first, as in "10 thousand"."""
    scales = list(filter(is_scale, parts))
    if len(scales) < 2:
        return (scales or [ONE])[0]
    first, second, *more = scales
    is_next = parts.index(second) == parts.index(first) + 1
    is_smaller = first.size > 1 and (second.meanings or first.size < second.size)
    if more or not is_next or not is_smaller:
        return None
    return second._replace(size=first.size * second.size)


def parts_of(words: list[str]) -> list[Unit] | None:
    """Return the units and scales that some words name, ignoring filler words such as "of"."""
    lower, remarks = [plain(word) for word in words], listed_words("remark")
    if "mil" in lower and not _ENGLISH & set(lower) and set(lower) - {"mil", *remarks}:
        words = ["1000" if plain(word) == "mil" else word for word in words]
    parts = []
    while words:
        length = next((n for n in range(len(words), 0, -1) if named_unit(words[:n])), 0)
        is_remark = plain(words[0]) in remarks and length < 2 and len(lower) > 1
        if not is_remark and not length:
            return None
        if not is_remark and (part := named_unit(words[:length])):
            parts.append(part)
        words = words[max(length, 1) :]
    return parts


def named_unit(words: list[str]) -> Unit | None:
    symbols, names = unit_spellings()
    text = " ".join(words)
    if power := re.fullmatch(r"1(0{1,12})|(0{3,12})", text):
        return Unit(SCALE, Fraction(10 ** len(power[1] or power[2])))
    if re.fullmatch(r"0\.0{0,11}1", text):
        return Unit(SCALE, Fraction(text))
    return symbols.get(text) or names.get(plain(text))


@cache
def unit_spellings() -> tuple[dict[str, Unit], dict[str, Unit]]:
    """Return the units by their symbols, in which case matters, and by their names."""
    symbols: dict[str, Unit] = {}
    names: dict[str, Unit] = {}
    for row in read_table("units"):
        spellings = row["names"].split("|")
        if row["dimension"] in ("remark", DAILY):
            continue
        if row["size"]:
            unit = Unit(row["dimension"], Fraction(row["size"]))
            spellings += [] if row["unit"] in row["symbols"].split("|") else [row["unit"]]
        else:
            meanings = tuple(row["unit"].split(" or "))
            unit = Unit(row["dimension"].removeprefix("ambiguous "), Fraction(1), meanings)
        symbols |= dict.fromkeys(filter(None, row["symbols"].split("|")), unit)
        names |= {plain(" ".join(unit_words(name))): unit for name in spellings if name}
    return symbols, names


@cache
def listed_words(dimension: str) -> frozenset[str]:
    """Return the words of a row of the table that is no unit."""
    rows = [row for row in read_table("units") if row["dimension"] == dimension]
    return frozenset(word for row in rows for word in row["names"].split("|"))
