"""Putting a source into `inventory.toml` and its file into the inbox."""

import filecmp
import getpass
import tempfile
import tomllib
from pathlib import Path

from stocktake.adding.draft import Draft, Table
from stocktake.contracts.config import rewriting
from stocktake.contracts.decoding import read_text
from stocktake.contracts.edits import NewFile, SettingEdit
from stocktake.contracts.errors import StocktakeError
from stocktake.pipeline.deciding import decide
from stocktake.pipeline.editing import Editor
from stocktake.pipeline.proposal import copy_to_inbox, free_name
from stocktake.readers.sources.inbox import list_inbox
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.maintenance.migrations import writing
from stocktake.warehouse.raw.archive import sha256_of
from stocktake.warehouse.review.decisions import Request


def as_toml(name: str, table: Table) -> str:
    return rewriting.as_toml(("sources", name), table)


def in_inbox(folder: Folder, source: str, path: Path) -> Path | None:
    """Return the file in a source's inbox that has the same bytes, by the same name if it can."""
    files = sorted(inbox_files(folder, source), key=lambda file: file.name != path.name)
    return next((file for file in files if filecmp.cmp(file, path, shallow=False)), None)


def inbox_files(folder: Folder, source: str) -> list[Path]:
    inbox = folder.inbox / source
    return [file for file in list_inbox(inbox) if file.exists()]


def save(folder: Folder, source: str, table: Table | None, path: Path) -> tuple[Path, bool]:
    """Write the settings, then the file. Return its path, and whether it was read again.

    A new file waits in the inbox for a refresh. A stored one is read again at once, by a decision
    as at the desk, and so keeps its rank among the source's files.
    """
    sha256 = sha256_of(path)
    with folder.locked(), tempfile.TemporaryDirectory(dir=folder.scratch) as scratch:
        history = History.read(folder)
        old = tomllib.loads(read_text(folder.settings)).get("sources", {}).get(source)
        edits = () if table is None else (SettingEdit(("sources", source), old, table),)
        is_stored = any(
            (d.source, d.sha256) == (source, sha256) for d in history.deliveries.values()
        )
        if not is_stored:
            editor = Editor(folder, history, Path(scratch))
            try:
                editor.apply(edits)
            except StocktakeError as error:
                wanted = as_toml(source, table or {})
                raise StocktakeError(f"{error} The source needs:\n\n{wanted}") from None
            editor.save()
        if not (copy := in_inbox(folder, source, path)):
            copy = free_name(folder.inbox / source, path.name, sha256, set())
            copy_to_inbox(path, copy, Path(scratch))
    if is_stored:
        summary = f"Read {copy.name} of {source} again."
        files = (NewFile(source, path, copy.name),)
        request = Request("change", edits=edits, files=files, summary=summary)
        decide(folder, [request], getpass.getuser(), "It was given to `stocktake add` again")
    return copy, is_stored


def note_drafted(folder: Folder, source: str, draft: Draft) -> None:
    """Record that a source's settings were worked out, so that they don't pass for a person's."""
    body = {"source": source, "sha256": sha256_of(draft.path), "evidence": draft.evidence}
    with writing(folder) as history:
        history.add(folder, "drafted", body)
