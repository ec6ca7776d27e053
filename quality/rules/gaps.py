"""What should have come and did not: a period, a provider, or one line's figure."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stocktake.contracts.feed import Kind
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.warehouse.events.findings import FigureReference, SuspectFigure

PROVIDERS = ("region", "supplier", "processor", "plant")
STREAK = 6  # What was there this many times in a row, or every time so far, is expected again.
REGULAR = 0.85  # So is only what was there in this share of its periods.
LONGEST = 24  # A longer hole is a break in the series, or a mistyped year.

QUERY = """
SELECT p.*, {labels} FROM (
    SELECT source, subject, greatest(grain, 30) AS grain,
           year(start) * 12 + month(start) - 1 AS month, max(delivery) AS delivery,
           max(file) AS file, arg_max(series, (amount, series)) AS series,
           coalesce(sum(abs(amount)) FILTER (role = 'part'), 0) > 0 AS has_amount,
           bool_or(size IS NOT NULL) AS is_sum, min(grain) AS finest
    FROM stated WHERE {own} AND role NOT IN ('total', 'was')
      AND source IN (SELECT source FROM stated WHERE delivery > 0)
    GROUP BY ALL
) p JOIN (SELECT * EXCLUDE (source, subject) FROM store.series) s USING (series)
"""


@dataclass(frozen=True)
class Gap:
    """Periods in a row that some subjects lack. A month is counted from the year 0."""

    rule: str
    source: str
    months: list[int]
    length: int  # Of a period, in months.
    last: pd.DataFrame  # Each subject's row for the period before.
    label: str = ""
    is_whole: bool = True


def cases(evidence: Evidence) -> pd.DataFrame:
    """Return the gaps that touch a fresh delivery, each with its number of periods."""
    rows = evidence.frame(QUERY.format(own=evidence.own, labels=evidence.labels_sql))
    gaps = [
        gap
        for _, own in rows.groupby(["source", "grain"])
        for gap in _Calendar(evidence, own).gaps()
    ]
    listed = [{"gap": gap, gap.rule: float(len(gap.months))} for gap in gaps]
    return pd.DataFrame(listed, columns=["gap", "missing_period", "gone_missing"])


def leads(
    evidence: Evidence, rows: pd.DataFrame, failed: dict[str, pd.Series]
) -> Iterator[FailedCases]:
    gaps = rows.loc[failed["missing_period"] | failed["gone_missing"], "gap"].tolist()
    amounts = _amounts(evidence, gaps)
    for gap in gaps:
        before = gap.last[["subject", "month"]].itertuples(index=False)
        last = [each for name in before for each in amounts.get((gap.source, *name), ())]
        absent = [
            SuspectFigure(
                FigureReference(gap.source, spelling, *_days(month, gap.length), None), amount
            )
            for month in gap.months
            for spelling, amount in last
        ]
        value = str(gap.last[gap.label].iloc[0]) if gap.label else ""
        about = {"label": gap.label, "value": value, "is_whole": gap.is_whole}
        name = (gap.label, value, gap.months[0], gap.length) if gap.is_whole else ()
        if absent := [doubt for doubt in absent if doubt.figure not in evidence.known_absent]:
            yield FailedCases(gap.rule, gap.source, absent=absent, about=about, name=name)


def _amounts(evidence: Evidence, gaps: list[Gap]) -> dict[Any, list[tuple[int, float | None]]]:
    """Return each subject's spellings and amounts in the period before its gap."""
    months = {int(month) for gap in gaps for month in gap.last["month"].unique()}
    samples = {m.name for m in evidence.feed.measures if m.kind is not Kind.FLOW}
    amounts: dict[Any, list[tuple[int, float | None]]] = {}
    for source, subject, month, spelling, measure, total, mean in evidence.db.execute(f"""
        SELECT source, subject, year(start) * 12 + month(start) - 1 AS month, spelling,
               min(measure), sum(amount)::DOUBLE, avg(amount)
        FROM stated WHERE {evidence.own} AND role <> 'was'
          AND month IN (SELECT unnest({sorted(months)}))
        GROUP BY ALL ORDER BY ALL
    """).fetchall():
        amount = mean if measure in samples else total
        amounts.setdefault((source, subject, month), []).append((spelling, amount))
    return amounts


def _days(month: int, length: int) -> tuple[str, str]:
    start, after = (date(each // 12, each % 12 + 1, 1) for each in (month, month + length))
    return str(start), str(after - timedelta(days=1))


class _Calendar:
    """The periods of one length that one source has, and who is there in each."""

    def __init__(self, evidence: Evidence, rows: pd.DataFrame) -> None:
        self.rows, self.source = rows, str(rows["source"].iloc[0])
        self.providers = [name for name in PROVIDERS if name in evidence.labels]
        self.months: list[int] = sorted(rows["month"].unique().tolist())
        self.length = round(int(rows["grain"].iloc[0]) / 30.4)
        self.fresh = set(rows.loc[rows["delivery"] > 0, "month"].tolist())
        self.by_month = dict(list(rows.groupby("month")))
        self.is_sum = bool(rows["is_sum"].any())
        flows = any(measure.kind is Kind.FLOW for measure in evidence.feed.measures)
        self.is_unbroken = (
            flows and self.length < 12 and (self.is_sum or rows["finest"].max() >= 30)
        )

    def gaps(self) -> Iterator[Gap]:
        yield from self._holes()
        told: set[tuple[int, int]] = set()
        for label in self.providers:
            for value, before, months in self._absences(label):
                last = self.by_month[before]
                last = last[last[label] == value]
                names = {(subject, before) for subject in last["subject"].tolist()}
                if value and not names <= told:
                    told |= names
                    yield Gap("gone_missing", self.source, months, self.length, last, label)
        lacking: dict[tuple[int, ...], list[int]] = {}
        for subject, before, months in () if self.is_sum else self._absences("subject", least=2):
            if (subject, before) not in told:
                lacking.setdefault((before, *months), []).append(subject)
        for (before, *months), subjects in lacking.items():
            last = self.by_month[before]
            last = last[last["subject"].isin(subjects)]
            yield Gap("missing_period", self.source, months, self.length, last, is_whole=False)

    def _holes(self) -> Iterator[Gap]:
        """Yield the periods that the source lacks altogether, by its own rhythm."""
        steps = np.diff(self.months).tolist()
        if not steps:
            return
        rhythm, times = max(Counter(steps).items(), key=lambda each: (each[1], -each[0]))
        if self.is_unbroken and self.length in steps:
            rhythm = self.length
        elif times < 2 or times < 2 / 3 * len(steps):
            return
        for before, after in zip(self.months, self.months[1:], strict=False):
            months = list(range(before + rhythm, after - rhythm + 1, rhythm))
            if 0 < len(months) <= LONGEST and {before, after} & self.fresh:
                yield Gap("missing_period", self.source, months, self.length, self.by_month[before])

    def _absences(self, name: str, least: int = 1) -> Iterator[tuple[Any, int, list[int]]]:
        """Yield a column's regular values that are absent, with the month before and theirs."""
        codes, values = pd.factorize(self.rows[name], sort=True)
        slots = np.searchsorted(self.months, self.rows["month"])
        there = np.zeros((len(values), len(self.months)), bool)
        counted = there.copy()
        there[codes, slots] = True
        has_amount = self.rows["has_amount"].to_numpy(bool)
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
        rests = year_ago in self.by_month and not there[self.months.index(year_ago)]
        return others.mean() >= REGULAR and not (rests and year_ago > self.months[first])

    def _has_had_time(self, name: str, value: Any, slot: int) -> bool:
        """Tell an absence from a provider's own file that is a few days behind the others."""
        if slot + 2 < len(self.months):
            return True
        if self.is_sum:  # The newest month may have just begun.
            return False
        newest = self.by_month[self.months[-1]]
        last = self.by_month[self.months[slot]]
        own = last.loc[last[name] == value, "file"]
        return bool(last.loc[last["file"].isin(own), name].isin(newest[name]).any())
