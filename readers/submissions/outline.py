"""Gives the rows of a table their places in the category tree, from their labels alone.

The CRT write whole codes ("1.A.3.b. Road transportation"). The CRF wrote only the last level
("b. Road transportation"), and none for memo items and animals.
"""

import re
from dataclasses import dataclass
from functools import cache

from stocktake.contracts.figures import UNALLOCATED
from stocktake.contracts.text import key, read_table, unmarked

Place = tuple[str, ...]  # The levels of a code, and then any of the Party's own. () is the nation.

INFORMATION: Place = ("information",)  # In no total, and no memo item of ours.
MEMO: Place = ("1.D",)

_WHOLE_CODE = re.compile(
    r"([1-6])\. ?([A-Z])(?:\. ?(\d+)(?:\. ?([a-z])(?:\. ?([ivx]+)(?:\. ?(\d+))?)?)?)?(?:\.|\s|$)\s*"
)
_LAST_LEVEL = re.compile(r"(?:([A-Z])|(\d+)|([a-z]))\. *(?=\D)")
_MARKS = re.compile(r"(?:[\s,]*\([\d¹²³⁰⁴-⁹, ]+\))+$")
_INSTRUCTION = re.compile(r"(?i)\s*\((?:please specify|as specified)[^()]*(?:\([^()]*\)[^()]*)*\)")
_OPTION = re.compile(r"(?i)option ([a-c])\b")
_INFORMATION = re.compile(r"(?i)indirect (?:co2|n2o)$")
_MEMO_ITEMS = {
    "international bunker": ("1",),
    "aviation": ("1", "a"),
    "navigation": ("1", "b"),
    "multilateral operation": ("2",),
    "co 2 emission from biomas": ("3",),
}
_SECTOR = re.compile("1 energy$|2 industrial|3 agriculture|4 land use|5 waste|6 other")


@dataclass(frozen=True)
class Line:
    """A row of a table."""

    place: Place
    category: str  # A code and its title.
    detail: str = ""  # For a row that the Party added or chose.
    is_optional: bool = False  # Such rows may repeat one another, so they count if they add up.


class Outline:
    """Follows a table's labels downwards, over all of its sheets."""

    def __init__(self, sector: str) -> None:
        self._top: Place = (sector,) if sector else ()
        self._last = Line(self._top, sector)  # The last row with a code.
        self._option: tuple[Line, str] | None = None
        self._in_memo = False

    def line(self, label: str) -> Line | None:
        """Return the line for the next row's label, or None if that is only a heading."""
        text = title_of(label)
        if re.match(r"(?i)(?:1\.D\. )?memo items?\b", text):
            self._in_memo = True
        elif option := _OPTION.match(text):
            self._option = (self._option[0] if self._option else self._last), option[1].upper()
        elif re.match(r"(?i)(?:\d\. *)?total\b", text):
            return Line(self._top, "".join(self._top))
        elif key(text) != "i livestock":  # The CRF's sum of 3.A and 3.B, which is no part of 3.I.
            return self._coded(text) or self._named(text)
        return None

    def _coded(self, text: str) -> Line | None:
        if found := _WHOLE_CODE.match(text):
            levels = tuple(filter(None, found.groups()))
        elif found := _LAST_LEVEL.match(text):
            levels = self._completed(found, text[found.end() :])
        else:
            return None
        title, code = text[found.end() :], ".".join(levels)
        if self._option and levels[:-1][:3] == self._option[0].place:
            cattle, option = self._option
            if option != "A":  # It gives the codes of Option A other meanings.
                return Line(
                    (*cattle.place, option + levels[3], *levels[4:]), cattle.category, title, True
                )
            return Line(levels, f"{code} {title}", is_optional=True)
        self._option = None
        if levels[:3] == ("1", "D", "4") or levels[:2] == ("5", "F"):
            return Line((*INFORMATION, key(text)), text)
        place = (*MEMO, *levels[2:]) if levels[:2] == ("1", "D") else levels
        self._last = Line(place, f"{code} {title}")
        return self._last

    def _completed(self, found: re.Match[str], title: str) -> Place:
        """Return the code of which a label has only the last level."""
        above = self._last.place
        letter, number, small = found.groups()
        if letter:
            return (*above[:1], letter)
        if small:
            return (*above[:3], small)
        is_sector = not self._top and _SECTOR.match(f"{number} {key(title)}")
        return (number,) if is_sector else (*above[:2], number)

    def _named(self, text: str) -> Line:
        if self._in_memo and (levels := _MEMO_ITEMS.get(key(text))):
            return Line((*MEMO, *levels), f"{'.'.join((*MEMO, *levels))} {text}")
        if self._in_memo or _INFORMATION.match(text):
            return Line((*INFORMATION, key(text)), text)
        above = self._last
        if UNALLOCATED in key(text).split():
            return Line((*above.place, UNALLOCATED), above.category, UNALLOCATED)
        if code := _parts().get((".".join(above.place), key(text))):
            return Line(tuple(code.split(".")), f"{code} {text}", is_optional=True)
        return Line((*above.place, text), above.category, text, True)


def title_of(label: str) -> str:
    """Return a label or a heading without its footnote marks and instructions."""
    return _INSTRUCTION.sub("", unmarked(_MARKS.sub("", label.strip()))).strip()


@cache
def _parts() -> dict[tuple[str, str], str]:
    """Return the categories by their parent's code and their title."""
    return {(row["parent"], key(row["title"])): row["name"] for row in read_table("category")}
