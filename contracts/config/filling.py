"""`[[filling]]`: how the missing years of a series are filled."""

from typing import Literal

from pydantic import model_validator

from stocktake.contracts.config.model import Settings
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.parsing.labels import names

LONGEST_SPAN = 200


class Filling(Settings):
    """One choice of technique, for a feed or one of its items."""

    feed: str
    item: str = ""  # It includes narrower items: "cattle" also covers dairy cattle.
    technique: Literal["interpolation", "extrapolation", "surrogate", "overlap", "none"]
    years: tuple[int, int] | None = None
    driver: dict[int, float] | str | None = None  # By year, or as "feed.item.measure".

    @model_validator(mode="after")
    def _consistent(self) -> "Filling":
        _check_series(self.feed, self.item)
        if self.feed == "reported":
            raise ValueError("reported figures are never filled")
        if self.years and not 0 <= self.years[1] - self.years[0] <= LONGEST_SPAN:
            raise ValueError("write the first year to fill and the last, as years = [1990, 1994]")
        if self.technique == "extrapolation" and not self.years:
            raise ValueError("say how far to extrapolate, as years = [1990, 1994]")
        if (self.technique in ("surrogate", "overlap")) != bool(self.driver):
            raise ValueError(
                "surrogate and overlap must follow a driver, and no other technique may. Write "
                'driver = { 1990 = 4100, 1991 = 4200 } or driver = "livestock.cattle.head"'
            )
        if isinstance(self.driver, str):
            feed, item, measure = self.driving_series
            _check_series(feed, item)
            if measure not in (known := [each.name for each in FEEDS[feed].measures]):
                raise ValueError(f"end the driver with a measure of {feed}: {', '.join(known)}")
        return self

    @property
    def driving_series(self) -> tuple[str, str, str]:
        """Return the feed, item and measure of a driver given as `feed.item.measure`."""
        feed, _, rest = str(self.driver).partition(".")
        item, _, measure = rest.rpartition(".")
        return feed, item, measure


def _check_series(feed: str, item: str) -> None:
    if feed not in FEEDS:
        raise ValueError(f'there is no feed "{feed}". Write one of {", ".join(FEEDS)}')
    label = FEEDS[feed].subject
    if item and label.vocabulary and item not in names(label.vocabulary):
        example = names(label.vocabulary)[0]
        raise ValueError(f'"{item}" is not a known {label.name}. Write a name such as "{example}"')
