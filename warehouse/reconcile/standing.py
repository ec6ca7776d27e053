"""The figures that revisions leave standing, as totals and overlaps see them."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import NOTHING_THERE, Period, Series
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.problem import Severity
from stocktake.warehouse.facts.series import title, unknown_labels
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.relations import Place, dimensions, place_of_labels


@dataclass(eq=False)
class PlacedSeries:
    """A stored series, with where it stands among the others."""

    number: int
    source: str
    feed: Feed
    series: Series

    @cached_property
    def place(self) -> Place:
        """Return its place in its own source's tables. A blank or unknown label may be any."""
        unknown = unknown_labels(self.feed, self.series)
        return tuple(
            () if name in unknown else tuple(filter(None, self.series.paths.get(name, ())))
            for name in dimensions(self.feed)
        )

    @cached_property
    def mapped_place(self) -> Place:
        """Return its place among all sources."""
        return place_of_labels(self.feed, self.series.labels)

    @cached_property
    def kind(self) -> Kind:
        return next(m.kind for m in self.feed.measures if m.field == self.series.field)

    @property
    def is_total(self) -> bool:
        return bool(self.series.totals) or self.series.only_check

    @property
    def title(self) -> str:
        return title(self.feed, self.series)


@dataclass(frozen=True)
class OverlapDispute:
    """What is wrong with a figure. Disputes with the same rule and item are one failure."""

    rule: str
    severity: Severity
    item: str
    message: str


@dataclass(eq=False, slots=True)
class StandingFigure:
    """One delivery's rows of one series and period, summed."""

    line: PlacedSeries
    period: Period
    delivery: int
    value: Decimal | None
    notation: str | None = None
    held: bool = False
    admitted: str | None = None
    cell: tuple[str, int, int] = ("", 0, 0)
    since: int = 0  # The round in which its source first stated its key,
    changed: int = 0  # and the ledger's position when it first stated this value.
    state: State | None = None
    cause: int | None = None
    left_of: "StandingFigure | None" = None  # For a remainder: the total.
    disputes: list[OverlapDispute] = field(default_factory=list)

    @property
    def is_gap(self) -> bool:
        """Tell whether it stands for an amount that isn't known."""
        keys = set((self.notation or "").split(","))
        return self.held or (self.value is None and not keys <= NOTHING_THERE)

    @property
    def words(self) -> str:
        return f'"{self.line.title}" for {describe(self.period)}'

    def show(self, amount: Decimal | None) -> str:
        """Return an amount in this figure's own unit, as a steward would write it."""
        series = self.line.series
        if amount is None:
            return "no number"
        return f"{round(float(amount) / series.factor, 6):,.12g} {series.unit}".strip()

    def hold(self, rule: str, item: str, message: str, cause: int | None) -> None:
        """Hold it. `cause` is the delivery whose figures stand in its place, if any do."""
        self.state, self.cause = State.DISPUTED, cause
        self.disputes.append(OverlapDispute(rule, "error", item, message))

    def warn(self, rule: str, item: str, message: str) -> None:
        self.disputes.append(OverlapDispute(rule, "warning", item, message))
