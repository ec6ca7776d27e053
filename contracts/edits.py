"""Changes to `inventory.toml` and `parameters/`, as data that a form and the event log can carry.

Each has what its author saw as `old`, so that nobody overwrites another's edit. To undo one, swap.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import JsonValue, TypeAdapter, ValidationError

from stocktake.contracts.errors import StocktakeError

ParameterRow = dict[str, str]  # By column, without blank cells. Numbers have a decimal point.


@dataclass(frozen=True)
class SettingEdit:
    """One setting, or a table of them. None means that it is not stated."""

    path: tuple[str, ...]
    old: JsonValue
    new: JsonValue

    def swapped(self) -> "SettingEdit":
        return SettingEdit(self.path, self.new, self.old)


@dataclass(frozen=True)
class ParameterEdit:
    """Rows of the country's parameter files to take out, and rows to put in."""

    old: tuple[ParameterRow, ...]
    new: tuple[ParameterRow, ...]

    def swapped(self) -> "ParameterEdit":
        return ParameterEdit(self.new, self.old)


@dataclass(frozen=True)
class NewFile:
    """A file for a source's inbox. If the source has delivered these bytes, they are read again."""

    source: str
    path: Path
    name: str = ""  # By default, the path's.


Edit = SettingEdit | ParameterEdit


def to_data(edits: Iterable[Edit]) -> list[Any]:
    return list(TypeAdapter(list[Edit]).dump_python(list(edits), mode="json"))


def from_data(data: Any) -> tuple[Edit, ...]:
    return tuple(TypeAdapter(list[Edit]).validate_python(data))


def to_json(edits: Iterable[Edit]) -> str:
    return TypeAdapter(list[Edit]).dump_json(list(edits)).decode()


def from_json(text: str) -> tuple[Edit, ...]:
    try:
        return tuple(TypeAdapter(list[Edit]).validate_json(text))
    except ValidationError:
        raise StocktakeError("The form is incomplete. Open the page again.") from None
