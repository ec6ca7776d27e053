"""Approach 1 for the latest snapshot, in the warehouse."""

from collections import defaultdict
from typing import TYPE_CHECKING

from stocktake.analysis.completeness.views import compared_years
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.folder import Folder
from stocktake.warehouse.hashing import digest
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection, one
from stocktake.warehouse.snapshots import manifests

if TYPE_CHECKING:
    from stocktake.analysis.uncertainty.model import Model
    from stocktake.methods.engine.evaluation import Evaluation

FEW_ROWS = 3000  # With fewer activity rows, propagating all years beats rerunning the methods.
RANGES = """co2e_tonnes DOUBLE, activity_pct DOUBLE, factor_pct DOUBLE, uncertainty_pct DOUBLE,
    half_range_tonnes DOUBLE, without_range VARCHAR"""
SIDES = "below_pct DOUBLE, above_pct DOUBLE"
TREND = ", ".join(
    f"CASE WHEN trend_note IS NULL THEN {name} END AS {name}"
    for name in ("trend_pct", "trend_points", "correlated_trend_points")
)
SCHEMA = f"""
CREATE TABLE store.item_uncertainty (
    year INTEGER, category VARCHAR, gas VARCHAR, item VARCHAR, {RANGES}, {SIDES}
);
CREATE TABLE store.uncertainty (
    year INTEGER, category VARCHAR, gas VARCHAR, {RANGES}, range_share DOUBLE,
    variance_share DOUBLE, rank INTEGER, {SIDES}
);
CREATE TABLE store.uncertainty_totals (
    year INTEGER, co2e_tonnes DOUBLE, uncertainty_pct DOUBLE, correlated_uncertainty_pct DOUBLE,
    base_year INTEGER, trend_pct DOUBLE, trend_points DOUBLE, correlated_trend_points DOUBLE,
    share_without_range DOUBLE, {SIDES}, dominant_input VARCHAR, dominant_share DOUBLE
);
CREATE VIEW uncertainty AS
SELECT * REPLACE (nullif(without_range, '') AS without_range) FROM store.uncertainty
ORDER BY year, rank, category, gas;
CREATE VIEW uncertainty_totals AS
SELECT t.* REPLACE ({TREND}), trend_note
FROM store.uncertainty_totals t LEFT JOIN store.years USING (year) ORDER BY year;
"""
DICTIONARY = """view,column,comment
uncertainty,,"Approach 1 for the latest snapshot, by year, category and gas; no memo items"
uncertainty,activity_pct,"Half the 95% range that the activity data give it, in percent"
uncertainty,factor_pct,"The same for the factors, or the category_uncertainty that was given"
uncertainty,uncertainty_pct,"Both together; too low if without_range names anything"
uncertainty,half_range_tonnes,The same in tonnes of CO2 equivalent. Never sum it
uncertainty,without_range,The factors and activity behind it that have no range
uncertainty,range_share,"Its share in the sum of the year's ranges, from 0 to 1"
uncertainty,variance_share,"Its share in the variance of the year's total, from 0 to 1"
uncertainty,rank,1 for the year's widest range; empty if it has none
uncertainty_totals,,Approach 1 for each year's total and its trend
uncertainty_totals,uncertainty_pct,"Half the 95% range in percent, with categories independent"
uncertainty_totals,correlated_uncertainty_pct,"The same, allowing for shared factors and activity"
uncertainty_totals,base_year,"The setting base_year, or else the first complete year"
uncertainty_totals,trend_pct,"The change since the base year, in percent; see trend_note if empty"
uncertainty_totals,trend_points,"Half its 95% range in percentage points, by the IPCC's worksheet"
uncertainty_totals,correlated_trend_points,"The same, allowing for shared factors and activity"
uncertainty_totals,share_without_range,"The share of emissions and removals that lack some range"
uncertainty_totals,dominant_input,The factor or activity that adds most to the total's variance
uncertainty_totals,dominant_share,"Its share in that variance, from 0 to 1"
uncertainty_totals,trend_note,Why the year can't be compared with the base year
,below_pct,"How far the 95% range goes below the figure, in percent"
,above_pct,"How far it goes above, in percent. uncertainty_pct is of the wider sides"
"""


def add_uncertainty(
    db: Connection, folder: Folder, history: History, evaluated: "list[Evaluation]"
) -> None:
    """Propagate the ranges again in the years whose inputs have changed.

    `evaluated` is the calculation of the latest snapshot, if it is still in memory.
    """
    done = tables.applied(db).get("uncertainty")
    if done is None:
        db.execute(SCHEMA)
        views.comment(db, DICTIONARY)
        tables.note_applied(db, uncertainty={})
    if not history.of("snapshot"):
        return
    snapshot, done = manifests.find(folder, history), done or {}
    today = _inputs_by_year(folder, snapshot)
    years = {int(year) for year in {*today, *done} if today.get(year) != done.get(year)}
    base_year = (compared_years(db) or (0, 0))[0]
    # Every year's trend rests on the base year.
    rebased = base_year in years or base_year != one(
        db, "SELECT min(base_year) FROM store.uncertainty_totals"
    )
    if not (years or (rebased and base_year)):
        return
    from stocktake.analysis.recall import Inputs, batches_of, inputs_of
    from stocktake.analysis.uncertainty.model import Model
    from stocktake.warehouse.snapshots.settings import settings_of

    is_all = rebased or (evaluated and len(evaluated[0].activity) < FEW_ROWS)
    years |= set(map(int, today)) if is_all else {base_year}
    for name in ("item_uncertainty", "uncertainty", "uncertainty_totals"):
        db.execute(f"DELETE FROM store.{name} WHERE year IN {tables.numbers(years)}")
    if evaluated and is_all:
        settings = settings_of(folder, snapshot)
        inputs = Inputs(evaluated[0].activity, evaluated[0].parameters, settings)
        _propagate(db, Model(inputs, evaluated=evaluated), years, base_year)
    else:
        for batch in filter(None, map(years.intersection, batches_of(folder, snapshot))):
            inputs = inputs_of(folder, snapshot, {*batch, base_year}, pooled=True)
            _propagate(db, Model(inputs), batch, base_year)
    tables.note_applied(db, uncertainty=today)


def _propagate(db: Connection, model: "Model", years: set[int], base_year: int) -> None:
    from stocktake.analysis.uncertainty.propagation import propagate_in

    propagation = propagate_in(model)
    for name, rows in (
        ("item_uncertainty", propagation.by_item()),
        ("uncertainty", propagation.by_category()),
        ("uncertainty_totals", propagation.totals(base_year)),
    ):
        db.register("propagated", rows)
        db.execute(f"""
            INSERT INTO store.{name} BY NAME FROM propagated WHERE year IN {tables.numbers(years)}
        """)
        db.unregister("propagated")


def _inputs_by_year(folder: Folder, snapshot: manifests.Snapshot) -> dict[str, str]:
    """Return, for each year, a hash of the activity behind it, the parameters and the settings."""
    own, parts = snapshot.calculated, defaultdict(list)
    for name, year in snapshot.years(folder, "activity"):
        if name not in (own.stock_activity or ()):
            parts[str(year)].append(name)
    for year in own.stock_years or ():
        parts[str(year)] += own.stock_activity or ()
    shared = [own.parameters, own.settings, own.pins]
    return {year: digest([sorted(names), *shared]) for year, names in parts.items()}
