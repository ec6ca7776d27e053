"""A column of text as codes, so that work is done once per distinct text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Codes = NDArray[np.int32]
Picks = Mask | NDArray[np.integer[Any]] | slice
_SHORT = 1000
_DENSE = 2**22  # Up to this many possible pairs are counted, not sorted.


@dataclass(frozen=True)
class Coded:
    """Row `i` holds `texts[codes[i]]`. A text may be listed twice, or unused."""

    codes: Codes
    texts: list[str]

    @staticmethod
    def of(cells: pa.Array) -> "Coded":
        if not isinstance(cells, pa.DictionaryArray):
            cells = cells.dictionary_encode()
        codes = cells.indices.to_numpy().astype(np.int32, copy=False)
        return Coded(codes, cells.dictionary.to_pylist())

    @staticmethod
    def listing(texts: Sequence[str]) -> "Coded":
        seen: dict[str, int] = {}
        codes = [seen.setdefault(text, len(seen)) for text in texts]
        return Coded(np.array(codes, np.int32), list(seen))

    @staticmethod
    def same(text: str, size: int) -> "Coded":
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
        passes = np.array([bool(test(text)) for text in self.texts], np.bool_)
        if passes.all() or not passes.any():
            return np.full(len(self), passes.any())
        return passes.take(self.codes)

    def put(self, mask: Mask, text: str) -> "Coded":
        codes = np.where(mask, np.int32(len(self.texts)), self.codes)
        return Coded(codes, [*self.texts, text])

    def tidy(self) -> "Coded":
        """Return the same column with each text listed once, and used."""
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

    def arrow(self) -> pa.DictionaryArray:
        unique = Coded.listing(self.texts)
        if len(unique.texts) == 1 and len(self) <= _SHORT:
            return _constant(unique.texts[0], len(self))
        codes = self.codes if len(unique.texts) == len(self.texts) else unique.codes[self.codes]
        return _dictionary(codes, unique.texts)


def _dictionary(codes: Codes, texts: list[str]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(pa.array(codes), pa.array(texts, pa.string()), safe=False)


@lru_cache(maxsize=256)
def _constant(text: str, size: int) -> pa.DictionaryArray:
    """Thousands of small files share these."""
    return _dictionary(np.zeros(size, np.int32), [text])


def distinct(columns: Sequence[Coded], size: int) -> tuple[Codes, NDArray[np.intp]]:
    """Number the distinct rows of some columns. Return each row's number, and a row of each."""
    codes, count = np.zeros(size, np.int64), 1
    for column in columns:
        if len(column.texts) > 1:
            codes, count = codes * len(column.texts) + column.codes, count * len(column.texts)
        if count > _DENSE:
            kinds, codes = np.unique(codes, return_inverse=True)
            count = len(kinds)
    example = np.full(count, -1, np.intp)
    example[codes] = np.arange(size)
    used = example >= 0
    return (np.cumsum(used, dtype=np.int32) - 1)[codes], example[used]


def combine(columns: Sequence[Coded], join: Callable[..., str]) -> Coded:
    """Return `join` of each row's texts, called once per distinct row."""
    if len(columns) == 1:
        return columns[0].map(join)
    codes, examples = distinct(columns, len(columns[0]))
    rows = zip(*(column[examples].tolist() for column in columns), strict=True)
    return Coded(codes, [join(*row) for row in rows])


def concatenate(columns: Sequence[Coded]) -> Coded:
    if len(columns) == 1:
        return columns[0]
    seen: dict[str, int] = {}
    codes = [
        np.array([seen.setdefault(text, len(seen)) for text in column.texts], np.int32)[
            column.codes
        ]
        for column in columns
    ]
    return Coded(np.concatenate(codes), list(seen))
