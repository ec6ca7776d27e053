"""The file that an extract or a download is written to."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from stocktake.readers import limits


@dataclass
class Output:
    """Writes what is fetched, and refuses more than the limit on a file's size."""

    file: IO[bytes]
    folder: Path
    size: int = 0

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator[Self]:
        """Keep the file only if it is complete: half an extract would look like missing sales."""
        try:
            with path.open("wb") as file:
                yield cls(file, path.parent)
        except BaseException:
            path.unlink(missing_ok=True)
            raise

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self.size += len(data)
        if self.size > limits.FILE_BYTES:
            limits.check_bytes(self.size, limits.FILE_BYTES, "What the source sends")
        self.file.write(data)
