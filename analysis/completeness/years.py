"""What the table of completeness says of each year, and of a trend between two."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property

from stocktake.analysis.completeness import main_categories
from stocktake.analysis.completeness.expected import Expected, Why
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.text import listed
from stocktake.methods.categories import CATEGORIES, LAND_USE, lineage, main_category
from stocktake.warehouse.snapshots.parts import Row

COMPLETE = 0.995  # A year is complete if this share of its expected emissions is estimated.
UNLIKE = 0.01  # No trend is given between years that differ in more than this share.
GUESSED = (Why.NEVER, Why.UNMAPPED)  # Gaps that no other year gives a size to.
MOST_LISTED = 6
TOTAL, WITHOUT_LAND_USE = "total", "without land use"
GASES, OTHER_GASES = ("CO2", "CH4", "N2O"), "Other gases"


class Completeness:
    """The completeness of one snapshot, from its table and its rows summed over the regions."""

    def __init__(
        self, emissions: Sequence[Row], table: list[Expected], settings: Calculation
    ) -> None:
        self._emissions, self.table, self._settings = emissions, table, settings
        self._years: dict[int, list[Expected]] = defaultdict(list)
        for each in self.table:
            self._years[each.year].append(each)
        self.years = sorted({row["year"] for row in emissions})
        self.estimated_years = sorted({each.year for each in self.table if each.has_figure})

    @property
    def span(self) -> range:
        """Return every year that the inventory should have, with or without figures."""
        first, last = self._settings.years or (self.years[0], self.years[-1])
        return range(first, last + 1)

    @cached_property
    def main_categories(self) -> list[Row]:
        """Return the rows of the view `completeness`."""
        return main_categories.rows(self._emissions, self.table, self._settings)

    def coverage(self, year: int) -> float:
        return main_categories.coverage(self._years.get(year, []))

    def is_complete(self, year: int) -> bool:
        """Tell whether the year's total lacks next to nothing. A scaled-up figure lacks nothing."""
        return year in self.estimated_years and _estimated_share(self._years[year]) >= COMPLETE

    @property
    def incomplete_years(self) -> list[int]:
        """Return those between the first year and the last that have any row."""
        return [y for y in range(self.years[0], self.years[-1] + 1) if not self.is_complete(y)]

    def marks(self) -> Iterator[tuple[int, str, str, str]]:
        """Yield the year, category, item and group of gases of each sum that is incomplete.

        The category may be at any level, or `TOTAL` or `WITHOUT_LAND_USE`. "" is every item or gas.
        """
        sums: dict[tuple[int, str, str, str], list[Expected]] = defaultdict(list)
        for each in self.table:
            for code, gas in sums_containing(each.category, each.gas):
                sums[each.year, code, "", gas].append(each)
            if each.category and each.item:
                sums[each.year, each.category, each.item, ""].append(each)
        return (key for key, own in sums.items() if _estimated_share(own) < COMPLETE)

    def missing_categories(self, year: int) -> list[str]:
        """Return the categories that a year should have and that have no figure."""
        own = self._years.get(year, [])
        present = {each.category for each in own if each.has_figure}
        return sorted({each.category for each in own} - present - {""})

    def not_estimated(self, year: int) -> list[str]:
        """Return the whole sectors and the main categories that a year's total leaves out."""
        return main_categories.not_estimated(r for r in self.main_categories if r["year"] == year)

    def partly_estimated(self, year: int) -> list[str]:
        rows = (row for row in self.main_categories if row["year"] == year)
        return [row["category"] for row in rows if row["status"] == main_categories.PARTIAL]

    def is_partial(self, year: int) -> bool:
        """Tell whether a year's total is less than a national total, in any way."""
        lacks_categories = bool(self.not_estimated(year) or self.partly_estimated(year))
        return lacks_categories or not self.is_complete(year)

    def gaps(self, year: int) -> list[str]:
        """Return what a year lacks, as phrases."""
        if year not in self.estimated_years:
            return ["no figure at all"]
        return list(_phrases([e for e in self._years[year] if e.missing or e.scaled]))

    def of_year(self, year: int) -> Row:
        """Return the columns of the view `totals` that say how complete a year is."""
        return {
            "coverage": self.coverage(year),
            "missing_categories": ", ".join(self.missing_categories(year)) or None,
            "is_complete": self.is_complete(year),
            "not_estimated": ", ".join(self.not_estimated(year)) or None,
            "note": "; ".join(self.gaps(year)) or None,
        }

    def compared(self, year: int | None = None, base_year: int | None = None) -> tuple[int, int]:
        """Return a base year and a year, by default the first and the last that are complete.

        If none is, those are taken that lack least of what other years have. The inventory must
        have a figure.
        """
        years = [each for each in self.estimated_years if self.is_complete(each)]
        if not years:
            shares = {
                each: _estimated_share([e for e in self._years[each] if e.why not in GUESSED])
                for each in self.estimated_years
            }
            years = [each for each in shares if shares[each] >= COMPLETE * max(shares.values())]
        chosen = base_year or self._settings.base_year
        if year is None:
            later = [each for each in self.estimated_years if each >= (chosen or 0)]
            year = years[-1] if years[-1] in later or not later else later[-1]
        return base_year or min(chosen or years[0], year), year

    def why_no_trend(self, base_year: int, year: int, land_use: bool = True) -> str | None:
        """Return why the change between two years is no trend, or None if they are alike."""
        for each in (base_year, year):
            if each not in self.estimated_years:
                return f"{each} has no figures."
        if base_year == year:
            is_first = year == self.estimated_years[0] or year == self._settings.base_year
            return None if is_first else f"No year before {year} is complete."
        sides = [
            {
                (e.category, e.item, e.gas): e
                for e in self._years[each]
                if land_use or not e.category.startswith(LAND_USE)
            }
            for each in (base_year, year)
        ]
        lacks = [_lacking_alone(sides[0], sides[1]), _lacking_alone(sides[1], sides[0])]
        shares = [
            math.fsum(e.missing for e in own) / (_expected(side.values()) or 1)
            for own, side in zip(lacks, sides, strict=True)
        ]
        if sum(shares) <= UNLIKE:
            return None
        told = [
            f"{each} lacks about {share:.0%} of its emissions ({'; '.join(_phrases(own))})"
            for each, share, own in zip((base_year, year), shares, lacks, strict=True)
            if share > UNLIKE / 2
        ]
        return f"{base_year} and {year} don't cover the same things: {', and '.join(told)}."


def gas_group(gas: str) -> str:
    return gas if gas in GASES else OTHER_GASES


@cache
def sums_containing(category: str, gas: str) -> list[tuple[str, str]]:
    """Return the category and group of gases of each sum that a figure is part of."""
    codes = lineage(category)
    if not (category and CATEGORIES[category].memo):
        codes += [TOTAL] if LAND_USE in codes else [TOTAL, WITHOUT_LAND_USE]
    return [(code, gases) for code in codes for gases in {gas and gas_group(gas), ""}]


def _expected(entries: Iterable[Expected]) -> float:
    return math.fsum(each.estimated + each.missing for each in entries)


def _estimated_share(entries: Sequence[Expected]) -> float:
    whole = _expected(entries)
    return math.fsum(each.estimated for each in entries) / whole if whole else 1.0


def _lacking_alone(
    own: dict[tuple[str, str, str], Expected], other: dict[tuple[str, str, str], Expected]
) -> list[Expected]:
    """Return the gaps of one year, less the share of each that the other year lacks too."""
    found = []
    for key, each in own.items():
        if each.missing:
            shared = 1 - _estimated_share([other[key]]) if key in other else 0
            if (alone := each.missing - shared * (each.estimated + each.missing)) > 0:
                found.append(Expected(**{**vars(each), "missing": alone, "scaled": 0}))
    return found


def _largest(entries: Iterable[Expected]) -> list[str]:
    sizes: dict[str, float] = defaultdict(float)
    for each in entries:
        sizes[each.category] += each.missing
    return sorted(sizes, key=lambda code: (-sizes[code], code))


def _phrases(gaps: Sequence[Expected]) -> Iterator[str]:
    by_why = {why: [each for each in gaps if each.why == why] for why in Why}
    if codes := _largest(by_why[Why.ABSENT]):
        yield f"no figure for all or part of {listed(codes, MOST_LISTED)}, as other years have"
    if own := sorted(by_why[Why.NEVER], key=lambda each: -each.missing):
        items = list(dict.fromkeys(each.item.replace("_", " ") or each.category for each in own))
        yield f"no number or no factor for {listed(items, MOST_LISTED)}"
    short = by_why[Why.PART] + [each for each in gaps if each.scaled]
    if feeds := sorted({_feed(each) for each in short}):
        yield f"some of {', '.join(feeds)} is missing or held, or covers only part of the year"
    if feeds := sorted({each.item for each in by_why[Why.UNMAPPED]}):
        yield f"rows of {', '.join(feeds)} are held for review"


def _feed(entry: Expected) -> str:
    """Return the feed that a figure comes from, or its category if that has no single feed."""
    feeds = CATEGORIES[main_category(entry.category)].feeds
    return (
        feeds[0] if len(feeds) == 1 and entry.item != "reported" else main_category(entry.category)
    )
