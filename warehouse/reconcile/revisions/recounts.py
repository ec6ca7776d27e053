"""Finding a place that is renamed between two counts of one year.

A stock's year keeps the figure of a place that is counted only once. So a place under one name in
June and another in December would count twice, although no period is restated.
"""

from collections import defaultdict

from stocktake.contracts.feed import Kind
from stocktake.contracts.figures import Period
from stocktake.warehouse import tables
from stocktake.warehouse.events.history import Delivery
from stocktake.warehouse.facts.spellings import name_labels
from stocktake.warehouse.query import literal
from stocktake.warehouse.reconcile.revisions.editions import AS_SENT, FIGURES, Editions
from stocktake.warehouse.reconcile.revisions.versions import Origin

# A herd may change by this share between two counts, and still be taken for the same one.
SEASONAL = 0.3

QUERY = f"""
    WITH counts AS (
        SELECT delivery, year, period_start, period_end, field, item, key, spelling, value,
               concat_ws('|', {{names}}) AS name
        FROM {FIGURES} WHERE delivery IN {{deliveries}} AND {AS_SENT} AND NOT is_total
          AND field IN {{stocks}} AND period_end - period_start < 364 AND name <> ''
    ),
    lives AS (
        SELECT name, min(period_start) AS first, max(period_start) AS last,
               min(delivery) AS first_sent
        FROM counts GROUP BY name
    ),
    -- The delivery's counts, each with the latest earlier one of its year that has its places.
    steps AS (
        SELECT period_start AS now, max(was) AS was FROM (
            SELECT *, lag(period_start) OVER (PARTITION BY name, year ORDER BY period_start) AS was
            FROM (SELECT name, year, period_start, bool_or(delivery = {{new}}) AS is_new
                  FROM counts GROUP BY ALL)
        ) WHERE is_new GROUP BY ALL
    ),
    renames AS (
        SELECT new.name, new.year, old.name AS earlier, was
        FROM steps
        JOIN (FROM counts JOIN lives USING (name) WHERE delivery = {{new}} AND first_sent = {{new}})
            new ON new.period_start = now AND new.first = now
        JOIN (FROM counts JOIN lives USING (name)) old
          ON old.period_start = was AND old.last = was AND old.field = new.field
         AND old.item IS NOT DISTINCT FROM new.item
        GROUP BY new.name, new.year, old.name, was
        HAVING avg(abs(new.value - old.value) / nullif(greatest(new.value, old.value), 0))
               <= {SEASONAL}
        QUALIFY row_number() OVER (
            PARTITION BY new.name ORDER BY sum(abs(new.value - old.value)) / count(*), old.name) = 1
    )
    SELECT new.period_start, new.period_end, new.key, old.key, old.delivery, old.spelling,
           old.period_start, old.period_end
    FROM renames r JOIN counts new USING (name, year)
    JOIN counts old ON old.name = earlier AND old.period_start = was AND old.field = new.field
     AND old.item IS NOT DISTINCT FROM new.item
    WHERE new.delivery = {{new}} ORDER BY ALL
"""


def renamed(editions: Editions, new: Delivery) -> dict[Period, dict[int, Origin]]:
    """Return a delivery's keys with a new name, each with the last count of one that has ended."""
    stocks = {each.field for each in editions.feed.measures if each.kind is Kind.STOCK}
    labels = name_labels(editions.feed)
    if not stocks or not labels or new.delivery not in editions.with_new_places:
        return {}
    query = QUERY.format(
        names=", ".join(f'lower("{label}")' for label in labels),
        deliveries=tables.numbers(
            n for n, d in editions.deliveries.items() if d.round <= new.round
        ),
        stocks=f"({', '.join(map(literal, sorted(stocks)))})",
        new=new.delivery,
    )
    found: dict[Period, dict[int, Origin]] = defaultdict(dict)
    for start, end, key, old, delivery, spelling, *days in editions.db.execute(query).fetchall():
        now, was = editions.keys[key].labels, editions.keys[old].labels
        if len(differing := [label for label in now if now[label] != was[label]]) == 1:
            found[Period(start, end)][key] = Origin(delivery, spelling, Period(*days), *differing)
    return found
