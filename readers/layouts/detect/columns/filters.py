"""The settings `keep` and `skip`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.apply.skipping import drops
from stocktake.readers.layouts.detect.columns.plan import CHANGED, Plan, listed
from stocktake.readers.layouts.detect.tables.header import named
from stocktake.readers.layouts.labels import matches
from stocktake.readers.layouts.resolved import Filter

SHEET_KEY = "sheet"


def _filter(plan: Plan, setting: str, name: str, patterns: Sequence[str]) -> Filter:
    """Return one entry of `keep` or `skip`, with the column that it is about, if any."""
    position = None
    is_label = name in plan.feed.label_names and plan.has(name)
    if not is_label and name not in ("period", "unit"):
        position = (plan.roles.get(name) or plan.find(setting, name))[0].position
    columns = [column.position for column in plan.roles.get(name, ())]
    coded = [
        text
        for at in (columns if position is None else [position])
        for text, forms in plan.table.sheet.other_forms(at).items()
        if any(matches(pattern, form) for pattern in patterns for form in forms)
    ]
    return Filter(setting, name, (*patterns, *coded), position)


def filters(plan: Plan) -> Iterator[Filter]:
    for setting, entries in (("keep", plan.layout.keep), ("skip", plan.layout.skip)):
        for name, patterns in entries.items():
            if name != SHEET_KEY or named(plan.columns, name):
                yield _filter(plan, setting, name, patterns)


def kept_rows(plan: Plan) -> Mask:
    """Return which of the cells of a plan's columns pass the filters on those columns."""
    kept = np.ones(len(plan.columns[0].cells), np.bool_)
    for each in filters(plan):
        for column in plan.columns:
            if column.position == each.position or [column] == plan.roles.get(each.name):
                kept &= ~column.cells.where(partial(drops, each))
    return kept


def refuse_if_nothing_is_kept(plan: Plan, skipped: Counter[str]) -> None:
    """Refuse a table in which `keep` matches no row."""
    for each in filters(plan):
        columns = [column for column in plan.columns if column.position == each.position]
        texts = [text for column in columns for text in column.counts]
        if each.setting == "keep" and skipped[each.reason] and all(drops(each, t) for t in texts):
            has = f" The file has {listed([quoted(text) for text in texts])}." * bool(texts)
            raise Unreadable(
                CHANGED,
                f"The setting keep wants {each.name} to be "
                f"{' or '.join(map(quoted, each.patterns))}, and no row is.{has}",
                sheet=plan.table.sheet.name,
            )
