"""What detection makes of one sheet: its tables, their headers, and the role of each column.

It says as much as it can of a table that cannot be read, since that is where a person must point.
"""

from contextlib import suppress
from dataclasses import dataclass

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.config.settings import Source
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.text import letter
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.detect.columns.joined import split_headers
from stocktake.readers.layouts.detect.columns.measures import given_figures
from stocktake.readers.layouts.detect.columns.plan import Figures, Plan
from stocktake.readers.layouts.detect.columns.planning import make_plan
from stocktake.readers.layouts.detect.columns.sections import section_column
from stocktake.readers.layouts.detect.columns.stubs import find_stubs
from stocktake.readers.layouts.detect.tables.finding import Table, find_tables
from stocktake.readers.layouts.detect.tables.header import Column, describe, setting_name
from stocktake.readers.layouts.detect.tables.sample import load
from stocktake.readers.layouts.detect.words.editions import undated
from stocktake.readers.layouts.labels import matches


@dataclass(frozen=True)
class Found:
    """A table of a sheet. `layout` is its place in the source's `layouts`, if that has any."""

    plan: Plan
    layout: int | None
    fits: bool  # If not, the plan has only the roles that were found before it failed.

    @property
    def header(self) -> list[int]:
        return list(map(int, self.plan.table.header.rows))

    @property
    def last_row(self) -> float:
        return int(self.plan.table.body.rows[-1]) if self.plan.table.whole else float("inf")

    def has_row(self, row: int) -> bool:
        return self.plan.table.first_row <= row <= self.last_row

    def column(self, position: int) -> Column | None:
        return next((each for each in self.plan.columns if each.position == position), None)

    def name(self, column: Column) -> str:
        """Return a name for a column that later editions and other years' sheets have too."""
        name = setting_name(self.plan.columns, column)
        is_dated = not column.numeric and undated(name) != " ".join(name.split())
        return f"column {letter(column.position)}" if is_dated else name

    def role(self, column: Column | None) -> str:
        return next((role for role, own in self.plan.roles.items() if column in own), "")

    def figures(self, column: Column | None) -> Figures | None:
        return next((each for each in self.plan.figures if each.column is column), None)


def survey(sheet: Sheet, source: Source, file: str) -> list[Found]:
    """Return a sheet's tables, each under the first layout that fits it, or else the last."""
    grid, whole = load(sheet)
    layouts = list(enumerate(source.layout.alternatives))
    wanting = [(at, layout) for at, layout in layouts if _names(layout, sheet)] or layouts[-1:]
    found: list[Found] = []
    for at, layout in wanting:
        for table in find_tables(sheet, grid, whole, FEEDS[source.feed], layout):
            rivals = [other for other in found if table.overlaps(other.plan.table)]
            if not any(other.fits for other in rivals):
                plan, fits = _plan(table, source, layout, file)
                found = [other for other in found if not any(other is r for r in rivals)]
                found.append(Found(plan, at if source.layouts else None, fits))
    return found


def _names(layout: Layout, sheet: Sheet) -> bool:
    forms = (sheet.name, sheet.name.rpartition("/")[2])
    is_named = any(matches(name, form) for name in layout.sheets for form in forms)
    return is_named or not layout.sheets or not sheet.name


def _plan(table: Table, source: Source, layout: Layout, file: str) -> tuple[Plan, bool]:
    feed = FEEDS[source.feed]
    with suppress(Unreadable):
        return make_plan(table, feed, layout, source.labels, file), True
    plan = Plan(table, describe(table), feed, layout, source.labels, file)
    with suppress(Unreadable):
        plan.columns = split_headers(plan)
        plan.columns += section_column(plan)
        plan.figures = given_figures(plan)
        find_stubs(plan, {figures.column for figures in plan.figures})
    return plan, False
