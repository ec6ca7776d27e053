"""What an inventory covers: a figure or a notation key for each main category and year."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from statistics import fmean

from stocktake.analysis.wording import listed
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.warehouse.snapshots.parts import Row

NEARLY_WHOLE = 0.9  # A year is comparable if it covers this share of what the best year covers.
MOST_LISTED = 3


@cache
def main_category(code: str) -> str:
    """Return the row of the CRT's summary tables for a category. A broader one is its own row."""
    path = lineage(code)[::-1]
    return path[: 3 if path[1:2] in (["1.A"], ["1.B"]) else 2][-1]


MAIN = [
    code
    for code, category in CATEGORIES.items()
    if not category.memo and main_category(code) == code
    if not any(each.parent == code and main_category(c) == c for c, each in CATEGORIES.items())
]


def completeness(emissions: Iterable[Row]) -> list[Row]:
    """Return the rows of the view `completeness`. Their figures add up to each year's total."""
    years: dict[int, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in emissions:
        years[row["year"]][main_category(row["category"])].append(row)
    return [
        {"year": year, "category": code, "title": CATEGORIES[code].title} | _state(code, own)
        for year, own in sorted(years.items())
        for code in CATEGORIES
        if code in MAIN or code in own
    ]


def _state(code: str, year: dict[str, list[Row]]) -> Row:
    category, rows = CATEGORIES[code], year.get(code, [])
    figures = [row for row in rows if row["co2e_tonnes"] is not None]
    wider = [up for up in lineage(code)[1:] if any(r["co2e_tonnes"] for r in year.get(up, ()))]
    if wider and not rows:
        note = f"Included in the figure reported for {wider[0]}"
        return {"notation": "IE", "status": "reported", "note": note}
    if not rows and category.feeds:
        note = f"Nothing was delivered for it in {' or '.join(category.feeds)}"
        return {"notation": "NE", "status": "no data", "note": note}
    if not rows:
        note = "Stocktake has no method for it; the reported feed can supply it"
        return {"notation": "NE", "status": "not calculated", "note": note}
    is_ours = any(row["method"] != "reported" for row in rows)
    return {
        "co2e_tonnes": math.fsum(row["co2e_tonnes"] for row in figures) if figures else None,
        "notation": None if figures else joined(row["notation"] for row in rows),
        "status": "calculated" if is_ours else "reported",
        "gases": joined(row["gas"] for row in figures),
        "coverage": fmean(row["coverage"] for row in rows),
        "filled": joined(row["filled"] for row in figures),
        "note": "; ".join(_gaps(code, rows, is_ours)) or None,
    }


def _gaps(code: str, rows: list[Row], is_ours: bool) -> Iterator[str]:
    unknown = [row for row in rows if {"NE", "C"} & set((row["notation"] or "").split(","))]
    if names := sorted({f"{row['gas']} of {_subject(row)}" for row in unknown}):
        yield f"No estimate for {listed(names, MOST_LISTED)}"
    if is_ours and CATEGORIES[code].omits:
        yield f"Stocktake has no method for {CATEGORIES[code].omits}"


def _subject(row: Row) -> str:
    return str(row["category"] if row["method"] == "reported" else row["item"]).replace("_", " ")


def joined(texts: Iterable[str | None]) -> str | None:
    """Return the distinct keys or marks of several rows as one text."""
    return ",".join(sorted({key for text in texts if text for key in text.split(",")})) or None


def missing(rows: Iterable[Row], year: int) -> list[str]:
    """Return what a year's total lacks: whole sectors, and the main categories of the others."""
    own = [row for row in rows if row["year"] == year and row["category"] in MAIN]
    lacking = [row["category"] for row in own if "NE" in (row.get("notation") or "").split(",")]
    present = {row["category"][0] for row in own if row["category"] not in lacking}
    return list(dict.fromkeys(code if code[0] in present else code[0] for code in lacking))


def whole_years(emissions: Sequence[Row]) -> tuple[int, int] | None:
    """Return the first and the last year that can be compared.

    Otherwise a gap in the data would look like a trend: a census that starts before the fuel sales
    do, or a last year with only three months of sales.
    """
    sizes: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(lambda: [0.0, 0.0]))
    for row in emissions:
        if row["co2e_tonnes"] is not None:
            is_whole = row["method"] == "reported" or row["filled"]
            both = sizes[main_category(row["category"])][row["year"]]
            both[0] += abs(row["co2e_tonnes"])
            both[1] += abs(row["co2e_tonnes"]) * (1 if is_whole else row["coverage"])
    covered: dict[int, float] = defaultdict(float)
    for years in sizes.values():
        usual = fmean(size for size, _ in years.values())
        for year, (size, known) in years.items():
            covered[year] += usual * (known / size if size else 1)
    whole = [year for year in covered if covered[year] >= NEARLY_WHOLE * max(covered.values())]
    return (min(whole), max(whole)) if whole else None
