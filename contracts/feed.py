"""A feed's labels and measures, as the rest of Stocktake uses them, without pandera.

They are derived from the feed's pandera model (see `contracts.model`), never written by hand.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property


class Kind(StrEnum):
    """How a measure's figures are combined into a yearly figure."""

    FLOW = "flow"  # Summed.
    STOCK = "stock"  # Summed at each date, then averaged over the dates.
    SAMPLE = "sample"  # Averaged, never summed.


@dataclass(frozen=True)
class Label:
    """A column that says what a figure is about."""

    name: str
    description: str
    required: bool = False
    vocabulary: str | None = None  # Without one, the label stays as written.
    refines: str | None = None  # The label that it subdivides, as a class subdivides a species.
    keyed: bool = True  # False for a label that qualifies the unit, and so is not part of the key.
    only: tuple[str, ...] = ()  # If given, rows with the vocabulary's other names are skipped.


@dataclass(frozen=True)
class Measure:
    """A quantity, and the one unit in which it is stored."""

    name: str
    unit: str
    kind: Kind
    description: str
    column: str | None = None  # Its column in a file, if it shares one with other measures.
    minimum: float | None = 0
    maximum: float | None = None
    weighted_by: str | None = None  # For a sample: the flow that weights its average.
    load: str | None = None  # For a concentration in mg/L: the measure of flow times concentration.
    drives: bool = False  # True if its own filled years count where another series follows it.

    @property
    def field(self) -> str:
        """Return the name of its column in a file."""
        return self.column or self.name


@dataclass(frozen=True)
class Feed:
    """A kind of input, with one view in the warehouse."""

    name: str
    description: str
    item: str  # The label that the `item` column of the views shows.
    labels: tuple[Label, ...]
    measures: tuple[Measure, ...]
    # A balance is a whole account: a blank is nil, its signs are its publisher's, and its own sums
    # are evidence of those. See warehouse/activity/balances/.
    is_balance: bool = False
    # Whether a flow's synonyms are grades, as "Premium" beside "Petrol", and not one thing twice.
    has_grades: bool = True

    @cached_property
    def label_names(self) -> tuple[str, ...]:
        return tuple(label.name for label in self.labels)

    @property
    def fields(self) -> tuple[str, ...]:
        """Return the columns of a file that hold numbers."""
        return tuple(dict.fromkeys(measure.field for measure in self.measures))

    @property
    def subject(self) -> Label:
        """Return the label that identifies a series: the species, the product or the plant."""
        return next((label for label in self.labels if label.required), self.labels[0])

    def measure(self, name: str) -> Measure:
        return next(measure for measure in self.measures if measure.name == name)
