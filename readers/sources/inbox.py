"""Which files in an inbox are deliveries."""

import os
from collections.abc import Iterator
from pathlib import Path

from stocktake.contracts.errors import Unreadable
from stocktake.readers.clutter import is_clutter as is_clutter


def list_inbox(folder: Path) -> list[Path]:
    """Return the files in `folder` and below it, sorted. A folder that is absent has none.

    Raises `Unreadable` if a folder cannot be listed, since its files would be missed silently.
    """
    return sorted(_walk(folder, set()))


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    real = folder.resolve()
    if real in seen:  # A link may lead in a circle.
        return
    seen.add(real)
    for entry in _entries(folder):
        path = Path(entry.path)
        if entry.is_symlink() and not path.exists():
            yield path  # A share that is not mounted, perhaps: the caller will fail to open it.
        elif entry.is_dir():
            yield from _walk(path, seen)
        elif entry.is_file():
            yield path


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            wanted = [entry for entry in entries if not is_clutter(entry.name)]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise Unreadable(
            "inbox",
            f'The folder "{folder.name}" cannot be listed ({error.strerror}). '
            "Make it a folder that Stocktake's user may read.",
        ) from None
    return sorted(wanted, key=lambda entry: (entry.is_symlink(), entry.name))
