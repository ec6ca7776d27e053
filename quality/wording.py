"""What the checks' messages are built from."""

from dataclasses import dataclass
from typing import Any

ACCEPT = "If it is right, accept it."
ASK_OR_ENTER = "Ask for the figures, or enter them."


@dataclass(frozen=True)
class Suspect:
    """The first suspect figure of an item, in the words and the unit of its file."""

    words: str  # Its labels and period.
    field: str
    amount: float
    expected: float | None
    other: float | None  # The figure it was compared with, divided by it, in their stored units.
    unit: str
    figures: int  # How many the item has.
    about: dict[str, Any]  # What the check noted in `FailedCases.about`.
    cell: dict[str, Any]  # Its row of `store.facts`, with its file's `unit` and `label_written`.

    @property
    def stated(self) -> str:
        """Return, for example, `"diesel, road" for 2022-07 is 52,000 L`."""
        return f"{self.words} is {number(self.amount)} {self.unit}".rstrip()


@dataclass(frozen=True)
class Absence:
    """The figures of an item that were expected and not delivered."""

    source: str
    when: str  # A period, or the first and the last.
    titles: list[str]  # The labels of each series.
    about: dict[str, Any]

    @property
    def stated(self) -> str:
        what = "no figures at all"
        if not self.about.get("is_whole"):
            what = f'no figure for "{self.titles[0]}"'
            what += f" and {len(self.titles) - 1:,} more" if len(self.titles) > 1 else ""
        return (
            f"{self.source} has {what} for {self.when}, unlike the periods before. Nothing is "
            "counted in their place."
        )


def number(value: float) -> str:
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:,.0f}"


def roughly(value: float) -> str:
    return number(float(f"{value:.3g}"))
