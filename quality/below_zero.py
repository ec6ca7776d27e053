"""A year's amount that is below zero. It is an error that no setting or decision takes away.

A steward may accept a negative row as a return, but returns cannot exceed the year's sales.
"""

from typing import Any

from stocktake.contracts.feed import Kind
from stocktake.contracts.feeds import FEEDS
from stocktake.contracts.reference.sizes import PER_TJ
from stocktake.quality.wording import number
from stocktake.warehouse import tables
from stocktake.warehouse.query import Connection, one, records
from stocktake.warehouse.review.failure import Failure, identify, place
from stocktake.warehouse.review.held import as_written

RULE = "negative"

# A flow is added up over regions and providers, but not over channels, which decide the category.
# A stock, such as a herd, is below zero wherever it is. Fuel that is sold in one measure and
# returned in another is compared roughly, by `size`.
SUMS = """
CREATE OR REPLACE TEMP TABLE below_zero AS
SELECT row_number() OVER (ORDER BY feed, field, year, item, channel, herd) AS n, * FROM (
    SELECT feed, field, year, item, channel, CASE WHEN is_stock THEN {labels} END AS herd,
           arg_min(name, value) AS measure, list(value) AS amounts, list(name) AS names
    FROM store.activity JOIN positive USING (feed, name) WHERE value IS NOT NULL
    GROUP BY ALL HAVING sum(value / size) < -1e-9 * sum(abs(value) / size)
)
"""
ROWS = """
CREATE OR REPLACE TEMP TABLE negatives AS
SELECT n, f.* EXCLUDE (fact) FROM store.facts f JOIN store.series s USING (series)
JOIN below_zero b ON (b.feed, b.field, b.year) = (s.feed, s.field, f.year)
 AND (b.item, b.channel) IS NOT DISTINCT FROM (s.item, s.channel)
WHERE f.value < 0 AND coalesce(state, 'split') = 'split' AND coalesce(derived, '') <> 'split'
  AND (herd IS NULL OR herd = {labels})
"""
FIRST = """
SELECT b.*, f.* EXCLUDE (n, year), source, coalesce(file, 'decision ' || -delivery) AS file
FROM below_zero b LEFT JOIN (
    SELECT *, count(*) OVER (PARTITION BY n) AS figures FROM negatives
    QUALIFY row_number() OVER (PARTITION BY n ORDER BY value, delivery, sheet, "row", "column") = 1
) f USING (n)
LEFT JOIN (SELECT series, source FROM store.series) USING (series)
LEFT JOIN (SELECT delivery, file FROM store.deliveries) USING (delivery) ORDER BY n
"""


def below_zero(db: Connection) -> list[Failure]:
    """Return an error for each such amount, and add its negative rows to `store.held`."""
    if not one(db, "SELECT count(*) FROM store.activity WHERE value < 0"):
        return []
    measures = [
        {"feed": feed.name, "name": each.name, "field": each.field}
        | {"is_stock": each.kind is not Kind.FLOW, "size": PER_TJ["oil"].get(each.name, 1)}
        for feed in FEEDS.values()
        for each in feed.measures
        if each.minimum == 0
    ]
    types = dict.fromkeys(("feed", "name", "field"), "VARCHAR")
    labels = ", ".join(f'{{0}}"{name}"' for name in tables.LABELS)
    with tables.lent(db, "positive", measures, **types, is_stock="BOOLEAN", size="DOUBLE"):
        db.execute(SUMS.format(labels=f"concat_ws(', ', {labels.format('')})"))
    db.execute(ROWS.format(labels=f"concat_ws(', ', {labels.format('s.')})"))
    found = {row["n"]: _failure(row) for row in records(db, FIRST)}
    names = [{"n": n, "failure": failure.failure} for n, failure in found.items()]
    with tables.lent(db, "names", names, n="INT", failure="VARCHAR"):
        db.execute("""
            INSERT INTO store.held BY NAME SELECT * EXCLUDE (n) FROM negatives JOIN names USING (n);
            DROP TABLE negatives; DROP TABLE below_zero
        """)
    return list(found.values())


def _failure(row: dict[str, Any]) -> Failure:
    what = row["herd"] or ", ".join(filter(None, (row["item"], row["channel"]))) or row["field"]
    total = sum(a for a, n in zip(row["amounts"], row["names"], strict=True) if n == row["measure"])
    unit = FEEDS[row["feed"]].measure(row["measure"]).unit
    message = f'"{what}" for {row["year"]} comes to {number(total)} {unit}, which cannot be right.'
    if row["file"]:
        message = (
            f"{place(row['file'], row['sheet'], row['row'])}: {message} It is counted, and cannot "
            "be accepted. Correct or reject the negative figure, or deliver what it is taken from."
        )
    where = ("source", "feed", "delivery", "file", "sheet", "row", "column", "field", "figures")
    return Failure(
        identify(RULE, row["feed"], row["field"], row["year"], what),
        RULE,
        "error",
        message,
        value=as_written(row),
        **{name: row[name] for name in where},
    )
