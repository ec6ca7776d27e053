"""Totals that do not say so: found by their figures, then written so that the warehouse knows."""

from collections import Counter
from functools import cache, lru_cache

import numpy as np

from stocktake.contracts.feed import Label
from stocktake.contracts.figures import NESTING
from stocktake.contracts.meaning import steps
from stocktake.contracts.text import key, quoted
from stocktake.readers.layouts.cells import Cells
from stocktake.readers.layouts.coded import Coded, Codes, Mask, distinct
from stocktake.readers.layouts.headings import means
from stocktake.readers.layouts.nesting import ALL, TOTAL, nested
from stocktake.readers.layouts.plan import Plan, listed
from stocktake.readers.layouts.sums import find_parents

AGGREGATE = "a group of countries"
BREAKDOWN = "the same figures, broken down in another way"
_MOST_GROUPS = 20_000
_LARGEST_MATRIX = 4_000_000
_MOST_REPEATS = 12


class Totals:
    """Nests one table's labels. `nesting` is the setting, with what the figures showed."""

    def __init__(self, plan: Plan, skipped: Counter[str]) -> None:
        self.plan, self.skipped = plan, skipped
        self.nesting: dict[str, list[str]] = dict(plan.layout.nesting or {})
        self._may_look = plan.layout.nesting is not False and plan.table.whole

    def apply(self, cells: Cells) -> Cells:
        cells = self._without_breakdown(self._without_aggregates(cells))
        for name in cells.labels if self.nesting else ():
            cells = cells.having(name, nested(cells.about[name].tidy(), self.nesting))
        for label in self.plan.feed.labels if self._may_look else ():
            if label.name in cells.about and label.keyed and len(cells.about[label.name].texts) > 2:
                cells = self._look(cells, label)
        return cells

    def _without_aggregates(self, cells: Cells) -> Cells:
        """Drop "EU27" and "World" from among countries. They overlap in ways that no sum shows."""
        regions = cells.about.get("region")
        if regions is None or not any(map(_is_aggregate, regions.texts)):
            return cells
        dropped = regions.where(_is_aggregate)
        if dropped.all():
            return cells
        self.skipped[AGGREGATE] += int(dropped.sum())
        return cells[~dropped]

    def _without_breakdown(self, cells: Cells) -> Cells:
        """Drop a block headed "By fuel" from beside the blocks that give the same by sector."""
        items = cells.about.get(self.plan.feed.item)
        if items is None or not any(map(_is_breakdown, items.texts)):
            return cells
        dropped = items.where(_is_breakdown)
        if not items[~dropped].where(lambda text: NESTING in text).any():
            return cells
        self.skipped[BREAKDOWN] += int(dropped.sum())
        return cells[~dropped]

    def _look(self, cells: Cells, label: Label) -> Cells:
        """Look among the labels under each parent, the deepest first."""
        paths = cells.about[label.name].counts()
        siblings = Counter(path.rpartition(NESTING)[0] for path in paths)
        for parent in sorted(siblings, key=lambda parent: -parent.count(NESTING) - bool(parent)):
            if siblings[parent] > 2 and siblings[parent] * len(siblings) < _MOST_GROUPS:
                cells = self._look_under(cells, label, parent + NESTING * bool(parent))
        return cells

    def _look_under(self, cells: Cells, label: Label, above: str) -> Cells:
        def own(path: str) -> str:
            name = path.removeprefix(above) if path.startswith(above) else ""
            return "" if NESTING in name or _is_bare_total(name) else name

        texts = cells.about[label.name].tidy()
        names = [name for name in map(own, texts.texts) if name]
        is_known = label.vocabulary and all(self.plan.knows(label, name) for name in names)
        if len(names) < 3 or (is_known and not (above and any(map(_says_total, names)))):
            return cells
        here = texts.where(own)
        others = [coded[here] for name, coded in cells.about.items() if name != label.name]
        context, contexts = distinct(others, int(here.sum()))
        if len(contexts) * 2 > len(context):  # Too few labels share a period for any sum.
            return cells
        found = _entries(texts[here].map(own), context)
        if found is None or len(found[1]) * len(contexts) > _LARGEST_MATRIX:
            return cells
        entry, names = found
        figures = np.full((len(names), len(contexts)), np.nan)
        figures[entry, context] = cells.values.value[here]
        parents = find_parents(figures, lambda row: _is_named(label, names, row))
        parents = {part: at for part, at in parents.items() if names[at] not in self.nesting}
        if not parents:
            return cells
        self._note(label, names, parents)
        if not above and len(set(names)) == len(names):
            setting = self._as_setting(label, names, parents)
            self.nesting |= setting
            return cells.having(label.name, nested(texts, setting))
        paths = [above + _path(names, parents, row) for row in range(len(names))]
        return cells.having(label.name, _moved(texts, here, entry, paths))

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
            names[row] for row in sorted(set(parents.values())) if not _says_total(names[row])
        ]
        if unnamed:
            self.plan.notes.append(
                f"The figures of the {label.name} {listed([quoted(name) for name in unnamed])} are "
                "the sums of others, so they were read as totals and not added. The setting "
                "nesting confirms or changes that."
            )


def _entries(texts: Coded, context: Codes) -> tuple[Codes, list[str]] | None:
    """Number the labels in their order, telling apart a name that is used under two parents."""
    pair, pairs = distinct(
        [texts, Coded(context, [""] * (int(context.max(initial=0)) + 1))], len(texts)
    )
    if len(pairs) * 1.5 < len(texts):  # Sales one by one, or a figure repeated on many rows.
        return None
    turn = np.zeros(len(texts), np.int64)
    if len(pairs) < len(texts):
        order = np.argsort(pair, kind="stable")
        turn[order] = np.arange(len(texts)) - np.searchsorted(pair[order], pair[order])
        if turn.max() >= _MOST_REPEATS:
            return None
    _, first, entry = np.unique(
        texts.codes + turn * len(texts.texts), return_index=True, return_inverse=True
    )
    place = np.argsort(np.argsort(first)).astype(np.int32)
    return place[entry], texts[np.sort(first)].tolist()


def _moved(texts: Coded, here: Mask, entry: Codes, paths: list[str]) -> Coded:
    """Give some cells their new paths, and the cells below them the same new start."""
    new = dict(zip(texts[here].tolist(), (paths[at] for at in entry.tolist()), strict=True))

    def below(path: str) -> str:
        old = next((old for old in new if path.startswith(old + NESTING)), "")
        return new[old] + path.removeprefix(old) if old else path

    codes = texts.codes.copy()
    codes[here] = len(texts.texts) + entry
    return Coded(codes, texts.map(below).texts + paths)


@lru_cache(maxsize=4096)
def _is_breakdown(path: str) -> bool:
    return any(means("breakdown", step) for step in path.split(NESTING))


def _path(names: list[str], parents: dict[int, int], row: int) -> str:
    above = _path(names, parents, parents[row]) + NESTING if row in parents else ""
    return above + names[row]


@lru_cache(maxsize=65_536)
def _is_aggregate(region: str) -> bool:
    return means("aggregate", region.partition(" (")[0].partition(" - ")[0])


def _says_total(text: str) -> bool:
    return any(step.total for step in steps(text, {}))


@lru_cache(maxsize=65_536)
def _is_bare_total(text: str) -> bool:
    return text == TOTAL or all(step.total and not step.text for step in steps(text, {}))


def _is_named(label: Label, names: list[str], row: int) -> bool:
    """Say whether a label is worded as a total, or is a country among places that are none."""
    if _says_total(names[row]):
        return True
    if label.name != "region" or len(names[row]) < 4 or len(names) < 3:
        return False
    return is_country(names[row]) and sum(map(is_country, names)) * 2 < len(names)


def is_country(text: str) -> bool:
    return key(text) in _countries() or text in _countries()


@cache
def _countries() -> frozenset[str]:
    """Return countries' codes, and their names in the languages of the vocabularies."""
    from babel import Locale

    tables = [Locale.parse(language).territories for language in ("en", "es", "pt", "fr")]
    codes = [str(code) for code in tables[0] if str(code).isalpha()]
    return frozenset(codes) | {key(table.get(code, code)) for table in tables for code in codes}
