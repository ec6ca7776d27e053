"""A factor of the country's own, given or calculated, outside the range of the IPCC's default."""

from stocktake.quality.rule import CalculationRule, Row
from stocktake.quality.wording import roughly
from stocktake.warehouse.query import records
from stocktake.warehouse.review.failure import identify

# The factors that are checked, each with the feed whose `[checks]` setting applies to it.
FEEDS = {
    "co2_factor": "fuel_sales",
    "net_calorific_value": "fuel_sales",
    "enteric_factor": "livestock",
    "ch4_capacity_bod": "wastewater",
    "ch4_capacity_cod": "wastewater",
    "process_co2_factor": "production",
    "process_n2o_factor": "production",
    "cf4_factor": "production",
    "c2f6_factor": "production",
    "coal_mining_ch4_factor": "production",
    "rice_baseline_factor": "rice",
}

# One row per factor and item: its first year outside the range, if there is one.
# A year may have several values, as for the classes of a herd, and calves are rightly below the
# herd's range. So `factor` is outside the range only if all the values are outside on one side.
QUERY = f"""
WITH ranges AS (
    SELECT name, item, unit, min(low) AS low, max(high) AS high, min(source) AS source
    FROM store.parameters
    WHERE origin = 'default' AND name IN {tuple(FEEDS)} AND source LIKE '%IPCC%' GROUP BY ALL
),
own AS (
    SELECT name, item, unit, from_year AS year, value, file, "row" FROM store.parameters
    WHERE origin = 'country' AND is_used AND name IN {tuple(FEEDS)}
    UNION ALL
    SELECT name, nullif(item, ''), unit, year, value, NULL, NULL FROM store.quantities
    WHERE name IN {tuple(FEEDS)}
),
yearly AS (
    SELECT own.name, own.item, own.unit, low, high, source, file, year, min("row") AS "row",
           greatest(min(value), least(max(value), high)) AS factor
    FROM own JOIN ranges r
      ON (r.name, r.unit) = (own.name, own.unit) AND r.item IS NOT DISTINCT FROM own.item
    WHERE value IS NOT NULL AND low IS NOT NULL AND high IS NOT NULL
    GROUP BY own.name, own.item, own.unit, low, high, source, file, year
)
SELECT *, name || coalesce(' for ' || nullif(item, ''), '') AS what FROM yearly
QUALIFY row_number() OVER (
    PARTITION BY name, item ORDER BY factor BETWEEN low AND high, file, year) = 1
ORDER BY name, item
"""


def message(row: Row) -> str:
    where = f"{row['file']}, row {row['row']}: the" if row["file"] else "The calculated"
    return (
        f"{where} {row['what']} is {roughly(row['factor'])} {row['unit']}, outside the IPCC's "
        f"range of {roughly(row['low'])} to {roughly(row['high'])} ({row['source']}). It is used "
        "as it is."
    )


def failure(row: Row) -> Row:
    return {
        "failure": identify("implied_factor", row["what"], roughly(row["factor"])),
        "feed": FEEDS[row["name"]],
        "file": row["file"],
        "row": row["row"],
        "field": row["name"],
        "value": f"{row['factor']:.6g}",
    }


RULE = CalculationRule(
    name="implied_factor",
    feeds=tuple(dict.fromkeys(FEEDS.values())),
    metric=lambda db: records(db, QUERY),
    expectation=lambda row: row["low"] <= row["factor"] <= row["high"],
    message=message,
    fix="Check it and its unit. If it is right, accept it and give the reason, which a reviewer "
    "will ask for.",
    failure=failure,
)
