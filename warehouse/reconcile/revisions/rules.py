"""The rules by which later deliveries revise earlier ones, for one period of one source.

A *key* is a figure's field and mapped labels. A *spelling* is its field and labels as the file
writes them. One key can have several spellings, which are its *parts* and are added:

    round 1    Regular petrol 10, Premium petrol 5    petrol is 15
    round 2    Premium petrol 6                       replaces that part, so petrol is 16
    round 3    Gasoline 17                            is held: a revision, or a third part?

A *round* is one refresh. Deliveries of the same round are equally recent, so none revises another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import groupby

from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.revisions import absences, bookings, holding, renaming
from stocktake.warehouse.reconcile.revisions.coverage import Claim, Reach
from stocktake.warehouse.reconcile.revisions.restating import Restatement, Round
from stocktake.warehouse.reconcile.revisions.versions import KeyVersion, Slot

Versions = dict[Slot, list[KeyVersion]]


def revise(
    earlier: list[KeyVersion],
    arriving: list[KeyVersion],
    reaches: list[Reach],
    start_round: Callable[[Versions, Versions, list[Reach], Versions], Round],
) -> list[Restatement]:
    """Apply the arriving versions to the earlier ones, a round at a time, by setting their states.

    `reaches` are the arriving deliveries' claims on this period. Return what they restate.
    """
    live: Versions = defaultdict(list)
    refused: Versions = defaultdict(list)
    for version in earlier:
        if version.is_live:
            live[version.slot].append(version)
        elif version.held_for:
            refused[version.slot].append(version)
    rounds: dict[int, Versions] = defaultdict(lambda: defaultdict(list))
    for version in arriving:
        rounds[version.delivery.round][version.slot].append(version)
    claims: dict[int, list[Reach]] = defaultdict(list)
    for reach in reaches:
        claims[reach.delivery.round].append(reach)

    found = []
    for number in sorted({*rounds, *claims}):
        stated = rounds[number]
        this = start_round(live, stated, claims[number], refused)
        for new in stated.values():
            if len(new) > 1:
                if this.are_sales:
                    bookings.hold_late_bookings(this, new)
                _compare_same_round([v for v in new if v.state != State.RESTATED])
        _examine(this)
        for claim in (Claim.COVERS, Claim.MOVED):
            if covers := {r.lineage: r.delivery for r in claims[number] if r.claim is claim}:
                replace = this.rules.revisions == "replace" and claim is Claim.COVERS
                for slot, old in live.items():
                    old[:] = _withdraw(this, old, stated.get(slot, []), covers, replace)
        for slot, new in stated.items():
            old = [version for version in live[slot] if version.is_live]
            waiting = bookings.still_waiting(this, old, new) if this.are_sales else []
            old = [version for version in old if version not in waiting]
            remaining = waiting + (_revise_key(old, new) if old else new)
            live[slot] = [version for version in remaining if version.is_live]
        found += this.close()
    return found


def _examine(this: Round) -> None:
    """Find what a round restates, and hold what would double a sum or lose a number."""
    this.before = [v for versions in this.live.values() for v in versions if v.counts]
    arriving = defaultdict(list)
    for versions in this.stated.values():
        for version in versions:
            if version.delivery.is_guarded:
                arriving[version.delivery.delivery].append(version)
    for number, own in sorted(arriving.items()):
        delivery = this.editions.deliveries[number]
        if delivery.returns_to:
            holding.returned(this, own, delivery.returns_to)
        if this.before or len(arriving) > 1:
            renaming.relabelled(this, delivery, own)
        holding.from_elsewhere(this, delivery, own)
        if this.before:
            holding.blanks(this, own)
        if this.before and this.are_sales:
            bookings.other_sales(this, own)
    keys = {key for key, _ in this.stated}
    absent = [v for key, old in this.live.items() if key[0] not in keys for v in old]
    if not absent:
        return
    for reach in this.reaches:
        if reach.delivery.is_guarded and reach.claim is not Claim.NOTHING:
            absences.left_out(this, reach, absent)
    if not this.are_sales and this.rules.revisions != "replace":
        for _, own in sorted(arriving.items()):
            absences.left_behind(this, own, absent)


def _withdraw(
    this: Round,
    old: list[KeyVersion],
    new: list[KeyVersion],
    covers: dict[str, Delivery],
    replace: bool,
) -> list[KeyVersion]:
    """End the old versions of a key that a revised file leaves out, and return the others.

    `covers` has this round's covering deliveries, by `Delivery.lineage`.
    """
    old = [version for version in old if version.is_live]
    spellings = {version.spelling for version in new}
    # A key with a single part is revised by any new version, however that is spelled.
    respelled = bool(new) and len({version.spelling for version in old}) == 1
    respelled = respelled or _is_renamed(old, new)
    kept = []
    for version in old:
        reviser = covers.get(version.delivery.lineage)
        if version.spelling in spellings or respelled or not (reviser or replace):
            kept.append(version)
        elif replace:
            version.end(State.REPLACED, next(iter(covers.values())).delivery)
        elif reviser and this.is_edition_of(version, reviser):
            version.end(State.WITHDRAWN, reviser.delivery)
        else:
            kept.append(version)
    return kept


def _compare_same_round(new: list[KeyVersion]) -> None:
    """Compare files that give a key in the same round: count it once if they agree, else hold."""
    usable = sorted((v for v in new if v.usable), key=lambda v: v.delivery.delivery)
    files = [list(parts) for _, parts in groupby(usable, key=lambda v: v.delivery.delivery)]
    if len(files) < 2:
        return
    with_numbers = [parts for parts in files if any(v.amount is not None for v in parts)]
    agree = len({_sum(parts) for parts in with_numbers}) <= 1
    first = (with_numbers or files)[0]
    for parts in files:
        for version in parts:
            if not agree and any(parts is each for each in with_numbers):
                version.set_state(State.CONFLICT)
            elif parts is not first:
                version.set_state(State.SAME)


def _sum(parts: Iterable[KeyVersion]) -> tuple[Decimal, frozenset[str | None]]:
    """Return the sum of some parts with their measures, so that 5 litres differ from 5 kg."""
    with_numbers = [v for v in parts if v.amount is not None]
    amount = sum((v.amount or Decimal() for v in with_numbers), Decimal())
    return amount, frozenset(v.measure for v in with_numbers)


def _revise_key(old: list[KeyVersion], new: list[KeyVersion]) -> list[KeyVersion]:
    """Apply new versions to a key that already has some, and return those that have not ended.

    If the key has several parts, each is revised only by its own spelling.
    """
    parts = {v.spelling for v in old if v.in_force or (v.faulty and v.cause is None)}
    if len(parts) <= 1 or _is_renamed([v for v in old if v.spelling in parts], new):
        return _supersede(old, new)
    live = []
    for spelling in dict.fromkeys(v.spelling for v in (*old, *new)):
        before = [v for v in old if v.spelling == spelling]
        after = [v for v in new if v.spelling == spelling]
        if spelling not in parts:
            for version in after:
                if version.in_force and not version.admitted:
                    version.set_state(State.OTHER_PART, old[0].delivery.delivery)
        live += _supersede(before, after) if after else before
    return live


def _is_renamed(old: list[KeyVersion], new: list[KeyVersion]) -> bool:
    """Tell whether the new versions are the old parts, one for one, under another name."""
    if len(old) != len(new) or not all(version.delivery.is_guarded for version in new):
        return False
    if not {v.spelling for v in old}.isdisjoint(v.spelling for v in new):
        return False
    wordings = {version.wording for version in old}
    return len(wordings) == len(old) and wordings == {version.wording for version in new}


def _supersede(old: list[KeyVersion], new: list[KeyVersion]) -> list[KeyVersion]:
    """Replace old versions with new ones, and return those that have not ended.

    If any new row is held, the old versions stay in force and the good new rows wait with it.
    Otherwise a day's sales could be replaced by only some of them. A version that was rejected,
    or is held as a restatement, replaces nothing.
    """
    in_force = [v for v in old if v.in_force]
    held = any(v.faulty or v.state == State.CONFLICT for v in new)
    rejected = {
        v.spelling for v in new if (not v.usable and not v.faulty) or v.state == State.RESTATED
    }
    if held or not any(v.in_force for v in new):
        kept = in_force
    else:
        kept = [v for v in in_force if v.spelling in rejected]
    # A new edition of the file in force says nothing of what another file restated.
    senders = {v.delivery.lineage for v in new}
    undecided = []
    if senders <= {v.delivery.lineage for v in in_force}:
        undecided = [
            v for v in old if v.state == State.RESTATED and v.delivery.lineage not in senders
        ]
    if len(in_force) == 1 and not kept:
        new[0].replaced = in_force[0]
    for version in old:
        if version not in kept and version not in undecided:
            version.end(State.REPLACED, new[0].delivery.delivery)
    if kept and held:
        for version in new:
            state = State.WAITING if version.in_force else version.state
            version.set_state(state, kept[0].delivery.delivery)
    return kept + undecided + new
