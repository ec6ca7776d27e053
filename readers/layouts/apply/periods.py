"""The period of each figure in a table."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np

from stocktake.contracts.coded import Coded, Mask, combine
from stocktake.contracts.config.layout import Dates
from stocktake.contracts.feed import Kind
from stocktake.contracts.parsing.periods import date_order
from stocktake.readers.layouts.dates import (
    as_part,
    guess_dates,
    has_two_readings,
    is_serial,
    join_period,
    period_of,
    rewritten,
)
from stocktake.readers.layouts.header import Column
from stocktake.readers.layouts.headings import SYNONYM, TIME_ROLES, fold, rank
from stocktake.readers.layouts.phrases import is_part_of_year
from stocktake.readers.layouts.plan import Plan

_BY_HEADING: dict[str, Dates] = {"month": "months", "quarter": "quarters", "year": "years"}
_IN_A_ROW = 3
_IN_A_ROW_OF_DATES = 6  # A column that is called "date" takes more to be read as months.


class PeriodReader:
    """Reads one table's periods. `order` and `dates` are as set, or as its cells showed."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.order: str | None = plan.layout.date_order
        self.dates = plan.layout.dates
        self._has_looked = False
        columns = plan.roles.get("period", [])
        if serial := next((t for c in columns if c.numeric for t in c.counts if is_serial(t)), ""):
            plan.notes.append(
                f"Periods are a spreadsheet's day counts: {serial} is {as_part('period', serial)}."
            )

    def of_rows(self, stubs: dict[int, Coded], own_year: Mask | None, size: int) -> Coded:
        """Return what the rows say of the period. `own_year` is where a filled-down year stood."""
        plan = self.plan
        parts = [
            stubs[column.position].map(partial(as_part, role)) for role, column in self._columns()
        ]
        constants = [as_part(r, text) for r, text in plan.constants.items() if r in TIME_ROLES]
        if not parts:
            return Coded.same(join_period(*constants), size)
        if {"period", "year"} & set(plan.roles) and not all(map(is_part_of_year, constants)):
            parts[0], constants = parts[0].map(lambda text: text or constants[0]), []
        periods = combine(parts, lambda *texts: join_period(*texts, *constants))
        return periods if own_year is None else _without_wraps(periods, own_year)

    def _columns(self) -> Iterator[tuple[str, Column]]:
        for role in self.plan.time_roles:
            for number, column in enumerate(self.plan.roles[role]):
                by_name = (
                    r for r in ("quarter", "month", "day") if rank(r, column.name) >= SYNONYM
                )
                by_place = role if not number else "month" if number == 1 else "day"
                yield next(by_name, by_place), column

    def settle(self, periods: Coded) -> Coded:
        """Return the periods with days in ISO form, or as the months that they stand for."""
        if not self._has_looked:
            self._has_looked = True
            texts = list(periods.counts())
            if not self.order and has_two_readings(texts):
                self.order = date_order(texts) or self._order_further_on()
            self.dates = self.dates or self._guess_dates(texts)
        if not self.order and self.dates in (None, "days"):
            return periods
        return periods.map(lambda text: rewritten(text, self.order, self.dates))

    def _order_further_on(self) -> str | None:
        table = self.plan.table
        if table.whole or "period" not in self.plan.roles:
            return None
        at = self.plan.roles["period"][0].position
        for block in table.sheet.blocks(int(table.body.rows[0]), needed=[at]):
            if order := date_order(Coded.of(block.column(at)).texts):
                return order
        return None

    def _guess_dates(self, texts: list[str]) -> Dates | None:
        """Spreadsheets keep a month as its first day, and reports often give its last."""
        plan = self.plan
        fields = {figures.field for figures in plan.read}
        if not any(m.kind is Kind.FLOW and fields & {m.field, ""} for m in plan.feed.measures):
            return None
        periods = [period for text in texts if (period := period_of(text, self.order))]
        lengths = {(end - start).days for start, end in periods}
        if not periods or not plan.table.whole or max(lengths) > 30:
            return None
        if lengths == {0}:
            return self._of_days({start for start, _ in periods})
        ends = (guess_dates(set(days), _IN_A_ROW_OF_DATES) for days in zip(*periods, strict=True))
        return self._noted("quarters" if min(lengths) > 26 and "quarters" in ends else None)

    def _of_days(self, days: set[date]) -> Dates | None:
        plan = self.plan
        name = " ".join(column.name for role in plan.time_roles for column in plan.roles[role])
        for role, dates in _BY_HEADING.items():
            if len(plan.time_roles) == 1 and rank(role, name) >= SYNONYM:
                return dates
        at = plan.roles["period"][0].position if "period" in plan.roles else None
        if fold(name) == "period" and at not in plan.table.body.kinds and not self.order:
            return None  # In a feed's own column, a day in ISO form is a day.
        is_date = rank("date", name) or rank("day", name)
        least = _IN_A_ROW_OF_DATES if is_date and "end" not in fold(name) else _IN_A_ROW
        return self._noted(guess_dates(days, least))

    def _noted(self, found: Dates | None) -> Dates | None:
        if found:
            self.plan.notes.append(
                f"Each date starts or ends one of a run of {found}, and was read as the whole "
                f'{found[:-1]}. Set dates = "{found}" to confirm that, or dates = "days".'
            )
        return found


def _without_wraps(periods: Coded, own_year: Mask) -> Coded:
    """Refuse to carry a year from December down into January: that may be a fiscal year."""
    months = [period.start.month if (period := period_of(text)) else 0 for text in periods.texts]
    ends = [period.end.month if (period := period_of(text)) else 0 for text in periods.texts]
    start, end = np.array(months)[periods.codes], np.array(ends)[periods.codes]
    group = np.cumsum(own_year)
    first = start[np.maximum.accumulate(np.where(own_year, np.arange(len(start)), 0))]
    wraps = np.append(False, (end[:-1] == 12) & (start[1:] == 1) & (end[1:] < 12))
    wraps &= ~own_year & (first > 1) & (first < 12)
    after = np.maximum.accumulate(np.where(wraps, group, -1)) == group
    return periods.put(after, "a month after December, with no year") if after.any() else periods
