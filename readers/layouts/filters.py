"""The settings `keep` and `skip`."""

from collections.abc import Iterator, Sequence

import numpy as np

from stocktake.contracts.coded import Mask
from stocktake.contracts.figures import NESTING
from stocktake.readers.layouts.dates import period_of
from stocktake.readers.layouts.header import named
from stocktake.readers.layouts.headings import matches
from stocktake.readers.layouts.plan import Plan

SHEET = "sheet"


class Filter:
    """One entry of `keep` or `skip`, about a column of the file or about a label or the period."""

    def __init__(self, plan: Plan, setting: str, name: str, patterns: Sequence[str]) -> None:
        self.setting, self.name, self.patterns = setting, name, patterns
        self.reason = f"left out by {setting}.{name}"
        self.position: int | None = None
        is_label = name in plan.feed.label_names and plan.has(name)
        if not is_label and name not in ("period", "unit"):
            self.position = (plan.roles.get(name) or plan.find(setting, name))[0].position

    def drops(self, text: str) -> bool:
        """A nested label is matched by its path, by any start of it, or by any one level."""
        levels = text.split(NESTING)
        forms = {*levels, *(NESTING.join(levels[: n + 1]) for n in range(len(levels)))}
        forms |= {form.strip().removesuffix(".0") for form in forms}
        found = any(matches(pattern, form) for pattern in self.patterns for form in forms)
        if self.name == "period" and not found:
            found = any(_is_within(text, pattern) for pattern in self.patterns)
        return found == (self.setting == "skip")


def _is_within(text: str, wanted: str) -> bool:
    inner, outer = period_of(text), period_of(wanted)
    return bool(inner and outer and outer.start <= inner.start and inner.end <= outer.end)


def filters(plan: Plan) -> Iterator[Filter]:
    for setting, entries in (("keep", plan.layout.keep), ("skip", plan.layout.skip)):
        for name, patterns in entries.items():
            if name != SHEET or named(plan.columns, name):
                yield Filter(plan, setting, name, patterns)


def kept_rows(plan: Plan) -> Mask:
    """Return which of the cells of a plan's columns pass the filters on those columns."""
    kept = np.ones(len(plan.columns[0].cells), np.bool_)
    for each in filters(plan):
        for column in plan.columns:
            if column.position == each.position or [column] == plan.roles.get(each.name):
                kept &= ~column.cells.where(each.drops)
    return kept
