"""The tables of categories by gases: the sectoral reports, the summaries and the recalculations."""

from collections.abc import Callable, Iterator, Sequence

from stocktake.analysis.completeness.years import TOTAL, WITHOUT_LAND_USE
from stocktake.analysis.wording import joined
from stocktake.contracts.parsing.gases import ALL_GASES, GROUPS, MIXTURES
from stocktake.contracts.parsing.labels import lineage as gas_lineage
from stocktake.contracts.parsing.labels import names
from stocktake.export.crt.workbook.figures import Figures, Gas
from stocktake.export.crt.workbook.layouts import Layout
from stocktake.export.crt.workbook.page import (
    EMPTY,
    KT,
    KT_CO2E,
    PERCENT,
    SHADED,
    Block,
    Column,
    Line,
    Page,
    label,
    percent,
)
from stocktake.export.crt.workbook.subject import Subject
from stocktake.export.sums import Cell
from stocktake.methods.categories import CATEGORIES, LAND_USE, MEMO, lineage

UNALLOCATED = "Unallocated: not split into the rows below"
PRECURSORS = ("NOx", "CO", "NMVOC", "SOx")
_HEADINGS = {"HFCs_and_PFCs": "Unspecified mix of HFCs and PFCs"}
_EVERY_GAS = Gas(ALL_GASES)

Cells = list[Cell | None]


def heading(gas: str) -> str:
    return _HEADINGS.get(gas, gas)


def chemicals(group: str) -> list[str]:
    return [gas for gas in names("gas") if gas_lineage("gas", gas)[-2:-1] == (group,)]


def lines(layout: Layout, cells: Callable[[str], Cells]) -> Iterator[Line]:
    """Yield a line for each of a layout's categories."""
    for at, code in enumerate(layout.codes):
        if code == MEMO:
            yield Line("Memo items:", is_bold=True)
        elif at == 0 and layout.total:
            yield Line(layout.total, cells(code), is_bold=True)
        elif code != TOTAL:
            depth = len(lineage(code)) - (1 if layout.codes[0] == TOTAL else 2)
            depth = len(lineage(code)) - 2 if CATEGORIES[code].memo else depth
            yield Line(label(code), cells(code), depth, is_bold=depth == 0)


def by_gas(subject: Subject, layout: Layout) -> Page:
    gases = [Gas(name, in_co2e=name in MIXTURES) for name in layout.gases.split()]
    columns = [Column((heading(g.name),), KT_CO2E if g.in_co2e else KT) for g in gases]
    if layout.codes[0] in (TOTAL, LAND_USE):
        columns[0] = Column(("Net CO2 emissions/ removals",), KT)
    columns += [Column((name,), KT) for name in PRECURSORS]
    columns.append(Column(("Total GHG emissions",), KT_CO2E))
    found = []
    for at, line in enumerate(_with_unallocated(subject, layout, [*gases, _EVERY_GAS])):
        others = [EMPTY if at else Cell("NE")] * len(PRECURSORS)
        cells = [*line.cells[:-1], *others, line.cells[-1]] if line.cells else []
        found.append(line._replace(cells=cells))
    notes = ["Stocktake does not estimate NOx, CO, NMVOC and SOx, which are in no total."]
    return Page([Block(columns, found)], [*notes, *_gas_notes(subject, layout)])


def by_chemical(subject: Subject, layout: Layout) -> Page | None:
    if subject.figures.gases.isdisjoint(["f_gases"]):
        return None
    gases: dict[str, Gas] = {}
    for group in GROUPS:
        gases |= {name: Gas(name, False, 1, is_alone=True) for name in chemicals(group)}
        gases[f"Unspecified mix of {group}"] = Gas(group, is_alone=True)
        gases[f"Total {group}"] = Gas(group)
    gases[heading("HFCs_and_PFCs")] = Gas("HFCs_and_PFCs")
    gases |= {name: Gas(name, False, 1) for name in ("SF6", "NF3")}
    columns = [Column((name,), KT_CO2E if g.in_co2e else "(t)") for name, g in gases.items()]
    return Page([Block(columns, _with_unallocated(subject, layout, list(gases.values())))])


def in_co2e(subject: Subject, layout: Layout) -> Page:
    gases = [*map(Gas, layout.gases.split()), _EVERY_GAS]
    columns = [Column((heading(gas.name),), KT_CO2E) for gas in gases[:-1]]
    found = [*_with_unallocated(subject, layout, gases), Line("")]
    for word, code in (("without", WITHOUT_LAND_USE), ("with", TOTAL)):
        cells = [*[SHADED] * len(columns), subject.figures.cell(subject.year, code, _EVERY_GAS)]
        found.append(Line(f"Total CO2 equivalent emissions {word} LULUCF", cells, is_bold=True))
    notes = ["Indirect CO2 is not estimated.", *_gas_notes(subject, layout)]
    return Page([Block([*columns, Column(("Total",), KT_CO2E)], found)], notes)


def methods(subject: Subject, layout: Layout) -> Page:
    gases = list(map(Gas, layout.gases.split()))

    def cells(code: str) -> Cells:
        found: Cells = []
        for gas in gases:
            own = [e for e in subject.model.within(subject.year, code) if e.gas and gas.has(e.gas)]
            cell = subject.figures.cell(subject.year, code, gas) if code != TOTAL else SHADED
            has_figure = cell and (cell.value == "C" or isinstance(cell.value, float))
            for name in ("methods", "factors"):
                keys = joined(key for entry in own for key in getattr(entry, name))
                found.append(cell and Cell(keys or (None if has_figure else "NA")))
        return found

    columns = [
        Column((heading(gas.name), name))
        for gas in gases
        for name in ("Method applied", "Emission factor")
    ]
    found = list(lines(layout, cells))
    notes = [
        "T1, T2, T3: the IPCC's tiers. D: IPCC default. CS: country-specific. NA: no figure.",
        "A figure that was estimated elsewhere has no keys here, so its cells are empty.",
    ]
    return Page(
        [Block(columns, found[: [line.label for line in found].index("Memo items:")])], notes
    )


def recalculations(subject: Subject, layout: Layout) -> Page | None:
    gases, year, latest = list(map(Gas, layout.gases.split())), subject.year, subject.figures
    previous = subject.previous if subject.previous and year in subject.previous_years else None
    if all(each.gases.isdisjoint(layout.gases.split()) for each in (latest, previous or latest)):
        return None
    totals = [_value(latest, year, code) for code in (WITHOUT_LAND_USE, TOTAL)]

    def cells(code: str) -> Cells:
        found: Cells = []
        for gas in gases:
            after = latest.cell(year, code, gas)
            before = previous.cell(year, code, gas) if previous else after and EMPTY
            change = _difference(before, after) if previous else None
            impacts: Cells = [percent(change, total) for total in totals]
            if code in CATEGORIES and CATEGORIES[code].memo:
                impacts = [SHADED, SHADED]
            elif code.startswith(LAND_USE):
                impacts[0] = SHADED
            elif code == TOTAL and previous:
                own = (each.cell(year, WITHOUT_LAND_USE, gas) for each in (previous, latest))
                impacts[0] = percent(_difference(*own), totals[0])
            own_cells = [before, after, Cell(change), percent(change, (before or EMPTY).value)]
            found += [*own_cells, *impacts] if before or after else [SHADED] * len(_COMPARED)
        return found

    columns = [Column((heading(g.name), name), unit) for g in gases for name, unit in _COMPARED]
    if previous:
        note = f"The previous submission is the release “{subject.previous_name}”."
        note += " `stocktake diff` and the report give the cause of each change."
        if (gwp := previous.contents.settings.gwp) != latest.contents.settings.gwp:
            note += f" It is in the GWPs of {gwp}, so part of each difference comes from those."
    else:
        note = f"No earlier release has {year}, so there is nothing to compare."
    return Page([Block(columns, list(lines(layout, cells)))], [note])


_COMPARED = (
    ("Previous submission", KT_CO2E),
    ("Latest submission", KT_CO2E),
    ("Difference", KT_CO2E),
    ("Difference", PERCENT),
    ("Impact of recalculation on total emissions without LULUCF", PERCENT),
    ("Impact of recalculation on total emissions with LULUCF", PERCENT),
)


def _value(figures: Figures, year: int, code: str) -> float | str | None:
    return (figures.cell(year, code, _EVERY_GAS) or EMPTY).value


def _difference(before: Cell | None, after: Cell | None) -> float | None:
    """A figure that replaces a notation key is a change of its whole size."""
    values = [cell.value if cell else None for cell in (before, after)]
    numbers = [value if isinstance(value, float) else None for value in values]
    is_hidden = any(isinstance(value, str) and "C" in value.split(",") for value in values)
    return None if is_hidden or numbers == [None, None] else (numbers[1] or 0) - (numbers[0] or 0)


def _with_unallocated(subject: Subject, layout: Layout, gases: Sequence[Gas]) -> list[Line]:
    """Return the lines, and below a category another for what none of its parts has."""
    figures, year, found = subject.figures, subject.year, []
    own = lines(layout, lambda code: [figures.cell(year, code, gas) for gas in gases])
    for code, line in zip(layout.codes, own, strict=True):
        found.append(line)
        rest = [figures.unallocated(year, code, gas, layout.codes) for gas in gases]
        if line.cells and any(cell.value == "C" or isinstance(cell.value, float) for cell in rest):
            found.append(Line(UNALLOCATED, rest, line.level + 1))
    return found


def _gas_notes(subject: Subject, layout: Layout) -> list[str]:
    columns = list(map(Gas, layout.gases.split()))
    rows = subject.figures.rows(subject.year, layout.codes[0], _EVERY_GAS)
    codes = {
        r["category"] for r in rows if r["tonnes"] and not any(c.has(r["gas"]) for c in columns)
    }
    text = "The last column also has figures that belong in no other, in "
    return [f"{text}{', '.join(sorted(codes))}."] if codes else []
