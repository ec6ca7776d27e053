"""Steps that only one feed needs, so that the code which reconciles all feeds names none.

Prefer a declaration where one will do: a measure's `kind` and `load` already decide how its year
is made (yearly.py) and what is derived from it (derived.py).
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from stocktake.contracts.feed import Feed
from stocktake.contracts.feeds import FEEDS
from stocktake.warehouse import tables
from stocktake.warehouse.activity.balances.applying import settle_balances
from stocktake.warehouse.facts.amending import amend
from stocktake.warehouse.facts.states import State
from stocktake.warehouse.facts.sums import of_feed
from stocktake.warehouse.query import Connection

if TYPE_CHECKING:
    import pandas as pd

# A step gets a feed, the years being reconciled and the parameters. It returns whether it changed
# any figure.
FeedStep = Callable[[Connection, Feed, set[int], "pd.DataFrame"], bool]


def hold_fuel_without_sector(
    db: Connection, feed: Feed, years: set[int], parameters: "pd.DataFrame"
) -> bool:
    """Hold aviation and marine fuel that neither its channel nor a parameter assigns to a sector.

    It may be an international bunker, which must stay out of the national total.
    """
    from stocktake.methods.sectors.energy.fuel import unplaced

    labels = ", ".join(f'coalesce("{name}", \'\') AS "{name}"' for name in feed.label_names)
    # The remainders of totals have only just been stored, so `store.sums` lacks them.
    sales = db.execute(f"""
        SELECT year::BIGINT AS year, series, {labels}
        FROM (SELECT year, series FROM store.sums WHERE state IS NULL
              UNION SELECT year, series FROM store.marked WHERE derived = 'remainder')
        JOIN store.series USING (series) WHERE {of_feed(feed, years)}
    """).df()
    held = sales.loc[unplaced(sales, parameters), ["year", "series"]] if len(sales) else sales
    if not len(held):
        return False
    with tables.lent(db, "no_sector", held.to_dict("records"), year="INT", series="INT"):  # type: ignore[arg-type]
        return amend(
            db,
            f"""SELECT fact, '{State.NO_SECTOR}' AS state
            FROM store.facts JOIN no_sector USING (year, series)
            WHERE state IS NULL AND value <> 0""",
        )


# By feed. They run after totals and overlaps are reconciled, and again for all years whenever the
# parameters change. A state that a step sets must be in `RECOMPUTED` (facts/states.py), so that it
# is cleared before the step runs again.
FEED_STEPS: dict[str, tuple[FeedStep, ...]] = {
    "fuel_sales": (hold_fuel_without_sector,),
    **{name: (settle_balances,) for name, feed in FEEDS.items() if feed.is_balance},
}
