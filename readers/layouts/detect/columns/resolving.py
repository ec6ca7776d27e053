"""Freezes a finished plan into the part of a resolved layout that is about columns."""

from collections.abc import Iterator

from stocktake.readers.layouts.detect.columns.filters import filters
from stocktake.readers.layouts.detect.columns.flags import flag_columns
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.headings import SYNONYM, TIME_ROLES, rank
from stocktake.readers.layouts.detect.words.phrases import is_part_of_year
from stocktake.readers.layouts.periods import as_part
from stocktake.readers.layouts.resolved import (
    FigureColumn,
    LabelSource,
    PeriodSource,
    ResolvedTable,
    RoleColumn,
    RowWidth,
)


def resolve_columns(plan: Plan, fill_down: list[Column]) -> ResolvedTable:
    """Return the table's layout, without the decisions about its rows."""
    positions = {role: tuple(c.position for c in found) for role, found in plan.roles.items()}
    return ResolvedTable(
        sheet=plan.table.sheet.name,
        streamed=not plan.table.whole,
        figures=tuple(
            FigureColumn(
                f.column.position, f.field, f.unit, tuple(f.labels.items()), f.period, f.skip
            )
            for f in plan.figures
        ),
        period=_period(plan),
        labels=tuple(
            LabelSource(
                name, positions.get(name, ()), name in plan.across, plan.constants.get(name)
            )
            for name in plan.feed.label_names
            if plan.has(name)
        ),
        measure_columns=tuple(
            RoleColumn(role, positions[role][0])
            for role in ("measure", "unit", "scale")
            if role in positions
        ),
        flag_columns=flag_columns(plan),
        fill_down=tuple(column.position for column in fill_down),
        filters=tuple(filters(plan)),
        nesting=tuple((total, tuple(of)) for total, of in (plan.layout.nesting or {}).items()),
        row_width=_row_width(plan),
        drop_blanks=len(plan.figures) > 1 and not plan.across,
        role_columns=tuple(sorted({at for found in positions.values() for at in found})),
    )


def _period(plan: Plan) -> PeriodSource:
    columns, across = tuple(_period_columns(plan)), "period" in plan.across
    constants = tuple(as_part(r, text) for r, text in plan.constants.items() if r in TIME_ROLES)
    if {"period", "year"} & set(plan.roles) and not all(map(is_part_of_year, constants)):
        return PeriodSource(columns, across, (), default=constants[0])
    return PeriodSource(columns, across, constants, default="")


def _period_columns(plan: Plan) -> Iterator[RoleColumn]:
    """Yield the part of the period that each column has: by its header, or else by its order."""
    for role in plan.time_roles:
        for number, column in enumerate(plan.roles[role]):
            by_name = (r for r in ("quarter", "month", "day") if rank(r, column.name) >= SYNONYM)
            by_order = role if not number else "month" if number == 1 else "day"
            yield RoleColumn(next(by_name, by_order), column.position)


def _row_width(plan: Plan) -> RowWidth | None:
    lengths = plan.table.header.lengths
    if lengths is None or not len(lengths):
        return None
    most, free = int(lengths.max()), plan.free
    last_used = max(c.position for c in plan.columns if c.name or c not in free)
    least = 0 if plan.across else plan.figures[0].column.position + 1
    return RowWidth(least, most, first_unused=min(most, last_used + 1))
