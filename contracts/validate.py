"""A feed's contract: parse each distinct text once, then let pandera judge every row."""

from calendar import monthrange
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stocktake.contracts.errors import Refused
from stocktake.contracts.faults import problem_fault, range_fault
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import Checked, LabelMaps, Period, RowFault
from stocktake.contracts.parsing.labels import Interpretation, Interpreter
from stocktake.contracts.parsing.periods import parse_periods
from stocktake.contracts.parsing.values import BELOW_LIMIT
from stocktake.contracts.schema import NO_LABEL, judge, schema

Codes = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]

_LARGEST_TABLE = 1 << 20  # Up to so many possible keys are counted in place of being hashed.
_BELOW_LIMIT_SHARE = 0.5  # A result of "<5" counts as 2.5.
_MANY_PERIODS = 1000
_CLOCK = r"^(\d+[-/.]\d+[-/.]\d+)[T ]\d\d?:\d\d[\d:.+-]*(?:Z| ?[AP]M| UTC)?$"
_DIGITS = 15  # What a float holds for certain.


class Contract:
    """Checks one source's cells against its feed."""

    def __init__(
        self,
        feed: Feed,
        maps: LabelMaps | None = None,
        year_starts: str | None = None,
        country: str | None = None,
    ) -> None:
        self.feed = feed
        self._year_starts = year_starts
        self._interpreter = Interpreter(feed, maps or {}, country)
        self._readings: dict[tuple[tuple[str, ...], tuple[str, ...]], Interpretation] = {}

    def check(self, cells: pd.DataFrame) -> Checked:
        """Return the cells as figures, each with at most one fault."""
        period, keys = _distinct([_without_clocks(*_codes(cells["period"]))])
        texts = [text for (text,) in keys]
        periods = parse_periods(texts, self._year_starts)
        columns = (*(name for name in self.feed.label_names if name in cells), "field", "unit")
        series, keys = _distinct([_codes(cells[name]) for name in columns])
        readings = [self._reading(columns, key) for key in keys]
        batch = _Batch(self.feed, cells, period, periods, series, readings)
        fault, faults = batch.faults(texts)
        figures = pd.DataFrame(
            {name: cells[name].array for name in ("sheet", "row", "column", "notation", "text")}
            | {"value": batch.value, "period": period, "series": series, "fault": fault},
            copy=False,
        )
        read = [p if isinstance(p, Period) else t for p, t in zip(periods, texts, strict=True)]
        return Checked(figures, read, [reading.series for reading in readings], faults)

    def _reading(self, columns: tuple[str, ...], key: tuple[str, ...]) -> Interpretation:
        reading = self._readings.get((columns, key))
        if reading is None:
            written = dict(zip(columns[:-2], key[:-2], strict=True))
            reading = self._readings[columns, key] = self._interpreter.read(written, *key[-2:])
        return reading


class _Batch:
    """Cells whose periods and series have been parsed."""

    def __init__(
        self,
        feed: Feed,
        cells: pd.DataFrame,
        period: Codes,
        periods: list[Period | Refused],
        series: Codes,
        readings: list[Interpretation],
    ) -> None:
        self.feed, self.cells = feed, cells
        self.period, self.periods = period, periods
        self.series, self.readings = series.astype(np.intp), readings
        self.problem, self.problems = _codes(cells["problem"])
        self.value = cells["value"].to_numpy(np.float64, copy=True)
        self._halve_limits()
        self._convert()

    def _by_row(self, of_series: Callable[[Interpretation], Any], dtype: type) -> NDArray[Any]:
        return self._spread(np.array([of_series(reading) for reading in self.readings], dtype))

    def _spread(self, table: NDArray[Any]) -> NDArray[Any]:
        """Give each row its series' value."""
        if len(table) and (table == table[0]).all():
            return np.full(len(self.series), table[0])
        return table.take(self.series)

    def _halve_limits(self) -> None:
        if BELOW_LIMIT not in self.problems:
            return
        samples = {measure.name for measure in self.feed.measures if measure.kind is Kind.SAMPLE}
        limit = self.problem == self.problems.index(BELOW_LIMIT)
        sample = self._by_row(lambda reading: reading.series.measure in samples, bool)
        self.value[limit] *= np.where(sample[limit], _BELOW_LIMIT_SHARE, np.nan)
        self.problem = np.where(limit & sample, self.problems.index(""), self.problem)

    def _convert(self) -> None:
        if all(reading.series.factor == 1 and not reading.per for reading in self.readings):
            return
        factor = self._by_row(lambda reading: reading.series.factor, float)
        for per in {reading.per for reading in self.readings} - {""}:
            lengths = np.array([_length(period, per) for period in self.periods])
            rate = np.array([reading.per == per for reading in self.readings]).take(self.series)
            factor[rate] *= lengths[self.period[rate]]
        with np.errstate(over="ignore", invalid="ignore"):
            self.value = np.where(factor == 1, self.value, _rounded(self.value * factor))

    def faults(self, period_texts: list[str]) -> tuple[NDArray[np.int32], list[RowFault]]:
        """Return each row's first fault as a position, and the faults."""
        fault = np.full(len(self.series), -1, np.int32)
        faults: dict[RowFault, int] = {}
        failed = judge(self.feed, self._parsed()) if len(fault) else []
        wanted = self._by_row(lambda reading: not reading.series.skip, bool)
        for check, mask in failed:
            rows = np.flatnonzero(mask & wanted)
            wanted[rows] = False
            detail = {"period": self.period, "problem": self.problem}.get(check)
            keys = self.series[rows] << 32
            case, distinct = pd.factorize(keys if detail is None else keys + detail[rows])
            found = [
                self._fault(check, self.readings[key >> 32], key & 0xFFFFFFFF, period_texts)
                for key in distinct.tolist()
            ]
            fault[rows] = np.array([faults.setdefault(f, len(faults)) for f in found])[case]
        return fault, list(faults)

    def _fault(
        self, check: str, reading: Interpretation, detail: int, period_texts: list[str]
    ) -> RowFault:
        series = reading.series
        if check == "period" and isinstance(refusal := self.periods[detail], Refused):
            return RowFault(refusal.rule, check, period_texts[detail], refusal.cause, refusal.fix)
        if check == "problem":
            return problem_fault(self.problems[detail], series.field)
        if check == "number":
            return problem_fault("not_a_number", series.field)
        if check in ("reason", "minimum", "maximum"):
            return range_fault(check, self.feed.measure(series.measure or ""))
        return reading.faults[0]

    def _parsed(self) -> pd.DataFrame:
        """Return the rows as the schema sees them."""
        read = [0 if isinstance(period, Period) else -1 for period in self.periods]
        measures = [measure.name for measure in self.feed.measures]
        columns: dict[str, Any] = {
            "problem": _categorical(self.problem, self.problems),
            "period": _categorical(np.array(read, np.int8).take(self.period), ["read"]),
            "measure": self._column([r.series.measure for r in self.readings], measures),
            "notation": _categorical(*_codes(self.cells["notation"])),
            "value": self.value,
        }
        for name in self.feed.label_names:
            if name in schema(self.feed).columns:
                labels = [_judged_label(reading, name) for reading in self.readings]
                columns[name] = self._column(labels, [x for x in set(labels) if x is not None])
        return pd.DataFrame(columns, copy=False)

    def _column(self, of_series: Sequence[str | None], categories: list[str]) -> pd.Categorical:
        position = {name: code for code, name in enumerate(categories)}
        kind = np.int8 if len(categories) < 127 else np.int32
        table = np.array([-1 if name is None else position[name] for name in of_series], kind)
        return _categorical(self._spread(table), categories)


def _judged_label(reading: Interpretation, name: str) -> str | None:
    """Return a mapped label; None for an unknown one."""
    series = reading.series
    for fault in reading.faults:
        if (fault.field, fault.rule) == (name, "unknown_label"):
            return None
    is_total = name in series.totals and name in series.paths
    return NO_LABEL if series.skip or is_total else series.labels[name]


def _categorical(codes: Codes, categories: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=object), validate=False)


def _codes(column: "pd.Series[Any]") -> tuple[Codes, list[str]]:
    """Return a column's codes and texts, among which is "", also for a missing value."""
    values = column.array if isinstance(column.array, pd.Categorical) else pd.Categorical(column)
    texts: list[str] = values.categories.tolist()
    if "" not in texts:
        texts.append("")
    codes = values.codes
    if len(codes) and codes.min() < 0:
        return np.where(codes < 0, np.int32(texts.index("")), codes), texts
    return codes, texts


def _without_clocks(codes: Codes, texts: list[str]) -> tuple[Codes, list[str]]:
    """Cut timestamps down to their days, or each sale would be a period to be parsed."""
    if len(texts) < _MANY_PERIODS:
        return codes, texts
    days = pc.replace_substring_regex(pa.array(texts), _CLOCK, r"\1").dictionary_encode()
    return days.indices.to_numpy().take(codes), days.dictionary.to_pylist()


def _distinct(
    coded: list[tuple[Codes, list[str]]],
) -> tuple[NDArray[np.int32], list[tuple[str, ...]]]:
    """Return each row's position among the distinct rows of some columns, and those rows."""
    keys, size = np.zeros(len(coded[0][0]), np.intp), 1
    for codes, texts in coded:
        if not len(codes) or codes.min() == codes.max():
            continue
        if size * len(texts) >= 1 << 62:
            keys, distinct = pd.factorize(keys)
            size = len(distinct)
        keys *= len(texts)
        keys += codes
        size *= len(texts)
    if size > min(_LARGEST_TABLE, 64 * len(keys)):
        keys, distinct = pd.factorize(keys)
        size = len(distinct)
    a_row = np.full(size, -1, np.int32)
    a_row[keys] = np.arange(len(keys), dtype=np.int32)
    used = a_row >= 0
    position = (np.cumsum(used, dtype=np.int32) - 1).take(keys)
    parts = [[texts[code] for code in codes[a_row[used]].tolist()] for codes, texts in coded]
    return position, list(zip(*parts, strict=True))


def _length(period: Period | Refused, per: str) -> float:
    """Return the days or months in a period, so that a rate per year gives a leap year no more."""
    if isinstance(period, Refused):
        return 1
    start, end = period
    if per == "day":
        return (end - start).days + 1
    return float(_in_months(end + timedelta(days=1)) - _in_months(start))


def _in_months(day: date) -> Fraction:
    return day.year * 12 + day.month + Fraction(day.day - 1, monthrange(day.year, day.month)[1])


# By a float's binary exponent: the power of ten that makes its sure digits a whole number.
_SHIFT = 10.0 ** np.clip(_DIGITS - np.ceil((np.arange(2048) - 1022) * np.log10(2)), 0, 22)


def _rounded(values: Floats) -> Floats:
    """Drop the noise of a multiplication: 7221.2 thousand is 7221200, and not a hair more."""
    shift = _SHIFT.take((values.view(np.int64) >> 52) & 0x7FF)
    values *= shift
    np.rint(values, out=values)
    values /= shift
    return values
