"""How much methane is missed because the deposits don't reach back far enough."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stocktake.contracts.fixes import Fix, page, setting
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array
from stocktake.methods.engine.matching import CodedFrame
from stocktake.methods.sectors.waste.solid import streams

# 2006 IPCC Guidelines, Vol. 5, Section 3.2.2, asks for 50 years, or 3 to 5 half-lives. Its model
# starts in 1950.
YEARS, FIRST_YEAR = 50, 1950
ENOUGH = 0.95  # What 4.3 half-lives give.


def coverage(context: Context, rows: pd.DataFrame, labels: Sequence[str]) -> Array:
    """Return each row's share of the methane that a whole history would give, and report a lack.

    The years before the data are taken to be like the first. The result only grades the figures.
    """
    series, first = CodedFrame(rows).groups(labels)
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    at = series, rows["year"].to_numpy() - years[0]
    deposits, opening = np.zeros((2, len(first), len(years)))
    deposits[at] = np.nan_to_num(_carbon(context, rows))
    opening[at] = deposits[at] * _begins(rows, deposits[at])
    left = np.exp(-np.nan_to_num(context.lookup(rows.iloc[first], "decay_rate")))
    starts = years[opening.argmax(axis=1)]
    decayed, missed, stock = np.zeros_like(deposits), np.zeros_like(deposits), np.zeros(len(first))
    for column, year in enumerate(years):
        decayed[:, column] = stock * (1 - left)
        stock += deposits[:, column] - decayed[:, column]
        youngest, oldest = year - starts, min(YEARS, year - FIRST_YEAR)
        lacks = (youngest >= 0) & (youngest < oldest)
        missed[lacks, column] = (opening.sum(axis=1) * (left**youngest - left**oldest))[lacks]
    share = _share(decayed.sum(axis=0), missed.sum(axis=0))
    is_short = share < ENOUGH
    if np.isin(years[is_short], context.stock_years).any():
        # The message is the same whichever years are calculated.
        known = years <= rows["year"][rows["receives"] & streams.is_stated(rows)].max()
        last = int(np.flatnonzero(is_short & known).max(initial=is_short.argmax()))
        _report(context, rows, int(starts[missed[:, last].argmax()]), years[last], share[last])
    own: Array = np.where(is_short, _share(decayed, missed), 1)[at]
    return own.round(4)


def _share(known: Array, missed: Array) -> Array:
    return np.divide(known, known + missed, out=np.ones_like(known), where=missed > 0)


def _carbon(context: Context, rows: pd.DataFrame) -> Array:
    """Return roughly the degradable carbon that each row deposits."""

    def given(name: str, **columns: str) -> Array:
        return context.lookup(rows, name, **columns)

    people, waste_kg = (rows[name].to_numpy(dtype=float) for name in ("people", "waste_kg"))
    tonnes = streams.as_weighed(waste_kg=waste_kg)
    if rows["collected"].any():
        counted = streams.from_people(
            people=people,
            served_share=given("served_share", item="area"),
            waste_per_person=given("waste_per_person", item="whole"),
            waste_share=given("waste_share", item="family"),
        )
        tonnes = np.where(rows["collected"], counted, tonnes)
    tonnes *= np.where(rows["split"], given("waste_composition", item="whole"), 1)
    tonnes *= np.where(rows["undivided"], 1, given("site_share", item="kind"))
    of_dry = given("degradable_carbon_dry") * np.where(rows["weighed_dry"], 1, given("dry_matter"))
    return tonnes * np.where(rows["by_dry_mass"], of_dry, given("degradable_carbon"))


def _begins(rows: pd.DataFrame, deposits: Array) -> pd.Series:
    """Say which rows are the first of their waste in their region.

    A region that takes over from another, or from the whole country, has no history of its own.
    """
    stream, year = streams.root("waste", rows["delivered"]), rows["year"]
    stated = year.where(rows["receives"] & streams.is_stated(rows))
    first = stated.groupby([stream, rows["region"]]).transform("min")
    last = year.where(deposits > 0).groupby([stream, rows["region"]]).transform("max")
    last = pd.concat([last, stated[rows["region"] == ""]])
    ended = pd.MultiIndex.from_arrays([stream[last.index], last + 1])
    return (year == first) & ~pd.MultiIndex.from_arrays([stream, first]).isin(ended)


def _report(context: Context, rows: pd.DataFrame, start: int, year: int, share: float) -> None:
    filling = _filling(context, start) if start == rows["year"].min() else []
    more = (
        "fill them from the population"
        if filling
        else "the population of those years to fill them from"
    )
    if start != rows["year"].min():
        more = "estimate them"
    context.report(
        "short_history",
        "warning",
        f"The waste in disposal sites is known only from {start}, but earlier waste still gives "
        f"methane. Had as much been deposited before, the estimate for {year} would be "
        f"{int(100 * share)}% of the whole, and less in earlier years, so these count as "
        f"incomplete. Deliver the earlier deposits, or {more}. If none were made, give 0 for "
        f"{start - 1}.",
        "period",
        str(start),
        fixes=[
            *filling,
            page("entry", "Enter earlier waste", feed="solid_waste", field="quantity"),
        ],
    )


def _filling(context: Context, start: int) -> list[Fix]:
    """Offer the urban population as the driver, if it reaches back as far as the whole."""
    people = context.take("population", "people").dropna(subset="people")
    urban = people["year"][people["residence"] == "urban"]
    item = "urban" if start in set(urban) and urban.min() == people["year"].min() else ""
    earliest = max(FIRST_YEAR, int(people["year"].min())) if len(people) else start
    if earliest >= start or start not in set(people["year"]):
        return []
    choice = {
        "feed": "solid_waste",
        "item": streams.SITES,
        "technique": "surrogate",
        "years": [earliest, start - 1],
        "driver": f"population.{item}.people",
    }
    title = f"Fill {earliest} to {start - 1} from the {item or 'whole'} population"
    effect = f"Each person is taken to have left as much waste as in {start}, in the same sites."
    return [setting("fill_from_population", title, effect, ["filling"], choice, "add")]
