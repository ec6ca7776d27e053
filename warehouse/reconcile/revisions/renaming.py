"""Pairing the labels that appear in a period with those that vanish: see relabelling.py."""

from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.reconcile.revisions import relabelling
from stocktake.warehouse.reconcile.revisions.likeness import Doubt
from stocktake.warehouse.reconcile.revisions.relabelling import Siblings
from stocktake.warehouse.reconcile.revisions.restating import Round
from stocktake.warehouse.reconcile.revisions.rulings import Meant
from stocktake.warehouse.reconcile.revisions.versions import Change, KeyVersion


def relabelled(this: Round, delivery: Delivery, own: list[KeyVersion]) -> None:
    """Note the new labels of a delivery that may stand for earlier ones."""
    are_sales = this.are_sales
    appearing = [
        new
        for new in own
        if new.counts and not new.is_total and not new.is_added
        if not any(old.counts for old in this.live.get(new.slot, ()))
    ]
    if not appearing:
        return
    vanishing = [v for v in this.before if v.counts and not _is_restated(this, v)]
    if not are_sales:
        vanishing += _sent_beside(this, delivery, own)
    if not (vanishing := [version for version in vanishing if not version.is_total]):
        return
    groups = relabelling.siblings(this.editions, appearing, vanishing, are_sales)
    if not groups:
        return
    withdrawn = {v for v in vanishing if this.is_withdrawn_by(v, delivery)}
    standing = {v for group in groups for v in group.vanishing} - withdrawn
    if are_sales:
        echo = this.editions.echo
        doubled = {v for v in standing if echo(delivery, v.delivery).is_relabelled_resend}
    else:
        keys = {version.key for version in own}
        table = this.editions, this.period, delivery, keys, appearing, vanishing
        doubled = relabelling.of_same_table(*table) - withdrawn if standing else set()
    # What was held stays held when it is sent again.
    held = [o for new in appearing for _, o in this.held_before(new, Change.RELABELLED)]
    files, spellings = {o.delivery for o in held}, {o.spelling for o in held}
    doubled |= {v for v in standing if v.delivery.delivery in files or v.spelling in spellings}
    waiting = set(appearing)
    _pair_among(this, groups, waiting, doubled, hold=True)
    _pair_among(this, groups, waiting, withdrawn, hold=False)
    left = (Siblings(label, [v for v in new if v in waiting], old) for label, new, old in groups)
    if groups := [group for group in left if group.appearing]:
        alike, doubt = relabelling.of_like_table(this.editions, delivery, groups, are_sales)
        if doubt:
            _pair_among(this, groups, waiting, alike, hold=doubt is Doubt.HOLD)


def _is_restated(this: Round, old: KeyVersion) -> bool:
    """Tell whether this round says what becomes of an earlier figure's key."""
    return any(
        new.amount is not None
        or new.faulty
        or new.is_nil
        or this.rulings.on(Change.BLANK, new.delivery, new, this.period)
        for new in this.stated.get(old.slot, ())
    )


def _pair_among(
    this: Round,
    groups: list[Siblings],
    waiting: set[KeyVersion],
    among: set[KeyVersion],
    hold: bool,
) -> None:
    for label, new, old in groups if among else ():
        group = Siblings(label, [v for v in new if v in waiting], [v for v in old if v in among])
        if group.appearing and group.vanishing:
            waiting -= _pair(this, group, hold)


def _sent_beside(this: Round, delivery: Delivery, own: list[KeyVersion]) -> list[KeyVersion]:
    """Return the figures that a delivery lacks, of this round's files that are like it."""
    sharing = {v.delivery.delivery for new in own for v in this.stated[new.slot]}
    sharing.update(twin.delivery for twin in this.editions.twins(delivery))
    if not (sharing := {number for number in sharing if number < delivery.delivery}):
        return []
    keys = {version.key for version in own if version.amount is not None or version.faulty}
    return [
        version
        for versions in this.stated.values()
        for version in versions
        if version.counts and version.delivery.delivery in sharing and version.key not in keys
    ]


def _pair(this: Round, group: Siblings, hold: bool) -> set[KeyVersion]:
    """Note the appearing versions that may be the vanishing ones, and return them."""
    feed = this.editions.feed
    # Goats are no new name for sheep, unless their number says so.
    are_kinds = any(e.name == group.label == feed.item and e.vocabulary for e in feed.labels)
    paired, meanings = set(), set()
    nearest = relabelling.likeliest(group.appearing, group.vanishing)
    for new, old in zip(group.appearing, nearest, strict=True):
        if not are_kinds or relabelling.is_near(new.amount, old.amount):
            paired.add(new)
            this.explained.update((new, old))
            meant = this.note(Change.RELABELLED, new, old, hold, group.label)
            if not are_kinds:
                meanings.add(meant)
            elif meant == Meant.REPLACE:
                this.withdraw([old], new.delivery)
    if Meant.REPLACE in meanings:
        this.withdraw(group.vanishing, group.appearing[0].delivery)
    elif hold and None in meanings:
        this.explained.update(group.vanishing)
    return paired
