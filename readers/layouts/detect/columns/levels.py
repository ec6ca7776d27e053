"""Tables that give the same figures twice: at several geographic levels, or in several units."""

import numpy as np

from stocktake.contracts.coded import Picks, distinct
from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.dimensions import Keys, keep_only
from stocktake.readers.layouts.detect.columns.fill_down import columns_to_fill
from stocktake.readers.layouts.detect.columns.filters import filters, kept_rows
from stocktake.readers.layouts.detect.columns.measures import preference
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.tables.header import Column, setting_name
from stocktake.readers.layouts.detect.tables.sample import NUMBER, YEAR, shape_of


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


def choose_unit(plan: Plan) -> None:
    """Keep only one unit, where every row is given in several and that one lacks no figure."""
    column = next(iter(plan.roles.get("unit", [])), None)
    if not column or len(column.counts) < 2 or len(plan.feed.fields) > 1 or not plan.table.whole:
        return
    keys = Keys(plan)
    if plan.layout.dates == "days" or isinstance(plan.layout, RecordedLayout) or keys.repeats():
        return
    grouped = columns_to_fill(plan)
    others = [c for c in keys.columns if c is not column]
    key, first = distinct(
        [keys.cells(c) if c in grouped else c.cells[keys.kept] for c in others], keys.size
    )
    units = keys.cells(column).map(str.strip).tidy()
    ranks = {
        u: rank for u in units.texts if (rank := preference(plan.feed, plan.feed.fields[0], u))
    }
    full = [unit for unit, rows in units.counts().items() if unit in ranks and rows == len(first)]
    is_known = units.where(ranks.__contains__)
    numbers = [each.column.cells.where(_is_number)[keys.kept] & is_known for each in plan.read]
    if len(full) < 2 or len(first) * len(numbers) < 2:
        return
    for unit in sorted(full, key=lambda unit: ranks[unit]):
        own = units.where(unit.__eq__)
        if all(np.isin(key[rows], key[rows & own]).all() for rows in numbers):
            keep_only(plan, column, unit, "the others give the same figures in other units")
            return


def _is_number(text: str) -> bool:
    return shape_of(text) in (NUMBER, YEAR)
