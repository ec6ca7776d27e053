"""A workspace on disk: where things are, its lock, and writes that survive a crash."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stocktake.contracts.errors import StocktakeError

FORMAT = 2
UNWRITABLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)

Progress = Callable[[str], None]


def quiet(message: str) -> None:
    """Report no progress."""


@dataclass(frozen=True)
class Folder:
    """The paths of one workspace. Nothing stored names an absolute path, so it can be moved."""

    root: Path

    @classmethod
    def open(cls, path: str | os.PathLike[str], may_be_new: bool = False) -> "Folder":
        """Return the workspace at a path. Refuse any other folder, and a newer store format."""
        folder = cls(Path(path).resolve())
        if not folder.settings.is_file() and not (may_be_new and folder.is_new):
            raise StocktakeError(
                f"{folder.root} is no workspace: it has no inventory.toml. Name one with "
                "--workspace, or make one with `stocktake init --country CODE`."
            )
        if "?" in str(folder.root).removeprefix(folder.root.anchor):
            raise StocktakeError(f'DuckDB cannot write in {folder.root}. Take "?" out of its name.')
        if folder.format > FORMAT:
            raise StocktakeError(
                f"{folder.store} has format {folder.format}, and this Stocktake reads up to "
                f"format {FORMAT}. Nothing was changed. Upgrade Stocktake to open it."
            )
        return folder

    @property
    def is_new(self) -> bool:
        """Tell whether no workspace was made here. One that has lost its settings is not new."""
        return not self.settings.exists() and not self.event_log.exists()

    @property
    def settings(self) -> Path:
        return self.root / "inventory.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def parameters(self) -> Path:
        return self.root / "parameters"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def published(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def event_log(self) -> Path:
        return self.store / "ledger.sqlite"

    @property
    def originals(self) -> Path:
        return self.store / "originals"

    @property
    def readings(self) -> Path:
        return self.store / "readings"

    @property
    def snapshots(self) -> Path:
        return self.store / "snapshots"

    @property
    def current(self) -> Path:
        return self.store / "current.duckdb"

    @property
    def users(self) -> Path:
        return self.store / "users.json"

    @property
    def scratch(self) -> Path:
        return self.store / "tmp"

    @property
    def format(self) -> int:
        marker = self.store / "format"
        try:
            return int(marker.read_text(encoding="utf-8"))
        except FileNotFoundError:
            return FORMAT
        except ValueError:
            raise StocktakeError(f"{marker} is damaged. Restore it from a backup.") from None

    @contextmanager
    def locked(self, progress: Progress = quiet) -> Iterator[None]:
        """Lock out other writers, and empty the scratch folder. A killed process frees the lock."""
        try:
            with self._locked(progress):
                yield
        except OSError as error:
            if error.errno not in UNWRITABLE:
                raise
            raise StocktakeError(
                f"{error.filename or self.root} cannot be used: {error.strerror}. Nothing is lost. "
                "Check that the disk has room and may be written to, then try again."
            ) from error

    @contextmanager
    def _locked(self, progress: Progress) -> Iterator[None]:
        from filelock import FileLock, Timeout

        self.store.mkdir(exist_ok=True)
        lock = FileLock(self.store / "lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            progress("Waiting for another refresh or decision to finish")
            lock.acquire()
        try:
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(exist_ok=True)
            if not (self.store / "format").exists():
                self.write(self.store / "format", f"{FORMAT}\n".encode())
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            lock.release()

    def write(self, path: Path, content: bytes) -> None:
        """Write a file atomically. The caller holds the lock."""
        draft = self.scratch / f"writing-{os.urandom(8).hex()}"
        draft.write_bytes(content)
        replace_atomically(draft, path)


def replace_atomically(draft: Path, path: Path) -> None:
    """Move a finished file into place in one step, flushed so that it survives a power cut."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(path)
    if os.name == "posix":
        parent = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(parent)
        finally:
            os.close(parent)
