"""A delivery's yearly sums, in units that let a person see whether they can be right."""

from typing import NamedTuple

from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference.flows import BURNING, flows_of
from stocktake.warehouse.query import Connection, literal

# A stored unit, and the larger one in which statistics give it.
USUAL_UNITS = {"kg": ("t", 1e3), "MJ": ("TJ", 1e6), "L": ("litres", 1)}
LATEST_YEARS = 3
MOST_ITEMS = 20
SCALES = ((1e9, " billion"), (1e6, " million"), (1, ""))


class YearlySum(NamedTuple):
    year: int
    name: str  # Its item, and its measure if the feed has several fields.
    amount: float
    unit: str

    @property
    def shown(self) -> str:
        return in_words(self.amount, self.unit)


def yearly_sums(db: Connection, delivery: int) -> list[YearlySum]:
    """Return what a delivery has in force, by year and largest first. A stock is its mean.

    Of a balance, that is the fuel that was burned, since its other flows are the same fuel again.
    """
    burning = ", ".join(map(literal, flows_of(*BURNING)))
    rows = db.execute(f"""
        SELECT year, feed, measure, item, sum(amount), sum(amount / numbers) FROM (
            SELECT year, feed, measure, item, sum(amount)::DOUBLE AS amount, sum(numbers) AS numbers
            FROM store.sums JOIN store.series USING (series)
            WHERE delivery = {int(delivery)} AND state IS NULL AND numbers > 0
              AND (flow IS NULL OR flow IN ({burning}) AND amount <> 0)
            GROUP BY year, feed, measure, item, key
        ) GROUP BY ALL ORDER BY ALL
    """).fetchall()
    sums: dict[tuple[int, str, str], float] = {}
    for year, name, measure_name, item, total, mean in rows:
        feed = FEEDS[name]
        measure = feed.measure(measure_name)
        if measure.kind is not Kind.SAMPLE:
            is_listed = any(each.name == feed.item and each.required for each in feed.labels)
            words = (item if is_listed else "", measure.name * (len(feed.fields) > 1))
            named = ", ".join(filter(None, words)).replace("_", " ")
            key = year, named + " burned" * feed.is_balance, measure.unit
            sums[key] = sums.get(key, 0) + (mean if measure.kind is Kind.STOCK else total)
    listed = (YearlySum(year, name, amount, unit) for (year, name, unit), amount in sums.items())
    return sorted(listed, key=lambda each: (each.year, -abs(each.amount)))


def sums_table(sums: list[YearlySum]) -> tuple[list[int], dict[str, list[str]]]:
    """Return the first and the latest years, and the largest items' sums in them."""
    every = sorted({each.year for each in sums})
    years = sorted({*every[:1], *every[-LATEST_YEARS:]})
    table: dict[str, dict[int, list[str]]] = {}
    for each in sorted(sums, key=lambda each: -each.year):
        if each.year in years:
            table.setdefault(each.name, {}).setdefault(each.year, []).append(each.shown)
    rows = [(name, [" + ".join(own.get(y, ())) for y in years]) for name, own in table.items()]
    more = len(rows) - MOST_ITEMS
    return years, dict(rows[:MOST_ITEMS] + [(f"and {more:,} more", [""] * len(years))] * (more > 0))


def in_words(amount: float, unit: str) -> str:
    """Return an amount such as "46.44 billion litres"."""
    unit, size = USUAL_UNITS.get(unit, (unit, 1))
    amount /= size
    scale, word = next((each for each in SCALES if abs(amount) >= each[0]), SCALES[-1])
    amount /= scale
    return f"{amount:,.0f}{word} {unit}" if abs(amount) >= 1000 else f"{amount:.4g}{word} {unit}"
