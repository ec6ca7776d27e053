"""The working state of detection for one table's columns, and the errors that ask for a setting."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from stocktake.contracts.config.layout import Layout
from stocktake.contracts.errors import Unreadable
from stocktake.contracts.evidence import Basis
from stocktake.contracts.feed import Feed, Label
from stocktake.contracts.figures import LabelMaps
from stocktake.contracts.parsing.labels import known, normal
from stocktake.contracts.text import quoted
from stocktake.readers.layouts.detect.tables.finding import Table
from stocktake.readers.layouts.detect.tables.header import Column, named
from stocktake.readers.layouts.detect.words.headings import TIME_ROLES

CHANGED = "layout_changed"
SIDE_ROLES = ("unit", "scale", "flag", "measure")
_MOST_LISTED = 12
_known = lru_cache(maxsize=16_384)(known)


class NeedsSetting(Unreadable):
    """A file that needs one more setting. `setting` is its path, as ("constants", "unit")."""

    def __init__(
        self,
        rule: str,
        message: str,
        question: str,
        setting: tuple[str, ...],
        columns: Collection[str] = (),
    ) -> None:
        super().__init__(rule, message)
        self.question = question
        self.setting = setting
        self.columns = columns  # The headers, in lower case, that an answer may name instead.


@dataclass
class Figures:
    """A column of figures, with what its header says of them."""

    column: Column
    field: str = ""  # "" where each row says it, by its measure or unit.
    unit: str = ""
    labels: dict[str, str] = dataclasses.field(default_factory=dict)
    period: tuple[str, ...] = ()
    skip: str = ""  # Why the column is left out; "" if it is read.
    unit_basis: tuple[Basis, str] | None = None  # What its unit rests on, and the words.


@dataclass
class Plan:
    """A table under one layout. It starts with the settings, and is filled in step by step."""

    table: Table
    columns: list[Column]
    feed: Feed
    layout: Layout
    maps: LabelMaps
    file: str
    roles: dict[str, list[Column]] = field(default_factory=dict)
    figures: list[Figures] = field(default_factory=list)
    across: list[str] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)  # With "{title}" and such filled in.
    guessed: dict[str, str] = field(default_factory=dict)  # Further `constants`, as settings.
    notes: list[str] = field(default_factory=list)
    codes: dict[Column, Column] = field(default_factory=dict)  # Each with the column of its names.

    @property
    def free(self) -> list[Column]:
        """Return the columns that have no use so far."""
        used = {column for columns in self.roles.values() for column in columns}
        used |= {figures.column for figures in self.figures} | self.codes.keys()
        return [column for column in self.columns if column not in used]

    @property
    def read(self) -> list[Figures]:
        return [figures for figures in self.figures if not figures.skip]

    @property
    def time_roles(self) -> list[str]:
        return [role for role in TIME_ROLES if role in self.roles]

    def has(self, role: str) -> bool:
        given = (self.roles, self.across, self.constants, self.layout.constants)
        return any(role in roles for roles in given)

    def is_open(self, role: str) -> bool:
        """Say whether a role may still be guessed. `columns` can rule it out with []."""
        return not self.has(role) and role not in self.layout.columns

    def knows(self, label: Label, text: str) -> bool:
        """Say whether a vocabulary or the source's own map has a text."""
        if normal(text) in self._mapped.get(label.name, ()):
            return True
        return bool(label.vocabulary and _known(label.vocabulary, text))

    @cached_property
    def _mapped(self) -> dict[str, set[str]]:
        return {name: set(map(normal, table)) for name, table in self.maps.items()}

    def find(self, setting: str, name: str) -> list[Column]:
        """Return the columns that a setting names, or refuse the file as changed."""
        if found := named(self.columns, name):
            return found
        raise Unreadable(
            CHANGED,
            f"The setting {setting} expects a column {quoted(name)}, and the file has none. "
            f"{self.listing()} If the publisher has changed the layout, change the setting, or "
            "run stocktake add on this file to keep both layouts.",
        )

    def listing(self) -> str:
        """Return a sentence that names the table's columns."""
        names = [column.shown for column in self.columns if column.position >= 0]
        return f"Its columns are {listed(names)}."


def listed(texts: list[str]) -> str:
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def lacks_column(plan: Plan, role: str, *, may_be_constant: bool = True) -> NeedsSetting:
    fix = f'Name its column with columns = {{ {role} = "..." }}'
    if may_be_constant:
        fix += f', or give it for the whole file with constants = {{ {role} = "..." }}'
    return NeedsSetting(
        "missing_column",
        f"No {role if may_be_constant else 'column of figures'} was found. {plan.listing()} {fix}.",
        f"Which column gives the {role}?" + may_be_constant * f" If none does, type the {role}.",
        ("constants" if may_be_constant else "columns", role),
        [column.name.casefold() for column in plan.columns],
    )
