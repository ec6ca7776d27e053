"""Units as publishers write them, converted to a measure's unit by exact definitions."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed, Kind, Measure
from stocktake.contracts.parsing.dimensions import (
    DAILY,
    MOST_WORDS,
    ONE,
    PER,
    SCALE,
    Unit,
    is_scale,
    listed_words,
    named_unit,
    parse_unit,
    parts_of,
    quotient,
    scale_of,
    unit_spellings,
    unit_words,
    without_notes,
)
from stocktake.contracts.reference.vocabulary import load
from stocktake.contracts.text import BLANK, key, plain, quoted, read_table

NITROGEN = "N"
_RATES = {"time": "day", "months": "month"}
# Words that are units only in context: in brackets, after "in" or after a scale.
_COMMON_WORDS = re.compile(
    r"[a-z]|an|eh|pe|no|nr|lt|mb|kb|mn|bn|hab|mil|mill|miles|mille|[\d.]+|tens?|%|days?|weeks?"
    r"|animals?|animales|animais|animaux|birds?|aves|people"
)
_MULTIPLE = re.compile(r"(?<![\w.,^])(\d+(?:\.\d+)?)[ -]?([^\W\d].*)")
_GAZETTE = re.compile(r"(?i)di[aá]rio oficial")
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
        if unit_words(unit_text) == unit_words(measure.unit):
            return Conversion(measure.name, 1.0)
    examples = _either([measure.unit for measure in measures])
    unit = parse_unit(unit_text) if unit_text.strip() else ONE
    if unit is None:
        raise Refused(
            "unknown_unit",
            f"{quoted(unit_text)} is not a known unit.",
            f"Write a unit such as {examples}, with any scale and rate, or say once for this "
            f"source what it means: {_setting(unit_text)}",
        )
    if unit.dimension == SCALE:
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
    if _weighs_the_whole(feed) and NITROGEN in unit_words(unit_text):
        raise Refused(
            "wrong_unit",
            f"{quoted(unit_text)} weighs only the nitrogen, and {field} is the whole mass.",
            "Give the whole mass. A fertiliser's nitrogen goes in the feed fertiliser.",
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


def _weighs_the_whole(feed: Feed) -> bool:
    """Say whether a feed's only measure is a mass, and not that of nitrogen."""
    first, *others = feed.measures
    return not others and first.unit == "kg" and "nitrogen" not in first.name


def mapped_conversion(feed: Feed, field: str, written: str, target: str) -> Conversion:
    """Return the conversion of a unit that a source maps. It may be to a multiple: "50 kg".

    Raise `Refused` if the map loses a number, a scale or a rate that the unit is written with.
    """
    multiple = _MULTIPLE.fullmatch(target.strip()) if not parse_unit(target) else None
    found = conversion(feed, field, multiple[2] if multiple else target)
    if multiple:
        return found._replace(factor=found.factor * float(multiple[1]))
    if _loses_something(feed, written, target, found):
        raise Refused(
            "conflicting_unit",
            f"{quoted(written)} is mapped to {quoted(target)}, which loses its number or rate.",
            f"Map it to a unit that has it too: {_setting(written)} If the file is wrong, overrule "
            f"it with the setting units = {{ {field} = {quoted(BLANK)} }}.",
        )
    return found


def _loses_something(feed: Feed, written: str, target: str, to: Conversion) -> bool:
    inner = written if parse_unit(written) else find_unit(written, feed) or ""
    own, scale = parse_unit(inner), scale_in(f"({written})")
    counted = _MULTIPLE.search(written)
    if counted and not re.fullmatch("1?0*", counted[1]) and find_unit(f"({counted[2]})", feed):
        return not parse_unit(written) and scale_in(f"({target})") == 1  # "50 kg bags"
    if own and own.dimension.endswith("/time") and not to.per and _fits(own, feed):
        return True
    if scale == 1 or scale == scale_in(f"({target})"):
        return False
    if own and own.dimension != SCALE:
        meanings = _ambiguous(inner, own.meanings).nearest if own.meanings else (inner,)
        sizes = [parse_unit(meaning) for meaning in meanings]
        return parse_unit(target) not in sizes
    whole = parse_unit(target)
    if scale is None:  # "M units" must be mapped to some multiple.
        return whole is None or whole.size == 1
    # "kt" has a thousand in it, since a thousandth of it is a unit too.
    smaller = whole and whole._replace(size=whole.size / scale)
    return not whole or whole.size <= 1 or smaller not in unit_spellings()[1].values()


def canonical_units(unit_text: str) -> list[str]:
    """Return a unit, then the one name of each other unit that converts to it.

    What a mass is counted as is kept: "t CO2e" gives "kg CO2e", "kt CO2e" and so on.
    """
    own = parse_unit(unit_text)
    _, space, counted_as = unit_text.partition(" ")
    names = [row["unit"] + space + counted_as for row in read_table("units") if row["size"]]
    alike = [
        name
        for name in names
        if own
        and (unit := parse_unit(name))
        and unit.dimension == own.dimension
        and not unit.meanings
    ]
    return list(dict.fromkeys([unit_text, *alike]))


def find_unit(text: str, feed: Feed) -> str | None:
    """Return the unit inside a header or title, with its scale and rate, if it has just one.

    An ambiguous unit or scale is returned too, so that it is refused rather than overlooked.
    """
    if re.fullmatch(r"\w+", text.strip()):
        text = re.sub(r"_(?:per_)?(s|h|d|day|week|month|y|yr|year)$", r"/\1", text.strip())
    found = [(part, unit) for part, unit in _found_in(text) if not _is_in_name(part, text, feed)]
    proper = {unit: part for part, unit in found if _fits(unit, feed)}
    scales = {unit: part for part, unit in found if is_scale(unit)}
    # Apart from a unit, "per day" is still a rate, but "per year" only describes the layout.
    rates = [part for part, unit in found if unit.dimension == f"{SCALE}/time"]
    if len(proper) > 1:  # "Head (thousand head)" names its unit twice.
        bare = {unit for unit, part in proper.items() if unit.size == 1 and len(part) == 1}
        scaled = {unit.dimension for unit in proper.keys() - bare}
        proper = {
            u: part for u, part in proper.items() if u not in bare or u.dimension not in scaled
        }
    if len(proper) > 1 or not (proper or scales):
        return None
    own = [named_unit([word]) for part in proper.values() for word in part]
    parts = [part for scale, part in scales.items() if scale not in own]
    words = [word for part in (*parts, *proper.values()) for word in part]
    if _EQUIVALENT.search(plain(text)) and not _EQUIVALENT.search(plain(" ".join(words))):
        whole = parse_unit(" ".join([*words, "CO2e"]))  # "CO2-equivalent emissions (kt)"
        words += ["CO2e"] if whole and _fits(whole, feed) else []
    if rates:
        words += rates[0]
    elif says_daily(text) and (daily := quotient([*words, DAILY])):
        words += [DAILY] if not proper or _fits(daily, feed) else []
    return " ".join([*words, *_element(text, proper.values(), feed)]).replace(" / ", "/")


def _element(text: str, units: Iterable[list[str]], feed: Feed) -> list[str]:
    """Return the N of "kt N", where the feed tells such a mass from the whole, or refuses it."""
    tables = [load(each.vocabulary) for each in feed.labels if each.vocabulary and not each.keyed]
    found = (re.search(rf"{re.escape(unit[-1])}(?: of| de)? ([A-Z])\b", text) for unit in units)
    refused = NITROGEN if _weighs_the_whole(feed) else ""
    letters = [each[1] for each in found if each]
    return [e for e in letters if e == refused or any(key(e) in t.terms for t in tables)]


def _is_in_name(part: list[str], text: str, feed: Feed) -> bool:
    """Say whether a scale word only begins a name: "Thousand Hills", not "Thousand Goats"."""
    if len(part) > 1 or part[0].lower() not in ("thousand", "million", "billion"):
        return False
    uses = list(re.finditer(rf"(?i)(\bin |[(\[] ?)?\b(a )?{part[0]}\b(?: ([^\W\d_]+))?", text))
    return bool(uses) and all(
        not use[1] and use[3] and (use[2] or use[3][0].isupper()) and not _is_counted(use[3], feed)
        for use in uses
    )


def _is_counted(word: str, feed: Feed) -> bool:
    items = [label.vocabulary for label in feed.labels if label.name == feed.item]
    return bool(parse_unit(word)) or any(name and key(word) in load(name).terms for name in items)


def says_daily(text: str) -> bool:
    """Say whether a text has an adjective such as "daily" or "diarios"."""
    return any(plain(word) in listed_words(DAILY) for word in unit_words(_GAZETTE.sub("", text)))


def scale_in(text: str) -> Fraction | None:
    """Return the scale that a text names in words or as a power of ten, whatever else it says.

    It is 1 if there is none, and None if there are several or it is ambiguous.
    """
    scales = set()
    for part, _ in _found_in(text, in_any_context=True):
        above = list(takewhile(lambda word: plain(word) not in PER, part))
        if scale := scale_of(parts_of(above) or []):
            scales.add(scale)
    scales -= {ONE}
    if len(scales) > 1 or any(scale.meanings for scale in scales):
        return None
    return scales.pop().size if scales else Fraction(1)


def _found_in(text: str, *, in_any_context: bool = False) -> list[tuple[list[str], Unit]]:
    text = _BOUND.sub(" ; ", _NAMING_NUMBER.sub(" ; ", without_notes(text)))
    return list(_units_among(unit_words(re.sub(r"[(\[]", " in ", text))[:60], in_any_context))


def _units_among(words: list[str], in_any_context: bool) -> Iterator[tuple[list[str], Unit]]:
    """Yield the longest runs of words that are units, from left to right."""
    start = 0
    while start < len(words):
        for end in range(min(len(words), start + MOST_WORDS), start, -1):
            part = words[start:end]
            if {plain(part[0]), plain(part[-1])} & listed_words("remark") - {"d"}:
                continue
            if {plain(word) for word in part} & listed_words(DAILY):  # It is added to the whole.
                continue
            if named_unit(part[:1]) == ONE:  # "Number of birds" may have its scale elsewhere.
                continue
            is_plain_scale = in_any_context and re.fullmatch(r"1?0{3,}", part[0])
            unit = quotient(part)
            if unit and unit.dimension != SCALE and _takes_next_scale(words, end):
                continue
            if unit and (is_plain_scale or _is_unit_in_context(words, start, end)):
                yield part, unit
                start = end - 1
                break
        start += 1


def _takes_next_scale(words: list[str], end: int) -> bool:
    """Say whether a run ends in the scale of what follows it: "end of year, 1000 head"."""
    after = next((word for word in words[end:] if plain(word) not in ("of", "de", "d")), "")
    return is_scale(named_unit(words[end - 1 : end]) or ONE) and named_unit([after]) is not None


def _is_unit_in_context(words: list[str], start: int, end: int) -> bool:
    before = plain(words[start - 1]) if start else ""
    is_after_time = (named_unit([before]) or ONE).dimension in _RATES
    if PER & {plain(word) for word in words[:start][-2:]} and not is_after_time:
        return False  # A price per 1000 litres is not a volume.
    is_small = re.fullmatch(r"10|0\.\d+", words[start])  # "Gas oil 0.1" is a grade.
    if is_small and not is_scale(named_unit(words[start + 1 : start + 2]) or ONE):
        return before in ("in", "en", "em", "x", "")
    if end - start > 1 or not _COMMON_WORDS.fullmatch(plain(words[start])):
        return True
    return (
        before in ("in", "en", "em") or len(words) == 1 or (words[start:] in (["t"], ["L"], ["l"]))
    )


def _fits(unit: Unit, feed: Feed) -> bool:
    return any(_to_measure(unit, measure) for measure in feed.measures)


def _to_measure(unit: Unit, measure: Measure) -> Conversion | None:
    own = parse_unit(measure.unit)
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
        unit = named_unit([word])
        return meaning if unit and unit.meanings == meanings else word

    choices = [" ".join(meant(word, meaning) for word in unit_words(text)) for meaning in meanings]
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
