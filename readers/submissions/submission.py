"""One year's workbook: which of its tables are read, and the check against its own totals."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import globalwarmingpotentials
import numpy as np
import pyarrow as pa

from stocktake.contracts.coded import Coded
from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.evidence import Basis, Evidence
from stocktake.contracts.parsing.gases import GROUPS
from stocktake.contracts.parsing.labels import lineage, names
from stocktake.contracts.text import quoted
from stocktake.readers.formats import Sheet
from stocktake.readers.layouts.detect.words.country_names import country_code
from stocktake.readers.submissions.counting import CLOSE, Tree, agrees, with_other_gases
from stocktake.readers.submissions.outline import INFORMATION, MEMO, Place
from stocktake.readers.submissions.table import (
    CO2E,
    TOTAL,
    Cell,
    cells_of,
    corner,
    grand_totals,
    has_categories,
)

FEED = "reported"

_FORMAT, _PARTY = "format", "Party"
_FORMATS = ("Common Reporting Tables (CRT)", "Common Reporting Format (CRF)")
_SECTORAL = {"1": "1", "2(I)": "2", "3": "3", "4": "4", "5": "5"}
_F_GASES, _BY_GAS, _IN_CO2E = "2(II)", "summary1", "summary2"
_SHEET = re.compile(r"(?:table([1345]|2\(ii?\))|(summary[12])(?:\.a)?)(?:s\d)?")
_YEAR = re.compile(r"(?i)(?:inventory )?((?:19|20)\d\d)")


def submissions(sheets: Sequence[Sheet], layout: Layout) -> list["Submission"]:
    """Return a file's workbooks, if it has only such, and no setting says which cells to read."""
    if any(each.sheets or each.range or each.keep or each.skip for each in layout.alternatives):
        return []
    books: dict[str, dict[str, list[Sheet]]] = defaultdict(lambda: defaultdict(list))
    for sheet in sheets:
        book, _, name = sheet.name.rpartition("/")
        tables = books[book]
        if found := _SHEET.fullmatch(name.replace(" ", "").lower()):
            tables[found[2] or found[1].upper()].append(sheet)
    if all(t[_BY_GAS] and has_categories(t[_BY_GAS][0]) for t in books.values()):
        return [Submission(tables) for tables in books.values()]
    return []


def is_submission(evidence: Sequence[Evidence]) -> bool:
    return any(each.aspect == _FORMAT and each.value in _FORMATS for each in evidence)


def of_other_country(evidence: Sequence[Evidence], country: str | None) -> list[str]:
    """Return a warning if a submission is that of a country other than the inventory's."""
    return [
        f"These are the tables of {quoted(party)}, but this inventory is of another country "
        f"({country}). Withdraw the file, unless it is only for comparison."
        for party in sorted({each.value for each in evidence if each.aspect == _PARTY})
        if country and country_code(party, has_codes=False) not in ("", country)
    ]


class Submission:
    """The sectoral tables are read. Summary 1 adds only what they lack, such as sector 6."""

    def __init__(self, tables: dict[str, list[Sheet]]) -> None:
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []
        self.evidence: list[Evidence] = []
        self._tables = tables
        self._first = tables[_BY_GAS][0]
        self._is_crf = len(tables[_BY_GAS]) > 1

    def cells(self) -> pa.Table:
        """Return the cells that count, as `contracts.figures` describes them."""
        year = self._year()
        given = self._given()
        self._gwp = self._gwp_set(given)
        by_gas = defaultdict(list)
        for cell in given:
            by_gas[cell.gas].append(cell)
        of_all_gases = by_gas.pop(TOTAL, [])
        counted: list[Cell] = []
        for own in by_gas.values():
            tree = Tree(own, self.skipped, is_crf=self._is_crf)
            counted += tree.count(()).cells + tree.count(MEMO).cells
        counted = self._by_chemical(counted)
        counted = with_other_gases(counted, of_all_gases, self._co2e, self.skipped)
        self._check(year, counted)
        self.skipped = +self.skipped
        return _table(sorted(counted, key=lambda c: (c.sheet, c.row, c.column)), year, self._gwp)

    def _say(self, aspect: str, value: str, basis: Basis, evidence: str) -> None:
        book = self._first.name.rpartition("/")[0]
        self.evidence.append(Evidence(book, aspect, value, basis, evidence))

    def _year(self) -> str:
        written, version, party = corner(self._first)
        if not (found := _YEAR.fullmatch(written)):
            message = (
                f"The inventory year should be at the end of the first row, which has "
                f"{quoted(written)}. Write the year there, or deliver that year's own workbook."
            )
            raise Unreadable("missing_period", message, sheet=self._first.name, row=1)
        self._say(_FORMAT, _FORMATS[self._is_crf], "standard", f"{quoted(version)} in row 2")
        if any("IS INCOMPLETE" in text for row in self._first.head(6) for text in row):
            self.notes.append(
                f"The workbook says that {found[1]} is incomplete. Its figures are read as they "
                "are, and nothing marks them as short. Count them only if that is what you want."
            )
        self._say(_PARTY, party, "standard", "row 3")
        self._say("period", "the inventory year", "standard", f"{quoted(written)} in row 1")
        return found[1]

    def _given(self) -> list[Cell]:
        """Return each category's cell for each gas, from the sectoral table if it is there."""
        cells = [c for name, sector in _SECTORAL.items() for c in self._read(name, sector)]
        have = {(cell.line.place, cell.gas) for cell in cells}
        summary = self._read(_BY_GAS)
        sectors = {place[:1] for place, _ in have}
        cells += [
            cell
            for cell in summary
            if (cell.line.place, cell.gas) not in have
            # The CRF's summary repeats fuel combustion in a row of its own, for each approach.
            and not (cell.line.is_optional and cell.line.place[:1] in sectors)
        ]
        read = [f"Table {name}" for name in (*_SECTORAL, _F_GASES) if self._tables[name]]
        why = "the other sheets repeat or break down their figures"
        self._say("sheet", ", ".join([*read, "Summary 1"]), "standard", why)
        given = []
        for cell in cells:
            if not cell.gas:
                self.skipped["is a precursor, or another gas with no GWP"] += 1
            elif cell.line.place[:1] == INFORMATION:
                self.skipped["is an information item, in no total"] += 1
                if cell.is_number and cell.gas != TOTAL:
                    said = f"{cell.number.value:,.1f} {cell.unit} {cell.gas} in {cell.address}"
                    self._say("left out", cell.line.category, "standard", said)
            else:
                given.append(cell)
        return given

    def _read(self, table: str, sector: str = "") -> list[Cell]:
        return cells_of(self._tables[table], sector)

    def _gwp_set(self, given: list[Cell]) -> str:
        """Return the set that turns the masses into the CO2 equivalents of Summary 2."""
        masses = {(c.line.place, c.gas): c for c in given if c.gas in ("CH4", "N2O") and c.tonnes}
        for cell in self._read(_IN_CO2E):
            if (mass := masses.get((cell.line.place, cell.gas))) and cell.tonnes:
                ratio = cell.tonnes / mass.tonnes
                for name in names("gwp"):
                    if math.isclose(ratio, _potential(name, cell.gas), rel_tol=1e-3):
                        why = f"{cell.address} is {ratio:.4g} times {mass.address}"
                        self._say("gwp", name, "standard", why)
                        return name
        name = "AR4" if self._is_crf else "AR5"
        self._say("gwp", name, "standard", "the format prescribes it; Summary 2 shows no other")
        return name

    def _by_chemical(self, counted: list[Cell]) -> list[Cell]:
        """Replace each figure of HFCs or PFCs by its single gases, if those add up to it."""
        by_gas = defaultdict(list)
        for cell in self._read(_F_GASES, "2"):
            if cell.gas and set(lineage("gas", cell.gas)[:-1]) & set(GROUPS):
                by_gas[cell.gas].append(cell)
        trees = {g: Tree(own, Counter(), is_crf=self._is_crf) for g, own in by_gas.items()}
        disputed = _with_parts(counted)
        cells = []
        for cell in counted:
            place, singles = cell.line.place, []
            if (
                cell.gas in GROUPS
                and cell.tonnes
                and not any(
                    (place[:depth], cell.gas) in disputed for depth in range(len(place) + 1)
                )
            ):
                found = [t.count(place) for g, t in trees.items() if cell.gas in lineage("gas", g)]
                singles = [one for each in found for one in each.cells if one.tonnes]
                tonnes = math.fsum(map(self._co2e, singles))
                if not (all(f.is_whole for f in found) and agrees(cell.tonnes, tonnes, [cell])):
                    singles = []
            self.skipped["is the sum of single gases"] += bool(singles)
            cells += singles or [cell]
        return cells

    def _co2e(self, cell: Cell) -> float:
        return cell.tonnes * (1 if cell.unit.endswith(CO2E) else _potential(self._gwp, cell.gas))

    def _check(self, year: str, counted: list[Cell]) -> None:
        """Compare what was read with the totals that the workbook prints."""
        disputed = _with_parts(counted)
        cells = [
            cell
            for cell in counted
            if cell.line.place[:1] != MEMO and (cell.line.place, cell.gas) not in disputed
        ]
        printed = grand_totals(self._tables[_IN_CO2E][0]) if self._tables[_IN_CO2E] else {}
        size = math.fsum(abs(self._co2e(cell)) for cell in cells)
        for has_land, total in printed.items():
            own = math.fsum(self._co2e(c) for c in cells if has_land or c.line.place[0] != "4")
            name = f"total {'with' if has_land else 'without'} land use"
            amounts = f"{own / 1000:,.1f} kt CO2e were read, and Summary 2 has {total / 1000:,.1f}"
            self._say("totals", name, "standard", amounts)
            if not abs(own - total) <= size * CLOSE:
                self.notes.append(
                    f"The {name} of {year} does not come out: {amounts}. A figure is confidential "
                    "at every level, or a cell was changed after the tables were made. Compare "
                    "the sectors with Summary 2, and enter what is missing."
                )


def _with_parts(cells: list[Cell]) -> set[tuple[Place, str]]:
    """Return the places and gases that have a cell below them: a sum there is disputed."""
    return {(c.line.place[:n], c.gas) for c in cells for n in range(len(c.line.place))} & {
        (cell.line.place, cell.gas) for cell in cells
    }


@cache
def _potential(gwp: str, gas: str) -> float:
    """Return a gas's GWP, or NaN. The library writes HFC-134a as HFC134a."""
    table = globalwarmingpotentials.data[f"{gwp}GWP100"] | {"CO2": 1.0}
    return float(table.get(re.sub("[-_]", "", gas), math.nan))


def _table(cells: list[Cell], year: str, gwp: str) -> pa.Table:
    def texts(values: Iterator[str]) -> pa.Array:
        return Coded.listing(list(values)).arrow()

    def same(text: str) -> pa.Array:
        return Coded.same(text, len(cells)).arrow()

    return pa.table(
        {
            "sheet": texts(cell.sheet for cell in cells),
            "row": np.array([cell.row for cell in cells], np.int32),
            "column": np.array([cell.column + 1 for cell in cells], np.int32),
            "period": same(year),
            "category": texts(cell.line.category for cell in cells),
            "detail": texts(cell.line.detail for cell in cells),
            "gas": texts(cell.gas for cell in cells),
            "gwp": same(gwp),
            "scheme": same("CRT"),
            "field": same("emissions"),
            "unit": texts(cell.unit for cell in cells),
            "value": np.array([cell.number.value for cell in cells], np.float64),
            "notation": texts(cell.number.notation for cell in cells),
            "text": texts(cell.number.text for cell in cells),
            "problem": texts(cell.number.problem for cell in cells),
        }
    )
