"""Turning bytes into text, for data files, `inventory.toml` and parameter files alike."""

import codecs
from pathlib import Path

import chardet

from stocktake.contracts.errors import Unreadable

# With every encoding that it knows, chardet misreads a quarter of short Windows-1252 files, since
# one or two accents fit many code pages. So other code pages need the `encoding` setting.
_CANDIDATES = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be", "ascii", "cp1252"),
)


def detect_encoding(sample: bytes) -> str:
    """Return the name of the Python codec for some text. Binary data is reported as UTF-8."""
    found = chardet.detect(sample, include_encodings=_CANDIDATES, compat_names=False)
    return codecs.lookup(found["encoding"] or "utf-8").name


def read_text(path: Path) -> str:
    """Return the text of a settings or parameter file, with "\\n" for every line end."""
    content = path.read_bytes()
    try:
        text = content.decode(detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Unreadable(
            "encoding",
            f"Line {line} of {path.name} is not UTF-8, UTF-16 or Windows-1252 text. "
            "Save the file again as UTF-8.",
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
