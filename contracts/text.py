"""Normalising publishers' text: case, spaces, accents and footnote marks."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

from stocktake.contracts.sectors import sector_files

TABLES = Path(__file__).parent / "reference"
BLANK = "..."  # In a setting that a message offers: the part that only the steward can fill in.
LANGUAGES = ("en", "es", "pt", "fr")  # Those of the vocabularies.

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"))
_NOTE = r"(?:notes?|notas?|footnote) ?\w{1,2}(?: ?, ?\w{1,2}){0,5}"
_LAST_MARK = re.compile(
    r"(?:[*†‡]{1,4}|[⁽⁾⁰¹²³⁴-⁹ᵃ-ᶻ]{1,4}| \d{1,2}/"
    rf"|[(\[](?:(?i:{_NOTE})|[⁰¹²³⁴-⁹ᵃ-ᶻ]{{1,2}}"
    r"|(?:[a-z]|\d\d?)(?:, ?(?:[a-z]|\d\d?)){0,5})[)\]])$"
)
_LONGEST_MARK = 40
# "Plant (2)" is the second plant, where "Deer (2)" points to a footnote.
_NUMBERED = re.compile(
    r"(?i)\b(?:plant|works|site|unit|line|zone|ward|district|area|no\.?|planta|station) ?\(\w+\)$"
)


def read_rows(path: Path) -> list[dict[str, str]]:
    """Return the rows of a table that ships with Stocktake."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, restval=""))


def read_table(name: str, folder: Path = TABLES) -> list[dict[str, str]]:
    """Return the rows of a table, and after them those that sectors add in their `tables/`."""
    own = folder / f"{name}.csv"
    paths = [own] * own.exists() + sector_files(f"tables/{name}.csv")
    if not paths:
        raise FileNotFoundError(f"Neither {folder} nor any sector has a table called {name}")
    rows = [row for path in paths for row in read_rows(path)]
    blank = {column: "" for row in rows for column in row} if len(paths) > 1 else None
    return [blank | row for row in rows] if blank else rows


@cache
def words(kind: str) -> frozenset[str]:
    """Return the words of one kind in `words.csv`, in lower case and without accents."""
    rows = [row for row in read_table("words") if row["kind"] == kind]
    return frozenset(plain(word) for row in rows for word in row["words"].split("|"))


def unmarked(text: str) -> str:
    """Return a text with single spaces and without the footnote marks at its end."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())
    while mark := _LAST_MARK.search(text, max(0, len(text) - _LONGEST_MARK)):
        if mark.start() == 0 or _NUMBERED.search(text[-_LONGEST_MARK:]):
            break
        text = text[: mark.start()].rstrip()
    return text


def plain(text: str) -> str:
    """Return a text in lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c for c in letters if not unicodedata.combining(c)).casefold()


@lru_cache(maxsize=65_536)
def key(text: str) -> str:
    """Return a text's vocabulary key: `plain` and `unmarked`, without punctuation or plurals."""
    text = plain(unmarked(text))
    for sign, word in (("&", " and "), ("<", " under "), (">", " over "), ("+", " plus ")):
        text = text.replace(sign, word)
    found = re.findall(r"\d+|[^\W\d_]+", text)
    return " ".join(word.removesuffix("s") if len(word) > 3 else word for word in found)


def quoted(text: str) -> str:
    """Return a user's text as a message shows it: in quotes, on one line, and not too long."""
    line = " ".join(text.split())
    return f'"{line}"' if len(line) <= 120 else f'"{line[:117]}..."'


def listed(texts: Sequence[str], most: int) -> str:
    """Return the first few texts, and how many more there are."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: int, noun: str, plural: str = "") -> str:
    """Return "1 file" or "2,000 files"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def letter(position: int) -> str:
    """Return a column's name in a spreadsheet, counted from 0: A, B, ... AA."""
    above, last = divmod(position, 26)
    return (letter(above - 1) if above else "") + chr(ord("A") + last)
