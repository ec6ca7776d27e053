"""The bytes of a file or of an archive's member, which can be opened repeatedly."""

import gzip
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from io import BufferedReader, BytesIO, RawIOBase
from pathlib import Path
from typing import IO, Any, cast

from stocktake.contracts.errors import Unreadable
from stocktake.readers import limits

_KEPT_BYTES = 100 * limits.MB

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Content:
    """`depth` counts the archives around it, and `packed` is the size of the delivered file."""

    open: Opener
    packed: int
    size: int  # 0 where it is not known.
    depth: int = 0

    @classmethod
    def of(cls, path: Path) -> "Content":
        size = path.stat().st_size
        limits.check_bytes(size, limits.FILE_BYTES, "The file")
        return cls(lambda: path.open("rb"), size, size)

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
        """Open it for random access. A compressed stream is first copied to a temporary file."""
        with self.open() as stream:
            if not self.depth or isinstance(stream, BytesIO):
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

    def members(self, names: list[str]) -> Iterator["Content"]:
        """Yield members of this zip file. zipfile limits each to its declared size.

        Small ones are kept in memory, since every opening reads the archive's whole directory.
        """
        with self.zip() as archive:
            for name in names:
                size = archive.getinfo(name).file_size
                if size * len(names) <= _KEPT_BYTES and size <= limits.MB:
                    yield self._inner(partial(BytesIO, archive.read(name)), size)
                else:
                    yield self._inner(partial(self._open_member, name), size)

    @contextmanager
    def _open_member(self, name: str) -> Iterator[IO[bytes]]:
        with self.zip() as archive, archive.open(name) as stream:
            yield stream

    def gunzipped(self) -> "Content":
        @contextmanager
        def opener() -> Iterator[IO[bytes]]:
            with self.open() as stream, gzip.open(stream) as unpacked:
                yield BufferedReader(_Limited(cast(IO[bytes], unpacked), self.packed))

        return self._inner(opener, 0)

    def _inner(self, opener: Opener, size: int) -> "Content":
        if self.depth >= limits.ARCHIVE_DEPTH:
            raise Unreadable(
                "too_large",
                f"Archives are nested more than {limits.ARCHIVE_DEPTH} deep, which is the limit. "
                "Unpack the file and deliver what it holds.",
            )
        return Content(opener, self.packed, size, self.depth + 1)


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
