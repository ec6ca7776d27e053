"""Uploaded files: checked at once, and put in the inbox only when the steward confirms."""

import os
import re
import secrets
import shutil
import tempfile
import unicodedata
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.evidence import Evidence
from stocktake.desk.visit import Missing, Row, Visitor
from stocktake.pipeline.trial import as_decided, try_file
from stocktake.readers.sources.inbox import is_clutter
from stocktake.warehouse.folder import Folder, replace_atomically
from stocktake.warehouse.query import records
from stocktake.warehouse.raw import archive

UPLOADS_KEPT = 20
FAILURES_SHOWN = 20
FIGURES_SHOWN = 10
LONGEST_NAME_BYTES = 200
DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # On Windows.


@dataclass(frozen=True)
class Upload:
    """A file waiting in a temporary folder, and the result of its check."""

    path: Path
    name: str
    source: str
    counts: Row
    failures: list[Row]
    figures: list[Row]
    evidence: list[Evidence]


class Uploads:
    """The most recent uploads. They are deleted when the desk stops."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="stocktake-uploads-")
        self._files: list[Path] = []
        self._waiting: dict[str, Upload] = {}

    def keep(self, content: BinaryIO) -> Path:
        """Keep a file until `UPLOADS_KEPT` others have come."""
        path = Path(self._folder.name) / secrets.token_hex(12)
        self._files.append(path)
        while len(self._files) > UPLOADS_KEPT:
            self.forget(self._files.pop(0).name)
        with path.open("wb") as copy:
            shutil.copyfileobj(content, copy)
        return path

    def receive(self, visit: Visitor, content: BinaryIO, name: str, source: str) -> str:
        """Keep and check a file, and return the token that names it."""
        path = self.keep(content)
        try:
            self._waiting[path.name] = _checked(visit, path, name, source)
        except BaseException:
            self.forget(path.name)
            raise
        return path.name

    def find(self, token: str) -> Upload:
        if token not in self._waiting:
            raise Missing(
                "This upload is no longer waiting. If it was not delivered, upload it again."
            )
        return self._waiting[token]

    def forget(self, token: str) -> None:
        self._waiting.pop(token, None)
        (Path(self._folder.name) / token).unlink(missing_ok=True)


def safe_name(given: str) -> str:
    """Return a file name that is valid on any system, has no path, and a refresh won't ignore."""
    name = unicodedata.normalize("NFC", re.split(r"[/\\]", given)[-1])
    name = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in name).strip(". ")
    while len(name.encode()) > LONGEST_NAME_BYTES:
        name = name[: len(name) // 2] + name[len(name) // 2 + 1 :]
    if not name or DEVICES.match(name) or is_clutter(name):
        name = f"upload-{name}"
    return f"{name}.txt" if is_clutter(name) else name


def _checked(visit: Visitor, path: Path, name: str, source: str) -> Upload:
    settings = visit.settings.all_sources[source]
    trial = try_file(
        path,
        as_decided(settings, source, visit.history),
        name=name,
        settings=visit.settings.calculation,
        parameters=visit.folder.parameters,
    )
    with trial.db as db:
        [counts] = records(
            db, "SELECT *, (SELECT count(*) FROM failures) AS failures FROM deliveries"
        )
        failures = f'FROM store.failures ORDER BY severity, sheet, "row" LIMIT {FAILURES_SHOWN}'
        figures = f"""FROM figures_history WHERE counts_as = 'accepted'
            ORDER BY sheet, "row", "column" LIMIT {FIGURES_SHOWN}"""
        shown = records(db, failures), records(db, figures)
        return Upload(path, name, source, counts, *shown, trial.evidence)


def put_in_inbox(folder: Folder, upload: Upload, instead: str) -> None:
    """Copy an upload into its source's inbox.

    If its name is taken, `instead` must be "beside" to keep both files, or the hash of the file to
    replace. So a file is replaced only if the steward was shown it, and only if it is archived.
    """
    target = folder.inbox / upload.source / upload.name
    if instead == "beside":
        target = free_path(target)
    elif os.path.lexists(target) and not (
        target.is_file()
        and instead == archive.sha256_of(target)
        and archive.original(folder, instead).exists()
    ):
        raise StocktakeError(
            f"The inbox now has another {upload.name}, so nothing was delivered. Choose again."
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{upload.path.name}.part")
    try:
        replace_atomically(Path(shutil.copyfile(upload.path, draft)), target)
    finally:
        draft.unlink(missing_ok=True)


def free_path(path: Path) -> Path:
    name = PurePosixPath(path.name)
    names = (f"{name.stem}-{n}{name.suffix}" if n > 1 else name.name for n in count(1))
    return next(free for each in names if not os.path.lexists(free := path.with_name(each)))
