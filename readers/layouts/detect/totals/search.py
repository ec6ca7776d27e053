"""Looks for totals among the labels under each parent of a tree, the deepest first."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.feed import Label
from stocktake.contracts.text import key
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.totals.sums import NEAR, Matrix, Siblings, added, find_parents
from stocktake.readers.layouts.detect.totals.tree import LabelTree, Node
from stocktake.readers.layouts.detect.words.country_names import territories
from stocktake.readers.layouts.detect.words.totals import is_part, says_total
from stocktake.readers.layouts.labels import matches

DIGITS_IF_EXPECTED = 1.5  # Added where the rest of the table leads one to expect a total.


class TreeSearch:
    """`parts` has the totals that it finds, and `doubts` the labels that may be totals.

    `settled` are the names that the setting `nesting` has. They are never found again.
    """

    def __init__(self, plan: Plan, label: Label, tree: LabelTree, settled: list[str]) -> None:
        self.plan, self.label, self.tree, self.settled = plan, label, tree, settled
        self.parts: dict[Node, list[Node]] = {}
        self.inexact: list[Node] = []  # The totals that usually miss their parts' sum.
        self.doubts: list[Node] = []
        nodes = list(tree.root.below())
        self._figures = {node: tree.figures[node.entry] for node in nodes if node.entry is not None}
        self._finest: dict[Node, Matrix] = {}  # For each group, its rows that are no totals.
        groups = [node for node in reversed(nodes) if node.children]
        # Position can tell only of a label that may be any text. And a recorded layout lists the
        # totals that were found among plain names.
        is_plain = not groups and not tree.traits and len({n.name for n in nodes}) == len(nodes)
        is_recorded = is_plain and isinstance(plan.layout, RecordedLayout)
        self._uses_position = not label.vocabulary and not is_recorded
        self._credit = self._credit_in_groups(nodes, groups) if self._uses_position else 0
        last, home = nodes[-1], nodes[-1].parent
        for parent in (*groups, tree.root):
            self._look_under(parent, last, thresholds.MOST_GROUPS / (len(groups) + 1))
        if home and last.parent is not home and last not in self.parts:
            self.parts = {t: [p for p in parts if p is not last] for t, parts in self.parts.items()}
            last.move(home)

    def _credit_in_groups(self, nodes: list[Node], groups: list[Node]) -> float:
        """Return the digits to add for a total inside a group, by what the whole table shows."""
        plain = [self._plain(group.children) for group in groups]
        lists = [self._of(members) for members in plain if len(members) > 2]
        if not lists:
            return 0
        closed = sum(
            min(abs(_excess(rows[1:], rows[0])), abs(_excess(rows[:-1], rows[-1]))) <= NEAR
            for rows in lists
        )
        if closed > 1 and closed * 2 >= len(lists):
            return DIGITS_IF_EXPECTED
        rows = self._of(self._plain(nodes))
        largest = int(np.nansum(rows, axis=1).argmax())
        tries = [(rows, self._figures[n]) for n in self.tree.root.children if self._is_stated(n)]
        tries.append((np.delete(rows, largest, axis=0), rows[largest]))
        if any(abs(_excess(*each)) <= thresholds.TOTAL_TOLERANCE for each in tries):
            return -math.inf  # The rows add up to the total of all as they are.
        return -math.log10(len(lists))  # With many groups, chance has many tries.

    def _plain(self, nodes: list[Node]) -> list[Node]:
        return [node for node in nodes if not node.children and not self._is_stated(node)]

    def _is_stated(self, node: Node) -> bool:
        return node.entry is not None and bool(self.tree.stated[node.entry])

    def _of(self, nodes: list[Node]) -> Matrix:
        return np.array([self._figures[node] for node in nodes])

    def _look_under(self, parent: Node, last: Node, most: float) -> None:
        nodes = [n for n in parent.children if n in self._figures and not self._is_stated(n)]
        if not nodes:
            return
        wholes = [parent, *([] if self.tree.traits else filter(self._is_stated, parent.children))]
        own = next((self._figures[node] for node in wholes if node in self._figures), None)
        if own is None and self._uses_position:
            own = self._total_beside(parent, nodes)
        if len(nodes) < most and self._may_have_total(parent, nodes):
            credit = self._credit if parent.parent else 0
            self._search(nodes, None if self.label.vocabulary else own, credit)
        if self.label.vocabulary or not parent.parent:
            return
        parts = {part for node in nodes for part in self.parts.get(node, ())}
        roots = [node for node in nodes if node not in parts]
        # A heading, or a text that is filled down, also covers a closing total of all.
        if last in roots[1:] and last not in self.parts and parent not in self._figures:
            others = [node for node in roots if node is not last]
            if _excess(self._of(others), self._figures[last]) < -NEAR:
                nodes, roots = [node for node in nodes if node is not last], others
                last.move(parent.parent)
        plain = [node for node in nodes if node not in self.parts]
        self._finest[parent] = np.vstack([self._finest.get(n, self._figures[n]) for n in plain])
        self._figures.setdefault(parent, added(self._of(roots)))

    def _total_beside(self, group: Node, nodes: list[Node]) -> Matrix | None:
        """Return the figures of the row before or after a group, if they are about its sum."""
        siblings = group.parent.children if group.parent else [group]
        at = siblings.index(group)
        for node in siblings[max(0, at - 1) : at + 2]:
            if not node.children and abs(_excess(self._of(nodes), self._figures[node])) <= NEAR:
                return added(self._of([node]))
        return None

    def _may_have_total(self, parent: Node, nodes: list[Node]) -> bool:
        if not self.label.vocabulary:
            return len(nodes) > 2 or (len(nodes) == 2 and any(node.children for node in nodes))
        names = [node.name for node in nodes]
        is_known = all(self.plan.knows(self.label, name) for name in names)
        has_subtotal = parent.parent is not None and any(map(says_total, names))
        return len(names) > 2 and (has_subtotal or not is_known)

    def _search(self, nodes: list[Node], whole: Matrix | None, credit: float) -> None:
        """Find the totals among some labels. `whole` is their own total, if they have one."""
        figures, names = self._of(nodes), [node.name for node in nodes]
        excess = _excess(figures, whole)
        used = ~np.isnan(figures).all(axis=0)
        if abs(excess) <= thresholds.TOTAL_TOLERANCE or not used.any():
            return
        groups = {row: self._finest[n][:, used] for row, n in enumerate(nodes) if n in self._finest}
        siblings = Siblings(figures[:, used], names, self._namer(names), groups)
        parents: dict[int, int] = {}
        if self._uses_position and excess > NEAR:
            # Less proof will do for totals without which the rest add up.
            parents, doubts = find_parents(replace(siblings, credit=DIGITS_IF_EXPECTED))
            if abs(_excess(np.delete(figures, list(parents), axis=0), whole)) > NEAR:
                parents = {}
        if not parents:
            if self._uses_position and not excess <= 0:
                siblings.credit = credit - DIGITS_IF_EXPECTED * (excess <= NEAR)
            parents, doubts = find_parents(siblings)
        refused = {row for row in {*parents.values(), *doubts} if self._is_settled(names[row])}
        self.doubts += [nodes[row] for row in doubts if row not in refused]
        for part, total in sorted(parents.items()):
            if total not in refused:
                self.parts.setdefault(nodes[total], []).append(nodes[part])
        for node in filter(self.parts.__contains__, nodes):
            miss = abs(_excess(self._of(self.parts[node]), self._figures[node]))
            self.inexact += [node] * (self._uses_position and miss > thresholds.TOTAL_TOLERANCE)

    def _namer(self, names: list[str]) -> Callable[[int], bool]:
        """Return a test of whether a label is worded as a total, or is a country among regions."""
        are_regions = self.label.name == "region" and sum(map(is_country, names)) * 2 < len(names)

        def is_named(row: int) -> bool:
            is_long = len(names[row]) >= thresholds.SHORTEST_COUNTRY
            return says_total(names[row]) or (are_regions and is_long and is_country(names[row]))

        return is_named

    def _is_settled(self, name: str) -> bool:
        return any(matches(pattern, name) for pattern in self.settled) or is_part(name)


def _excess(parts: Matrix, total: Matrix | None) -> float:
    """Return the share by which some parts are usually above a total; NaN if none can tell."""
    if total is None:
        return math.nan
    ratios = added(parts)[total > 0] / total[total > 0]
    ratios = ratios[~np.isnan(ratios)]
    return float(np.median(ratios)) - 1 if len(ratios) else math.nan


def is_country(text: str) -> bool:
    """Say whether a text is a country's name in the CLDR. Other spellings do not count here."""
    return territories().get(key(text), "").isalpha()
