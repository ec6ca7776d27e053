"""What a multiplier column or a number format does to a figure's unit.

Neither is ever dropped. One that is not understood, or that contradicts the table, is written into
the unit, which the contract then refuses. A steward can map that text to what it means.
"""

import math
import re
from collections.abc import Iterable

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed
from stocktake.contracts.parsing.units import Conversion, conversion, scale_in
from stocktake.readers.formats.sheet import NumberFormat
from stocktake.readers.layouts.detect.words.headings import fold
from stocktake.readers.layouts.detect.words.phrases import is_scale, is_unit

LARGEST_EXPONENT = 18

_INTEGER = re.compile(r"([-+]?\d+)(?:\.0+)?(?:: ?\D.*)?")  # "3", "3.0" or "3: Thousands".


def has_exponents(header: str, texts: Iterable[str]) -> bool:
    """Say whether a column of multipliers writes a thousand as 3, as SDMX does, and not as 1000."""
    numbers = {int(found[1]) for text in texts if (found := _INTEGER.fullmatch(text.strip()))}
    is_sdmx = fold(header).startswith("unit mult")
    return is_sdmx or min(numbers, default=1) <= 0 or numbers <= {3, 6, 9}


def multiplier(feed: Feed, text: str, is_exponent: bool) -> str:
    """Return a multiplier as the scale of a unit; "" for 1."""
    text = text.strip()
    if found := _INTEGER.fullmatch(text):
        number = int(found[1])
        if is_exponent and abs(number) <= LARGEST_EXPONENT:
            return _power(number)
        if re.fullmatch("10*", str(number)):
            return _power(len(str(number)) - 1)
    elif not text or (len(fold(text)) > 1 and is_scale(text, feed)):
        return "" if scale_in(f"({text})") == 1 else text
    return f"multiplier {text},"


def scaled(scale: str, unit: str) -> str:
    """Return a header's or a setting's unit with a scale, unless it already has that very scale."""
    is_repeated = scale_in(unit) not in (None, 1) and scale_in(unit) == scale_in(f"({scale})")
    return unit if is_repeated else f"{scale} {unit}".strip(" ,")


def with_format(feed: Feed, field: str, unit: str, shown: NumberFormat, headers: str) -> str:
    """Return the unit of a cell that has a number format. `unit` is what its table says."""
    if not shown.unit:
        return unit
    table = converted(feed, field, unit)
    if shown.is_stored and shown.unit == "%":
        if converted(feed, field, "fraction"):
            return "fraction"
    elif shown.is_stored:  # "5k" for 5000 is right unless the table is in thousands too.
        if scale_in(unit) == 1:
            return unit
    elif is_scale(shown.unit, feed):
        return scaled(shown.unit, unit)
    elif not unit:
        if is_unit(shown.unit, feed) or not _is_among(shown.unit, headers):
            return shown.unit
        return unit
    elif table and (own := converted(feed, field, shown.unit)):
        if own.measure == table.measure and own.per in ("", table.per):
            if math.isclose(own.factor, table.factor):
                return unit
            if own.per == table.per and math.isclose(
                own.factor, table.factor * 1000**shown.thousands
            ):
                return shown.unit  # The table describes what is stored, the format what is shown.
    elif _is_among(shown.unit, f"{unit} {headers}"):
        return unit
    return f"{unit or field}, but formatted as {shown.unit}"


def _is_among(words: str, text: str) -> bool:
    return f" {fold(words)} " in f" {fold(text)} "


def _power(exponent: int) -> str:
    return {0: "", 3: "1000", 6: "1000000", 9: "1000000000"}.get(exponent, f"10^{exponent}")


def converted(feed: Feed, field: str, unit: str) -> Conversion | None:
    """Return how a unit converts, or None if the feed refuses it."""
    try:
        return conversion(feed, field, unit)
    except Refused:
        return None
