"""What a balance says twice, and whether it adds up. Its signs must be settled first."""

from decimal import Decimal

from stocktake.contracts.reference.flows import TOTALS, Role
from stocktake.warehouse.activity.balances.account import Account, Entry
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.overlaps.parts import tolerance_of

SAME = 0.001  # The share within which two sums are one.
SLACK = 0.02  # The share of a fuel's supply or use by which its sums may miss.
UNBALANCED = "unbalanced"


def drop_repeats(balance: Account) -> None:
    """Leave out production that is also a plant's output, and transport that is also a bunker."""
    for fuel in balance.by(written=True):
        made = fuel.sum(Role.OUTPUT) - sum(min(e.amount, 0) for e in fuel.of(Role.CONVERTER))
        _drop_if_equal([e for e in fuel.of(Role.SUPPLY) if e.flow == "production"], made)
        unspecific = [e for e in fuel.of(Role.FINAL) if e.flow in ("transport", "aviation")]
        for bunkers in (fuel.flow("international_aviation"), fuel.sum(Role.BUNKER)):
            _drop_if_equal([e for e in unspecific if e.is_remainder], bunkers)


def _drop_if_equal(entries: list[Entry], amount: float) -> None:
    slack = max(SAME * amount, tolerance_of([entry.figure for entry in entries]))
    if amount and abs(sum(entry.amount for entry in entries) - amount) <= slack:
        for entry in entries:
            entry.figure.state = State.TOTAL


def check_sums(balance: Account) -> None:
    """Check each fuel against the balance's totals, which are then left out."""
    has_both_sides = bool(balance.of(Role.SUPPLY)) and bool(balance.of(Role.FINAL))
    is_all_known = all(entry.role for entry in balance.entries)
    for fuel in balance.by() if is_all_known else ():
        if _has_all_its_consumption(fuel) and has_both_sides:
            _check_identity(fuel)
    for entry in balance.entries:
        if entry.role in TOTALS and entry.figure.state is None:
            entry.figure.state = State.TOTAL


def _slack(fuel: Account, size: float) -> float:
    return max(SLACK * abs(size), tolerance_of([e.figure for e in fuel.entries if e.written]))


def _has_all_its_consumption(fuel: Account) -> bool:
    """Hold a total of final consumption that its sectors don't add up to."""
    used = fuel.sum(Role.FINAL)
    flights, stored = fuel.flow("international_aviation"), fuel.sum(Role.NON_ENERGY)
    extras = {0, flights, fuel.sum(Role.BUNKER), fuel.sum(Role.OWN_USE)}
    for entry, total in fuel.totals(Role.TOTAL_FINAL):
        excess = min((total - used - a - b for a in extras for b in (0, stored)), key=abs)
        if abs(excess) > _slack(fuel, total):
            figure = entry.figure
            cause = "a sector is missing" if excess > 0 else "a subtotal is taken for a sector"
            message = (
                f"{figure.description} is {figure.show(Decimal(total))}, but the sectors add up to "
                f"{figure.show(Decimal(used))}. They are counted, and this total is held. Probably "
                f"{cause}. Correct that, or reject the total."
            )
            # Where the sectors fall short, nothing counts in its place, and so it is a gap.
            counting = None if excess > 0 else figure.delivery
            figure.hold(UNBALANCED, str(figure.delivery), message, counting)
            return False
    return True


def _check_identity(fuel: Account) -> None:
    burned = fuel.of(Role.FINAL, Role.PLANT, Role.OWN_USE)
    supplied = fuel.of(Role.SUPPLY, Role.OUTPUT, Role.CONVERTER, Role.STOCK, Role.EITHER)
    if not (burned and supplied):
        return
    surplus = min(fuel.surpluses(), key=abs)
    if abs(surplus) > _slack(fuel, max(abs(entry.amount) for entry in (*burned, *supplied))):
        figure = max(burned, key=lambda entry: entry.amount).figure
        product = figure.meaning.labels["product"]
        message = (
            f"The {product} of the balance for {figure.period.end.year} does not add up: "
            f"{figure.show(Decimal(f'{abs(surplus):.0f}'))} more is "
            f"{'supplied than used' if surplus > 0 else 'used than supplied'}, even with the "
            "statistical difference. A flow may be missing, or counted twice. Its uses are counted "
            "as they are."
        )
        figure.warn(UNBALANCED, f"{figure.delivery}/{product}", message)
