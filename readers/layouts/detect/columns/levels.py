"""Tables that stack several geographic levels, each of which covers the whole country."""

import numpy as np

from stocktake.contracts.coded import Picks, distinct
from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.filters import filters, kept_rows
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.tables.header import Column, setting_name


def choose_level(plan: Plan) -> None:
    """Keep only the finest level, where a column sorts the regions into sets with equal sums."""
    keep = plan.layout.keep
    if "region" not in plan.roles or not plan.table.whole:
        return
    rows = kept_rows(plan) if keep else slice(None)
    chosen = {each.position for each in filters(plan) if each.setting == "keep"}
    for column in plan.free:
        if column.position in chosen or not 1 < len(column.counts) <= thresholds.MOST_LEVELS:
            continue
        if level := _finest(plan, column, rows):
            name = setting_name(plan.columns, column)
            cause = f"Each {column.shown} ({listed(list(column.counts))}) covers the whole"
            if keep and isinstance(plan.layout, RecordedLayout):
                effect = f"and all were read. Add {quoted(name)} = {quoted(level)} to keep."
            else:
                plan.layout = plan.layout.model_copy(update={"keep": keep | {name: [level]}})
                effect = f"so only {quoted(level)} was read. The setting keep chooses another."
            plan.notes.append(f"{cause}, {effect}")
            return


def _finest(plan: Plan, column: Column, rows: Picks) -> str | None:
    levels = column.cells[rows].map(str.strip).tidy()
    count = len(set(levels.texts) - {""})
    if count < 2:
        return None
    region = plan.roles["region"][-1].cells[rows]
    _, pairs = distinct([levels, region], len(levels))
    sizes = np.bincount(levels.codes[pairs], minlength=len(levels.texts))
    cells = plan.read[-1].column.cells[rows]
    numbers = np.array([float(t) if t.strip().isdecimal() else 0 for t in cells.texts])[cells.codes]
    sums = np.bincount(levels.codes, numbers, len(levels.texts))
    finest = int(sizes.argmax())
    agree = np.abs(sums - sums[finest]) <= thresholds.LEVEL_TOLERANCE * sums[finest]
    is_stacked = sizes.min() < sizes.max() and agree.sum() > count / 2
    return (
        levels.texts[finest] if is_stacked and sums[finest] > thresholds.LEAST_LEVEL_SUM else None
    )
