"""Tables of the results: by category, key categories, completeness and comparisons."""

from collections.abc import Iterable, Sequence

from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.analysis.wording import title, titled
from stocktake.export.contents import Contents
from stocktake.export.sums import Cell, Sums
from stocktake.export.tables.table import (
    CODE,
    KILO,
    ExportTable,
    TableColumn,
    TableRow,
    Value,
    has_filled,
    kilo,
    shown,
    words,
)
from stocktake.methods.categories import CATEGORIES, LAND_USE, MEMO, lineage
from stocktake.warehouse.snapshots.parts import Row

MOST_NAMED = 6
SECTORS = {"1": "Energy", "2": "Industry", "3": "Agriculture", "4": "Land use", "5": "Waste"}
SECTORS["6"] = "Other"
NOTATIONS = (
    "NE not estimated; NO not occurring; NA not applicable; IE included elsewhere; C confidential"
)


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
        if category.code == MEMO and category.code in wanted:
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
                        Cell(shown(row, kilo(row[name])), _is_filled(contents, row, name))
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
    return bool(row["filled"]) and has_filled(contents, row | {"year": year})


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
    return Cell(kilo(row["co2e_tonnes"]), bool(row["filled"]), is_incomplete)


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
                    Cell(shown(row, kilo(row["calculated_co2e_tonnes"])), bool(row["filled"])),
                    shown(row, kilo(row["reported_co2e_tonnes"])),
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
                    *(shown(row, kilo(row[name])) for name in amounts),
                    shown(row, row["gap_percent"]),
                ]
            )
            for row in sorted(contents.approach_comparison, key=lambda row: row["year"])
            if row["fuel_type"] == "total"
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
