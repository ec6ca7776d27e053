"""The settings `keep` and `skip`."""

from collections.abc import Iterator, Sequence

from stocktake.contracts.figures import NESTING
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
        is_role = name in ("period", "unit", "field") or plan.has(name)
        if not is_role or (named(plan.columns, name) and not plan.has(name)):
            self.position = plan.find(setting, name)[0].position

    def drops(self, text: str) -> bool:
        """A nested label is matched by its path, by any start of it, or by any one level."""
        levels = text.split(NESTING)
        forms = {*levels, *(NESTING.join(levels[: n + 1]) for n in range(len(levels)))}
        forms |= {form.strip().removesuffix(".0") for form in forms}
        found = any(matches(pattern, form) for pattern in self.patterns for form in forms)
        return found == (self.setting == "skip")


def filters(plan: Plan) -> Iterator[Filter]:
    for setting, entries in (("keep", plan.layout.keep), ("skip", plan.layout.skip)):
        for name, patterns in entries.items():
            if name != SHEET or named(plan.columns, name):
                yield Filter(plan, setting, name, patterns)
