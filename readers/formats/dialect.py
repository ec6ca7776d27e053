"""How a delimited text is written: its separator, and where its quotes open and close."""

import csv
import io
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice

import pyarrow.compute as pc

from stocktake.contracts.errors import Unreadable
from stocktake.readers.formats.text import as_array

SEPARATORS = "\t;|,"  # On a tie the earlier wins: commas also occur in numbers and names.
_SAMPLE_ROWS = 200
_RE2_FROM_BYTES = 2**15  # It scans faster than `re`, but compiles its pattern at every call.
_DECLARED = re.compile(rb'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n|\Z)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")

# The csv module's own limit would stop it before the row of a long cell is known.
csv.field_size_limit(max(csv.field_size_limit(), 2**30))


@dataclass(frozen=True)
class Dialect:
    separator: str
    spaced: bool = False  # Whether a space comes before opening quotes: `1, "a, b"`.

    def rows(self, text: str, limit: int | None = None) -> list[list[str]]:
        lines = io.StringIO(text, newline="")
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=self.spaced)
        return list(islice(reader, limit))

    def sound_length(self, lines: bytes) -> int:
        """Return how many bytes at the start of whole lines are whole records."""
        if b'"' not in lines:
            return len(lines)
        if len(lines) >= _RE2_FROM_BYTES:
            whole = rf"\A(?:{self._record})*\z"
            if pc.match_substring_regex(as_array(lines), whole)[0].as_py():
                return len(lines)
        record, end = re.compile(self._record.encode()), 0
        while match := record.match(lines, end):
            end = match.end()
        return end

    @property
    def _record(self) -> str:
        """Return the pattern of a record, which can match any text in one way at most.

        Text may follow a closing quote (`"Big" farm`) only if the quote opened on the same line:
        otherwise a stray quote has swallowed rows up to some other cell's opening quote.
        """
        sep = f"\\x{ord(self.separator):02x}"
        space = " " * self.spaced
        plain = rf'[^"{sep}\r\n{space}][^{sep}\r\n]*'
        one_line = rf'"(?:[^"\r\n]*"")*[^"\r\n]*"(?:[^"{sep}\r\n][^{sep}\r\n]*)?'
        padding = " *" * (self.separator != " ")
        lines = rf'"(?:[^"\r\n]*"")*[^"\r\n]*[\r\n](?:[^"]*"")*[^"]*"{padding}'
        cell = rf"{' *' * self.spaced}(?:{plain}|{one_line}|{lines})?"
        return rf"(?:{cell}{sep})*{cell}(?:\r\n|\n|\r)"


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
    """Score a separator by the rows that it splits, most of all those that it splits alike."""
    scores: defaultdict[int, float] = defaultdict(float)
    for row in _dialect(text, separator).rows(text, _SAMPLE_ROWS):
        if len(row) > 1:
            scores[len(row)] += 0.3 if _may_be_chance(row, separator) else 1
    return max(scores.values(), default=0) + sum(scores.values())


def _may_be_chance(row: list[str], separator: str) -> bool:
    """Tell whether a row may only have been split at punctuation, or at decimal commas."""
    if any(cell.count('"') % 2 for cell in row) or (len(row) == 2 and not row[1]):
        return True
    line = separator.join(row).strip()
    if separator == "," and any(rival in line for rival in SEPARATORS[:-1]):
        line = _DECIMAL_COMMA.sub("", line)
    return separator not in line.replace(f"{separator} ", "") and separator in ",;"
