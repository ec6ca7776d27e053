"""The figures that an upgrade changes by itself, as failures that give both values.

Kept readings guard against a changed reader. This guards against all else: other rules for
revisions and totals, a corrected equation, a new default, or a store of format 1 that had lost its
warehouse. It gives today's code the deliveries and decisions of the last snapshot.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from stocktake.analysis.recall import Inputs, emissions_of, inputs_of
from stocktake.analysis.verify import ACTIVITY_KEYS, TONNES, differing, in_pieces_like
from stocktake.contracts.config.calculation import Calculation
from stocktake.contracts.feeds import FEEDS
from stocktake.methods import inventory
from stocktake.methods.engine.pinning import pinned
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.replay import replayed
from stocktake.warehouse.review.failure import Failure, identify
from stocktake.warehouse.review.readings import READING_CHANGED
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.activity import activity_of
from stocktake.warehouse.snapshots.parts import Row


def moved_figures(
    folder: Folder, history: History, settings: Calculation, parameters: pd.DataFrame
) -> Iterator[Failure]:
    """Yield an error for each feed whose activity changed, and a warning if emissions did."""
    snapshot = manifests.find(folder, history)
    inputs = inputs_of(folder, snapshot, years=())
    then = history.until(history.of("snapshot")[-1].position)
    with replayed(folder, then, inputs.parameters) as db:
        as_then, as_today = (activity_of(db, each) for each in (inputs.settings, settings))
    by_feed, moved = defaultdict(list), []
    for years, again in in_pieces_like(folder, snapshot, replace(inputs, activity=as_then)):
        stored = inputs_of(folder, snapshot, years)
        for row in differing(stored.activity, again.activity, ACTIVITY_KEYS, ["value"]):
            if row["column"] == "value" and row["year"] in years:
                by_feed[row["feed"]].append(row)
    for feed, rows in by_feed.items():
        yield _of_activity(snapshot.snapshot, feed, rows)
    today = Inputs(as_today, parameters, pinned(settings))
    for years, own in in_pieces_like(folder, snapshot, today):
        emissions = own.calculate().emissions
        rows = differing(
            emissions_of(folder, snapshot, years), emissions, inventory.EMISSION_KEYS, TONNES
        )
        moved += [row for row in rows if row["column"] in TONNES]
    if moved:
        yield _of_emissions(snapshot.snapshot, moved)


def _of_activity(snapshot: str, feed: str, rows: list[Row]) -> Failure:
    row = max(rows, key=lambda row: _change(row, "value"))
    about = ", ".join(filter(None, (row[name] for name in FEEDS[feed].label_names)))
    message = (
        f"This version of Stocktake gets other yearly figures for {feed} from the same deliveries "
        f"and decisions, and they are now in force. Figures that differ: {len(rows):,}. The "
        f"largest change is in {row['name']} ({about}) for {row['year']}: "
        f"{_both(row, 'value', row['unit'] or row['unit_again'])}. `stocktake verify {snapshot}` "
        "lists them all. Compare them with the files, then correct the wrong ones or accept them."
    )
    name = identify(READING_CHANGED, snapshot, feed)
    return Failure(name, READING_CHANGED, "error", message, feed=feed, acceptable=True)


def _of_emissions(snapshot: str, rows: list[Row]) -> Failure:
    row = max(rows, key=lambda row: _change(row, "co2e_tonnes"))
    about = ", ".join(filter(None, (row[n] for n in ("category", "item", "region", "gas"))))
    message = (
        "This version of Stocktake, with today's settings and parameter files, gets other "
        f"emissions from the same deliveries and decisions. Figures that differ: {len(rows):,}. "
        f"The largest change is in {about} for {row['year']}: "
        f"{_both(row, 'co2e_tonnes', 't CO2e')}. `stocktake diff {snapshot} latest` gives the "
        "causes. Earlier snapshots and releases keep their own figures."
    )
    at_stake = sum(_change(row, "co2e_tonnes") for row in rows)
    name = identify("recalculated", snapshot)
    return Failure(name, "recalculated", "warning", message, co2e_at_stake=float(f"{at_stake:.3g}"))


def _change(row: Row, column: str) -> float:
    return float(abs((row[f"{column}_again"] or 0) - (row[column] or 0)))


def _both(row: Row, column: str, unit: str) -> str:
    before, now = (
        "no figure" if value is None else f"{value:,.10g} {unit}"
        for value in (row[column], row[f"{column}_again"])
    )
    return f"it was {before}, and is now {now}"
