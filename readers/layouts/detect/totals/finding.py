"""Finds the totals whose labels don't say what they add up, and places them over their parts."""

from collections import Counter

from stocktake.contracts.coded import distinct_texts
from stocktake.contracts.feed import Label
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.totals.placing import Placing
from stocktake.readers.layouts.detect.totals.search import TreeSearch
from stocktake.readers.layouts.detect.totals.tree import Node, label_tree
from stocktake.readers.layouts.detect.words.totals import says_total
from stocktake.readers.layouts.labels import nested
from stocktake.readers.layouts.resolved import Relabelling


class Totals:
    """Searches one table for totals. `nesting` is that setting, plus the totals found."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.nesting: dict[str, list[str]] = dict(plan.layout.nesting or {})
        # In a balance many rows are sums of others, and their names say which.
        is_wanted = plan.layout.nesting is not False and not plan.feed.is_balance
        self.may_search = is_wanted and plan.table.whole

    def find(self, cells: Cells) -> tuple[Relabelling, ...]:
        """Return the new paths of each label that has such totals."""
        before = cells
        for label in self.plan.feed.labels if len(cells) else ():
            if label.name in cells.about and label.keyed and len(cells.about[label.name].texts) > 2:
                cells = self._look(cells, label)
        changed = [name for name in cells.labels if cells.about[name] is not before.about[name]]
        changes = (_relabelling(name, before, cells) for name in changed)
        return tuple(change for change in changes if change.by_path or change.by_cell)

    def _look(self, cells: Cells, label: Label) -> Cells:
        tree = label_tree(cells, self.plan.feed, label)
        if tree is None:
            return cells
        search = TreeSearch(self.plan, label, tree, list(self.nesting))
        self._note(label, search)
        if not search.parts:
            return cells
        placing = Placing(self.plan, label, tree, cells, search.parts)
        setting = placing.place()
        cells = placing.cells.having(label.name, tree.paths())
        self.nesting |= setting
        return cells.having(label.name, nested(cells.about[label.name].tidy(), setting))

    def _note(self, label: Label, search: TreeSearch) -> None:
        if unnamed := _unnamed([total for total in search.parts if total not in search.inexact]):
            self.plan.notes.append(
                f"The figures of the {label.name} {unnamed} are "
                "the sums of others, so they were read as totals and not added. The setting "
                "nesting confirms or changes that."
            )
        if near := _unnamed(search.inexact):
            self.plan.notes.append(
                f"The figures of the {label.name} {near} are a little above or below the sums of "
                "the rows beside them, so they were read as totals and not added. For a "
                f'{label.name} of its own, write nesting = {{ "..." = [] }}.'
            )
        if unsure := _unnamed(search.doubts):
            self.plan.notes.append(
                f"The figures of the {label.name} {unsure} are close to the sums of others. That "
                "may be chance, so they were added to them, but a total would then count twice. "
                'For a total, list its parts: nesting = { "..." = ["...", "..."] }. For a '
                f'{label.name} of its own, list none: nesting = {{ "..." = [] }}.'
            )


def _unnamed(nodes: list[Node]) -> str:
    names = dict.fromkeys(
        n.name for n in sorted(nodes, key=Node.position) if not says_total(n.name)
    )
    return listed([quoted(name) for name in names])


def _relabelling(label: str, before: Cells, after: Cells) -> Relabelling:
    """Record a change of paths: by old path, or by cell where one old path has several new."""
    old, new = before.about[label].tidy(), after.about[label].tidy()
    _, pairs = distinct_texts([old, new])
    outcomes = Counter(path for path, _ in pairs)
    split = after[old.where(lambda path: outcomes[path] > 1)]
    cells = split.row.tolist(), (split.column - 1).tolist(), split.about[label].tolist()
    return Relabelling(
        label,
        tuple((was, now) for was, now in pairs if was != now and outcomes[was] == 1),
        tuple(zip(*cells, strict=True)),
    )
