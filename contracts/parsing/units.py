"""Units as publishers write them, converted to a measure's unit by exact definitions."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from itertools import takewhile
from typing import NamedTuple

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed, Kind, Measure
from stocktake.contracts.text import BLANK, plain, quoted, read_table, unmarked

_MOST_WORDS = 9
_SCALE = "scale"
_SUBSTANCE = "substance "  # What a mass is counted as: "kt CO2e", "kt C".
_PER = {"/", "per", "por", "par"}
_DAILY = "daily"  # The dimension of the adjectives that make a unit a rate.
_RATES = {"time": "day", "months": "month"}
# Words that are units only in context: in brackets, after "in" or after a scale.
_COMMON_WORDS = re.compile(
    r"[a-z]|an|eh|pe|no|nr|lt|mb|kb|mn|bn|hab|mil|mill|miles|mille|[\d.]+|tens?|%|days?|weeks?"
    r"|animals?|animales|animais|animaux|birds?|aves|people"
)
_MULTIPLE = re.compile(r"(?<![\w.,^])(\d+(?:\.\d+)?)[ -]?([^\W\d].*)")
_GAZETTE = re.compile(r"(?i)di[aá]rio oficial")
_POWER = re.compile(r"(?i)\b(?:10 ?(?:\^|\*\*) ?|1e\+?)(-?\d\d?)(?!\d)")
_PER_DAY = re.compile(r"(?i)\b(?:a|al|ao|each|cada|pro|per calendar) (?=day\b|d[ií]a\b|tag\b)")
# A number that names a table or a grade, or bounds a class, is no scale for the unit after it.
_NAMING_NUMBER = re.compile(
    r"(?i)\b(?:tabl[ea]|tabela|cuadro|quadro|tableau|figure|annex|note|avgas|[bes])"
    r"[ -]?10+\b(?![,^])"
)
_BOUND = re.compile(
    r"(?i)(?:\b(?:than|over|under|above|below|least|up to|(?:m[aá]s|mais|menos|plus|moins) de)"
    r"|[<>≤≥]) ?\d[\d,. ]*[^\W\d]*|\d[\d,. ]*[^\W\d]* (?:or|and) (?:more|over|less|fewer)\b"
)
_EQUIVALENT = re.compile(r"(?:co2|carbon dioxide)[ _-]?(?:e\b|eq)")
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


_ONE = Unit(_SCALE, Fraction(1))


class Conversion(NamedTuple):
    """How to convert to a measure. For a rate, `factor` gives the amount per day or month."""

    measure: str
    factor: float
    per: str = ""


def convert(feed: Feed, field: str, unit_text: str) -> tuple[str, float]:
    """Return the measure for a field and unit, and the conversion factor, or raise `Refused`."""
    measure, factor, _ = conversion(feed, field, unit_text)
    return measure, factor


def conversion(feed: Feed, field: str, unit_text: str) -> Conversion:
    """Return the same as `convert`, and whether the unit is a rate."""
    measures = [measure for measure in feed.measures if measure.field == field]
    for measure in measures:
        if _words(unit_text) == _words(measure.unit):
            return Conversion(measure.name, 1.0)
    examples = _either([measure.unit for measure in measures])
    unit = _parse(unit_text) if unit_text.strip() else _ONE
    if unit is None:
        raise Refused(
            "unknown_unit",
            f"{quoted(unit_text)} is not a known unit.",
            f"Write a unit such as {examples}, with any scale and rate, or say once for this "
            f"source what it means: {_setting(unit_text)}",
        )
    if unit.dimension == _SCALE:
        if unit.meanings:
            raise _ambiguous(unit_text, unit.meanings)
        if len(measures) == 1:
            return Conversion(measures[0].name, float(unit.size))
        raise Refused(
            "missing_unit",
            f"{quoted(unit_text)} is a scale without a unit."
            if unit.size != 1
            else "There is no unit.",
            f"Give one, such as {examples}, in a unit column or once for this source: "
            f'constants = {{ unit = "{BLANK}" }}.',
        )
    for measure in measures:
        if found := _to_measure(unit, measure):
            if unit.meanings:
                raise _ambiguous(unit_text, unit.meanings)
            return found
    raise Refused(
        "wrong_unit",
        f"{quoted(unit_text)} is not a unit of {field}.",
        f"Give it in {examples} or a multiple, or leave such rows out with the setting keep.",
    )


def mapped_conversion(feed: Feed, field: str, written: str, target: str) -> Conversion:
    """Return the conversion of a unit that a source maps. It may be to a multiple: "50 kg".

    Raise `Refused` if the map loses a number, a scale or a rate that the unit is written with.
    """
    multiple = _MULTIPLE.fullmatch(target.strip()) if not _parse(target) else None
    found = conversion(feed, field, multiple[2] if multiple else target)
    if multiple:
        return found._replace(factor=found.factor * float(multiple[1]))
    if _loses_something(feed, field, written, target, found):
        raise Refused(
            "conflicting_unit",
            f"{quoted(written)} is mapped to {quoted(target)}, which loses its number or rate.",
            f"Map it to a unit that has it too: {_setting(written)} If the file is wrong, overrule "
            f"it with the setting units = {{ {field} = {quoted(BLANK)} }}.",
        )
    return found


def _loses_something(feed: Feed, field: str, written: str, target: str, to: Conversion) -> bool:
    inner = written if _parse(written) else find_unit(written, feed) or ""
    own, scale = _parse(inner), scale_in(f"({written})")
    counted = _MULTIPLE.search(written)
    if counted and not re.fullmatch("1?0*", counted[1]) and find_unit(f"({counted[2]})", feed):
        return not _parse(written) and scale_in(f"({target})") == 1  # "50 kg bags"
    if own and own.dimension.endswith("/time") and not to.per and _fits(own, feed):
        return True
    if scale == 1 or scale == scale_in(f"({target})"):
        return False
    if own and own.dimension != _SCALE:
        meanings = _ambiguous(inner, own.meanings).nearest if own.meanings else (inner,)
        sizes = [_parse(meaning) for meaning in meanings]
        return _parse(target) not in sizes
    whole = _parse(target)
    if scale is None:  # "M units" must be mapped to some multiple.
        return whole is None or whole.size == 1
    # "kt" has a thousand in it, since a thousandth of it is a unit too.
    smaller = whole and whole._replace(size=whole.size / scale)
    return not whole or whole.size <= 1 or smaller not in _spellings()[1].values()


def canonical_units(unit_text: str) -> list[str]:
    """Return a unit, then the one name of each other unit that converts to it.

    What a mass is counted as is kept: "t CO2e" gives "kg CO2e", "kt CO2e" and so on.
    """
    own = _parse(unit_text)
    _, space, counted_as = unit_text.partition(" ")
    names = [row["unit"] + space + counted_as for row in read_table("units") if row["size"]]
    alike = [
        name
        for name in names
        if own and (unit := _parse(name)) and unit.dimension == own.dimension and not unit.meanings
    ]
    return list(dict.fromkeys([unit_text, *alike]))


def find_unit(text: str, feed: Feed) -> str | None:
    """Return the unit inside a header or title, with its scale and rate, if it has just one.

    An ambiguous unit or scale is returned too, so that it is refused rather than overlooked.
    """
    if re.fullmatch(r"\w+", text.strip()):
        text = re.sub(r"_(?:per_)?(s|h|d|day|week|month|y|yr|year)$", r"/\1", text.strip())
    found = _found_in(text)
    proper = {unit: part for part, unit in found if _fits(unit, feed)}
    scales = {unit: part for part, unit in found if _is_scale(unit)}
    # Apart from a unit, "per day" is still a rate, but "per year" only describes the layout.
    rates = [part for part, unit in found if unit.dimension == f"{_SCALE}/time"]
    if len(proper) > 1:  # "Head (thousand head)" names its unit twice.
        bare = {unit for unit, part in proper.items() if unit.size == 1 and len(part) == 1}
        scaled = {unit.dimension for unit in proper.keys() - bare}
        proper = {
            u: part for u, part in proper.items() if u not in bare or u.dimension not in scaled
        }
    if len(proper) > 1 or not (proper or scales):
        return None
    own = [_named([word]) for part in proper.values() for word in part]
    parts = [part for scale, part in scales.items() if scale not in own]
    words = [word for part in (*parts, *proper.values()) for word in part]
    if _EQUIVALENT.search(plain(text)) and not _EQUIVALENT.search(plain(" ".join(words))):
        whole = _parse(" ".join([*words, "CO2e"]))  # "CO2-equivalent emissions (kt)"
        words += ["CO2e"] if whole and _fits(whole, feed) else []
    if rates:
        words += rates[0]
    elif says_daily(text) and (daily := _quotient([*words, _DAILY])):
        words += [_DAILY] if not proper or _fits(daily, feed) else []
    return " ".join(words).replace(" / ", "/")


def says_daily(text: str) -> bool:
    """Say whether a text has an adjective such as "daily" or "diarios"."""
    return any(plain(word) in _listed(_DAILY) for word in _words(_GAZETTE.sub("", text)))


def scale_in(text: str) -> Fraction | None:
    """Return the scale that a text names in words or as a power of ten, whatever else it says.

    It is 1 if there is none, and None if there are several or it is ambiguous.
    """
    scales = set()
    for part, _ in _found_in(text, in_any_context=True):
        above = list(takewhile(lambda word: plain(word) not in _PER, part))
        if scale := _scale_of(_parts(above) or []):
            scales.add(scale)
    scales -= {_ONE}
    if len(scales) > 1 or any(scale.meanings for scale in scales):
        return None
    return scales.pop().size if scales else Fraction(1)


def _found_in(text: str, *, in_any_context: bool = False) -> list[tuple[list[str], Unit]]:
    text = _BOUND.sub(" ; ", _NAMING_NUMBER.sub(" ; ", _without_notes(text)))
    return list(_units_among(_words(re.sub(r"[(\[]", " in ", text))[:60], in_any_context))


def _is_scale(unit: Unit) -> bool:
    return unit.dimension == _SCALE and (unit.size != 1 or bool(unit.meanings))


def _is_substance(unit: Unit) -> bool:
    return unit.dimension.startswith(_SUBSTANCE)


def _units_among(words: list[str], in_any_context: bool) -> Iterator[tuple[list[str], Unit]]:
    """Yield the longest runs of words that are units, from left to right."""
    start = 0
    while start < len(words):
        for end in range(min(len(words), start + _MOST_WORDS), start, -1):
            part = words[start:end]
            if {plain(part[0]), plain(part[-1])} & _listed("remark") - {"d"}:
                continue
            if {plain(word) for word in part} & _listed(_DAILY):  # It is added to the whole.
                continue
            if _named(part[:1]) == _ONE:  # "Number of birds" may have its scale elsewhere.
                continue
            is_plain_scale = in_any_context and re.fullmatch(r"1?0{3,}", part[0])
            unit = _quotient(part)
            if unit and unit.dimension != _SCALE and _takes_next_scale(words, end):
                continue
            if unit and (is_plain_scale or _is_unit_in_context(words, start, end)):
                yield part, unit
                start = end - 1
                break
        start += 1


def _takes_next_scale(words: list[str], end: int) -> bool:
    """Say whether a run ends in the scale of what follows it: "end of year, 1000 head"."""
    after = next((word for word in words[end:] if plain(word) not in ("of", "de", "d")), "")
    return _is_scale(_named(words[end - 1 : end]) or _ONE) and _named([after]) is not None


def _is_unit_in_context(words: list[str], start: int, end: int) -> bool:
    before = plain(words[start - 1]) if start else ""
    is_after_time = (_named([before]) or _ONE).dimension in _RATES
    if _PER & {plain(word) for word in words[:start][-2:]} and not is_after_time:
        return False  # A price per 1000 litres is not a volume.
    is_small = re.fullmatch(r"10|0\.\d+", words[start])  # "Gas oil 0.1" is a grade.
    if is_small and not _is_scale(_named(words[start + 1 : start + 2]) or _ONE):
        return before in ("in", "en", "em", "x", "")
    if end - start > 1 or not _COMMON_WORDS.fullmatch(plain(words[start])):
        return True
    return (
        before in ("in", "en", "em") or len(words) == 1 or (words[start:] in (["t"], ["L"], ["l"]))
    )


def _fits(unit: Unit, feed: Feed) -> bool:
    return any(_to_measure(unit, measure) for measure in feed.measures)


def _to_measure(unit: Unit, measure: Measure) -> Conversion | None:
    own = _parse(measure.unit)
    if own is None:
        return None
    factor = float(unit.size / own.size)
    if unit.dimension == own.dimension:
        return Conversion(measure.name, factor)
    amount, _, time = unit.dimension.rpartition("/")
    if measure.kind is Kind.FLOW and time in _RATES and amount == own.dimension:
        return Conversion(measure.name, factor, _RATES[time])
    return None


def _ambiguous(text: str, meanings: tuple[str, ...]) -> Refused:
    def meant(word: str, meaning: str) -> str:
        unit = _named([word])
        return meaning if unit and unit.meanings == meanings else word

    choices = [" ".join(meant(word, meaning) for word in _words(text)) for meaning in meanings]
    choices = [choice.replace(" / ", "/") for choice in choices]
    return Refused(
        "ambiguous_unit",
        f"{quoted(text)} may be {_either(choices)}.",
        f"Write which it is, or say so once for this source: {_setting(text)}",
        tuple(choices),
    )


def _setting(text: str) -> str:
    return f"labels.unit = {{ {quoted(text)} = {quoted(BLANK)} }}."


def _either(choices: list[str]) -> str:
    *first, last = map(quoted, choices)
    return f"{', '.join(first)} or {last}" if first else last


def _without_notes(text: str) -> str:
    """Drop footnote marks, but keep the 3 of "m³" and the tonnes of "(t)"."""
    powers = r"(?<=[mMt])[²³⁶⁹]|(?<=\b10)(?:[²³⁴-⁹]|¹[⁰¹²])"
    text = re.sub(powers, lambda power: "^" + plain(power[0]), text)
    return unmarked(re.sub(r"([(\[])([tlkm])(?=[)\]])", r"\1 \2", text))


def _words(text: str) -> list[str]:
    text = _PER_DAY.sub("per ", _POWER.sub(_power_of_ten, _without_notes(text)))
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
def _parse(text: str) -> Unit | None:
    words = _words(text)
    if not words or len(words) > 2 * _MOST_WORDS:
        return None
    if twice := re.fullmatch(r"([^()]+)\(([^()]+)\)\s*", text):  # "Thousand tonnes (kt)"
        first = _parse(twice[1])
        if first and first == _parse(twice[2]):
            return first
    return _quotient(words)


def _quotient(words: list[str]) -> Unit | None:
    """Read "1000 m3 / day"."""
    if len(words) == 1 and re.fullmatch(
        r"10[1-9]?|0\.\d+", words[0]
    ):  # Alone, it is just a number.
        return None
    if unit := _named(words):
        return unit
    if len(words) > 1 and plain(words[-1]) in _listed(_DAILY):
        return _quotient([*words[:-1], "/", "day"])
    cuts = [index for index, word in enumerate(words) if plain(word) in _PER]
    if not cuts:
        return _scaled(words)
    if (last := _named(words[-1:])) and _is_scale(last) and cuts[-1] < len(words) - 2:
        return _quotient([words[-1], *words[:-1]])  # "Barrels per day (thousands)"
    above = _quotient(words[: cuts[-1]]) if cuts[-1] else _ONE
    after = words[cuts[-1] + 1 :]
    below = _named(["year"] if after == ["an"] else after) or _scaled(after)
    if above is None or below is None or below.dimension == _SCALE:
        return None
    alike = above.dimension == below.dimension
    dimension = "share" if alike else f"{above.dimension}/{below.dimension}"
    return Unit(dimension, above.size / below.size, above.meanings or below.meanings)


def _scaled(words: list[str]) -> Unit | None:
    """Read one unit with at most one scale, in either order."""
    parts = _parts(words)
    scale = _scale_of(parts or [])
    units = [part for part in parts or [] if part.dimension != _SCALE]
    counted_as = "".join({f" {u.dimension}" for u in units[1:] if _is_substance(u)})
    units = [*units[:1], *(unit for unit in units[1:] if not _is_substance(unit))]
    if not parts or not scale or len(units) > 1:
        return None
    unit = (units or [_ONE])[0]
    return Unit(
        unit.dimension + counted_as, unit.size * scale.size, unit.meanings or scale.meanings
    )


def _scale_of(parts: list[Unit]) -> Unit | None:
    """Return the one scale. Two make one where the smaller is first, as in "10 thousand"."""
    scales = list(filter(_is_scale, parts))
    if len(scales) < 2:
        return (scales or [_ONE])[0]
    first, second, *more = scales
    is_next = parts.index(second) == parts.index(first) + 1
    is_smaller = first.size > 1 and (second.meanings or first.size < second.size)
    if more or not is_next or not is_smaller:
        return None
    return second._replace(size=first.size * second.size)


def _parts(words: list[str]) -> list[Unit] | None:
    """Return the units and scales that some words name, ignoring filler words such as "of"."""
    lower, remarks = [plain(word) for word in words], _listed("remark")
    if "mil" in lower and not _ENGLISH & set(lower) and set(lower) - {"mil", *remarks}:
        words = ["1000" if plain(word) == "mil" else word for word in words]
    parts = []
    while words:
        length = next((n for n in range(len(words), 0, -1) if _named(words[:n])), 0)
        is_remark = plain(words[0]) in remarks and length < 2 and len(lower) > 1
        if not is_remark and not length:
            return None
        if not is_remark and (part := _named(words[:length])):
            parts.append(part)
        words = words[max(length, 1) :]
    return parts


def _named(words: list[str]) -> Unit | None:
    symbols, names = _spellings()
    text = " ".join(words)
    if power := re.fullmatch(r"1(0{1,12})|(0{3,12})", text):
        return Unit(_SCALE, Fraction(10 ** len(power[1] or power[2])))
    if re.fullmatch(r"0\.0{0,11}1", text):
        return Unit(_SCALE, Fraction(text))
    return symbols.get(text) or names.get(plain(text))


@cache
def _spellings() -> tuple[dict[str, Unit], dict[str, Unit]]:
    """Return the units by their symbols, in which case matters, and by their names."""
    symbols: dict[str, Unit] = {}
    names: dict[str, Unit] = {}
    for row in read_table("units"):
        spellings = row["names"].split("|")
        if row["dimension"] in ("remark", _DAILY):
            continue
        if row["size"]:
            unit = Unit(row["dimension"], Fraction(row["size"]))
            spellings += [] if row["unit"] in row["symbols"].split("|") else [row["unit"]]
        else:
            meanings = tuple(row["unit"].split(" or "))
            unit = Unit(row["dimension"].removeprefix("ambiguous "), Fraction(1), meanings)
        symbols |= dict.fromkeys(filter(None, row["symbols"].split("|")), unit)
        names |= {plain(" ".join(_words(name))): unit for name in spellings if name}
    return symbols, names


@cache
def _listed(dimension: str) -> frozenset[str]:
    """Return the words of a row of the table that is no unit."""
    rows = [row for row in read_table("units") if row["dimension"] == dimension]
    return frozenset(word for row in rows for word in row["names"].split("|"))
