"""Which series and providers were expected in each period, and which of them are missing."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stocktake.contracts.feed import Kind
from stocktake.contracts.parsing.periods import describe
from stocktake.quality.evidence import Evidence
from stocktake.quality.metrics.presence import COLUMNS, MISSING, PRESENT, Gap, period_at
from stocktake.quality.metrics.successors import Successors

PROVIDERS = ("region", "supplier", "processor", "plant")
# A series or provider is expected again if it was present in the last `STREAK` periods (or in all
# so far), and in at least the share `REGULAR` of its periods.
STREAK = 6
REGULAR = 0.85
LONGEST = 24  # In periods. A longer gap is a break in the series, or a mistyped year.
DAYS_PER_MONTH = 30.4

# One row per series and period. A month is counted from the year 0.
QUERY = """
SELECT p.* EXCLUDE (series), s.title AS series, {labels} FROM (
    SELECT source, subject, greatest(grain, 30) AS grain,
           year(start) * 12 + month(start) - 1 AS month, max(delivery) AS delivery,
           max(file) AS file, arg_max(series, (stated.amount, series)) AS series,
           coalesce(sum(abs(amount)) FILTER (role = 'part'), 0)::DOUBLE AS amount,
           bool_or(size IS NOT NULL) AS is_sum, min(grain) AS finest
    FROM stated WHERE {own} AND role NOT IN ('total', 'was')
      AND source IN (SELECT source FROM stated WHERE delivery > 0)
    GROUP BY ALL
) p JOIN (SELECT * EXCLUDE (source, subject) FROM store.series) s USING (series)
"""


def series_by_period(evidence: Evidence) -> pd.DataFrame:
    """Return a row for each series and period that was just delivered, or is missing nearby."""
    missing = [
        (gap, series)
        for gap in evidence.once(_gaps)
        if not gap.label
        for series in gap.last["series"]
    ]
    rows = evidence.once(_delivered)
    return _table(rows[rows["delivery"] > 0], missing)


def providers_by_period(evidence: Evidence) -> pd.DataFrame:
    """Return the same as `series_by_period` for suppliers, processors, plants and regions."""
    missing = [(gap, f"{gap.label} {gap.provider}") for gap in evidence.once(_gaps) if gap.label]
    rows = evidence.once(_delivered)
    labels = [name for name in PROVIDERS if name in evidence.labels]
    rows = rows[rows["delivery"] > 0].melt(["source", "grain", "month"], labels, "label", "name")
    rows = rows[rows["name"] != ""].drop_duplicates().astype({"label": str, "name": str})
    return _table(rows.assign(series=rows["label"] + " " + rows["name"]), missing)


def _table(present: pd.DataFrame, missing: list[tuple[Gap, str]]) -> pd.DataFrame:
    """Return the rows that are present, then one for each period of each gap and series."""
    columns = (present[name].tolist() for name in ("source", "series", "month", "grain"))
    rows: list[tuple[Any, ...]] = [
        (source, series, (month, _months(grain)), PRESENT, 0, None)
        for source, series, month, grain in zip(*columns, strict=True)
    ]
    rows += [
        (gap.source, series, (month, gap.length), MISSING, len(gap.months), gap)
        for gap, series in missing
        for month in gap.months
    ]
    table = pd.DataFrame(rows, columns=["source", "series", "period", *COLUMNS, "gap"])
    names = {period: describe(period_at(*period)) for period in set(table["period"])}
    return table.assign(period=[names[period] for period in table["period"]])


def _months(grain: int) -> int:
    return round(grain / DAYS_PER_MONTH)


def _delivered(evidence: Evidence) -> pd.DataFrame:
    return evidence.frame(QUERY.format(own=evidence.own, labels=evidence.labels_sql))


def _gaps(evidence: Evidence) -> list[Gap]:
    """Return the gaps that are in or next to a fresh delivery."""
    found = []
    for _, own in evidence.once(_delivered).groupby("source"):
        successors = Successors(evidence.feed, own.assign(length=own["grain"].map(_months)))
        for _, rows in own.groupby("grain"):
            gaps = _Calendar(evidence, rows).gaps()
            found += [rest for gap in gaps for rest in successors.unsupplied(gap)]
    return found


class _Calendar:
    """One source's periods of one length, and the series that are present in each."""

    def __init__(self, evidence: Evidence, rows: pd.DataFrame) -> None:
        self.rows, self.source = rows, str(rows["source"].iloc[0])
        self.providers = [name for name in PROVIDERS if name in evidence.labels]
        self.months: list[int] = sorted(rows["month"].unique().tolist())
        self.length = _months(int(rows["grain"].iloc[0]))
        self.fresh = set(rows.loc[rows["delivery"] > 0, "month"].tolist())
        self.by_month = dict(list(rows.groupby("month")))
        self.is_sum = bool(rows["is_sum"].any())
        flows = any(measure.kind is Kind.FLOW for measure in evidence.feed.measures)
        self.is_unbroken = (
            flows and self.length < 12 and (self.is_sum or rows["finest"].max() >= 30)
        )

    def gaps(self) -> Iterator[Gap]:
        yield from self._holes()
        reported: set[tuple[int, int]] = set()
        for label in self.providers:
            for value, before, months in self._absences(label):
                last = self.by_month[before]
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
            last = self.by_month[before]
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
                yield Gap(self.source, months, self.length, self.by_month[before])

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
                there[code], slot, end
            )
            if is_expected and (len(later) or self._has_had_time(name, values[code], slot)):
                yield values[code], self.months[slot], self.months[slot + 1 : end][:LONGEST]

    def _is_regular(self, there: NDArray[np.bool_], slot: int, end: int) -> bool:
        if not there[max(0, slot + 1 - STREAK) : slot + 1].all():
            return False
        first, last = np.flatnonzero(there)[[0, -1]]
        others = np.r_[there[first : slot + 1], there[end : last + 1]]
        year_ago = self.months[slot + 1] - 12
        is_seasonal = year_ago in self.by_month and not there[self.months.index(year_ago)]
        return others.mean() >= REGULAR and not (is_seasonal and year_ago > self.months[first])

    def _has_had_time(self, name: str, value: Any, slot: int) -> bool:
        """Tell whether a provider is missing, rather than its own file being a few days late."""
        if slot + 2 < len(self.months):
            return True
        if self.is_sum:  # The newest month may have just begun.
            return False
        newest = self.by_month[self.months[-1]]
        last = self.by_month[self.months[slot]]
        own = last.loc[last[name] == value, "file"]
        return bool(last.loc[last["file"].isin(own), name].isin(newest[name]).any())
