"""Tables 7 and 9: the key categories, and why each notation key is there."""

from collections import defaultdict
from collections.abc import Iterator

from stocktake.analysis.wording import title, titled
from stocktake.contracts.parsing.gases import ALL_GASES
from stocktake.export.crt.cells import GROUPS
from stocktake.export.crt.workbook.figures import Gas, Reason
from stocktake.export.crt.workbook.layouts import Layout, finest_rows, gases_of
from stocktake.export.crt.workbook.national import heading
from stocktake.export.crt.workbook.page import EMPTY, Block, Column, Line, Page, label
from stocktake.export.crt.workbook.subject import Subject
from stocktake.export.sums import Cell
from stocktake.methods.gases import AS_CO2E

_KEYS = {
    "NE": 'Sources and sinks not estimated ("NE")',
    "IE": 'Sources and sinks reported elsewhere ("IE")',
    "NO": 'Sources and sinks that do not occur ("NO")',
    "NA": 'Sources and sinks that are not applicable ("NA")',
}


def key_categories(subject: Subject, layout: Layout) -> Page:
    contents, found = subject.contents, []
    for row in sorted(contents.summaries["key_categories"], key=lambda row: row["category"]):
        without, having = (row[name] or "" for name in ("criteria_without_land_use", "criteria"))
        both = without + having
        marks = ("L" in both or "B" in both, "T" in both, without, having)
        fuel = f" - {GROUPS.get(row['fuel'], row['fuel'])}" if row["fuel"] else ""
        gas = heading(row["gas"].removesuffix(AS_CO2E)).replace("_", " ")
        cells = [Cell(gas), *(Cell("X") if mark else EMPTY for mark in marks)]
        cells += [Cell(without or None), Cell(having or None)]
        found.append(Line(f"{row['category']} {title(row['category'])}{fuel}", cells))
    criteria = "Criteria used for key source identification"
    columns = [Column(("Gas",), text_width=12), Column((criteria, "L")), Column((criteria, "T"))]
    columns += [Column((f"Key category {word} LULUCF",)) for word in ("excluding", "including")]
    columns += [Column(("Assessments", f"{w} LULUCF"), "", 20) for w in ("Excluding", "Including")]
    notes = [
        f"The assessment is of {contents.year}, with the base year {contents.base_year}, and is "
        "the same in each year's workbook.",
        "L: level. B: level in the base year. T: trend. 1: Approach 1, with a threshold of 95%. "
        "2: Approach 2, with 90%.",
    ]
    if contents.trend_note:
        notes.append(f"The trend is not assessed. {titled(contents.trend_note)}")
    if contents.is_partial:
        notes.append("The assessment is partial, since the inventory lacks some categories.")
    return Page([Block(columns, found, "KEY CATEGORIES OF EMISSIONS AND REMOVALS", 70)], notes)


def notation(subject: Subject, layout: Layout) -> Page:
    gases: dict[tuple[str, Reason], dict[str, None]] = defaultdict(dict)
    for text, gas, reason in _reasons(subject):
        gases[text, reason][heading(gas)] = None
    columns = [Column(("GHG",), text_width=26), Column(("Explanation",), text_width=70)]
    blocks = []
    for key, stub in _KEYS.items():
        found = [
            Line(text, [Cell(", ".join(own)), Cell(reason.text or None)])
            for (text, reason), own in gases.items()
            if reason.key == key
        ]
        if found or key in ("NE", "IE"):
            blocks.append(Block(columns, found or [Line("None")], stub))
    return Page(blocks)


def _reasons(subject: Subject) -> Iterator[tuple[str, str, Reason]]:
    """Yield the key of each finest cell, and each gap within a cell that has a number."""
    figures, year = subject.figures, subject.year
    for code in sorted(finest_rows(), key=lambda code: [n.zfill(2) for n in code.split(".")]):
        text = f"{code}. {title(code)}"
        for gas in map(Gas, gases_of(code)):
            cell = figures.cell(year, code, gas) or EMPTY
            if isinstance(cell.value, str) and cell.value != "C":
                yield from ((text, gas.name, each) for each in figures.reasons(year, code, gas))
        for row in figures.rows(year, code, Gas(ALL_GASES)):
            gas = Gas(row["gas"].removesuffix(AS_CO2E))
            has_number = isinstance((figures.cell(year, code, gas) or EMPTY).value, float)
            if has_number and "NE" in (row["notation"] or "").split(","):
                part = f"{label(row['category'])}: {row['item'].replace('_', ' ')}"
                yield part, gas.name, Reason("NE", "The category's figure lacks this part")
