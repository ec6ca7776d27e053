"""The basis of each role, period, unit and scale in a table's plan."""

from collections.abc import Collection, Iterator

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Refused
from stocktake.contracts.evidence import Basis
from stocktake.contracts.parsing.units import conversion
from stocktake.contracts.text import letter, quoted
from stocktake.readers.layouts.detect.columns.measures import is_count
from stocktake.readers.layouts.detect.columns.plan import Figures, Plan, listed
from stocktake.readers.layouts.detect.columns.stubs import heading_rank
from stocktake.readers.layouts.detect.columns.titles import FILE, SHEET, TITLE, sheet_name
from stocktake.readers.layouts.detect.tables.header import Column, setting_name
from stocktake.readers.layouts.detect.words.editions import undated
from stocktake.readers.layouts.detect.words.headings import fold

Decision = tuple[str, str, Basis, str]  # A row of `Evidence` without its sheet.

# The columns that SDMX defines.
_STANDARD = {"time period", "obs value", "unit measure", "unit mult", "obs status", "obs flag"}


def decisions(plan: Plan, given: Layout, units: Collection[tuple[str, str]]) -> Iterator[Decision]:
    """Yield what was decided. `units` has each field and unit that the table's cells were given."""
    yield from _roles(plan)
    yield from _constants(plan, given)
    yield from _figures(plan)
    yield from _units(plan, units)


def _name(plan: Plan, column: Column) -> str:
    return undated(setting_name(plan.columns, column))


def _by_header(plan: Plan, role: str, column: Column) -> tuple[Basis, str]:
    if column.position < 0:
        return "cells", "the rows that head each group of rows"
    where = f"column {letter(column.position)}"
    if fold(column.name) in (fold(role), *_STANDARD):
        return "standard", f"the header {column.shown} of {where}"
    if heading_rank(plan, role, column) or (
        role == "period" and heading_rank(plan, "date", column)
    ):
        return "header", f"the header {column.shown} of {where}"
    return "cells", f"{where} has {listed([quoted(text) for text in list(column.counts)[:3]])}"


def _roles(plan: Plan) -> Iterator[Decision]:
    for role, columns in plan.roles.items():
        for column in columns:
            if role in plan.layout.columns:
                yield role, _name(plan, column), "setting", f"the setting columns.{role}"
            else:
                yield role, _name(plan, column), *_by_header(plan, role, column)
    for codes, names in plan.codes.items():
        yield "code", _name(plan, codes), "cells", f"each code has one name in {names.shown}"
    for role in plan.across:
        if role in plan.layout.across:
            yield role, "across the columns", "setting", "the setting across"
        else:
            headers = listed([figures.column.shown for figures in plan.read[:3]])
            yield role, "across the columns", "header", f"headers such as {headers}"


def _constants(plan: Plan, given: Layout) -> Iterator[Decision]:
    """A label that is taken from a title may differ in each edition, so its origin is the value."""
    origins = {
        TITLE: "the title",
        SHEET: f"the sheet's name, {quoted(sheet_name(plan.table))},",
        FILE: "the file's name",
    }
    for role, text in plan.constants.items():
        origin = plan.layout.constants.get(role) or plan.guessed.get(role, "")
        if role == "unit" or not text:
            continue
        if any(role in layout.constants for layout in given.alternatives):
            yield role, undated(origin), "setting", f"the setting constants gives {quoted(text)}"
        else:
            yield role, origin, "title", f"{origins.get(origin, origin)} gives {quoted(text)}"


def _figures(plan: Plan) -> Iterator[Decision]:
    for figures in [] if plan.across else plan.read:
        column, field = figures.column, figures.field or "value"
        if {field, "value"} & set(plan.layout.columns):
            yield field, _name(plan, column), "setting", "the setting columns"
        else:
            basis, evidence = _by_header(plan, field, column)
            basis = "header" if column.name and basis == "cells" else basis
            yield field, _name(plan, column), basis, evidence


def _units(plan: Plan, units: Collection[tuple[str, str]]) -> Iterator[Decision]:
    """Yield each field's unit and scale. Where rows give their own, their column is the basis."""
    by_row = bool({"unit", "scale", "measure"} & set(plan.roles))
    for field, unit in units:
        columns = [f for f in plan.read if f.field in (field, "") and f.unit == unit]
        if not unit:
            yield _unstated(plan, field, columns[0] if columns else plan.read[0])
        elif columns and columns[0].unit_basis:
            basis, evidence = columns[0].unit_basis
            yield "unit", f"{field} in {unit}", basis, evidence
            if is_count(plan.feed, field) and (scale := _factor(plan, field, unit)) != 1:
                yield "scale", f"{field} times {scale:,.0f}", basis, evidence
        elif not by_row:
            yield "unit", f"{field} in {unit}", "header", "the headers of the figures"


def _unstated(plan: Plan, field: str, figures: Figures) -> Decision:
    own = {measure.unit for measure in plan.feed.measures if measure.field == field}
    if len(own) > 1:  # Each row must then give its unit, or the contract holds it.
        basis: Basis = "standard" if fold(figures.column.name) == fold(field) else "cells"
        return "unit", f"{field} in each row's unit", basis, "the rows' own cells or labels"
    value = f"{field} in {own.pop()}"
    if fold(figures.column.name) == fold(field):
        return "unit", value, "standard", f"the feed's own column {figures.column.shown}"
    if field in plan.layout.columns and not is_count(plan.feed, field):
        return "unit", value, "setting", f"the setting columns.{field}"
    return "unit", value, "assumption", "the table states no unit or scale"


def _factor(plan: Plan, field: str, unit: str) -> float:
    try:
        return conversion(plan.feed, field, unit).factor
    except Refused:
        return 1
