"""The rules by which later deliveries revise earlier ones, for one period of one source."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.states import State


@dataclass(slots=True)
class DeliveredKey:
    """All that one delivery says for one spelling of a key, in one period."""

    delivery: Delivery
    key: int
    spelling: int
    amount: Decimal | None  # The sum of its usable rows,
    measure: str | None  # in this measure.
    usable: bool  # Some row passed its contract.
    faulty: bool  # Some row is held for a fault of its own.
    admitted: bool  # A steward said that it is a part of its own.
    state: State | None = None  # That of its usable rows: None while they are in force.
    cause: int | None = None  # The delivery that ended it, or that stands in while it is held.
    changed: bool = False

    @property
    def in_force(self) -> bool:
        return self.usable and self.state is None

    @property
    def is_live(self) -> bool:
        """Tell whether any of its rows is in force or held."""
        return self.faulty or (self.usable and self.state != State.SAME)

    def become(self, state: State | None, cause: int | None = None) -> None:
        self.state, self.cause, self.changed = state, cause, True

    def end(self, state: State, cause: int) -> None:
        """Take it out for good. One that was held was never in force, and is merely closed."""
        self.become(state if self.in_force else State.CLOSED, cause)


def revise(
    standing: list[DeliveredKey],
    arriving: list[DeliveredKey],
    covering: list[Delivery],
    replace: bool,
) -> None:
    """Apply the arriving statements, round by round, to those in force or held.

    `covering` are the arriving deliveries that cover the period, with or without a statement.
    """
    live: dict[int, list[DeliveredKey]] = defaultdict(list)
    for statement in standing:
        if statement.is_live:
            live[statement.key].append(statement)
    rounds: dict[int, dict[int, list[DeliveredKey]]] = defaultdict(lambda: defaultdict(list))
    for statement in arriving:
        rounds[statement.delivery.round][statement.key].append(statement)
    covers: dict[int, dict[str, Delivery]] = defaultdict(dict)
    for delivery in covering:
        covers[delivery.round][delivery.lineage] = delivery

    for number in sorted({*rounds, *covers}):
        stated = rounds[number]
        if covers[number]:
            for key, old in live.items():
                old[:] = _withdraw(old, stated.get(key, []), covers[number], replace)
        for key, new in stated.items():
            if len(new) > 1:
                _compare_found_together(new)
            settled = _restate(live[key], new) if live[key] else new
            live[key] = [statement for statement in settled if statement.is_live]


def _withdraw(
    old: list[DeliveredKey], new: list[DeliveredKey], covers: dict[str, Delivery], replace: bool
) -> list[DeliveredKey]:
    """End what a revised file no longer has, and return the rest."""
    spellings = {statement.spelling for statement in new}
    respelled = bool(new) and len({statement.spelling for statement in old}) == 1
    kept = []
    for statement in old:
        revised = covers.get(statement.delivery.lineage)
        if statement.spelling in spellings or respelled or not (revised or replace):
            kept.append(statement)
        elif replace:
            statement.end(State.REPLACED, next(iter(covers.values())).delivery)
        elif revised:
            statement.end(State.WITHDRAWN, revised.delivery)
    return kept


def _compare_found_together(new: list[DeliveredKey]) -> None:
    """Let files that agree count once, and hold those that don't: none of them is the later."""
    usable = sorted((s for s in new if s.usable), key=lambda s: s.delivery.delivery)
    files = [list(parts) for _, parts in groupby(usable, key=lambda s: s.delivery.delivery)]
    if len(files) < 2:
        return
    numbered = [parts for parts in files if any(s.amount is not None for s in parts)]
    agree = len({_sum(parts) for parts in numbered}) <= 1
    first = (numbered or files)[0]
    for parts in files:
        for statement in parts:
            if not agree and any(parts is each for each in numbered):
                statement.become(State.CONFLICT)
            elif parts is not first:
                statement.become(State.SAME)


def _sum(parts: Iterable[DeliveredKey]) -> tuple[Decimal, frozenset[str | None]]:
    numbered = [s for s in parts if s.amount is not None]
    amount = sum((s.amount or Decimal() for s in numbered), Decimal())
    return amount, frozenset(s.measure for s in numbered)


def _restate(old: list[DeliveredKey], new: list[DeliveredKey]) -> list[DeliveredKey]:
    """Settle one key that is stated again, and return its statements that have not ended."""
    parts = {s.spelling for s in old if s.in_force or (s.faulty and s.cause is None)}
    if len(parts) <= 1:
        return _succeed(old, new)
    live = []
    for spelling in dict.fromkeys(s.spelling for s in (*old, *new)):
        before = [s for s in old if s.spelling == spelling]
        after = [s for s in new if s.spelling == spelling]
        if spelling not in parts:
            for statement in after:
                if statement.in_force and not statement.admitted:
                    statement.become(State.OTHER_PART, old[0].delivery.delivery)
        live += _succeed(before, after) if after else before
    return live


def _succeed(old: list[DeliveredKey], new: list[DeliveredKey]) -> list[DeliveredKey]:
    """Put new statements in the place of old ones. While the new are held, the old stay."""
    in_force = [s for s in old if s.in_force]
    held = any(s.faulty or s.state == State.CONFLICT for s in new)
    rejected = {s.spelling for s in new if not s.usable and not s.faulty}
    if held or not any(s.in_force for s in new):
        kept = in_force
    else:
        kept = [s for s in in_force if s.spelling in rejected]
    for statement in old:
        if not any(statement is each for each in kept):
            statement.end(State.REPLACED, new[0].delivery.delivery)
    if kept and held:
        for statement in new:
            state = State.WAITING if statement.in_force else statement.state
            statement.become(state, kept[0].delivery.delivery)
    return kept + new
