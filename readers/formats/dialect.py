"""How a delimited text is written: its separator, and where its quotes open and close."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from stocktake.contracts.errors import Unreadable

SEPARATORS = "\t;|,"  # On a tie the earlier wins: commas also stand in numbers and names.
_SAMPLE_ROWS = 200
_DECLARED = re.compile(rb'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n|\Z)', re.IGNORECASE)

# The csv module's own limit would stop it before the row of a long cell is known.
csv.field_size_limit(max(csv.field_size_limit(), 2**30))


@dataclass(frozen=True)
class Dialect:
    separator: str
    spaced: bool = False  # Whether a space stands before opening quotes: `1, "a, b"`.

    def rows(self, text: str, limit: int | None = None) -> list[list[str]]:
        lines = io.StringIO(text, newline="")
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=self.spaced)
        return list(islice(reader, limit))

    def record_pattern(self, *, possessive: bool) -> str:
        """Return a pattern for one sound record. RE2 neither needs nor knows `*+`.

        Text may follow a closing quote (`"Big" farm`) only if the quote opened on the same line:
        otherwise a stray quote has swallowed rows up to some other cell's opening quote.
        """
        many = "*+" if possessive else "*"
        sep = f"\\x{ord(self.separator):02x}"
        lead = f" {many}" if self.spaced else ""
        plain = rf'[^"{sep}\r\n{" " * self.spaced}][^{sep}\r\n]{many}'
        one_line = rf'"(?:[^"\r\n]{many}""){many}[^"\r\n]{many}"[^"{sep}\r\n][^{sep}\r\n]{many}'
        quoted = rf'"(?:[^"]{many}""){many}[^"]{many}"'
        cell = rf"{lead}(?:{plain}|{one_line}|{quoted} {many})?"
        return rf"(?:{cell}{sep}){many}{cell}(?:\r\n|\n|\r)"


def declared_separator(start: bytes) -> tuple[str | None, int]:
    """Read Excel's first line "sep=;". Return the separator and the length of that line."""
    match = _DECLARED.match(start)
    return (match[1].decode(), match.end()) if match else (None, 0)


def sniff(text: str, separator: str | None) -> Dialect:
    """Work out the dialect from the start of a file, which may have titles above its table."""
    if separator is None:
        present = [candidate for candidate in SEPARATORS if candidate in text] or [","]
        separator = present[0]
        if len(present) > 1:
            separator = max(present, key=lambda candidate: _fit(text, candidate))
    elif len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise Unreadable(
            "separator",
            f'"{separator}" cannot separate cells. Set `separator` to one character, '
            'such as ";" or "\\t", or leave it out.',
        )
    return _dialect(text, separator)


def _dialect(text: str, separator: str) -> Dialect:
    if separator == " " or f'{separator} "' not in text:
        return Dialect(separator)
    cells = (cell for row in Dialect(separator).rows(text, _SAMPLE_ROWS) for cell in row)
    return Dialect(separator, spaced=any(cell.startswith(' "') for cell in cells))


def _fit(text: str, separator: str) -> float:
    """Score a separator by the rows that it splits alike, and cleanly."""
    rows = _dialect(text, separator).rows(text, _SAMPLE_ROWS)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width = max(widths, key=lambda width: (widths[width], width))
    alike = [row for row in rows if len(row) == width]
    rivals = SEPARATORS.replace(separator, "")
    torn = sum(any(_looks_torn(cell, rivals) for cell in row) for row in alike)
    ragged = sum(widths.values()) - len(alike)
    return len(alike) + ragged / 2 - torn * 0.75


def _looks_torn(cell: str, rivals: str) -> bool:
    """Tell whether a cell still holds what looks like the true separator."""
    if '"' in cell:
        return True
    return any(rival in cell.strip() for rival in rivals if rival != ",")
