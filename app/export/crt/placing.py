"""What each of the tool's cells gets in one year, and the figures that get no cell."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from stocktake.analysis.measures import ACTIVITY, PART, measures
from stocktake.analysis.wording import joined, title
from stocktake.export.crt import cells
from stocktake.export.crt.cells import Variable, plain
from stocktake.export.crt.finding import Finder, Found, Obstacle
from stocktake.export.crt.model import EMISSIONS, Entry, Model
from stocktake.export.crt.units import factor
from stocktake.export.crt.variables import Variables

EXPLANATION, BY_IPCC, BY_PARTY = "nk_explanation", "allocation_by_ipcc", "allocation_by_party"
REMARK = "official_comment"
PARTLY_COVERED = Obstacle(
    "Its cell's emissions include a reported figure or another source, which this activity data "
    "doesn't cover."
)


@dataclass(frozen=True)
class Filled:
    cell: Variable
    number: float | None = None  # In the cell's unit.
    keys: str = ""
    comments: dict[str, str] = field(default_factory=dict)  # By type.
    entries: tuple[Entry, ...] = ()
    is_stated: bool = False  # By the user, whose explanation replaces the export's.

    @property
    def is_gap(self) -> bool:
        """Tell whether it only says that Stocktake lacks data, which the country may still have."""
        return "NE" in self.keys.split(",") and not self.is_stated


class Placing:
    def __init__(self, model: Model, variables: Variables, finder: Finder, year: int) -> None:
        self._model, self._variables, self._year = model, variables, year
        self.entries = model.of_year(year)
        self.unplaced: list[tuple[Entry, Obstacle]] = []
        own: dict[Variable, list[Entry]] = defaultdict(list)
        spread: dict[Variable, list[Entry]] = defaultdict(list)
        elsewhere: dict[str, Filled] = {}
        for entry in (each for each in self.entries if each.measure):
            found = finder.find(entry)
            if isinstance(found, Found) and (entry.is_figure or not found.passed_over):
                own[found.cell].append(entry)
                elsewhere |= {c.uid: _elsewhere(c, entry, found.cell) for c in found.passed_over}
            elif not entry.is_figure and (covered := finder.covered(entry)):
                for cell in covered:
                    spread[cell].append(entry)
            elif isinstance(found, Obstacle) and _is_missed(entry, found):
                self.unplaced.append((entry, found))
        self._leave_out_partial_activity(own)
        # The later ones have the last word.
        self.filled = _by_uid(spread) | elsewhere
        self.filled |= {each.cell.uid: each for each in self._stated()}
        self.filled |= {
            uid: each
            for uid, each in _by_uid(own).items()
            if any(entry.is_figure for entry in each.entries) or not self._is_settled(uid)
        }
        self.filled |= {each.cell.uid: each for each in self._methods()}

    def _is_settled(self, uid: str) -> bool:
        found = self.filled.get(uid)
        return bool(found and (found.is_stated or not found.entries))

    def _leave_out_partial_activity(self, own: dict[Variable, list[Entry]]) -> None:
        """The tool would divide all of a row's emissions by the activity of only some."""
        emitted: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
        for cell, entries in own.items():
            emitted[_row_of(cell)] += (
                e for e in entries if e.role == EMISSIONS and e.value and not e.includes
            )
        for cell, entries in list(own.items()):
            items = {entry.item for entry in entries}
            is_partial = any(not e.methods or e.item not in items for e in emitted[_row_of(cell)])
            if is_partial and all(e.role == ACTIVITY and e.value is not None for e in entries):
                self.unplaced += [(entry, PARTLY_COVERED) for entry in own.pop(cell)]

    def _stated(self) -> Iterator[Filled]:
        """Yield the keys of `[notation]`. What doesn't occur has no activity data either."""
        statements = self._model.statements
        others = {plain(n) for m in measures() if m.role != PART for n in m.crt_name.split("|")}
        for cell in self._variables.all if statements.valid else ():
            said = statements.of(self._year, cell.category)
            if said is None or cell.kind != cells.ENTERED:
                continue
            if cell.measure == cells.EMISSIONS or (
                said.key == "NO" and plain(cell.measure) in others
            ):
                comments = _comments(cell, said.key, said.reason, said.reason)
                yield Filled(cell, keys=said.key, comments=comments, is_stated=True)

    def _methods(self) -> Iterator[Filled]:
        """Yield the keys of methods and factors. Those of a reported figure are not known."""
        behind: dict[Variable, list[Filled]] = defaultdict(list)
        for each in self.filled.values():
            cell = each.cell
            if cell.measure == cells.EMISSIONS and not each.is_gap:
                for measure in (cells.METHOD, cells.FACTOR):
                    for other in self._variables.under(cell.category, measure, _family(cell.gas)):
                        if other.kind == cells.ENTERED and _row_of(other) == _row_of(cell):
                            behind[other].append(each)
        for cell, some in behind.items():
            figures = [e for each in some for e in each.entries if e.is_figure and not e.includes]
            keys = [e.methods if cell.measure == cells.METHOD else e.factors for e in figures]
            if all(keys):
                yield Filled(cell, keys=",".join(sorted(frozenset().union(*keys))) or "NA")


def _is_missed(entry: Entry, obstacle: Obstacle) -> bool:
    """A zero for which the tool has no cell, as that of upland rice, needs none."""
    is_wanted = entry.is_figure or entry.role == EMISSIONS
    return is_wanted and (entry.value != 0 or bool(obstacle.choices))


def _row_of(cell: Variable) -> tuple[object, ...]:
    return cell.category, cell.row, cell.added


def _family(gas: str) -> str:
    """Return the gas under which the tool keeps a gas's method."""
    name = gas.removeprefix("Unspecified mix of ")
    if name == "HFCs and PFCs" or not cells.is_hfc_or_pfc(name):
        return name if name in ("HFCs", "PFCs") else gas
    return "HFCs" if name.startswith("HFC") else "PFCs"


def _by_uid(entries: dict[Variable, list[Entry]]) -> dict[str, Filled]:
    """Several categories may count one herd or one mine's coal. The fullest count is taken."""
    found: dict[str, Filled] = {}
    for cell, own in entries.items():
        by_category = defaultdict(list)
        for entry in own:
            is_shared = entry.role == ACTIVITY and not entry.category.startswith("1.A")
            is_shared &= cell.category == entry.category or entry.category.startswith(cell.category)
            gas = "" if cell.gas else entry.gas  # It came with the figure of each gas.
            by_category[entry.category if is_shared else "", gas].append(entry)
        for some in by_category.values():
            rivals = [_filled(cell, some), *([found[cell.uid]] if cell.uid in found else ())]
            found[cell.uid] = max(
                rivals, key=lambda e: (e.keys == "C", abs(e.number or 0), not e.keys)
            )
    return found


def _filled(cell: Variable, entries: list[Entry]) -> Filled:
    numbers = [(e.value or 0) * (factor(e.unit, cell.unit) or 0) for e in entries if not e.notation]
    is_withheld = any(entry.is_withheld for entry in entries)
    if numbers and (entries[0].role == EMISSIONS or not is_withheld):
        remark = "Leaves out a confidential part." if is_withheld else ""
        if members := sorted({code for entry in entries for code, _ in entry.includes}):
            remark = f"Includes the confidential emissions of {', '.join(members)}."
        comments = {REMARK: remark} if remark else {}
        return Filled(cell, math.fsum(numbers) + 0.0, "", comments, tuple(entries))
    keys = "C" if is_withheld else joined(entry.notation for entry in entries) or "NE"
    explanation = _distinct(entry.explanation for entry in entries)
    return Filled(cell, None, keys, _comments(cell, keys, explanation, ""), tuple(entries))


def _distinct(texts: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, texts)))


def _elsewhere(cell: Variable, entry: Entry, host: Variable) -> Filled:
    where = ", ".join(filter(None, (_titled(host.category), *host.added, host.part)))
    explanation = f"The data for {entry.category} is not split further. All of it is in {where}."
    return Filled(cell, keys="IE", comments=_comments(cell, "IE", explanation, where))


def _comments(cell: Variable, keys: str, explanation: str, where: str) -> dict[str, str]:
    own = set(keys.split(","))
    comments = {EXPLANATION if own & {"NE", "IE"} else REMARK: explanation}
    if "IE" in own:
        comments |= {BY_IPCC: _titled(cell.category), BY_PARTY: where}
    return {
        kind: text for kind, text in comments.items() if text and cell.measure == cells.EMISSIONS
    }


def _titled(code: str) -> str:
    return f"{code} {title(code)}"
