"""One item for a steward."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from stocktake.contracts.fixes import Fix
from stocktake.contracts.problem import Severity
from stocktake.warehouse.hashing import digest


@dataclass
class Failure:
    """A row of `store.failures`, without its status and dates, which the event log has."""

    failure: str
    rule: str
    severity: Severity
    message: str
    source: str | None = None
    feed: str | None = None
    delivery: int | None = None
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: int | None = None
    field: str | None = None
    value: str | None = None
    figures: int | None = None
    nearest: list[str] = dataclasses.field(default_factory=list)
    acceptable: bool = False  # Whether this error may be accepted. A warning always may.
    suggestion: str | None = None  # The likely right `value`, as the file would write it.
    co2e_at_stake: float | None = None
    statement: str | None = None  # For the desk, if the message speaks of settings or commands.
    fixes: Sequence[Fix] = ()  # Those that `choices.py` and `own_fixes.py` can't work out.


def identify(*what: object) -> str:
    """Return a failure's id. It is a hash of what is wrong, so it is the same every night."""
    return digest(what)[:10]


def place(file: str, sheet: str | None, row: int | None) -> str:
    return file + (f', sheet "{sheet}"' if sheet else "") + (f", row {row}" if row else "")
