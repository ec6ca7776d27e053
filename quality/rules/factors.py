"""Factors of the country's own, given or worked out, that lie outside the IPCC's range."""

from collections.abc import Iterator

from stocktake.quality.wording import roughly
from stocktake.warehouse.query import Connection, records
from stocktake.warehouse.review.failure import Failure, identify

FEEDS = {
    "co2_factor": "fuel_sales",
    "net_calorific_value": "fuel_sales",
    "enteric_factor": "livestock",
    "ch4_capacity_bod": "wastewater",
    "ch4_capacity_cod": "wastewater",
}

# Calves are rightly below the range of a herd. So an item counts only if all its factors of a year
# are out on one side, when the implied factor of the whole is too.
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
outside AS (
    SELECT own.name, own.item, own.unit, low, high, source, file, year, min("row") AS "row",
           CASE WHEN min(value) > high THEN min(value) WHEN max(value) < low THEN max(value) END
               AS factor
    FROM own JOIN ranges r
      ON (r.name, r.unit) = (own.name, own.unit) AND r.item IS NOT DISTINCT FROM own.item
    GROUP BY own.name, own.item, own.unit, low, high, source, file, year
)
FROM outside WHERE factor IS NOT NULL
QUALIFY row_number() OVER (PARTITION BY name, item ORDER BY file, year) = 1 ORDER BY name, item
"""


def outside_range(db: Connection) -> Iterator[Failure]:
    for row in records(db, QUERY):
        what = row["name"] + (f" for {row['item']}" if row["item"] else "")
        value = roughly(row["factor"])
        where = f"{row['file']}, row {row['row']}: the" if row["file"] else "The calculated"
        message = (
            f"{where} {what} is {value} {row['unit']}, outside the IPCC's range of "
            f"{roughly(row['low'])} to {roughly(row['high'])} ({row['source']}). It is used as it "
            "is. Check it and its unit; if it is right, accept it with the reason, which a "
            "reviewer will ask for."
        )
        yield Failure(
            identify("implied_factor", what, value),
            "implied_factor",
            "warning",
            message,
            feed=FEEDS[row["name"]],
            file=row["file"],
            row=row["row"],
            field=row["name"],
            value=f"{row['factor']:.6g}",
        )
