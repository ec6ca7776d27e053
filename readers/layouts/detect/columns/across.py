"""Tables whose headers name periods or labels: years, months or products across the columns."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Label
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.labels import interpret
from stocktake.contracts.parsing.periods import mapped_periods
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.dimensions import is_whole, whole_of
from stocktake.readers.layouts.detect.columns.joined import indented_paths
from stocktake.readers.layouts.detect.columns.measures import fields_of, joined_unit
from stocktake.readers.layouts.detect.columns.plan import (
    CHANGED,
    Figures,
    NeedsSetting,
    Plan,
    listed,
)
from stocktake.readers.layouts.detect.tables.finding import MONTH_NUMBERS
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.country_names import is_nation
from stocktake.readers.layouts.detect.words.headings import (
    SYNONYM,
    fold,
    is_heading,
    is_other,
    means,
    mentions,
    rank,
)
from stocktake.readers.layouts.detect.words.phrases import (
    is_part_of_year,
    joined_period,
    periods_in,
    phrases,
    split_unit,
    without,
)
from stocktake.readers.layouts.detect.words.totals import is_bare_total, says_total
from stocktake.readers.layouts.periods import period_name

NO_PERIOD = "a total with no period"
NO_MEASURE = "no measure of the feed"
BREAKDOWN = "a part of another column"
_HOLDER = re.compile(r"(?!.*\bof )\w.* (?:farms|holdings)")
_LAST = 99  # The level of the words at the bottom of a header, however many rows they fill.


@dataclass
class _Header:
    """A column's header, taken apart. `texts` holds what is neither period nor unit, by level."""

    figures: Figures
    texts: dict[int, str] = field(default_factory=dict)
    has_unit_cell: bool = False


def find_across(plan: Plan, given: list[Figures]) -> bool:
    """Fill in `plan.figures` and `plan.across`; or return False if nothing runs across."""
    wanted = plan.layout.across
    taken = {figures.column for figures in given}
    others = [Figures(c) for c in plan.free if _has_figures(plan, c) and c not in taken]
    others = [f for f in others if not means("code", fold(f.column.name).rpartition(" ")[2])]
    others = [f for before, f in pairwise([None, *others]) if f and not _annotates(f, before)]
    own_names = set(map(fold, plan.feed.fields))
    if not wanted and any(fold(column.name) in own_names for column in plan.columns):
        return False
    are_months = [f.column.name.lstrip("0") for f in others][:12] == MONTH_NUMBERS
    headers = [_take_apart(plan, figures, are_months) for figures in given or others]
    has_periods = _has_periods(plan, headers)
    if has_periods:
        first = min(h.figures.column.position for h in headers if h.figures.period)
        headers = [h for h in headers if h.figures.column.position >= first]
    holders = _holders(plan, headers)
    for header in headers:
        header.figures.skip = "" if given else _reason_to_skip(plan, header, has_periods, holders)
        header.figures.period = header.figures.period if has_periods else ()
    live = [header for header in headers if not header.figures.skip]
    _take_fields(plan, live)
    levels = _known_levels(plan, live)
    if not (has_periods or levels or wanted or _are_places(plan, live)):
        return False
    levels |= _given_levels(plan, live, levels)
    _label(plan, live, levels)
    _tell_apart(plan, [header for header in live if not header.figures.skip], levels)
    plan.figures = [header.figures for header in headers]
    labels = dict.fromkeys(levels[level] for level in sorted(levels))
    plan.across = [*labels, *["period"] * has_periods]
    if missing := [role for role in wanted if role not in plan.across]:
        raise Unreadable(
            CHANGED,
            f"The setting across expects the headers to give the {missing[0]}, and they do not. "
            f"{plan.listing()} If the publisher has changed the layout, change the setting, or "
            "run stocktake add on this file to keep both layouts.",
        )
    return True


def _has_figures(plan: Plan, column: Column) -> bool:
    """In a balance, a fuel's column is read however few of its cells are sound numbers."""
    is_fuel = plan.feed.is_balance and column.position >= 0 and _is_label(plan, column.name)
    return bool(column.name) and (column.numeric or is_fuel)


def _annotates(figures: Figures, before: Figures | None) -> bool:
    """Say whether a column has only marks for the one before it: "Sows", "Sows - Annotations"."""
    column = figures.column
    is_sequel = before is not None and column.name.startswith(f"{before.column.name} ")
    return is_sequel and not any(re.search(r"\d", text) for text in column.counts)


def _take_apart(plan: Plan, figures: Figures, are_months: bool) -> _Header:
    header, column = _Header(figures), figures.column
    words: list[str] = []
    units: list[str] = []
    for level, (text, spans) in enumerate(zip(column.levels, column.spans, strict=True)):
        if are_months and text.isdigit():
            text = f"M{text}"
        is_mapped = mapped_periods([text], plan.maps) != [text]  # The contract applies the map.
        found = (text,) if is_mapped or is_part_of_year(text) else periods_in(text)
        if is_mapped or (len(found) == 1 and not is_other(text, "")):
            figures.period += found
            text = without(text, found[0]) if found[0] in text else ""
        if text and not _is_label(plan, text, whole=True):
            rest, unit = split_unit(text, plan.feed)
            text = rest if unit else text
            units.append(unit)
            header.has_unit_cell |= bool(unit) and not text
        if text and spans:
            header.texts[level] = text
        elif text:
            words.append(text)
    if words:
        endings = (" ".join(words[start:]) for start in range(len(words)))
        header.texts[_LAST] = next((e for e in endings if _is_label(plan, e)), " ".join(words))
    figures.unit = joined_unit(plan.feed, *reversed(units))
    # "At 30 June" over years is a remark; it would turn a year's figure into a day's.
    figures.period = tuple(
        p for p in figures.period if fold(p).split()[0] not in ("at", "al", "au")
    )
    return header


def _is_label(plan: Plan, text: str, *, whole: bool = False) -> bool:
    if whole and "(" in text:
        return False
    return any(plan.knows(label, text) for label in plan.feed.labels)


def _has_periods(plan: Plan, headers: list[_Header]) -> bool:
    periods = [part for header in headers for part in header.figures.period]
    if not periods or "period" in plan.layout.across:
        return bool(periods)
    if not plan.time_roles:
        return True
    has_year = "year" in plan.roles or "period" in plan.roles
    return all(map(is_part_of_year, periods)) if has_year else True


def _holders(plan: Plan, headers: list[_Header]) -> set[str]:
    """Return the texts that say whose animals they are, as "Family farms" beside "Households" does.

    Beside "Animals" or a species, such a text is a count of farms.
    """
    found = set()
    for level, texts in _by_level(headers).items():
        is_full = all(level in header.texts for header in headers)
        is_full = is_full and not any(phrases(t, partial(_is_label, plan)) for t in texts)
        if is_full and not any(_is_value(t) or fields_of(plan.feed, t, "")[1] for t in texts):
            found |= {text for text in texts if _HOLDER.fullmatch(fold(text))}
    return found


def _reason_to_skip(plan: Plan, header: _Header, has_periods: bool, holders: set[str]) -> str:
    column, texts = header.figures.column, set(header.texts.values()) - holders
    if any(is_other(text, plan.feed.name) and not _is_label(plan, text) for text in texts):
        names_one = phrases(column.name, lambda part: _is_label(plan, part))
        is_plain = len(column.parts) == 1 and not column.written
        if names_one and is_plain and not is_other(column.name, ""):
            plan.notes.append(
                f"The column {column.shown} was taken for no measure of {plan.feed.name}, and was "
                "not read. If it is one, say what it means with the setting labels."
            )
        return NO_MEASURE
    if has_periods and not header.figures.period:
        if mentions("summary", column.name):
            return NO_PERIOD
        if not column.empty:
            plan.notes.append(f"The column {column.shown} names no period, and was not read.")
        return "its column names no period"
    return ""


def _take_fields(plan: Plan, headers: list[_Header]) -> None:
    """Take each column's field from its header, and drop the words that only say it."""
    feed = plan.feed
    for before, header in zip([None, *headers], headers, strict=False):
        figures = header.figures
        words = ""
        for level, text in list(header.texts.items()):
            is_value = _is_value(text)
            if (is_value or fields_of(feed, text, "")[1] >= SYNONYM) and not _is_label(plan, text):
                words = header.texts.pop(level)
        fields, _ = fields_of(feed, words or " ".join(header.texts.values()), figures.unit)
        if not figures.field and len(fields) == 1 and (words or figures.unit):
            figures.field = fields[0]
        if before and before.has_unit_cell and not figures.unit and not words:
            figures.unit, header.has_unit_cell = before.figures.unit, True
            figures.field = figures.field or before.figures.field


def _by_level(headers: list[_Header]) -> dict[int, list[str]]:
    levels = sorted({level for header in headers for level in header.texts})
    return {n: list(dict.fromkeys(h.texts[n] for h in headers if n in h.texts)) for n in levels}


def _known_levels(plan: Plan, headers: list[_Header]) -> dict[int, str]:
    """Return the label that each level names, for those with a vocabulary."""
    found: dict[int, str] = {}
    for label in plan.feed.labels:
        if not label.vocabulary or not (
            plan.is_open(label.name) or label.name in plan.layout.across
        ):
            continue
        scores = {
            level: sum(_familiarity(plan, label, text) for text in texts) / len(texts)
            for level, texts in _by_level(headers).items()
            if level not in found and (label.required or len(texts) > 1)
        }
        best = max(scores, key=lambda level: scores[level], default=None)
        if best is not None and scores[best] > (
            0 if label.required else thresholds.HEADER_LABEL_SHARE
        ):
            found |= {
                level: label.name
                for level in scores
                if level == best or scores[level] > thresholds.HEADER_LABEL_SHARE
            }
            if label.required and scores.get(_LAST):
                found[_LAST] = label.name
    return found


def _familiarity(plan: Plan, label: Label, text: str) -> float:
    if plan.knows(label, text):
        return 1
    return thresholds.MENTION_IN_HEADER * bool(
        label.required and phrases(text.replace("/", " "), lambda part: plan.knows(label, part))
    )


def _given_levels(plan: Plan, headers: list[_Header], known: dict[int, str]) -> dict[int, str]:
    """Give the other labels in `across` the other levels, in order."""
    labels = [r for r in plan.layout.across if r != "period" and r not in known.values()]
    texts = {level: found for level, found in _by_level(headers).items() if level not in known}
    varied = [level for level, found in texts.items() if len(found) > 1]
    levels = varied if len(varied) >= len(labels) else list(texts)
    if labels and not levels and _LAST in known:
        return _split_last(plan, headers, known[_LAST], labels[0])
    return dict(zip(levels[max(0, len(levels) - len(labels)) :], labels, strict=False))


def _split_last(plan: Plan, headers: list[_Header], known: str, other: str) -> dict[int, str]:
    """Take two labels from one text, as from "Broilers Wales"."""
    label = next(label for label in plan.feed.labels if label.name == known)
    for header in headers:
        text = header.texts.get(_LAST, "")
        for part in phrases(text, lambda part: plan.knows(label, part))[:1]:
            header.texts |= {_LAST: part, _LAST + 1: without(text, part)}
    return {_LAST + 1: other}


def _label(plan: Plan, headers: list[_Header], levels: dict[int, str]) -> None:
    feed = plan.feed
    for header in headers:
        labels = header.figures.labels = dict.fromkeys(levels.values(), "")
        for level in sorted(levels):
            name, text = levels[level], header.texts.get(level, "")
            labels[name] = NESTING.join(filter(None, (labels[name], text)))
    # The rows give the other labels, so what a blank one is mapped to says nothing of a column.
    maps = {name: {k: v for k, v in own.items() if k.strip()} for name, own in plan.maps.items()}
    paths = indented_paths([header.figures.labels.get(feed.item, "") for header in headers])
    for header, path in zip(headers, paths, strict=True):
        labels = header.figures.labels
        labels |= {feed.item: path} if path else {}
        for name in labels:  # A "Total" beside groups is in another header row than they are.
            labels[name] = labels[name] or NESTING.join(filter(says_total, header.texts.values()))
        if feed.item in labels:
            labels[feed.item] = labels[feed.item] or NESTING.join(header.texts.values())
            written = {feed.item: labels[feed.item]}
            header.figures.skip = interpret(feed, written, feed.fields[0], "", maps, None)[0].skip


def _are_places(plan: Plan, headers: list[_Header]) -> bool:
    """Say whether the headers are regions or plants, where nothing else runs across."""
    feed, texts = plan.feed, _by_level(headers).get(_LAST, [])
    if len(texts) < 2 or any(fields_of(feed, text, "")[1] or _is_value(text) for text in texts):
        return False
    item_lacks = any(x.required and not x.vocabulary and plan.is_open(x.name) for x in feed.labels)
    if item_lacks:
        return any(fields_of(feed, *split_unit(line, feed))[1] for line in plan.table.title)
    return (len(texts) > 2 or any(map(is_nation, texts))) and _may_be_regions(plan, headers, texts)


def _is_value(text: str) -> bool:
    return rank("value", text) >= SYNONYM and not means("summary", text)


def _may_be_regions(plan: Plan, headers: list[_Header], texts: list[str]) -> bool:
    """Columns are only added up as regions if a title says so or a total checks it."""
    if "region" not in plan.feed.label_names or not plan.is_open("region"):
        return False
    above = {text for header in headers for text in header.texts.values()} - set(texts)
    lines = (*plan.table.title, *above, plan.table.sheet.name)
    has_total = any(says_total(text) or is_nation(text) for text in texts)
    return has_total or any(mentions("region", line) for line in lines)


def _tell_apart(plan: Plan, headers: list[_Header], levels: dict[int, str]) -> None:
    """Give labels to further header rows, if two columns would otherwise be the same series."""
    _drop_superseded(headers)
    headers = [header for header in headers if not header.figures.skip]
    for level, texts in reversed(_by_level(headers).items()):
        if level in levels or len(texts) < 2 or not _clash(headers):
            continue
        whole = whole_of(texts)
        is_asked = not whole or is_bare_total(whole)
        if name := is_asked and _guess_label(plan, headers, level, levels):
            levels[level] = name
            _label(plan, headers, levels)
        elif whole and _is_sum(plan, headers, level, whole):
            for header in headers:
                header.figures.skip = BREAKDOWN * (header.texts.get(level, whole) != whole)
            headers = [header for header in headers if not header.figures.skip]
        else:
            raise _unknown_headers(plan, texts, levels)


def _is_sum(plan: Plan, headers: list[_Header], level: int, whole: str) -> bool:
    own = [h.figures.column.cells for h in headers if h.texts.get(level) == whole]
    parts = [h.figures.column.cells for h in headers if h.texts.get(level, whole) != whole]
    return is_whole(plan, whole, own, parts)


def _guess_label(
    plan: Plan, headers: list[_Header], level: int, levels: dict[int, str]
) -> str | None:
    feed, texts = plan.feed, _by_level(headers)[level]
    refining = next((label for label in feed.labels if label.refines), None)
    if refining and any(mentions("class", text) or _is_label(plan, text) for text in texts):
        is_below = any(name == feed.item and above < level for above, name in levels.items())
        return feed.item if is_below else refining.name
    for label in feed.labels:
        is_lacking = (
            label.required and plan.is_open(label.name) and label.name not in levels.values()
        )
        if is_lacking and not label.vocabulary and not any(is_heading(t, feed) for t in texts):
            return label.name
    shown = listed([quoted(text) for text in texts])
    if "region" not in levels.values() and _may_be_regions(plan, headers, texts):
        plan.notes.append(f"The headers {shown} were read as regions. The setting across says so.")
        return "region"
    return None


def _unknown_headers(plan: Plan, texts: list[str], levels: dict[int, str]) -> NeedsSetting:
    feed, shown = plan.feed, listed([quoted(text) for text in texts])
    labels = (x.name for x in feed.labels if x.keyed and plan.is_open(x.name))
    names = ", ".join(name for name in labels if name not in levels.values())
    fix = f'If only some are wanted, name those with columns = {{ {feed.fields[0]} = ["..."] }}.'
    if all(re.search(r"(?:19|20)\d\d", text) for text in texts):
        fix = "If they are periods, write them in a form such as 2023, 2023-Q1 or 2023-01."
    elif names:
        fix += f' If they are parts that add up, say which label ({names}) with across = ["..."].'
    return NeedsSetting(
        "unknown_headers",
        f"It is not clear what the headers {shown} stand for. {fix}",
        f"What do the headers {shown} name ({names})?",
        ("across",),
    )


def _identity(header: _Header) -> tuple[object, ...]:
    figures = header.figures
    return (figures.field, period_name(joined_period(*figures.period)), *figures.labels.values())


def _clash(headers: list[_Header]) -> bool:
    return len({_identity(header) for header in headers}) < len(headers)


def _drop_superseded(headers: list[_Header]) -> None:
    """Of "2009" and "2009 revised", read the second."""
    revised = Counter(_identity(h) for h in headers if mentions("revised", h.figures.column.name))
    for header in headers:
        if revised[_identity(header)] and not mentions("revised", header.figures.column.name):
            header.figures.skip = "a revised column stands beside it"
