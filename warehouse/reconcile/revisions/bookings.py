"""Sales for a day that another file has: further sales, or the day over again."""

from collections import defaultdict

from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.revisions.likeness import Doubt
from stocktake.warehouse.reconcile.revisions.restating import Round
from stocktake.warehouse.reconcile.revisions.rulings import Meant
from stocktake.warehouse.reconcile.revisions.versions import Change, KeyVersion


def other_sales(this: Round, own: list[KeyVersion]) -> None:
    """Note a delivery's sales for the days that earlier files have."""
    added = defaultdict(list)
    for version in this.before:
        if version.is_added:
            added[version.key].append(version)
    for new in own:
        if new.is_added:
            _close_earlier_copy(this, new)
        if not new.counts or new.faulty or new.is_added:
            continue
        old = next((version for version in this.revised_by(new) if version.counts), None)
        if old and (old.amount, old.rows) == (new.amount, new.rows):
            if doubt := _may_be_another_sale(this, new, old):
                this.note(Change.OTHER_SALES, new, old, doubt is Doubt.HOLD)
            continue
        lineage = new.delivery.lineage
        beside = [v for v in added[new.key] if v.in_force and v.delivery.lineage != lineage]
        beside = [version for version in beside if version.slot not in this.stated]
        if beside and not (old and new.rows < old.rows):
            if this.note(Change.BESIDE_ADDED, new, beside[0], hold=True) == Meant.REPLACE:
                this.withdraw(beside, new.delivery)
        elif old and new not in this.explained and not this.is_edition_of(old, new.delivery):
            echo = this.editions.echo(new.delivery, old.delivery)
            if echo.has_whole_days and new.rows >= old.rows:
                continue
            # A file with nothing but as many sales for the same days is likely a correction.
            hold = bool(echo.unlike) and not echo.has_whole_days
            this.note(Change.OTHER_SALES, new, old, hold)


def _close_earlier_copy(this: Round, added: KeyVersion) -> None:
    """Close a booking that was held under its file's former name, so it cannot be added twice."""
    for old in this.live.get((added.key, ""), ()):
        is_same = old.state == State.RESTATED and old.amount == added.amount
        if is_same and this.editions.echo(added.delivery, old.delivery).is_resend:
            old.end(State.REPLACED, added.delivery.delivery)


def hold_late_bookings(this: Round, versions: list[KeyVersion]) -> None:
    """Of files that arrive together, let the one that a day's sales belong to come first."""
    hulls = this.editions.hulls
    sent = [v for v in versions if v.counts and not v.faulty and v.delivery.delivery in hulls]
    if len(sent) < 2 or this.live.get(sent[0].slot) or this.rules.revisions == "replace":
        return
    first, *later = sorted(sent, key=lambda version: hulls[version.delivery.delivery].end)
    for new in (v for v in later if v.delivery.is_guarded and v.spelling == first.spelling):
        if (new.amount, new.rows) == (first.amount, first.rows):
            doubt = _may_be_another_sale(this, new, first)
        else:
            is_next = this.editions.is_next_file(new.delivery, first.delivery)
            doubt = Doubt.HOLD if is_next else Doubt.NONE
        if doubt and this.note(Change.OTHER_SALES, new, first, doubt is Doubt.HOLD):
            first.end(State.REPLACED, new.delivery.delivery)


def still_waiting(this: Round, old: list[KeyVersion], new: list[KeyVersion]) -> list[KeyVersion]:
    """Return the held late bookings of a day that is revised by a file of the time before."""
    if not (held := [version for version in old if version.state == State.RESTATED]):
        return []
    hulls, senders = this.editions.hulls, {version.delivery.lineage for version in new}
    last = max(hulls.get(version.delivery.delivery, this.period).end for version in new)
    return [
        version
        for version in held
        if version.held_for and version.held_for[0] is Change.OTHER_SALES
        if version.delivery.lineage not in senders
        if hulls.get(version.delivery.delivery, this.period).end > last
    ]


def _may_be_another_sale(this: Round, new: KeyVersion, old: KeyVersion) -> Doubt:
    """Judge a day's only sale, for which a later file has the same amount."""
    by, hulls = new.delivery, this.editions.hulls
    now, was = hulls.get(by.delivery), hulls.get(old.delivery.delivery)
    if not (now and was and now.start > was.start) or new.rows > 1 or by.origin == "database":
        return Doubt.NONE
    echo = this.editions.echo(by, old.delivery)
    if not echo.is_resend:  # It does not export those days, or it would have their other sales.
        return Doubt.HOLD if now.end > was.end or echo.repeated == 1 else Doubt.NONE
    if echo.restated > 1:
        return Doubt.NONE
    # It is all that the two share. Exports that start on the last one's last day do that too.
    if (overlaps := this.editions.overlaps_its_predecessor(old.delivery, by)) is not None:
        return Doubt.NONE if overlaps else Doubt.WARN
    is_this_month = now.start < now.end and now.start.replace(day=1) == now.end.replace(day=1)
    return Doubt.NONE if is_this_month else Doubt.WARN
