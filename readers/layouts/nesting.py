"""Writing nested labels as paths, from indentation, "of which" and the setting `nesting`."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from stocktake.contracts.coded import Coded, Mask, combine
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.labels import known, lineage, normal
from stocktake.contracts.parsing.meaning import steps
from stocktake.contracts.text import plain, words
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.header import Column
from stocktake.readers.layouts.headings import matches
from stocktake.readers.layouts.plan import Plan

ALL = "*"
TOTAL = "Total"
_INDENT = re.compile(r"[\s\xa0]*(?:[-–—•·]+\s*(?=\D)|\.{2,}\s*)?")
_PER_COLUMN = 1000


def is_part(text: str) -> bool:
    return plain(text).lstrip("-–—•· ").startswith(_of_which()) and steps(text, {})[0].of_which


@cache
def _of_which() -> tuple[str, ...]:
    return tuple(words("of_which"))


def outline(plan: Plan, grid: Grid, name: str) -> tuple[Coded, Mask] | None:
    """Return each row's path and the rows that head others, if a label is laid out as a tree."""
    columns = plan.roles[name]
    if plan.layout.nesting is False or columns[0].position < 0:
        return None
    cells = [grid.column(column.position) for column in columns]
    if len(cells) > 1 and np.sum([c.where(str.strip) for c in cells], axis=0).max() > 1:
        return None
    indents = plan.table.sheet.indents
    texts = [text for column in cells for text in column.texts]
    is_flat = len(cells) == 1 and not any(at == columns[0].position for _, at in indents)
    if is_flat and not any(_indent(text) or is_part(text) for text in texts if text.strip()):
        return None
    labels, depths = _depths(grid, columns, cells, indents)
    if len(set(depths)) < 2 or (is_flat and _is_padding(plan, name, cells[0], labels, depths)):
        depths = [0] * len(labels)
        if not any(map(is_part, set(labels))):
            return None
    return _paths(labels, depths)


def _indent(text: str) -> int:
    found = _INDENT.match(text)
    return found.end() if found else 0


def _depths(
    grid: Grid, columns: list[Column], cells: list[Coded], indents: Mapping[tuple[int, int], int]
) -> tuple[list[str], list[int]]:
    labels, depths = [""] * len(grid), [0] * len(grid)
    rows = grid.rows.tolist()
    for number, (column, texts) in enumerate(zip(columns, cells, strict=True)):
        for index, text in enumerate(texts.tolist()):
            if text.strip():
                styled = indents.get((rows[index], column.position), 0)
                labels[index] = " ".join(text[_indent(text) :].split()) or text.strip()
                depths[index] = number * _PER_COLUMN + 3 * styled + _indent(text)
    return labels, depths


def _is_padding(plan: Plan, name: str, cells: Coded, labels: list[str], depths: list[int]) -> bool:
    """Tell stray spaces from indentation, which would make one label a part of another."""
    used = [(label, depth) for label, depth in zip(labels, depths, strict=True) if label]
    top = min(depth for _, depth in used)
    deeper = {label for label, depth in used if depth > top}
    shallow = {label for label, depth in used if depth == top}
    is_aligned = len({len(text) for text in cells.texts if text.strip()}) == 1
    if is_aligned or not deeper or used[0][1] > top or deeper & shallow:
        return True
    label = next(label for label in plan.feed.labels if label.name == name)
    if vocabulary := label.vocabulary:
        kinds = [known(vocabulary, text) for text in deeper | shallow]
        roots = [lineage(vocabulary, kind)[0] for kind in kinds if kind]
        return len(set(roots)) == len(kinds)  # Sheep are no part of goats, however they are set.
    return not any(one > top < other for (_, one), (_, other) in pairwise(used))


def _paths(labels: list[str], depths: list[int]) -> tuple[Coded, Mask]:
    paths = [""] * len(labels)
    heads = np.zeros(len(labels), np.bool_)
    above: list[tuple[float, int]] = []
    in_parts = False
    for row, (label, depth) in enumerate(zip(labels, depths, strict=True)):
        if not label:
            continue
        level = depth + 0.5 * is_part(label)
        while above and above[-1][0] >= level:
            above.pop()
        in_parts = bool(above) and _is_bare_part(labels[above[-1][1]])
        parents = [
            r for _, r in above if not _is_bare_part(labels[r]) and not is_bare_total(labels[r])
        ]
        own = f"of which {label}" if in_parts else label
        paths[row] = NESTING.join([*(paths[r] for r in parents[-1:]), own])
        heads[[r for _, r in above]] = True
        above.append((level, row))
    return Coded.listing(paths), heads


def _is_bare_part(label: str) -> bool:
    """Say whether a row is just "of which:", over the rows that it is about."""
    return plain(label).rstrip(": ") in _of_which()


def says_total(label: str) -> bool:
    """Say whether some level of a label is worded as a total: "Total cattle"."""
    return any(step.total for step in steps(label, {}))


@lru_cache(maxsize=65_536)
def is_bare_total(label: str) -> bool:
    """Say whether a label names nothing of its own: "Total", "All regions", or a blank."""
    return all(step.total and not step.text for step in steps(label, {}))


def joined(columns: Sequence[Coded]) -> Coded:
    """Return the path that several columns make: a state, then its county."""
    return combine(columns, lambda *texts: NESTING.join(filter(None, map(_clean, texts))))


def _clean(text: str) -> str:
    """Undo what only the way of saving changes: no-break spaces, and accents stored apart."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def nested(texts: Coded, parts: Mapping[str, Sequence[str]]) -> Coded:
    """Put labels under the totals that the setting `nesting` gives them."""
    present = {normal(text.partition(NESTING)[0]) for text in texts.texts}

    def path(text: str) -> str:
        seen = [text.partition(NESTING)[0]]
        while total := _total_of(seen[-1], parts, seen):
            if normal(total[0]) not in present:
                break
            text = f"{total[0]}{NESTING}{total[1]}{text}"
            seen.append(total[0])
        is_all = any(ALL in own and matches(name, text) for name, own in parts.items())
        return TOTAL if is_all else text

    return texts.map(path)


def _total_of(
    label: str, parts: Mapping[str, Sequence[str]], seen: list[str]
) -> tuple[str, str] | None:
    """Return a label's total, and "of which " if the setting wrote that before it."""
    for total, names in parts.items():
        for name in names:
            bare = name.removeprefix("of which ")
            if name != ALL and total not in seen and matches(bare, label):
                return total, name.removesuffix(bare)
    return None
