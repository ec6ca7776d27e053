"""The completeness of a snapshot, and that of the latest as views."""

import math
from functools import partial
from typing import TYPE_CHECKING

from stocktake.contracts.threads import in_threads
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.facts.states import HELD
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection, one, reading, records
from stocktake.warehouse.reconcile.overlaps.applying import MISSING
from stocktake.warehouse.snapshots import manifests
from stocktake.warehouse.snapshots.listing import national_emissions
from stocktake.warehouse.snapshots.manifests import Snapshot
from stocktake.warehouse.snapshots.parts import Row
from stocktake.warehouse.version import code_version

if TYPE_CHECKING:
    from stocktake.analysis.completeness.expected import Unmapped
    from stocktake.analysis.completeness.years import Completeness

MARK = ("year", "category", "item")
EMISSIONS = (
    *MARK,
    "region",
    "gas",
    "co2e_tonnes",
    "method",
    "coverage",
    "notation",
    "filled",
    "memo",
)


def completeness_of(folder: Folder, history: History, snapshot: Snapshot) -> "Completeness":
    """Return a snapshot's completeness.

    Held rows with no category are no part of a snapshot, so they count only for the latest.
    """
    from stocktake.analysis.completeness.expected import Expected, Why
    from stocktake.analysis.completeness.years import Completeness
    from stocktake.warehouse.snapshots.settings import settings_of

    if history.last("snapshot")["snapshot"] != snapshot.snapshot or not folder.current.exists():
        return _measured(folder, snapshot, {})
    with reading(folder) as db:
        done, unmapped = tables.applied(db), _unmapped(db)
        if (done["code"], done.get("completeness")) != (code_version(), _key(history, unmapped)):
            return _measured(folder, snapshot, unmapped)
        rows = national_emissions(db, snapshot.calculated.emissions)
        table = [Expected(**row) for row in records(db, "FROM store.expected")]
    for each in table:
        each.why = each.why and Why(each.why)
    return Completeness([r for r in rows if not r["memo"]], table, settings_of(folder, snapshot))


def _measured(folder: Folder, snapshot: Snapshot, unmapped: "Unmapped") -> "Completeness":
    from stocktake.analysis.completeness.expected import expected
    from stocktake.analysis.completeness.series import Kinds, Series
    from stocktake.analysis.completeness.years import Completeness
    from stocktake.warehouse.snapshots.settings import settings_of

    settings = settings_of(folder, snapshot)
    years = sorted({year for _, year in snapshot.years(folder, "emissions")})
    each = in_threads if len(snapshot.pieces(folder)) > 1 else map
    series = Series(
        each(lambda year: Kinds.of(snapshot.table(folder, "emissions", [year], EMISSIONS)), years)
    )
    table = expected(series, partial(_activity, folder, snapshot), settings, unmapped)
    return Completeness(series.rows, table, settings)


def _activity(folder: Folder, snapshot: Snapshot, year: int) -> list[Row]:
    """Return a year's activity with its regions added up, without their signs."""
    import pyarrow.compute as pc

    from stocktake.warehouse.snapshots.columnar import national

    rows = snapshot.table(folder, "activity", [year], ("feed", "item", "name", "coverage", "value"))
    sizes = rows.drop_columns("value").append_column("value", pc.abs(rows["value"]))
    return list(national(sizes)[1].to_pylist()) if len(rows) else []


def _key(history: History, unmapped: "Unmapped") -> str:
    return digest([history.last("snapshot").get("snapshot"), sorted(unmapped.items())])


def create_completeness(db: Connection) -> None:
    """Create the views, and their empty tables."""
    db.execute(tables.script(__file__, "views.sql"))
    views.comment(db, tables.script(__file__, "views.csv"))


def add_completeness(db: Connection, folder: Folder, history: History) -> None:
    """Make the views, and fill their tables for the latest snapshot."""
    done = tables.applied(db).get("completeness")
    if done is None:
        create_completeness(db)
    latest = history.last("snapshot").get("snapshot")
    today = _key(history, unmapped := _unmapped(db))
    if latest and today != done:
        found = _measured(folder, manifests.find(folder, history), unmapped)
        tables.replace(db, "store.expected", [vars(each) for each in found.table])
        tables.replace(db, "store.years", _years(found))
        tables.replace(db, "store.completeness", found.main_categories)
        marks = [mark[:3] for mark in found.marks() if not mark[3]]
        tables.replace(db, "store.incomplete", [dict(zip(MARK, m, strict=True)) for m in marks])
    if today != done:
        tables.note_applied(db, completeness=today)


def compared_years(db: Connection) -> tuple[int, int] | None:
    """Return the latest snapshot's base year and the year to report on, if it has a figure."""
    found = db.execute("SELECT base_year, year FROM store.years WHERE is_default").fetchall()
    return found[0] if found else None


def _years(found: "Completeness") -> list[Row]:
    base_year, reported = found.compared() if found.estimated_years else (None, None)
    return [
        {
            "year": year,
            **found.of_year(year),
            "base_year": base_year,
            "is_partial": found.is_partial(year),
            "is_default": year == reported,
            "trend_note": found.why_no_trend(base_year, year)
            if base_year and year >= base_year
            else None,
            "is_like_last": found.why_no_trend(year - 1, year) is None,
        }
        for year in found.years
    ]


def _unmapped(db: Connection) -> "Unmapped":
    if not one(db, f"SELECT count(*) FROM store.sums WHERE {MISSING} OR state IN {HELD}"):
        return {}
    rows = db.execute(f"""
        WITH partless AS (
            SELECT DISTINCT year, series, true AS is_partless FROM store.disputes
            WHERE rule = 'total_without_parts'
        ),
        counting AS (
            SELECT DISTINCT feed FROM store.series
            WHERE series IN (SELECT series FROM store.sums WHERE state IS NULL AND amount <> 0)
        )
        SELECT year, feed,
               sum(figures) FILTER (NOT is_known AND {MISSING} OR is_partless AND state IN {HELD})
                   AS held,
               coalesce(sum(figures) FILTER (is_known AND state IS NULL), 0),
               list((measure, amount::DOUBLE)) FILTER (
                   {MISSING} AND amount <> 0 AND feed NOT IN (FROM counting)) AS amounts
        FROM store.sums JOIN store.series USING (series) LEFT JOIN partless USING (year, series)
        GROUP BY year, feed HAVING held > 0 OR amounts IS NOT NULL
    """).fetchall()
    if not rows:
        return {}
    from stocktake.analysis.completeness.expected import Held
    from stocktake.analysis.completeness.unsized import rates

    return {
        (year, feed): Held(
            int(held or 0),
            int(in_force),
            math.fsum(abs(amount) * rates().get((feed, name), 0) for name, amount in amounts or ()),
        )
        for year, feed, held, in_force, amounts in rows
    }
