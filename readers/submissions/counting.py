"""Picks the cells of a table that count: the finest that still add up to the sums above them."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from stocktake.contracts.figures import UNALLOCATED
from stocktake.readers.submissions.outline import MEMO, Line, Place
from stocktake.readers.submissions.table import Cell

SUM = "is the sum of the rows below it"
WITHIN = "counts within the sum above it"
CONFIDENTIAL = "confidential"
CLOSE = 1e-5  # The share by which sums in CO2e may differ, since GWPs may be rounded.

_NOISE = 1e-7
_COARSEST = 1e-3  # The tool writes every digit, but a copy may have been rounded.
_LAND_USE = "4"


@dataclass
class Counted:
    """The cells that count at and below one place."""

    cells: list[Cell] = field(default_factory=list)
    tonnes: float = 0.0
    is_whole: bool = True  # False if a cell among them could not be read, or is disputed.


class Tree:
    """The cells of one gas.

    A sum that agrees with its parts is skipped. What it has beyond them counts as `unallocated`
    where the tables explain that: a part is confidential, or the CRF gives drainage and indirect
    N2O only for a whole land category. Any other sum is passed on, for the warehouse to hold.
    """

    def __init__(self, cells: Iterable[Cell], skipped: Counter[str], *, is_crf: bool) -> None:
        self._skipped, self._is_crf = skipped, is_crf
        self._at: dict[Place, list[Cell]] = defaultdict(list)
        self._parts: dict[Place, dict[Place, None]] = defaultdict(dict)
        for cell in cells:
            place = cell.line.place
            self._at[place].append(cell)
            for depth in range(len(place)):
                self._parts[place[:depth]][place[: depth + 1]] = None

    def count(self, place: Place) -> Counted:
        own = self._at.get(place, [])
        parts = [self.count(part) for part in self._parts.get(place, ()) if part != MEMO]
        cells = [cell for part in parts for cell in part.cells]
        below = Counted(cells, math.fsum(p.tonnes for p in parts), all(p.is_whole for p in parts))
        if not cells:
            return self._alone(own)
        if place and any(map(_is_confidential, own)) and not any(map(_is_confidential, cells)):
            return replace(below, cells=[*cells, *own])  # It hides more than its parts show.
        if len(own) != 1 or not own[0].is_number:
            self._sum(own)
            return below
        return self._under(own[0], below)

    def _under(self, total: Cell, below: Counted) -> Counted:
        """Compare a number with the cells below it."""
        numbers = [cell for cell in below.cells if cell.is_number]
        hidden = [cell for cell in below.cells if _is_confidential(cell)]
        shown = [cell for cell in below.cells if not _is_confidential(cell)]
        place = total.line.place
        if not below.is_whole or agrees(total.tonnes, below.tonnes, [total, *numbers]):
            self._sum([total])
            return below
        lines = (cell.line for part in self._parts[place] for cell in self._at.get(part, ()))
        may_repeat = not hidden and any(line.is_optional for line in lines)
        if place and (may_repeat or not numbers):
            self._skipped[WITHIN] += len(below.cells)
            return self._alone([total])
        if hidden or (self._is_crf and place[:1] == (_LAND_USE,)):
            shown = [cell for cell in shown if cell.line.place != (*place, UNALLOCATED)]
            self._skipped[WITHIN] += len(below.cells) - len(shown)
            rest = _rest(total, math.fsum(cell.tonnes for cell in shown), UNALLOCATED)
            return Counted([*shown, rest], total.tonnes)
        return Counted([*below.cells, *[total] * bool(place)], below.tonnes, is_whole=False)

    def _alone(self, cells: list[Cell]) -> Counted:
        cells = [cell for cell in cells if cell.line.place]
        is_read = not any(cell.number.problem for cell in cells)
        return Counted(cells, math.fsum(cell.tonnes for cell in cells), is_read)

    def _sum(self, cells: list[Cell]) -> None:
        self._skipped[SUM] += len(cells)


def with_other_gases(
    cells: list[Cell], totals: list[Cell], co2e: Callable[[Cell], float], skipped: Counter[str]
) -> list[Cell]:
    """Add what only the column of all gases has: figures whose gas is hidden, or not known."""
    for total in sorted(totals, key=lambda cell: -len(cell.line.place)):
        place = total.line.place
        below = [cell for cell in cells if _is_within(cell.line.place, place)]
        hidden, tonnes = list(filter(_is_confidential, below)), list(map(co2e, below))
        is_alone = bool(place) and all(cell.number.notation for cell in below)
        is_alone &= not any(_is_within(place, c.line.place[:-1]) for c in cells if _is_rest(c))
        is_alone &= not any(_is_within(place, c.line.place) for c in cells if c.is_number)
        differs = abs(total.tonnes - math.fsum(tonnes)) > CLOSE * math.fsum(map(abs, tonnes))
        if total.is_number and differs and (hidden or is_alone) and place[:1] != MEMO:
            gone = below if is_alone else hidden
            own = total if is_alone else _rest(total, math.fsum(tonnes), CONFIDENTIAL)
            cells = [*(cell for cell in cells if cell not in gone), own]
            skipped[WITHIN] += len(gone)
        else:
            skipped["is the sum of the gases"] += 1
    return cells


def _is_within(place: Place, above: Place) -> bool:
    return place[: len(above)] == above and (bool(above) or place[:1] != MEMO)


def _is_rest(cell: Cell) -> bool:
    return cell.line.detail == UNALLOCATED


def agrees(total: float, parts: float, cells: list[Cell]) -> bool:
    """Tell whether a total and a sum, in tonnes, differ only by the rounding of some cells."""
    return abs(total - parts) <= math.fsum(map(_rounding, cells))


def _rounding(cell: Cell) -> float:
    value = cell.number.value
    if not value:
        return 0.0
    decimals = len(f"{value:.12f}".rstrip("0").partition(".")[2])
    return abs(cell.tonnes) * max(_NOISE, min(0.5 * 10.0**-decimals / abs(value), _COARSEST))


def _is_confidential(cell: Cell) -> bool:
    return "C" in cell.number.notation.split(",")


def _rest(total: Cell, parts: float, detail: str) -> Cell:
    """Return what a sum has beyond its parts. The nation's can only go to sector 6, Other."""
    value, line = total.number.value, total.line
    text = f"{value:.12g}, less the rows below it"
    number = total.number._replace(value=value - parts / total.scale, text=text)
    place, category = (line.place, line.category) if line.place else (("6",), "6 Other")
    return replace(total, line=Line((*place, detail), category, detail), number=number)
