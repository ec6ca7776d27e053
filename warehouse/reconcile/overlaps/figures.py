"""The series and figures that the rules for totals and overlaps compare, and what they find."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from stocktake.contracts.feed import Feed, Kind
from stocktake.contracts.figures import NOTHING_THERE, Period, Series
from stocktake.contracts.parsing.labels import normal
from stocktake.contracts.parsing.periods import describe
from stocktake.contracts.problem import Severity
from stocktake.warehouse.facts.series import title, unknown_labels
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.reconcile.label_paths import LabelPaths, dimensions, paths_of_labels


@dataclass(eq=False)
class ComparedSeries:
    """A row of `store.series`, with its label paths."""

    number: int
    source: str
    feed: Feed
    meaning: Series

    @cached_property
    def paths(self) -> LabelPaths:
        """Return its paths as its file nests them, for comparing series within one source.

        A blank or unknown label counts as "all".
        """
        unknown = unknown_labels(self.feed, self.meaning)
        return tuple(
            () if name in unknown else tuple(filter(None, self.meaning.paths.get(name, ())))
            for name in dimensions(self.feed)
        )

    @cached_property
    def named(self) -> list[tuple[tuple[str, ...], str]]:
        """Return each path with its label as written, or with "" for a total or an unknown one."""
        written, totals = self.meaning.written, self.meaning.totals
        return [
            (path, normal(written.get(name, "")) if path and name not in totals else "")
            for name, path in zip(dimensions(self.feed), self.paths, strict=True)
        ]

    @cached_property
    def mapped_paths(self) -> LabelPaths:
        """Return the paths of its mapped labels, for comparing series between sources."""
        return paths_of_labels(self.feed, self.meaning.labels)

    @cached_property
    def kind(self) -> Kind:
        return next(m.kind for m in self.feed.measures if m.field == self.meaning.field)

    @property
    def is_total(self) -> bool:
        return bool(self.meaning.totals) or self.meaning.only_check

    @property
    def title(self) -> str:
        return title(self.feed, self.meaning)


@dataclass(frozen=True)
class OverlapDispute:
    """An error or a warning about a figure: a row of `store.disputes`.

    Disputes with the same `rule` and `item` become one failure. A warning's message is part of its
    failure's id (see review/held.py), so rewording one reopens the warnings that stewards accepted.
    """

    rule: str
    severity: Severity
    item: str
    message: str
    label: str | None = None  # The label whose mapping would settle it,
    nearest: list[str] | None = None  # and the likely names.


@dataclass(eq=False, slots=True)
class ComparedFigure:
    """The sum of one delivery's rows for one series and period, if no revision has replaced them.

    The rules set `state`, `cause` and `disputes` here, and applying.py then stores them.
    """

    series: ComparedSeries
    period: Period
    delivery: int
    value: Decimal | None
    notation: str | None = None
    held: bool = False
    admitted: str | None = None  # The rule from which a steward exempted it.
    cell: tuple[str, int, int] = ("", 0, 0)  # Its first sheet, row and column.
    first_round: int = 0  # The round in which its source first sent a figure for this key.
    changed_at: int = 0  # The event log's position when the source first sent this value.
    state: State | None = None
    cause: int | None = None
    remainder_of: "ComparedFigure | None" = None  # For a remainder, its total.
    disputes: list[OverlapDispute] = field(default_factory=list)

    @property
    def meaning(self) -> Series:
        return self.series.meaning

    @property
    def paths(self) -> LabelPaths:
        """Return its label paths within its source. A remainder has those of its total."""
        return (self.remainder_of or self).series.paths

    @property
    def is_gap(self) -> bool:
        """Tell whether its amount is unknown: it is held, or has a key such as NE or C."""
        keys = set((self.notation or "").split(","))
        return self.held or (self.value is None and not keys <= NOTHING_THERE)

    @property
    def description(self) -> str:
        """Return its labels and period, for a message."""
        return f'"{self.series.title}" for {describe(self.period)}'

    def show(self, amount: Decimal | None) -> str:
        """Return an amount in this figure's own unit, as a steward would write it."""
        if amount is None:
            return "no number"
        return f"{round(float(amount) / self.meaning.factor, 6):,.12g} {self.meaning.unit}".strip()

    def hold(
        self, rule: str, item: str, message: str, cause: int | None, label: str | None = None
    ) -> None:
        """Hold it for review. `cause` is the delivery whose figures count instead, if any do."""
        self.state, self.cause = State.DISPUTED, cause
        self.disputes.append(OverlapDispute(rule, "error", item, message, label))

    def warn(self, rule: str, item: str, message: str) -> None:
        self.disputes.append(OverlapDispute(rule, "warning", item, message))
