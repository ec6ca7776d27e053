"""Make app/export/crt/cells.csv from a table of the CRT's variables, with `uid` and `crt_name`.

    python scripts/make_crt_cells.py variable_uids.csv

Run it again when a sector names a measure that no other does. `cells.md` beside it cites the list.
"""

import csv
import re
import sys
import unicodedata
from collections import defaultdict
from pathlib import Path

from stocktake.analysis.measures import PART, measures
from stocktake.contracts.text import read_rows
from stocktake.export.crt import cells
from stocktake.export.crt.cells import EMISSIONS, FACTOR, METHOD, Variable, plain
from stocktake.methods.categories import CATEGORIES, lineage

GAS = re.compile(r"CO2|CH4|N2O|SF6|NF3|HFC-.*|(c-)?C\d*F\d+|[HP]FCs|Unspecified mix of .*")
OTHER_GAS = re.compile(r"NOx|CO|C|NMVOC|SO[x2]|NH3|Aggregate .*")
# Those that the tables mark "please specify", besides the leaves that are called Other.
SPECIFIED = {"1.A.5.a", "1.A.5.b", "3.A.2", "3.A.3", "3.B.2", "3.B.3", "3.E.1", "3.E.2"}
SPECIFIED |= {"3.F.2", "3.F.3"}
NOT_SPECIFIED = {"3.D.1.g", "5.C.1.a.ii", "5.C.1.b.ii"}
PARENTS = {each.parent for each in CATEGORIES.values()}


def in_full(name: str, wanted: set[str]) -> str | None:
    """Put back the parts "no classification" and "no gas", which the list leaves out."""
    node, *parts = unicodedata.normalize("NFKC", name)[1:-1].split("][")
    found = [at for at in (1, 0) if at < len(parts) and plain(parts[at]) in wanted]
    if not found or any(map(OTHER_GAS.fullmatch, parts)):
        return None
    parts = parts if found[0] else ["no classification", *parts]
    if not GAS.fullmatch(parts[2]):
        parts.insert(2, "no gas")
    return f"[{']['.join([node, *parts])}]"


def kind(cell: Variable, alike: list[Variable]) -> str:
    """Return whether a cell is entered, given all those of its measure and gas."""
    code = cell.category
    beside = [each for each in alike if each.category == code]
    has_liquids = any(each.row in cells.LIQUIDS for each in beside)
    if cells.is_sum(cell, beside) or any(code in lineage(each.category)[1:] for each in alike):
        return cells.SUM
    is_other = CATEGORIES[code].title == "Other" and code not in PARENTS | NOT_SPECIFIED
    is_specified = cell.row.startswith("Other") and (has_liquids or code[0] != "1")
    is_specified |= cell.row == "Other Fossil Fuels" and code == "1.A.3.c"
    return cells.OF_ADDED_ROWS if is_other or is_specified or code in SPECIFIED else cells.ENTERED


def is_used(cell: Variable) -> bool:
    """Leave out a gas's recovery or amounts in the categories for which no sector gives them."""
    if not cell.gas or cell.measure in (EMISSIONS, METHOD, FACTOR):
        return True
    return any(
        code in lineage(cell.category) or cell.category in lineage(code)
        for measure in measures()
        if plain(cell.measure) in map(plain, measure.crt_name.split("|"))
        for code in measure.categories
    )


def main(path: Path) -> None:
    declared = {
        n.partition(": ")[0]
        for m in measures()
        if m.role != PART
        for n in m.crt_name.split("|")
        if n
    }
    names = {EMISSIONS, METHOD, FACTOR, *declared}
    wanted = {plain(name) for name in (*names, cells.STOCK_CHANGE)}
    wanted |= {plain(m.crt_name) for m in measures() if "3.B.5" in m.categories}
    alike = defaultdict(list)
    for row in read_rows(path):
        name = in_full(row["crt_name"], wanted)
        for cell in cells.parse(row["uid"], name, "") if name else ():
            if plain(cell.measure) in map(plain, names):
                alike[cell.measure, cell.gas].append(cell)
    found = [each._replace(kind=kind(each, own)) for own in alike.values() for each in own]
    found = [each for each in found if is_used(each)]
    found = [e for e in found if e.kind == cells.ENTERED or e.measure not in (METHOD, FACTOR)]
    order = {code: at for at, code in enumerate(CATEGORIES)}
    with Path(cells.__file__).with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Variable._fields[:-1])
        writer.writerows(e[:-1] for e in sorted(found, key=lambda e: (order[e.category], e[2:], e)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
