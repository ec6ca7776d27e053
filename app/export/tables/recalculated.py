"""Tables of what has changed since a release, and why."""

import math
from collections import defaultdict

from stocktake.analysis.compare.causes import CAUSES
from stocktake.analysis.wording import spans, title
from stocktake.export.confidential.marks import C
from stocktake.export.contents import Recalculation
from stocktake.export.tables.table import (
    CODE,
    KILO,
    ExportTable,
    TableColumn,
    TableRow,
    kilo,
    words,
)


def recalculations(found: Recalculation) -> ExportTable:
    totals = found.difference.totals
    causes = [cause for cause in CAUSES if cause in {*found.difference.changes["cause"]}]
    table = ExportTable(
        f"Recalculations since {found.release}",
        "In kt CO2e. The causes are applied from left to right, and add up to the change."
        + (f" New, and so not recalculated: {spans(found.new_years)}." if found.new_years else ""),
        [TableColumn("Year", "year"), TableColumn("Previous")],
    )
    table.columns += map(cause, causes)
    table.columns += [TableColumn("Latest"), TableColumn("Change, %", "percent")]
    for row in totals.astype(object).where(totals.notna(), None).to_dict("records"):
        before, after = row["before"], row["after"]
        if row["year"] in found.withheld_years:
            latest = C if after is None else kilo(after)
            table.lines.append(TableRow([row["year"], C, *[C] * len(causes), latest, C]))
        elif any(row[cause] for cause in causes):
            percent = 100 * (after - before) / abs(before) if before and after is not None else None
            amounts = [before, *(row[cause] or None for cause in causes), after]
            table.lines.append(TableRow([row["year"], *map(kilo, amounts), percent]))
    return table


def changes(found: Recalculation) -> ExportTable:
    """Return the recalculations by year, category and gas."""
    parts: dict[tuple[int, str, str], dict[str, float]] = defaultdict(dict)
    for year, code, gas, name, tonnes in found.difference.changes.itertuples(index=False):
        parts[year, code, gas][name] = tonnes / KILO
    causes = map(cause, CAUSES)
    return ExportTable(
        f"Recalculations since {found.release}, by category",
        "In kt CO2e. The causes are applied from left to right.",
        [
            TableColumn("Year", "year"),
            *CODE,
            TableColumn("Gas", "code"),
            *causes,
            TableColumn("Change"),
        ],
        [
            TableRow(
                [
                    year,
                    code,
                    title(code),
                    words(gas),
                    *map(change, (*map(own.get, CAUSES), sum(own.values()))),
                ]
            )
            for (year, code, gas), own in parts.items()
        ],
    )


def change(amount: float | None) -> float | str | None:
    return C if amount is not None and math.isnan(amount) else amount


def cause(name: str) -> TableColumn:
    return TableColumn("GWP" if name == "gwp" else name.capitalize())
