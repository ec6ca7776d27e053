"""Putting a source into `inventory.toml` and its file into the inbox."""

import filecmp
import re
import shutil
import tomllib
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from stocktake.adding.draft import Draft, Table
from stocktake.contracts.config.loading import parse_settings
from stocktake.contracts.decoding import read_text
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline.steps import read_again
from stocktake.readers.sources.inbox import is_clutter, list_inbox
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, replace_atomically
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.raw.archive import sha256_of

_LINE_EACH = ("labels", "nesting")  # Written as `labels.product = {...}`, a line for each key.


def as_toml(name: str, table: Table) -> str:
    """Return a source as a person would write it: one header, and a line for each setting."""
    lines = [f"[sources.{_key(name)}]"]
    for setting, value in table.items():
        if setting in _LINE_EACH and isinstance(value, dict):
            lines += [f"{setting}.{_key(key)} = {_value(inner)}" for key, inner in value.items()]
        else:
            lines.append(f"{setting} = {_value(value)}")
    return "\n".join(lines) + "\n"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else tomlkit.string(name).as_string()


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        return "[\n" + "".join(f"  {_value(inner)},\n" for inner in value) + "]"
    return str(tomlkit.item(value).as_string())


def with_source(text: str, name: str, table: Table) -> str:
    """Return the settings with a source's table changed, and all else as the user wrote it."""
    before = tomllib.loads(text)
    sources = before.get("sources", {})
    if sources.get(name) == table:
        return text
    if name in sources:
        document = tomlkit.parse(text)
        _update(document["sources"][name], sources[name], table)
        changed = tomlkit.dumps(document)
    else:
        changed = f"{text.rstrip()}\n\n{as_toml(name, table)}"
    try:
        is_right = tomllib.loads(changed) == before | {"sources": sources | {name: table}}
    except tomllib.TOMLDecodeError:
        is_right = False
    if not is_right:
        raise StocktakeError(
            "The source could not be written into inventory.toml as that is laid out. Write it "
            f"there yourself, and run this again:\n\n{as_toml(name, table)}"
        )
    return changed


def _update(written: Any, old: Table, new: Table) -> None:
    for name in old.keys() - new.keys():
        del written[name]
    for name, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(name), dict):
            _update(written[name], old[name], value)
        elif value != old.get(name):
            written[name] = tomlkit.value(_value(value))


def in_inbox(folder: Folder, source: str, path: Path) -> Path | None:
    """Return the file in a source's inbox that has the same bytes, by the same name if it can."""
    files = sorted(inbox_files(folder, source), key=lambda file: file.name != path.name)
    return next((file for file in files if filecmp.cmp(file, path, shallow=False)), None)


def inbox_files(folder: Folder, source: str) -> list[Path]:
    inbox = folder.inbox / source
    return [file for file in list_inbox(inbox) if file.exists()]


def save(folder: Folder, source: str, table: Table | None, path: Path) -> tuple[Path, bool]:
    """Write the settings, then the file. Return its path, and whether it will be read again."""
    with folder.locked():
        if table is not None:
            _save_settings(folder, source, table)
        copy = in_inbox(folder, source, path) or _copy(folder, source, path)
        deliveries = History.read(folder).deliveries.values()
    sha256 = sha256_of(path)
    is_delivered = any((d.source, d.sha256) == (source, sha256) for d in deliveries)
    if is_delivered:
        read_again(folder, source, copy.relative_to(folder.inbox / source).as_posix())
    return copy, is_delivered


def note_drafted(folder: Folder, source: str, draft: Draft) -> None:
    """Record that a source's settings were worked out, so that they don't pass for a person's."""
    body = {"source": source, "sha256": sha256_of(draft.path), "evidence": draft.evidence}
    with writing(folder) as history:
        history.add(folder, "drafted", body)


def _save_settings(folder: Folder, source: str, table: Table) -> None:
    text = read_text(folder.settings)
    changed = with_source(text, source, table)
    if changed != text:
        parse_settings(changed)
        line_end = "\r\n" if b"\r" in folder.settings.read_bytes() else "\n"
        draft = folder.scratch / "inventory.toml"
        draft.write_text(changed, encoding="utf-8", newline=line_end)
        shutil.copymode(folder.settings, draft)
        replace_atomically(draft, folder.settings)


def _copy(folder: Folder, source: str, path: Path) -> Path:
    """Copy a file into the inbox. If its name is taken, the copy gets a number."""
    name = Path(f"{path.name.lstrip('.~$')}.data" if is_clutter(path.name) else path.name)
    names = (name.name if n == 1 else f"{name.stem} ({n}){name.suffix}" for n in count(1))
    copy = next(p for name in names if not (p := folder.inbox / source / name).exists())
    draft = folder.scratch / "added"
    shutil.copyfile(path, draft)
    replace_atomically(draft, copy)
    return copy
