"""The originals: every delivered file's bytes, named by their SHA-256."""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from stocktake.warehouse.folder import Folder, replace_atomically

CHUNK_BYTES = 1 << 20
FLUSH_BYTES = 8 * CHUNK_BYTES


def original(folder: Folder, sha256: str) -> Path:
    return folder.originals / sha256[:2] / sha256


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def signature(path: Path) -> list[int]:
    """Return metadata that changes whenever a file's bytes do: no program can reset its ctime."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def copy(path: Path, draft: Path, digest: Callable[[bytes], object]) -> None:
    """Copy a file. Other threads pass its bytes to `digest`, and flush the copy to disk."""
    with path.open("rb") as source, draft.open("wb") as target, ThreadPoolExecutor(2) as aside:
        flushes: list[Future[None]] = []
        while chunk := source.read(CHUNK_BYTES):
            digested = aside.submit(digest, chunk)
            target.write(chunk)
            digested.result()
            if target.tell() % FLUSH_BYTES == 0 and all(flush.done() for flush in flushes[-1:]):
                flushes.append(aside.submit(os.fsync, target.fileno()))
        for flush in flushes:
            flush.result()


def copy_in(folder: Folder, path: Path) -> str | None:
    """Archive a file and return its hash, or None if it changed while it was being read."""
    before = signature(path)
    draft = folder.scratch / f"arriving-{os.urandom(8).hex()}"
    sha256 = hashlib.sha256()
    copy(path, draft, sha256.update)
    if signature(path) != before:
        draft.unlink()
        return None
    return move_in(folder, draft, sha256.hexdigest())


def move_in(folder: Folder, draft: Path, sha256: str | None = None) -> str:
    """Archive a scratch file. This also repairs an original that was lost or damaged."""
    sha256 = sha256 or sha256_of(draft)
    path = original(folder, sha256)
    if path.exists() and sha256_of(path) == sha256:
        draft.unlink()
    else:
        replace_atomically(draft, path)
    return sha256
