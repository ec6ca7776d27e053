"""Whether a delivery with new labels is an earlier table over again, or another place's own.

Their keys say nothing then, so the two are compared whole, by *cell*: a period's figures for one
field and item.
"""

from enum import IntEnum
from typing import NamedTuple

from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.query import Connection

NEAR = 0.15  # Two amounts that differ by less than this share may be one, revised.
CLOSE = 0.02  # Several that differ by less than this are unlikely to be two places' own.
FEWEST_ALIKE = 3  # Fewer cells that are alike, or names that are as many, may be chance.
TELLING_ODDS = 3  # As a power of ten.

QUERY = """
    WITH figures AS (
        SELECT delivery, period_start, period_end, field, coalesce(item, '') AS item, key,
               sum(value) AS amount, hash({names}) AS name
        FROM store.facts JOIN store.series USING (series)
        SEMI JOIN (SELECT period_start, period_end FROM store.facts WHERE delivery = {new})
            USING (period_start, period_end)
        WHERE delivery IN {deliveries} AND derived IS NULL AND value <> 0 AND NOT is_total
          AND skip IS NULL
        GROUP BY ALL
    ),
    cells AS (
        SELECT delivery, period_start, period_end, field, item, count(*) AS figures,
               count(DISTINCT name) AS names, sum(amount) AS total, list(amount) AS amounts
        FROM figures GROUP BY ALL
    )
    SELECT delivery, count(*), count(*) FILTER (gap <= {near}), count(*) FILTER (gap <= {close}),
           sum(gap * abs(total)) / sum(abs(total) + 1e-6), max(own_names), max(names),
           sum(own_figures), sum(len(equal)),
           coalesce(sum(list_sum([length(trim(replace(abs(n)::VARCHAR, '.', ''), '0'))
                                  - log10(figures) FOR n IN equal])), 0)
           - log10(count(*) OVER ())
    FROM (
        SELECT old.*, own.names AS own_names, own.figures AS own_figures,
               abs(own.total - old.total) / greatest(abs(own.total), abs(old.total), 1e-6) AS gap,
               list_intersect(own.amounts, old.amounts) AS equal
        FROM cells own JOIN cells old USING (period_start, period_end, field, item)
        WHERE own.delivery = {new} AND old.delivery <> {new}
    ) GROUP BY delivery ORDER BY delivery DESC
"""


class Doubt(IntEnum):
    NONE = 0
    WARN = 1
    HOLD = 2


class Likeness(NamedTuple):
    """A later delivery beside an earlier one, in the cells that both have."""

    cells: int
    near: int  # How many have sums that are `NEAR`.
    close: int
    gap: float  # The share by which their sums differ, on average by size.
    names: int  # The most places that the later one has in a cell.
    earlier_names: int
    figures: int  # The later one's.
    equal: int  # How many of those have an amount that the earlier one has in that cell.
    odds: float  # Against that being chance, as a power of ten.

    @property
    def has_same_amounts(self) -> bool:
        is_as_many = self.names == self.earlier_names
        if self.equal * 2 > self.figures and self.odds >= TELLING_ODDS:
            return True
        if is_as_many and self.equal == self.figures > 1:
            return True
        is_close = self.close >= FEWEST_ALIKE and self.close * 3 > self.cells * 2
        return is_as_many and is_close and self.is_near

    @property
    def is_near(self) -> bool:
        return self.near * 2 > self.cells and self.gap <= NEAR

    def of_new_names(self, is_whole: bool) -> Doubt:
        """Judge other amounts. `is_whole`: the earlier table is all that the source has there."""
        fewer, more = sorted((self.names, self.earlier_names))
        if is_whole and fewer > 1:
            if self.is_near or fewer == more >= FEWEST_ALIKE:
                return Doubt.HOLD
            return Doubt.WARN if fewer * 2 >= more else Doubt.NONE
        is_alike = self.is_near if is_whole else self.near == self.cells >= FEWEST_ALIKE
        return Doubt.WARN if is_alike and (is_whole or fewer == more) else Doubt.NONE


def compare(
    db: Connection, new: Delivery, earlier: list[int], name_labels: list[str]
) -> dict[int, Likeness]:
    """Return a delivery's likeness to each earlier one that shares a cell, the latest first."""
    # A place's districts are one place, if they are nested under its name.
    names = ", ".join(f"split_part(\"{label}\", ' > ', 1)" for label in name_labels) or "0"
    deliveries = tables.numbers([new.delivery, *earlier])
    query = QUERY.format(
        names=names, new=new.delivery, deliveries=deliveries, near=NEAR, close=CLOSE
    )
    return {number: Likeness(*row) for number, *row in db.execute(query).fetchall()}
