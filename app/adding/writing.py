"""Putting a source into `inventory.toml` and its file into the inbox."""

import filecmp
import shutil
import tomllib
from pathlib import Path

from stocktake.adding.draft import Draft, Table
from stocktake.contracts.config import rewriting
from stocktake.contracts.config.loading import parse_settings
from stocktake.contracts.decoding import read_text
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline.changing import free_name
from stocktake.pipeline.editing import write_settings
from stocktake.pipeline.steps import read_again
from stocktake.readers.sources.inbox import list_inbox
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, replace_atomically
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.raw.archive import sha256_of


def as_toml(name: str, table: Table) -> str:
    return rewriting.as_toml(("sources", name), table)


def with_source(text: str, name: str, table: Table) -> str:
    """Return the settings with a source's table changed, and all else as the user wrote it."""
    before = tomllib.loads(text)
    sources = before.get("sources", {}) | {name: table}
    changed = rewriting.rewritten(text, before | {"sources": sources})
    if changed is None:
        raise StocktakeError(
            "The source could not be written into inventory.toml as that is laid out. Write it "
            f"there yourself, and run this again:\n\n{as_toml(name, table)}"
        )
    return changed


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
        draft = folder.scratch / "inventory.toml"
        write_settings(draft, changed, like=folder.settings)
        shutil.copymode(folder.settings, draft)
        replace_atomically(draft, folder.settings)


def _copy(folder: Folder, source: str, path: Path) -> Path:
    """Copy a file into the inbox. If its name is taken, the copy gets a number."""
    copy = free_name(folder.inbox / source, path.name, sha256_of(path), set())
    draft = folder.scratch / "added"
    shutil.copyfile(path, draft)
    replace_atomically(draft, copy)
    return copy
