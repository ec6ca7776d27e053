"""A snapshot's emissions as numbered series, so that each region is followed through the years."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from stocktake.analysis.completeness.absent import Some, Subject, Subjects
from stocktake.contracts.coded import Coded
from stocktake.methods.engine.declaration import Array, Mask, Positions
from stocktake.warehouse.snapshots import columnar
from stocktake.warehouse.snapshots.parts import Row

REGION_BITS = 32


@dataclass(frozen=True)
class Year:
    """One year's rows. Those that differ only in their region are of one kind."""

    year: int
    kinds: list[Row]  # With the sum of their regions.
    kind: Positions
    series: Positions
    sizes: Array  # Tonnes of CO2e without their sign; NaN where there is no figure.

    def of_kinds(self, wanted: Iterable[object]) -> Positions:
        """Return the rows of some kinds, given a yes or a no for each kind."""
        mask: Mask = np.array([bool(each) for each in wanted], dtype=bool)
        return np.flatnonzero(mask[self.kind]) if mask.any() else np.zeros(0, np.intp)

    def some(self, rows: Positions | Mask | slice) -> Some:
        series = self.series[rows]
        return Some(series, self.sizes[rows], np.broadcast_to(self.year, len(series)))

    @property
    def figures(self) -> Some:
        is_blank = np.isnan(self.sizes)
        return self.some(~is_blank if is_blank.any() else slice(None))


class Kinds(NamedTuple):
    """A `Year` before its series are numbered."""

    kinds: list[Row]
    kind: Positions
    regions: Coded
    sizes: Array

    @classmethod
    def of(cls, emissions: pa.Table) -> "Kinds":
        if (is_memo := emissions["memo"].to_numpy()).any():
            emissions = emissions.filter(~is_memo)
        kind, summed = columnar.national(emissions)
        sizes = np.abs(emissions["co2e_tonnes"].to_numpy())
        return cls(summed.to_pylist(), kind, columnar.coded(emissions["region"]), sizes)


class Series:
    """The emissions of every year, without the memo items."""

    def __init__(self, years: Iterable[Kinds]) -> None:
        self._subjects: dict[Subject, int] = {}
        self._regions = {"": 0}
        self._keys: pd.Index[Any] = pd.Index([], dtype="int64")
        self._last = np.zeros(0, np.int64), np.zeros(0, np.intp)
        self._years = {own.year: own for own in (self._year(e) for e in years if e.kinds)}
        self.years = sorted(self._years)
        self.subjects = Subjects(list(self._subjects), self._keys.to_numpy() >> REGION_BITS)
        self.rows = [kind for year in self.years for kind in self._years[year].kinds]

    def __getitem__(self, year: int) -> Year:
        none = np.zeros(0, np.intp)
        return self._years.get(year) or Year(year, [], none, none, np.zeros(0))

    def without_region(self, series: Positions) -> Positions:
        """Return the series of the same subjects that have no region; -1 where there is none."""
        return self._keys.get_indexer(pd.Index(self.subjects.of_series[series] << REGION_BITS))

    def _year(self, own: Kinds) -> Year:
        kinds, kind, regions, sizes = own
        subjects = [self._subjects.setdefault(subject_of(k), len(self._subjects)) for k in kinds]
        places = [self._regions.setdefault(text, len(self._regions)) for text in regions.texts]
        keys = (np.array(subjects) << REGION_BITS)[kind] | np.array(places)[regions.codes]
        small = kind.astype(np.min_scalar_type(len(kinds)))
        return Year(kinds[0]["year"], kinds, small, self._numbered(keys), sizes)

    def _numbered(self, keys: Positions) -> Positions:
        if not np.array_equal(keys, self._last[0]):  # Most years have the series of the last.
            numbers = self._keys.get_indexer(pd.Index(keys))
            if (is_new := numbers < 0).any():
                numbers[is_new] = len(self._keys) + np.arange(is_new.sum())
                self._keys = self._keys.append(pd.Index(keys[is_new]))
            self._last = keys, numbers.astype(np.int32)
        return self._last[1]


def subject_of(row: Row) -> Subject:
    return Subject(row["category"], row["item"], row["gas"])
