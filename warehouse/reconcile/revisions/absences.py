"""The earlier figures that a delivery has no row for, and that it does not simply withdraw."""

from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.revisions import relabelling
from stocktake.warehouse.reconcile.revisions.coverage import Claim, Reach
from stocktake.warehouse.reconcile.revisions.relabelling import Siblings
from stocktake.warehouse.reconcile.revisions.restating import Restatement, Round
from stocktake.warehouse.reconcile.revisions.rulings import Meant
from stocktake.warehouse.reconcile.revisions.versions import Change, KeyVersion


def left_out(this: Round, reach: Reach, absent: list[KeyVersion]) -> None:
    """Note the figures that an edition's claim on this period puts in doubt."""
    by = reach.delivery
    if reach.claim is Claim.LACKS:
        _misdated(this, by, [v for v in absent if v.delivery.lineage == reach.lineage])
    absent = [v for v in absent if v.counts and v not in this.explained]
    if reach.claim is Claim.COVERS:
        previous = this.editions.previous(by, this.editions.deliveries)
        if this.are_sales:  # Unless it is the next file, these are simply withdrawn.
            _lacking(this, by, [version for version in absent if version.delivery is previous])
        others = [v for v in absent if v.delivery.lineage != by.lineage and not v.is_added]
        if previous and others and this.rules.revisions != "replace":
            _lacking(this, by, _given_by(this, previous, others))
        return
    own = [version for version in absent if version.delivery.lineage == reach.lineage]
    if reach.claim is Claim.LACKS:
        _lacking(this, by, own)
    elif not any(r.delivery is by and r.claim is Claim.COVERS for r in this.reaches):
        this.found += [Restatement(Change.MOVED, by, version) for version in own]
        this.explained.update(own)


def _misdated(this: Round, by: Delivery, versions: list[KeyVersion]) -> None:
    """Withdraw the figures that belong to another period, and restore what they replaced."""
    for wrong in versions:
        if wrong.state == State.RESTATED and wrong.delivery.lineage == by.lineage:
            wrong.end(State.WITHDRAWN, by.delivery)  # Its file has taken it back.
        if not (wrong.in_force and this.rulings.is_misdated(wrong, this.period)):
            continue
        this.withdraw([wrong], by)
        old = None if this.are_sales else wrong.replaced
        while old and (old.delivery.lineage == by.lineage or old.amount == wrong.amount):
            old = old.replaced
        if old:
            old.set_state(None)
            old.usable = True
            this.live[old.slot].append(old)


def left_behind(this: Round, own: list[KeyVersion], absent: list[KeyVersion]) -> None:
    """Note the figures that a delivery lacks, of another file's table that it gives again."""
    by = own[0].delivery
    absent = [v for v in absent if v.counts and not v.is_total and v not in this.explained]
    if not (absent := [v for v in absent if v.delivery.lineage != by.lineage]):
        return
    revised = [(new, old) for new in own if new.counts for old in this.revised_by(new)]
    revised = [(new, old) for new, old in revised if old.delivery.lineage != by.lineage]
    if not revised:
        return
    repeats = any(new.amount == old.amount for new, old in revised)
    keys = relabelling.left_behind(this.editions, this.period, own, repeats)
    held = {o.delivery for new in own for _, o in this.held_before(new, Change.MERGED)}
    if not (gone := [v for v in absent if v.key in keys or v.delivery.delivery in held]):
        return
    further = [version for version in own if not this.live.get(version.slot)]
    gone = relabelling.without_totals(this.editions, Siblings("", further, gone)).vanishing
    if unusable := [version for version in further if not version.usable]:
        sent = this.editions.amounts(by.delivery)[this.period]  # Their labels may be mistyped.
        amounts = [sent.get(version.key) for version in unusable]
        gone = [v for v in gone if not any(relabelling.is_near(v.amount, n) for n in amounts)]
    for new, parts in relabelling.merged_into(this.editions, revised, gone):
        this.explained.update(parts)
        if this.note(Change.MERGED, new, parts[0], hold=True) == Meant.REPLACE:
            this.withdraw(parts, by)
    _lacking(this, by, [version for version in gone if version not in this.explained])


def _given_by(this: Round, edition: Delivery, others: list[KeyVersion]) -> list[KeyVersion]:
    """Return the figures of other files that an earlier edition had, and this round has not.

    They may have been repeated or revised since, or it had them under a label that was held.
    """
    had, keys = this.editions.amounts(edition.delivery)[this.period], this.editions.keys
    known = {key for key, _ in this.stated} | {version.key for version in this.before}
    uncounted = [(keys[key][:2], amount) for key, amount in had.items() if key not in known]

    def is_given(version: KeyVersion) -> bool:
        if version.key in had and had[version.key] is None:  # Its blank was not let in.
            return True
        if amount := had.get(version.key):
            return amount == version.amount or version.delivery.round > edition.round
        return any(
            kind == keys[version.key][:2] and relabelling.is_near(amount, version.amount)
            for kind, amount in uncounted
        )

    return list(filter(is_given, others))


def _lacking(this: Round, by: Delivery, versions: list[KeyVersion]) -> None:
    for version in versions:
        if this.rulings.on(Change.LACKING, by, version, this.period) == Meant.REPLACE:
            this.withdraw([version], by)
        elif not this.is_withdrawn_by(version, by):
            this.found.append(Restatement(Change.LACKING, by, version))
            this.explained.add(version)
