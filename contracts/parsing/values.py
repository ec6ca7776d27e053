"""Numbers as publishers write them."""

import math
import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stocktake.contracts.parsing.marks import NOTATION_KEYS as NOTATION_KEYS
from stocktake.contracts.parsing.marks import notation_of as notation_of
from stocktake.contracts.parsing.marks import split_flag
from stocktake.contracts.text import unmarked

BELOW_LIMIT = "below_limit"  # The problem of "<5", which a contract allows in a sample.

_CHUNK = 65_536  # Few enough rows for their bytes to stay in the processor's cache.
_CLEAR_MAJORITY = 0.95
_ENOUGH_VOTES = 1000
_SPACES = " \u00a0\u202f\u2009'’"
_EXPONENT = "(?:[eE][+-]?[0-9]{1,3})?"
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_ERROR_CELL = re.compile(r"#[A-ZÀ-Ü¡¿/_0]{2,14}[!?]?|#{3,}|Err:\d{3}")


class Numbers(NamedTuple):
    """Four columns of the cells, as `contracts.figures` describes them."""

    value: NDArray[np.float64]
    notation: pd.Categorical
    text: pd.Categorical
    problem: pd.Categorical


class Number(NamedTuple):
    """The four values of `Numbers`, for one cell."""

    value: float = math.nan
    notation: str = ""
    text: str = ""
    problem: str = ""


def decimal_mark(texts: Iterable[str] | pa.Array | pa.ChunkedArray) -> str | None:
    """Return the decimal mark that a column's numbers show, or None if they show none or both."""
    if not isinstance(texts, pa.Array | pa.ChunkedArray):
        texts = pa.array(list(texts), pa.string())
    cells, votes = _strings(texts), {".": 0, ",": 0}
    for start in range(0, len(cells), _CHUNK // 8):
        some = cells.slice(start, _CHUNK // 8)
        some = pc.unique(some.filter(pc.match_substring_regex(some, "[.,]")))
        point, comma = (
            _matches(some, rf"[\s<]*{_pattern(mark)}(?:\s*[a-z*]{{1,4}})?\s*") for mark in ".,"
        )
        votes["."] += int((point & ~comma).sum())
        votes[","] += int((comma & ~point).sum())
        if sum(votes.values()) >= _ENOUGH_VOTES:
            break
    mark = max(votes, key=lambda mark: votes[mark])
    return mark if votes[mark] > _CLEAR_MAJORITY * sum(votes.values()) else None


def read_numbers(texts: pa.Array | pa.ChunkedArray, decimal: str | None) -> Numbers:
    """Read a column of texts. Without a `decimal` mark, "1,234" and "1.234" are both refused."""
    cells = _strings(texts)
    value = np.empty(len(cells))
    for start in range(0, len(cells), _CHUNK):
        value[start : start + _CHUNK] = _digits_only(cells.slice(start, _CHUNK), decimal)
    rows = np.flatnonzero(~np.isfinite(value))
    odd = cells.take(rows).dictionary_encode()
    distinct, position = odd.dictionary, odd.indices.to_numpy()

    numbers = _well_formed(distinct, decimal)
    unread = np.flatnonzero(~np.isfinite(numbers))
    readings = [read_number(text, decimal) for text in distinct.take(unread).to_pylist()]
    numbers[unread] = [reading.value for reading in readings]
    value[rows] = numbers[position]

    def column(words: list[str]) -> "pd.Categorical[Any]":
        categories = {word: code for code, word in enumerate(dict.fromkeys(["", *words]))}
        by_text = np.zeros(len(distinct), np.int8 if len(categories) < 127 else np.int32)
        by_text[unread] = [categories[word] for word in words]
        codes = np.zeros(len(cells), by_text.dtype)
        codes[rows] = by_text[position]
        return pd.Categorical.from_codes(codes, pd.Index(list(categories)), validate=False)

    return Numbers(
        value,
        column([reading.notation for reading in readings]),
        column([reading.text for reading in readings]),
        column([reading.problem for reading in readings]),
    )


@lru_cache(maxsize=16_384)
def read_number(written: str, decimal: str | None) -> Number:
    """Read one cell."""
    written = written.strip()
    if notation := notation_of(written):
        return Number(notation=notation, text=written)
    if _ERROR_CELL.fullmatch(written):
        return Number(text=written, problem="error_cell")
    text, flag = split_flag(written)
    if text == written and not re.match("10[⁰¹²³⁴-⁹]", written):
        text, flag = split_flag(unmarked(written))
    elif text != written:
        text = unmarked(text)
    text = re.sub(r"^\*(?=-?\d)", "", text.replace("−", "-"))  # The UN's mark for an estimate.
    below = text.startswith(("<", "≤"))
    if below:
        text = text[1:].removeprefix("=").lstrip()
    marks = [mark for mark in decimal or ".," if re.fullmatch(_pattern(mark), text)]
    values = {float(re.sub(_grouping(mark), "", text).replace(",", ".")) for mark in marks}
    if len(values) > 1:
        return Number(text=written, problem="ambiguous_number")
    if not values or not math.isfinite(value := values.pop()):
        return Number(text=written, problem="not_a_number")
    if below:
        return Number(value, text=written, problem=BELOW_LIMIT)
    if flag.notation and value == 0:
        return Number(notation=flag.notation, text=written)
    return Number(value, text="" if text == written else written, problem=flag.problem)


def _grouping(decimal: str) -> str:
    return f"[{_SPACES}{',' if decimal == '.' else '.'}]"


@cache
def _pattern(decimal: str) -> str:
    """Return what a number looks like, in a syntax that Python and Arrow share."""
    groups = [
        f"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+"
        for mark in (f"[{_SPACES}]", "," if decimal == "." else r"\.")
    ]
    if decimal == ".":
        groups.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # Lakhs and crores.
    point = re.escape(decimal)
    ungrouped = f"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+){_EXPONENT}"
    return f"[+-]?(?:{ungrouped}|(?:{'|'.join(groups)})(?:{point}[0-9]+)?)"


def _strings(texts: pa.Array | pa.ChunkedArray) -> pa.Array:
    texts = texts.cast(pa.string())
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.chunk(0) if texts.num_chunks == 1 else texts.combine_chunks()
    return texts.fill_null("") if texts.null_count else texts


def _matches(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _floats(cells: pa.Array) -> NDArray[np.float64]:
    return np.asarray(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _digits_only(cells: pa.Array, decimal: str | None) -> NDArray[np.float64]:
    """Return the cells that are digits around a decimal mark as numbers, and NaN for the rest.

    One bad cell makes Arrow's cast fail for the whole column, and a regular expression takes four
    times as long as the cast. So the other cells are found from their bytes, and masked as null.
    """
    _, offsets, characters = cells.buffers()
    ends = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    if ends[0] == ends[-1]:
        return np.full(len(cells), np.nan)
    data = np.frombuffer(characters, np.uint8)[ends[0] : ends[-1]]
    ends = ends - ends[0]
    foreign = data - np.uint8(ord("0")) > 9
    good = ends[1:] > ends[:-1]
    if decimal:
        is_mark = data == ord(decimal)
        foreign ^= is_mark
        good &= ~is_mark.take(ends[1:] - 1)  # As in "..".
        if decimal == ",":
            data = data + is_mark.view(np.uint8) * np.uint8(ord(".") - ord(","))
    good[np.searchsorted(ends, np.flatnonzero(foreign).astype(np.int32), "right") - 1] = False

    def masked() -> pa.Array:
        buffers = [np.packbits(good, bitorder="little"), ends, data]
        return pa.Array.from_buffers(pa.string(), len(cells), list(map(pa.py_buffer, buffers)))

    try:
        return _floats(masked())
    except pa.ArrowInvalid:  # Two marks in one cell.
        good &= pc.count_substring(cells, decimal).to_numpy() < 2
        return _floats(masked())


def _well_formed(cells: pa.Array, decimal: str | None) -> NDArray[np.float64]:
    """Return the cells with signs, exponents or thousands marks as numbers; NaN for the rest."""
    cells = pc.utf8_trim_whitespace(cells)
    numbers = np.full(len(cells), np.nan)
    unambiguous = np.True_ if decimal else ~_matches(cells, _EITHER_WAY)
    for mark in decimal or ".,":
        good = _matches(cells, _pattern(mark)) & unambiguous
        digits = pc.replace_substring(cells.filter(good), "," if mark == "." else ".", "")
        if pc.any(pc.match_substring_regex(digits, _grouping(mark))).as_py():
            digits = pc.replace_substring_regex(digits, _grouping(mark), "")
        numbers[good] = _floats(pc.replace_substring(digits, ",", "."))
    return numbers
