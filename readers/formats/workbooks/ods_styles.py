"""What an OpenDocument spreadsheet's styles say about its cells and sheets."""

import math
import re
from collections import defaultdict
from dataclasses import replace

from stocktake.readers.formats.workbooks.markup import Attributes
from stocktake.readers.formats.workbooks.number_formats import DAY, MONTH, YEAR, Style, style_of

_POINTS = {"pt": 1, "pc": 12, "in": 72, "cm": 72 / 2.54, "mm": 72 / 25.4, "px": 0.75}
_POINTS_A_STEP = 10  # One press of "increase indent".
_RAISED = re.compile("super|[1-9]")
_DATE_PARTS = ("", YEAR, MONTH, DAY)


class Styles(dict[str, Style]):
    """Cell styles by name, resolved through their parents when first asked for."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden_sheets: set[str] = set()
        self.raised: set[str] = set()
        self._declared: dict[str, Attributes] = {}
        # Number formats are written as Excel's codes, a section for each style that one refers to.
        self._codes: dict[str, str] = defaultdict(str)
        self._sections: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self._dates: dict[str, str] = defaultdict(str)
        self._is_percentage = False
        self._name = ""

    def note(self, tag: str, attributes: Attributes) -> None:
        """Record one element of the styles. Names are without their prefixes."""
        if tag == "style":
            self._name = attributes.get("name", "")
            if attributes.get("family") == "table-cell":
                self._declared[self._name] = attributes
        elif tag.endswith("-style"):
            self._name, self._is_percentage = attributes.get("name", ""), tag == "percentage-style"
            self._codes[self._name] = "@" * (tag == "text-style")
            self._sections[self._name] = []
        elif tag == "map" and attributes.get("condition", "").startswith("value()"):
            condition = attributes["condition"].removeprefix("value()").replace("!=", "<>")
            self._sections[self._name].append((condition, attributes.get("apply-style-name", "")))
        elif tag == "table-properties" and attributes.get("display") == "false":
            self.hidden_sheets.add(self._name)
        elif tag == "paragraph-properties" and self._name in self._declared:
            self._declared[self._name] |= attributes
        elif tag == "text-properties" and _RAISED.match(attributes.get("text-position", "")):
            self.raised.add(self._name)
        elif tag in ("number", "scientific-number", "fraction"):
            digits = min(int(attributes.get("min-integer-digits", 0)), 30)
            thousands = round(math.log(float(attributes.get("display-factor", 1)), 1000))
            self._codes[self._name] += ("0" * digits or "#") + "," * thousands
            self._codes[self._name] += "%" * self._is_percentage
        elif tag in _DATE_PARTS:
            self._dates[self._name] = max(self._dates[self._name], tag, key=_DATE_PARTS.index)
        elif tag in ("quarter", "week-of-year", "day-of-week"):
            self._dates[self._name] = DAY

    def note_literal(self, text: str) -> None:
        """Record a format's literal text, or its currency."""
        self._codes[self._name] += '"' + text.replace('"', "") + '"'

    def __missing__(self, name: str) -> Style:
        said: Attributes = {}
        parent, seen = name, set()
        while parent in self._declared and parent not in seen:
            seen.add(parent)
            said = self._declared[parent] | said
            parent = self._declared[parent].get("parent-style-name", "")
        number_format = self._number_format(said.get("data-style-name", ""))
        self[name] = replace(number_format, indent=_indent(said))
        return self[name]

    def _number_format(self, name: str) -> Style:
        if self._dates[name]:
            return Style(shows=self._dates[name])
        sections = [f"[{when}]{self._codes[other]}" for when, other in self._sections[name]]
        return style_of(";".join([*sections, self._codes[name]]))


def _indent(said: Attributes) -> int:
    margin = re.fullmatch(r"([\d.]+)(pt|pc|in|cm|mm|px)", said.get("margin-left", ""))
    if not margin or said.get("text-align") in ("end", "right"):
        return 0
    steps = float(margin[1]) * _POINTS[margin[2]] / _POINTS_A_STEP
    return max(1, round(steps)) if steps else 0
