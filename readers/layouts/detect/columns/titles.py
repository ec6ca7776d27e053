"""What a table's titles, its sheet's name and its file's name say of all its figures."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.errors import Refused, Unreadable
from stocktake.contracts.evidence import Basis
from stocktake.contracts.feed import Feed, Label
from stocktake.contracts.parsing.labels import PRODUCT_THEN_FLOW, known
from stocktake.contracts.parsing.units import conversion
from stocktake.contracts.text import quoted, unmarked
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.measures import (
    fields_of,
    is_count,
    joined_unit,
    lacks_unit,
)
from stocktake.readers.layouts.detect.columns.plan import (
    CHANGED,
    Figures,
    NeedsSetting,
    Plan,
    lacks_column,
    listed,
)
from stocktake.readers.layouts.detect.columns.stubs import share
from stocktake.readers.layouts.detect.columns.surroundings import stated_units
from stocktake.readers.layouts.detect.tables.finding import Table
from stocktake.readers.layouts.detect.words.headings import (
    SYNONYM,
    fold,
    is_heading,
    is_other,
    mentions,
    rank,
)
from stocktake.readers.layouts.detect.words.phrases import (
    bracketed,
    fits,
    is_part_of_year,
    is_scale,
    is_unit,
    joined_period,
    periods_in,
    phrases,
    split_unit,
)
from stocktake.readers.layouts.periods import period_name

SHEET, TITLE, FILE = "{sheet}", "{title}", "{file}"


def titles(plan: Plan) -> list[str]:
    """Return a table's titles, and the header texts that all its columns of figures share."""
    levels = zip(*(figures.column.levels for figures in plan.read), strict=True)
    shared = [texts for level in levels if len(texts := set(level) - {""}) == 1]
    has_levels = len(plan.columns[0].levels) > 1
    own = [text for (text,) in shared] if has_levels or len(plan.read) == 1 else []
    return [*plan.table.title, *own]


def sheet_name(table: Table) -> str:
    name = table.sheet.name.rpartition("/")[2]
    return re.sub(r"(?i)\.(?:csv|tsv|txt|json|parquet)$", "", name).strip()


def is_generic(name: str) -> bool:
    """Say whether a sheet's name is like "Sheet2" or "Final", and so names no place or plant."""
    words = re.sub(r"\d+", " ", name)
    return not fold(words) or mentions("generic_sheet", words)


def is_off_topic(table: Table, feed: Feed) -> bool:
    """Say whether a table is titled as something else: average weights, stocks in store."""
    lines = [sheet_name(table), *(line for line in table.title if ":" not in line)]
    return any(is_other(line, feed.name) for line in lines[: thresholds.TOPIC_LINES])


def fill_constants(plan: Plan) -> None:
    """Fill in `plan.constants`: those of the settings, then what the table still lacks."""
    for role, value in plan.layout.constants.items():
        found = _take(plan, role, value) if value in (SHEET, TITLE, FILE) else value
        if not found and value:
            raise Unreadable(
                CHANGED,
                f"The setting constants takes the {role} from {value}, and that does not give "
                f"one: {listed([quoted(line) for line in _lines(plan, value)]) or 'it is blank'}.",
            )
        plan.constants[role] = found
    if _lacks_year(plan) and not _guess(plan, "period", SHEET, TITLE):
        raise lacks_column(plan, "period")
    if "period" not in plan.constants and is_part_of_year(sheet_name(plan.table)):
        _guess(plan, "period", SHEET)
    for label in plan.feed.labels:
        if plan.is_open(label.name):
            _guess(plan, label.name, *_origins(plan, label))
        is_elsewhere = _is_mapped_to(plan, label.name) or _is_beside_item(plan, label.name)
        if label.required and not plan.has(label.name) and not is_elsewhere:
            raise lacks_column(plan, label.name)


def _origins(plan: Plan, label: Label) -> Iterator[str]:
    """Yield the origins that a label may be taken from without a setting."""
    if label.vocabulary or (label.required and not is_generic(sheet_name(plan.table))):
        yield SHEET
    if (label.vocabulary and (label.required or not label.keyed)) or _stated(plan, label.name):
        yield TITLE


def _is_mapped_to(plan: Plan, role: str) -> bool:
    targets = (target for table in plan.maps.values() for target in table.values())
    return any(isinstance(target, dict) and role in target for target in targets)


def _is_beside_item(plan: Plan, role: str) -> bool:
    """Say whether a balance's flow is in the cells of its product. The contract parts them."""
    columns = plan.roles.get(plan.feed.item, []) if role == "flow" else []
    return any(
        share(c, lambda text: PRODUCT_THEN_FLOW in text) > thresholds.ROLE_SHARE for c in columns
    )


def _lacks_year(plan: Plan) -> bool:
    in_headers = any(not is_part_of_year(part) for f in plan.read for part in f.period)
    return not (in_headers or {"period", "year"} & {*plan.roles, *plan.constants})


def _guess(plan: Plan, role: str, *origins: str) -> bool:
    for origin in origins:
        if found := _take(plan, role, origin):
            plan.constants[role], plan.guessed[role] = found, origin
            return True
    return False


def _lines(plan: Plan, origin: str) -> list[str]:
    if origin == TITLE:
        return titles(plan)
    name = sheet_name(plan.table) if origin == SHEET else PurePath(plan.file).stem
    return [name] if name else []


def _stated(plan: Plan, role: str) -> str:
    """Return a role's value from a line such as "Region: North"."""
    for line in (*reversed(plan.table.title), *plan.table.sheet_title):
        name, colon, value = line.partition(":")
        if colon and value.strip() and rank(role, name) >= SYNONYM:
            return value.strip()
    return ""


def _take(plan: Plan, role: str, origin: str) -> str:
    """Return the one period or label in a title, sheet name or file name; "" if none or several."""
    lines = _lines(plan, origin)
    more = plan.table.sheet_title if origin == TITLE else []
    label = next((label for label in plan.feed.labels if label.name == role), None)
    if origin == TITLE and label and (stated := _stated(plan, role)):
        return stated
    if role in ("period", "year"):
        if len(lines) == 1 and is_part_of_year(lines[0]):
            year = _one_period([*titles(plan), *plan.table.sheet_title])
            return joined_period(lines[0], year) if year or not _lacks_year(plan) else ""
        return _one_period(lines) or _one_period(more)
    if role == "unit":
        return next(filter(None, (split_unit(line, plan.feed)[1] for line in lines)), "")
    if label and label.vocabulary:
        is_asked = plan.layout.constants.get(role) == origin != TITLE
        found = _one_label(plan, label, lines) or _one_label(plan, label, more)
        return found or ("".join(lines) if is_asked else "")
    return unmarked(
        plan.table.title[-1] if origin == TITLE and plan.table.title else "".join(lines)
    )


def _one_period(lines: list[str]) -> str:
    dated = (line for line in lines if not mentions("published", line) and "©" not in line)
    texts = (re.sub(r"(?i)\b(?:tabl[ea]|tabela|cuadro|tableau) [\d.]+", "", line) for line in dated)
    found = {period_name(period): period for text in texts for period in periods_in(text)}
    return "".join(found.values()) if len(found) == 1 else ""


def _one_label(plan: Plan, label: Label, lines: list[str]) -> str:
    """Return a known label that the lines name. An optional one must be all that a line says."""
    if label.required or not label.keyed:
        found = [p for line in lines for p in phrases(line, lambda p: plan.knows(label, p))]
        found = [phrase for phrase in found if len(fold(phrase)) > 1]  # Not "Table N° 3".
    else:
        found = [line for line in lines if plan.knows(label, line)]
    names = {known(label.vocabulary or "", text) or text: text for text in reversed(found)}
    if len(names) > 1 or not plan.feed.is_balance:  # A balance may have a sheet for electricity.
        names.pop("skip", None)
    return "".join(names.values()) if len(names) == 1 else ""


def fill_units(plan: Plan) -> None:
    """Give each column of figures its field and unit, where its own header did not."""
    feed, given = plan.feed, plan.constants.get("unit", "")
    lines = [*plan.table.title, sheet_name(plan.table).replace("_", " "), *plan.table.sheet_title]
    origins = stated_units(plan, lines)
    stated = list(origins)
    by_row = "unit" in plan.roles or "measure" in plan.roles
    # Where only some headers have a unit, the setting is for the others, as a title would be.
    exceptions = [f for f in plan.read if f.unit and plan.across]
    exceptions = exceptions if len(exceptions) * 2 <= len(plan.read) else []
    for figures in plan.read:
        if not figures.field and not by_row:
            figures.field = _field_from_titles(plan, figures, given or next(iter(stated), ""))
        if figures.field in plan.layout.units:
            figures.unit = plan.layout.units[figures.field]
            figures.unit_basis = "setting", "the setting units"
            continue
        is_own_name = fold(figures.column.name) == fold(figures.field) and not figures.unit
        names_unit = figures.field.endswith(("_kg", "_tonnes", "_m3", "_l", "_ha"))
        names_unit |= any(each.name == figures.field == f"{each.unit}s" for each in feed.measures)
        if is_own_name and names_unit:
            continue
        own = figures.unit
        is_exception = figures in exceptions and not is_scale(own, feed)
        figures.unit = _unit(plan, figures, stated, "" if is_exception else given)
        figures.unit = figures.unit or ("" if by_row else _foreign_unit(plan))
        if given and given in figures.unit and not is_exception:
            figures.unit_basis = "setting", "the setting constants"
        elif figures.unit == own:
            basis: Basis = "standard" if fold(figures.column.name) == fold(own) else "header"
            figures.unit_basis = basis, f"the header {figures.column.shown}"
        else:
            used = (origin for unit, origin in origins.items() if unit in figures.unit)
            figures.unit_basis = next(used, ("title", quoted(figures.unit)))
        is_sure = is_count(feed, figures.field) or figures.field in plan.layout.columns
        is_sure = is_sure and len(feed.measures) == len(feed.fields)
        is_bare = not figures.unit or (is_scale(figures.unit, feed) and not is_own_name)
        if is_bare and not (is_sure or by_row or _rows_may_say(plan)):
            raise lacks_unit(plan, figures)


def _foreign_unit(plan: Plan) -> str:
    """Return a title's unit that the feed cannot use, so that the contract holds the figures."""
    insides = (bracketed(line) for line in plan.table.title)
    known_units = (text for text in insides if is_unit(text, plan.feed) and len(text) > 1)
    return _stated(plan, "unit") or next(known_units, "")


def _rows_may_say(plan: Plan) -> bool:
    columns = plan.roles.get(plan.feed.item, [])
    in_labels = any("(" in t and split_unit(t, plan.feed)[1] for c in columns for t in c.counts)
    return in_labels or _is_mapped_to(plan, "unit")


def _field_from_titles(plan: Plan, figures: Figures, unit: str) -> str:
    feed = plan.feed
    if len(feed.fields) == 1:
        return feed.fields[0]
    if len(plan.layout.units) == 1:
        return next(iter(plan.layout.units))
    unit = joined_unit(feed, figures.unit, unit)
    for words in (figures.column.name, *titles(plan), sheet_name(plan.table), ""):
        fields, _ = fields_of(feed, words, unit)
        if len(fields) == 1:
            return fields[0]
    if is_count(feed, feed.fields[0]):
        return feed.fields[0]
    raise NeedsSetting(
        "unknown_measure",
        f"It is not clear which measure the figures are ({', '.join(feed.fields)}). Name it with "
        f'its unit, as in units = {{ {feed.fields[0]} = "{feed.measures[0].unit}" }}.',
        f"Which column gives {feed.fields[0]}?",
        ("columns", feed.fields[0]),
    )


def _unit(plan: Plan, figures: Figures, stated: list[str], given: str) -> str:
    """Return a column's unit, from its header, the titles and the setting, which must agree."""
    feed, field = plan.feed, figures.field
    is_shared = len({other.field for other in plan.read}) > 1
    usable = [u for u in stated if not field or fits(feed, field, u)]
    usable = [u for u in usable if not (is_shared and is_scale(u, feed) and figures.unit)]
    usable.sort(key=lambda unit: _size(feed, field, unit) == (field, 1.0))  # "Number of birds"
    proper = [unit for unit in usable if not is_scale(unit, feed)]
    if field and not figures.unit and not given:
        _refuse_several(plan, field, proper)
    # A column that is called "Head" says what is counted, and a title may still say in thousands.
    is_just_named = is_count(feed, field) and is_heading(figures.column.name, feed)
    found = joined_unit(feed, *usable[:is_just_named], figures.unit, *usable)
    if "unit" in plan.roles:
        return found
    if not given or (is_shared and not fits(feed, field, given)):
        if found and not figures.unit and not is_shared:
            plan.guessed["unit"] = found
        return found
    if field and _differ(feed, field, found, given):
        if isinstance(plan.layout, RecordedLayout):
            return given
        raise Unreadable(
            CHANGED,
            f"The file gives its unit as {quoted(found)}, and the setting constants as "
            f"{quoted(given)}. If the publisher has changed it, change the setting. If the file "
            f'is wrong, overrule it with units = {{ {field} = "..." }}.',
        )
    return joined_unit(feed, given, found) if is_scale(found, feed) else given


def _refuse_several(plan: Plan, field: str, units: list[str]) -> None:
    sizes = [_size(plan.feed, field, unit) for unit in units]
    scaled = [u for u, size in zip(units, sizes, strict=True) if size != (field, 1.0)]
    if len(scaled) > 1 and not plan.table.sheet_title and _differ(plan.feed, field, *scaled[:2]):
        raise NeedsSetting(
            "ambiguous_unit",
            f"The titles name more than one unit: {listed([quoted(unit) for unit in scaled])}. "
            f'Say which is right with units = {{ {field} = "..." }}.',
            "What is the unit of the figures?",
            ("units", field),
        )


def _size(feed: Feed, field: str, unit: str) -> tuple[str, float] | None:
    try:
        return conversion(feed, field or feed.fields[0], unit)[:2]
    except Refused:
        return None


def _differ(feed: Feed, field: str, one: str, other: str) -> bool:
    sizes = _size(feed, field, one), _size(feed, field, other)
    return bool(one) and None not in sizes and sizes[0] != sizes[1]
