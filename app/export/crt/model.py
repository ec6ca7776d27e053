"""A snapshot's figures by the CRT's category, row, measure and gas. None is left out."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from stocktake.analysis.measures import ACTIVITY, PART, RECOVERY, Details, measures
from stocktake.analysis.national import Key
from stocktake.analysis.tiers import by_tier
from stocktake.analysis.wording import joined
from stocktake.contracts.text import read_table
from stocktake.export.contents import Contents
from stocktake.export.crt import cells
from stocktake.export.crt.units import factor
from stocktake.export.sums import Cell
from stocktake.methods.categories import BIOMASS_CO2, lineage
from stocktake.methods.notation import statements
from stocktake.methods.sectors.energy.fuel.products import PRODUCTS
from stocktake.warehouse.snapshots.parts import Row

EMISSIONS = "emissions"
COMBUSTION = ("1.A", "1.D.1", "1.D.2")
EXPLANATIONS = {
    "NE": "The activity data or a factor is missing.",
    "IE": "Counted in another figure of this inventory.",
}


@dataclass(frozen=True)
class Entry:
    """A number, or the notation keys in its place."""

    year: int
    category: str  # As in the snapshot, so not always a leaf.
    item: str
    role: str  # EMISSIONS, or one of `measures.ROLES` other than a part.
    gas: str  # For activity data, "".
    value: float | None  # Recovery is negative.
    unit: str = "t"
    notation: str = ""
    explanation: str = ""
    group: str = ""  # Of fuels. Biomass CO2 is in that of biomass, whatever released it.
    measure: str = cells.EMISSIONS  # The CRT's heading, or several with "|", or "" for none.
    title: str = ""
    part: str = ""
    co2e_tonnes: float | None = None
    is_memo: bool = False
    is_incomplete: bool = False
    methods: frozenset[str] = frozenset()  # T1, T2, T3. A reported figure has none.
    factors: frozenset[str] = frozenset()  # D, CS.
    includes: tuple[tuple[str, str], ...] = ()  # For a sum of confidential figures: which.

    @property
    def classification(self) -> str:
        return self.row_in(self.category)

    @property
    def is_biomass_co2(self) -> bool:
        return self.role == EMISSIONS and self.gas == "CO2" and self.group == cells.BIOMASS

    @property
    def is_withheld(self) -> bool:
        return "C" in self.notation.split(",")

    @property
    def is_figure(self) -> bool:
        return self.value is not None or self.is_withheld

    @property
    def kind(self) -> "Entry":
        """Return it without all that differs from year to year."""
        blank: dict[str, Any] = {"notation": "", "explanation": "", "is_incomplete": False}
        blank |= {"methods": frozenset(), "factors": frozenset()}
        return replace(self, year=0, value=None, co2e_tonnes=None, **blank)

    def row_in(self, category: str, rows: frozenset[str] | None = None) -> str:
        """Return its row in a category's table. Diesel has one under road, but not in industry."""
        return _row(category, rows or cells.rows_of(category), self.item, self.group)

    def moved(self, category: str, item: str) -> "Entry":
        return replace(self, category=category, item=item, group=_group(category, item))

    def scaled(self, share: float) -> "Entry":
        value, co2e = (None if n is None else n * share for n in (self.value, self.co2e_tonnes))
        return replace(self, value=value, co2e_tonnes=co2e)


class Model:
    def __init__(self, contents: Contents) -> None:
        self.statements = statements(contents.emissions, contents.settings)
        self.entries = list(_Entries(contents))
        self._within: dict[tuple[int, str], list[Entry]] = defaultdict(list)
        for entry in self.entries:
            for code in {"", *lineage(entry.category), *[BIOMASS_CO2] * entry.is_biomass_co2}:
                self._within[entry.year, code].append(entry)

    def of_year(self, year: int) -> list[Entry]:
        return self.within(year, "")

    def within(self, year: int, category: str) -> list[Entry]:
        return self._within.get((year, category), [])

    def total(
        self,
        year: int,
        category: str,
        role: str = EMISSIONS,
        gas: str = "",
        row: str = "",
        measure: str = "",
        part: str = "",
        unit: str = "",
    ) -> Cell:
        """Return a sum, or its keys. Emissions of no one gas are CO2e. A blank selects all.

        Biomass CO2 counts only in the row of biomass and in its memo item. Without a unit, amounts
        that have different units have no sum.
        """
        takes_biomass = row == cells.BIOMASS or category == BIOMASS_CO2
        own = [
            each
            for each in self.within(year, category)
            if each.role == role
            and gas in ("", each.gas)
            and row in ("", each.group, each.row_in(category))
            and measure in ("", *each.measure.split("|"))
            and part in ("", each.part)
            and (takes_biomass or not each.is_biomass_co2)
        ]
        if not own:
            said = self.statements.of(year, category)
            return Cell(said.key if said else None)
        return added(own, unit, as_co2e=role == EMISSIONS and not gas)

    def keys(self, year: int, category: str, gas: str = "") -> tuple[str, str]:
        """Return the keys of a category's methods and of its factors, as "T1,T2" and "CS,D"."""
        own = [each for each in self.within(year, category) if gas in ("", each.gas)]
        methods, factors = (
            ",".join(sorted({key for each in own for key in getattr(each, name)}))
            for name in ("methods", "factors")
        )
        return methods, factors


def added(entries: list[Entry], unit: str = "", as_co2e: bool = False) -> Cell:
    """Return a sum, or its keys. It is C if it lacks a confidential part."""
    covered = {member for each in entries for member in each.includes}
    if any(each.is_withheld and (each.category, each.item) not in covered for each in entries):
        return Cell("C")
    numbers = [each for each in entries if each.value is not None]
    if not numbers:
        return Cell(joined(each.notation for each in entries))
    amounts = []
    for each in numbers:
        if (size := factor(each.unit, unit or numbers[0].unit)) is None:
            return Cell(None)
        amounts.append(size * ((each.co2e_tonnes if as_co2e else each.value) or 0))
    return Cell(math.fsum(amounts), is_incomplete=any(each.is_incomplete for each in entries))


class _Entries:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._figures: dict[tuple[int, str, str], list[Row]] = defaultdict(list)
        self._details: dict[Key, Details] = {}
        self._biomass: dict[tuple[int, str, str], float] = defaultdict(float)
        for row in contents.implied_factors:
            self._figures[row["year"], row["category"], row["item"]].append(row)
            found = contents.details.get(key := _key(row))
            # If the method has changed since the snapshot, its details no longer fit the figure.
            if found and row["tonnes"] is not None and _is_same(found.tonnes, row["tonnes"]):
                self._details[key] = found
                for code, tonnes in found.origins.items():
                    self._biomass[row["year"], code, row["item"]] += tonnes

    def __iter__(self) -> Iterator[Entry]:
        for place, rows in self._figures.items():
            entries = [entry for row in rows for entry in self._emissions(row)]
            share = self._biofuel_share(place, rows)
            for entry in (*entries, *self._activities(rows)):
                if share and entry.gas != "CO2":
                    yield entry.scaled(1 - share)
                    yield replace(entry.scaled(share), group=cells.BIOMASS)
                else:
                    yield entry

    def _biofuel_share(self, place: tuple[int, str, str], rows: list[Row]) -> float:
        """Return the share of a blend that belongs in the row of biomass, as its CO2 was split."""
        fossil = sum(row["tonnes"] or 0 for row in rows if row["gas"] == "CO2")
        biomass = self._biomass.get(place, 0)
        is_blend = biomass and _group(*place[1:]) not in ("", cells.BIOMASS)
        return float(biomass / (biomass + fossil)) if is_blend and biomass + fossil else 0

    def _entry(self, row: Row, role: str, value: float | None) -> Entry:
        keys = "" if value is not None else row["notation"] or ""
        return Entry(
            row["year"],
            row["category"],
            row["item"],
            role,
            row["gas"],
            value,
            notation=keys,
            explanation=" ".join(filter(None, map(EXPLANATIONS.get, keys.split(",")))),
            group=_group(row["category"], row["item"]),
            is_memo=row["memo"],
            is_incomplete="NE" in keys or (value is not None and row["coverage"] < 1),
        )

    def _emissions(self, row: Row) -> Iterator[Entry]:
        methods, factors = self._keys(row)
        whole = replace(
            self._entry(row, EMISSIONS, row["tonnes"]),
            co2e_tonnes=row["co2e_tonnes"],
            methods=methods,
            factors=factors,
            includes=tuple(map(tuple, row.get("includes", ()))),
        )
        found = self._details.get(_key(row), Details(0, {}, {}))
        if row["category"] == BIOMASS_CO2:
            whole = replace(whole, group=cells.BIOMASS)
            yield from self._by_origin(whole, found.origins)
            return
        parts: dict[str, float] = defaultdict(float)
        for measure, amount in found.amounts.items():
            if measure.role == PART:
                parts[measure.crt_name] += amount * (factor(measure.unit, "t") or 0)
        rest = (whole.value or 0) - math.fsum(parts.values())
        if not parts or abs(rest) > 1e-9 * sum(map(abs, parts.values())):
            parts[""] = rest
        potential = self._contents.settings.potentials.get(row["gas"], 1)
        for name, tonnes in parts.items():
            own = replace(whole, value=tonnes, co2e_tonnes=tonnes * potential, part=name)
            yield own if name or len(parts) > 1 else whole

    def _by_origin(self, whole: Entry, origins: dict[str, float]) -> Iterator[Entry]:
        """Withheld biomass CO2 is C wherever its fuel is burned."""
        own = [
            replace(whole, category=code, value=tonnes, co2e_tonnes=tonnes)
            for code, tonnes in origins.items()
        ]
        for year, code, item in self._figures if whole.is_withheld else ():
            if (year, item) == (whole.year, whole.item) and _group(code, item):
                own.append(replace(whole, category=code))
        yield from own or [whole]

    def _keys(self, row: Row) -> tuple[frozenset[str], frozenset[str]]:
        if not row["method"] or (row["tonnes"] is None and not row.get("withheld")):
            return frozenset(), frozenset()
        shares = self._contents.national_shares
        tiers = by_tier([row | {"co2e_tonnes": 1}], shares)
        known = [tier for tier, share in tiers.items() if tier and share > 1e-9]
        return (
            frozenset(f"T{tier}" for tier in known),
            frozenset("D" if tier == 1 else "CS" for tier in known),
        )

    def _activities(self, rows: list[Row]) -> Iterator[Entry]:
        """Yield each amount once, although the figures of several gases may rest on it."""
        seen: set[tuple[str, ...]] = set()
        for row in sorted(rows, key=_precedence):
            for entry in self._background(row):
                if (kind := (entry.role, entry.title, entry.unit, entry.gas)) not in seen:
                    seen.add(kind)
                    yield entry

    def _background(self, row: Row) -> Iterator[Entry]:
        amounts = self._details.get(_key(row), Details(0, {}, {})).amounts
        above = set(lineage(row["category"]))
        is_keyed = row["tonnes"] is None and row["notation"] not in ("NE", "NA")
        for measure in measures():
            is_about = measure.goes_with(row["gas"]) and not above.isdisjoint(measure.categories)
            if not is_about or measure.role == PART:
                continue
            if measure.role == ACTIVITY:
                is_its = (row["activity"], row["activity_unit"]) == (measure.title, measure.unit)
                if row["activity"] and not is_its:
                    continue
                value = row["activity_value"] if is_its else None
            else:
                value = amounts.get(measure)
            if value is None and not (
                is_keyed if measure.role == ACTIVITY else row.get("withheld")
            ):
                continue
            signed = -value if value and measure.role == RECOVERY else value
            name, _, gas = measure.crt_name.partition(": ")
            yield replace(
                self._entry(row, measure.role, signed),
                gas="" if measure.role == ACTIVITY else gas or row["gas"],
                unit=measure.unit,
                measure=name,
                title=measure.title,
            )


def _key(row: Row) -> Key:
    return row["year"], row["category"], row["item"], row["gas"]


def _precedence(row: Row) -> tuple[object, ...]:
    """Put first the figure whose activity stands for the others'."""
    return not row.get("withheld"), row["tonnes"] is None, -row["coverage"], row["gas"] != "CO2"


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9)


@cache
def _group(category: str, item: str) -> str:
    is_burned = item in PRODUCTS and not set(lineage(category)).isdisjoint(COMBUSTION)
    return cells.GROUPS[PRODUCTS[item].fuel_type] if is_burned else ""


@cache
def _row(category: str, rows: frozenset[str], item: str, group: str) -> str:
    named = _named_rows().get(item, [])
    if category.startswith(cells.BIOGENIC_WASTE) or not group:
        return _first(named, rows, "")
    if rows == {""} and group != cells.BIOMASS:  # Multilateral operations are one row.
        return ""
    return _first((*named, cells.OTHER_LIQUID), rows, group) if group == cells.LIQUID else group


def _first(names: Iterable[str], among: frozenset[str], otherwise: str) -> str:
    return next((name for name in names if name in among), otherwise)


@cache
def _named_rows() -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for row in read_table("crt_rows"):
        found[row["item"]] += row["row"].split("|")
    return found
