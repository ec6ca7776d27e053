"""The sectoral background tables: activity data, implied factors, emissions and recovery."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from stocktake.analysis.measures import ACTIVITY, OTHER, RECOVERY
from stocktake.export.crt import cells as crt
from stocktake.export.crt.model import EMISSIONS, Entry, added
from stocktake.export.crt.units import factor
from stocktake.export.crt.workbook.figures import Gas
from stocktake.export.crt.workbook.layouts import Layout, Measured, finest_rows
from stocktake.export.crt.workbook.national import UNALLOCATED
from stocktake.export.crt.workbook.page import EMPTY, SHADED, Block, Column, Line, Page, label
from stocktake.export.crt.workbook.subject import Subject
from stocktake.export.sums import Cell
from stocktake.methods.categories import CATEGORIES, lineage
from stocktake.methods.gases import AS_CO2E

ELSEWHERE = "Estimated elsewhere"
_TEXT_WIDTHS = {"description": 24, "unit": 11, "basis": 10}
_NOTES = {
    "factor": "An implied factor is of the emissions before any recovery. It is empty unless "
    "the activity data and the emissions are of the same sources.",
    "recovery": "Recovery is negative, and is already subtracted from the emissions.",
    "basis": "CO2 from biomass is shown in its own rows, and is in no sum. A fuel that no data "
    "names has empty cells.",
}


def background(subject: Subject, layout: Layout) -> Page | None:
    """Return a table, or None if none of its figures is calculated."""
    table = _Table(subject, layout)
    if not any(entry.methods for code in layout.codes for entry in table.within(code)):
        return None
    found = [*table.own_lines(layout.above, 0, is_expanded=False)] if layout.above else []
    found += [line for code in layout.codes for line in table.lines(code, 0)]
    columns = [
        Column(tuple(each.heading.split("|")), _unit(each), _TEXT_WIDTHS.get(each.shows, 0))
        for each in layout.columns
    ]
    shown = {each.shows for each in layout.columns}
    return Page([Block(columns, found)], [text for kind, text in _NOTES.items() if kind in shown])


def _unit(column: Measured) -> str:
    per = f"/{column.per or 'unit'}" if column.shows == "factor" else ""
    return f"({column.written or column.unit + per})" if column.unit else ""


class _Table:
    def __init__(self, subject: Subject, layout: Layout) -> None:
        self._subject, self._layout = subject, layout
        self._gases = {each.gas for each in layout.columns if each.gas}

    def within(self, code: str) -> list[Entry]:
        """Return a category's emissions of the table's gases, and the data that goes with them."""
        entries = self._subject.model.within(self._subject.year, code)
        own = {_source(e) for e in entries if e.role == EMISSIONS and self._has(e.gas)}
        return [e for e in entries if _source(e) in own and (not e.gas or self._has(e.gas))]

    def _has(self, gas: str) -> bool:
        return Gas("f_gases").has(gas) if self._layout.by == "gas" else gas in self._gases

    def lines(self, code: str, level: int) -> Iterator[Line]:
        """Yield a category's lines, and those of its parts that have data or a sectoral row."""
        parts = [
            part
            for part, each in CATEGORIES.items()
            if each.parent == code and (self.within(part) or self._is_listed(part))
        ]
        yield from self.own_lines(code, level, is_expanded=bool(parts))
        for part in parts:
            yield from self.lines(part, level + 1)

    def _is_listed(self, code: str) -> bool:
        if self._layout.by == "gas" or not any(code in lineage(row) for row in finest_rows()):
            return False
        return any(self._keys(code, gas) for gas in self._gases)

    def own_lines(self, code: str, level: int, *, is_expanded: bool) -> Iterator[Line]:
        entries, by = self.within(code), self._layout.by
        if by == "gas":
            yield from [Line(label(code), (), level, is_bold=True)] * bool(entries)
        else:
            cells = self._cells([e for e in entries if not e.is_biomass_co2], code)
            yield Line(label(code), cells, level, is_bold=by == "fuel" or level == 0)
        own = [e for e in entries if e.category == code and not e.includes]
        if by == "fuel":
            rows = self._by_fuel(code, entries)
        elif by == "gas":
            rows = _by_gas(own)
        else:
            rows = _by_item(own, is_expanded)
        for text, picked in rows.items():
            yield Line(text, self._cells(picked), level + 1)
        if by == "fuel" and is_expanded and any(e.value for e in own if e.role == EMISSIONS):
            cells = self._cells([e for e in own if not e.is_biomass_co2])
            yield Line(UNALLOCATED, cells, level + 1, is_bold=True)

    def _by_fuel(self, code: str, entries: list[Entry]) -> dict[str, list[Entry]]:
        names = crt.fuel_rows(code) or list(crt.GROUPS.values())
        has_liquids = any(name in crt.LIQUIDS for name in names)
        rows: dict[str, list[Entry]] = {n: [] for n in names if n != crt.LIQUID or not has_liquids}
        for entry in entries:
            if not entry.includes:
                row = entry.row_in(code) if entry.row_in(code) in rows else entry.group
                rows.setdefault(row or ELSEWHERE, []).append(entry)
        has_fuels = any(entry.group for entry in entries)
        return {_sentence(name): own for name, own in rows.items() if has_fuels}

    def _keys(self, code: str, gas: str) -> Cell | None:
        return self._subject.figures.cell(self._subject.year, code, Gas(gas))

    def _cells(self, entries: list[Entry], code: str = "") -> list[Cell | None]:
        """Return a row's cells. That of a category takes the keys of the sectoral table."""
        cells: list[Cell | None] = []
        for column in self._layout.columns:
            cell = self._cell(column, entries)
            listed = self._keys(code, column.gas) if code and column.gas else EMPTY
            if listed and code and column.shows == "emissions" and not column.part:
                keys = listed.value if isinstance(listed.value, str) else None
                cell = replace(listed, value=keys if cell.value is None else cell.value)
            cells.append(cell if listed or cell.value is not None else SHADED)
        return cells

    def _cell(self, column: Measured, entries: list[Entry]) -> Cell:
        if column.shows == "factor":
            return self._implied(column, entries)
        if column.shows == "emissions":
            return added(_picked(entries, EMISSIONS, column), column.unit)
        if column.shows in (RECOVERY, OTHER):
            return added(_picked(entries, column.shows, column), column.unit)
        activity = self._activity(entries, column.unit, column.measure)
        if any(e.role == EMISSIONS and e.value and not (e.methods or e.includes) for e in entries):
            return EMPTY  # A figure from elsewhere has no activity data, so a sum would be short.
        amount = added(activity, column.unit)
        if isinstance(amount.value, float) and _has_others(entries, activity):
            return EMPTY
        if column.shows == ACTIVITY or not activity:
            return amount
        texts = {"description": activity[0].title, "unit": activity[0].unit, "basis": "NCV"}
        return Cell(texts[column.shows])

    def _activity(self, entries: list[Entry], unit: str, measure: str) -> list[Entry]:
        """Return the activity data of a row that can be had in a unit, if it has a sum."""
        own = [
            each
            for each in entries
            if (measure in each.measure.split("|") if measure else each.role == ACTIVITY)
            and (not unit or factor(each.unit, unit))
        ]
        apart = () if self._layout.adds_up else ("title", "category")
        names = ("unit", *apart, *(() if self._layout.adds_up_items else ("item",)))
        kinds = {tuple(getattr(each, name) for name in names) for each in own}
        return own if len(kinds) == 1 else []

    def _implied(self, column: Measured, entries: list[Entry]) -> Cell:
        emissions = _picked(entries, EMISSIONS, column)
        activity = self._activity(entries, column.per, column.measure)
        gross = added(emissions, column.unit)
        if not activity or not isinstance(gross.value, float):
            return gross if activity else EMPTY
        amount = added(activity, column.per).value
        recovered = added(_picked(entries, RECOVERY, column), column.unit).value
        if "C" in (amount, recovered) or any(each.includes for each in emissions):
            return Cell("C")
        if (
            _lacks(emissions, activity)
            or _lacks(activity, emissions)
            or not amount
            or not isinstance(amount, float)
        ):
            return EMPTY
        tonnes = gross.value - (recovered if isinstance(recovered, float) else 0)
        return Cell(tonnes / amount, is_incomplete=gross.is_incomplete)


def _source(entry: Entry) -> tuple[str, str]:
    return entry.category, entry.item


def _has_others(entries: list[Entry], activity: list[Entry]) -> bool:
    """Tell whether a row has emissions from a source that its activity data leaves out."""
    known = set(map(_source, activity))
    return any(
        e.role == EMISSIONS and e.value and not e.includes and _source(e) not in known
        for e in entries
    )


def _lacks(some: list[Entry], others: list[Entry]) -> bool:
    """Tell whether any of some amounts is of a source for which the others have no number."""
    known = {_origin(each) for each in others if each.value is not None}
    return any(each.value and _origin(each) not in known for each in some)


def _origin(entry: Entry) -> tuple[str, str, str]:
    """A blend's biofuel has a source of its own."""
    return entry.category, entry.item, entry.group


def _picked(entries: Sequence[Entry], role: str, column: Measured) -> list[Entry]:
    return [
        each
        for each in entries
        if each.role == role
        and column.gas in ("", each.gas)
        and column.part in ("", each.part)
        and (column.shows != role or column.measure in ("", *each.measure.split("|")))
    ]


def _by_item(own: list[Entry], is_expanded: bool) -> dict[str, list[Entry]]:
    """Return the rows below a category: its items, if it has several or has parts too."""
    rows: dict[str, list[Entry]] = {}
    for entry in own:
        is_ours = any(e.methods or e.role != EMISSIONS for e in own if e.item == entry.item)
        name = _sentence(entry.item.replace("_", " ")) if is_ours else ELSEWHERE
        name = "Biogenic CO2, which is in no sum" if entry.is_biomass_co2 else name
        rows.setdefault(name or UNALLOCATED, []).append(entry)
    return dict(sorted(rows.items())) if len(rows) > 1 or is_expanded else {}


def _by_gas(own: list[Entry]) -> dict[str, list[Entry]]:
    rows = {}
    for gas in sorted({each.gas for each in own if each.role == EMISSIONS}):
        items = {each.item for each in own if each.gas == gas}
        name = gas.replace(AS_CO2E, " (t CO2 equivalent)").replace("_", " ")
        rows[name] = [each for each in own if each.item in items and each.gas in ("", gas)]
    return rows


def _sentence(name: str) -> str:
    """Return "Liquid fuels" for "Liquid Fuels", and leave "(LPG)" as it is."""
    words = [word if word.isupper() else word.lower() for word in name.split()]
    text = " ".join(words)
    return text[:1].upper() + text[1:]
