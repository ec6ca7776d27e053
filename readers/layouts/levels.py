"""Tables that stack several geographic levels, each of which covers the whole country."""

import numpy as np

from stocktake.contracts.text import quoted
from stocktake.readers.layouts.coded import distinct
from stocktake.readers.layouts.header import Column, setting_name
from stocktake.readers.layouts.plan import Plan, listed

_MOST_LEVELS = 8
_CLOSE = 0.002
_LEAST_SUM = 1000


def choose_level(plan: Plan) -> None:
    """Keep only the finest level, where a column sorts the regions into sets with equal sums."""
    if "region" not in plan.roles or plan.layout.keep or not plan.table.whole:
        return
    for column in plan.free:
        if 1 < len(column.counts) <= _MOST_LEVELS and (level := _finest(plan, column)):
            name = setting_name(plan.columns, column)
            plan.layout = plan.layout.model_copy(update={"keep": {name: [level]}})
            plan.notes.append(
                f"Each {column.shown} ({listed(list(column.counts))}) covers the whole, so only "
                f"{quoted(level)} was read. The setting keep chooses another."
            )
            return


def _finest(plan: Plan, column: Column) -> str | None:
    levels = column.cells.map(str.strip).tidy()
    region = plan.roles["region"][-1].cells
    _, pairs = distinct([levels, region], len(levels))
    sizes = np.bincount(levels.codes[pairs], minlength=len(levels.texts))
    cells = plan.read[-1].column.cells
    numbers = np.array([float(t) if t.strip().isdecimal() else 0 for t in cells.texts])[cells.codes]
    sums = np.bincount(levels.codes, numbers, len(levels.texts))
    finest = int(sizes.argmax())
    agree = np.abs(sums - sums[finest]) <= _CLOSE * sums[finest]
    is_stacked = sizes.min() < sizes.max() and agree.sum() > max(1, len(column.counts) / 2)
    return levels.texts[finest] if is_stacked and sums[finest] > _LEAST_SUM else None
