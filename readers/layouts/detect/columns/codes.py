"""A column of codes beside the column that names them, such as UNIT and UNIT_LABEL."""

import re

from stocktake.contracts.coded import distinct
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.columns.stubs import share
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.headings import TIME_ROLES, fold, is_heading, means
from stocktake.readers.layouts.detect.words.phrases import is_unit

_CODE = re.compile(r"\S*[\d_]\S*|[A-Z]{1,3}")


def pair_codes(plan: Plan, taken: set[Column]) -> None:
    """Give each role the twin that can be understood, and note the other in `plan.codes`."""
    for role, columns in plan.roles.items():
        for number, column in enumerate(columns):
            twins = [c for c in plan.free if c not in taken and _are_twins(column, c)]
            best = column
            if role not in plan.layout.columns:
                best = max([column, *twins], key=lambda twin: _clarity(plan, role, twin, column))
            columns[number] = best
            for other in (column, *twins):
                is_its_own = other is column or _subject(other) == _subject(best) != ""
                if other is not best and is_its_own and has_codes(other):
                    plan.codes[other] = best
    first, beside = plan.columns[0], plan.columns[1:2]
    is_unused = first in plan.free and first not in taken and not _is_named(plan, first)
    if is_unused and beside and not beside[0].numeric and _numbers_rows(first):
        plan.codes[first] = beside[0]


def _is_named(plan: Plan, column: Column) -> bool:
    is_label = any(plan.knows(label, column.name) for label in plan.feed.labels)
    return is_label or is_heading(column.name, plan.feed)


def _numbers_rows(column: Column) -> bool:
    """Say whether a column counts the rows: 1, 2, 3."""
    if not column.numeric or set(column.counts.values()) != {1}:
        return False
    texts = list(filter(str.strip, column.cells.tolist()))
    is_run = all(text.strip(". ") == str(number) for number, text in enumerate(texts, 1))
    return is_run and len(texts) >= thresholds.SERIAL_ROWS


def has_codes(column: Column) -> bool:
    return share(column, _CODE.fullmatch) > thresholds.ROLE_SHARE


def _subject(column: Column) -> str:
    """Return a header without the words that say whether it has codes or names."""
    words = fold(column.name).split()
    return " ".join(word for word in words if not means("code", word) and not means("name", word))


def _are_twins(one: Column, other: Column) -> bool:
    """Say whether two columns belong together, and each text of one has one text in the other."""
    is_beside = abs(one.position - other.position) == 1 and bool(one.name) == bool(other.name)
    is_near = is_beside or _subject(one) == _subject(other) != ""
    if not is_near or not one.counts or len(one.counts) != len(other.counts):
        return False
    size = len(one.cells)
    return len(distinct([one.cells, other.cells], size)[1]) == len(distinct([one.cells], size)[1])


def _clarity(plan: Plan, role: str, twin: Column, first: Column) -> float:
    """Return how much of a column can be understood in a role."""
    label = next((label for label in plan.feed.labels if label.name == role), None)
    if role == "unit":
        return share(twin, lambda text: is_unit(text, plan.feed) and not text.isdigit())
    if label and label.vocabulary:
        return share(twin, lambda text: plan.knows(label, text))
    # Any words will do here, so only the headers can show that the columns are twins. A plant is
    # better known by its code, since names repeat.
    may_be_name = role not in (*TIME_ROLES, "flag", "scale", plan.feed.item)
    return may_be_name and _subject(twin) == _subject(first) and not has_codes(twin)
