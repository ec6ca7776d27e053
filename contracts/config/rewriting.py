"""Changing the text of `inventory.toml`, with its comments and all else as the user wrote it."""

import re
import tomllib
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

Table = dict[str, Any]

_LINE_EACH = ("labels", "nesting")  # Written as `labels.product = {...}`, a line for each key.
_EMPTY_ENTRY = re.compile(r"(?m)^[ \t]*\[\[.*\]\].*\n(?=(?:[ \t]*(?:#.*)?\n)*(?:[ \t]*\[|\Z))")


def as_toml(path: tuple[str, ...], table: Table) -> str:
    """Return a table as a person would write it: one header, and a line for each setting."""
    lines = [f"[{'.'.join(map(_key, path))}]"]
    for setting, value in table.items():
        if setting in _LINE_EACH and isinstance(value, dict) and value:
            lines += [f"{setting}.{_key(key)} = {_value(inner)}" for key, inner in value.items()]
        else:
            lines.append(f"{_key(setting)} = {_value(value)}")
    return "\n".join(lines) + "\n"


def rewritten(text: str, after: Table) -> str | None:
    """Return the text changed to say `after`, or None if its layout doesn't allow that."""
    before = tomllib.loads(text)
    if before == after:
        return text
    kept, added = _without_new_tables(before, after)
    for there, appended in ((kept, added), (after, [])):  # An inline table takes no new header.
        try:
            document = tomlkit.parse(text)
            _update(document, before, there)
            written = _EMPTY_ENTRY.sub("", f"{tomlkit.dumps(document).rstrip()}\n")
            changed = "\n".join([written, *appended])
            if _stated(tomllib.loads(changed)) == _stated(after):
                return changed
        except (TOMLKitError, tomllib.TOMLDecodeError):
            continue
    return None


def _stated(document: Table) -> Table:
    """Leave out the empty sections, which say nothing."""
    return {name: value for name, value in document.items() if value != {}}


def _without_new_tables(before: Table, after: Table) -> tuple[Table, list[str]]:
    """Set new sections and new sources apart, as text for the end of the file."""
    kept, added = dict(after), []
    for name, value in after.items():
        if name == "sources":
            known = before.get(name, {})
            added += [as_toml((name, n), table) for n, table in value.items() if n not in known]
            kept[name] = {n: table for n, table in value.items() if n in known}
            if name not in before:
                del kept[name]
        elif isinstance(value, dict) and name not in before:
            added.append(as_toml((name,), kept.pop(name)))
    return kept, added


def _update(written: Any, old: Table, new: Table) -> None:
    for name, value in new.items():
        if isinstance(value, dict) and value and isinstance(old.get(name), dict):
            _update(written[name], old[name], value)
        elif isinstance(value, list) and isinstance(written.get(name), AoT):
            _update_entries(written[name], old[name], value)
        elif value != old.get(name):
            written[name] = tomlkit.value(_value(value))
    for name in old.keys() - new.keys():
        if isinstance(written[name], AoT):
            _update_entries(written[name], old[name], [])
        else:
            del written[name]


def _update_entries(written: AoT, old: list[Table], new: list[Table]) -> None:
    """Change `[[name]]` tables one by one. A removed one is emptied, so that comments stay."""
    steps = SequenceMatcher(None, list(map(_value, old)), list(map(_value, new))).get_opcodes()
    for _, start, end, new_start, new_end in reversed(steps):
        entries = new[new_start:new_end]
        for at in range(start, end):
            _update(written[at], old[at], entries.pop(0) if entries else {})
        for entry in reversed(entries):
            table = tomlkit.table()
            _update(table, {}, entry)
            written.insert(end, table.add(tomlkit.nl()))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else tomlkit.string(name).as_string()


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        return "[\n" + "".join(f"  {_value(inner)},\n" for inner in value) + "]"
    return str(tomlkit.item(value).as_string())
