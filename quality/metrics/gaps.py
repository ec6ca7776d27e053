"""Which series and providers were expected in each period, and which of them are missing."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from stocktake.contracts.feed import Kind
from stocktake.contracts.parsing.periods import describe
from stocktake.quality.evidence import Evidence
from stocktake.quality.metrics.presence import MISSING, PRESENT, Gap, period_at
from stocktake.quality.metrics.successors import Successors
from stocktake.quality.metrics.timelines import group_numbers, series_columns

PROVIDERS = ("region", "supplier", "processor", "plant")
# A series or provider is expected again if it was present in the last `STREAK` periods (or in all
# so far), and in at least the share `REGULAR` of its periods. A new provider needs only two.
STREAK = 6
REGULAR = 0.85
LONGEST = 24  # In periods. A longer gap is a break in the series, or a mistyped year.
CASE = ["source", "series", "month", "length"]

# A month is counted from the year 0, and `length` is in months.
QUERY = """
SELECT series AS series_id, round(greatest(grain, 30) / 30.4)::TINYINT AS length,
       (year(start) * 12 + month(start) - 1)::INT AS month, delivery > 0 AS is_fresh,
       coalesce(file, 0) AS file, size IS NOT NULL AS is_sum, grain < 30 AS is_daily,
       CASE WHEN role = 'part' THEN coalesce(abs(amount::DOUBLE), 0) ELSE 0 END AS amount
FROM stated WHERE {own} AND role NOT IN ('total', 'was')
  AND source IN (SELECT source FROM stated WHERE delivery > 0)
"""
BY_PERIOD = {"series_id": "min", "amount": "sum"} | dict.fromkeys(
    ("is_daily", "length", "month", "is_fresh", "file", "is_sum"), "max"
)


def series_by_period(evidence: Evidence) -> pd.DataFrame:
    """Return a row for each series and period that was just delivered, or is missing nearby."""
    missing = [(gap, list(gap.last["series"])) for gap in evidence.once(_gaps) if not gap.label]
    rows = evidence.once(_delivered)
    return _table([rows.loc[rows["is_fresh"], CASE]], missing)


def providers_by_period(evidence: Evidence) -> pd.DataFrame:
    """Return the same as `series_by_period` for suppliers, processors, plants and regions."""
    missing = [(gap, [f"{gap.label} {gap.provider}"]) for gap in evidence.once(_gaps) if gap.label]
    rows = evidence.once(_delivered)
    present = []
    for label in (name for name in PROVIDERS if name in evidence.labels):
        own = rows.loc[rows["is_fresh"] & (rows[label] != ""), ["source", label, "month", "length"]]
        own = own.drop_duplicates()
        names = [f"{label} {name}" for name in own[label].cat.categories.tolist()]
        present.append(own.assign(series=own[label].cat.rename_categories(names))[CASE])
    return _table(present, missing)


def _table(present: list[pd.DataFrame], missing: list[tuple[Gap, list[str]]]) -> pd.DataFrame:
    """Return the rows that are present, then one for each period of each gap and series."""
    absent = [
        (gap.source, series, month, gap.length, len(gap.months), gap)
        for gap, names in missing
        for series in names
        for month in gap.months
    ]
    parts = [each.assign(missing_in_a_row=np.int8(0), gap=None) for each in present if len(each)]
    parts += [pd.DataFrame(absent, columns=[*CASE, "missing_in_a_row", "gap"])] if absent else []
    if not parts:
        return pd.DataFrame()
    table = pd.concat(
        [part.drop(columns=["source", "series"]) for part in parts], ignore_index=True
    )
    for name in ("source", "series"):
        table[name] = union_categoricals([part[name].astype("category") for part in parts])
    codes, periods = pd.factorize(table.pop("month") * 100 + table.pop("length"))
    names = [describe(period_at(*divmod(int(each), 100))) for each in periods]
    is_missing = (table["missing_in_a_row"] > 0).to_numpy(np.int8)
    return table.assign(
        period=pd.Categorical(names).take(codes),
        status=pd.Categorical([PRESENT, MISSING]).take(is_missing),
    )


def _delivered(evidence: Evidence) -> pd.DataFrame:
    """Return one row per series and period."""
    rows = evidence.frame(QUERY.format(own=evidence.own))
    series = group_numbers(*series_columns(evidence, rows, "source", "subject").values())
    case = series * np.int64(2**24) + rows["month"].to_numpy() * 16 + rows["length"].to_numpy()
    if not np.diff(np.sort(case)).all():
        rows = rows.groupby(case).agg(BY_PERIOD).reset_index(drop=True)
    columns = series_columns(evidence, rows, "source", "title", "subject", *evidence.labels)
    return rows.assign(series=columns.pop("title"), **columns)


def _gaps(evidence: Evidence) -> list[Gap]:
    """Return the gaps that are in or next to a fresh delivery."""
    found = []
    for own in _split(evidence.once(_delivered), "source"):
        successors = Successors(evidence.feed, own)
        for rows in _split(own, "length"):
            gaps = _Calendar(evidence, rows).gaps()
            found += [rest for gap in gaps for rest in successors.unsupplied(gap)]
    return found


def _split(rows: pd.DataFrame, name: str) -> list[pd.DataFrame]:
    """Return the rows by their value in a column, without copying them if all have the same."""
    return [rows] if rows[name].nunique() == 1 else [own for _, own in rows.groupby(name)]


class _Calendar:
    """One source's periods of one length, and the series that are present in each."""

    def __init__(self, evidence: Evidence, rows: pd.DataFrame) -> None:
        self.rows, self.source = rows, str(rows["source"].iloc[0])
        self.providers = [name for name in PROVIDERS if name in evidence.labels]
        self.months: list[int] = sorted(rows["month"].unique().tolist())
        self.length = int(rows["length"].iloc[0])
        self.fresh = set(rows.loc[rows["is_fresh"], "month"].unique().tolist())
        self._by_month: dict[int, pd.DataFrame] = {}
        self.is_sum = bool(rows["is_sum"].any())
        flows = any(measure.kind is Kind.FLOW for measure in evidence.feed.measures)
        self.is_unbroken = (
            flows and self.length < 12 and (self.is_sum or not rows["is_daily"].all())
        )

    def of_month(self, month: int) -> pd.DataFrame:
        if month not in self._by_month:
            self._by_month[month] = self.rows[self.rows["month"] == month]
        return self._by_month[month]

    def gaps(self) -> Iterator[Gap]:
        yield from self._holes()
        reported: set[tuple[int, int]] = set()
        for label in self.providers:
            for value, before, months in self._absences(label):
                last = self.of_month(before)
                last = last[last[label] == value]
                names = {(subject, before) for subject in last["subject"].tolist()}
                if value and not names <= reported:
                    reported |= names
                    yield Gap(self.source, months, self.length, last, label)
        lacking: dict[tuple[int, ...], list[int]] = {}
        for subject, before, months in () if self.is_sum else self._absences("subject", least=2):
            if (subject, before) not in reported:
                lacking.setdefault((before, *months), []).append(subject)
        for (before, *months), subjects in lacking.items():
            last = self.of_month(before)
            last = last[last["subject"].isin(subjects)]
            yield Gap(self.source, months, self.length, last, is_whole=False)

    def _holes(self) -> Iterator[Gap]:
        """Yield the periods with no figures at all, going by the source's usual spacing."""
        steps = np.diff(self.months).tolist()
        if not steps:
            return
        spacing, times = max(Counter(steps).items(), key=lambda each: (each[1], -each[0]))
        if self.is_unbroken and self.length in steps:
            spacing = self.length
        elif len(steps) == 2 and steps[1] == 2 * steps[0]:  # A rhythm just begun, and one beat out.
            spacing = steps[0]
        elif times < 2 or times < 2 / 3 * len(steps):
            return
        for before, after in zip(self.months, self.months[1:], strict=False):
            months = list(range(before + spacing, after - spacing + 1, spacing))
            if 0 < len(months) <= LONGEST and {before, after} & self.fresh:
                yield Gap(self.source, months, self.length, self.of_month(before))

    def _absences(self, name: str, least: int = 1) -> Iterator[tuple[Any, int, list[int]]]:
        """Yield each regular value missing from a column, its last month, and those it lacks."""
        codes, values = pd.factorize(self.rows[name], sort=True)
        slots = np.searchsorted(self.months, self.rows["month"])
        there = np.zeros((len(values), len(self.months)), bool)
        counted = there.copy()
        there[codes, slots] = True
        has_amount = self.rows["amount"].to_numpy() > 0
        counted[codes[has_amount], slots[has_amount]] = True
        for code, slot in zip(*np.nonzero(counted[:, :-1] & ~there[:, 1:]), strict=True):
            later = np.flatnonzero(there[code, slot + 1 :])
            end = slot + 1 + later[0] if len(later) else len(self.months)
            if not self.fresh.intersection(self.months[slot : end + 1]):
                continue
            is_expected = slot + 1 + len(later) >= least and self._is_regular(
                there[code], slot, end, name in PROVIDERS
            )
            if is_expected and (len(later) or self._has_had_time(name, values[code], slot)):
                yield values[code], self.months[slot], self.months[slot + 1 : end][:LONGEST]

    def _is_regular(self, there: NDArray[np.bool_], slot: int, end: int, is_provider: bool) -> bool:
        first, last = np.flatnonzero(there)[[0, -1]]
        since = min(first, max(0, slot - 1)) if is_provider else 0
        if not there[max(since, slot + 1 - STREAK) : slot + 1].all():
            return False
        others = np.r_[there[first : slot + 1], there[end : last + 1]]
        year_ago = self.months[slot + 1] - 12
        is_seasonal = year_ago in self.months and not there[self.months.index(year_ago)]
        return others.mean() >= REGULAR and not (is_seasonal and year_ago > self.months[first])

    def _has_had_time(self, name: str, value: Any, slot: int) -> bool:
        """Tell whether a provider is missing, rather than its own file being a few days late."""
        if slot + 2 < len(self.months):
            return True
        if self.is_sum:  # The newest month may have just begun.
            return False
        newest = self.of_month(self.months[-1])
        last = self.of_month(self.months[slot])
        own = last.loc[last[name] == value, "file"]
        return bool(last.loc[last["file"].isin(own), name].isin(newest[name]).any())
