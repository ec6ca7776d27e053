"""Unread columns that tell apart rows which would otherwise have the same period and labels.

Such a column is one of the table's dimensions. It gets a role if its texts show which. If it is a
breakdown that the feed lacks, only its total is read. Otherwise the table is refused.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from stocktake.contracts.coded import Coded, distinct
from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.parsing.labels import known, lineage
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.apply.numbers import read_column
from stocktake.readers.layouts.apply.skipping import drops
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.codes import has_codes
from stocktake.readers.layouts.detect.columns.fill_down import filled
from stocktake.readers.layouts.detect.columns.filters import filters
from stocktake.readers.layouts.detect.columns.measures import fields_of
from stocktake.readers.layouts.detect.columns.plan import NeedsSetting, Plan, listed
from stocktake.readers.layouts.detect.columns.stubs import heading_rank, share
from stocktake.readers.layouts.detect.tables.header import Column, named, setting_name
from stocktake.readers.layouts.detect.words.country_names import is_nation
from stocktake.readers.layouts.detect.words.headings import SYNONYM, is_other, means, mentions, rank
from stocktake.readers.layouts.detect.words.phrases import phrases, split_unit
from stocktake.readers.layouts.detect.words.totals import is_bare_total, says_total
from stocktake.readers.layouts.grid import Grid
from stocktake.readers.layouts.periods import period_of
from stocktake.readers.layouts.resolved import SECTION, Filter

REGION = "region"


class Keys:
    """What tells a table's rows apart so far, among the rows that `keep` and `skip` leave."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.kept = np.ones(len(plan.columns[0].cells), np.bool_)
        for setting in ("keep", "skip"):
            for name, patterns in getattr(plan.layout, setting).items():
                for column in (plan.roles.get(name) or named(plan.columns, name))[:1]:
                    test = partial(drops, Filter(setting, name, tuple(patterns), column.position))
                    self.kept &= ~filled(column).where(test)
        self.size = int(self.kept.sum())
        self.columns = [c for role, found in plan.roles.items() if role != "flag" for c in found]

    def cells(self, column: Column) -> Coded:
        return filled(column)[self.kept]

    def repeats(self, *more: Column) -> int:
        """Return how many rows are like an earlier one, in the key and in some further columns."""
        cells = map(self.cells, (*self.columns, *more))
        return self.size - len(distinct(cells, self.size)[1]) if self.size else 0

    def telling(self) -> list[Column]:
        """Return the unread columns of text that tell some repeated rows apart, names first."""
        texts = [c for c in self.plan.free if not c.numeric and len(c.counts) > 1]
        repeats = self.repeats() if texts else 0
        found = [column for column in texts if repeats and self.repeats(column) < repeats]
        return sorted(found, key=lambda column: (has_codes(column), column.position == SECTION))

    @property
    def is_cube(self) -> bool:
        """Say whether repeats are the rule, and not a few mistakes or single sales."""
        plan = self.plan
        if plan.layout.dates:  # A transaction source always has `dates`.
            return False
        repeats = self.repeats()
        if repeats < max(1, thresholds.REPEATED_SHARE * self.size):
            return False
        periods = plan.roles.get("period", [])
        has_days = any(share(column, _is_day) > thresholds.ROLE_SHARE for column in periods)
        if not has_days and "day" not in plan.roles:
            return True
        keys = self.size - repeats
        return keys > 1 and any(
            self.size - self.repeats(column) >= thresholds.FULL_CUBE * keys * len(column.counts)
            for column in self.telling()
        )


def _is_day(text: str) -> bool:
    period = period_of(text, "dmy") or period_of(text, "mdy")
    return period is not None and period.start == period.end


def find_dimensions(plan: Plan) -> None:
    """Account for each unread column that tells rows apart, as far as that is safe."""
    while _account_for_one(Keys(plan)):
        pass


def _account_for_one(keys: Keys) -> bool:
    plan, columns = keys.plan, keys.telling()
    # A reading that was recorded has its roles among its settings.
    is_cube = bool(columns) and keys.is_cube and not isinstance(plan.layout, RecordedLayout)
    for column in columns:
        texts = [text.strip() for text in keys.cells(column).counts() if text.strip()]
        texts = texts[: thresholds.TEXTS_OF_DIMENSION if is_cube else thresholds.TEXTS_TESTED]
        may_choose = is_cube and not _is_chosen(plan, column)
        role = _role(plan, column, texts, is_cube)
        whole = whole_of(texts) if may_choose else None
        if whole and not (role and is_bare_total(whole)) and _is_sum(keys, column, whole):
            keep_only(plan, column, whole, "the others are parts of them")
        elif may_choose and (inflow := _inflow(plan, texts)):
            keep_only(plan, column, inflow, f"the others are no measure of {plan.feed.name}")
        elif role:
            _give(plan, column, role)
        else:
            continue
        return True
    return False


def _inflow(plan: Plan, texts: list[str]) -> str | None:
    """Return "Influent", where the other texts are like "Effluent"."""
    own = [text for text in texts if not is_other(text, plan.feed.name)]
    return own[0] if len(own) == 1 and mentions("inflow", own[0], plan.feed.name) else None


def _is_sum(keys: Keys, column: Column, whole: str) -> bool:
    is_own = keys.cells(column).where(lambda text: text.strip() == whole)
    key, _ = distinct(map(keys.cells, keys.columns), keys.size)
    if not np.isin(key, key[is_own]).all():
        return False
    figures = [each.column.cells[keys.kept] for each in keys.plan.read]
    return is_whole(keys.plan, whole, [f[is_own] for f in figures], [f[~is_own] for f in figures])


def is_whole(plan: Plan, text: str, own: list[Coded], parts: list[Coded]) -> bool:
    """Check a bare "Total" against its parts, since it is also the name of an oil company."""

    def added(columns: list[Coded]) -> float:
        grids = (Grid(np.arange(len(cells), dtype=np.int32), {0: cells}) for cells in columns)
        return sum(np.nansum(read_column(g, 0, plan.layout.decimal or ".").value) for g in grids)

    return not is_bare_total(text) or 0 < added(parts) <= added(own) * thresholds.PARTS_MAY_EXCEED


def whole_of(texts: Iterable[str]) -> str | None:
    """Return the one text that stands for all the others: "Total", or "All farms"."""
    found = [text for text in texts if is_bare_total(text) or rank("whole", text)]
    return found[0] if len(found) == 1 else None


def _is_chosen(plan: Plan, column: Column) -> bool:
    return any(column in named(plan.columns, name) for name in plan.layout.keep)


def keep_only(plan: Plan, column: Column, text: str, reason: str) -> None:
    """Read only the rows that have one text in a column, as the setting `keep` would."""
    keep = plan.layout.keep | {setting_name(plan.columns, column): [text]}
    plan.layout = plan.layout.model_copy(update={"keep": keep})
    plan.notes.append(
        f"Only the rows with {quoted(text)} in {column.shown} were read, since {reason}. The "
        "setting keep says so."
    )


def _give(plan: Plan, column: Column, role: str) -> None:
    plan.roles[role] = sorted([*plan.roles.get(role, []), column], key=lambda c: len(c.counts))
    if role != "measure" and heading_rank(plan, role, column) < SYNONYM:
        plan.notes.append(
            f"The names in {column.shown}, such as {quoted(next(iter(column.counts)))}, were read "
            f"as the {role}. The setting columns says so."
        )


def _role(plan: Plan, column: Column, texts: list[str], is_cube: bool) -> str | None:
    """Return the role that a column's texts, its header or the titles show it to have."""
    feed = plan.feed
    own = [text for text in texts if not is_other(text, feed.name)]
    if is_cube and plan.is_open("measure") and len(own) == 1 and _names_measure(plan, own[0]):
        return "measure"
    if is_cube and (role := _kind_of_item(plan, column, texts)):
        return role
    names = [text for text in own if says_total(text) or not _names_measure(plan, text)]
    if is_other(column.name, "") or len(names) <= thresholds.UNWORDED_SHARE * len(texts):
        return None
    for label in feed.labels:
        is_lacking = label.required and not label.vocabulary and plan.is_open(label.name)
        if is_lacking and (not column.name or column is plan.columns[0]):
            return label.name
    is_ruled_out = REGION in plan.layout.columns or mentions("partner", column.name)
    if REGION not in feed.label_names or is_ruled_out:
        return None
    if plan.is_open(REGION):
        is_place = (is_cube or not column.name) and _has_places(plan, column, texts)
    else:
        is_place = REGION in plan.roles and (
            (is_cube and _is_finer_place(plan, column)) or _groups_places(plan, column)
        )
    return REGION if is_place else None


def _names_measure(plan: Plan, text: str) -> bool:
    return bool(fields_of(plan.feed, *split_unit(text, plan.feed))[1])


def _kind_of_item(plan: Plan, column: Column, texts: list[str]) -> str | None:
    """Return the item's role or its class's, for texts such as "Cattle under one year"."""
    feed = plan.feed
    item = next(label for label in feed.labels if label.name == feed.item)
    vocabulary = item.vocabulary or ""

    def roots(*lines: str) -> set[str]:
        found = (p for line in lines for p in phrases(line, partial(known, vocabulary)))
        return {lineage(vocabulary, known(vocabulary, phrase) or "")[0] for phrase in found}

    if not vocabulary:
        return None
    names_items = share(column, roots) >= thresholds.ROLE_SHARE
    refining = [x.name for x in feed.labels if x.refines and plan.is_open(x.name)]
    if plan.is_open(item.name):
        titled = roots(*plan.table.title)
        is_one_kind = len(titled) == 1 and (names_items or roots(column.name) == titled)
        if refining and is_one_kind and any(map(says_total, texts)):  # The total checks them.
            return refining[0]
        return item.name if names_items else None
    are_classes = all(mentions("class", text) or is_bare_total(text) for text in texts)
    return refining[0] if refining and are_classes else None


def _has_places(plan: Plan, column: Column, texts: list[str]) -> bool:
    """Say whether a column's texts are places: by their words, or as names that a total checks."""
    is_worded = share(column, lambda text: mentions(REGION, text) or mentions("compass", text))
    if is_worded >= thresholds.ROLE_SHARE or any(map(is_nation, texts)):
        return True
    is_first = column is next(other for other in plan.columns if not other.numeric)
    is_titled = any(mentions(REGION, line) for line in plan.table.title)
    is_bare = not column.name or means("name", column.name)
    is_list = len(texts) >= thresholds.MANY_NAMES or any(map(says_total, texts))
    return ((is_bare and is_list) or (is_titled and (is_bare or is_first))) and _are_names(column)


def _are_names(column: Column) -> bool:
    """Tell names of places from descriptions, such as "Under 20 kg" and "Small farms"."""

    def is_name(text: str) -> bool:
        is_phrase = " " in text and text.rpartition(" ")[2].islower()
        return not (is_phrase or mentions("class", text) or mentions("event", text))

    return share(column, lambda text: is_name(text) or says_total(text)) > thresholds.NAME_SHARE


def _is_finer_place(plan: Plan, column: Column) -> bool:
    """Say whether a column is a further level of the regions, as districts are."""
    return bool(heading_rank(plan, REGION, column)) and not has_codes(column)


def _groups_places(plan: Plan, column: Column) -> bool:
    """Say whether a column before the regions sorts them into groups, each with its own total."""
    region = plan.roles[REGION][0]
    if column.position != region.position - 1 or len(column.counts) >= len(region.counts):
        return False
    own = region.cells.where(lambda text: text.strip() and not says_total(text))
    places, groups, size = region.cells[own], filled(column)[own], int(own.sum())
    return size > 0 and len(distinct([places, groups], size)[1]) == len(places.counts())


def refuse_unread_dimension(plan: Plan) -> None:
    """Refuse a table in which an unread column tells most of the repeated rows apart."""
    keys = Keys(plan)
    chosen = {each.position for each in filters(plan) if each.setting == "keep"}
    if isinstance(plan.layout, RecordedLayout) or not keys.is_cube:
        return
    columns = [column for column in keys.telling() if column.position not in chosen]
    if any(mentions("country", c.name) and share(c, is_nation) for c in columns):
        return  # A table of several countries has a refusal of its own.
    enough = keys.repeats() / 2
    figures = [each.column for each in plan.read]
    if keys.repeats(*columns) > enough or keys.repeats(*figures) > enough:
        return  # Equal figures on several rows are for the rule `rows` to explain.
    column = min(columns, key=lambda column: (has_codes(column), keys.repeats(column)))
    name = setting_name(plan.columns, column)
    texts = listed([quoted(text) for text in column.counts])
    labels = [label.name for label in plan.feed.labels if label.keyed]
    raise NeedsSetting(
        "unread_column",
        f"Rows have the same period and labels, and are told apart by {column.shown}, which is not "
        f"read: {texts}. If only some are wanted, name them with "
        f'keep = {{ {quoted(name)} = "..." }}. If they are parts that add up, say which label they '
        f'are ({", ".join(labels)}) with columns = {{ "..." = {quoted(name)} }}. Only '
        "if each row is a single sale or sample, see the setting rows.",
        f"Which rows of {column.shown} are to be read?",
        ("keep", name),
    )
