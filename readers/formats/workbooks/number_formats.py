"""A workbook's stored number as text, with what its number format adds to its meaning."""

import math
import operator
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from stocktake.contracts.parsing.marks import split_flag
from stocktake.readers.formats.grid import Cell, Formatted
from stocktake.readers.formats.sheet import CellKind, NumberFormat

DAY, MONTH, YEAR, TIME = "day", "month", "year", "time"
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_SECTION = re.compile(r'((?:"[^"]*"|\\.|[^;])*+);')
_CONDITION = re.compile(r"\[(<>|[<>]=?|=) *(-?\d*\.?\d+(?:e[-+]?\d+)?)\]", re.IGNORECASE)
_GENERAL = re.compile("general|standard|geral", re.IGNORECASE)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# The words that a format writes after its scaling commas, by the number of those commas.
_SCALE_WORDS = {1: "k|th|ths|thousands?|tsd|mil", 2: "m|mm|mn|mio|mln|millions?", 3: "b|bn|g"}
_UNIT_LETTERS = ("t", "l", "k", "m")
_FOOTNOTE = re.compile(r"[(\[]\d\d?[)\]]|\d\d?[)/]|[⁽⁾⁰¹²³⁴-⁹ᵃ-ᶻ*†‡#~≈]+")
_NOT_POSITIVE = (("<", 0), ("<=", 0), ("=", 0))
_SECONDS_A_DAY = 86_400

# The formats that a workbook names by number alone. The East Asian and Thai ones are all dates.
BUILT_IN = {
    **dict.fromkeys([14, 15, 16, 22, *range(27, 32), 36, *range(50, 59), *range(71, 75)], "d-m-y"),
    **dict.fromkeys([18, 19, 20, 21, *range(32, 36), 45, 46, 47], "h:mm"),
    **dict.fromkeys([9, 10, 67, 68], "0%"),
    17: "mmm-yy",
}


@dataclass(frozen=True)
class _Section:
    """How the numbers that meet one condition are shown."""

    condition: tuple[str, float] | None = None
    has_number: bool = True
    thousands: int = 0  # How many times the number is shown divided by 1000.
    written: str = "{}"  # The number with a sign or flag that changes its meaning: "<{}", "{} c".
    mark: str = ""  # Shown in place of the number, such as "[c]".
    says: NumberFormat | None = None

    def takes(self, value: float) -> bool:
        return not self.condition or _COMPARISONS[self.condition[0]](value, self.condition[1])


@dataclass(frozen=True)
class Style:
    """What a cell's style says about its value."""

    shows: str = ""  # For a date, its finest part.
    digits: int = 0  # For a code, the length that leading zeros fill.
    sections: tuple[_Section, ...] = ()  # Empty if the format says nothing of what a number means.
    indent: int = 0


@lru_cache(maxsize=1024)
def style_of(number_format: str, indent: int = 0) -> Style:
    """Read a format code of ECMA-376: up to three sections for numbers, then one for text."""
    codes = (_SECTION.findall(f"{number_format};") or [""])[:3]
    first = _placeholders(codes[0])
    if shows := _date_part(first):
        return Style(shows=shows, indent=indent)
    codes = [code for code in codes if "@" not in _placeholders(code)]
    implied = {2: [(">=", 0.0)], 3: [(">", 0.0), ("<", 0.0)]}.get(len(codes), [])
    sections = [_section(code, *implied[at : at + 1]) for at, code in enumerate(codes)]
    is_plain = not any(s.thousands or s.mark or s.says or s.written != "{}" for s in sections)
    return Style(
        digits=len(first) if re.fullmatch("00+", first) else 0,
        sections=() if is_plain else _in_one_scale(sections),
        indent=indent,
    )


def number_cell(value: float, style: Style, from_1904: bool = False) -> Cell:
    if not math.isfinite(value):
        return "#NUM!", CellKind.ERROR
    if style.shows:
        return _date_cell(value, style.shows, from_1904)
    if not style.sections:
        return _number(value, style.digits), CellKind.NUMBER
    section = next((each for each in style.sections if each.takes(value)), style.sections[0])
    if section.mark and value <= 0:  # A positive number behind a mark is real, and only hidden.
        return section.mark, CellKind.TEXT
    if section.thousands:
        value = float(Decimal(repr(value)).scaleb(-3 * section.thousands))
    text = section.written.format(_number(value, style.digits))
    return Formatted.of(text, section.says) if section.says else text, CellKind.NUMBER


def _number(value: float, digits: int) -> str:
    is_whole = value.is_integer() and abs(value) < 1e16
    return str(int(value)).zfill(digits) if is_whole else repr(value)


def _section(code: str, implied: tuple[str, float] | None = None) -> _Section:
    stated = _CONDITION.search(code)
    condition = (stated[1], float(stated[2])) if stated else implied
    placeholders, words = _placeholders(code), _words(code)
    if code and not re.search("[0#]", placeholders) and (words or "?" not in placeholders):
        mark = _words(code, keep=".:") if is_mark(_words(code, keep=".:")) else ""
        return _Section(condition, has_number=False, mark=mark)
    thousands = min(9, sum(map(len, re.findall(r"(?<=[0#?]),+(?![0#?,])", placeholders))))
    written, words = _flagged(words)
    if "%" in placeholders:
        return _Section(condition, written=written, says=NumberFormat("%", is_stored=True))
    # "1,234" is read as shown, since a title gives its scale; "1,234k" states its own.
    if thousands and re.fullmatch(_SCALE_WORDS.get(thousands, ""), _words(code), re.IGNORECASE):
        return _Section(condition, says=NumberFormat(_words(code), thousands, is_stored=True))
    says = NumberFormat(words, thousands) if words or thousands else None
    return _Section(condition, thousands=thousands, written=written, says=says)


def _flagged(words: str) -> tuple[str, str]:
    """Return how to write a number with the flag among a format's words, and the other words."""
    words = _FOOTNOTE.sub("", words) if not re.search("m[²³]|10[³⁶⁹]", words) else words
    words = words.strip(" -+−–—,.")
    if words.strip("() ") == "":
        return "{}", ""
    if words[0] in "<>≤≥":
        return words[0] + "{}", words[1:].strip()
    number, flag = split_flag(f"1 {words}")
    if number == "1" and words.strip("()[]").lower() not in _UNIT_LETTERS:
        return f"{{}} {words}" if any(flag) else "{}", ""
    if words in ("x", "C"):
        return "{} [c]", ""
    return "{}", words.strip("()[] ")


def _in_one_scale(sections: list[_Section]) -> tuple[_Section, ...]:
    """Give numbers that are not shown the scale of the others, and mark scales that differ."""
    shown = [section for section in sections if section.has_number]
    if not shown:
        return tuple(sections)
    like = shown[0]
    for at, section in enumerate(sections):
        if not section.has_number:
            sections[at] = replace(section, thousands=like.thousands, says=like.says)
    # Where only some numbers are divided, and no word tells which, no title is true of them all.
    is_by_sign = sections[0].condition in ((">", 0), (">=", 0))
    of_positive = [] if is_by_sign else [s for s in shown if s.condition not in _NOT_POSITIVE]
    if len({s.thousands for s in of_positive if not (s.says and s.says.unit)}) > 1:
        says = NumberFormat("a scale that varies with the number")
        sections = [replace(section, says=says) for section in sections]
    return tuple(sections)


def _placeholders(section: str) -> str:
    return _GENERAL.sub("#", _LITERAL.sub("", section)).lower().strip()


def _words(section: str, keep: str = "") -> str:
    """Return the text that a section shows beside its number, or in place of it."""
    parts = []
    for part in re.split(f"({_LITERAL.pattern})", section):
        if part.startswith(('"', "\\")):
            parts.append(part[1:].removesuffix('"'))
        elif part.startswith("[$"):  # A currency, then a locale.
            parts.append(part[2:-1].partition("-")[0])
        elif not _LITERAL.fullmatch(part):
            bare = re.sub(r"[eE][-+]", "", _GENERAL.sub("", part))
            parts += [c for c in bare if c in keep or c not in "0#?.,:%/"]
    return " ".join("".join(parts).split())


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


def is_mark(shown: str) -> bool:
    """Tell whether the text shown for a 0 means something other than zero. A dash does not."""
    return not re.search(r"\d", shown) and bool(re.search(r"[^\W_]|\.\.|[:…*]", shown))
