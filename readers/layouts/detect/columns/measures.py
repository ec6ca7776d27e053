"""Matches headers and units with a feed's fields, and finds the column of each field."""

from functools import lru_cache

from stocktake.contracts.errors import Refused
from stocktake.contracts.feed import Feed
from stocktake.contracts.parsing.periods import is_period
from stocktake.contracts.parsing.units import conversion, scale_in
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.plan import Figures, NeedsSetting, Plan, lacks_column
from stocktake.readers.layouts.detect.columns.stubs import twice
from stocktake.readers.layouts.detect.tables.header import Column
from stocktake.readers.layouts.detect.words.country_names import is_nation
from stocktake.readers.layouts.detect.words.headings import (
    CONTAINED,
    OWN_NAME,
    SYNONYM,
    fold,
    is_heading,
    is_other,
    mentions,
    rank,
    stem,
)
from stocktake.readers.layouts.detect.words.phrases import (
    bracketed,
    fits,
    is_part_of_year,
    is_scale,
    split_unit,
)

_COUNTS = ("head", "person", "p.e.", "day", "%")  # Units that a heading need not state.
_PREFERRED = ("kg", "L")  # Mass needs no density, and volume no calorific basis.
_NO_UNITS = ("provisional", "preliminary", "estimated", "estimate", "actual", "total", "average")


def is_count(feed: Feed, field: str) -> bool:
    return all(measure.unit in _COUNTS for measure in feed.measures if measure.field == field)


def fields_of(feed: Feed, words: str, unit: str) -> tuple[list[str], int]:
    """Return the fields that a header's words and unit may mean, and the rank of the match."""
    for field in feed.fields:
        if fold(words) == fold(field):
            return [field], OWN_NAME
    ranks = {m.field: min(SYNONYM, rank(stem(m), words, feed.name)) for m in feed.measures}
    if is_other(words, feed.name) and max(ranks.values()) < SYNONYM:
        return [], 0
    if unit:
        ranks = {field: sure for field, sure in ranks.items() if fits(feed, field, unit)} or ranks
    sure = max(ranks.values())
    if not sure and (not unit or not all(fits(feed, field, unit) for field in ranks)):
        return [], 0
    fields = [field for field in ranks if ranks[field] == sure]
    if not sure and is_scale(unit, feed):
        return [], 0
    is_bare = (not unit or is_scale(unit, feed)) and not mentions("production", words)
    if len(fields) > 1 and is_bare and is_count(feed, fields[0]):
        return fields[-1:] if "population_equivalent" in fields else fields[:1], sure
    return fields, sure


def is_own_name(feed: Feed, text: str) -> bool:
    """Say whether a header is just a field's name. "Quantity (t)" is not: it adds a unit."""
    has_unit = "(" in text and split_unit(text, feed)[1]
    return fold(text) in map(fold, feed.fields) and not has_unit


def read_header(plan: Plan, column: Column) -> tuple[str, str]:
    """Return a header's words and its unit."""
    own = [part for part in column.parts if is_own_name(plan.feed, part)]
    split = [(part, "") if part in own else split_unit(part, plan.feed) for part in column.parts]
    units = list(dict.fromkeys(unit for _, unit in split if unit))
    words = own[-1] if own else " ".join(filter(None, (rest for rest, _ in split)))
    return words, joined_unit(plan.feed, *reversed(units))


@lru_cache(maxsize=4096)
def joined_unit(feed: Feed, *units: str) -> str:
    """Return the first proper unit of several, with a bare scale that another gives."""
    given = [unit.strip() for unit in units if unit.strip()]
    scales = [unit for unit in given if is_scale(unit, feed)]
    proper = [unit for unit in given if unit not in scales]
    scale = next((unit for unit in scales if split_unit(f"({unit})", feed)[1]), "")
    if scale and proper and any(fits(feed, f, f"{scale} {proper[0]}") for f in feed.fields):
        return f"{scale} {proper[0]}"
    return proper[0] if proper else scale or next(iter(given), "")


def given_figures(plan: Plan) -> list[Figures]:
    """Return the columns that the settings give to fields, or to "value"."""
    return [
        Figures(column, "" if role == "value" else role)
        for role, names in plan.layout.columns.items()
        if role == "value" or role in plan.feed.fields
        for name in filter(None, names)
        for column in plan.find(f"columns.{role}", name)
    ]


def find_measures(plan: Plan, given: list[Figures]) -> None:
    """Fill in `plan.figures` for a table with a column per measure."""
    plan.figures = list(given)
    claims: dict[str, list[tuple[tuple[int, bool, bool], Column]]] = {}
    for column in plan.free:
        for field, sure in _claims(plan, column):
            if field not in plan.layout.columns:
                is_inflow = mentions("inflow", read_header(plan, column)[0], plan.feed.name)
                claims.setdefault(field, []).append(((sure, not column.empty, is_inflow), column))
    for field, rivals in claims.items():
        best = max(score for score, _ in rivals)
        columns = [column for score, column in rivals if score == best]
        if best[0] == OWN_NAME or (best[1] and not given):
            chosen = _in_one_unit(plan, field, columns)
            rivals[:] = [rival for rival in rivals if rival[1] in chosen or rival[1] not in columns]
            columns = chosen
            if len(columns) > 1:
                raise twice(field or plan.feed.fields[0], columns)
            plan.figures.append(Figures(columns[0], field))
    _drop_vague(plan, given)
    plan.figures = plan.figures or _sole_figures(plan)
    if not plan.figures:
        raise lacks_column(plan, plan.feed.fields[0], may_be_constant=False)
    plan.figures.sort(key=lambda figures: figures.column.position)
    for figures in plan.figures:
        words, figures.unit = read_header(plan, figures.column)
        figures.unit = _unknown_unit(plan, words, figures) or figures.unit
    for field, rivals in claims.items():
        for (sure, is_filled, _), column in sorted(rivals, key=lambda r: r[0], reverse=True)[
            : thresholds.RIVAL_COLUMNS
        ]:
            is_read = any(figures.field == field for figures in plan.figures)
            if field and is_filled and column in plan.free and (sure >= SYNONYM or not is_read):
                plan.notes.append(
                    f"The column {column.shown} looks like {field}, and was not read. Say which "
                    f'column has that measure with columns = {{ {field} = "..." }}, or write [] '
                    "there if none has."
                )


def _in_one_unit(plan: Plan, field: str, columns: list[Column]) -> list[Column]:
    """Return the best of columns that give the same figures in different units, or else all."""
    headers = [read_header(plan, column) for column in columns]
    ranks = [preference(plan.feed, field or plan.feed.fields[0], unit) for _, unit in headers]
    filled = [column.cells.where(str.strip) for column in columns]
    are_alike = len({fold(words) for words, _ in headers}) == 1 and all(u for _, u in headers)
    if not are_alike or len(set(ranks) - {None}) < len(ranks):
        return columns
    full = [n for n, own in enumerate(filled) if all((own >= other).all() for other in filled)]
    return [columns[min(full, key=lambda n: ranks[n] or ())]] if full else columns


def preference(feed: Feed, field: str, unit: str) -> tuple[int, bool, float] | None:
    """Rank a known unit: mass before volume, an amount before a rate, then the finest."""
    try:
        name, factor, per = conversion(feed, field, unit)[:3]
    except Refused:
        return None
    stored = feed.measure(name).unit
    return (*_PREFERRED, stored).index(stored), bool(per), factor


def _claims(plan: Plan, column: Column) -> list[tuple[str, int]]:
    """Return the field that a column may be, "" for the plain value of a row's own measure."""
    feed = plan.feed
    words, unit = read_header(plan, column)
    if fold(column.name) in map(fold, feed.fields):
        return [(field, OWN_NAME) for field in feed.fields if fold(field) == fold(column.name)]
    fields, sure = fields_of(feed, words, unit)
    is_value = rank("value", words) >= SYNONYM or (not words and column.position >= 0)
    if not column.numeric and sure < SYNONYM and not (is_value and column.name):
        return []
    if len(fields) > 1:
        fields = [field for field in fields if field in plan.layout.units] or fields
    if fields and not (is_value and not unit):
        if len(fields) > 1 and not sure:
            return []
        return [(fields[0], max(sure, CONTAINED) + (bool(unit) and sure == CONTAINED))]
    if is_value or (rank("value", words) and not is_other(words, feed.name) and unit):
        single = feed.fields[0] if len(feed.fields) == 1 and "measure" not in plan.roles else ""
        return [(single, SYNONYM if words and fold(words) != "total" else CONTAINED)]
    return []


def _sole_figures(plan: Plan) -> list[Figures]:
    """Return the only column of numbers, if its header is a place or the only header of all."""
    columns = [column for column in plan.free if column.numeric and not column.empty]
    if len(columns) != 1 or is_other(columns[0].name, plan.feed.name):
        return []
    is_cube = not any(column.name for column in plan.columns if column is not columns[0])
    field = plan.feed.fields[0] if len(plan.feed.fields) == 1 else ""
    return [Figures(columns[0], field)] if is_cube or is_nation(columns[0].name) else []


def _drop_vague(plan: Plan, given: list[Figures]) -> None:
    """Drop a column called just "Number" if other columns name their measure."""
    if any(figures.field for figures in plan.figures) and "measure" not in plan.roles:
        plan.figures = [f for f in plan.figures if f.field or f in given]
    elif any(not figures.field for figures in plan.figures):
        plan.figures = [f for f in plan.figures if not f.field or f in given]


def _unknown_unit(plan: Plan, words: str, figures: Figures) -> str:
    """Return a header's brackets, so that "Head (dozens)" is held and not read as head."""
    inside = bracketed(words)
    is_remark = fold(inside) in _NO_UNITS or is_period(inside) or is_part_of_year(inside)
    is_long = len(inside.split()) >= thresholds.EXPLANATION_WORDS and scale_in(inside) == 1
    after = split_unit(figures.column.name.rpartition(")")[2], plan.feed)[1]
    is_remark |= is_long and bool(after) and not is_scale(after, plan.feed)
    is_name = is_heading(inside, plan.feed) or fields_of(plan.feed, inside, "")[0]
    is_remark |= bool(split_unit(f"({inside})", plan.feed)[1])
    return "" if is_remark or is_name or "unit" in plan.roles else inside


def lacks_unit(plan: Plan, figures: Figures) -> NeedsSetting:
    feed = plan.feed
    field = figures.field or feed.fields[0]
    rivals = fields_of(feed, read_header(plan, figures.column)[0], "")[0]
    rivals = rivals if field in rivals else [field]
    if len(feed.fields) == 1:
        setting, fixes = ("constants", "unit"), ['constants = { unit = "..." }']
    else:
        setting = ("units", field)
        fixes = [f'units = {{ {name} = "..." }}' for name in rivals]
    what = "its figures" if plan.across else f"the column {figures.column.shown}"
    return NeedsSetting(
        "missing_unit",
        f"The file gives no unit for {what}. Say what it is with {' or '.join(fixes)}.",
        f"What is the unit of {what}?",
        setting,
    )
