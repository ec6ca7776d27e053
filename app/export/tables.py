"""The tables that the report and the workbook share, as data with no formatting."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple

from stocktake.analysis import tiers
from stocktake.analysis.compare.causes import CAUSES
from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.analysis.uncertainty.worksheet import MOST_UNRANGED
from stocktake.analysis.wording import joined, spans, title, titled
from stocktake.contracts.text import listed
from stocktake.export.confidential.marks import C
from stocktake.export.confidential.withheld import OWN_COLUMNS
from stocktake.export.contents import Contents, Recalculation
from stocktake.export.sums import Cell, Sums
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage
from stocktake.methods.engine.parameter_table import COLUMNS
from stocktake.methods.engine.registry import all_methods
from stocktake.warehouse.snapshots.parts import Row

KILO = 1000
MOST_NAMED, MOST_FILES = 6, 4
SECTORS = {"1": "Energy", "2": "Industry", "3": "Agriculture", "4": "Land use", "5": "Waste"}
SECTORS["6"] = "Other"
Kind = Literal["code", "text", "long", "year", "amount", "percent", "factor"]
Value = Cell | float | str | None
NOTATIONS = (
    "NE not estimated; NO not occurring; NA not applicable; IE included elsewhere; C confidential"
)


class TableColumn(NamedTuple):
    title: str
    kind: Kind = "amount"


class TableRow(NamedTuple):
    values: Sequence[Value]
    level: int = 0  # In a tree, from 1 for a sector.
    is_total: bool = False


@dataclass
class ExportTable:
    title: str
    note: str
    columns: list[TableColumn]
    lines: list[TableRow] = field(default_factory=list)


CODE = [TableColumn("Code", "code"), TableColumn("Category", "long")]


def words(name: str | None) -> str:
    return (name or "").replace("_", " ")


def shown(row: Row, number: float | None) -> float | str | None:
    """Return a number of a row, or C in its place."""
    return C if row.get("withheld") else number


def tree(
    sums: Sums, codes: Iterable[str], cells: Sequence[tuple[int, str]], of: str
) -> list[TableRow]:
    """Return the totals and some categories in kt, with a column for each year and gas."""

    def figures(code: str) -> list[Cell]:
        return [sums.cell(code, year, gas, KILO, of) for year, gas in cells]

    totals = {TOTAL: "Total"}
    if LAND_USE in sums.categories:
        totals = {TOTAL: "Total with land use", WITHOUT_LAND_USE: "Total without land use"}
    lines = [TableRow(["", name, *figures(code)], is_total=True) for code, name in totals.items()]
    wanted = {above for code in codes if code in CATEGORIES for above in lineage(code)}
    for category in sorted(CATEGORIES.values(), key=lambda category: category.memo):
        if category.code == "1.D" and category.code in wanted:
            lines.append(TableRow(["", "Memo items, outside the total", *[None] * len(cells)], 1))
        elif category.code in wanted:
            values: list[Value] = [category.code, category.title, *figures(category.code)]
            lines.append(TableRow(values, len(lineage(category.code))))
    return lines


def key_categories(contents: Contents, only_key: bool) -> ExportTable:
    rows = [row for row in contents.summaries["key_categories"] if row["is_key"] or not only_key]
    has_trend = contents.base_year != contents.year and not contents.trend_note
    has_land = any(row["category"][0] == LAND_USE for row in contents.emissions)
    columns = {"base_co2e_tonnes": f"{contents.base_year}, kt CO2e"} if has_trend else {}
    columns["co2e_tonnes"] = f"{contents.year}, kt CO2e"
    criteria = {"criteria": "Key by"}
    if has_land:
        criteria = {"criteria": "With land use", "criteria_without_land_use": "Without land use"}
    note = "L is the level" + (
        f" in {contents.year}, B the level in {contents.base_year}, and T the trend, by the "
        f"equation of {contents.settings.editions.key_categories}. "
        if has_trend
        else ". "
    )
    note += (
        f"The trend is not assessed: {titled(contents.trend_note)} " if contents.trend_note else ""
    )
    note += "Approach 1 takes the largest rows that add up to 95%. Approach 2 weights the rows by "
    note += "uncertainty, and takes 90%."
    if not any(row["approach"] == 2 for row in contents.summaries["key_category_ranks"]):
        note += " Approach 2 is not applied, since most of the emissions have no range."
    elif any(row["uncertainty_pct"] is None for row in contents.summaries["key_categories"]):
        note += " Approach 2 leaves out the rows that have no range."
    return ExportTable(
        "Key categories" + (" (partial)" if contents.is_partial else ""),
        note,
        [
            *CODE,
            TableColumn("Gas", "code"),
            *map(TableColumn, columns.values()),
            *(TableColumn(name, "text") for name in criteria.values()),
            TableColumn("Tier", "text"),
        ],
        [
            TableRow(
                [
                    row["category"],
                    ", ".join(filter(None, (title(row["category"]), words(row["fuel"])))),
                    words(row["gas"]),
                    *(
                        Cell(shown(row, _kilo(row[name])), _is_filled(contents, row, name))
                        for name in columns
                    ),
                    *((row[name] or "").replace(",", "") for name in criteria),
                    row["tiers"],
                ]
            )
            for row in rows
        ],
    )


def _is_filled(contents: Contents, row: Row, column: str) -> bool:
    year = contents.year if column == "co2e_tonnes" else contents.base_year
    return bool(row["filled"]) and _has_filled(contents, row | {"year": year})


def _has_filled(contents: Contents, row: Row) -> bool:
    return any(
        (each["year"], each["gas"]) == (row["year"], row["gas"])
        and row["category"] in lineage(each["category"])
        for each in contents.emissions
        if each["filled"]
    )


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
                Cell(shown(row, _kilo(row["co2e_tonnes"])), _has_filled(contents, row)),
                *(row[name] for name in percents),
                100 * row["range_share"] if row["rank"] else None,
            ]
        )
        for row in rows
    ]
    if total := contents.uncertainty_totals.get(contents.year):
        ranges = total if contents.unranged <= MOST_UNRANGED else {}
        figures = [shown(total, _kilo(total["co2e_tonnes"])), *map(ranges.get, percents), None]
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


def completeness(contents: Contents, sums: Sums) -> ExportTable:
    return ExportTable(
        f"Completeness in {contents.year}",
        f"{NOTATIONS}.",
        [*CODE, TableColumn("kt CO2e"), TableColumn("Status", "text"), TableColumn("Note", "long")],
        [
            TableRow(
                [
                    row["category"],
                    title(row["category"]),
                    own_figure(row, sums),
                    row["status"],
                    words(row["note"]),
                ]
            )
            for row in contents.summaries["completeness"]
            if row["year"] == contents.year
        ],
    )


def own_figure(row: Row, sums: Sums) -> Cell:
    """Return the cell for a row of `completeness`: its kilotonnes, or its notation key."""
    if row.get("co2e_tonnes") is None:
        return Cell(row["notation"])
    is_incomplete = sums.is_incomplete(row["category"], row["year"])
    return Cell(_kilo(row["co2e_tonnes"]), bool(row["filled"]), is_incomplete)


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
            latest = C if after is None else _kilo(after)
            table.lines.append(TableRow([row["year"], C, *[C] * len(causes), latest, C]))
        elif any(row[cause] for cause in causes):
            percent = 100 * (after - before) / abs(before) if before and after is not None else None
            amounts = [before, *(row[cause] or None for cause in causes), after]
            table.lines.append(TableRow([row["year"], *map(_kilo, amounts), percent]))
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


def comparison(rows: Iterable[Row]) -> ExportTable:
    return ExportTable(
        "Comparison with reported figures",
        "Each row is the narrowest category that is both calculated and reported. "
        "Both use this inventory's GWP set. A calculated figure covers only the activity that was "
        "delivered, which may be part of the category.",
        [
            TableColumn("Year", "year"),
            *CODE,
            TableColumn("Gas", "code"),
            TableColumn("Calculated, kt CO2e"),
            TableColumn("Reported, kt CO2e"),
            TableColumn("Difference, %", "percent"),
        ],
        [
            TableRow(
                [
                    row["year"],
                    row["category"],
                    title(row["category"]) + (f" ({row['note'].lower()})" if row["note"] else ""),
                    words(row["gas"]),
                    Cell(shown(row, _kilo(row["calculated_co2e_tonnes"])), bool(row["filled"])),
                    shown(row, _kilo(row["reported_co2e_tonnes"])),
                    shown(row, row["difference_pct"]),
                ]
            )
            for row in rows
        ],
    )


def approaches(contents: Contents) -> ExportTable:
    """Return each year's CO2 from all fuels, by the reference approach and by the sectoral one."""
    amounts = {"reference_tj": "Reference, PJ", "sectoral_tj": "Sectoral, PJ"}
    amounts |= {
        "reference_co2_tonnes": "Reference, kt CO2",
        "sectoral_co2_tonnes": "Sectoral, kt CO2",
    }
    return ExportTable(
        "The reference approach beside the sectoral one",
        "The reference approach starts from the supply of fossil fuels, less what is not burned. "
        "It is a check, and in no total. A gap of over 5% calls for an explanation.",
        [
            TableColumn("Year", "year"),
            *map(TableColumn, amounts.values()),
            TableColumn("Gap in CO2, %", "percent"),
        ],
        [
            TableRow(
                [
                    row["year"],
                    *(shown(row, _kilo(row[name])) for name in amounts),
                    shown(row, row["gap_percent"]),
                ]
            )
            for row in sorted(contents.approach_comparison, key=lambda row: row["year"])
            if row["fuel_type"] == "total"
        ],
    )


def method(contents: Contents, name: str, rows: Sequence[Row]) -> tuple[str, str, str]:
    """Return a method's version, the tier of some of its rows, and where its equations are."""
    version, today = contents.snapshot.calculated.methods.get(name, ""), all_methods().get(name)
    if name == "reported":
        return str(version), "", "Estimated elsewhere"
    if not today or today.version != version:
        return str(version), "", "Its equations have changed since; see the manual of that version"
    ends = {emission.step for emission in today.emissions}
    references = dict.fromkeys(step.reference for step in today.steps if step.name in ends)
    if any(row.get("withheld") for row in rows):  # The tiers' shares would be those of the rest.
        alike = [row | {"co2e_tonnes": 1} for row in rows]
        tier = ", ".join(f"Tier {n}" for n in tiers.by_tier(alike, contents.national_shares) if n)
    else:
        tier = tiers.described(tiers.by_tier(rows, contents.national_shares)) or ""
    return str(version), tier or f"Tier {today.tier}", "; ".join(references)


def factors(rows: Iterable[Row]) -> ExportTable:
    numbers = [TableColumn(name, "factor") for name in ("Value", "Low", "High")]
    texts = [
        TableColumn("Unit", "text"),
        TableColumn("Origin", "code"),
        TableColumn("Source", "long"),
    ]
    return ExportTable(
        "Factors used",
        "Low and high are the ends of the 95% range.",
        [TableColumn("Name", "text"), TableColumn("Applies to", "long"), *numbers, *texts],
        [
            TableRow(
                [
                    row["name"],
                    applies_to(row),
                    *(shown(row, row[name]) for name in ("value", "low", "high")),
                    *(row[name] for name in ("unit", "origin", "source")),
                ]
            )
            for row in rows
        ],
    )


def applies_to(row: Row) -> str:
    labels = [
        words(text) for name, text in row.items() if text and name not in (*COLUMNS, *OWN_COLUMNS)
    ]
    years = [f"{word} {row[f'{word}_year']}" for word in ("from", "to") if row[f"{word}_year"]]
    return ", ".join(filter(None, [words(row["item"]), *labels, " ".join(years)])) or "all"


def sources(contents: Contents, caption: str, only: Container[str] | None = None) -> ExportTable:
    columns = [TableColumn(name, "text") for name in ("Source", "Feed", "Last delivery")]
    table = ExportTable(caption, "", [*columns, TableColumn("Files and extracts", "long")])
    for source, each in groupby(contents.deliveries, key=lambda row: row["source"]):
        if only is None or source in only:
            rows = list(each)
            files = list(dict.fromkeys(row["file"] for row in reversed(rows)))
            last = f"{rows[-1]['arrived_at']:%Y-%m-%d}"
            feed = words(joined(row["feed"] for row in rows))
            table.lines.append(TableRow([source, feed, last, listed(files, MOST_FILES)]))
    return table


def failures(contents: Contents, text: str = "message") -> ExportTable:
    """A failure's "message" says what to write in the settings, and its "statement" does not."""
    return ExportTable(
        "Open failures",
        "Figures held by an error are left out of the results. A warning holds nothing.",
        [
            TableColumn("Id", "code"),
            TableColumn("Severity", "code"),
            TableColumn("At stake, kt CO2e"),
            TableColumn("Message", "long"),
        ],
        [
            TableRow([row["failure"], row["severity"], _kilo(row["co2e_at_stake"]), row[text]])
            for row in contents.failures
        ],
    )


def scope(contents: Contents, year: int | None = None) -> str:
    """Return sentences on what the year's total leaves out, or "" if it is a national total."""
    found, year = contents.completeness, year or contents.year
    missing = found.not_estimated(year)
    sectors = [f"{CATEGORIES[c].title} (sector {c})" for c in missing if "." not in c]
    parts = [code for code in missing if "." in code]
    if len(parts) > MOST_NAMED:
        parts = [f"{len(parts)} main categories of the other sectors"]
    lacking = [*sectors, *filter(None, [", ".join(parts)])]
    lacking += [f"parts of {', '.join(codes)}" for codes in [found.partly_estimated(year)] if codes]
    texts = [f"This is not a national total. In {year} it leaves out {'; '.join(lacking)}."]
    texts = texts if lacking else []
    if not found.is_complete(year):
        texts.append(f"{year} is incomplete: {'; '.join(found.gaps(year))}.")
    return titled(" ".join(texts))


def _kilo(tonnes: float | None) -> float | None:
    return None if tonnes is None else tonnes / KILO
