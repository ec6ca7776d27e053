"""A workbook's stored number as text, with what its number format adds to its meaning."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from stocktake.readers.formats.grid import Cell
from stocktake.readers.formats.sheet import CellKind

DAY, MONTH, YEAR, TIME = "day", "month", "year", "time"
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_SECTION = re.compile(r'((?:"[^"]*"|\\.|[^;])*+);')
_SECONDS_A_DAY = 86_400

# The formats that a workbook names by number alone. The East Asian and Thai ones are all dates.
BUILT_IN = {
    **dict.fromkeys([14, 15, 16, 22, *range(27, 32), 36, *range(50, 59), *range(71, 75)], "d-m-y"),
    **dict.fromkeys([18, 19, 20, 21, *range(32, 36), 45, 46, 47], "h:mm"),
    17: "mmm-yy",
}


@dataclass(frozen=True)
class Style:
    """What a cell's style says about its value."""

    shows: str = ""  # For a date, its finest part.
    digits: int = 0  # For a code, the length that leading zeros fill.
    thousands: int = 0  # How many times the number is shown divided by 1000.
    zero: str = ""  # A mark shown in place of 0, such as "[c]".
    indent: int = 0


@lru_cache(maxsize=1024)
def style_of(number_format: str, indent: int = 0) -> Style:
    sections = _SECTION.findall(f"{number_format};") or [""]
    code = _LITERAL.sub("", sections[0]).lower().strip()
    code = re.sub("general|standard|geral", "#", code)
    if shows := _date_part(code):
        return Style(shows=shows, indent=indent)
    # "1,234" is read as shown, since a title gives its scale; "1,234k" states its own.
    scale = re.search(r"[0#](,+)(?:\.[0#]+)?\)?$", code)
    states_scale = any(character.isalpha() for character in _literals(sections[0]))
    return Style(
        digits=len(code) if re.fullmatch("00+", code) else 0,
        thousands=len(scale[1]) if scale and not states_scale else 0,
        zero=_mark(sections[2] if len(sections) > 2 else sections[0]),
        indent=indent,
    )


def number_cell(value: float, style: Style, from_1904: bool = False) -> Cell:
    if not math.isfinite(value):
        return "#NUM!", CellKind.ERROR
    if style.shows:
        return _date_cell(value, style.shows, from_1904)
    if style.zero and value == 0:
        return style.zero, CellKind.TEXT
    if style.thousands:
        value = float(Decimal(repr(value)).scaleb(-3 * style.thousands))
    if value.is_integer() and abs(value) < 1e16:
        return str(int(value)).zfill(style.digits), CellKind.NUMBER
    return repr(value), CellKind.NUMBER


def moment_cell(moment: datetime, shows: str = DAY) -> Cell:
    """Give a date as far as the cell shows it: "Jan-23" is a month, not its first day."""
    text = moment.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return text[: {YEAR: 4, MONTH: 7}.get(shows)], CellKind.DATE


def _date_cell(serial: float, shows: str, from_1904: bool) -> Cell:
    if not 0 <= serial < 2_957_000:  # The spreadsheet shows "#####".
        return number_cell(serial, Style())
    seconds = round(serial * _SECONDS_A_DAY)
    if serial < 1 or (shows == TIME and serial < 366):
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}", CellKind.TEXT
    # Excel counts a 29 February 1900.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if serial < 60 else 30)
    return moment_cell(epoch + timedelta(seconds=seconds), shows)


def _date_part(code: str) -> str:
    code = code.replace("am/pm", "").replace("a/p", "")
    if "d" in code:
        return DAY
    if "h" in code or "s" in code:
        return TIME
    if "#" in code or "0" in code:
        return ""
    return MONTH if "m" in code else YEAR if "y" in code else ""


def _literals(section: str) -> str:
    found = _LITERAL.findall(section)
    return "".join(text[1:].rstrip('"') for text in found if text[0] in '"\\')


def _mark(section: str) -> str:
    """Return the words that a format shows in place of a number."""
    if re.search(r"[0#@]|general", _LITERAL.sub("", section), re.IGNORECASE):
        return ""
    mark = _literals(section).strip()
    return mark if is_mark(mark) else ""


def is_mark(shown: str) -> bool:
    """Tell whether the text shown for a 0 means something other than zero. A dash does not."""
    return not re.search(r"\d", shown) and bool(re.search(r"[^\W_]|\.\.|[:…*]", shown))
