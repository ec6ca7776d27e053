"""A source's settings while they are being worked out from one file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow.compute as pc
from pydantic import ValidationError

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.config.settings import Source
from stocktake.contracts.errors import StocktakeError, Unreadable
from stocktake.contracts.evidence import Evidence
from stocktake.contracts.feeds import FEEDS
from stocktake.readers.layouts.detect.columns.plan import CHANGED
from stocktake.readers.read import Reading, read_file

Table = dict[str, Any]

# The settings that belong to one layout, and move into `layouts` when a source gets a second.
_OF_ONE_LAYOUT = ("sheets", "range", "header_rows", "columns", "across", "fill_down", "dates")
_OF_ONE_FILE = ("sheets", "range", "header_rows")  # Next month's table may start a row lower.


@dataclass
class Draft:
    """`table` is the `[sources.NAME]` table as it will be written."""

    path: Path
    table: Table
    has_files: bool  # Whether the settings have read other files, and so are not a mistake.
    remarks: list[str] = field(default_factory=list)
    is_worked_out: bool = False  # Whether `table` has settings that no person gave.
    evidence: list[Evidence] = field(default_factory=list)  # From before it had them.
    name: str = ""  # The file's, if its path has another.

    @property
    def source(self) -> Source:
        return as_source(self.table)

    def set(self, setting: tuple[str, ...], value: object) -> None:
        change: Table = {setting[-1]: value}
        for name in reversed(setting[:-1]):
            change = {name: change}
        table = merged(self.table, change)
        as_source(table)
        self.table = table

    def work_out(self) -> Reading:
        """Read the file, and add the settings that its next edition must also match."""
        try:
            reading, sums = self._read(self.table)
        except Unreadable as error:
            if error.rule == CHANGED and (anew := self._as_new_layout(error)):
                return anew
            raise
        self.evidence = self.evidence or reading.evidence
        if "layouts" in self.table:
            return reading
        table = merged(lasting(reading), self.table)
        return self._adopt({"feed": self.table["feed"]} | table, sums) or reading

    def _read(self, table: Table) -> tuple[Reading, tuple[int, float]]:
        """Read the file to its end. Return the reading, and the count and sum of its figures."""
        source, name = as_source(table), self.name or self.path.name
        reading = read_file(self.path, name, FEEDS[source.feed], source.layout, source.labels)
        count, total = 0, 0.0
        for cells in reading.tables():
            count += len(cells)
            total += pc.sum(cells["value"].filter(pc.is_finite(cells["value"]))).as_py() or 0
        return reading, (count, float(f"{total:.10g}"))

    def _adopt(self, table: Table, sums: tuple[int, float]) -> Reading | None:
        """Adopt further settings only if they give the same figures."""
        if table == self.table:
            return None
        try:
            reading, again = self._read(table)
        except Unreadable:
            return None
        if again != sums:
            return None
        self.table, self.is_worked_out = table, True
        return reading

    def _as_new_layout(self, change: Unreadable) -> Reading | None:
        """Keep the layout that the source has, and add this file's beside it."""
        own = {name: value for name, value in self.table.items() if name in _OF_ONE_LAYOUT}
        shared = {k: v for k, v in self.table.items() if k not in own and k != "layouts"}
        earlier = [merged(own, layout) for layout in self.table.get("layouts", [{}])]
        if not any(layout.get("columns") for layout in earlier) or not self.has_files:
            return None
        try:
            reading, sums = self._read(shared)
        except Unreadable:
            return None
        found, self.evidence = lasting(reading), reading.evidence
        new = [_beyond(merged(found, layout), shared) for layout in found.pop("layouts", [{}])]
        adopted = self._adopt(shared | {"layouts": [*earlier, *new]}, sums)
        if adopted:
            what = str(change).partition(" If the publisher")[0]
            self.remarks.append(f"The layout has changed. {what} The source now has both layouts.")
        return adopted


def as_source(table: Table) -> Source:
    try:
        return Source.model_validate(table)
    except ValidationError as error:
        raise StocktakeError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> Table:
    table = dict(under)
    for name, value in over.items():
        both = isinstance(value, dict) and isinstance(table.get(name), dict)
        table[name] = merged(table[name], value) if both else value
    return table


def lasting(reading: Reading) -> Table:
    """Return what was worked out and should hold for the publisher's next file too."""
    layouts = reading.layout.alternatives
    tables = [_lasting(layout) for layout in layouts]
    common = {k: v for k, v in tables[0].items() if all(t.get(k) == v for t in tables)}
    if reading.choice.left_out and reading.choice.left_out != [""]:
        common = merged(common, {"skip": {"sheet": _shortest(reading.choice.left_out)}})
    own = [_beyond(table, common) for table in tables]
    if any(own):
        placed = [
            {"sheets": _shortest(layout.sheets)} | table if layout.sheets else table
            for layout, table in zip(layouts, own, strict=True)
        ]
        common["layouts"] = [table for at, table in enumerate(placed) if table not in placed[:at]]
    columns = common.get("columns", {})
    if (
        all(str(name).casefold() == role for role, name in columns.items())
        and "across" not in common
    ):
        common = {k: v for k, v in common.items() if k not in ("columns", "decimal")}
    return common


def _lasting(layout: Layout) -> Table:
    table = layout.model_dump(mode="json", exclude_defaults=True, exclude=set(_OF_ONE_FILE))
    if table.get("decimal") == ".":
        del table["decimal"]  # It is what cells like 1.5 show anyway.
    return {name: _shortest(value) for name, value in table.items()}


def _shortest(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _shortest(inner) for name, inner in value.items()}
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _beyond(table: Table, shared: Table) -> Table:
    """Return the settings that `shared` does not have already."""
    rest = {}
    for name, value in table.items():
        if isinstance(value, dict) and isinstance(shared.get(name), dict):
            value = {key: inner for key, inner in value.items() if key not in shared[name]}
        elif name in shared:
            continue
        if value != {}:
            rest[name] = value
    return rest
