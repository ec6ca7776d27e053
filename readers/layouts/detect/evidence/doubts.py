"""Decides from a table's record whether anything in it gives reason to doubt its reading.

Each text is searched for signs. A sign is a doubt unless the reading has applied it, a setting has
answered it, or it is plainly about something that is not read.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import SKIP
from stocktake.contracts.parsing.labels import interpret, normal
from stocktake.contracts.parsing.units import find_unit
from stocktake.readers.layouts.detect.columns.measures import is_count, is_own_name
from stocktake.readers.layouts.detect.columns.surroundings import (
    is_about_all,
    names_a_part,
    patterns_for,
    without_heading,
)
from stocktake.readers.layouts.detect.columns.titles import sheet_name
from stocktake.readers.layouts.detect.evidence.answers import ABOUT_UNIT, Answers
from stocktake.readers.layouts.detect.evidence.record import TableRecord
from stocktake.readers.layouts.detect.rows.scales import converted
from stocktake.readers.layouts.detect.tables.header import Column, setting_name
from stocktake.readers.layouts.detect.tables.remarks import (
    HEADER,
    NOTE,
    SIDE_CELL,
    TITLE,
    Remark,
    outside_range,
    sentences,
)
from stocktake.readers.layouts.detect.words.editions import is_disregarded
from stocktake.readers.layouts.detect.words.headings import fold, mentions
from stocktake.readers.layouts.detect.words.phrases import is_scale
from stocktake.readers.layouts.detect.words.signs import (
    CHANGE,
    FORECAST,
    PART,
    RATE,
    RUNNING,
    SCALE,
    TOPICS,
    UNIT,
    Sign,
    has,
    has_sign,
    is_only,
    scale_of,
    signs,
)
from stocktake.readers.layouts.labels import matches

SHEET_NAME, TOTAL, HIDDEN = "sheet's name", "total", "hidden"
RISING = "figures that rise through each year"
SHORT_NOTE = 5  # Words in a note that is a caption, and so is about the whole table.

_AMOUNT = re.compile(r"\b(?!10*\b|(?:19|20)\d\d\b)\d[\d.,]* ?[^\W\d]|\d \w+ ?=")  # "Under 300 kg"
_NUMBER = re.compile(r"\b(?!10*\b|0+\b|(?:19|20)\d\d\b)\d")
_CODE = re.compile(r"\S*[_:]\S*\d\S*")
_MARKED = re.compile(r"\W?\w\b\W|\W")  # A note that starts with a footnote's mark.


class Doubt(NamedTuple):
    remark: Remark
    sign: Sign
    column: Column | None = None  # The column that has the text in its rows.


def doubts(record: TableRecord, totals: Iterable[Remark], notes: list[Remark]) -> list[Doubt]:
    """Return a table's doubts. `totals` disagree with their parts; `notes` are on other sheets."""
    answers = Answers(record)
    if not answers.units:
        return []
    found = [*_in_headers(answers), *_in_captions(answers, notes), *_in_rows(answers)]
    found += [Doubt(remark, Sign(TOTAL, "")) for remark in totals]
    found += [Doubt(remark, Sign(HIDDEN, "")) for remark in record.hidden.values()]
    if record.are_running_totals and not any(doubt.sign.kind == RUNNING for doubt in found):
        found.append(Doubt(Remark(RUNNING, RISING), Sign(RUNNING, "")))
    return [doubt for doubt in found if not is_disregarded(record.plan.layout, doubt.remark.text)]


def _header(column: Column) -> Iterator[Remark]:
    for text in column.parts:
        if not text.isdigit() or text.startswith(("000", "100")):
            yield Remark(HEADER, text, None, column.position)


def _in_headers(answers: Answers) -> Iterator[Doubt]:
    """Yield the doubts in the header of each column that is read, about its own figures."""
    plan, feed = answers.plan, answers.feed
    for figures in plan.read:
        units = [(field, unit) for field, unit in answers.units if figures.field in (field, "")]
        if not {"unit", "scale", "measure"} & set(plan.roles):
            units = [(field, answers.mapped(figures.unit)) for field in dict(units)]
        is_chosen = bool({figures.field, "value"} & set(plan.layout.columns))
        for remark in () if is_own_name(feed, figures.column.name) else _header(figures.column):
            is_label = any(remark.text in text for text in figures.labels.values())
            for sign in signs(remark.text, feed):
                is_meant = sign.kind in TOPICS and (is_chosen or is_label)
                if not is_meant and answers.is_open(sign, remark, units):
                    yield Doubt(remark, sign)


def _in_captions(answers: Answers, distant_notes: list[Remark]) -> Iterator[Doubt]:
    """Yield the doubts in the texts that are about the table as a whole."""
    record, plan = answers.record, answers.plan
    name = sheet_name(plan.table)
    remarks = [*record.titles, Remark(SHEET_NAME, name), *_corners(answers), *record.notes.values()]
    for remark in (*remarks, *outside_range(plan.table), *distant_notes):
        for text in sentences(remark.text) if remark.kind == NOTE else filter(None, [remark.text]):
            for sign in _about_figures(answers, remark, without_heading(text)):
                is_chosen = name in plan.layout.sheets or sign.words == "export"  # Of data.
                if (
                    not (remark.kind == SHEET_NAME and is_chosen and sign.kind in TOPICS)
                    and answers.is_open(sign, remark, answers.units)
                    and not answers.is_beside_the_point(sign, remark, text)
                ):
                    yield Doubt(remark, sign)


def _corners(answers: Answers) -> Iterator[Remark]:
    """Yield the headers above the labels and periods, and those above nothing."""
    plan = answers.plan
    roles = (*plan.time_roles, *plan.feed.label_names)
    stubs = {column for role in roles for column in plan.roles.get(role, [])}
    for column in plan.columns:
        is_spare = column is plan.columns[0] or (column.empty and column in plan.free)
        if column in stubs or (is_spare and plan.across):
            yield from (remark for remark in _header(column) if remark.text.lower() not in roles)


def _about_figures(answers: Answers, remark: Remark, text: str) -> Iterator[Sign]:
    """Yield the signs that a sentence gives the figures. Notes speak of much else, too."""
    is_note = remark.kind == NOTE
    is_source = has("origin", text if is_note else "".join(text.split()[:1]))
    is_short = len(fold(text).split()) <= SHORT_NOTE and not _NUMBER.search(text[3:])
    is_caption = not is_source and (not is_note or is_short or is_about_all(text))
    is_caption &= not remark.is_distant or remark.kind == TITLE
    for sign in signs(text, answers.feed):
        if sign.kind == FORECAST and is_note:
            is_dated = not is_source and not mentions("published", text)
            counts = is_dated and answers.names_read_period(text)
            counts |= is_only(FORECAST, text) and not _MARKED.match(text)  # It heads some rows.
            counts |= is_caption and is_about_all(text) and not re.search(r"\d{4}", text)
        elif sign.kind in TOPICS and is_note:
            counts = is_caption and not _MARKED.match(text)
        elif sign.kind == CHANGE and is_note:  # "Data were revised after a change in method."
            counts = is_caption and is_short
        elif sign.kind == RATE:
            counts = is_caption or (is_about_all(text) and not is_source)
        else:
            is_link = not is_note and fold(text) in ("index", "indice")  # To the list of tables.
            counts = (is_caption and not is_link) or sign.kind == SCALE
        if counts:
            yield sign
    if is_caption:
        yield from _unit_signs(answers, text)


def _unit_signs(answers: Answers, text: str) -> Iterator[Sign]:
    """Yield a text's unit, even another feed's, and a scale that it gives to only some items."""
    feed = answers.feed
    own = find_unit(text, feed)
    for part in re.findall(r"[(\[;,]([^()\[\];,]+)", text) if has_sign(SCALE, text, feed) else ():
        is_scaled = has_sign(SCALE, part, feed) and not has("and", part)
        if (is_scaled or has("except", part)) and names_a_part(answers.plan, part):
            yield Sign(PART, part.strip())
    if _AMOUNT.search(text) or _CODE.fullmatch(text):
        return
    if own and not is_scale(own, feed):
        yield Sign(UNIT, own)
    elif all(is_count(feed, field) for field, _ in answers.units):
        for other in (FEEDS["fuel_sales"], FEEDS["burned_area"]):
            if (unit := find_unit(text, other)) and not is_scale(unit, other):
                yield Sign(UNIT, unit)


def _in_rows(answers: Answers) -> Iterator[Doubt]:
    """Yield the doubts in the columns of text, in the rows that are read."""
    plan = answers.plan
    for column, remarks in answers.record.texts.items():
        role = next((role for role, found in plan.roles.items() if column in found), "")
        name = setting_name(plan.columns, column) if plan.layout.disregard else ""
        if role == "scale" or (name and is_disregarded(plan.layout, name)):
            continue
        kept = [p for p in patterns_for(plan, plan.layout.keep, column) if p.strip("*")]
        for remark in (remark for remark in remarks.values() if remark.text):
            if role in plan.feed.label_names:
                found = _in_label(answers, role, remark)
            elif role == "unit":
                found = _in_unit(answers, remark)
            elif role in ("flag", *plan.time_roles):  # "At June 1 (x 1,000)"
                own = signs(remark.text, plan.feed) if _is_phrase(remark.text) else ()
                found = _open(answers, remark, (s for s in own if s.kind in (SCALE, RUNNING)))
            elif role:
                found = _open(answers, remark, signs(remark.text, plan.feed))
            else:
                found = _in_unread(answers, column, remark)
            is_chosen = any(matches(pattern, remark.text) for pattern in kept)
            for sign in found:
                if not is_chosen or sign.kind in ABOUT_UNIT:
                    yield Doubt(remark, sign, column)


def _is_phrase(text: str) -> bool:
    """Tell words that may qualify a figure from a name, such as "Thousand Oaks", or a code."""
    return "(" in text or (
        " " in text and (not text.istitle() or bool(re.search("000|^In ", text)))
    )


def _open(answers: Answers, remark: Remark, found: Iterable[Sign]) -> Iterator[Sign]:
    return (sign for sign in found if answers.is_open(sign, remark, answers.units))


def _in_unread(answers: Answers, column: Column, remark: Remark) -> Iterator[Sign]:
    plan, feed, text = answers.plan, answers.feed, remark.text
    found = list(signs(text, feed))
    if has("party", column.name):  # "Namib Exports Ltd" is a customer.
        is_remark = _is_phrase(text) or " " not in text
        found = [sign for sign in found if sign.kind == SCALE and is_remark]
    elif remark.kind == SIDE_CELL:
        found += _unit_signs(answers, text)
        found = [sign for sign in found if not answers.is_beside_the_point(sign, remark, text)]
    elif answers.record.are_repeated:  # The same figure stands beside each of the column's texts.
        found = []
    is_unscaled = not ("unit" in plan.roles or plan.layout.units) and any(
        scale_of(unit, feed) == 1 for _, unit in answers.units
    )
    for sign in found:  # A scale beside some rows is not applied just because others have it.
        if (sign.kind == SCALE and is_unscaled) or answers.is_open(sign, remark, answers.units):
            yield sign


def _in_unit(answers: Answers, remark: Remark) -> Iterator[Sign]:
    """Yield what a row's unit says and the source's map of units drops."""
    target = answers.mapped(remark.text)
    if target not in (remark.text, SKIP):
        units = [(field, target) for field, _ in answers.units]
        for sign in signs(f"({remark.text})", answers.feed):
            if not answers.is_applied(sign, remark.text, units):
                yield sign


def _in_label(answers: Answers, name: str, remark: Remark) -> Iterator[Sign]:
    """Yield a label that is only another topic, or has a scale or rate that is not applied."""
    plan, feed, text = answers.plan, answers.feed, remark.text
    is_mapped = normal(text) in map(normal, plan.maps.get(name, {}))
    topics = () if is_mapped else (*TOPICS, RUNNING, FORECAST)
    found = [Sign(kind, text) for kind in topics if is_only(kind, text, feed.name, surely=True)]
    if is_mapped or _is_phrase(text):
        found += [sign for sign in signs(text, feed) if sign.kind in (SCALE, RATE)]
    for sign in _open(answers, remark, found):
        field, unit = next(iter(answers.record.units))
        series, fault = interpret(feed, {name: text}, field, unit, plan.maps, None)
        is_unread = series.skip or (fault and fault.rule == "unknown_label")
        own = converted(feed, field, find_unit(text, feed) or "")
        is_applied = sign.kind in (SCALE, RATE) and own and series.factor == own.factor != 1
        if not is_unread and not is_applied:
            yield sign
