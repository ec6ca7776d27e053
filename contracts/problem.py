"""A failure that belongs to no delivered row: a missing factor, a faulty parameter file."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from stocktake.contracts.fixes import Fix

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class InputProblem:
    """Reported once per cause. `rule`, `field`, `value` and `file` identify it across runs."""

    rule: str
    severity: Severity
    message: str  # Whole sentences: what is wrong, what follows from it, and the fix.
    field: str = ""
    value: str = ""
    file: str | None = None  # Relative to the workspace.
    row: int | None = None
    statement: str = ""  # For the desk, if the message speaks of settings, files or commands.
    fixes: Sequence[Fix] = dataclasses.field(default_factory=list, compare=False)
