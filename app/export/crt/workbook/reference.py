"""Tables 1.A(b) and 1.A(c): the reference approach, and its comparison with the sectoral one."""

import math
from collections.abc import Sequence

from stocktake.export.crt.cells import GROUPS
from stocktake.export.crt.workbook.layouts import Layout
from stocktake.export.crt.workbook.page import (
    EMPTY,
    KT,
    PERCENT,
    SHADED,
    Block,
    Column,
    Line,
    Page,
    percent,
)
from stocktake.export.crt.workbook.subject import Subject
from stocktake.export.sums import Cell
from stocktake.warehouse.snapshots.parts import Row

STUB = "FUEL TYPES"
# Each column's name in the view, heading, unit, size of that unit, and whether it has a sum.
_SUPPLY = (
    ("production_tj", "Production", "(TJ)", 1, False),
    ("imports_tj", "Imports", "(TJ)", 1, False),
    ("exports_tj", "Exports", "(TJ)", 1, False),
    ("bunkers_tj", "International bunkers", "(TJ)", 1, False),
    ("stock_change_tj", "Stock change", "(TJ)", 1, False),
    ("apparent_tj", "Apparent consumption", "(TJ)", 1, True),
    ("carbon_factor", "Carbon emission factor", "(t C/TJ)", 1, False),
    ("carbon_tonnes", "Carbon content", "(kt C)", 1000, True),
    ("excluded_carbon_tonnes", "Carbon stored (C excluded)", "(kt C)", 1000, True),
    ("net_carbon_tonnes", "Net carbon emissions", "(kt C)", 1000, True),
    ("oxidised", "Fraction of carbon oxidized", "", 1, False),
    ("co2_tonnes", "Actual CO2 emissions", "(kt CO2)", 1000, True),
)
_REFERENCE, _SECTORAL = "REFERENCE APPROACH", "SECTORAL APPROACH"
_COMPARED = {
    "apparent_tj": Column((_REFERENCE, "Apparent energy consumption"), "(PJ)"),
    "reference_tj": Column(
        (_REFERENCE, "Apparent energy consumption (excluding non-energy use)"), "(PJ)"
    ),
    "reference_co2_tonnes": Column((_REFERENCE, "CO2 emissions"), KT),
    "sectoral_tj": Column((_SECTORAL, "Energy consumption"), "(PJ)"),
    "sectoral_co2_tonnes": Column((_SECTORAL, "CO2 emissions"), KT),
}


def supply(subject: Subject, layout: Layout) -> Page | None:
    rows = [_completed(r) for r in subject.contents.reference_approach if r["year"] == subject.year]
    found = []
    for kind, name in GROUPS.items():
        if kind == "biomass":
            found.append(_total("Total", [row for row in rows if row["fuel_type"] != kind]))
        if own := [row for row in rows if row["fuel_type"] == kind]:
            found.append(_total(f"{name.capitalize()} totals", own))
            for row in own:
                cells = [_summed([row], column, per) for column, _, _, per, _ in _SUPPLY]
                name = row["product"].replace("_", " ").capitalize().replace("Lpg", "LPG")
                found.append(Line(name, cells, 1))
    columns = [Column((heading,), unit) for _, heading, unit, _, _ in _SUPPLY]
    note = "Energy is by net calorific value. Biomass is not in the total."
    return Page([Block(columns, found, STUB, 36)], [note]) if rows else None


def comparison(subject: Subject, layout: Layout) -> Page | None:
    rows = [row for row in subject.contents.approach_comparison if row["year"] == subject.year]
    found = []
    for kind, name in (GROUPS | {"total": "Total"}).items():
        for row in (row for row in rows if row["fuel_type"] == kind):
            cells = [_summed([row], column, 1000) for column in _COMPARED]
            cells += [_gap(cells[1], cells[3]), _gap(cells[2], cells[4])]
            found.append(Line(name.capitalize(), cells, is_bold=kind == "total"))
    gaps = [Column(("DIFFERENCE", n), PERCENT) for n in ("Energy consumption", "CO2 emissions")]
    note = (
        "International bunkers are left out. Each difference is in percent of the sectoral figure."
    )
    return Page([Block([*_COMPARED.values(), *gaps], found, STUB, 36)], [note]) if rows else None


def _completed(row: Row) -> Row:
    carbon, stored = row["carbon_tonnes"], row["excluded_carbon_tonnes"] or 0
    co2 = row["biomass_co2_tonnes"] if row["fuel_type"] == "biomass" else row["co2_tonnes"]
    return row | {"net_carbon_tonnes": carbon and carbon - stored, "co2_tonnes": co2}


def _total(label: str, rows: list[Row]) -> Line:
    cells = [
        _summed(rows, name, per) if has_sum else SHADED for name, _, _, per, has_sum in _SUPPLY
    ]
    return Line(label, cells, is_bold=True)


def _summed(rows: Sequence[Row], name: str, per: float) -> Cell:
    if any(row.get("withheld") and row[name] is None for row in rows):
        return Cell("C")
    numbers = [row[name] for row in rows if row[name] is not None]
    if not numbers:
        return Cell("NE") if name == "co2_tonnes" else EMPTY
    is_short = name == "co2_tonnes" and len(numbers) < len(rows)
    return Cell(math.fsum(numbers) / per, is_incomplete=is_short)


def _gap(reference: Cell, sectoral: Cell) -> Cell:
    if isinstance(reference.value, float) and isinstance(sectoral.value, float):
        return percent(reference.value - sectoral.value, sectoral.value)
    return EMPTY
