"""The bytes of a file or of an archive's member, which can be opened again and again."""

import gzip
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from io import BufferedReader, BytesIO, RawIOBase
from pathlib import Path
from typing import IO, Any, cast

from stocktake.contracts.errors import Unreadable
from stocktake.readers import limits

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Content:
    """`depth` counts the archives around it, and `packed` is the size of the delivered file."""

    open: Opener
    packed: int
    depth: int = 0

    @classmethod
    def of(cls, path: Path) -> "Content":
        size = path.stat().st_size
        limits.check_bytes(size, limits.FILE_BYTES, "The file")
        return cls(lambda: path.open("rb"), size)

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def whole(self, limit: int, what: str) -> bytes:
        data = BytesIO()
        with self.open() as stream:
            while piece := stream.read(limits.MB):
                data.write(piece)
                limits.check_bytes(data.tell(), limit, what)
        return data.getvalue()

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """Open it for a reader that jumps about, which a packed stream is too slow for."""
        with self.open() as stream:
            if not self.depth:
                yield stream
                return
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(stream, copy)
                copy.seek(0)
                yield copy

    @contextmanager
    def zip(self) -> Iterator[zipfile.ZipFile]:
        with self.seekable() as stream, zipfile.ZipFile(stream) as archive:
            yield archive

    def member(self, name: str) -> "Content":
        """Return a member of this zip file. zipfile holds it to its declared size."""

        @contextmanager
        def opener() -> Iterator[IO[bytes]]:
            with self.zip() as archive, archive.open(name) as stream:
                yield stream

        return self._inner(opener)

    def gunzipped(self) -> "Content":
        @contextmanager
        def opener() -> Iterator[IO[bytes]]:
            with self.open() as stream, gzip.open(stream) as unpacked:
                yield BufferedReader(_Limited(cast(IO[bytes], unpacked), self.packed))

        return self._inner(opener)

    def _inner(self, opener: Opener) -> "Content":
        if self.depth >= limits.ARCHIVE_DEPTH:
            raise Unreadable(
                "too_large",
                f"Archives are nested more than {limits.ARCHIVE_DEPTH} deep, which is the limit. "
                "Unpack the file and deliver what it holds.",
            )
        return Content(opener, self.packed, self.depth + 1)


class _Limited(RawIOBase):
    """Counts what is unpacked, since gzip declares no size that can be trusted."""

    def __init__(self, stream: IO[bytes], packed: int) -> None:
        self._stream = stream
        self._packed = packed
        self._size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._size += len(data)
        limits.check_unpacked(self._size, self._packed)
        buffer[: len(data)] = data
        return len(data)
