"""One source's balance for one period, and the sums that its rules ask of it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from stocktake.contracts.reference.flows import Role, roles
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.overlaps.figures import ComparedFigure


@dataclass(eq=False)
class Entry:
    """A figure of a balance. The rules set its `sign`, and the figure's state and disputes."""

    figure: ComparedFigure
    is_remainder: bool = False  # What a total has beyond its listed parts.
    sign: int = 1  # -1 where the file writes it the other way from `Role`.

    @property
    def flow(self) -> str:
        return self.figure.meaning.labels["flow"]

    @property
    def role(self) -> Role | None:
        return roles().get(self.flow)

    @property
    def written(self) -> float:
        return float(self.figure.value or 0)

    @property
    def amount(self) -> float:
        return self.sign * self.written


class Account:
    """Some entries, such as those of one fuel. Its sums are of those that still count."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = list(entries)
        self._by_role: dict[Role | None, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            if entry.written:
                self._by_role[entry.role].append(entry)

    def of(self, *wanted: Role) -> list[Entry]:
        """Return the entries of some roles that are not nil."""
        return [e for role in wanted for e in self._by_role[role] if e.figure.state is None]

    def sum(self, *wanted: Role) -> float:
        return sum(entry.amount for entry in self.of(*wanted))

    def flow(self, *names: str) -> float:
        return sum(e.amount for e in self.entries if e.flow in names and e.figure.state is None)

    def totals(self, role: Role) -> list[tuple[Entry, float]]:
        """Return each row of totals, with its sum over the columns that are one fuel."""
        rows: dict[str, list[Entry]] = defaultdict(list)
        for entry in self.of(role):
            rows[entry.figure.meaning.written.get("flow", "")].append(entry)
        return [(own[0], sum(entry.written for entry in own)) for own in rows.values()]

    def by(self, *, written: bool = False) -> list["Account"]:
        """Return an account for each fuel whose figures are all known, and all in one measure."""
        fuels: dict[str, list[Entry]] = defaultdict(list)
        for entry in (e for e in self.entries if e.figure.state is not State.TOTAL):
            meaning = entry.figure.meaning
            fuels[(meaning.written if written else meaning.labels).get("product", "")].append(entry)
        return [Account(own) for own in fuels.values() if _can_be_added(own)]

    def surpluses(self) -> list[float]:
        """Return supply less uses, for each sign that transfers and the difference may have."""
        uses = Role.EXPORT, Role.BUNKER, Role.STOCK, Role.USE, Role.PLANT, Role.CONVERTER
        left = self.sum(Role.SUPPLY, Role.OUTPUT) - self.sum(*uses, Role.OWN_USE, Role.LOSS)
        left -= self.sum(Role.FINAL, Role.NON_ENERGY)
        moved, lost = self.flow("transfers"), self.flow("statistical_difference")
        return [left + a * moved + b * lost for a in (1, -1) for b in (1, -1)]

    def supply_excesses(self) -> list[float]:
        """Return supply less each stated total of it, with and without what publishers vary in."""
        left = self.sum(Role.SUPPLY) - self.sum(Role.EXPORT, Role.STOCK, Role.USE)
        bunkers = {0, self.sum(Role.BUNKER), self.flow("international_navigation")}
        others = {0, self.flow("transfers"), -self.flow("transfers"), -self.sum(Role.LOSS)}
        totals = [total for _, total in self.totals(Role.TOTAL_SUPPLY)]
        return [left - a + b - total for a in bunkers for b in others for total in totals]


def _can_be_added(entries: list[Entry]) -> bool:
    stated = [entry.figure for entry in entries if entry.written]
    measures = {(each.meaning.measure, each.meaning.labels["basis"]) for each in stated}
    return len(measures) == 1 and not any(e.figure.is_gap or e.figure.state for e in entries)
