"""What one round of deliveries changes in one period other than key for key.

Each such change is a `Restatement`. If it would double a sum or lose a number, the new figure is
held and the old one stays in force. review/restated.py makes the items, and the decisions on them.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum

from stocktake.contracts.config.settings import Rules
from stocktake.contracts.figures import Period
from stocktake.warehouse.events.history import Delivery, History
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.revisions import relabelling
from stocktake.warehouse.reconcile.revisions.coverage import Claim, Reach
from stocktake.warehouse.reconcile.revisions.editions import Editions
from stocktake.warehouse.reconcile.revisions.relabelling import Siblings
from stocktake.warehouse.reconcile.revisions.versions import KeyVersion, Slot


class Change(StrEnum):
    """How a delivery restates a period. The first five are about its own figures."""

    RELABELLED = "relabelled"  # A label appears while another vanishes.
    BLANK = "blank"  # No number, where there was one.
    OTHER_SALES = "other_sales"  # Not the sales that another file gave for that day.
    BESIDE_ADDED = "beside_added"  # A day's sales, to which another file's were added.
    RETURNED = "returned"  # A figure of an earlier version, which was revised since.
    LACKING = "lacking"  # An earlier figure that it lacks, and that stays in force.
    MOVED = "moved"  # An earlier figure that it withdraws from a period where it has no rows.
    DROPPED = "dropped"  # An earlier figure that it withdraws from a period where it has rows.
    CARRIED = "carried"  # A steward's correction of a valid label applies to it: review/marks.py.


class Meant(StrEnum):
    """What a steward says that a restatement means."""

    AS_SENT = "accept"  # The new figures count by the usual rules.
    ADD = "add"  # The new sales are further sales of their day.
    REPLACE = "replace"  # The earlier figures that the delivery lacks are withdrawn.


class Rulings:
    """The stewards' decisions on one source's restatements."""

    def __init__(self, history: History, source: str) -> None:
        self._meant: dict[tuple[int, str, int, str, str], Meant] = {}
        self._added: dict[tuple[str, int, str, str, Decimal], int] = {}
        for body in (event.body for event in history.decisions()):
            if "restates" not in body or body["source"] != source:
                continue
            for number, spelling, start, end, amount in body["restates"]:
                if body["meant"] == Meant.ADD:
                    lineage = history.deliveries[number].lineage
                    self._added.setdefault((lineage, spelling, start, end, Decimal(amount)), number)
                else:
                    self._meant[number, body["change"], spelling, start, end] = Meant(body["meant"])

    def on(self, change: Change, by: Delivery, figure: KeyVersion, period: Period) -> Meant | None:
        if not self._meant:
            return None
        days = str(period.start), str(period.end)
        return self._meant.get((by.delivery, change, figure.spelling, *days))

    def is_added(self, version: KeyVersion, period: Period) -> bool:
        """Tell whether sales are added to their day. So are the same ones in later editions."""
        if not self._added or version.amount is None:
            return False
        own, days = version.delivery, (str(period.start), str(period.end))
        first = self._added.get((own.lineage, version.spelling, *days, version.amount))
        return first is not None and first <= own.delivery


@dataclass
class Restatement:
    change: Change
    by: Delivery
    figure: KeyVersion
    other: KeyVersion | None = None  # For a new figure, the earlier one that it bears on.
    label: str = ""  # The label in which those two differ, if there is just one.
    is_held: bool = False
    # The period's sum for the figure's item: before the round, after it, and with nothing held.
    sums: tuple[Decimal, Decimal, Decimal] = (Decimal(), Decimal(), Decimal())


@dataclass
class Round:
    """One round's deliveries in one period. `examine` comes before the revisions, `close` after."""

    editions: Editions
    rules: Rules
    rulings: Rulings
    period: Period
    live: dict[Slot, list[KeyVersion]]
    stated: dict[Slot, list[KeyVersion]]
    reaches: list[Reach]
    found: list[Restatement] = field(default_factory=list)
    _before: list[KeyVersion] = field(default_factory=list)
    _explained: set[KeyVersion] = field(default_factory=set)

    def examine(self) -> None:
        self._before = [v for versions in self.live.values() for v in versions if v.counts]
        arriving = defaultdict(list)
        for versions in self.stated.values():
            for version in versions:
                if version.delivery.is_guarded:
                    arriving[version.delivery.delivery].append(version)
        for number, own in sorted(arriving.items()):
            delivery = self.editions.deliveries[number]
            if delivery.returns_to:
                self._returned(own, delivery.returns_to)
            if self._before or len(arriving) > 1:
                self._relabelled(delivery, own)
            if self._before:
                self._blanks(own)
            if self._before and self.rules.rows == "transactions":
                self._other_sales(own)
        keys = {key for key, _ in self.stated}
        absent = [version for version in self._before if version.key not in keys]
        for reach in self.reaches:
            if absent and reach.delivery.is_guarded:
                self._left_out(reach, absent)

    def close(self) -> list[Restatement]:
        """Note what was withdrawn, and return all restatements with their sums."""
        for version in self._before:
            if version.state == State.WITHDRAWN and version not in self._explained:
                by = self.editions.deliveries[version.cause or 0]
                if by.is_guarded:
                    self.found.append(Restatement(Change.DROPPED, by, version))
        if self.found:
            after = [v for versions in self.live.values() for v in versions if v.counts]
            held = [each for each in self.found if each.is_held]
            displaced = {e.other for e in held if e.other and e.other.slot == e.figure.slot}
            released = [*(v for v in after if v not in displaced), *(e.figure for e in held)]
            was, now, would = map(self._sums, (self._before, after, released))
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

    def _note(
        self, change: Change, new: KeyVersion, old: KeyVersion, hold: bool, label: str = ""
    ) -> Meant | None:
        """Note a new figure, unless a steward has said what it means: then return that."""
        if meant := self.rulings.on(change, new.delivery, new, self.period):
            return meant
        hold = hold and self.rules.revisions != "replace"
        self.found.append(Restatement(change, new.delivery, new, old, label, hold))
        if hold:
            new.set_state(State.RESTATED, old.delivery.delivery)
        return None

    def _withdraw(self, versions: Iterable[KeyVersion], by: Delivery) -> None:
        for version in versions:
            if version.in_force:
                version.end(State.WITHDRAWN, by.delivery)
                self._explained.add(version)

    def _revised_by(self, new: KeyVersion) -> list[KeyVersion]:
        """Return the versions in force that a new one would replace."""
        old = [version for version in self.live.get(new.slot, ()) if version.in_force]
        same = [version for version in old if version.spelling == new.spelling]
        return same or (old if len(old) == 1 else [v for v in old if v.wording == new.wording])

    def _returned(self, own: list[KeyVersion], original: int) -> None:
        """Hold an old version's figures that differ from those in force: it may be a stray copy."""
        for new in (version for version in own if version.in_force):
            old = next(iter(self._revised_by(new)), None)
            is_same = old and (old.amount, old.measure) == (new.amount, new.measure)
            if not is_same and not self.rulings.on(Change.RETURNED, new.delivery, new, self.period):
                self.found.append(Restatement(Change.RETURNED, new.delivery, new, old, "", True))
                new.set_state(State.RESTATED, old.delivery.delivery if old else original)

    def _blanks(self, own: list[KeyVersion]) -> None:
        for new in own:
            if new.amount is not None or not new.in_force or new.faulty or new.is_nil:
                continue
            numbered = {v.wording for v in self.stated[new.slot] if v.amount is not None}
            has_parts = new.is_total and any(v.amount and not v.is_total for v in own)
            old = next((version for version in self._revised_by(new) if version.counts), None)
            if old and old.wording not in numbered and not has_parts:
                new.measure = old.measure
                self._note(Change.BLANK, new, old, hold=True)

    def _other_sales(self, own: list[KeyVersion]) -> None:
        added = defaultdict(list)
        for version in self._before:
            if version.is_added:
                added[version.key].append(version)
        for new in own:
            if not new.counts or new.faulty or new.is_added:
                continue
            old = next((version for version in self._revised_by(new) if version.counts), None)
            if old and (old.amount, old.rows) == (new.amount, new.rows):
                continue
            lineage = new.delivery.lineage
            beside = [v for v in added[new.key] if v.in_force and v.delivery.lineage != lineage]
            if beside := [version for version in beside if version.slot not in self.stated]:
                if self._note(Change.BESIDE_ADDED, new, beside[0], hold=True) == Meant.REPLACE:
                    self._withdraw(beside, new.delivery)
            elif old and old.delivery.lineage != lineage:
                echo = self.editions.echo(new.delivery, old.delivery)
                if echo.has_whole_days and new.rows >= old.rows:
                    continue
                # A file with nothing but as many sales for the same days is likely a correction.
                hold = bool(echo.unlike) and not echo.has_whole_days
                self._note(Change.OTHER_SALES, new, old, hold)

    def _is_restated(self, old: KeyVersion) -> bool:
        """Tell whether this round says what becomes of an earlier figure's key."""
        return any(
            new.amount is not None
            or new.faulty
            or new.is_nil
            or self.rulings.on(Change.BLANK, new.delivery, new, self.period)
            for new in self.stated.get(old.slot, ())
        )

    def _is_withdrawn_by(self, old: KeyVersion, delivery: Delivery) -> bool:
        claims = (Claim.COVERS, Claim.MOVED)
        covers = any(r.delivery is delivery and r.claim in claims for r in self.reaches)
        if covers and self.rules.revisions == "replace":
            return old.delivery.round < delivery.round
        return covers and old.delivery.lineage == delivery.lineage and old.slot not in self.stated

    def _relabelled(self, delivery: Delivery, own: list[KeyVersion]) -> None:
        are_sales = self.rules.rows == "transactions"
        appearing = [
            new
            for new in own
            if new.counts and not new.is_total and not new.is_added
            if not any(old.counts for old in self.live.get(new.slot, ()))
        ]
        if not appearing:
            return
        vanishing = [v for v in self._before if v.counts and not self._is_restated(v)]
        if not are_sales:
            vanishing += self._sent_beside(delivery, own)
        if not (vanishing := [version for version in vanishing if not version.is_total]):
            return
        groups = relabelling.siblings(self.editions, appearing, vanishing, are_sales)
        if not groups:
            return
        withdrawn = {v for v in vanishing if self._is_withdrawn_by(v, delivery)}
        standing = {v for group in groups for v in group.vanishing} - withdrawn
        if are_sales:
            echo = self.editions.echo
            doubled = {v for v in standing if echo(delivery, v.delivery).is_relabelled_resend}
        else:
            keys = {version.key for version in own}
            table = self.editions, self.period, delivery, keys, appearing, vanishing
            doubled = relabelling.of_same_table(*table) - withdrawn if standing else set()
        waiting = set(appearing)
        for among in (doubled, withdrawn, None):
            for label, new, old in groups:
                if new := [version for version in new if version in waiting]:
                    group = Siblings(label, new, old)
                    if among is None:
                        old = relabelling.look_alike(self.editions, group, delivery)
                    else:
                        old = [version for version in old if version in among]
                    if old:
                        waiting -= self._pair(Siblings(label, new, old), hold=among is doubled)

    def _sent_beside(self, delivery: Delivery, own: list[KeyVersion]) -> list[KeyVersion]:
        """Return the figures that a delivery lacks, of this round's files that share its keys."""
        sharing = {v.delivery.delivery for new in own for v in self.stated[new.slot]}
        if not (sharing := {number for number in sharing if number < delivery.delivery}):
            return []
        keys = {version.key for version in own if version.amount is not None or version.faulty}
        return [
            version
            for versions in self.stated.values()
            for version in versions
            if version.counts and version.delivery.delivery in sharing and version.key not in keys
        ]

    def _pair(self, group: Siblings, hold: bool) -> set[KeyVersion]:
        """Note the appearing versions that may be the vanishing ones, and return them."""
        feed = self.editions.feed
        # Goats are no new name for sheep, unless their number says so.
        are_kinds = any(e.name == group.label == feed.item and e.vocabulary for e in feed.labels)
        paired = set()
        nearest = relabelling.likeliest(group.appearing, group.vanishing)
        for new, old in zip(group.appearing, nearest, strict=True):
            if not are_kinds or relabelling.is_near(new.amount, old.amount):
                paired.add(new)
                self._explained.add(old)
                if self._note(Change.RELABELLED, new, old, hold, group.label) == Meant.REPLACE:
                    self._withdraw([old] if are_kinds else group.vanishing, new.delivery)
        return paired

    def _left_out(self, reach: Reach, absent: list[KeyVersion]) -> None:
        """Note the earlier figures that a delivery has no row for, and does not simply withdraw."""
        by = reach.delivery
        absent = [v for v in absent if v.counts and v not in self._explained]
        if reach.claim is Claim.COVERS:
            previous = self.editions.previous(by, self.editions.deliveries)
            others = [v for v in absent if v.delivery.lineage != by.lineage and not v.is_added]
            if previous and others and self.rules.revisions != "replace":
                self._lacking(by, self._given_by(previous, others))
            return
        own = [version for version in absent if version.delivery.lineage == reach.lineage]
        if reach.claim is Claim.LACKS:
            self._lacking(by, own)
        elif not any(r.delivery is by and r.claim is Claim.COVERS for r in self.reaches):
            self.found += [Restatement(Change.MOVED, by, version) for version in own]
            self._explained.update(own)

    def _given_by(self, edition: Delivery, others: list[KeyVersion]) -> list[KeyVersion]:
        """Return the figures of other files that an earlier edition had, and this round has not.

        They may have been repeated or revised since, or it had them under a label that was held.
        """
        had, keys = self.editions.amounts(edition.delivery)[self.period], self.editions.keys
        known = {key for key, _ in self.stated} | {version.key for version in self._before}
        uncounted = [(keys[key][:2], amount) for key, amount in had.items() if key not in known]

        def is_given(version: KeyVersion) -> bool:
            if amount := had.get(version.key):
                return amount == version.amount or version.delivery.round > edition.round
            return any(
                kind == keys[version.key][:2] and relabelling.is_near(amount, version.amount)
                for kind, amount in uncounted
            )

        return list(filter(is_given, others))

    def _lacking(self, by: Delivery, versions: list[KeyVersion]) -> None:
        for version in versions:
            if self.rulings.on(Change.LACKING, by, version, self.period) == Meant.REPLACE:
                self._withdraw([version], by)
            elif not self._is_withdrawn_by(version, by):
                self.found.append(Restatement(Change.LACKING, by, version))
                self._explained.add(version)
