"""Finds the activity that comes from confidential sources, which a snapshot does not record."""

from collections.abc import Collection

from stocktake.analysis.national import parameters_of
from stocktake.analysis.recall import figures_of
from stocktake.contracts.config.settings import STEWARD
from stocktake.export.confidential.strands import Strands
from stocktake.export.tracing import SERIES_SQL, Dated, series_of
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder, Progress
from stocktake.warehouse.query import reading, records
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row
from stocktake.warehouse.snapshots.settings import settings_of

# Replaced and held figures too: an earlier snapshot may have them.
DELIVERED = f"""
    SELECT DISTINCT source, year, state IS NULL AS counts, {SERIES_SQL}
    FROM store.sums JOIN store.series USING (series)
    WHERE list_contains(?::VARCHAR[], source) AND is_known
"""


def secret_activity(
    folder: Folder, history: History, snapshot: Snapshot, strands: Strands, progress: Progress
) -> set[Dated]:
    """Return the activity that has, or may have, a part from a confidential source."""
    if not (sources := strands.marks.sources):
        return set()
    with reading(folder) as db:
        rows = records(db, DELIVERED, [[*sources, STEWARD]])
    if _has_lost_figures(history, snapshot, sources):
        parameters = parameters_of(folder, snapshot)
        with figures_of(folder, history, snapshot, parameters, progress) as (db, _):
            rows += records(db, DELIVERED, [[*sources, STEWARD]])
    theirs = [row for row in rows if row["source"] != STEWARD]
    given, entered = _dated(theirs), _dated([row for row in rows if row["source"] == STEWARD])
    series = {own for _, own in given}
    # What stands under other labels, such as a sample that a load was calculated from.
    apart = _dated([row for row in theirs if row["counts"]]) - strands.activity
    items = {(year, own[:2]) for year, own in apart}
    driven = {
        rule.feed
        for rule in settings_of(folder, snapshot).filling
        if isinstance(rule.driver, str) and rule.driving_series[0] in {own[0] for own in series}
    }
    return {
        (year, own)
        for year, own in strands.activity
        if (year, own) in given
        or (year, own[:2]) in items
        or (own in series and ((year, own) in entered or (year, own) in strands.filled))
        or (own[0] in driven and (year, own) in strands.filled)
    }


def _dated(rows: list[Row]) -> set[Dated]:
    return {(row["year"], series_of(row)) for row in rows}


def _has_lost_figures(history: History, snapshot: Snapshot, sources: Collection[str]) -> bool:
    """Tell whether the warehouse may lack some that the snapshot had, or have other labels."""
    then, now = history.until(snapshot.position).batches_in_force, history.batches_in_force
    own = (number for number in then if history.deliveries[number].source in sources)
    later = (event for event in history.of("decision") if event.position > snapshot.position)
    return any(then[number] != now.get(number) for number in own) or any(
        event.body["action"] in ("withdraw", "undo") for event in later
    )
