"""What may be shown of the analyses, which are made from the true figures.

A share, a rank or the range of a total is one more equation in the withheld figures. So shares and
ranks are left out, and a range is rounded up so far that it tells less than `covering` allows.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property

from stocktake.analysis.compare.causes import CAUSES, KEYS, Difference
from stocktake.analysis.completeness.years import Completeness
from stocktake.export.confidential.marks import C
from stocktake.export.confidential.strands import factor_of
from stocktake.export.confidential.withheld import Withheld, is_whole
from stocktake.methods.categories import CATEGORIES, lineage, main_category
from stocktake.methods.engine.pinning import PinnedSettings
from stocktake.warehouse.events.history import History
from stocktake.warehouse.snapshots.parts import Row

STEPS = (1, 1.5, 2, 3, 5, 7, 10)
USING_FUEL = ("1", "2", "5.C")
WITHHELD = {"withheld": True}


def coarse(value: float | None) -> float | None:
    """Round a size up to 1, 1.5, 2, 3, 5 or 7 times a power of ten."""
    if not value:
        return value
    power = math.floor(math.log10(value))
    return next(own for step in STEPS if (own := float(f"{step}e{power}")) >= value * (1 - 1e-9))


def _only(row: Row, kept: Iterable[str], rounded: Iterable[str] = ()) -> Row:
    """Return a row with its other columns empty, so that one added later is withheld too."""
    own = {name: row[name] for name in kept if name in row}
    return dict.fromkeys(row) | own | {name: coarse(row[name]) for name in rounded}


class PublicCompleteness(Completeness):
    """A gap is sized by the figures of other years, so a coverage could give one of those away."""

    def __init__(self, whole: Completeness, emissions: list[Row], withheld: Withheld) -> None:
        vars(self).update(vars(whole))
        vars(self).pop("main_categories", None)
        self._whole, self._public, self._withheld = whole, emissions, withheld

    def coverage(self, year: int) -> float:
        return _roughly(self._whole.coverage(year))

    def why_no_trend(self, base_year: int, year: int, land_use: bool = True) -> str | None:
        why = self._whole.why_no_trend(base_year, year, land_use)
        return _unsized(why)

    @cached_property
    def main_categories(self) -> list[Row]:
        public = defaultdict(list)
        for row in self._public:
            public[row["year"], main_category(row["category"])].append(row)
        ever = {main_category(key[1]) for key in self._withheld.figures}
        found = []
        for row in self._whole.main_categories:
            row = row | {"note": row["note"] and self._withheld.text(row["note"])}
            own = public[row["year"], row["category"]]
            if row["category"] in ever and "coverage" in row:
                row["coverage"] = _roughly(row["coverage"])
            if any(each.get("withheld") for each in own) and not is_whole(own):
                row |= {"co2e_tonnes": None, "notation": C}
            found.append(row)
        return found


def share(value: float) -> float:
    return min(1.0, coarse(value) or 0.0)


def _roughly(coverage: float) -> float:
    return round(1 - share(1 - coverage), 12)


def _unsized(trend_note: str | None) -> str | None:
    return trend_note and re.sub(r"about \d+% of", "some of", trend_note)


def settings(own: PinnedSettings, withheld: Withheld) -> PinnedSettings:
    notation = {
        code: said.model_copy(update={"reason": withheld.text(said.reason)})
        for code, said in own.notation.items()
    }
    return own.model_copy(update={"notation": notation})


def key_categories(found: dict[str, list[Row]], withheld: Withheld) -> dict[str, list[Row]]:
    """Keep which categories are key, and by which criteria."""
    categories, ranks = found["key_categories"], found["key_category_ranks"]
    if not any({row["base_year"], row["year"]} & withheld.years for row in categories):
        return found
    labels = ("category", "title", "fuel", "gas", "is_key", "is_partial")
    kept = [*labels, "base_year", "year", "criteria", "criteria_without_land_use", "tier"]
    kept += ("method", "filled", "missing_categories", "trend_note")
    shown, hidden = [], []
    for row in categories:
        if any(withheld.within(row[year], row["category"]) for year in ("base_year", "year")):
            tiers = row["tiers"] and re.sub(r" [<>]?\d+%", "", row["tiers"])
            hidden.append(_only(row, kept, ["uncertainty_pct"]) | {"tiers": tiers} | WITHHELD)
        else:
            shown.append(row)
    ranks = [_only(row, (*labels, "assessment", "approach", "with_land_use")) for row in ranks]
    return {
        "key_categories": [*shown, *_by_label(hidden)],
        "key_category_ranks": _by_label(ranks),
    }


def _by_label(rows: list[Row]) -> list[Row]:
    """Sort rows by their labels, since an order by size would say how large each is."""
    names = ("with_land_use", "approach", "assessment", "year", "category", "fuel", "gas")
    return sorted(rows, key=lambda row: [str(row.get(name)) for name in names])


def uncertainty(rows: list[Row], withheld: Withheld) -> list[Row]:
    cells = {(year, category, gas) for year, category, _, gas in withheld.figures}
    shown, hidden = [], []
    for row in rows:
        if (row["year"], row["category"], row["gas"]) in cells:
            ranges = ("activity_pct", "factor_pct", "uncertainty_pct")
            hidden.append(_only(row, (*KEYS, "without_range"), ranges) | WITHHELD)
        elif row["year"] in withheld.years:
            shown.append(row | dict.fromkeys(("range_share", "variance_share", "rank")))
        else:
            shown.append(row)
    return sorted([*shown, *_by_label(hidden)], key=lambda row: row["year"])


def uncertainty_total(row: Row, withheld: Withheld) -> Row:
    years = {row["year"], row["base_year"]}
    row = row | {"trend_note": _unsized(row["trend_note"])} if withheld.marks else row
    if years.isdisjoint(withheld.years):
        return row
    kept = ["year", "base_year", "trend_note"]
    kept += ["co2e_tonnes"] * (row["year"] not in withheld.without_total)
    kept += ["trend_pct"] * years.isdisjoint(withheld.without_total)
    ranges = ("uncertainty_pct", "correlated_uncertainty_pct", "share_without_range")
    own = _only(row, kept, (*ranges, "trend_points"))
    own |= dict.fromkeys(("below_pct", "above_pct"), own["uncertainty_pct"])
    return own | WITHHELD if row["year"] in withheld.without_total else own


def comparison(rows: list[Row], withheld: Withheld) -> list[Row]:
    """Withhold both sides: an estimate from elsewhere is of the same thing."""
    by_folded = {code.casefold(): code for code in CATEGORIES}
    own = {(year, by_folded.get(s[1], "")) for year, s in withheld.given if s[0] == "reported"}
    own |= {key[:2] for key in withheld.figures}
    own |= {(row["year"], code) for row in rows for code in withheld.marks.categories}
    above = {(year, each) for year, code in own for each in lineage(code)}
    return [
        _only(row, (*KEYS, "title", "note", "filled")) | WITHHELD
        if (row["year"], row["category"]) in above
        or any((row["year"], code) in own for code in lineage(row["category"]))
        else row
        for row in rows
    ]


def gwp_star(rows: list[Row], emissions: list[Row]) -> list[Row]:
    if is_whole(row for row in emissions if row["gas"] == "CH4"):
        return rows
    note = {"note": "The total of methane is confidential."}
    return [_only(row, ("year", "variant")) | note for row in rows]


def fuel_supply(rows: list[Row], withheld: Withheld) -> list[Row]:
    """Withhold the reference approach of a year in which any use of fuel may be withheld.

    The supply less the uses that are shown is the rest: burned, or used as a feedstock.
    """
    years = {year for year, category, *_ in withheld.figures if category.startswith(USING_FUEL)}
    years |= {year for year, series in withheld.given if series[0] == "energy_balance"}
    return [
        _only(row, ("year", "product", "fuel_type")) | WITHHELD if row["year"] in years else row
        for row in rows
    ]


def parameter(row: Row, withheld: Withheld) -> Row:
    """A plant's own factor is its implied factor. A default is no secret."""
    if row["origin"] != "country" or not withheld.marks:
        return row
    if factor_of(row) in withheld.factors:
        return row | dict.fromkeys(("value", "low", "high")) | {"source": C} | WITHHELD
    return row | {"source": withheld.text(row["source"])}


def failures(rows: list[Row], withheld: Withheld) -> list[Row]:
    if not withheld.marks:
        return rows
    return [
        _only(row, ("rule", "severity", "status", "source"))
        # An id may be a hash of the figure.
        | {"failure": C if row.get("source") in withheld.marks.sources else row["failure"]}
        | {name: withheld.text(row[name], row.get("source")) for name in ("message", "statement")}
        for row in sorted(rows, key=lambda row: (row["severity"], row["failure"]))
    ]


def difference(
    found: Difference, sides: Collection[Withheld], history: History
) -> tuple[Difference, set[int]]:
    """Return a recalculation with NaN for what is withheld, and the years whose totals are.

    The change in an aggregate is mostly that of one figure. So in a year in which any withheld
    figure changed, the previous total is withheld, and so are the totals of the causes.
    """
    marks = next(iter(sides)).marks
    if not marks:
        return found, set()
    cells = {(year, code, gas) for side in sides for year, code, _, gas in side.figures}
    changes, totals = found.changes, found.totals.copy()
    is_hidden = changes.set_index(KEYS).index.isin(cells)
    without_total = set().union(*(side.without_total for side in sides))
    years = {*changes["year"][is_hidden].tolist(), *without_total} & {*totals["year"].tolist()}
    totals.loc[totals["year"].isin(years), ["before", *CAUSES]] = math.nan
    totals.loc[totals["year"].isin(without_total), "after"] = math.nan
    sources = {e.body["decision"]: e.body.get("source") for e in history.of("decision")}
    reasons = [
        replace(each, text=marks.text(each.text, sources.get(each.decision)), changes=None)
        for each in found.reasons
    ]
    changes = changes.assign(co2e_change=changes["co2e_change"].mask(is_hidden))
    return Difference(changes, totals, reasons, [*map(marks.text, found.notes)]), years
