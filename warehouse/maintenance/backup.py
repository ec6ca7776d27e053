"""A workspace as one ZIP file, and back.

A backup takes no lock. It copies the warehouse first, then the event log, then the files that the
log names. A refresh writes each of those before anything refers to it, and never changes it. So
the backup is complete even if a refresh runs meanwhile.
"""

import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath

from stocktake.contracts.config.loading import load_settings
from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse import folder as folders
from stocktake.warehouse.events import log
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress, quiet, replace_atomically
from stocktake.warehouse.publish import checksums
from stocktake.warehouse.raw import archive
from stocktake.warehouse.staging import kept

MANIFEST = "stocktake-backup.json"
DRAFT = ".stocktake-backup-"
DAY_SECONDS = 86_400
SETTINGS = "inventory.toml"
FOLDERS = ("store", "inbox", "parameters", "reports", "set-aside")


class _Writer:
    """Adds files to a ZIP file. Equal ones, such as an inbox file and its original, go in once."""

    def __init__(self, zipped: zipfile.ZipFile) -> None:
        self._zipped = zipped
        self.files: dict[str, str] = {}  # A path in the workspace, to its SHA-256,
        self.members: dict[str, str] = {}  # and that to its name in the ZIP file.

    def add(self, name: str, path: Path) -> None:
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            if sha256 not in self.members:
                file.seek(0)
                member = os.fsencode(name).decode(errors="backslashreplace").replace("\\", "%")
                hashed = hashlib.sha256()  # Again, of what is kept: the file may be changing.
                with self._zipped.open(member, "w", force_zip64=True) as copy:
                    while chunk := file.read(archive.CHUNK_BYTES):
                        hashed.update(chunk)
                        copy.write(chunk)
                sha256 = hashed.hexdigest()
                self.members[sha256] = member
        self.files[name] = sha256


def backup(folder: Folder, target: Path, progress: Progress = quiet) -> None:
    """Write a workspace to a ZIP file, atomically."""
    target = target.resolve()
    if any(target.is_relative_to(folder.root / name) for name in FOLDERS):
        raise StocktakeError(f"{target} is in what the backup copies. Name a file elsewhere.")
    if target.exists() and not _is_backup(target):
        raise StocktakeError(f"{target} exists and is no backup, so it is not overwritten.")
    target.parent.mkdir(parents=True, exist_ok=True)
    for left in target.parent.glob(f"{DRAFT}*"):  # By a backup that was killed.
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > DAY_SECONDS:
                shutil.rmtree(left)
    with tempfile.TemporaryDirectory(prefix=DRAFT, dir=target.parent) as temporary:
        frozen = _freeze(folder, Folder(Path(temporary)))
        draft = frozen.root / "backup.zip"
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped:
            writer = _Writer(zipped)
            for name, path in _files(folder, frozen):
                if path.stat().st_size > 50 << 20:
                    progress(f"Copying {name}")
                writer.add(name, path)
            _check_whole(folder, frozen, writer.files)
            manifest = {"format": folder.format, "made_at": log.now()}
            contents = {"files": writer.files, "members": writer.members}
            zipped.writestr(MANIFEST, json.dumps(manifest | contents, indent=1))
        replace_atomically(draft, target)


def left_out(folder: Folder, target: Path) -> list[str]:
    """Return sentences on what a workspace has or reads, and its backup lacks."""
    usual = (SETTINGS, folder.published.name, *FOLDERS)
    others = [
        path.name + "/" * path.is_dir()
        for path in sorted(folder.root.iterdir())
        if path.name not in usual and not target.resolve().is_relative_to(path)
    ]
    notes = []
    if others:
        notes.append(f"These are in the workspace, and not in the backup: {', '.join(others)}.")
    with suppress(StocktakeError):  # Faulty settings are no reason to go without a backup.
        sources = load_settings(folder.settings).sources
        if fetched := [name for name, source in sources.items() if source.database]:
            notes.append(
                f"It has what was extracted from the databases of {', '.join(fetched)}, and not "
                "the databases themselves. Back those up with their own tools."
            )
    if folder.users.exists():
        notes.append("The desk's users are not in it. After a restore, add them again.")
    return notes


def restore(source: Path, root: Path) -> Folder:
    """Make a workspace from a backup, checking every file. It overwrites nothing."""
    folder = Folder(root.resolve())
    names = (SETTINGS, folder.published.name, *FOLDERS)
    if taken := [name for name in names if (folder.root / name).exists()]:
        raise StocktakeError(
            f"{folder.root} already has {taken[0]}, and a restore overwrites nothing. "
            "Name a new folder with --workspace."
        )
    folder.root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".restoring-", dir=folder.root) as temporary:
        draft = Folder(Path(temporary))
        try:
            _unpack(source, draft)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
            raise StocktakeError(
                f"{source} is damaged, or is no backup ({error}). Nothing was restored."
            ) from None
        log.read(draft)
        for place in (draft.inbox, draft.parameters, draft.reports):
            place.mkdir(exist_ok=True)
        if draft.current.exists():
            published = checksums.checksum(draft.current, copy_to=draft.published)
            checksums.record(draft).write_text(json.dumps([published]))
        for name in reversed(names):  # The settings last, since they make it a workspace.
            if (draft.root / name).exists():
                (draft.root / name).rename(folder.root / name)
    return folder


def _freeze(folder: Folder, frozen: Folder) -> Folder:
    """Copy the two files that a refresh changes. A damaged warehouse is left to be rebuilt."""
    frozen.store.mkdir()
    (frozen.store / "format").write_text(f"{folder.format}\n")
    before = checksums.ours(folder)
    copied = checksums.checksum(folder.current, copy_to=frozen.current)
    if copied not in (*before, *checksums.ours(folder)):
        frozen.current.unlink(missing_ok=True)
    if folder.event_log.exists():
        with (
            log.connected(folder, "rw") as live,
            closing(sqlite3.connect(frozen.event_log)) as copy,
        ):
            live.backup(copy)
    return frozen


def _files(folder: Folder, frozen: Folder) -> Iterator[tuple[str, Path]]:
    yield SETTINGS, folder.settings
    for path in sorted(frozen.store.iterdir()):
        yield f"store/{path.name}", path
    stored = (folder.originals, folder.readings, folder.snapshots)
    for place in (*stored, *(folder.root / n for n in FOLDERS[1:])):
        for parent, _, names in sorted(os.walk(place, onerror=_unless_absent, followlinks=True)):
            for path in (Path(parent, name) for name in sorted(names)):
                if path.is_file():
                    yield path.relative_to(folder.root).as_posix(), path


def _unless_absent(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _check_whole(folder: Folder, frozen: Folder, files: dict[str, str]) -> None:
    """Raise if the store is damaged, so that it does not replace a good backup."""
    try:
        events = log.read(frozen)
    except StocktakeError as error:
        raise StocktakeError(str(error).replace(str(frozen.root), str(folder.root))) from None
    if lost := next(kept.damaged(folder, History(events)), None):
        raise StocktakeError(f"No backup was made. {lost}")
    for event in events:
        if event.kind == "arrival":
            path = archive.original(folder, event.body["sha256"])
        elif event.kind == "snapshot":
            path = folder.snapshots / f"{event.body['snapshot']}.json"
        else:
            continue
        if files.get(path.relative_to(folder.root).as_posix()) != event.body["sha256"]:
            raise StocktakeError(
                f"{path} is lost or damaged, so no backup was made. Copy it from an earlier "
                "backup; `stocktake verify` tells what else is wrong."
            )


def _is_backup(path: Path) -> bool:
    if path.is_file() and not path.stat().st_size:  # As `mktemp` leaves it.
        return True
    try:
        with zipfile.ZipFile(path) as zipped:
            return MANIFEST in zipped.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _unpack(source: Path, draft: Folder) -> None:
    with zipfile.ZipFile(source) as zipped:
        manifest = json.loads(zipped.read(MANIFEST))
        if manifest["format"] > folders.FORMAT:
            raise StocktakeError(
                f"{source} has format {manifest['format']}, and this Stocktake reads up to format "
                f"{folders.FORMAT}. Upgrade Stocktake to restore it."
            )
        for name, sha256 in manifest["files"].items():
            path = (draft.root / name).resolve()
            top = PurePosixPath(name).parts[:1]
            if not (top and top[0] in (SETTINGS, *FOLDERS) and path.is_relative_to(draft.root)):
                raise ValueError(f"{name} is outside a workspace")
            path.parent.mkdir(parents=True, exist_ok=True)
            with zipped.open(manifest["members"][sha256]) as member, path.open("wb") as copy:
                shutil.copyfileobj(member, copy, archive.CHUNK_BYTES)
                copy.flush()
                os.fsync(copy.fileno())
            if archive.sha256_of(path) != sha256:
                raise ValueError(f"{name} is not what was backed up")
