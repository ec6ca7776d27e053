"""What one snapshot withholds, and its rows as they may be handed on.

A withheld figure is a row with the notation key C and no number. Those of a group are added up in
one more row, whose item is `AGGREGATE`. So the public rows have the true totals, and nothing that
is calculated from them can tell more than they do.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from stocktake.analysis.completeness.years import GASES
from stocktake.analysis.national import Key
from stocktake.analysis.wording import joined, spans
from stocktake.export.confidential.marks import C, Marks
from stocktake.export.confidential.strands import Factor
from stocktake.export.tracing import Dated
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.methods.gases import as_emitted
from stocktake.warehouse.snapshots.parts import Row

AGGREGATE = "confidential"
ELSEWHERE = "6"  # The category of an aggregate of several sectors.
OWN_COLUMNS = ("withheld", "includes", "members")  # What public rows have beyond the true ones.
LABELS = ("year", "category", "item", "gas", "memo", "activity", "activity_unit")


def key_of(row: Row) -> Key:
    return row["year"], row["category"], row["item"] or "", row["gas"]


def is_whole(rows: Iterable[Row]) -> bool:
    """Tell whether some public rows add up to the true sum. If not, their sum is to be C."""
    withheld, aggregated = set(), set()
    for row in rows:
        if row.get("withheld"):
            withheld.add(key_of(row))
        aggregated.update(row.get("members", ()))
    return withheld == aggregated


@dataclass(frozen=True)
class Withheld:
    marks: Marks
    figures: frozenset[Key] = frozenset()
    groups: tuple[frozenset[Key], ...] = ()  # Each has an aggregate.
    years: frozenset[int] = frozenset()  # Those in which any figure or activity is withheld.
    open_activity: frozenset[Dated] = frozenset()  # In those years, all that may be shown.
    given: frozenset[Dated] = frozenset()  # The activity of confidential sources.
    factors: frozenset[Factor] = frozenset()  # The country's own, if behind no figure that shows.
    cautions: tuple[str, ...] = ()

    def text(self, text: str, source: str | None = None) -> str:
        return self.marks.text(text, source)

    @property
    def notes(self) -> list[str]:
        """Return what a reader of an export should know."""
        found = []
        if self.marks:
            found.append(
                "C stands for a confidential figure, or one from which it could be worked out. "
                "These count in every total that is shown. A list of figures has their sums "
                f"under the item “{AGGREGATE}”. Where they have a part, ranges in percent are "
                "rounded up, and shares and ranks are left out. Numbers in messages are C too."
            )
        if years := self.without_total:
            found.append(
                f"In {spans(years)} a confidential figure is all or nearly all of the total. It "
                "is impossible to protect it and show the total, so the total is C too."
            )
        return found

    @property
    def warnings(self) -> list[str]:
        """Return what whoever makes an export should know. The export must not say all of it."""
        return [*self.notes, *self.cautions]

    @cached_property
    def without_total(self) -> set[int]:
        apart = self.figures.difference(*self.groups)
        return {year for year, category, *_ in apart if not CATEGORIES[category].memo}

    def within(self, year: int, category: str) -> bool:
        """Tell whether a category or any of its parts has a withheld figure."""
        return (year, category) in self._within

    @cached_property
    def _within(self) -> set[tuple[int, str]]:
        return {(year, above) for year, code, *_ in self.figures for above in lineage(code)}

    def shows(self, activity: Dated) -> bool:
        """Activity that no figure follows from, such as imports of fuel, could give any away."""
        return activity[0] not in self.years or activity in self.open_activity

    def without_aggregates(self, years: Collection[int]) -> "Withheld":
        return replace(
            self, groups=tuple(each for each in self.groups if min(each)[0] not in years)
        )

    def public(self, rows: Sequence[Row]) -> list[Row]:
        """Return rows by year, category, item and gas, with C and aggregates for those withheld."""
        found: dict[object, Row] = {}
        parts: dict[Key, list[Row]] = defaultdict(list)
        for at, row in enumerate(rows):
            if (key := key_of(row)) in self.figures:
                parts[key].append(row)
                found[key] = _without_numbers(parts[key]) | {"notation": C, "withheld": True}
            else:
                found[at] = row
        own = (sorted(group) for group in self.groups if group <= parts.keys())
        return [*found.values(), *(_aggregate(keys, parts) for keys in own)]


def _without_numbers(rows: list[Row]) -> Row:
    """Return one row for several. Any column that is not known to be harmless is empty."""
    first = rows[0]
    marks = {name: joined(row[name] for row in rows) or "" for name in ("method", "filled")}
    labels = {name: first[name] for name in LABELS if name in first}
    others = {"region": "", "figures": 1} if "region" in first else {}
    return dict.fromkeys(first) | labels | marks | others | {"coverage": _coverage(rows)}


def _coverage(rows: list[Row]) -> float:
    return float(min(row["coverage"] for row in rows))


def _aggregate(keys: list[Key], parts: dict[Key, list[Row]]) -> Row:
    rows = [row for key in keys for row in parts[key]]
    shared = [code for code in lineage(keys[0][1]) if all(code in lineage(k[1]) for k in keys)]
    gases = {key[3] for key in keys}
    tonnes, co2e = (math.fsum(row[of] or 0 for row in rows) for of in ("tonnes", "co2e_tonnes"))
    mixture = "f_gases" if gases.isdisjoint((*GASES, as_emitted("all_gases"))) else "all_gases"
    row = _without_numbers(rows)
    return (
        row
        | dict.fromkeys(row.keys() & {"activity", "activity_unit"})
        | {
            "category": shared[0] if shared else ELSEWHERE,
            "item": AGGREGATE,
            "gas": min(gases) if len(gases) == 1 else as_emitted(mixture),
            "tonnes": tonnes if len(gases) == 1 else co2e,
            "co2e_tonnes": co2e,
            "notation": "",
            "includes": sorted({key[1:3] for key in keys}),
            "members": keys,
        }
    )
