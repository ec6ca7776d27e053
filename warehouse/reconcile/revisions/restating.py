"""What one round of deliveries changes in one period other than key for key.

Each such change is a `Restatement`. If it would double a sum or lose a number, the new figure is
held and the old one stays in force. review/restated.py makes the items, and the decisions on them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.figures import Period
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.revisions.coverage import Claim, Reach
from stocktake.warehouse.reconcile.revisions.editions import Editions
from stocktake.warehouse.reconcile.revisions.rulings import Meant, Rulings
from stocktake.warehouse.reconcile.revisions.versions import Change, KeyVersion, Origin, Slot


@dataclass
class Restatement:
    change: Change
    by: Delivery
    figure: KeyVersion
    other: Origin | None = None  # For a new figure, the earlier one that it bears on.
    is_held: bool = False
    # The period's sum for the figure's item: before the round, after it, and with nothing held.
    sums: tuple[Decimal, Decimal, Decimal] = (Decimal(), Decimal(), Decimal())


@dataclass
class Round:
    """One round's deliveries in one period. rules.py examines them, revises, and then closes it."""

    editions: Editions
    rules: Rules
    rulings: Rulings
    period: Period
    live: dict[Slot, list[KeyVersion]]
    stated: dict[Slot, list[KeyVersion]]
    reaches: list[Reach]
    refused: dict[Slot, list[KeyVersion]]  # Moved figures that a steward has rejected.
    found: list[Restatement] = field(default_factory=list)
    before: list[KeyVersion] = field(default_factory=list)  # What counted before the round.
    explained: set[KeyVersion] = field(default_factory=set)  # What a restatement is about.

    @property
    def are_sales(self) -> bool:
        return self.rules.rows == "transactions"

    def is_edition_of(self, old: KeyVersion, delivery: Delivery) -> bool:
        """Tell whether a delivery takes the place of the one that gave a figure."""
        if old.delivery.lineage != delivery.lineage:
            return False
        return not (self.are_sales and self.editions.is_next_file(delivery, old.delivery))

    def close(self) -> list[Restatement]:
        """Note what was withdrawn, and return all restatements with their sums."""
        for version in self.before:
            if version.state == State.WITHDRAWN and version not in self.explained:
                by = self.editions.deliveries[version.cause or 0]
                if by.is_guarded:
                    self.found.append(Restatement(Change.DROPPED, by, version))
        if self.found:
            after = [v for versions in self.live.values() for v in versions if v.counts]
            held = [
                each
                for each in self.found
                if each.is_held and each.figure.usable and each.figure.state
            ]
            displaced = {old for each in held for old in self.revised_by(each.figure)}
            released = [*(v for v in after if v not in displaced), *(e.figure for e in held)]
            was, now, would = map(self._sums, (self.before, after, released))
            for each in self.found:
                group = self._group(each.figure)
                each.sums = was[group], now[group], would[group]
        return self.found

    def _group(self, version: KeyVersion) -> tuple[str | None, str | None, bool]:
        return self.editions.keys[version.key].item, version.measure, version.is_total

    def _sums(self, versions: Iterable[KeyVersion]) -> dict[object, Decimal]:
        sums: dict[object, Decimal] = defaultdict(Decimal)
        for version in versions:
            sums[self._group(version)] += version.amount or 0
        return sums

    def note(
        self, change: Change, new: KeyVersion, old: KeyVersion, hold: bool, label: str = ""
    ) -> Meant | None:
        """Note a new figure, unless a steward has said what it means: then return that."""
        if meant := self.rulings.on(change, new.delivery, new, self.period):
            return meant
        hold = hold and self.rules.revisions != "replace"
        self.add(change, new, self.origin(old, label), hold)
        return None

    def add(self, change: Change, new: KeyVersion, old: Origin, hold: bool) -> None:
        self.found.append(Restatement(change, new.delivery, new, old, hold))
        if hold:
            new.set_state(State.RESTATED, old.delivery)
            new.held_for = change, old

    def origin(self, old: KeyVersion, label: str = "") -> Origin:
        return Origin(old.delivery.delivery, old.spelling, self.period, label)

    def held_before(self, new: KeyVersion, *changes: Change) -> Iterator[tuple[KeyVersion, Origin]]:
        """Yield a key's versions that are held, so that sending it again does not let it in."""
        live = self.live.get(new.slot, ())
        held = [old for old in live if old.state == State.RESTATED]
        for old in self.refused.get(new.slot, ()):
            if not any(v.delivery.delivery > old.delivery.delivery for v in live if v.in_force):
                held.append(old)
        for old in held:
            if old.held_for and old.held_for[0] in changes:
                yield old, old.held_for[1]

    def withdraw(self, versions: Iterable[KeyVersion], by: Delivery) -> None:
        for version in versions:
            if version.in_force:
                version.end(State.WITHDRAWN, by.delivery)
                self.explained.add(version)

    def revised_by(self, new: KeyVersion) -> list[KeyVersion]:
        """Return the versions in force that a new one would replace."""
        old = [version for version in self.live.get(new.slot, ()) if version.in_force]
        same = [version for version in old if version.spelling == new.spelling]
        return same or (old if len(old) == 1 else [v for v in old if v.wording == new.wording])

    def is_withdrawn_by(self, old: KeyVersion, delivery: Delivery) -> bool:
        claims = (Claim.COVERS, Claim.MOVED)
        covers = any(r.delivery is delivery and r.claim in claims for r in self.reaches)
        if covers and self.rules.revisions == "replace":
            return old.delivery.round < delivery.round
        return covers and old.slot not in self.stated and self.is_edition_of(old, delivery)
