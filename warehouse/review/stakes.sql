-- Estimates the tonnes of CO2e that depend on each open failure: the amount in question, times the
-- emissions per unit of the same item in the latest snapshot. It only ranks the steward's queue.
WITH totals AS (
    -- For a total that disagrees with its parts, only the difference is in question.
    SELECT h.failure, h.series, h.period_start, h.period_end, min(h.value)::DOUBLE AS amount,
           sum(f.value)::DOUBLE AS expected
    FROM store.held h JOIN store.series t USING (series)
    JOIN store.series s ON (s.source, s.measure) = (t.source, t.measure) AND {is_part}
    JOIN store.facts f ON f.series = s.series AND f.year = h.year AND f.state IS NULL
     AND f.period_start >= h.period_start AND f.period_end <= h.period_end
    WHERE failure IN (SELECT failure FROM store.failures WHERE rule = 'total_disagrees')
    GROUP BY ALL
),
suspect AS (
    FROM store.doubts
    UNION ALL
    FROM totals
    UNION ALL
    -- Held figures are summed by month, since there may be millions.
    SELECT failure, series, min(period_start), max(period_end),
           sum(abs(value))::DOUBLE, NULL
    FROM store.held WHERE failure NOT IN (SELECT failure FROM store.doubts UNION SELECT failure FROM totals)
    GROUP BY failure, series, date_trunc('month', period_start)
    UNION ALL
    -- Any other failure is about the figures on its row.
    SELECT w.failure, series, period_start, period_end, facts.value::DOUBLE, NULL
    FROM store.failures w JOIN store.facts USING (delivery, "row")
    WHERE status = 'open' AND w.sheet IS NOT DISTINCT FROM facts.sheet AND figures > 0
      AND w.failure NOT IN (SELECT failure FROM store.held UNION SELECT failure FROM store.doubts)
),
named AS (
    SELECT d.*, s.feed, s.field, s.subject, s.item, s.channel, m.measure, m.flow, m.is_stock,
           s.measure IS NULL AS lacks_unit, year(period_end) AS year,
           coalesce(period_end - period_start + 1, 30) / 365 AS part_of_year
    FROM suspect d JOIN store.series s USING (series)
    LEFT JOIN (SELECT key, min(measure) AS measure FROM store.series GROUP BY key) alike USING (key)
    JOIN measures m ON m.feed = s.feed AND m.field = s.field
     AND coalesce(m.measure = coalesce(s.measure, alike.measure), m.is_first)
),
-- The usual amount for the same labels, per figure and per year. It is used for a figure that has
-- no number or no unit, and for the flow behind a sample.
usual AS (
    SELECT subject, measure, sum(abs(amount)) / sum(numbers) AS amount,
           sum(abs(amount))::DOUBLE / sum(days) * 365 AS yearly
    FROM store.sums JOIN store.series USING (series)
    WHERE state IS NULL AND numbers > 0 AND subject IN (
        SELECT subject FROM named WHERE amount IS NULL OR lacks_unit OR flow IS NOT NULL)
    GROUP BY ALL
),
-- How many times a year a stock is counted. One count makes only that share of the year's mean.
counts AS (
    SELECT subject, measure, count(DISTINCT period_start) / count(DISTINCT year) AS dates
    FROM store.facts JOIN (SELECT series, subject, measure FROM store.series
                           WHERE subject IN (SELECT subject FROM named WHERE is_stock)) USING (series)
    WHERE state IS NULL AND value IS NOT NULL GROUP BY ALL
),
-- The amount in question. For a sample, it is the flow that the sample describes, times the
-- sample's relative error.
amounts AS (
    SELECT n.failure, n.feed, n.field, n.item, n.channel, n.year, coalesce(n.flow, n.measure) AS measure,
           CASE
               WHEN n.flow IS NOT NULL THEN u.yearly * part_of_year
                   * coalesce(abs(n.amount - expected) / nullif(expected, 0), 1)
               WHEN n.amount IS NULL OR (lacks_unit AND u.amount IS NOT NULL) THEN u.amount
               ELSE abs(n.amount - coalesce(expected, 0))
           END / CASE WHEN is_stock THEN coalesce(c.dates, 1) ELSE 1 END AS amount
    FROM named n
    LEFT JOIN usual u ON u.subject = n.subject AND u.measure = coalesce(n.flow, n.measure)
    LEFT JOIN counts c ON c.subject = n.subject AND c.measure = coalesce(n.flow, n.measure)
),
emitted AS (
    SELECT feed, field, measure, year, item, sum(abs(co2e_tonnes)) AS co2e_tonnes
    FROM measures JOIN store.result_kinds ON is_latest AND NOT memo
     AND len(list_filter(categories, lambda code: starts_with(category, code))) > 0
    WHERE feed IN (SELECT feed FROM named) GROUP BY ALL
),
active AS (
    SELECT feed, name AS measure, year, item, sum(abs(value)) AS amount FROM store.activity
    WHERE is_known GROUP BY ALL
),
-- Emissions against activity. An item is left out for a year in which one field came in several
-- measures, such as diesel in litres and in tonnes, since neither explains all of its emissions.
implied AS (
    SELECT a.feed, a.measure, a.item, a.year, co2e_tonnes, amount
    FROM active a JOIN emitted e ON (e.feed, e.measure, e.year) = (a.feed, a.measure, a.year)
     AND e.item IS NOT DISTINCT FROM a.item
    WHERE amount > 0 AND co2e_tonnes > 0
    QUALIFY count(*) OVER (PARTITION BY a.feed, e.field, a.item, a.year) = 1
),
of_item AS (
    SELECT feed, measure, item, median(co2e_tonnes / amount) AS per_unit FROM implied GROUP BY ALL
),
of_feed AS (
    SELECT feed, measure, sum(co2e_tonnes) / sum(amount) AS per_unit FROM implied GROUP BY ALL
),
-- Nothing is at stake in fuel that is not burned, unless the snapshot shows that this country does.
by_field AS (
    SELECT failure, sum(amount * CASE
               WHEN channel = 'non_energy' THEN 0
               WHEN feed = 'fuel_sales' AND item IN {materials} THEN coalesce(of_item.per_unit, 0)
               ELSE coalesce(of_item.per_unit, of_feed.per_unit, stand_in) END) AS stake
    FROM amounts JOIN (SELECT feed, measure, stand_in FROM measures) USING (feed, measure)
    LEFT JOIN of_item USING (feed, measure, item) LEFT JOIN of_feed USING (feed, measure)
    GROUP BY failure, field
)
-- Two fields of a row, such as a volume and its load, lead to the same emissions: take the larger.
UPDATE store.failures f SET co2e_at_stake = printf('%.3g', s.stake)::DOUBLE
FROM (SELECT failure, max(stake) AS stake FROM by_field GROUP BY failure) s
WHERE f.failure = s.failure AND f.status = 'open' AND isfinite(s.stake);
