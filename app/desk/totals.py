"""The latest emissions, one level of the category tree at a time."""

from collections import defaultdict
from dataclasses import dataclass, field

from markupsafe import Markup

from stocktake.analysis.completeness.years import TOTAL
from stocktake.charts import COLOURS, stacked_bars
from stocktake.desk import words
from stocktake.desk.visit import Row, Visitor
from stocktake.methods.categories import CATEGORIES, lineage


@dataclass
class YearSum:
    """A year's emissions, and whether any of their data is missing or filled in."""

    tonnes: float | None = None
    notations: set[str] = field(default_factory=set)
    is_partial: bool = False
    is_filled: bool = False

    def add(self, row: Row) -> None:
        if row["tonnes"] is not None:
            self.tonnes = (self.tonnes or 0) + row["tonnes"]
        self.notations.update(filter(None, (row["notations"] or "").split(",")))
        self.is_partial |= row["memo"] and row["is_short"]  # Completeness has no memo items.
        self.is_filled |= row["is_filled"]


@dataclass(frozen=True)
class CategoryPart:
    """A row of the breakdown: a subcategory or, at the lowest level, an item."""

    category: str
    item: str = ""

    @property
    def name(self) -> str:
        return words.plain(self.item) or words.category(self.category)


@dataclass(frozen=True)
class Breakdown:
    years: list[int]
    parts: dict[CategoryPart, dict[int, YearSum]]
    total: dict[int, YearSum]

    @property
    def incomplete_years(self) -> list[int]:
        return [y for y in self.years if y not in self.total or self.total[y].is_partial]

    @property
    def notations(self) -> list[str]:
        """Return the keys that stand in place of a figure."""
        cells = (cell for own in self.parts.values() for cell in own.values())
        return sorted({key for cell in cells if cell.tonnes is None for key in cell.notations})

    @property
    def chart(self) -> Markup:
        """Draw the largest parts, and the rest as one, so that no colour is used twice."""
        series = [
            (part.name, [cells[year].tonnes if year in cells else None for year in self.years])
            for part, cells in self.parts.items()
        ]
        series.sort(key=lambda each: -sum(abs(value or 0) for value in each[1]))
        kept = len(series) if len(series) <= len(COLOURS) else len(COLOURS) - 1
        stacks: dict[str, list[float | None]] = {}
        for rank, (name, values) in enumerate(series):
            stack = stacks.setdefault(name if rank < kept else "All others", [None] * len(values))
            for at, value in enumerate(values):
                stack[at] = stack[at] if value is None else (stack[at] or 0) + value
        return stacked_bars(
            self.years, stacks, title="Emissions by year", unit="t CO₂e", pale=self.incomplete_years
        )


def breakdown(visit: Visitor, code: str = "") -> Breakdown:
    """Return a category's emissions by part and year. With no code, those of the national total."""
    parts: dict[CategoryPart, dict[int, YearSum]] = defaultdict(lambda: defaultdict(YearSum))
    total: dict[int, YearSum] = defaultdict(YearSum)
    for row in visit.rows(
        """
        SELECT year, category, CASE WHEN category = ? THEN item END AS item, memo,
               sum(co2e_tonnes)::DOUBLE AS tonnes, string_agg(DISTINCT notation, ',') AS notations,
               coalesce(min(coverage) < 1, false) AS is_short, count(filled) > 0 AS is_filled
        FROM store.national_results WHERE is_latest GROUP BY ALL ORDER BY category, item, year
        """,
        code,
    ):
        below = _below(code, row["category"])
        if below and row["memo"] == bool(code and CATEGORIES[code].memo):
            part = CategoryPart(below, row["item"] or "")
            parts[part][row["year"]].add(row)
            total[row["year"]].add(row)
    for row in visit.rows("FROM store.incomplete"):
        if (row["category"], row["item"]) == (code or TOTAL, ""):
            cells = total
        else:
            cells = parts.get(CategoryPart(row["category"], row["item"]), {})
        if row["year"] in cells:
            cells[row["year"]].is_partial = True
    years = list(range(min(total), max(total) + 1)) if total else []
    return Breakdown(years, {part: dict(cells) for part, cells in parts.items()}, dict(total))


def _below(code: str, category: str) -> str:
    """Return the child of `code` that contains a category, or "" if it is outside `code`."""
    path = [*lineage(category), ""]
    return path[max(path.index(code) - 1, 0)] if code in path else ""
