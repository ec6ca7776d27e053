-- The views that analysts query. Their comments are in dictionary.csv. views.py adds a view for
-- each feed from its declaration.

CREATE VIEW snapshots AS FROM store.snapshots ORDER BY created_at;

CREATE VIEW store.result_kinds AS
SELECT snapshot, is_latest, k.* REPLACE (
    nullif(item, '') AS item, nullif(notation, '') AS notation, nullif(filled, '') AS filled)
FROM store.emission_kinds k JOIN store.snapshot_parts USING (part)
JOIN store.snapshots USING (snapshot);

CREATE VIEW store.results AS
SELECT snapshot, year, category, item, nullif(region, '') AS region, gas, a.tonnes,
       coalesce(a.co2e_tonnes, a.tonnes * potential) AS co2e_tonnes,
       method, coverage, notation, filled, memo, is_latest
FROM store.emission_amounts a JOIN store.result_kinds USING (kind)
JOIN store.regions USING (region_id);

-- The same, with the regions added up. `figures` counts them.
CREATE VIEW store.national_results AS
SELECT snapshot, year, category, item, gas,
       coalesce(exact_tonnes, tonnes::DECIMAL(38, 9)) AS tonnes,
       coalesce(exact_co2e_tonnes, co2e_tonnes::DECIMAL(38, 9)) AS co2e_tonnes,
       method, coverage, notation, filled, memo, is_latest, figures
FROM store.result_kinds;

CREATE VIEW store.activity_parts AS
SELECT k.* EXCLUDE (kind) REPLACE (a.value AS value, nullif(r.region, '') AS region)
FROM store.activity_amounts a JOIN store.activity_kinds k USING (kind)
JOIN store.regions r USING (region_id);

CREATE VIEW store.quantities AS
SELECT year, category, item, region, name,
       CASE WHEN scales THEN rate * amount ELSE rate END AS value, unit, method, detail
FROM store.quantity_amounts JOIN store.quantity_kinds USING (piece, amounts)
JOIN store.regions USING (region_id);

-- A code with fewer levels stands for itself, so that grouping by a level loses nothing.
CREATE VIEW store.titled_results AS
SELECT r.*, title, sector, category_2, category_3
FROM store.results r LEFT JOIN store.category_levels USING (category);

CREATE VIEW emissions AS
SELECT * EXCLUDE (memo, is_latest) FROM store.titled_results WHERE is_latest AND NOT memo;

CREATE VIEW memo_items AS
SELECT * EXCLUDE (memo, is_latest) FROM store.titled_results WHERE is_latest AND memo;

CREATE VIEW emissions_history AS
SELECT * EXCLUDE (memo, is_latest) FROM store.titled_results WHERE NOT memo;

CREATE VIEW activity_history AS
SELECT snapshot, a.* EXCLUDE (part)
FROM store.activity_parts a JOIN store.snapshot_parts USING (part);

CREATE VIEW activity AS
SELECT * EXCLUDE (snapshot) FROM activity_history
WHERE snapshot IN (SELECT snapshot FROM store.snapshots WHERE is_latest);

CREATE VIEW quantities AS
SELECT year, nullif(category, '') AS category, nullif(item, '') AS item,
       nullif(region, '') AS region, name, value, unit, method, nullif(detail, '') AS detail,
       starts_with(coalesce(category, ''), '1.D.1') AS is_bunker
FROM store.quantities;

CREATE VIEW parameters AS FROM store.parameters;

CREATE VIEW deliveries AS
WITH counts AS (
    SELECT delivery, coalesce(counts_as, 'accepted') AS counts_as, sum(figures) AS figures
    FROM (SELECT delivery, state, count(*) AS figures FROM store.facts
          WHERE coalesce(derived, 'correction') = 'correction' AND state IS DISTINCT FROM 'corrected'
          GROUP BY delivery, state)
    LEFT JOIN store.states USING (state) GROUP BY 1, 2
)
SELECT delivery, source, feed, file, sha256, arrived_at, is_read,
       coalesce(sum(figures) FILTER (WHERE counts_as = 'accepted'), 0)::BIGINT AS accepted,
       coalesce(sum(figures) FILTER (WHERE counts_as = 'held'), 0)::BIGINT AS held,
       (coalesce(sum(figures) FILTER (WHERE counts_as = 'skipped'), 0) + left_out)::BIGINT AS skipped,
       nullif(left_out_reasons, '{}') AS left_out
FROM store.deliveries d LEFT JOIN counts USING (delivery)
GROUP BY delivery, source, feed, file, sha256, arrived_at, is_read, d.left_out, left_out_reasons
ORDER BY delivery;

CREATE VIEW readings AS SELECT * REPLACE (nullif(sheet, '') AS sheet) FROM store.readings;

CREATE VIEW copies AS FROM store.copies;

CREATE VIEW figures_history AS
SELECT nullif(greatest(delivery, 0), 0) AS delivery, s.source, s.feed, file, sheet,
       nullif("row", 0) AS "row", nullif("column", 0) AS "column", period_start, period_end,
       title AS labels, field, coalesce(reported, value::DOUBLE) AS value_as_written,
       nullif(unit, '') AS unit_as_written, notation, coalesce(counts_as, 'accepted') AS counts_as,
       coalesce(CASE WHEN state = 'skipped' THEN skip END, states.meaning, 'is in force') AS outcome,
       decision
FROM store.facts JOIN store.series s USING (series)
LEFT JOIN store.deliveries USING (delivery) LEFT JOIN store.states USING (state)
WHERE coalesce(derived, 'correction') = 'correction';

CREATE VIEW failures AS
SELECT failure, source, file, sheet, "row", "column", field, value, rule, message, severity, status,
       figures, co2e_at_stake, delivery, opened_at, resolved_at, deferred_until
FROM store.failures;

CREATE VIEW held_rows AS
SELECT failure, s.source, file, sheet, "row", "column", period_start, period_end, title AS labels,
       field, coalesce(text, coalesce(reported, value::DOUBLE)::VARCHAR) AS value_as_written,
       nullif(unit, '') AS unit_as_written
FROM store.held JOIN store.series s USING (series) LEFT JOIN store.deliveries USING (delivery)
WHERE failure IN (SELECT failure FROM store.failures WHERE severity = 'error');

CREATE VIEW decisions AS FROM store.decisions;

CREATE VIEW runs AS FROM store.runs;
