"""Holding a figure that returns to an old version, was moved, or has lost its number."""

from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.revisions.restating import Restatement, Round
from stocktake.warehouse.reconcile.revisions.versions import Change, KeyVersion, Origin


def returned(this: Round, own: list[KeyVersion], original: int) -> None:
    """Hold an old version's figures that differ from those in force: it may be a stray copy."""
    for new in (version for version in own if version.in_force):
        old = next(iter(this.revised_by(new)), None)
        is_same = old and (old.amount, old.measure) == (new.amount, new.measure)
        if not is_same and not this.rulings.on(Change.RETURNED, new.delivery, new, this.period):
            other = this.origin(old) if old else None
            this.found.append(Restatement(Change.RETURNED, new.delivery, new, other, True))
            new.set_state(State.RESTATED, old.delivery.delivery if old else original)


def from_elsewhere(this: Round, delivery: Delivery, own: list[KeyVersion]) -> None:
    """Hold the figures whose amounts still count in another period, or under another name."""
    origins: dict[int, Origin] = {}
    for reach in this.reaches:
        if reach.delivery is delivery and reach.moved_here and reach.span == this.period:
            origins |= reach.moved_here
    for new in own:
        origin = origins.get(new.key)
        for old, earlier in this.held_before(new, Change.REDATED, Change.RECOUNTED):
            amount = old.amount or this.editions.amounts(old.delivery.delivery)[this.period].get(
                old.key
            )
            is_same = old.delivery.lineage == delivery.lineage or amount == new.amount
            if is_same or earlier.label:
                origin = origin or earlier
        if not origin or new in this.explained or new.faulty:
            continue
        change = Change.RECOUNTED if origin.label else Change.REDATED
        is_ruled = this.rulings.on(change, delivery, new, this.period)
        if is_ruled or not new.usable:  # It still explains why the earlier one is lacking.
            this.found.append(Restatement(change, delivery, new, origin, True))
            this.explained.add(new)
            if not new.usable:
                new.held_for = change, origin
                this.refused[new.slot].append(new)
        elif new.in_force and not any(_is_known(new, v, origin) for v in this.revised_by(new)):
            this.add(change, new, origin, hold=True)


def blanks(this: Round, own: list[KeyVersion]) -> None:
    """Hold a cell with no number over one that had. So too a period that is 0 throughout."""
    is_unfilled = not any(v.amount for v in own) and sum(v.amount == 0 for v in own) > 1
    blank = (None, 0) if is_unfilled else (None,)
    for new in own:
        if new.amount not in blank or not new.in_force or new.faulty or new.is_nil:
            continue
        numbered = {v.wording for v in this.stated[new.slot] if v.amount not in blank}
        has_parts = new.is_total and any(v.amount and not v.is_total for v in own)
        old = next((version for version in this.revised_by(new) if version.counts), None)
        if old and old.wording not in numbered and not has_parts:
            new.measure = old.measure
            this.note(Change.BLANK, new, old, hold=True)


def _is_known(new: KeyVersion, old: KeyVersion, origin: Origin) -> bool:
    """Tell whether a figure changes nothing, or its file returns to a period that it once had."""
    is_own = old.delivery.lineage == new.delivery.lineage
    returns = is_own and old.delivery.delivery < origin.delivery
    return returns or old.amount == new.amount
