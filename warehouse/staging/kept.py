"""`store/readings`: the figures that deliveries were read to, kept for good.

A warehouse is rebuilt from these files and not from the originals, so that no later reader can
change a figure. Each batch is named by a hash of its content; `batch.py` has the format.
"""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from stocktake.contracts.errors import StocktakeError
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, replace_atomically
from stocktake.warehouse.raw.archive import sha256_of


class Paths(NamedTuple):
    figures: Path
    lists: Path


def paths(folder: Path, digest: str) -> Paths:
    return Paths(folder / f"{digest}.parquet", folder / f"{digest}.json.xz")


def digest_of(files: Paths) -> str:
    return hashlib.sha256("".join(map(sha256_of, files)).encode()).hexdigest()


def keep(folder: Folder, digest: str) -> None:
    """Move a batch from the scratch folder to the store. The caller holds the lock."""
    drafts = paths(folder.scratch, digest)
    for draft, path in zip(drafts, paths(folder.readings, digest), strict=True):
        replace_atomically(draft, path)


def checked(folder: Path, digest: str) -> Paths:
    """Return a stored batch's files, having checked that they are what their name says."""
    files = paths(folder, digest)
    for path in files:
        if not path.is_file():
            raise StocktakeError(f"{path} is lost. Restore it from a backup.")
    if digest_of(files) != digest:
        raise StocktakeError(
            f"{files.figures} or {files.lists} was altered or damaged. Restore both from a backup."
        )
    return files


def finder(folder: Folder, staged_in: Path) -> Callable[[str], Paths]:
    """Return a function that finds a batch in a scratch folder, or else in the store."""

    def find(digest: str) -> Paths:
        staged = paths(staged_in, digest)
        return staged if staged.lists.exists() else checked(folder.readings, digest)

    return find


def damaged(folder: Folder, history: History) -> Iterator[str]:
    """Yield a message for each batch that the event log names, and that is lost or altered."""
    for digest in sorted(history.all_batches):
        try:
            checked(folder.readings, digest)
        except StocktakeError as error:
            yield str(error)
