"""A resolved layout: every decision about how to read one file, as frozen plain data.

Rows are numbered from 1 and columns from 0, as in `formats.sheet`. Each kind of decision has its
own small class, so that it can carry further facts about itself.
"""

from dataclasses import dataclass
from typing import Literal

from stocktake.contracts.config.layout import Dates
from stocktake.contracts.parsing.marks import CodeList

SECTION = -1  # The position of a made-up column that has the heading of each row's section.

DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class FigureColumn:
    """A column of figures, with what its header or the table's titles say about them."""

    position: int
    field: str  # "" if each row gives it, by its measure or its unit.
    unit: str
    labels: tuple[tuple[str, str], ...]  # Each label's name and text.
    period: tuple[str, ...]  # Its parts, such as a year and a month.
    skip: str  # Why the column is left out; "" if it is read.


@dataclass(frozen=True)
class RoleColumn:
    """A column that describes each row: a part of its period, its measure, unit, scale or flag."""

    role: str
    position: int


@dataclass(frozen=True)
class PeriodSource:
    """Where the parts of each figure's period come from."""

    columns: tuple[RoleColumn, ...]
    across: bool  # Whether each column of figures adds the period in its header.
    constants: tuple[str, ...]  # Parts that are added to every row.
    default: str  # The text for blank cells in the first of `columns`.


@dataclass(frozen=True)
class LabelSource:
    """Where one label comes from. Several columns, or a column and a header, make a label path."""

    name: str
    columns: tuple[int, ...]
    across: bool
    constant: str | None  # The text wherever columns and headers give none.


@dataclass(frozen=True)
class Filter:
    """One entry of the settings `keep` and `skip`."""

    setting: str
    name: str
    patterns: tuple[str, ...]
    position: int | None  # The column to test. None tests the label, period or unit `name`.

    @property
    def reason(self) -> str:
        return f"left out by {self.setting}.{self.name}"


@dataclass(frozen=True)
class RowWidth:
    """How wide the rows of a text file must be. In other rows, cells may have slipped."""

    least: int
    most: int
    first_unused: int  # A long row is faulty only if it has text in this column or a later one.


@dataclass(frozen=True)
class Outline:
    """The label paths of a label that is laid out as a tree, one for each row."""

    label: str
    paths: tuple[str, ...]


@dataclass(frozen=True)
class RowChoice:
    """Which rows are data, and what they take from the rows above them."""

    not_data: tuple[int, ...] = ()  # Notes, headings and repeated headers. Blank rows are omitted.
    headings: tuple[tuple[int, str], ...] = ()  # The first row and the heading of each section.
    outlines: tuple[Outline, ...] = ()
    carried: tuple[tuple[int, str], ...] = ()  # By column, the text to fill down from earlier rows.


@dataclass(frozen=True)
class RowMeasure:
    """The field and unit of the cells that have certain texts."""

    written: tuple[str, ...]  # Field, unit and number format, then the row's `measure_columns`.
    field: str  # "" if the feed has no such measure.
    unit: str


@dataclass(frozen=True)
class Meanings:
    """What particular texts in the rows and headers mean."""

    measures: tuple[RowMeasure, ...] = ()
    whole_year: frozenset[str] = frozenset()  # Such as "Annual", in place of a month.
    total_words: frozenset[str] = frozenset()
    blank_is_total: tuple[str, ...] = ()  # Labels whose blanks mean "Total" beside a total word.


@dataclass(frozen=True)
class DateFormat:
    """How dates are read. None leaves them as written, for the contract to read or hold."""

    order: str | None = None
    stand_for: Dates | None = None


@dataclass(frozen=True)
class Skip:
    """Leaves out `rows`, or the cells whose period, field or label `name` is one of `texts`."""

    reason: str
    name: str = ""
    texts: frozenset[str] = frozenset()
    only_without_period: bool = False
    rows: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Relabelling:
    """New label paths that put parts under the totals that arithmetic found."""

    label: str
    by_path: tuple[tuple[str, str], ...]  # The old path and the new.
    by_cell: tuple[tuple[int, int, str], ...]  # Row, column and new path, where old paths repeat.


@dataclass(frozen=True)
class ResolvedRows:
    """The decisions about a run of a table's rows, in the order in which they are applied."""

    first_row: int
    last_row: int
    decimal: DecimalMark | None = None  # With None, a number such as 1,234 is held as ambiguous.
    choice: RowChoice = RowChoice()
    meanings: Meanings = Meanings()
    dates: DateFormat = DateFormat()
    skips: tuple[Skip, ...] = ()
    relabellings: tuple[Relabelling, ...] = ()
    repeats: tuple[tuple[int, int], ...] = ()  # The row and column of cells that another table has.


@dataclass(frozen=True)
class ResolvedTable:
    """One table. `runs` has one entry, or one for each block of a sheet that is streamed."""

    sheet: str
    streamed: bool
    figures: tuple[FigureColumn, ...]
    period: PeriodSource
    labels: tuple[LabelSource, ...]
    measure_columns: tuple[RoleColumn, ...]  # Of the roles measure, unit and scale.
    flag_columns: tuple[tuple[int, CodeList], ...]  # Each one's position and code list.
    fill_down: tuple[int, ...]
    filters: tuple[Filter, ...]
    nesting: tuple[tuple[str, tuple[str, ...]], ...]  # The setting: each total and its parts.
    row_width: RowWidth | None
    drop_blanks: bool  # Whether a blank beside a row's other measures is left out.
    role_columns: tuple[int, ...]  # Every column that has a role.
    runs: tuple[ResolvedRows, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def text_columns(self) -> set[int]:
        """Return the columns that are read as text, and not as figures."""
        return {*self.role_columns, *(f.position for f in self.filters if f.position is not None)}


@dataclass(frozen=True)
class ResolvedLayout:
    """The tables of a file that are read."""

    tables: tuple[ResolvedTable, ...]
    skipped: tuple[tuple[str, int], ...]  # The figures in unread or repeated tables, by reason.
    notes: tuple[str, ...]  # The warnings about the file as a whole.
