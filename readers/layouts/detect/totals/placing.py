"""Gives the totals that were found, or their parts, paths that show what adds up to what."""

from collections import Counter

import numpy as np

from stocktake.contracts.feed import Label
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.columns.sections import headings
from stocktake.readers.layouts.detect.rows.outline import reads_headings
from stocktake.readers.layouts.detect.totals.tree import LabelTree, Node
from stocktake.readers.layouts.detect.words.totals import is_bare_total, says_total
from stocktake.readers.layouts.labels import ALL, TOTAL

SUBTOTAL = "Subtotal"


class Placing:
    """Changes the tree, so that each total's path shows what it adds up."""

    def __init__(
        self, plan: Plan, label: Label, tree: LabelTree, cells: Cells, parts: dict[Node, list[Node]]
    ) -> None:
        self.plan, self.label, self.tree, self.cells, self.parts = plan, label, tree, cells, parts
        self._totals = {part: total for total in parts for part in parts[total]}
        self._headings = {} if reads_headings(plan) else dict(headings(plan.table.body))
        self._rows = np.sort(cells.row[tree.first])
        self._uses = Counter((node.parent, node.name) for node in tree.root.below())

    def place(self) -> dict[str, list[str]]:
        """Place each total. Return those that the setting `nesting` can place instead."""
        totals = sorted(self.parts, key=lambda total: len(self._within(total)))
        whole = {total for total in totals if self._is_whole(total)}
        totals = [total for total in totals if not self._share_traits(total)]
        top = [total for total in self.parts if total.parent is self.tree.root]
        is_plain = all(
            self._uses[self.tree.root, node.name] == 1
            for total in top
            for node in (total, *self.parts[total])
        )
        setting = {}
        if is_plain and not self.tree.traits and not any(map(self._is_nameless, top)):
            for total in sorted(top, key=lambda total: self.parts[total][0].position()):
                is_all = total in whole and not self.plan.knows(self.label, total.name)
                setting[total.name] = [ALL] if is_all else [part.name for part in self.parts[total]]
            totals = [total for total in totals if total not in top]
        for total in totals:
            self._place(total, total in whole)
        return setting

    def _within(self, total: Node) -> list[Node]:
        """Return a total's parts, with the parts of those that are subtotals."""
        found = list(self.parts[total])
        for part in found:
            found += self.parts.get(part, [])
        return found

    def _is_whole(self, total: Node) -> bool:
        others = {total, *self._within(total)}
        return all(
            node in others or (node.entry is not None and self.tree.stated[node.entry])
            for node in (total.parent.children if total.parent else ())
        )

    def _is_nameless(self, total: Node) -> bool:
        """Say whether a total's name can't head its parts' paths."""
        if self.label.vocabulary:
            return False
        is_shared = self._uses[total.parent, total.name] > 1
        return is_shared or is_bare_total(total.name) or bool(total.children)

    def _share_traits(self, total: Node) -> bool:
        """Give a total the traits that all its parts have. Say whether those then place it."""
        if not self.tree.traits or total.entry is None:
            return False
        inside = [n for part in self._within(total) for n in (part, *part.below())]
        parts = self.tree.first[
            [n.entry for n in inside if n.entry is not None and n not in self.parts]
        ]
        alike = np.ones(len(self.tree.first), np.bool_)
        is_shared = False
        for name in self.tree.traits:
            texts = self.cells.about[name]
            found = set(texts[parts].tolist())
            if len(found) == 1 and (text := found.pop()):
                alike &= texts[self.tree.first].where(text.__eq__)
                is_shared = True
            elif texts.at(self.tree.first[total.entry]):
                text = TOTAL
            else:
                continue
            self.cells = self.cells.having(name, texts.put(self.tree.entry == total.entry, text))
        alike[[node.entry for node in self.parts if node.entry is not None]] = False
        if is_shared and (alike & ~self.tree.stated).sum() == len(parts):
            total.name = total.name if is_bare_total(total.name) else TOTAL
            return True
        return False

    def _place(self, total: Node, is_whole: bool) -> None:
        parts, parent = self._members(total), total.parent or self.tree.root
        is_bare = is_bare_total(total.name)
        if total.children and not self.label.vocabulary:
            self._rename_group(total, is_whole)
        elif is_whole and not self.label.vocabulary and (is_bare or not parent.parent):
            total.name = total.name if is_bare else TOTAL
        elif len(parts) == 1 and parts[0].entry is None:
            total.move(parts[0])
            total.name = total.name if is_bare else TOTAL
        elif self._is_nameless(total) and (heading := self._heading(total, parts)):
            group = Node(heading)
            group.move(parent)
            total.name = TOTAL
            for node in (*parts, total):
                node.move(group)
        elif self._is_nameless(total) or (self.tree.traits and not parent.parent):
            names = [
                n.name
                for n in sorted(self._within(total), key=Node.position)
                if n not in self.parts
            ]
            total.name = f"{SUBTOTAL} {' to '.join(dict.fromkeys([names[0], names[-1]]))}"
        else:
            for part in parts:
                part.move(total)

    def _members(self, total: Node) -> list[Node]:
        """Return the total's siblings that now have its parts."""
        members: dict[Node, None] = {}
        for node in self._within(total):
            while node.parent and node.parent is not total.parent:
                node = node.parent
            members[node] = None
        return list(members)

    def _rename_group(self, total: Node, is_whole: bool) -> None:
        """Word as totals the rows of a group that is itself a total: "Country > Urban"."""
        rows = [node for node in (total, *total.below()) if node.entry is not None]
        for node in rows:
            node.name = f"{SUBTOTAL} {node.name}"
        if is_whole and len(rows) == 1 and total.parent:
            rows[0].move(total.parent)
            rows[0].name = TOTAL

    def _heading(self, total: Node, parts: list[Node]) -> str:
        """Return the heading that stands over a subtotal's rows, and over no others."""
        nodes = [total, *(node for part in parts for node in (part, *part.below()))]
        rows = self.cells.row[self.tree.first[[n.entry for n in nodes if n.entry is not None]]]
        before = self._rows[self._rows < rows.min()].max(initial=0)
        over = [row for row in self._headings if before < row < rows.min()]
        texts = list(self._headings.values())
        if not over or any(rows.min() < row < rows.max() for row in self._headings):
            return ""
        heading = self._headings[over[-1]]
        return heading if texts.count(heading) == 1 and not says_total(heading) else ""
