"""What is expected of the tables from `gaps.py`, and the items that their failed rows make."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import Period
from stocktake.quality.evidence import Evidence, FailedCases
from stocktake.warehouse.events.findings import FigureReference, SuspectFigure

if TYPE_CHECKING:
    import pandas as pd
    from great_expectations.expectations import Expectation

COLUMNS = ("status", "missing_in_a_row")
PRESENT, MISSING = "present", "missing"
MANY_PROVIDERS = 5  # If this many stop in the same period, they are one item.


@dataclass(frozen=True, eq=False)
class Gap:
    """Consecutive periods in which a source, a provider or some series have no figures."""

    source: str
    months: list[int]  # The first month of each period, counted from the year 0.
    length: int  # Of a period, in months.
    last: pd.DataFrame  # The row of each missing series in the period before the gap.
    label: str = ""  # For a provider: the label that names it, such as "plant".
    is_whole: bool = True  # Whether all the figures of the source or provider are missing.

    @property
    def provider(self) -> str:
        return str(self.last[self.label].iloc[0]) if self.label else ""


def period_at(month: int, length: int) -> Period:
    start, after = (date(each // 12, each % 12 + 1, 1) for each in (month, month + length))
    return Period(start, after - timedelta(days=1))


def expectation(who: str, limit: float) -> Expectation:
    """Expect every period to be present, or no more than `limit` in a row to be missing."""
    from great_expectations import expectations as gxe

    if limit == 0:
        return gxe.ExpectColumnValuesToBeInSet(
            column="status", value_set=[PRESENT], description=f"{who} is present in every period."
        )
    return gxe.ExpectColumnValuesToBeBetween(
        column="missing_in_a_row",
        min_value=0,
        max_value=limit,
        description=f"{who} is missing from at most {limit:g} periods in a row.",
    )


def is_met(rows: pd.DataFrame, limit: float) -> pd.Series:
    return rows["missing_in_a_row"].between(0, limit)


def causes(evidence: Evidence, rows: pd.DataFrame, failed: pd.Series) -> Iterator[FailedCases]:
    """Return the figures that each failed gap lacks, unless an open item already names them."""
    gaps: list[Gap] = list(dict.fromkeys(rows.loc[failed, "gap"]))
    amounts = _amounts(evidence, gaps)
    stopped = Counter((gap.source, gap.label, gap.months[0]) for gap in gaps if gap.label)
    found: dict[object, FailedCases] = {}
    for gap in gaps:
        before = gap.last[["subject", "month"]].itertuples(index=False)
        last = [each for name in before for each in amounts.get((gap.source, *name), ())]
        absent = [
            SuspectFigure(FigureReference(gap.source, spelling, str(start), str(end), None), amount)
            for start, end in (period_at(month, gap.length) for month in gap.months)
            for spelling, amount in last
        ]
        about = {"label": gap.label, "value": gap.provider, "is_whole": gap.is_whole}
        name = (gap.label, gap.provider, gap.months[0], gap.length) if gap.is_whole else ()
        if stopped[gap.source, gap.label, gap.months[0]] >= MANY_PROVIDERS:
            about, name = {}, (gap.label, "", gap.months[0], gap.length)
        cases = FailedCases(gap.source, about=about, name=name)
        cases = found.setdefault((gap.source, name or gap), cases)
        cases.absent += [each for each in absent if each.figure not in evidence.known_absent]
    return (cases for cases in found.values() if cases.absent)


def _amounts(evidence: Evidence, gaps: list[Gap]) -> dict[Any, list[tuple[int, float | None]]]:
    """Return the spellings and amounts that each missing series had just before its gap."""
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
