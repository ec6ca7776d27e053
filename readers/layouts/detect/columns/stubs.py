"""Finding the columns that say what a row is about: its period, labels and unit."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from stocktake.contracts.coded import distinct
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Kind, Label
from stocktake.contracts.parsing.periods import is_period
from stocktake.readers.formats.sdmx import component
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import SIDE_ROLES, Plan, listed
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.headings import (
    CONTAINED,
    OWN_NAME,
    SYNONYM,
    TIME_ROLES,
    fold,
    is_other,
    means,
    mentions,
    rank,
    stem,
)
from stocktake.readers.layouts.detect.words.phrases import (
    is_part_of_year,
    is_unit,
    periods_in,
    phrases,
    split_unit,
)
from stocktake.readers.layouts.periods import as_part
from stocktake.readers.layouts.resolved import SECTION

_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?")


def share(column: Column, test: Callable[[str], object]) -> float:
    """Return the share of a column's cells that pass a test, counting only its commonest texts."""
    common = sorted(column.counts.items(), key=lambda item: -item[1])[: thresholds.TEXTS_TESTED]
    return sum(n for text, n in common if test(text)) / max(1, sum(n for _, n in common))


def heading_rank(plan: Plan, meaning: str, column: Column) -> int:
    texts = (column.name, *column.parts) if len(column.parts) > 1 else (column.name,)
    return max(rank(meaning, text, plan.feed.name) for text in texts)


def find_stubs(plan: Plan, taken: set[Column]) -> None:
    """Fill in `plan.roles`. `taken` are the columns that the settings give to figures."""
    feed = plan.feed
    for role in (*TIME_ROLES, *feed.label_names, *SIDE_ROLES):
        names = [name for name in plan.layout.columns.get(role, []) if name]
        if names:
            plan.roles[role] = [plan.find(f"columns.{role}", name)[0] for name in names]

    def free() -> list[Column]:
        return [column for column in plan.free if column not in taken]

    _own_names(plan, free())
    if not any(role in plan.layout.columns for role in TIME_ROLES):
        _time(plan, free())
    for role in SIDE_ROLES:
        _side(plan, role, free())
    for label in feed.labels:
        if label.vocabulary and plan.is_open(label.name):
            _known_label(plan, label, free())
    for label in feed.labels:
        if not label.vocabulary and plan.is_open(label.name):
            _written_label(plan, label, free())
    _staggered(plan, free())


def _own_names(plan: Plan, columns: list[Column]) -> None:
    """A column with a role's own name has it, whatever `constants` says and whatever it holds."""
    for role in (*plan.feed.label_names, "unit"):
        found = [c for c in columns if fold(c.name) == fold(role)]
        if len(found) > 1 and (role == "unit" or not _are_staggered(found)):
            raise twice(role, found)
        if found and role not in plan.layout.columns:
            plan.roles[role] = found


def _are_staggered(columns: list[Column]) -> bool:
    """Say whether columns are one label's levels: side by side, with one text in each row."""
    are_beside = columns[-1].position - columns[0].position == len(columns) - 1
    return are_beside and bool(
        np.sum([c.cells.where(str.strip) for c in columns], axis=0).max() < 2
    )


def twice(role: str, columns: list[Column]) -> Unreadable:
    return Unreadable(
        "ambiguous_column",
        f"More than one column may be the {role}: {listed([c.shown for c in columns])}. Name the "
        f'right one with columns = {{ {role} = "..." }}, by its header or as "column C". '
        "If tables stand side by side, choose one with range.",
    )


def _time(plan: Plan, columns: list[Column]) -> None:
    columns = [c for c in columns if not c.empty or fold(c.name) == "period"]
    found: dict[str, list[tuple[int, Column]]] = {}
    for column in columns:
        if claim := _time_role(plan, column, is_first=column is columns[0]):
            found.setdefault(claim[0], []).append((claim[1], column))
    if not found.keys() & {"period", "year"} and (years := _years_down(plan, columns)):
        found["year"] = [(0, years)]
    best = {role: max(claims, key=lambda claim: claim[0]) for role, claims in found.items()}
    own = [column for column in columns if fold(column.name) == "period"]
    if len(own) > 1:
        raise twice("period", own)
    if "period" in best and best["period"][0] >= best.get("year", (0,))[0]:
        best = {
            role: claim for role, claim in best.items() if role == "period" or _adds(best, role)
        }
    elif "year" in best:
        best.pop("period", None)
    if "month" in best:
        best.pop("quarter", None)
    elif "day" in best:
        del best["day"]
    if plan.layout.constants.get("period"):
        best = {role: claim for role, claim in best.items() if claim[0] >= SYNONYM}
    plan.roles |= {role: [column] for role, (_, column) in best.items()}
    # Readings and samples of one day differ by their time. Sales need none, and are too many.
    if plan.time_roles == ["period"] and any(m.kind is Kind.SAMPLE for m in plan.feed.measures):
        clocks = (c for c in columns if share(c, _CLOCK.fullmatch) > thresholds.PERIOD_SHARE)
        plan.roles["period"] += [c for c in clocks if c not in plan.roles["period"]][:1]


def _years_down(plan: Plan, columns: list[Column]) -> Column | None:
    """Return the first column of numbers if they are the table's years, whatever its header."""
    numeric = [column for column in plan.columns if column.numeric and not column.empty]
    if len(numeric) < 2 or any(periods_in(column.name) for column in numeric):
        return None
    first = next((c for c in numeric if not mentions("code", c.name)), numeric[-1])
    if first is numeric[-1] or first not in columns:
        return None
    if share(first, lambda text: is_period(as_part("year", text))) < thresholds.YEAR_COLUMN_SHARE:
        return None
    if not first.name:
        return first
    # A herd may be near 2000, and a list of plants may have the year in which each was built.
    years = sorted(int(text) for text in first.counts if text.isdigit())
    steps = np.diff(years).tolist()
    is_run = len(years) >= thresholds.YEARS_IN_A_ROW and steps.count(min(steps)) * 2 > len(steps)
    before = [column.cells for column in plan.columns if 0 <= column.position < first.position]
    size = len(first.cells)
    return first if is_run and len(distinct(before, size)[1]) * 2 <= size else None


def _adds(best: dict[str, tuple[int, Column]], role: str) -> bool:
    """Say whether a month or quarter adds to a period column, which then holds only years."""
    return role != "year" and share(best["period"][1], str.isdigit) > thresholds.ROLE_SHARE


def _time_role(plan: Plan, column: Column, is_first: bool) -> tuple[str, int] | None:
    """Return the part of a period that a column holds, and how sure that is."""
    ranks = {role: heading_rank(plan, role, column) for role in (*TIME_ROLES, "date")}
    role = max(ranks, key=lambda role: ranks[role])
    sure = min(ranks[role], SYNONYM)
    if (column.numeric and not sure and not is_first) or mentions("published", column.name):
        return None
    is_sdmx = any(component(other.name) == "TIME_PERIOD" for other in plan.columns)
    if not sure and (is_sdmx or mentions("code", column.name)):  # "S2" may be a species' code.
        return None
    if not sure and not column.numeric and _is_item(plan, column):  # "A2000" is cattle.
        return None
    if not sure and column.numeric and (column.name and not column.name.startswith("Column")):
        return None
    whole = share(column, lambda text: is_period(as_part("period", text) if sure else text))
    if role == "year" and sure and whole > thresholds.ROLE_SHARE:
        return "year", sure
    if whole > (thresholds.PERIOD_SHARE_IF_NAMED if sure == SYNONYM else thresholds.PERIOD_SHARE):
        return "period", OWN_NAME if fold(column.name) == "period" else sure
    if share(column, is_part_of_year) > (
        thresholds.PERIOD_SHARE_IF_NAMED if sure else thresholds.MONTH_SHARE
    ):
        return "quarter" if role == "quarter" else "month", sure
    limit = {"quarter": 4, "month": 12, "day": 31}.get(role, 0)
    if (
        sure
        and share(column, lambda text: text.isdigit() and 0 < int(text) <= limit)
        > thresholds.MONTH_SHARE
    ):
        return role, sure
    # A column named as the period is read even if no cell is one; the contract then says why.
    is_corner = any(periods_in(other.name) for other in plan.columns if other.numeric)
    is_named = sure == SYNONYM and role in ("period", "date", "year")
    return ("period", CONTAINED) if is_named and not is_corner else None


def _side(plan: Plan, role: str, columns: list[Column]) -> None:
    if role in plan.roles or role in plan.layout.columns:
        return
    found = [column for column in columns if heading_rank(plan, role, column) >= SYNONYM]
    if role in ("unit", "measure"):
        found = [column for column in found if not column.numeric or share(column, _is_thousand)]
    if role == "measure":
        found = [c for c in found if not _is_item(plan, c)]
        found = found or [c for c in columns if not c.numeric and _names_measures(plan, c)]
        found.sort(key=lambda column: -share(column, lambda text: " " in text))
    if role == "unit" and not found:
        found = [c for c in columns if not c.numeric and _holds_units(plan, c)]
    if found:
        plan.roles[role] = found[:1]


def _is_thousand(text: str) -> bool:
    return text == "1000"


def _is_item(plan: Plan, column: Column) -> bool:
    label = next(label for label in plan.feed.labels if label.name == plan.feed.item)
    return (
        plan.is_open(label.name)
        and share(column, lambda text: plan.knows(label, text)) > thresholds.ROLE_SHARE
    )


def _holds_units(plan: Plan, column: Column) -> bool:
    def is_ours(text: str) -> bool:
        return is_unit(text, plan.feed) and bool(split_unit(f"({text})", plan.feed)[1])

    return share(column, is_ours) > thresholds.ROLE_SHARE


def _names_measures(plan: Plan, column: Column) -> bool:
    stems = {stem(measure) for measure in plan.feed.measures}

    def is_measure(text: str) -> bool:
        return any(means(name, text.partition("(")[0], plan.feed.name) for name in stems)

    return (
        len(plan.feed.fields) > 1
        and len(column.counts) > 1
        and share(column, is_measure) > thresholds.ROLE_SHARE
    )


def _known_label(plan: Plan, label: Label, columns: list[Column]) -> None:
    def mentions_one(text: str) -> bool:
        return bool(phrases(text, lambda phrase: plan.knows(label, phrase)))

    scores = {}
    for column in columns:
        if not column.numeric:
            sure = heading_rank(plan, label.name, column)
            known = share(column, lambda text: plan.knows(label, text))
            is_first = column.position <= plan.columns[0].position
            if label.required and not known and (sure or is_first):
                known = share(column, mentions_one) * thresholds.MENTION_IN_CELL
            is_claimed = any(
                heading_rank(plan, name, column) >= SYNONYM for name in plan.feed.label_names
            )
            enough = (
                thresholds.LABEL_SHARE_IF_EXPECTED if label.required else thresholds.LABEL_SHARE
            )
            if sure >= SYNONYM or (
                known >= (thresholds.LABEL_SHARE_IF_EXPECTED if sure else enough) and not is_claimed
            ):
                is_name = not mentions("code", column.name)
                bonus = sure * thresholds.HEADING_RANK if known or is_name else 0
                scores[column] = (known + bonus, is_name)
    if scores:
        plan.roles[label.name] = [max(scores, key=lambda column: scores[column])]


def _written_label(plan: Plan, label: Label, columns: list[Column]) -> None:
    ranks = {}
    for column in columns:
        sure = heading_rank(plan, label.name, column)
        is_figure = column.numeric and (sure < SYNONYM or _may_be_figures(plan, column))
        if sure and not column.empty and not is_figure and not is_other(column.name, ""):
            ranks[column] = sure
    found = [column for column in ranks if ranks[column] == max(ranks.values())]
    if label.required:
        found = found or [c for c in columns if not c.numeric and means("name", c.name)]
        found = sorted(found, key=lambda column: -len(column.counts))[:1]
    elif len(found) > 1:
        found = [column for column in found if not mentions("code", column.name)] or found
        found = _hierarchy(sorted(found, key=lambda column: len(column.counts)))
    if found:
        plan.roles[label.name] = found


def _may_be_figures(plan: Plan, column: Column) -> bool:
    return any(heading_rank(plan, stem(measure), column) for measure in plan.feed.measures)


def _hierarchy(columns: list[Column]) -> list[Column]:
    """Return a state and its counties as both columns, but only one of a name and its code."""
    kept = columns[:1]
    for above, column in pairwise(columns):
        _, pairs = distinct([above.cells, column.cells], len(column.cells))
        if len(pairs) > len(above.counts):
            kept.append(column)
    return kept


def _staggered(plan: Plan, columns: list[Column]) -> None:
    """Join to a label the unnamed columns beside it, in which its deeper levels are written."""
    unnamed = {c.position: c for c in columns if not c.name and not c.numeric}
    for role, found in plan.roles.items():
        if role not in plan.feed.label_names or found[0].position == SECTION:
            continue
        for step in (1, -1):
            while (beside := unnamed.get(found[min(0, -step)].position + step)) is not None:
                if not _are_staggered(sorted([*found, beside], key=lambda c: c.position)):
                    break
                found.insert(len(found) if step == 1 else 0, unnamed.pop(beside.position))
