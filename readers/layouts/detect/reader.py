"""One table, read; and the settings with which it reads the same again."""

from collections.abc import Iterator
from typing import Any

from stocktake.contracts.config.layout import RANGE, Layout
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.apply.melt import Melter
from stocktake.readers.layouts.detect.levels import choose_level
from stocktake.readers.layouts.detect.totals import Totals
from stocktake.readers.layouts.header import setting_name
from stocktake.readers.layouts.plan import Plan


class TableReader:
    """A table that has a plan. A whole one is read at once, into `cells`; a long one on demand."""

    def __init__(self, plan: Plan) -> None:
        choose_level(plan)
        self.plan = plan
        self.melter = Melter(plan)
        self.skipped = self.melter.skipped
        self._totals = Totals(plan, self.skipped)
        self.cells = next(self._read(), None) if plan.table.whole else None

    @property
    def sheet(self) -> str:
        return self.plan.table.sheet.name

    def batches(self) -> Iterator[Cells]:
        if not self.plan.table.whole:
            yield from self._read()
        elif self.cells is not None and len(self.cells):
            yield self.cells

    def _read(self) -> Iterator[Cells]:
        return map(self._totals.apply, self.melter.batches())

    def layout(self) -> Layout:
        """Return the settings that leave nothing about this table to be guessed."""
        plan, table, melter = self.plan, self.plan.table, self.melter
        columns = {
            role: [setting_name(plan.columns, column) for column in found]
            for role, found in plan.roles.items()
        }
        for figures in [] if plan.across else plan.figures:
            name = setting_name(plan.columns, figures.column)
            columns.setdefault(figures.field or "value", []).append(name)
        header = table.header.rows.tolist()
        found: dict[str, Any] = {
            "sheets": [self.sheet] * bool(self.sheet),
            "range": self._range(),
            "header_rows": list(dict.fromkeys([header[0], header[-1]])) if header else [0],
            "columns": columns | plan.layout.columns,
            "across": plan.across,
            "skip": self._foreign() | plan.layout.skip,
            "constants": plan.guessed | plan.layout.constants,
            "fill_down": [setting_name(plan.columns, c) for c in melter.filler.columns]
            or plan.layout.fill_down,
            "nesting": self._totals.nesting or plan.layout.nesting,
            "dates": melter.periods.dates,
            "date_order": melter.periods.order,
            "decimal": melter.numbers.decimal,
        }
        return plan.layout.model_copy(update=found)

    def _foreign(self) -> dict[str, list[str]]:
        plan, foreign = self.plan, self.melter.measures.foreign
        return {setting_name(plan.columns, plan.roles["measure"][0]): foreign} if foreign else {}

    def _range(self) -> str | None:
        table, given = self.plan.table, self.plan.layout.range
        if table.alone:
            return given
        left, _, right, _ = found.groups() if (found := RANGE.fullmatch(given or "")) else [""] * 4
        return f"{left}{table.first_row}:{right}{table.body.rows[-1]}"
