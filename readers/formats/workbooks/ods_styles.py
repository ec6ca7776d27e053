"""What an OpenDocument spreadsheet's styles say about its cells and sheets."""

import math
import re
from dataclasses import replace
from typing import Any

from stocktake.readers.formats.workbooks.markup import Attributes
from stocktake.readers.formats.workbooks.number_formats import DAY, MONTH, YEAR, Style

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
        self._formats: dict[str, Style] = {}
        self._name = ""

    def note(self, tag: str, attributes: Attributes) -> None:
        """Record one element of the styles. Names are without their prefixes."""
        if tag == "style":
            self._name = attributes.get("name", "")
            if attributes.get("family") == "table-cell":
                self._declared[self._name] = attributes
        elif tag.endswith("-style"):
            self._name = attributes.get("name", "")
        elif tag == "table-properties" and attributes.get("display") == "false":
            self.hidden_sheets.add(self._name)
        elif tag == "paragraph-properties" and self._name in self._declared:
            self._declared[self._name] |= attributes
        elif tag == "text-properties" and _RAISED.match(attributes.get("text-position", "")):
            self.raised.add(self._name)
        elif tag == "number":
            digits = int(attributes.get("min-integer-digits", 0))
            factor = float(attributes.get("display-factor", 1))
            self._change(digits=min(digits, 30), thousands=round(math.log(factor, 1000)))
        elif tag in _DATE_PARTS:
            shown = self._formats.get(self._name, Style()).shows
            self._change(shows=max(shown, tag, key=_DATE_PARTS.index))
        elif tag in ("quarter", "week-of-year", "day-of-week"):
            self._change(shows=DAY)

    def note_literal(self, text: str) -> None:
        """Record a format's literal text. A letter in it states the scale, as in "1,234k"."""
        if any(map(str.isalpha, text)):
            self._change(thousands=0)

    def __missing__(self, name: str) -> Style:
        said: Attributes = {}
        parent, seen = name, set()
        while parent in self._declared and parent not in seen:
            seen.add(parent)
            said = self._declared[parent] | said
            parent = self._declared[parent].get("parent-style-name", "")
        number_format = self._formats.get(said.get("data-style-name", ""), Style())
        self[name] = replace(number_format, indent=_indent(said))
        return self[name]

    def _change(self, **changes: Any) -> None:
        self._formats[self._name] = replace(self._formats.get(self._name, Style()), **changes)


def _indent(said: Attributes) -> int:
    margin = re.fullmatch(r"([\d.]+)(pt|pc|in|cm|mm|px)", said.get("margin-left", ""))
    if not margin or said.get("text-align") in ("end", "right"):
        return 0
    steps = float(margin[1]) * _POINTS[margin[2]] / _POINTS_A_STEP
    return max(1, round(steps)) if steps else 0
