"""Finds totals that are not labelled as totals, and puts their parts under them."""

from collections import Counter
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Codes, distinct, distinct_texts
from stocktake.contracts.feed import Label
from stocktake.contracts.figures import NESTING
from stocktake.contracts.text import key, quoted
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Plan, listed
from stocktake.readers.layouts.detect.rows.sums import find_parents
from stocktake.readers.layouts.detect.words.country_names import territories
from stocktake.readers.layouts.detect.words.totals import is_bare_total, says_total
from stocktake.readers.layouts.labels import ALL, nested
from stocktake.readers.layouts.resolved import Relabelling

Rows = NDArray[np.intp]


class Totals:
    """Searches one table for totals. `nesting` is that setting, plus the totals found."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.nesting: dict[str, list[str]] = dict(plan.layout.nesting or {})
        self.may_search = plan.layout.nesting is not False and plan.table.whole

    def find(self, cells: Cells) -> tuple[Relabelling, ...]:
        """Return the new paths of each label that has such totals."""
        found = []
        for label in self.plan.feed.labels if len(cells) else ():
            if label.name in cells.about and label.keyed and len(cells.about[label.name].texts) > 2:
                before, cells = cells, self._look(cells, label)
                if cells is not before:
                    found.append(_relabelling(label.name, before, cells))
        return tuple(found)

    def _look(self, cells: Cells, label: Label) -> Cells:
        """Look among the labels under each parent, the deepest first."""
        texts = cells.about[label.name].tidy()
        siblings = Counter(_parent(path) for path in texts.texts)
        parents = [
            p for p, size in siblings.items() if 2 < size < thresholds.MOST_GROUPS / len(siblings)
        ]
        if not parents:
            return cells
        others = [coded for name, coded in cells.about.items() if name != label.name]
        context, _ = distinct(others, len(cells))
        under = _rows_by_parent(texts)
        for _, level in groupby(sorted(parents, key=_depth, reverse=True), _depth):
            moves = []
            for parent in level:
                rows = under[parent]
                own = _own_names(texts[rows])
                found = self._look_under(
                    parent, label, own, context[rows], cells.values.value[rows]
                )
                if not found:
                    continue
                entry, names, totals = found
                self._note(label, names, totals)
                if not parent and len(set(names)) == len(names):
                    setting = self._as_setting(label, names, totals)
                    self.nesting |= setting
                    return cells.having(label.name, nested(texts, setting))
                above = parent + NESTING * bool(parent)
                paths = [above + _path(names, totals, row) for row in range(len(names))]
                moves.append((rows, Coded(entry, paths)))
            if moves:
                texts = _moved(texts, moves)
                cells = cells.having(label.name, texts)
        return cells

    def _look_under(
        self, parent: str, label: Label, own: Coded, context: Codes, values: NDArray[np.float64]
    ) -> tuple[Codes, list[str], dict[int, int]] | None:
        """Return the cells' entries, the entries' names and each part's total, if any has one."""
        names = own.texts
        is_known = label.vocabulary and all(self.plan.knows(label, name) for name in names)
        if len(names) < 3 or (is_known and not (parent and any(map(says_total, names)))):
            return None
        contexts, inverse = np.unique(context, return_inverse=True)
        context = inverse.astype(np.int32)
        if len(contexts) * 2 > len(context):  # Too few labels share a period for any sum.
            return None
        found = _entries(own, context)
        if found is None or len(found[1]) * len(contexts) > thresholds.LARGEST_MATRIX:
            return None
        entry, names = found
        figures = np.full((len(names), len(contexts)), np.nan)
        figures[entry, context] = values
        totals = find_parents(figures, lambda row: _is_named(label, names, row))
        totals = {part: at for part, at in totals.items() if names[at] not in self.nesting}
        return (entry, names, totals) if totals else None

    def _as_setting(
        self, label: Label, names: list[str], parents: dict[int, int]
    ) -> dict[str, list[str]]:
        parts: dict[str, list[str]] = {}
        for part, total in sorted(parents.items()):
            parts.setdefault(names[total], []).append(names[part])
        roots = [name for row, name in enumerate(names) if row not in parents]
        if len(roots) == 1 and not (label.vocabulary and self.plan.knows(label, roots[0])):
            parts[roots[0]] = [ALL]
        return parts

    def _note(self, label: Label, names: list[str], parents: dict[int, int]) -> None:
        unnamed = [
            names[row] for row in sorted(set(parents.values())) if not says_total(names[row])
        ]
        if unnamed:
            self.plan.notes.append(
                f"The figures of the {label.name} {listed([quoted(name) for name in unnamed])} are "
                "the sums of others, so they were read as totals and not added. The setting "
                "nesting confirms or changes that."
            )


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


def _parent(path: str) -> str:
    return path.rpartition(NESTING)[0]


def _depth(path: str) -> int:
    return path.count(NESTING) + bool(path)


def _rows_by_parent(texts: Coded) -> dict[str, Rows]:
    """Return the cells directly under each parent, except those that say just "Total"."""
    parents = texts.map(_parent).tidy()
    rows = np.flatnonzero(~texts.where(lambda path: is_bare_total(path.rpartition(NESTING)[2])))
    rows = rows[np.argsort(parents.codes[rows], kind="stable")]
    starts = np.searchsorted(parents.codes[rows], np.arange(1, len(parents.texts)))
    return dict(zip(parents.texts, np.split(rows, starts), strict=True))


def _own_names(paths: Coded) -> Coded:
    """Return the last level of some cells' paths, without a pass over those of other cells."""
    used, codes = np.unique(paths.codes, return_inverse=True)
    names = [paths.texts[code].rpartition(NESTING)[2] for code in used.tolist()]
    return Coded(codes.astype(np.int32), names)


def _entries(texts: Coded, context: Codes) -> tuple[Codes, list[str]] | None:
    """Number the labels in their order, telling apart a name that is used under two parents."""
    pair, pairs = distinct(
        [texts, Coded(context, [""] * (int(context.max(initial=0)) + 1))], len(texts)
    )
    if len(pairs) * thresholds.TRANSACTION_ROWS < len(
        texts
    ):  # Sales one by one, or a figure repeated on many rows.
        return None
    turn = np.zeros(len(texts), np.int64)
    if len(pairs) < len(texts):
        order = np.argsort(pair, kind="stable")
        turn[order] = np.arange(len(texts)) - np.searchsorted(pair[order], pair[order])
        if turn.max() >= thresholds.MOST_REPEATS:
            return None
    _, first, entry = np.unique(
        texts.codes + turn * len(texts.texts), return_index=True, return_inverse=True
    )
    position = np.argsort(np.argsort(first)).astype(np.int32)
    return position[entry], texts[np.sort(first)].tolist()


def _moved(texts: Coded, moves: list[tuple[Rows, Coded]]) -> Coded:
    """Give cells of one depth their new paths, and the cells below them the same new start."""
    new: dict[str, str] = {}
    codes, added = texts.codes.copy(), list[str]()
    for rows, paths in moves:
        new.update(zip(texts[rows].tolist(), paths.tolist(), strict=True))
        codes[rows] = len(texts.texts) + len(added) + paths.codes
        added += paths.texts
    depth = _depth(next(iter(new)))

    def below(path: str) -> str:
        start = NESTING.join(path.split(NESTING)[:depth])
        return new.get(start, start) + path.removeprefix(start)

    return Coded(codes, texts.map(below).texts + added)


def _path(names: list[str], parents: dict[int, int], row: int) -> str:
    above = _path(names, parents, parents[row]) + NESTING if row in parents else ""
    return above + names[row]


def _is_named(label: Label, names: list[str], row: int) -> bool:
    """Say whether a label is worded as a total, or is a country among its regions."""
    if says_total(names[row]):
        return True
    if label.name != "region" or len(names[row]) < thresholds.SHORTEST_COUNTRY or len(names) < 3:
        return False
    return is_country(names[row]) and sum(map(is_country, names)) * 2 < len(names)


def is_country(text: str) -> bool:
    """Say whether a text is a country's name in the CLDR. Other spellings do not count here."""
    return territories().get(key(text), "").isalpha()
