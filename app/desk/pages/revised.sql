-- The earlier figures that one delivery replaced or withdrew, by labels and period.
-- They are copied into in-memory `store` tables as if they were failures, so that stakes.sql can
-- estimate their effect in CO2e.
CREATE TABLE memory.main.revised AS
WITH changed_years AS (
    -- A large file is often sent again with most of its years as they were.
    SELECT year FROM warehouse.store.facts WHERE delivery = {delivery} OR cause = {delivery}
    GROUP BY year
    HAVING sum(hash(series, period_start, period_end, value, notation))
               FILTER (cause = {delivery} AND state IN ('replaced', 'withdrawn'))
           <> coalesce(sum(hash(series, period_start, period_end, value, notation)) FILTER (
               delivery = {delivery} AND (state IS NULL OR state = 'replaced')), 0)
),
figures AS (
    SELECT f.*, key, measure, title, feed, coalesce(unit, '') AS unit,
           coalesce(reported, value::DOUBLE) AS written
    FROM warehouse.store.facts f JOIN warehouse.store.series USING (series)
    WHERE (delivery = {delivery} OR cause = {delivery}) AND NOT is_total
      AND coalesce(derived, 'correction') = 'correction' AND year IN (FROM changed_years)
),
earlier AS (
    SELECT key, period_start, period_end, min(series) AS series, min(title) AS title,
           min(feed) AS feed, min(measure) AS measure, sum(value) AS value,
           min(notation) AS notation, max(delivery) AS delivery, min(unit) AS unit,
           CASE WHEN min(unit) = max(unit) THEN fsum(written) END AS written
    FROM figures WHERE cause = {delivery} AND state IN ('replaced', 'withdrawn') GROUP BY ALL
),
later AS (
    SELECT key, period_start, period_end, min(measure) AS measure, sum(value) AS value,
           min(notation) AS notation, min(unit) AS unit,
           CASE WHEN min(unit) = max(unit) THEN fsum(written) END AS written
    FROM figures LEFT JOIN warehouse.store.states USING (state)
    WHERE delivery = {delivery} AND state IS DISTINCT FROM 'corrected'
      AND (state IS NULL OR counts_as = 'accepted' OR state IN ('total', 'outranked', 'disputed'))
    GROUP BY ALL
)
SELECT (row_number() OVER ())::VARCHAR AS failure, e.*, l.value AS new_value,
       l.notation AS new_notation, l.measure AS new_measure, l.unit AS new_unit,
       l.written AS new_written, l.key IS NULL AS is_withdrawn
FROM earlier e LEFT JOIN later l USING (key, period_start, period_end)
WHERE (e.value, e.measure, e.notation) IS DISTINCT FROM (l.value, l.measure, l.notation);

CREATE OR REPLACE TABLE memory.store.doubts AS
SELECT failure, series, period_start, period_end, coalesce(new_value, 0)::DOUBLE AS amount,
       coalesce(value, 0)::DOUBLE AS expected
FROM memory.main.revised WHERE coalesce(new_measure, measure) = measure;

CREATE OR REPLACE TABLE memory.store.failures AS FROM warehouse.store.failures LIMIT 0;
INSERT INTO memory.store.failures BY NAME
SELECT failure, 'open' AS status, 1 AS figures FROM memory.store.doubts;

CREATE OR REPLACE TABLE memory.store.held AS FROM warehouse.store.held LIMIT 0;
