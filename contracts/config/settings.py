"""`inventory.toml` as a whole, and its sources."""

import re
from datetime import date
from functools import cache
from typing import Any, Literal, TypeVar

from pydantic import field_validator, model_validator

from stocktake.contracts.config.calculation import Calculation, category_codes
from stocktake.contracts.config.checks import Checks
from stocktake.contracts.config.handover import checked_cells
from stocktake.contracts.config.layout import Layout
from stocktake.contracts.config.model import Settings
from stocktake.contracts.config.operation import Operation
from stocktake.contracts.config.remote import Remote
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.figures import LabelMaps

Part = TypeVar("Part", bound=Settings)

STEWARD = "steward"  # The source of the figures that a steward enters.


class Rules(Settings):
    """What a source's figures mean. Unlike its layout, these apply to all its deliveries."""

    feed: str
    labels: LabelMaps = {}
    rows: Literal["totals", "transactions", "repeated"] = "totals"
    revisions: Literal["amend", "replace"] = "amend"
    totals: Literal["complete", "partial"] = "complete"
    part_years: Literal["as_reported", "scale"] = "as_reported"
    blank: Literal["missing", "zero"] = "missing"
    year_starts: str | None = None
    priority: float | None = None
    confidential: bool = False

    @field_validator("feed")
    @classmethod
    def _known_feed(cls, feed: str) -> str:
        if feed not in FEEDS:
            raise ValueError(f'there is no feed "{feed}". Write one of {", ".join(FEEDS)}')
        return feed

    @field_validator("year_starts")
    @classmethod
    def _month_and_day(cls, start: str) -> str:
        try:
            date.fromisoformat(f"2001-{start}")
        except ValueError:
            raise ValueError('write a month and a day, as "07-01" for 1 July') from None
        return start

    @model_validator(mode="after")
    def _known_labels(self) -> "Rules":
        valid = (*FEEDS[self.feed].label_names, "unit")
        for label, entries in self.labels.items():
            targets = [name for to in entries.values() if isinstance(to, dict) for name in to]
            if label == "period" and not targets:
                continue
            if unknown := [name for name in (label, *targets) if name not in valid]:
                raise ValueError(
                    f'labels: {self.feed} has no label "{unknown[0]}". '
                    f"Write one of {', '.join(valid)}"
                )
        return self


class Source(Rules, Layout, Remote):
    """One `[sources.NAME]` table."""

    @property
    def layout(self) -> Layout:
        layout = _part(self, Layout)
        if self.rows == "transactions" and layout.dates is None:  # Even if all are on the 1st.
            return layout.model_copy(update={"dates": "days"})
        return layout

    @property
    def rules(self) -> Rules:
        return _part(self, Rules)


class Inventory(Calculation, Operation):
    """A workspace's settings."""

    sources: dict[str, Source] = {}
    checks: Checks = Checks()
    confidential: tuple[str, ...] = ()  # Categories. It changes no figure, so no snapshot has it.
    crt_cells: dict[str, str] = {}  # Nor has one this.

    _checked_cells = field_validator("crt_cells", mode="before")(checked_cells)

    @field_validator("confidential", mode="before")
    @classmethod
    def _confidential_categories(cls, given: Any) -> Any:
        return category_codes(given)

    @field_validator("sources", mode="before")
    @classmethod
    def _feed_of_own_name(cls, sources: Any) -> Any:
        if not isinstance(sources, dict):
            return sources
        for name in sources:
            if name == STEWARD or not re.fullmatch(r"\w[\w .-]*(?<![ .])", name):
                raise ValueError(
                    f'"{name}" cannot name a source. Use letters, digits, "-" and "_", '
                    f'and any name but "{STEWARD}"'
                )
        return {
            name: {"feed": name, **table} if name in FEEDS and isinstance(table, dict) else table
            for name, table in sources.items()
        }

    @model_validator(mode="after")
    def _due_from_known_sources(self) -> "Inventory":
        if unknown := [name for name in self.checks.due_days if name not in self.all_sources]:
            raise ValueError(f'checks.due_days: there is no source "{unknown[0]}"')
        return self

    @property
    def all_sources(self) -> dict[str, Source]:
        """Return the sources, with each feed as a source of its own name."""
        return {name: _of_own_feed(name) for name in FEEDS} | self.sources

    @property
    def calculation(self) -> Calculation:
        return _part(self, Calculation)


@cache
def _of_own_feed(feed: str) -> Source:
    return Source.model_construct(feed=feed)


def _part(whole: Settings, kind: type[Part]) -> Part:
    given = whole.model_fields_set & set(kind.model_fields)
    return kind.model_construct(**{name: getattr(whole, name) for name in given})
