"""Table 10: every year side by side."""

from stocktake.analysis.completeness.years import GASES, TOTAL, WITHOUT_LAND_USE
from stocktake.analysis.wording import titled
from stocktake.contracts.parsing.gases import ALL_GASES, GROUPS
from stocktake.export.crt.workbook.figures import Gas
from stocktake.export.crt.workbook.layouts import Layout
from stocktake.export.crt.workbook.national import Cells, chemicals, heading, lines
from stocktake.export.crt.workbook.page import (
    EMPTY,
    KT,
    KT_CO2E,
    PERCENT,
    STUB,
    Block,
    Column,
    Line,
    Page,
    label,
    percent,
)
from stocktake.export.crt.workbook.subject import Subject
from stocktake.export.tables import KILO
from stocktake.methods.categories import CATEGORIES


def by_category(subject: Subject, layout: Layout) -> Page:
    gas = Gas(layout.gases, in_co2e=layout.gases == ALL_GASES)
    found = list(lines(layout, lambda code: _series(subject, code, gas)))
    without = _series(subject, WITHOUT_LAND_USE, gas)
    found.insert(1, Line("Total without LULUCF", without, is_bold=True))
    return _page(subject, [_block(subject, KT_CO2E if gas.in_co2e else KT, found)])


def by_chemical(subject: Subject, layout: Layout) -> Page | None:
    present, found = subject.figures.gases, []
    for name in (*GROUPS, "HFCs_and_PFCs", "SF6", "NF3"):
        total = f"Emissions of {heading(name)} - {KT_CO2E}"
        found.append(Line(total, _series(subject, TOTAL, Gas(name)), is_bold=True))
        singles = [name] if name in ("SF6", "NF3") else chemicals(name)
        for gas in (Gas(each, False, KILO, is_alone=True) for each in singles if each in present):
            found.append(Line(gas.name, _series(subject, TOTAL, gas), 1))
    return _page(subject, [_block(subject, KT, found)]) if "f_gases" in present else None


def summary(subject: Subject, layout: Layout) -> Page:
    def line(text: str, code: str, gas: str = ALL_GASES) -> Line:
        return Line(text, _series(subject, code, Gas(gas)), is_bold=text.startswith("Total"))

    gases = []
    for gas in layout.gases.split():
        if gas in GASES:
            gases.append(line(f"{gas} emissions without LULUCF", WITHOUT_LAND_USE, gas))
        gases.append(line(heading(gas) + " emissions with LULUCF" * (gas in GASES), TOTAL, gas))
    total = line("Total (with LULUCF)", TOTAL)
    gases += [line("Total (without LULUCF)", WITHOUT_LAND_USE), total]
    sectors = [
        line(label(c), c) for c, each in CATEGORIES.items() if not (each.parent or each.memo)
    ]
    first = _block(subject, KT_CO2E, gases, "GREENHOUSE GAS EMISSIONS AND REMOVALS")
    return _page(subject, [first, _block(subject, KT_CO2E, [*sectors, total])])


def _series(subject: Subject, code: str, gas: Gas) -> Cells:
    """Return a cell for each year, and the change. Years that cover different things have none."""
    contents = subject.contents
    cells = {year: subject.figures.cell(year, code, gas) for year in contents.years}
    first, last = (cells.get(year) or EMPTY for year in (contents.base_year, contents.year))
    change = EMPTY
    is_sound = not (contents.trend_note or first.is_incomplete or last.is_incomplete)
    if is_sound and isinstance(first.value, float) and isinstance(last.value, float):
        change = percent(last.value - first.value, first.value)
    return [*cells.values(), change if any(cells.values()) else None]


def _block(subject: Subject, unit: str, found: list[Line], stub: str = STUB) -> Block:
    contents = subject.contents
    short = set(contents.completeness.incomplete_years)
    columns = [Column((f"{y}{' (incomplete)' * (y in short)}",), unit) for y in contents.years]
    change = Column((f"Change from {contents.base_year} to {contents.year}",), PERCENT)
    return Block([*columns, change], found, stub)


def _page(subject: Subject, blocks: list[Block]) -> Page:
    why = subject.contents.trend_note
    return Page(blocks, [f"No change is given. {titled(why)}"] if why else [])
