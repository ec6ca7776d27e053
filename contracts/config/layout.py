"""The settings that say how a source's files are laid out. A delivery keeps those that read it."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, field_validator

from stocktake.contracts.config.model import Settings

RANGE = re.compile(r"([A-Za-z]{0,3})(\d{0,8}):([A-Za-z]{0,3})(\d{0,8})")


def _as_text(value: object) -> object:
    """Accept `period = 2003` as `period = "2003"`."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | date) else value


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
Dates = Literal["days", "weeks ending", "weeks starting", "months", "quarters", "years"]


class Layout(Settings):
    """Where the figures are in a file. Whatever is not set is detected."""

    sheets: Texts = []
    range: str | None = None
    header_rows: Annotated[list[int], BeforeValidator(_as_list)] = []  # First and last; 0 for none.
    columns: dict[str, Texts] = {}
    across: Texts = []
    keep: dict[str, Texts] = {}
    skip: dict[str, Texts] = {}
    constants: dict[str, Text] = {}
    units: dict[str, Text] = {}
    disregard: Texts = []  # Texts that a person has read and found harmless.
    fill_down: Texts | None = None
    nesting: dict[str, Texts] | Literal[False] = {}
    dates: Dates | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    separator: str | None = None
    layouts: list["Layout"] = []

    @field_validator("range")
    @classmethod
    def _cells(cls, cells: str) -> str:
        if not RANGE.fullmatch(cells):
            raise ValueError('write cells as "A5:H40", rows as "5:40", or "A5:" for all from A5 on')
        return cells

    @field_validator("header_rows")
    @classmethod
    def _first_and_last(cls, rows: list[int]) -> list[int]:
        if rows and rows != [0] and (rows != sorted(rows) or rows[0] < 1):
            raise ValueError("write one row, as 3, or the first and the last, as [3, 5]")
        return rows

    @field_validator("layouts")
    @classmethod
    def _one_level(cls, layouts: list["Layout"]) -> list["Layout"]:
        if any(layout.layouts or layout.encoding or layout.separator for layout in layouts):
            raise ValueError("layouts, encoding and separator belong to the source as a whole")
        return layouts

    @property
    def alternatives(self) -> list["Layout"]:
        """Return each of `layouts` merged with the shared settings, or just this layout."""
        return [self._under(layout) for layout in self.layouts] or [self]

    def _under(self, other: "Layout") -> "Layout":
        changes: dict[str, object] = {"layouts": []}
        for name in other.model_fields_set:
            shared, own = getattr(self, name), getattr(other, name)
            both = isinstance(shared, dict) and isinstance(own, dict)
            changes[name] = shared | own if both else own
        changes["disregard"] = list(dict.fromkeys([*self.disregard, *other.disregard]))
        return self.model_copy(update=changes)


class RecordedLayout(Layout):
    """The settings that a delivery was read with. Refusals added since then don't apply to it."""
