"""Filling a country's export with a snapshot, and accounting for all that was and was not done."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from babel.core import get_global

from stocktake.contracts.errors import StocktakeError
from stocktake.contracts.text import read_table
from stocktake.export.contents import Contents
from stocktake.export.crt import cells, placing
from stocktake.export.crt.account import KEPT, REMOVED, REPLACED, Account, Difference
from stocktake.export.crt.cells import Variable, plain
from stocktake.export.crt.document import (
    NOTATION_CODES,
    NUMBER,
    Change,
    Declared,
    Document,
    Item,
    Value,
    code_of,
)
from stocktake.export.crt.finding import NO_SUCH_YEAR, Finder, tool_gas
from stocktake.export.crt.model import EMISSIONS, Model
from stocktake.export.crt.placing import Filled, Placing
from stocktake.export.crt.variables import Variables
from stocktake.methods.categories import LAND_USE, lineage, main_category

OF_KEYS = {plain(kind) for kind in (placing.EXPLANATION, placing.BY_IPCC, placing.BY_PARTY)}
TOOL_GWP = "AR5"


def fill(
    contents: Contents,
    document: Document,
    chosen: Mapping[str, str],
    years: list[int],
    metadata: list[Declared] | None = None,
    comments: bool = True,
) -> Account:
    """Put some years of a snapshot into a document. Raise unless they add up afterwards."""
    _check_country(contents, document)
    model, variables = Model(contents), Variables(document.additions, metadata)
    finder, spelling = Finder(variables, chosen), _Spelling(document, variables, comments)
    account = Account(contents.settings.potentials)
    open_years = document.years or years
    for year in (each for each in years if model.of_year(each)):
        if year not in open_years:
            figures = [e for e in model.of_year(year) if e.measure and e.is_figure]
            account.unplaced += [(entry, NO_SUCH_YEAR) for entry in figures]
            continue
        placed, items = Placing(model, variables, finder, year), document.items(year)
        filled = _Year(year, placed, variables, items, account).changes()
        changes: dict[str, Change | None] = {
            uid: partial(spelling.written, each) if each else None for uid, each in filled.items()
        }
        document.change(year, items, changes)
        account.unplaced += placed.unplaced
        for item in document.items(year):
            if (each := filled.get(item.uid)) and item.value:
                account.count(year, each, item.value.number)
    _check_sums(contents, account, years)
    if contents.settings.gwp != TOOL_GWP:
        account.notes.append(
            f"The tool works out CO2 equivalents by {TOOL_GWP}, and this inventory uses "
            f"{contents.settings.gwp}. Its totals will differ, and mixtures are not converted."
        )
    return account


def _check_country(contents: Contents, document: Document) -> None:
    names = {row["code"]: row["name"] for row in read_table("country_codes")}
    given = document.country.strip().upper()
    aliases = (given, *get_global("territory_aliases").get(given, ()))  # FIN is FI.
    codes = [code for code, name in names.items() if code in aliases or plain(name) == plain(given)]
    if codes and contents.settings.country not in codes:
        raise StocktakeError(
            f"{document.name} is the export of {names[codes[0]]}, and this inventory is "
            f"that of {contents.country}. Give this country's own export."
        )


def _check_sums(contents: Contents, account: Account, years: list[int]) -> None:
    """Compare the snapshot with what was read back from the document, and what was listed."""
    expected: dict[tuple[int, str, bool], list[float]] = defaultdict(list)
    for row in (*contents.emissions, *contents.memo_items):
        if row["tonnes"] is not None and row["year"] in years:
            expected[row["year"], plain(tool_gas(row["gas"])), row["memo"]].append(row["tonnes"])
    found = defaultdict(float, account.placed)
    for entry, _ in account.unplaced:
        if entry.role == EMISSIONS and entry.value is not None:
            found[entry.year, plain(tool_gas(entry.gas)), entry.is_memo] += entry.value
    for year, gas, is_memo in sorted({*expected, *found}):
        parts, ours = expected.get((year, gas, is_memo), []), found[year, gas, is_memo]
        if abs(math.fsum(parts) - ours) > 1e-9 * sum(map(abs, parts)) + 1e-12:
            raise StocktakeError(
                f"Nothing was written: in {year} the placed and the unplaced {gas.upper()}"
                f"{' of the memo items' * is_memo} add up to {ours:,.3f} t, and the snapshot has "
                f"{math.fsum(parts):,.3f} t. This is a fault in Stocktake or in a plug-in's "
                "crt_measures.csv, or the metadata gives two cells one UID."
            )


class _Year:
    """Decides what becomes of the values that an export already has."""

    def __init__(
        self, year: int, placed: Placing, variables: Variables, items: list[Item], account: Account
    ) -> None:
        self._year, self._placed, self._variables = year, placed, variables
        self._items, self._account = items, account
        figures = [e for e in placed.entries if e.role == EMISSIONS and e.is_figure]
        gases = {(e.category, plain(tool_gas(e.gas))) for e in figures if not e.includes}
        lacking = {
            (e.category, plain(tool_gas(e.gas)))
            for e, _ in placed.unplaced
            if e.role == EMISSIONS and not e.is_biomass_co2
        }
        gaps = {(e.category, plain(tool_gas(e.gas))) for e in placed.entries if "NE" in e.notation}
        self._ours = gases - lacking - gaps  # Where the snapshot is all that the tool should have.
        self._not_ours = lacking | gaps
        self._main = {main_category(category) for category, _ in gases}
        self._above: set[tuple[str, str, str]] = set()
        self._beside: set[tuple[str, str, str]] = set()
        for each in placed.filled.values():
            if each.number is not None or each.keys == "C" or each.is_stated:
                own, *above = ((code, *each.cell[3:5]) for code in lineage(each.cell.category))
                self._beside.add(own)
                self._above.update(above)

    def changes(self) -> dict[str, Filled | None]:
        present = {
            item.uid: item for item in self._items if item.value and item.value.shown is not None
        }
        changes: dict[str, Filled | None] = {
            uid: each
            for uid, each in self._placed.filled.items()
            # A statement about a whole category would otherwise open a row for each of 30 gases.
            if uid in present or each.entries or not cells.is_hfc_or_pfc(each.cell.gas)
        }
        for uid, item in present.items():
            old, new = item.value or Value(), changes.get(uid)
            if new and new.is_gap and old.number is not None:
                del changes[uid]
                self._note(KEPT, new.cell, old, "Stocktake has no estimate for this cell.")
            elif new and not _is_same(old, new):
                self._note(REPLACED, new.cell, old, "", new.keys or new.number)
            elif not new and (known := self._variables.by_uid.get(uid)):
                if reason := self._against(known[0], old):
                    changes[uid] = None
                    self._note(REMOVED, known[0], old, reason)
                elif self._adds(known[0], item, old):
                    self._note(KEPT, known[0], old, "The tool adds it to the snapshot's figures.")
        return changes

    def _against(self, cell: Variable, old: Value) -> str:
        """Return how a value would double or contradict the new ones, if it would."""
        place = cell.category, cell.measure, cell.gas
        if place in self._above or (place in self._beside and cell.kind == cells.SUM):
            return (
                "It sums or stands for cells that were filled, so the tool must work it out anew."
            )
        if old.number and cell.category[0] != LAND_USE and self._is_ours(cell):
            return "The snapshot has all of this category, and nothing in this cell."
        return ""

    def _is_ours(self, cell: Variable) -> bool:
        is_activity = not cell.gas and cell.measure == "Fuel Consumption"
        if cell.measure != cells.EMISSIONS and not is_activity:
            return False
        own = {(code, plain(cell.gas or "CH4")) for code in lineage(cell.category)}
        return bool(own & self._ours) and not own & self._not_ours

    def _adds(self, cell: Variable, item: Item, old: Value) -> bool:
        is_entered = cell.kind == cells.ENTERED or item.agg_disabled
        is_emission = cell.measure == cells.EMISSIONS and old.number
        return bool(is_entered and is_emission and main_category(cell.category) in self._main)

    def _note(
        self, what: str, cell: Variable, old: Value, reason: str, new: float | str | None = None
    ) -> None:
        self._account.differences.append(Difference(self._year, what, cell, old.shown, new, reason))


def _is_same(old: Value, new: Filled) -> bool:
    if new.number is None or old.number is None:
        return bool(new.keys) and old.keys == new.keys
    return math.isclose(old.number, new.number, rel_tol=1e-9)


class _Spelling:
    """Writes values and comments with the names of types that the export itself uses."""

    def __init__(self, document: Document, variables: Variables, with_comments: bool) -> None:
        self._with_comments = with_comments
        self._names: dict[str, str] = {}
        self._types: dict[tuple[bool, str], Counter[str]] = defaultdict(Counter)
        for year in document.years:
            for name, cell, value in self._seen(document.items(year), variables):
                self._names.setdefault(plain(name), name)
                if cell and value and (keys := value.keys):
                    self._types[_is_method(cell), keys][name] += 1
                    if not NOTATION_CODES.keys() & set(keys.split(",")):
                        self._types[True, ""][name] += 1

    @staticmethod
    def _seen(
        items: list[Item], variables: Variables
    ) -> Iterator[tuple[str, Variable | None, Value | None]]:
        for item in items:
            if item.value and item.value.type:
                known = variables.by_uid.get(item.uid)
                yield item.value.type, known[0] if known else None, item.value
            yield from ((each.type, None, None) for each in item.comments or () if each.type)

    def written(self, new: Filled, item: dict[str, Any]) -> dict[str, Any]:
        old = item.get("value") or {}
        is_same = _is_same(Value(old.get("type"), old.get("value")), new)
        number = new.number if new.number is not None else code_of(new.keys)
        item["value"] = old | {"type": self._type(new), "value": number}
        ours = new.comments if self._with_comments else {}
        comments = item.get("comments") or []
        if not is_same or (
            new.is_stated and ours
        ):  # The old key's explanation is not the new one's.
            comments = [each for each in comments if plain(each.get("type") or "") not in OF_KEYS]
        for kind, text in ours.items():
            alike = [each for each in comments if plain(each.get("type") or "") == plain(kind)]
            if not any(plain(kind) in OF_KEYS or each.get("comment") == text for each in alike):
                comments.append({"type": self._name(kind), "comment": text})
        if comments or item.get("comments"):
            item["comments"] = comments
        return item

    def _type(self, new: Filled) -> str:
        if new.number is not None:
            return self._name(NUMBER)
        is_notation = NOTATION_CODES.keys() >= set(new.keys.split(","))
        seen = self._types.get((_is_method(new.cell), new.keys))
        if seen := seen or (None if is_notation else self._types.get((True, ""))):
            return seen.most_common(1)[0][0]
        return self._name("NK" if is_notation else "dropdown")

    def _name(self, usual: str) -> str:
        return self._names.get(plain(usual), usual)


def _is_method(cell: Variable) -> bool:
    return cell.measure in (cells.METHOD, cells.FACTOR)
