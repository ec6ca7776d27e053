"""The figures, charts and tables of one report."""

import math
import re
from collections import defaultdict
from functools import cached_property
from itertools import groupby

from markupsafe import Markup

from stocktake import charts
from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.analysis.uncertainty.assessment import WIDE_PCT
from stocktake.analysis.uncertainty.worksheet import MOST_UNRANGED
from stocktake.analysis.wording import sides
from stocktake.export import tables
from stocktake.export.contents import Contents
from stocktake.export.sums import Cell, Sums
from stocktake.export.tables import CODE, KILO, ExportTable, TableColumn, TableRow
from stocktake.methods.categories import CATEGORIES, LAND_USE, main_category
from stocktake.warehouse.snapshots.breaks import SERIES_BREAK
from stocktake.warehouse.snapshots.parts import Row

SECTORS = "123456"
MOST_YEARS = 7  # Columns that fit a printed page.
MOST_ROWS = 15
NOT_CALCULATED = (
    "“Not calculated” means that Stocktake has no method; a reported figure can be used."
)
_TABLE_IN_CITATION = re.compile(r", (?:Tables?|Sections?|Equations?|Annex|oil tables)\b.*")


class Report:
    def __init__(self, contents: Contents) -> None:
        self.contents, self.year, self.base_year = contents, contents.year, contents.base_year
        rows = [*contents.emissions, *contents.memo_items]
        self.sums = Sums(rows, contents.completeness)
        self.incomplete_years = contents.completeness.incomplete_years
        self.has_land_use = LAND_USE in self.sums.categories
        self.total = self.sums.cell(TOTAL, self.year, per=KILO)
        self.without_land_use = self.sums.cell(WITHOUT_LAND_USE, self.year, per=KILO)
        self.ranges = contents.uncertainty_totals.get(self.year, {})
        self.key = [row for row in contents.summaries["key_categories"] if row["is_key"]]
        # The charts' unit, so that their axes need no abbreviations.
        largest = max(abs(self.sums.number(code, self.year) or 0) for code in SECTORS)
        self._per, self._unit = (KILO, "kt CO₂e") if largest < 5e6 else (KILO**2, "Mt CO₂e")

    @property
    def change_pct(self) -> float | None:
        first, last = (self.sums.number(TOTAL, year) for year in (self.base_year, self.year))
        if self.base_year == self.year or self.contents.trend_note or not first or last is None:
            return None
        return 100 * (last - first) / abs(first)

    @property
    def has_range(self) -> bool:
        return bool(self.ranges.get("uncertainty_pct")) and self.contents.unranged <= MOST_UNRANGED

    @property
    def range(self) -> str:
        return sides(self.ranges["below_pct"], self.ranges["above_pct"])

    @property
    def breaks(self) -> list[str]:
        return [row["message"] for row in self.contents.failures if row["rule"] == SERIES_BREAK]

    @cached_property
    def filled_years(self) -> dict[str, list[int]]:
        years = defaultdict(list)
        for row in self.contents.emissions:
            for technique in filter(None, row["filled"].split(",")):
                years[technique].append(row["year"])
        return dict(years)

    def _series(self, code: str, gas: str = "") -> list[float | None]:
        numbers = (self.sums.number(code, year, gas) for year in self.contents.years)
        return [None if tonnes is None else tonnes / self._per for tonnes in numbers]

    def _unplaced(self, year: int) -> float | None:
        """Return the sum of the sectors that are withheld, so that a bar is still the total."""
        total = self.sums.number(TOTAL, year)
        if total is None or not any(self.sums.is_withheld(code, year) for code in SECTORS):
            return None
        return (total - math.fsum(self.sums.number(c, year) or 0 for c in SECTORS)) / self._per

    @cached_property
    def _charted(self) -> list[str]:
        return [code for code in SECTORS if any(self._series(code))]

    @property
    def by_sector(self) -> Markup:
        stacks = {CATEGORIES[code].title: self._series(code) for code in self._charted}
        if any(rest := [self._unplaced(year) for year in self.contents.years]):
            stacks["Sectors shown as C"] = rest
        title = "Emissions and removals by sector and year"
        return charts.stacked_bars(
            self.contents.years, stacks, title=title, unit=self._unit, pale=self.incomplete_years
        )

    @property
    def by_gas(self) -> Markup:
        years = self.contents.years
        lines = {
            gas.translate(str.maketrans("24", "₂₄")): self._series(TOTAL, gas)
            for gas in ("", *self.sums.gases)
        }
        totals = dict(zip(years, lines[""], strict=True))
        filled = {year for each in self.filled_years.values() for year in each}
        marked = dict.fromkeys(sorted(filled), ("Partly filled in", "#8173b0"))
        marked |= dict.fromkeys(self.incomplete_years, ("Data missing", "#1e2624"))
        return charts.line_chart(
            {name or "Total": list(zip(years, own, strict=True)) for name, own in lines.items()},
            title="Emissions by gas and year",
            unit=self._unit,
            marks=[charts.Mark(y, v, *look) for y, look in marked.items() if (v := totals[y])],
            height=240,
        )

    @property
    def trends(self) -> ExportTable:
        years = self.contents.completeness.years
        if len(years) > MOST_YEARS:
            step = next(step for step in (2, 5, 10, 20, 50, 100) if len(years) / step <= 5)
            ends = {years[0], self.base_year, self.year - 1, self.year, years[-1]}
            years = [year for year in years if year in ends or year % step == 0]
        rows = (*self.contents.emissions, *self.contents.memo_items)
        codes = {
            _trend_category(row)
            for row in rows
            if tables.shown(row, row["co2e_tonnes"]) and "members" not in row
        }
        lines = tables.tree(self.sums, codes, [(year, "") for year in years], "co2e_tonnes")
        return ExportTable(
            "", "In kt CO2e.", [*CODE, *(TableColumn(str(year)) for year in years)], lines
        )

    @property
    def largest(self) -> list[tuple[str, Cell, float]]:
        """Return the year's main categories, the largest first, each with its share in percent."""
        rows = self.contents.summaries["completeness"]
        rows = [row for row in rows if row["year"] == self.year and row.get("co2e_tonnes")]
        sizes = [row["co2e_tonnes"] for row in rows]
        if (total := self.sums.number(TOTAL, self.year)) is not None:
            sizes.append(total - math.fsum(sizes))  # The categories that are withheld.
        gross = math.fsum(map(abs, sizes))
        return [
            (
                row["category"],
                tables.own_figure(row, self.sums),
                100 * abs(row["co2e_tonnes"]) / gross,
            )
            for row in sorted(rows, key=lambda row: -abs(row["co2e_tonnes"]))[:MOST_ROWS]
        ]

    def colour(self, code: str) -> str:
        """Return the colour that a category's sector has in the chart."""
        is_whole = not self.sums.is_withheld(code[0], self.year)
        return charts.COLOURS[self._charted.index(code[0]) if is_whole else len(self._charted)]

    @property
    def gases(self) -> ExportTable:
        gases = self.sums.gases
        codes = [
            code
            for code in SECTORS
            if self.sums.number(code, self.year) is not None
            or self.sums.is_withheld(code, self.year)
        ]
        cells = [(self.year, gas) for gas in (*gases, "")]
        columns = [*CODE, *map(TableColumn, gases), TableColumn("Total")]
        return ExportTable(
            "", "In kt CO2e.", columns, tables.tree(self.sums, codes, cells, "co2e_tonnes")
        )

    @property
    def is_wide(self) -> bool:
        rows = (row for row in self.contents.uncertainty if row["year"] == self.year)
        return any((row["uncertainty_pct"] or 0) > WIDE_PCT for row in rows)

    @property
    def comparison(self) -> ExportTable | None:
        """Compare calculated with reported figures, in the nearest year that has both."""
        rows = [row for row in self.contents.comparison if row["difference_pct"] is not None]
        if not rows:
            return None
        year = min((row["year"] for row in rows), key=lambda year: abs(year - self.year))
        own = [row for row in rows if row["year"] == year]
        return tables.comparison(sorted(own, key=lambda row: -abs(row["reported_co2e_tonnes"])))

    @property
    def completeness(self) -> ExportTable:
        """Return the completeness table, with similar neighbouring categories merged in one row."""
        table = tables.completeness(self.contents, self.sums)
        runs = groupby(table.lines, key=lambda line: (str(line.values[0])[0], *line.values[2:]))
        lines = []
        for (_, *rest), each in runs:
            first, *others = each
            if rest[1] == "not calculated":
                rest[2] = ""
                first = TableRow([*first.values[:2], *rest])
            if others:
                codes = f"{first.values[0]} – {others[-1].values[0]}"
                names = "; ".join(CATEGORIES[str(n.values[0])].title for n in (first, *others))
                first = TableRow([codes, names, *rest])
            lines.append(first)
        return ExportTable(table.title, f"{NOT_CALCULATED} {table.note}", table.columns, lines)

    @property
    def methods(self) -> ExportTable:
        used: dict[str, set[str]] = defaultdict(set)
        rows: dict[str, list[Row]] = defaultdict(list)
        for row in self.contents.emissions:
            if row.get("withheld") or (row["tonnes"] is not None and "members" not in row):
                for name in row["method"].split(","):
                    used[name].add(main_category(row["category"]))
                    rows[name].append(row)
        columns = [
            TableColumn("Method", "text"),
            TableColumn("Version", "code"),
            TableColumn("Tier", "text"),
        ]
        table = ExportTable(
            "", "", [*columns, TableColumn("Categories", "text"), TableColumn("Equations", "long")]
        )
        for name, codes in sorted(used.items(), key=lambda pair: min(pair[1])):
            of_year = [row for row in rows[name] if row["year"] == self.year] or rows[name]
            version, tier, references = tables.method(self.contents, name, of_year)
            values = [name, version, tier, ", ".join(sorted(codes)), references]
            table.lines.append(TableRow(values))
        return table

    @property
    def factor_sources(self) -> ExportTable:
        names: dict[tuple[str, str], list[str]] = defaultdict(list)
        for row in self.contents.parameters:
            work = _TABLE_IN_CITATION.sub("", row["source"])
            names[row["origin"], work if row["origin"] == "default" else row["source"]].append(
                tables.words(row["name"])
            )
        columns = [
            TableColumn("Origin", "code"),
            TableColumn("Source", "long"),
            TableColumn("For", "long"),
        ]
        lines = [
            TableRow([*key, ", ".join(sorted(set(own))), str(len(own))])
            for key, own in sorted(names.items())
        ]
        note = "The workbook lists each value with its range, table and equation."
        return ExportTable("", note, [*columns, TableColumn("Values")], lines)


def _trend_category(row: Row) -> str:
    """Return the category under which the table of trends lists a row."""
    return (
        ".".join(row["category"].split(".")[:3]) if row["memo"] else main_category(row["category"])
    )
