"""Dictionary encoding: a column of text as integer codes and a list of its texts.

Readers, contracts and methods use it to do their work once per distinct text, not once per row.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Codes = NDArray[np.integer[Any]]
Positions = NDArray[np.intp]
Picks = Mask | NDArray[np.integer[Any]] | slice
_SHORT = 1000  # Columns of up to this many rows are encoded in Python, and cached if constant.
# Distinct rows are found with a lookup table of every possible key, unless it would have more
# entries than this, in all or for each row. Then the keys are hashed.
_TABLE_ENTRIES = 1 << 20
_TABLE_ENTRIES_PER_ROW = 64
_LARGEST_KEY = 1 << 62


@dataclass(frozen=True)
class Coded:
    """Row `i` holds `texts[codes[i]]`. A text may be listed twice, or unused."""

    codes: Codes
    texts: list[str]

    @staticmethod
    def of(cells: pa.Array) -> "Coded":
        """Encode an Arrow array of text that has no nulls."""
        if not isinstance(cells, pa.DictionaryArray):
            cells = cells.dictionary_encode()
        codes = cells.indices.to_numpy().astype(np.int32, copy=False)
        return Coded(codes, cells.dictionary.to_pylist())

    @staticmethod
    def of_series(column: "pd.Series[Any]") -> "Coded":
        """Encode a pandas column. A missing value becomes "", which is always among the texts."""
        if isinstance(column.array, pd.Categorical):
            codes, values = column.array.codes, column.array.categories
        elif len(column) <= _SHORT and column.dtype == "str":
            listed = Coded.listing([text or "" for text in pa.array(column.array).to_pylist()])
            return Coded(listed.codes, listed.texts + [""] * ("" not in listed.texts))
        elif column.dtype == "str" and not pc.max(pc.binary_length(pa.array(column.array))).as_py():
            return Coded.same("", len(column))
        else:
            codes, values = pd.factorize(column)
        texts = [str(value) for value in values.tolist()]
        if "" not in texts:
            texts.append("")
        if len(codes) and codes.min() < 0:
            codes = np.where(codes < 0, np.int32(texts.index("")), codes)
        return Coded(codes, texts)

    @staticmethod
    def listing(texts: Sequence[str]) -> "Coded":
        """Encode a Python list of texts."""
        seen: dict[str, int] = {}
        codes = [seen.setdefault(text, len(seen)) for text in texts]
        return Coded(np.array(codes, np.int32), list(seen))

    @staticmethod
    def of_numbers(numbers: NDArray[Any]) -> "Coded":
        """Encode numbers by their rank, to group or to sort rows by them."""
        if len(numbers) and (numbers == numbers[0]).all():
            return Coded.same(str(numbers[0]), len(numbers))
        values = np.sort(pd.unique(numbers))
        return Coded(np.searchsorted(values, numbers), [str(value) for value in values.tolist()])

    @staticmethod
    def same(text: str, size: int) -> "Coded":
        """Return a column that has one text in every row."""
        return Coded(np.zeros(size, np.int32), [text])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, picks: Picks) -> "Coded":
        return Coded(self.codes[picks], self.texts)

    def at(self, index: int) -> str:
        return self.texts[int(self.codes[index])]

    def tolist(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def counts(self) -> dict[str, int]:
        """Return how often each text that is used occurs."""
        found: dict[str, int] = {}
        sizes = np.bincount(self.codes, minlength=len(self.texts)).tolist()
        for text, size in zip(self.texts, sizes, strict=True):
            if size:
                found[text] = found.get(text, 0) + size
        return found

    def map(self, change: Callable[[str], str]) -> "Coded":
        return Coded(self.codes, [change(text) for text in self.texts])

    def where(self, test: Callable[[str], object]) -> Mask:
        """Return which rows have a text that passes a test."""
        passes = np.array([bool(test(text)) for text in self.texts], np.bool_)
        if passes.all() or not passes.any():
            return np.full(len(self), passes.any())
        return passes.take(self.codes)

    def put(self, mask: Mask, text: str) -> "Coded":
        """Return the column with `text` in the rows of `mask`."""
        codes = np.where(mask, np.int32(len(self.texts)), self.codes)
        return Coded(codes, [*self.texts, text])

    def tidy(self) -> "Coded":
        """Return the same column without repeated or unused texts."""
        if len(self.texts) == 1:
            return self
        used = np.zeros(len(self.texts), np.bool_)
        used[self.codes] = True
        seen: dict[str, int] = {}
        codes = [
            seen.setdefault(text, len(seen)) if is_used else 0
            for text, is_used in zip(self.texts, used.tolist(), strict=True)
        ]
        if len(seen) == len(self.texts):
            return self
        return Coded(np.array(codes, np.int32)[self.codes], list(seen))

    def sorted(self) -> "Coded":
        """Return the same column with each text that is used listed once, in order."""
        if len(self.texts) == 1 and len(self):
            return self
        used = np.zeros(len(self.texts), np.bool_)
        used[self.codes] = True
        texts = sorted(set(compress(self.texts, used.tolist())))
        if texts == self.texts:
            return self
        places = {text: at for at, text in enumerate(texts)}
        codes = np.array([places.get(text, 0) for text in self.texts], np.int32)
        return Coded(codes.take(self.codes), texts)

    def pandas(self) -> pd.api.extensions.ExtensionArray:
        return pd.array(pa.array(self.texts, pa.large_string()).take(self.codes), dtype="str")

    def arrow(self) -> pa.DictionaryArray:
        unique = Coded.listing(self.texts)
        if len(unique.texts) == 1 and len(self) <= _SHORT:
            return _constant(unique.texts[0], len(self))
        codes = self.codes if len(unique.texts) == len(self.texts) else unique.codes[self.codes]
        return _dictionary(codes, unique.texts)


def _dictionary(codes: Codes, texts: list[str]) -> pa.DictionaryArray:
    indices = pa.array(codes, pa.int32())
    return pa.DictionaryArray.from_arrays(indices, pa.array(texts, pa.string()), safe=False)


@lru_cache(maxsize=256)
def _constant(text: str, size: int) -> pa.DictionaryArray:
    """Return a constant column. It is cached, since thousands of small files need the same."""
    return _dictionary(np.zeros(size, np.int32), [text])


def distinct(columns: Iterable[Coded], size: int) -> tuple[NDArray[np.int32], Positions]:
    """Number the distinct rows of some columns, in no particular order.

    Return each row's number, and for each number the position of one row that has it. Rows are
    compared by their codes, so `tidy` a column first if it may list a text twice.
    """
    keys, count = _keys(columns, size)
    example = np.full(count, -1, np.int32)
    example[keys] = np.arange(size, dtype=np.int32)
    used = example >= 0
    return (np.cumsum(used, dtype=np.int32) - 1).take(keys), example[used].astype(np.intp)


def grouped(columns: Iterable[Coded], size: int) -> tuple[Positions, Positions]:
    """Number the distinct rows in order of first appearance. Also return each one's first row."""
    keys, count = _keys(columns, size)
    first = np.full(count, size, np.intp)
    np.minimum.at(first, keys, np.arange(size))
    first = np.sort(first[first < size])
    number = np.empty(count, np.intp)
    number[keys[first]] = np.arange(len(first))
    return number.take(keys), first


def ordered(columns: Iterable[Coded], size: int) -> tuple[Positions, Positions]:
    """Number the distinct rows in the order of their codes. Also return one row of each."""
    keys, count = np.zeros(size, np.intp), 1
    for column in (each for each in columns if len(each.texts) > 1):
        if count * len(column.texts) >= _LARGEST_KEY:
            keys, count = np.unique(keys, return_inverse=True)[1], size
        keys *= len(column.texts)
        keys += column.codes
        count *= len(column.texts)
    if count <= _TABLE_ENTRIES_PER_ROW // 4 * size:
        used = np.zeros(count, np.bool_)
        used[keys] = True
        number = np.cumsum(used, dtype=np.int32).take(keys).astype(np.intp)
        number -= 1
    else:
        number = np.unique(keys, return_inverse=True)[1]
    example = np.empty(number.max(initial=-1) + 1, np.intp)
    example[number] = np.arange(size)
    return number, example


def distinct_texts(columns: Sequence[Coded]) -> tuple[NDArray[np.int32], list[tuple[str, ...]]]:
    """Return each row's position among the distinct rows of some columns, and those rows."""
    numbers, examples = distinct(columns, len(columns[0]))
    return numbers, list(zip(*(column[examples].tolist() for column in columns), strict=True))


def _keys(columns: Iterable[Coded], size: int) -> tuple[Positions, int]:
    """Return one integer per row, equal for equal rows, and a small bound on those integers."""
    keys, count = np.zeros(size, np.intp), 1
    for column in columns:
        if len(column.texts) == 1 or not size or column.codes.min() == column.codes.max():
            continue
        if count * len(column.texts) >= _LARGEST_KEY:
            keys, count = _hashed(keys)
        keys *= len(column.texts)
        keys += column.codes
        count *= len(column.texts)
    if count > min(_TABLE_ENTRIES, _TABLE_ENTRIES_PER_ROW * size):
        return _hashed(keys)
    return keys, count


def _hashed(keys: Positions) -> tuple[Positions, int]:
    numbers, values = pd.factorize(keys)
    return numbers, len(values)


def combine(columns: Sequence[Coded], join: Callable[..., str]) -> Coded:
    """Return `join` of each row's texts, called once per distinct row."""
    if len(columns) == 1:
        return columns[0].map(join)
    codes, rows = distinct_texts(columns)
    return Coded(codes, [join(*row) for row in rows])


def concatenate(columns: Sequence[Coded]) -> Coded:
    if len(columns) == 1:
        return columns[0]
    seen: dict[str, int] = {}
    lists = {id(column.texts): column.texts for column in columns}  # Columns often share one.
    if len(lists) == 1:
        return Coded(np.concatenate([column.codes for column in columns]), columns[0].texts)
    numbers = {
        key: np.array([seen.setdefault(text, len(seen)) for text in texts], np.int32)
        for key, texts in lists.items()
    }
    codes = [numbers[id(column.texts)].take(column.codes) for column in columns]
    return Coded(np.concatenate(codes), list(seen))


class CodedFrame:
    """A data frame whose columns are each encoded once, however often they are compared."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows, self.size = rows, len(rows)
        self._columns: dict[str, Coded] = {}
        self._groups: dict[tuple[str, ...], tuple[Positions, Positions]] = {}

    def __getitem__(self, name: str) -> Coded:
        """Return a column. One that the frame lacks is blank."""
        if name not in self._columns:
            self._columns[name] = (
                Coded.of_series(self.rows[name]) if name in self.rows else Coded.same("", self.size)
            )
        return self._columns[name]

    def take(self, at: Positions, **columns: Coded) -> "CodedFrame":
        """Return the encoded columns of some rows, with some of the columns replaced."""
        return _Taken(self, at, columns)

    def column(self, name: str) -> tuple[Codes, list[str]]:
        """Return each row's code, and the texts that the column uses."""
        used = self[name].tidy() if self.size else Coded.listing([])
        return used.codes, used.texts

    def text(self, name: str, row: int) -> str:
        return self[name].at(row)

    def groups(self, names: Iterable[str]) -> tuple[Positions, Positions]:
        """Group the rows that are equal in some columns, numbered in order of first appearance.

        Return each row's group, and each group's first row.
        """
        key = tuple(names)
        if key not in self._groups:
            self._groups[key] = grouped((self[name] for name in key), self.size)
        return self._groups[key]


class _Taken(CodedFrame):
    """Rows of another frame. Each column is taken when it is first asked for."""

    def __init__(self, whole: CodedFrame, at: Positions, columns: dict[str, Coded]) -> None:
        self.size, self._columns, self._groups = len(at), columns, {}
        self._whole, self._at = whole, at

    def __getitem__(self, name: str) -> Coded:
        if name not in self._columns:
            self._columns[name] = self._whole[name][self._at]
        return self._columns[name]


def runs(values: NDArray[Any]) -> list[slice]:
    """Return each stretch of equal neighbours."""
    starts = np.flatnonzero(values[1:] != values[:-1]) + 1
    return [slice(*each) for each in pairwise([0, *starts.tolist(), len(values)]) if len(values)]
