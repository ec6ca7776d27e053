"""What stands around a table's figures without a role, and the units that it surely gives them."""

import re
from collections.abc import Iterator

from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.evidence import PERIOD, Basis
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Plan
from stocktake.readers.layouts.detect.tables.header import Column, named
from stocktake.readers.layouts.detect.tables.remarks import notes_of, sentences
from stocktake.readers.layouts.detect.tables.sample import BLANK
from stocktake.readers.layouts.detect.words.editions import undated
from stocktake.readers.layouts.detect.words.headings import fold, is_heading, means
from stocktake.readers.layouts.detect.words.phrases import is_unit, phrases, split_unit
from stocktake.readers.layouts.detect.words.signs import RATE, SCALE, has, is_only, signs

FEW_TEXTS = 12  # A column with no more texts sorts rows into kinds.
OPENING_WORDS = 3  # A sentence is about all figures if one of its first words says so.
JOINING = {"in", "en", "em", "of", "de", "by", "por", "par", "and", "y", "e", "et", "the", "x"}

# A footnote's mark, an amount other than a power of ten, or a precision.
_NOT_FOR_ALL = re.compile(r"^\W?\w[)\]/]|^[*†]|(?<![\^m\d])(?:[2-9]|1[1-9])|round\w* to|nearest")

Origin = tuple[Basis, str]


def unread_columns(plan: Plan) -> list[Column]:
    return [column for column in plan.free if not column.empty]


def is_side_column(column: Column) -> bool:
    """Say whether an unread column has remarks beside the rows, and does not describe each row."""
    most = 1 if column.name else FEW_TEXTS
    return not column.numeric and len(column.counts) <= most and not has("party", column.name)


def patterns_for(plan: Plan, entries: dict[str, list[str]], column: Column) -> list[str]:
    """Return what `keep` or `skip` says of a column, by its header or by its role."""
    return [
        pattern
        for name, patterns in entries.items()
        if column in (plan.roles.get(name) or named(plan.columns, name))
        for pattern in patterns
    ]


def stated_units(plan: Plan, titles: list[str]) -> dict[str, Origin]:
    """Return the units that are stated for the whole table, each with its basis and its words."""
    lines: list[tuple[Basis, str]] = [("title", line) for line in titles]
    if isinstance(plan.layout, RecordedLayout):
        return _units_in(plan, lines) or _units_in(plan, _short_footnotes(plan))
    return _units_in(plan, [*_corner(plan), *_side_cells(plan), *lines]) or _units_in(
        plan, _footnotes(plan)
    )


def _units_in(plan: Plan, lines: list[Origin]) -> dict[str, Origin]:
    found: dict[str, Origin] = {}
    for basis, line in lines:
        if unit := split_unit(line, plan.feed)[1]:
            found.setdefault(unit, (basis, quoted(line)))
    return found


def _corner(plan: Plan) -> Iterator[Origin]:
    """Yield the header of a label or period, if it adds only a unit: "Species (1000 head)"."""
    stubs = [c for c in plan.columns if c.position < plan.figures[0].column.position]
    for text in (part for column in stubs if plan.across for part in column.parts):
        rest, unit = split_unit(text, plan.feed)
        words = fold(undated(rest).replace(PERIOD, " ")).split()
        is_plain = all(word in JOINING or is_heading(word, plan.feed) for word in words)
        if unit and not is_heading(text, plan.feed) and (is_plain or is_heading(rest, plan.feed)):
            yield "header", text


def _side_cells(plan: Plan) -> Iterator[Origin]:
    """Yield the only text of an unread column, if it stands beside the first row."""
    for column in filter(is_side_column, unread_columns(plan)):
        text = column.cells.at(0).strip()
        is_remark = not column.name or ("(" in text and is_all_rows(column))
        if len(column.counts) == 1 and is_remark and not names_a_part(plan, text):
            yield "note", text


def is_all_rows(column: Column) -> bool:
    return sum(column.counts.values()) == len(column.cells)


def _footnotes(plan: Plan) -> list[Origin]:
    """Return the sentences below a table that give all its figures a unit, and say no more."""
    found: list[Origin] = []
    for note in notes_of(plan.table):
        for sentence in [] if note.is_distant else sentences(note.text):
            text = without_heading(sentence)
            is_whole = is_unit(text.strip(" .()"), plan.feed) or is_about_all(text)
            is_stated = re.search(r"(?i)[(:]|\b(?:in|en|em)\b", text) or not is_about_all(text)
            is_plain = all(sign.kind in (SCALE, RATE) for sign in signs(text, plan.feed))
            is_limited = has("aside", text) or PERIOD in undated(text) or names_a_part(plan, text)
            if (
                is_whole
                and is_stated
                and is_plain
                and not is_limited
                and not _NOT_FOR_ALL.search(text)
            ):
                found.append(("note", text))
    return found


def without_heading(sentence: str) -> str:
    """Return a sentence without the "Note:" before it."""
    name, _, rest = sentence.partition(":")
    return rest.strip() if rest and means("note", name) and not has("origin", name) else sentence


def is_about_all(sentence: str) -> bool:
    """Say whether a sentence is about the table's figures: "All data are ...", "Unit: ..."."""
    return any(is_only("subject", word) for word in fold(sentence).split()[:OPENING_WORDS])


def names_a_part(plan: Plan, text: str) -> bool:
    """Say whether a text names one of several items, as in "poultry in thousands"."""
    item = next(label for label in plan.feed.labels if label.name == plan.feed.item)
    if item.name in plan.constants:
        return False
    own = {fold(name) for column in plan.roles.get(item.name, []) for name in column.counts}
    own |= {fold(figures.labels.get(item.name, "")) for figures in plan.read}

    def is_item(phrase: str) -> bool:
        is_named = fold(phrase) in own - {""} or plan.knows(item, phrase)
        return is_named and not is_unit(phrase, plan.feed) and not is_heading(phrase, plan.feed)

    return len(own - {""}) > 1 and bool(phrases(text, is_item))


def _short_footnotes(plan: Plan) -> list[Origin]:
    """Return the notes that a delivery with a recorded layout took its unit from."""
    body = plan.table.body
    last = range(max(0, len(body) - thresholds.FOOTNOTE_ROWS), len(body))
    notes = ["".join(body.cells(row)) for row in last if (body.shapes[row] != BLANK).sum() == 1]
    return [
        ("note", note)
        for note in notes
        if len(note) < thresholds.FOOTNOTE_LENGTH
        and re.search(r"(?i)\b(?:in|en|em|units?|unidad\w*)\b", note)
    ]
