"""International tables, whose countries would be added up as if they were one country's regions."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from stocktake.contracts.config.layout import RecordedLayout
from stocktake.contracts.figures import NESTING
from stocktake.contracts.parsing.labels import interpret
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.detect.columns.filters import kept_rows
from stocktake.readers.layouts.detect.columns.plan import NeedsSetting, Plan, listed
from stocktake.readers.layouts.detect.columns.stubs import heading_rank
from stocktake.readers.layouts.detect.table import TableDetector
from stocktake.readers.layouts.detect.tables.header import Column, setting_name
from stocktake.readers.layouts.detect.words.country_names import country_code, is_continent
from stocktake.readers.layouts.detect.words.headings import SYNONYM, means, mentions
from stocktake.readers.layouts.detect.words.totals import is_bare_total

REGION = "region"

Places = dict[str, str]  # From a name as written to its country's code; "" if it is in none.


def check_countries(regions: dict[TableDetector, set[str]]) -> list[str]:
    """Refuse a file of several countries, unless `keep` chose them. `regions` are those read.

    With a recorded layout, return a warning instead: a delivery that was read once must stay
    readable.
    """
    found = next(_several(regions), None)
    if not found:
        return []
    detector, name, countries = found
    setting = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else quoted(name)
    where = "The regions are" if name == REGION else f"The column {quoted(name)} has"
    cause = f"{where} several countries: {listed([quoted(text) for text in countries])}."
    fix = (
        f'Choose your own with keep = {{ {setting} = "..." }}. If several belong in this '
        'inventory, list them there, as ["...", "..."].'
    )
    if isinstance(detector.plan.layout, RecordedLayout):
        return [f"{cause} They were read as parts of one. {fix}"]
    error = NeedsSetting(
        "several_countries",
        f"{cause} They would be added up as parts of one. {fix}",
        "Which country is to be read?",
        ("keep", name),
    )
    error.sheet = detector.sheet
    raise error


def _several(
    regions: dict[TableDetector, set[str]],
) -> Iterator[tuple[TableDetector, str, list[str]]]:
    """Yield a table, the key of `keep` that chooses among its countries, and their names."""
    places = {d: _regions(d.plan, texts) for d, texts in regions.items() if not _has_chosen(d)}
    together = {text: code for own in places.values() for text, code in own.items()}
    countries = _countries(together)  # A file may have a sheet for each.
    for detector, own in places.items():
        plan = detector.plan
        if not any(own.values()):
            for column in plan.free:
                if names := _unread_countries(plan, column):
                    yield detector, setting_name(plan.columns, column), names
        elif countries:
            columns = (c for c in plan.roles.get(REGION, []) if c.counts.keys() & countries)
            yield (
                detector,
                next((setting_name(plan.columns, c) for c in columns), REGION),
                countries,
            )


def _has_chosen(detector: TableDetector) -> bool:
    """Say whether `keep` names the places that are wanted."""
    plan = detector.plan
    return any(
        each.name == REGION
        or any(c.position == each.position and _is_of_places(plan, c) for c in plan.columns)
        for each in detector.resolved.filters
        if each.setting == "keep"
    )


def _is_of_places(plan: Plan, column: Column) -> bool:
    """Say whether a column tells where a figure arose, and not with whom it was traded."""
    return not mentions("partner", column.name) and (
        column in plan.roles.get(REGION, [])
        or mentions("country", column.name)
        or heading_rank(plan, REGION, column) >= SYNONYM
    )


def _regions(plan: Plan, texts: set[str]) -> Places:
    columns = plan.roles.get(REGION, [])
    if columns and not any(_is_of_places(plan, column) for column in columns):
        return {}
    if REGION in plan.maps:
        texts = {text for text in texts if not _is_skipped(plan, text)}
    return _places(texts, any(mentions("country", column.name) for column in columns))


def _is_skipped(plan: Plan, region: str) -> bool:
    series, _ = interpret(plan.feed, {REGION: region}, plan.feed.fields[0], "", plan.maps, None)
    return bool(series.skip)


def _unread_countries(plan: Plan, column: Column) -> list[str]:
    if column.numeric or len(column.counts) < 2 or not _is_of_places(plan, column):
        return []
    texts = column.cells[kept_rows(plan)].counts()
    return _countries(_places(texts, mentions("country", column.name)))


def _countries(places: Places) -> list[str]:
    """Return a name for each country, if there are several and most places are in one."""
    names = {code: text for text, code in sorted(places.items(), reverse=True) if code}
    is_most = sum(map(bool, places.values())) > thresholds.COUNTRY_SHARE * len(places)
    return sorted(names.values()) if len(names) > 1 and is_most else []


def _places(texts: Iterable[str], has_codes: bool) -> Places:
    return dict(filter(None, (_place(text, has_codes) for text in texts)))


@lru_cache(maxsize=65_536)
def _place(path: str, has_codes: bool) -> tuple[str, str] | None:
    """Return a path's outermost country and its code. A total or a continent is no place."""
    levels = [level.strip() for level in path.split(NESTING)]
    for level in levels:
        if code := country_code(level, has_codes):
            return level, code
    is_group = means("aggregate", levels[-1]) or is_continent(levels[-1])
    return None if is_group or is_bare_total(levels[-1]) else (path, "")
