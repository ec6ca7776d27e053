"""Works out which way each flow of a balance is written, from the balance itself.

Exports, bunkers, inputs and own use are negative in the IEA's and the UN's balances, and positive
in Eurostat's. Their names say which way they go, so only their agreement has to be checked. A stock
change can go either way, and only the balance's sums can tell.
"""

from collections import Counter
from collections.abc import Iterable

from stocktake.contracts.reference.flows import Role
from stocktake.contracts.text import quoted
from stocktake.warehouse.activity.balances.account import Account, Entry
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.overlaps.figures import OverlapDispute

NEARLY = 0.2  # A sum fits a figure of doubtful sign if it misses by less than this share of it.
CLEAR_MAJORITY = 3  # The fuels that fit one sign must be this many times those that fit the other.
RAW_MATERIALS = ("crude_oil", "coking_coal", "fuelwood")  # No plant turns another fuel into these.


def settle_directions(balance: Account) -> None:
    """Set the sign of each flow whose name gives its direction, and hold figures against it."""
    # Flights may stand under transport, and then have its sign.
    flights = [e for e in balance.of(Role.BUNKER) if e.flow == "international_aviation"]
    voyages = [e for e in balance.of(Role.BUNKER) if e not in flights]
    for alike in (flights, voyages, *map(balance.of, (Role.PLANT, Role.OWN_USE))):
        _turn(alike, _usual_sign(alike) or 1, strictly=True)
    _turn(balance.of(Role.FINAL, Role.NON_ENERGY), 1, strictly=True)
    for alike in map(balance.of, (Role.EXPORT, Role.LOSS)):
        _turn(alike, _usual_sign(alike) or 1)
    converted = balance.of(Role.CONVERTER)
    raw = [e for e in converted if e.figure.meaning.labels["product"] in RAW_MATERIALS]
    lowest = -1 if any(entry.written < 0 for entry in converted) else 1
    _turn(converted, _usual_sign(raw) or _usual_sign(balance.of(Role.PLANT)) or lowest)


def settle_stocks(balance: Account) -> None:
    """Set the sign of the stock changes, or hold them if nothing shows it."""
    if not (changes := balance.of(Role.STOCK)):
        return
    votes = Counter(_fitting_sign(fuel) for fuel in balance.by() if fuel.sum(Role.STOCK))
    clear = [sign for sign in (1, -1) if votes[sign] >= max(1, CLEAR_MAJORITY * votes[-sign])]
    if clear:
        _turn(changes, clear[0])
    elif not (votes[1] or votes[-1]) and _usual_sign(balance.of(Role.EXPORT)) == -1:
        _turn(changes, -1)  # Where exports are negative, the column of supply is simply added up.
    else:
        for entry in changes:
            _hold_stock_change(entry)


def check_exports(balance: Account) -> None:
    """Hold an export that has the sign of an import, unless its fuel's sums show that it is one."""
    odd = [entry for entry in balance.of(Role.EXPORT) if entry.amount < 0]
    for fuel in balance.by() if odd else ():
        if _adds_up(fuel, fuel.sum(Role.EXPORT)):
            odd = [entry for entry in odd if entry not in fuel.entries]
    for entry in odd:
        _hold_wrong_sign(entry)


def _adds_up(fuel: Account, doubtful: float) -> bool:
    misses = fuel.supply_excesses() or fuel.surpluses()
    return min(map(abs, misses)) < NEARLY * abs(doubtful)


def _usual_sign(entries: Iterable[Entry]) -> int:
    """Return the sign that most figures have, or else the larger ones; 0 if there are none."""
    amounts = [entry.written for entry in entries]
    size = sum(amounts)
    lead = sum(1 if amount > 0 else -1 for amount in amounts) or size
    return (lead > 0) - (lead < 0)


def _turn(entries: list[Entry], sign: int, *, strictly: bool = False) -> None:
    for entry in entries:
        entry.sign = sign
        if strictly and entry.amount < 0:
            _hold_wrong_sign(entry)


def _hold_wrong_sign(entry: Entry) -> None:
    figure, usual = entry.figure, "negative" if entry.sign < 0 else "positive"
    message = (
        f"{figure.description} is {figure.show(figure.value)}, but this balance writes such flows "
        f"as {usual}. Fuel cannot be used in a negative amount, so it is held. Correct it, or "
        "reject it."
    )
    figure.hold("wrong_sign", f"{figure.delivery}/{figure.series.number}", message, None)


def _fitting_sign(fuel: Account) -> int:
    """Return the one sign of a fuel's stock change with which its sums come out, or else 0."""
    fitting = []
    for sign in (1, -1):
        _turn(fuel.of(Role.STOCK), sign)
        fitting += [sign] * _adds_up(fuel, fuel.sum(Role.STOCK))
    return fitting[0] if len(fitting) == 1 else 0


def _hold_stock_change(entry: Entry) -> None:
    figure = entry.figure
    name = figure.meaning.written.get("flow", "").strip()
    message = (
        f"A positive {quoted(name)} may mean that stocks grew or that they shrank, and the sums "
        f"of the balance do not show which for {figure.description}. It is held, which affects "
        "only the reference approach. Map it to stock_build if they grew, or to stock_draw if they "
        "shrank."
    )
    item, names = f"{figure.series.source}/{name}", ["stock_build", "stock_draw"]
    figure.state = State.DISPUTED
    figure.disputes.append(OverlapDispute("ambiguous_sign", "error", item, message, "flow", names))
