"""Sheets that repeat one another: months and their years, tonnes and barrels, a summary."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stocktake.contracts.coded import Mask, distinct
from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import Period, Series
from stocktake.contracts.parsing.labels import Interpreter, lineage
from stocktake.readers.layouts.apply.cells import Cells
from stocktake.readers.layouts.detect import thresholds
from stocktake.readers.layouts.periods import period_of

Path = tuple[str, ...]
Item = tuple[str, Path]  # A field, and the label path of a product, species or plant.
_PREFERRED = ("kg", "L", "MJ")  # Mass needs the fewest factors on its way to emissions.


@dataclass(frozen=True)
class Overlap:
    """How a table overlaps one that was chosen before it."""

    cells: Mask  # Those that the other has too.
    is_repeat: bool


class TableFigures:
    """A table's figures by item, series and period."""

    def __init__(self, cells: Cells, interpreter: Interpreter) -> None:
        self.cells, self.interpreter, self.feed = cells, interpreter, interpreter.feed
        names = [name for name in cells.about if name != "period"]
        self.series_at, examples = distinct([cells.about[n].tidy() for n in names], len(cells))
        periods = cells.about["period"].tidy()
        self.period_at, self.periods = periods.codes, [period_of(text) for text in periods.texts]
        self.series: list[Series] = []
        self.unknown, self.faulty, self.rates = set[int](), set[int](), set[int]()
        for row in zip(*(cells.about[name][examples].tolist() for name in names), strict=True):
            written = dict(zip(names[:-2], row[:-2], strict=True))
            series, faults, per = interpreter.read(written, *row[-2:])
            number = {len(self.series)}
            self.series.append(series)
            self.unknown |= number if any(f.rule == "unknown_label" for f in faults) else set()
            self.faulty |= number if faults else set()
            self.rates |= number if per else set()
        self.items = [(series.field, _item(self.feed, series)) for series in self.series]
        self.measures = {series.measure for series in self.series if series.measure}
        self.is_dated = np.array([p is not None for p in self.periods], np.bool_)[self.period_at]
        pairs = (self.series_at.astype(np.int64) * len(self.periods) + self.period_at)[
            self.is_dated
        ]
        self.is_transactions = len(np.unique(pairs)) * thresholds.TRANSACTION_ROWS < len(pairs)

    @cached_property
    def figures(self) -> dict[Item, dict[int, dict[Period, float]]]:
        figures: dict[Item, dict[int, dict[Period, float]]] = {}
        columns = (self.series_at, self.period_at, self.cells.values.value)
        for number, at, value in zip(*(column.tolist() for column in columns), strict=True):
            if (period := self.periods[at]) and not self.series[number].skip:
                by_period = figures.setdefault(self.items[number], {}).setdefault(number, {})
                by_period[period] = value * self.series[number].factor
        return figures

    @property
    def preference(self) -> tuple[int, int]:
        units = {self.feed.measure(name).unit for name in self.measures}
        ranks = [_PREFERRED.index(unit) for unit in units if unit in _PREFERRED]
        is_choice = len(self.feed.measures) > len(self.feed.fields)
        return max(ranks, default=0) * is_choice, -len(self.cells)

    @property
    def worth(self) -> tuple[bool, int]:
        """Rank tables of the same figures: one that would load is best, and then the finest."""
        return len(self.faulty) * 2 <= len(self.series), int(self.is_dated.sum())

    def overlap(self, taken: "TableFigures") -> Overlap | None:
        if self.is_transactions or taken.is_transactions or self.is_apart(taken):
            return None
        covered = {item: taken.covers(item, self.periods) for item in set(self.items)}
        table = np.array([covered[item] for item in self.items], np.bool_)
        cells = table[self.series_at, self.period_at]
        if not cells.any():
            return None
        verdicts = self._agreements(taken) or taken._agreements(self)
        if self.measures.isdisjoint(taken.measures) or not np.nansum(
            self.cells.values.value[cells]
        ):
            return Overlap(cells, True)
        return Overlap(cells, sum(verdicts) * 2 > len(verdicts))

    def suspect(self, repeated: Mask) -> Mask:
        """Return the cells of a repeating table that may be repeats under another spelling."""
        skipped = np.array([bool(series.skip) for series in self.series])[self.series_at]
        unknown = np.isin(self.series_at, list(self.unknown))
        same_time = np.isin(self.period_at, self.period_at[repeated])
        suspect: Mask = skipped | ~self.is_dated | (unknown & same_time)
        return suspect

    def covers(self, item: Item, periods: list[Period | None]) -> list[bool]:
        """Say of each period whether this table has the item, a part or a whole of it, for it."""
        own = {
            period
            for (field, path), series in self.figures.items()
            if field == item[0]
            and (path == item[1] or (path and item[1] and _related(path, item[1])))
            for by_period in series.values()
            for period in by_period
        }
        is_flow = all(m.kind is Kind.FLOW for m in self.feed.measures if m.field == item[0])
        days = np.array([[start.toordinal(), end.toordinal()] for start, end in own]).reshape(-1, 2)
        return [period is not None and _is_covered(period, days, is_flow) for period in periods]

    def is_apart(self, other: "TableFigures") -> bool:
        """Say whether the tables are of different regions, channels or suppliers."""
        for name in set(self.cells.labels) & set(other.cells.labels) - {self.feed.item}:
            mine, theirs = ({s.paths.get(name, ())[:1] for s in t.series} for t in (self, other))
            if mine.isdisjoint(theirs):
                return True
        return False

    def _agreements(self, finer: "TableFigures") -> list[bool]:
        """Say, for each item and period, whether a figure here is one that the other adds up to."""
        verdicts = []
        for item in self.figures.keys() & finer.figures.keys():
            mine = list(self.figures[item].values())
            for period in sorted({period for by_period in mine for period in by_period})[
                -thresholds.PERIODS_COMPARED :
            ]:
                sums = [_sum(by_period, period) for by_period in finer.figures[item].values()]
                own = [by_period.get(period, np.nan) for by_period in mine]
                if np.nansum(sums) and np.nansum(own):
                    verdicts.append(_alike(own, sums))
        return verdicts


def _item(feed: Feed, series: Series) -> Path:
    """Return a series' product, species or plant, whatever headings a table puts above it."""
    label = next(label for label in feed.labels if label.name == feed.item)
    name = series.labels[label.name]
    return (
        lineage(label.vocabulary, name) if label.vocabulary and name else series.paths[label.name]
    )


def _related(one: Path, other: Path) -> bool:
    return one[: len(other)] == other[: len(one)]


def _is_covered(period: Period, days: np.ndarray, is_flow: bool) -> bool:
    """Say whether other periods cover a period. Some of a year's months do not cover the year."""
    start, end = period.start.toordinal(), period.end.toordinal()
    shared = np.minimum(days[:, 1], end) - np.maximum(days[:, 0], start) + 1
    return bool(shared[shared > 0].sum() > (end - start if is_flow else 0))


def _sum(by_period: dict[Period, float], period: Period) -> float:
    if period in by_period:
        return by_period[period]
    inside = [
        v for (start, end), v in by_period.items() if period.start <= start and end <= period.end
    ]
    return float(np.nansum(inside))


def _alike(mine: list[float], theirs: list[float]) -> bool:
    """Compare the sums and the largest figures, either of which may be a table's total."""
    one, other = ([np.nansum(figures), np.nanmax(figures)] for figures in (mine, theirs))
    pairs = [(one[0], other[0]), (one[0], other[1]), (one[1], other[0])]
    if len(mine) != len(theirs):
        pairs.append((one[1], other[1]))
    return any(abs(a - b) <= thresholds.REPEAT_TOLERANCE * abs(b) for a, b in pairs)
