"""The releases, and what has been recalculated since the last, as views."""

from stocktake.warehouse import tables
from stocktake.warehouse.events.history import History
from stocktake.warehouse.publish import views
from stocktake.warehouse.query import Connection

SCHEMA = """
CREATE TABLE store.releases (
    release VARCHAR, snapshot VARCHAR, released_at TIMESTAMP, who VARCHAR, reason VARCHAR,
    is_last BOOLEAN
);
CREATE VIEW releases AS FROM store.releases;

CREATE VIEW recalculations AS
WITH previous AS (
    SELECT year, category, gas, sum(co2e_tonnes) AS previous
    FROM store.national_results JOIN store.releases USING (snapshot)
    WHERE is_last AND NOT memo GROUP BY ALL
),
latest AS (
    SELECT year, category, gas, sum(co2e_tonnes) AS latest FROM store.national_results
    WHERE is_latest AND NOT memo AND year IN (SELECT year FROM previous) GROUP BY ALL
),
national AS (
    SELECT year, sum(latest) AS total,
           sum(latest) FILTER (WHERE category NOT LIKE '4%') AS without_land_use
    FROM latest GROUP BY year
),
changes AS (
    SELECT *, (coalesce(latest, 0) - coalesce(previous, 0))::DOUBLE AS difference
    FROM previous FULL JOIN latest USING (year, category, gas)
    WHERE coalesce(previous, latest) IS NOT NULL
)
SELECT (SELECT max(release) FROM store.releases WHERE is_last) AS release, year, category, gas,
       previous::DOUBLE AS previous_co2e_tonnes, latest::DOUBLE AS latest_co2e_tonnes,
       difference AS co2e_change, 100 * difference / nullif(previous, 0) AS change_pct,
       100 * difference / nullif(total, 0) AS impact_pct,
       CASE WHEN category NOT LIKE '4%' THEN 100 * difference / nullif(without_land_use, 0) END
           AS impact_pct_without_land_use
FROM changes LEFT JOIN national USING (year) ORDER BY year, category, gas;
"""
DICTIONARY = """view,column,comment
releases,,One row per snapshot that was marked as submitted
releases,release,Its name
releases,released_at,"When it was released, in UTC"
releases,who,Who released it
releases,reason,"Why, if a reason was given"
releases,is_last,Whether it is the most recent release
recalculations,,"The latest snapshot against the last release, in its years"
recalculations,release,The last release's name
recalculations,previous_co2e_tonnes,Tonnes of CO2 equivalent in the release; empty if it had none
recalculations,latest_co2e_tonnes,The same in the latest snapshot
recalculations,co2e_change,"The latest less the previous; stocktake diff gives the causes"
recalculations,change_pct,The change in percent of the previous figure
recalculations,impact_pct,The change in percent of the year's latest total
recalculations,impact_pct_without_land_use,The same for the total without sector 4
"""


def add_recalculations(db: Connection, history: History) -> None:
    listed = tables.applied(db).get("releases")
    if listed is None:
        db.execute(SCHEMA)
        views.comment(db, DICTIONARY)
    events = history.of("release")
    if listed != len(events):
        rows = [
            {
                "release": event.body["name"],
                "snapshot": event.body["snapshot"],
                "released_at": event.at,
                "who": event.body["who"],
                "reason": event.body["reason"] or None,
                "is_last": event is events[-1],
            }
            for event in events
        ]
        tables.replace(db, "store.releases", rows)
        tables.note_applied(db, releases=len(events))
