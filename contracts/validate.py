"""Applying a feed's contract: parse each distinct text once, then validate the rows with pandera.

Parsing turns the cells into a table like the one a data provider would write: the feed's own
columns, with canonical periods, labels and units. The feed's schema validates that table.
"""

from calendar import monthrange
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stocktake.contracts.coded import Coded, Codes, Positions, distinct_texts
from stocktake.contracts.errors import Refused
from stocktake.contracts.faults import LARGEST, above_maximum, below_minimum, cell_fault, too_large
from stocktake.contracts.feed import Feed, Kind, Label, Measure
from stocktake.contracts.figures import SKIP, Checked, LabelMaps, Period, RowFault
from stocktake.contracts.model import AT_LEAST, AT_MOST, PERIOD, TOO_LARGE, UNIT
from stocktake.contracts.parsing.labels import Interpretation, Interpreter
from stocktake.contracts.parsing.neighbours import Places, can_be, readings, reworded
from stocktake.contracts.parsing.periods import describe, mapped_periods, parse_periods
from stocktake.contracts.parsing.values import BELOW_LIMIT
from stocktake.contracts.reference.vocabulary import TOTAL
from stocktake.contracts.schema import failed_checks

Floats = NDArray[np.float64]
# Rows that broke one rule, a code for each that tells its fault from the others', and the
# function that gives a code's fault.
Breach = tuple[Positions, Codes, Callable[[int], RowFault]]

LARGE_BATCH = 10_000  # Above this many rows, pandera validates one row for each group of like rows.

_REFUSED = "(refused)"  # Replaces a text that could not be parsed. No check of a schema accepts it.
_RANGE_FAULTS = {TOO_LARGE: too_large, AT_LEAST: below_minimum, AT_MOST: above_maximum}
_BELOW_LIMIT_SHARE = 0.5  # A result of "<5" counts as 2.5.
_MANY_PERIODS = 1000
_CLOCK = r"^(\d+[-/.]\d+[-/.]\d+)[T ]\d\d?:\d\d[\d:.+-]*(?:Z| ?[AP]M| UTC)?$"
_DIGITS = 15  # The significant digits that a float always holds.


class Contract:
    """Validates one source's cells against its feed."""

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
        self._interpreted: dict[tuple[tuple[str, ...], tuple[str, ...]], Interpretation] = {}

    def check(self, cells: pd.DataFrame, deliveries: NDArray[np.int32] | None = None) -> Checked:
        """Return the cells as figures, each with at most one fault.

        `deliveries` has each cell's, if they are of several. Cells that were validated before have
        lost their times of day, and bring their `Series.readings` in a column of that name.
        """
        times = Coded.of_series(cells["period"])
        period, keys = distinct_texts([_without_clocks(times)])
        texts = [text for (text,) in keys]
        spelt = mapped_periods(texts, self._interpreter.maps)
        periods = parse_periods(spelt, self._year_starts)
        columns = (*(name for name in self.feed.label_names if name in cells), "field", "unit")
        series, keys = distinct_texts([Coded.of_series(cells[name]) for name in columns])
        meanings = [self._interpret(columns, key) for key in keys]
        if SKIP in spelt:
            skips = ["its period is mapped to skip" * (text == SKIP) for text in spelt]
            series, meanings = _divided(series, meanings, Coded(period, skips), _skipped)
        owners = np.zeros(len(cells), np.int32) if deliveries is None else deliveries
        places = _places(owners, series, period, periods)
        wanted = np.array([bool(can_be(self.feed, meaning)) for meaning in meanings], np.bool_)
        if wanted.any() and places.is_day.any():
            given = Coded.of_series(cells["readings"]) if "readings" in cells else None
            marks = readings(places, wanted, times.codes) if given is None else given
            series, meanings = _divided(series, meanings, marks, self._as_readings)
        batch = _Batch(self.feed, cells, Coded(period, texts), periods, series, meanings)
        fault, faults = batch.faults()
        for rows, found in reworded(self._interpreter, places._replace(series=series), meanings):
            if len(rows := rows[(fault[rows] < 0) & ~batch.no_number[rows]]):
                fault[rows] = len(faults)
                faults.append(found)
        figures = pd.DataFrame(
            {name: cells[name].array for name in ("sheet", "row", "column", "notation", "text")}
            | {"value": batch.value, "period": period, "series": series, "fault": fault},
            copy=False,
        )
        read = [p if isinstance(p, Period) else t for p, t in zip(periods, texts, strict=True)]
        return Checked(figures, read, [meaning.series for meaning in meanings], faults)

    def _interpret(self, columns: tuple[str, ...], key: tuple[str, ...]) -> Interpretation:
        meaning = self._interpreted.get((columns, key))
        if meaning is None:
            written = dict(zip(columns[:-2], key[:-2], strict=True))
            meaning = self._interpreted[columns, key] = self._interpreter.read(written, *key[-2:])
        return meaning

    def _as_readings(self, meaning: Interpretation, kind: str) -> Interpretation:
        if kind not in can_be(self.feed, meaning):
            return meaning
        return meaning._replace(series=replace(meaning.series, readings=kind))


def _skipped(meaning: Interpretation, why: str) -> Interpretation:
    series = replace(meaning.series, skip=meaning.series.skip or why)
    return meaning._replace(series=series, faults=()) if why else meaning


def _divided(
    series: Codes,
    meanings: list[Interpretation],
    marks: Coded,
    marked: Callable[[Interpretation, str], Interpretation],
) -> tuple[NDArray[np.int32], list[Interpretation]]:
    """Divide the series further, by a text that each row has."""
    codes, pairs = pd.factorize(series.astype(np.int64) << 32 | marks.codes)
    found = [
        marked(meanings[pair >> 32], marks.texts[pair & 0xFFFFFFFF]) for pair in pairs.tolist()
    ]
    return codes.astype(np.int32), found


def _places(
    deliveries: NDArray[np.int32], series: Codes, period: Codes, periods: list[Period | Refused]
) -> Places:
    """Give the spellings of one period, such as a day's timestamps, one number."""
    numbers = {each: number for number, each in enumerate(periods)}
    if len(numbers) < len(periods):
        period = np.array([numbers[each] for each in periods], np.int32).take(period)
    is_day = [isinstance(each, Period) and each.start == each.end for each in periods]
    return Places(deliveries, series, period, np.array(is_day, np.bool_))


class _Batch:
    """Cells whose periods and series have been parsed, and whose values have been converted."""

    def __init__(
        self,
        feed: Feed,
        cells: pd.DataFrame,
        period: Coded,
        periods: list[Period | Refused],
        series: Codes,
        meanings: list[Interpretation],
    ) -> None:
        self.feed = feed
        self.period, self.periods = period, periods
        self.series, self.meanings = series.astype(np.intp), meanings
        self.problem = Coded.of_series(cells["problem"])
        self.value = cells["value"].to_numpy(np.float64, copy=True)
        self._halve_limits()
        self._convert()
        self.no_number = np.isnan(self.value)
        self.no_key = Coded.of_series(cells["notation"]).where(lambda key: not key)

    def _by_row(self, of_series: Callable[[Interpretation], Any], dtype: type) -> NDArray[Any]:
        """Give each row its series' value."""
        table: NDArray[Any] = np.array([of_series(meaning) for meaning in self.meanings], dtype)
        if len(table) and (table == table[0]).all():
            return np.full(len(self.series), table[0])
        return table.take(self.series)

    def _halve_limits(self) -> None:
        if BELOW_LIMIT not in self.problem.texts:
            return
        samples = {measure.name for measure in self.feed.measures if measure.kind is Kind.SAMPLE}
        limit = self.problem.where(lambda problem: problem == BELOW_LIMIT)
        sample = self._by_row(lambda meaning: meaning.series.measure in samples, bool)
        self.value[limit] *= np.where(sample[limit], _BELOW_LIMIT_SHARE, np.nan)
        self.problem = self.problem.put(limit & sample, "")

    def _convert(self) -> None:
        if all(meaning.series.factor == 1 and not meaning.per for meaning in self.meanings):
            return
        factor = self._by_row(lambda meaning: meaning.series.factor, float)
        for per in {meaning.per for meaning in self.meanings} - {""}:
            lengths = np.array([_length(period, per) for period in self.periods])
            rate = np.array([meaning.per == per for meaning in self.meanings]).take(self.series)
            factor[rate] *= lengths[self.period.codes[rate]]
        with np.errstate(over="ignore", invalid="ignore"):
            self.value = np.where(factor == 1, self.value, _rounded(self.value * factor))

    def faults(self) -> tuple[NDArray[np.int32], list[RowFault]]:
        """Return each row's first fault as a position in a list (-1 for none), and that list."""
        if len(self.series) <= LARGE_BATCH:
            return self._validate(np.arange(len(self.series)))
        group, examples = self._like_rows()
        fault, faults = self._validate(examples)
        return fault.take(group), faults

    def _like_rows(self) -> tuple[Positions, Positions]:
        """Group the rows that no rule can tell apart. Return each row's group, and a row of each.

        Such rows have one series and one problem, a valid period or the same refused one, and
        values on the same side of every limit.
        """
        measures = self.feed.measures
        minimums = {-LARGEST, *(m.minimum for m in measures if m.minimum is not None)}
        maximums = {LARGEST, *(m.maximum for m in measures if m.maximum is not None)}
        band = np.zeros(len(self.value), np.int8)
        for minimum in minimums:
            band += self.value >= minimum
        for maximum in maximums:
            band += self.value > maximum
        refused = [n if isinstance(p, Refused) else 0 for n, p in enumerate(self.periods, 1)]
        keys = self.series.copy()
        for codes in (
            np.array(refused, np.int32).take(self.period.codes),
            self.problem.codes,
            band,
            self.no_number,
            self.no_key,
        ):
            if codes.min() != codes.max():
                keys *= int(codes.max()) + 1
                keys += codes
        group, distinct = pd.factorize(keys, size_hint=len(self.meanings))
        examples = np.empty(len(distinct), np.intp)
        examples[group] = np.arange(len(group))
        return group, examples

    def _validate(self, rows: Positions) -> tuple[NDArray[np.int32], list[RowFault]]:
        """Return the first fault of each of some rows. A skipped row has none."""
        fault = np.full(len(self.series), -1, np.int32)
        faults: dict[RowFault, int] = {}
        wanted = rows[self._has(rows, lambda meaning: not meaning.series.skip)]
        for broken, codes, fault_of in self._breaches(wanted) if len(wanted) else ():
            first = fault[broken] < 0
            case, distinct = pd.factorize(codes[first])
            found = [faults.setdefault(fault_of(code), len(faults)) for code in distinct.tolist()]
            fault[broken[first]] = np.array(found, np.int32)[case]
        return fault[rows], list(faults)

    def _has(self, rows: Positions, test: Callable[[Interpretation], object]) -> NDArray[np.bool_]:
        passes = np.array([bool(test(meaning)) for meaning in self.meanings], np.bool_)
        return passes.take(self.series[rows])

    def _breaches(self, rows: Positions) -> Iterator[Breach]:
        """Yield the rules that some rows break, in the order in which a steward should fix them.

        Three rules are not in the schema, since YAML cannot hold them: a cell must be readable, a
        unit must suit the labels (energy needs its basis), and a figure needs a number or a key.
        """
        failed = failed_checks(self.feed, self._table(rows))
        unreadable = rows[self.problem[rows].where(bool)]
        yield (
            unreadable,
            self.series[unreadable] << 32 | self.problem.codes[unreadable],
            self._cell_fault,
        )
        for column, _, broken in failed:
            if column == PERIOD:
                yield broken, self.period.codes[broken], self._period_fault
            elif column not in self.feed.fields:
                yield broken, self.series[broken], self._series_fault
        unsuited = rows[self._has(rows, lambda meaning: meaning.faults) & ~self.no_number[rows]]
        yield unsuited, self.series[unsuited], self._series_fault
        empty = rows[self.no_number[rows] & self.no_key[rows]]
        yield empty, self.series[empty], self._empty_fault
        for name, fault_of in _RANGE_FAULTS.items():
            for _, check, broken in failed:
                if check == name:
                    yield broken, self.series[broken], partial(self._range_fault, fault_of)

    def _table(self, rows: Positions) -> pd.DataFrame:
        """Return some rows in the feed's own columns, indexed by their positions in the batch."""
        series, used = pd.factorize(self.series[rows])
        meanings = [self.meanings[number] for number in used.tolist()]
        period, used = pd.factorize(self.period.codes[rows].astype(np.intp))
        periods = [self.periods[number] for number in used.tolist()]
        units = {measure.name: measure.unit for measure in self.feed.measures}

        def texts(distinct: list[str], codes: Positions) -> Any:
            return pd.array([text or None for text in distinct], "str").take(codes)

        columns = {
            PERIOD: texts(
                [describe(p) if isinstance(p, Period) else _REFUSED for p in periods], period
            ),
            UNIT: texts([units.get(m.series.measure or "", _REFUSED) for m in meanings], series),
        }
        unusual = [at for at, m in enumerate(meanings) if m.faults or m.series.totals]
        for label in self.feed.labels:
            names = [meaning.series.labels[label.name] for meaning in meanings]
            for at in unusual:
                names[at] = _canonical(meanings[at], label)
            columns[label.name] = texts(names, series)
        for field in self.feed.fields:
            own = np.array([meaning.series.field == field for meaning in meanings]).take(series)
            columns[field] = np.where(own, self.value[rows], np.nan)
        return pd.DataFrame(columns, index=rows, copy=False)

    def _cell_fault(self, code: int) -> RowFault:
        series, problem = divmod(code, 1 << 32)
        return cell_fault(self.problem.texts[problem], self.meanings[series].series.field)

    def _period_fault(self, period: int) -> RowFault:
        refusal = self.periods[period]
        assert isinstance(refusal, Refused), "The schema accepts every period that was parsed."
        text = self.period.texts[period]
        return RowFault(refusal.rule, PERIOD, text, refusal.cause, refusal.fix)

    def _series_fault(self, series: int) -> RowFault:
        return self.meanings[series].faults[0]

    def _empty_fault(self, series: int) -> RowFault:
        return cell_fault("not_a_number", self.meanings[series].series.field)

    def _range_fault(self, fault_of: Callable[[Measure], RowFault], series: int) -> RowFault:
        return fault_of(self.feed.measure(self.meanings[series].series.measure or ""))


def _canonical(meaning: Interpretation, label: Label) -> str:
    """Return a label as a provider would write it for the schema; "" if it is blank."""
    for fault in meaning.faults:
        if (fault.field, fault.rule) == (label.name, "unknown_label"):
            return _REFUSED
    series = meaning.series
    is_total = label.name in series.totals and label.name in series.paths
    return TOTAL if is_total else series.labels[label.name]


def _without_clocks(periods: Coded) -> Coded:
    """Cut timestamps down to their days. Otherwise each sale would be a period to parse."""
    if len(periods.texts) < _MANY_PERIODS:
        return periods
    days = Coded.of(pc.replace_substring_regex(pa.array(periods.texts), _CLOCK, r"\1"))
    return days[periods.codes]


def _length(period: Period | Refused, per: str) -> float:
    """Return a period's length in days or months. A yearly rate uses months, so that it gives
    the same amount in a leap year."""
    if isinstance(period, Refused):
        return 1
    start, end = period
    if per == "day":
        return (end - start).days + 1
    return float(_in_months(end + timedelta(days=1)) - _in_months(start))


def _in_months(day: date) -> Fraction:
    return day.year * 12 + day.month + Fraction(day.day - 1, monthrange(day.year, day.month)[1])


# For each binary exponent: the power of ten that makes a float's significant digits an integer.
_SHIFT = 10.0 ** np.clip(_DIGITS - np.ceil((np.arange(2048) - 1022) * np.log10(2)), 0, 22)


def _rounded(values: Floats) -> Floats:
    """Remove a multiplication's floating-point error, so that 7221.2 thousand is 7221200."""
    shift = _SHIFT.take((values.view(np.int64) >> 52) & 0x7FF)
    values *= shift
    np.rint(values, out=values)
    values /= shift
    return values
