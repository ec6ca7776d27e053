"""A source's settings in words, for someone who writes no settings."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from stocktake.adding.draft import Table
from stocktake.adding.table_edits import EDITABLE, ORIGINS, Place, as_texts
from stocktake.contracts.config.layout import RANGE
from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import SKIP
from stocktake.contracts.text import listed

MOST_NAMED = 6
HEADING = "{heading}"
SIDE_ROLES = {
    "value": "figure, of the measure that its row names",
    "measure": "measure of each row",
    "unit": "unit",
    "scale": "multiplier",
    "flag": "reason for a blank",
}
# The settings that have a few values: what each says, and its values. "" leaves it unset.
CHOICES = {
    "rows": (
        "Rows with the same period and labels",
        {
            "": "are a mistake, and are held",
            "transactions": "are single sales or samples, and all count",
            "repeated": "repeat one figure, which counts once",
        },
    ),
    "totals": (
        "The file's totals",
        {"": "are the sum of the parts that it lists", "partial": "include parts that it omits"},
    ),
    "blank": ("An empty cell", {"": "is a missing figure", "zero": "is zero"}),
    "revisions": (
        "A later file",
        {
            "": "changes only the figures that it has",
            "replace": "replaces all earlier figures of its periods",
        },
    ),
    "part_years": (
        "A year with months missing",
        {"": "counts as reported", "scale": "is scaled up to a whole year"},
    ),
    "confidential": (
        "In reports and exports, its figures",
        {"": "are shown", "True": "are confidential, and shown as C"},
    ),
    "year_starts": (
        "A year such as 2022/23 starts on",
        {"": "a day that is not known"}
        | {f"{month:02}-01": f"1 {date(2001, month, 1):%B}" for month in range(1, 13)},
    ),
    "dates": (
        "A date stands for",
        {
            "": "what the dates suggest",
            "days": "that day",
            "weeks ending": "the week that ends on it",
            "weeks starting": "the week that starts on it",
            "months": "its month",
            "quarters": "its quarter",
            "years": "its year",
        },
    ),
    "date_order": (
        "A date is written",
        {"": "as the dates suggest", "dmy": "day first", "mdy": "month first", "ymd": "year first"},
    ),
    "decimal": (
        "The decimal mark is",
        {"": "what the numbers suggest", ".": "a point: 1,234.5", ",": "a comma: 1.234,5"},
    ),
    "separator": (
        "In a text file, cells are separated by",
        {
            "": "what the file suggests",
            ",": "commas",
            ";": "semicolons",
            "tab": "tabs",
            "|": "bars",
        },
    ),
    "encoding": (
        "A text file's alphabet is",
        {
            "": "what the file suggests",
            "utf-8": "Unicode (UTF-8)",
            "utf-16": "Unicode (UTF-16)",
            "cp1252": "Western European",
            "cp1250": "Central European",
            "cp1251": "Cyrillic",
            "cp1253": "Greek",
            "cp1254": "Turkish",
            "cp1255": "Hebrew",
            "cp1256": "Arabic",
            "cp1257": "Baltic",
            "cp1258": "Vietnamese",
            "cp874": "Thai",
            "cp932": "Japanese",
            "cp949": "Korean",
            "gb18030": "Simplified Chinese",
            "big5": "Traditional Chinese",
        },
    ),
}
NUMBERS = {
    "priority": "Its rank where sources overlap (the higher wins)",
    "window_days": "Days before the last stored day that are fetched again",
}

_NAMES = "|".join(sorted(EDITABLE))
_ASKED = re.compile(
    rf'\b({_NAMES})(?:\.(\w+))? = (?:\{{ (?:"([^"]*)"|([\w-]+)) =)?'
    rf"|\b(?:[Ss]ettings?|with|[Ss]et|source's) `?({_NAMES})\b(?!\S* = )(?:\.(\w+))?"
)


class Statement(NamedTuple):
    """One thing that a source's table says."""

    place: Place
    text: str


def role_name(feed: Feed, role: str) -> str:
    """Return what a column of some role holds, to follow "the"."""
    measures = [measure for measure in feed.measures if measure.field == role]
    if len(measures) == 1:
        return measures[0].description[0].lower() + measures[0].description[1:]
    return SIDE_ROLES.get(role, role.replace("_", " "))


def statements(table: Table) -> list[Statement]:
    """Return all that a source's table says, but for its feed and where it is fetched from."""
    feed = FEEDS[table["feed"]]
    found = list(_statements(feed, table))
    for at, layout in enumerate(table.get("layouts", [])):
        own = list(_statements(feed, layout)) or [Statement((), "all of it is worked out")]
        found += [Statement(("layouts", at, *p), f"Layout {at + 1}: {text}") for p, text in own]
    return found


def what_changed(old: Table, new: Table) -> list[str]:
    """Return what one table says that another did not, and what it says no longer."""
    before, after = dict(statements(old)), dict(statements(new))
    said = [text for place, text in after.items() if before.get(place) != text]
    return said + [f"Taken back: {text}" for place, text in before.items() if place not in after]


def asked_for(message: str) -> list[tuple[str, str]]:
    """Return the settings that a message offers as its fix, each with its key if it names one."""
    found = (
        (match[1] or match[5], match[2] or match[3] or match[4] or match[6] or "")
        for match in _ASKED.finditer(message)
    )
    return list(dict.fromkeys((setting, key.strip(".")) for setting, key in found))


def _statements(feed: Feed, table: Table) -> Iterator[Statement]:
    for setting, value in table.items():
        if setting == "labels":
            for label, entries in value.items():
                for text, meaning in entries.items():
                    yield Statement((setting, label, text), _meaning(label, text, meaning))
        elif isinstance(value, dict):
            for key, inner in value.items():
                yield Statement((setting, key), _of_key(feed, setting, key, inner))
        elif setting in EDITABLE and setting != "layouts":
            yield Statement((setting,), _of_setting(feed, setting, value))


def _quoted(value: Any) -> str:
    return listed([f"“{text}”" for text in as_texts(value)], MOST_NAMED)


def _columns(value: Any) -> str:
    names = [
        "the rows' headings" if name == HEADING else name if name[:7] == "column " else f"“{name}”"
        for name in as_texts(value)
    ]
    return listed(names, MOST_NAMED)


def _meaning(label: str, text: str, meaning: str | dict[str, str]) -> str:
    parts = meaning if isinstance(meaning, dict) else {label: meaning}
    special = {SKIP: "is left out", "total": "is a total"}
    said = [
        special.get(to, f"means {to}") if name == label else f"has the {name} {to}"
        for name, to in parts.items()
    ]
    return f"“{text}” " + " and ".join(said).replace("_", " ")


def _of_key(feed: Feed, setting: str, key: str, value: Any) -> str:
    role = role_name(feed, key)
    match setting:
        case "columns":
            return (
                f"The {role}: read from {_columns(value)}" if value else f"No column has the {role}"
            )
        case "constants":
            return f"The {role} of the whole table is {ORIGINS.get(value) or _quoted(value)}"
        case "units":
            return f"The {role}: in {value}, whatever the file says"
        case "keep" | "skip":
            subject = f"the {role}" if key.islower() and key[:7] != "column " else _columns(key)
            start = "Read only" if setting == "keep" else "Leave out"
            return f"{start} the figures where {subject} is {_quoted(value)}"
    if not value:
        return f"“{key}” is not a total"
    parts = "all the others" if "*" in as_texts(value) else _quoted(value)
    return f"“{key}” is the total of {parts}"


def _of_setting(feed: Feed, setting: str, value: Any) -> str:
    if setting in CHOICES:
        title, values = CHOICES[setting]
        is_default = setting in (
            "rows",
            "totals",
            "blank",
            "revisions",
            "part_years",
            "confidential",
        )
        usual = values[""] if is_default else str(value)
        return f"{title} {values.get('tab' if value == chr(9) else str(value), usual)}"
    match setting:
        case "sheets":
            return f"Read the sheet{'s' * (len(as_texts(value)) > 1)} {_quoted(value)}"
        case "range":
            return f"The table {_range(value)}"
        case "header_rows":
            rows = list(dict.fromkeys(as_texts(value)))
            where = f"row{'s' * (len(rows) > 1)} {' to '.join(rows)}"
            return "The table has no header" if rows == ["0"] else f"The header is {where}"
        case "across":
            names = (role_name(feed, role) for role in as_texts(value))
            return f"The headers of the figures name the {' and the '.join(names)}"
        case "disregard":
            return f"No reason to hold the file: {_quoted(value)}"
        case "fill_down":
            return f"A blank repeats the cell above it in {_columns(value) or 'no column'}"
        case "nesting":
            return "No row is taken for a total because of its sum or its indentation"
    return f"{NUMBERS[setting]}: {value}"


def _range(cells: str) -> str:
    left, top, right, bottom = found.groups() if (found := RANGE.fullmatch(cells)) else [""] * 4
    edges = [("starts at row", top), ("ends at row", bottom)]
    edges += [("starts at column", left), ("ends at column", right)]
    return ", ".join(f"{words} {edge}" for words, edge in edges if edge) or "may be anywhere"
