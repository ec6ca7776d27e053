"""Finding the cell for a figure, or else saying why it has none and what would give it one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from stocktake.analysis.measures import ACTIVITY
from stocktake.contracts.config.handover import Choice
from stocktake.contracts.reference.vocabulary import load
from stocktake.contracts.text import key
from stocktake.export.crt import cells
from stocktake.export.crt.cells import Variable, plain
from stocktake.export.crt.model import EMISSIONS, Entry
from stocktake.export.crt.units import factor
from stocktake.export.crt.variables import Variables
from stocktake.methods.categories import CATEGORIES, LAND_USE
from stocktake.methods.gases import AS_CO2E

BY_HAND, CHOOSE = "Enter it in the tool.", "Choose the cell that takes it."
FUEL_ROWS = {*cells.GROUPS.values(), *cells.LIQUIDS}


class Obstacle(NamedTuple):
    reason: str
    fix: str = BY_HAND
    subject: str = ""  # The key of `crt_cells` under which one of the choices would place it.
    choices: tuple[str, ...] = ()

    @property
    def is_for_choosing(self) -> bool:
        return self.fix == CHOOSE


NO_SUCH_YEAR = Obstacle(
    "The export doesn't have this year.", "Add the year in the tool, and export again."
)


class Found(NamedTuple):
    cell: Variable
    passed_over: tuple[Variable, ...] = ()  # If it was chosen: the others that it stands for.


def tool_gas(gas: str) -> str:
    """Return the tool's name for a gas. A mixture is in CO2 equivalent."""
    if gas.endswith(AS_CO2E):
        return f"Unspecified mix of {gas.removesuffix(AS_CO2E).replace('_', ' ')}"
    return gas


class Finder:
    def __init__(self, variables: Variables, chosen: Mapping[str, str]) -> None:
        self._variables = variables
        self._chosen = {Choice.of(subject): Choice.of(cell) for subject, cell in chosen.items()}
        self._found: dict[Entry, Found | Obstacle] = {}

    def find(self, entry: Entry) -> Found | Obstacle:
        kind = entry.kind
        if kind not in self._found:
            self._found[kind] = self._of_members(kind) if kind.includes else self._find(kind)
        return self._found[kind]

    def covered(self, entry: Entry) -> list[Variable]:
        """Return all the cells that a notation key for a figure is true of."""
        if entry.group:
            return [cell for _, cell, is_own in self._candidates(entry) if is_own]
        under = self._under(entry)
        return [c for c in under if c.kind == cells.ENTERED and c.is_memo == entry.is_memo]

    def _of_members(self, entry: Entry) -> Found | Obstacle:
        """A sum of confidential figures goes in the cell of the first of them that has one."""
        for category, item in entry.includes:
            if isinstance(found := self._find(entry.moved(category, item)), Found):
                return Found(found.cell)
        return Obstacle(
            "It is a sum of confidential figures, and none of those has a cell for its gas.",
            "Give one of them a cell, or enter the sum in the tool.",
        )

    def _find(self, entry: Entry) -> Found | Obstacle:
        candidates = list(self._candidates(entry))
        for subject in (Choice(entry.category, (entry.item,)), None, Choice(entry.category)):
            if subject is None and (cell := self._unaided(entry, candidates)):
                return Found(cell)
            if subject in self._chosen and (cell := _named(self._chosen[subject], candidates)):
                others = (c for _, c, is_own in candidates if is_own and c != cell)
                is_moved = cell.category != entry.category or cell.part != entry.part
                return Found(cell, tuple(others) if is_moved else ())
        return self._obstacle(entry, candidates)

    def _under(self, entry: Entry) -> list[Variable]:
        """Coal is counted once for its mining and what follows, so look in the parent too."""
        parent = CATEGORIES[entry.category].parent
        gases = {tool_gas(entry.gas)} | ({""} if entry.role != EMISSIONS else set())
        for code in (entry.category, parent) if entry.role == ACTIVITY else (entry.category,):
            for measure in entry.measure.split("|"):
                found = [c for gas in gases for c in self._variables.under(code, measure, gas)]
                if found := [c for c in found if code != parent or c.category == parent]:
                    return found
        return self._of_nitrogen(entry) if entry.role == ACTIVITY else []

    def _of_nitrogen(self, entry: Entry) -> list[Variable]:
        """The names of the soils' inputs are not known, but each category has only one."""
        own = [c for c in self._variables.all if c.category == entry.category and not c.gas]
        found = [c for c in own if c.unit.removesuffix("/year").endswith(" N")]
        return found if entry.unit.endswith(" N") and len(found) == 1 else []

    def _candidates(self, entry: Entry) -> Iterator[tuple[Choice, Variable, bool]]:
        """Yield each cell that could take a figure, and whether it is in the figure's own row."""
        tables = defaultdict(list)
        for cell in self._under(entry):
            tables[cell.category, cell.added[:1] if cell.category[0] == "1" else ()].append(cell)
        for (code, _), table in tables.items():
            own = entry.row_in(code, frozenset(cell.row for cell in table))
            fitting = [c for c in table if c.kind == cells.ENTERED and _fits(entry, c, own)]
            has_own = any(cell.row == own and not cell.added for cell in fitting)
            for cell in fitting:
                if cell.row == own or not (has_own and entry.group):
                    part = cell.part if entry.role == EMISSIONS and not entry.part else ""
                    is_own = cell.row == own and not (cell.added and own.startswith("Other "))
                    names = (*cell.added, cell.row * (cell.row != own), part)
                    yield Choice(code, tuple(filter(None, names))), cell, is_own

    def _unaided(
        self, entry: Entry, candidates: list[tuple[Choice, Variable, bool]]
    ) -> Variable | None:
        """Return the cell of the category itself, or the one row of it that has the item's name."""
        codes = (entry.category, CATEGORIES[entry.category].parent)
        own = [(choice.names, cell) for choice, cell, _ in candidates if choice.category in codes]
        title = key(CATEGORIES[entry.category].title)
        for found in (
            [cell for names, cell in own if names and _means(names[-1], entry.item)],
            [cell for names, cell in own if not names],
            [cell for names, cell in own if [*map(key, names)] == [title]],
        ):
            if len({cell.uid for cell in found}) == 1:
                return found[0]
        return None

    def _obstacle(self, entry: Entry, candidates: list[tuple[Choice, Variable, bool]]) -> Obstacle:
        code, under = entry.category, self._under(entry)
        choices = tuple(dict.fromkeys(str(choice) for choice, _, _ in candidates))
        general = self._chosen.get(Choice(code))
        is_general = not general and all(is_own for _, _, is_own in candidates)
        is_general &= not any(cell.added for _, cell, _ in candidates if cell.category == code)
        subject = str(Choice(code, () if is_general else (entry.item,)))
        where = general.category if general else code
        row = entry.row_in(where)
        added = [c for c in under if c.kind == cells.OF_ADDED_ROWS and c.row == row]
        if any(cell.category == where for cell in added):
            is_kind = row.startswith("Other ") or (not row and CATEGORIES[where].title == "Other")
            name = entry.item.replace("_", " ") if is_kind else CATEGORIES[where].title
            return Obstacle(
                "The tool takes it only in a row that the country adds, and the export has no row "
                "of its name.",
                f'In the tool, add a row called "{name.capitalize()}" under '
                f"{where}{f', {row}' * is_kind * bool(row)}, and export again.",
                *((subject, choices) if choices else ()),
            )
        if choices:
            reason = "The tool adds this up from finer cells."
            if general or Choice(code, (entry.item,)) in self._chosen:
                reason = "The cell that was chosen for it doesn't exist, or can't take it."
            return Obstacle(reason, CHOOSE, subject, choices)
        if finer := [cell for cell in added if cell.category != code]:
            return Obstacle(
                "The tool adds this up from rows that the country adds, and the export has none.",
                f"In the tool, add a row under {' or '.join(sorted({c.category for c in finer}))}, "
                "export again, and choose it.",
            )
        if any(cell.kind == cells.ENTERED and not cell.unit for cell in under):
            return Obstacle("In the tool this cell has a unit that the country chooses.")
        if entry.is_biomass_co2:
            return Obstacle(
                "The tool has no cell for biomass CO2 here. It is outside the totals.",
                "Give it in the category's documentation box.",
            )
        if under and entry.role == EMISSIONS:
            by = "fuel" if code.startswith(("1.A", "1.D")) else "pool or source"
            reason = f"The tool adds this up by {by}, and the figure has no such part."
            return Obstacle(
                reason if not entry.group else "The tool has no row for this fuel here."
            )
        if self._variables.is_whole:
            return Obstacle("The tool's metadata has no cell for it under the name that is known.")
        return Obstacle(
            "Its cell is not in the partial list of cells that comes with Stocktake.",
            "Give the tool's metadata file, or enter it in the tool.",
        )


def _fits(entry: Entry, cell: Variable, own_row: str) -> bool:
    if factor(entry.unit, cell.unit) is None:
        return False
    if entry.role == EMISSIONS:
        is_mixture = entry.gas.endswith(AS_CO2E)
        if cell.is_memo != entry.is_memo or is_mixture != cell.unit.endswith("equivalent"):
            return False
        may_choose = not entry.part and cell.category[0] != LAND_USE
        if plain(cell.part) != plain(entry.part) and not may_choose:
            return False
    elif plain(cell.part) not in ("", plain(entry.title)):
        return False
    if cell.row == own_row:
        return True
    if cell.row in FUEL_ROWS:
        return entry.group == cells.LIQUID and cell.row in cells.LIQUIDS
    return cell.category.startswith("5.C") or bool(cell.added)


def _named(wanted: Choice, candidates: list[tuple[Choice, Variable, bool]]) -> Variable | None:
    """Return the cell that a choice names. Activity data has no part, so needs fewer names."""
    names = set(map(plain, wanted.names))
    found = [
        (len(choice.names), cell)
        for choice, cell, _ in candidates
        if choice.category == wanted.category and names >= set(map(plain, choice.names))
    ]
    return max(found, key=lambda pair: pair[0])[1] if found else None


@cache
def _means(name: str, item: str) -> bool:
    """Tell whether a row's name is an item's. "Ovinos" are the sheep, and "Ewes" only some."""
    terms = (load(vocabulary).terms.get(key(name)) for vocabulary in ("species", "product"))
    return key(name) == key(item) or any(
        term and term.path[-1:] == (item,) and not term.sets for term in terms
    )
