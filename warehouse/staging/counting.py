"""Refusing a file that has too many series, before any of its labels is interpreted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from stocktake.contracts.coded import Coded, distinct
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.feed import Feed
from stocktake.readers import limits


class SeriesCount:
    """Counts the distinct sets of labels in the files of a source that are read together."""

    def __init__(self, feed: Feed) -> None:
        self._labels = feed.label_names
        self._hashes: set[int] = set()
        self.count = 0

    def within_limit(self, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        """Yield a file's cells. They are held back for as long as most rows are of a new series."""
        new: set[int] = set()
        texts: dict[str, set[str]] = defaultdict(set)
        waiting, rows = [], 0
        for table in tables:
            names = [name for name in self._labels if name in table.column_names]
            columns = [Coded.of(table[name].combine_chunks()) for name in names]
            _, examples = distinct(columns, len(table))
            hashes = np.zeros(len(examples), np.int64)
            for name, column in zip(names, columns, strict=True):
                used = column[examples].tidy()
                texts[name].update(used.texts)
                hashes *= 1_000_003
                hashes += np.fromiter(map(hash, used.texts), np.int64)[used.codes]
            new |= set(hashes.tolist()) - self._hashes
            self.count = len(self._hashes) + len(new)
            if self.count > limits.SERIES:
                raise _too_many(texts, is_alone=not self._hashes)
            waiting.append(table)
            rows += len(table)
            if 2 * len(new) <= rows:
                yield from waiting
                waiting = []
        self._hashes |= new
        yield from waiting


def _too_many(texts: dict[str, set[str]], is_alone: bool) -> Unreadable:
    label = max(texts, key=lambda name: len(texts[name]))
    return Unreadable(
        "too_large",
        f"{'It has' if is_alone else 'With the files that came with it, it has'} more than the "
        f"limit of {limits.SERIES:,} series, or different sets of labels. Its {label} alone has "
        f"{len(texts[label]):,} or more names. Leave that column out if it numbers sales or "
        "customers, or add the figures up to larger groups.",
    )
