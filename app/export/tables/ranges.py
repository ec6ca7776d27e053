"""Tables of uncertainty."""

from stocktake.analysis.completeness.years import TOTAL
from stocktake.analysis.uncertainty.worksheet import MOST_UNRANGED
from stocktake.analysis.wording import title, titled
from stocktake.export.contents import Contents
from stocktake.export.sums import Cell, Sums
from stocktake.export.tables.table import (
    CODE,
    KILO,
    ExportTable,
    TableColumn,
    TableRow,
    has_filled,
    kilo,
    shown,
    words,
)
from stocktake.warehouse.snapshots.parts import Row

SIDES = {"below_pct": "Below, %", "above_pct": "Above, %"}


def uncertainty(contents: Contents) -> ExportTable:
    rows = [
        r for r in contents.uncertainty if r["year"] == contents.year and shown(r, r["co2e_tonnes"])
    ]
    percents = {"activity_pct": "Activity ±%", "factor_pct": "Factors ±%"}
    percents |= {"uncertainty_pct": "Combined ±%", **SIDES}
    lines = [
        TableRow(
            [
                row["category"],
                title(row["category"]),
                words(row["gas"]),
                Cell(shown(row, kilo(row["co2e_tonnes"])), has_filled(contents, row)),
                *(row[name] for name in percents),
                100 * row["range_share"] if row["rank"] else None,
            ]
        )
        for row in rows
    ]
    if total := contents.uncertainty_totals.get(contents.year):
        ranges = total if contents.unranged <= MOST_UNRANGED else {}
        figures = [shown(total, kilo(total["co2e_tonnes"])), *map(ranges.get, percents), None]
        lines.insert(0, TableRow(["", "Total", "", *figures], is_total=True))
    return ExportTable(
        f"Uncertainty in {contents.year}",
        "The 95% range, by error propagation (Approach 1); ± is its wider side. The rows with the "
        "widest range in tonnes come first. A blank means that the range is not known"
        + (", or is withheld." if contents.year in contents.withheld.years else "."),
        [
            *CODE,
            TableColumn("Gas", "code"),
            TableColumn("kt CO2e"),
            *(TableColumn(name, "percent") for name in percents.values()),
            TableColumn("Share of ranges, %", "percent"),
        ],
        lines,
    )


def total_and_trend(contents: Contents, sums: Sums) -> ExportTable:
    percents = {
        "uncertainty_pct": "Uncertainty of the total, ±%",
        **SIDES,
        "correlated_uncertainty_pct": "With shared inputs, ±%",
        "trend_pct": f"Trend since {contents.base_year}, %",
        "trend_points": "Uncertainty of the trend, ± points",
        "correlated_trend_points": "With shared inputs, ± points",
    }
    return ExportTable(
        "Uncertainty of the total and the trend",
        "The 95% range, by error propagation (Approach 1); ± is its wider side.",
        [
            TableColumn("Year", "year"),
            TableColumn("kt CO2e"),
            *(TableColumn(name, "percent") for name in percents.values()),
            TableColumn("Note", "long"),
        ],
        [
            TableRow(
                [year, sums.cell(TOTAL, year, per=KILO), *map(row.get, percents), _limits(row)]
            )
            for year, row in contents.uncertainty_totals.items()
        ],
    )


def dominant(total: Row) -> str:
    """Return a sentence on the input that adds most to a total's uncertainty, or ""."""
    if not total.get("dominant_input"):
        return ""
    return f"{total['dominant_input']} gives {total['dominant_share']:.0%} of the variance."


def _limits(total: Row) -> str:
    share = total["share_without_range"]
    notes = [
        dominant(total),
        f"Too narrow: {share:.1%} of the total rests on values with no range." if share else "",
        f"No trend: {titled(total['trend_note'])}" if total["trend_note"] else "",
    ]
    return " ".join(filter(None, notes))
