-- Views over the category tree. Their comments are in summaries.csv. Those in `store` have every
-- snapshot, for reports.

CREATE TABLE store.categories (category VARCHAR, title VARCHAR, parent VARCHAR, level INTEGER,
    memo BOOLEAN, position INTEGER, lineage VARCHAR[]);
-- Each gas with itself and the groups that it is compared in, the broadest at level 0.
CREATE TABLE store.gases (gas VARCHAR, gases VARCHAR, level INTEGER);
-- Today's GWPs, and those that each snapshot was calculated with.
CREATE TABLE store.potentials (gwp VARCHAR, gas VARCHAR, potential DOUBLE);
CREATE TABLE store.snapshot_potentials AS SELECT NULL::VARCHAR AS snapshot, * FROM store.potentials;

CREATE VIEW store.lineage AS
SELECT own.category, above.category AS ancestor, above.level, own.memo
FROM store.categories own JOIN store.categories above ON list_contains(own.lineage, above.category);

CREATE VIEW category_totals AS
WITH sums AS (
    SELECT year, ancestor AS category, gas, sum(tonnes)::DOUBLE AS tonnes,
           sum(co2e_tonnes)::DOUBLE AS co2e_tonnes,
           (sum(coverage::DECIMAL(18, 12) * figures) / sum(figures))::DOUBLE AS coverage,
           string_split(string_agg(DISTINCT notation, ','), ',') AS notations,
           string_split(string_agg(DISTINCT filled, ','), ',') AS fillings
    FROM store.national_results r JOIN store.lineage USING (category)
    WHERE is_latest AND NOT r.memo GROUP BY year, ancestor, gas
)
SELECT year, level, category, title, parent, gas, tonnes, co2e_tonnes, coverage,
       CASE WHEN tonnes IS NULL THEN array_to_string(list_sort(list_distinct(notations)), ',') END
           AS notation,
       nullif(array_to_string(list_sort(list_distinct(fillings)), ','), '') AS filled
FROM sums JOIN store.categories USING (category) ORDER BY year, position, gas;

-- Replace the feed's own view with one in common units, without the memo items.
CREATE VIEW store.reported AS
WITH masses AS (
    SELECT f.*, s.category, s.detail, s.gas, s.gwp, s.source, s.category_written, s.gas_written,
           CASE measure WHEN 'carbon_tonnes' THEN value::DOUBLE * 44 / 12
                        WHEN 'tonnes' THEN value::DOUBLE
                        ELSE value::DOUBLE / own.potential END AS tonnes
    FROM store.facts f JOIN store.series s USING (series)
    LEFT JOIN store.potentials own ON own.gas = s.gas AND own.gwp = coalesce(s.gwp, 'AR5')
    WHERE state IS NULL AND feed = 'reported'
)
SELECT year::INTEGER AS year, period_start, period_end, category, detail, m.gas, tonnes,
       CASE WHEN ours.gas IS NULL THEN value::DOUBLE ELSE tonnes * potential END AS co2e_tonnes,
       coalesce(ours.gwp, m.gwp) AS gwp, notation, derived,
       category_written AS category_as_written, gas_written AS gas_as_written, source,
       nullif(greatest(delivery, 0), 0) AS delivery, sheet, nullif("row", 0) AS "row", memo
FROM masses m JOIN store.categories USING (category)
LEFT JOIN store.potentials ours
  ON ours.gas = m.gas AND ours.gwp = (SELECT max(gwp) FROM store.snapshots WHERE is_latest);

DROP VIEW reported;
CREATE VIEW reported AS SELECT * EXCLUDE (memo) FROM store.reported WHERE NOT memo;
CREATE VIEW reported_memo_items AS SELECT * EXCLUDE (memo) FROM store.reported WHERE memo;

-- Each calculated or reported figure is added to its broadest ancestor for which either side has
-- a figure. So the rows compare like with like, and never overlap.
CREATE VIEW store.comparison AS
WITH theirs AS (
    SELECT s.snapshot, is_latest, year::INTEGER AS year, category, a.gas,
           coalesce(detail = 'unallocated', false) AS is_rest,
           sum(CASE WHEN ours.gas IS NULL THEN value
                    WHEN name = 'carbon_tonnes' THEN value * 44 / 12
                    WHEN name = 'tonnes' THEN value * ours.potential
                    ELSE value / own.potential * ours.potential END::DECIMAL(38, 9)) AS reported,
           string_agg(DISTINCT 'Reported by ' || a.gwp || ', and not converted', '; ')
               FILTER (WHERE ours.gas IS NULL AND a.gwp <> s.gwp) AS note
    FROM store.activity_parts a JOIN store.snapshot_parts USING (part)
    JOIN store.snapshots s USING (snapshot)
    LEFT JOIN store.snapshot_potentials own
      ON own.snapshot = s.snapshot AND own.gas = a.gas AND own.gwp = coalesce(a.gwp, s.gwp)
    LEFT JOIN store.snapshot_potentials ours
      ON ours.snapshot = s.snapshot AND ours.gas = a.gas AND ours.gwp = s.gwp
    WHERE feed = 'reported' AND value IS NOT NULL
    GROUP BY s.snapshot, is_latest, year, category, a.gas, is_rest
),
sides AS (
    FROM theirs
    UNION ALL BY NAME
    SELECT snapshot, is_latest, year, category, gas, false AS is_rest, filled,
           sum(co2e_tonnes) AS calculated, sum(coverage * figures) AS covered, sum(figures) AS parts
    FROM store.national_results SEMI JOIN theirs USING (snapshot, year)
    WHERE NOT memo AND method <> 'reported' GROUP BY snapshot, is_latest, year, category, gas, filled
),
ancestors AS (
    SELECT DISTINCT snapshot, year, category AS ancestor, gas AS gases FROM sides WHERE NOT is_rest
),
assigned AS (
    SELECT snapshot, year, category, gas, arg_min(ancestor, l.level) AS compared_as,
           arg_min(gases, g.level) AS among
    FROM (SELECT DISTINCT snapshot, year, category, gas FROM sides)
    JOIN store.lineage l USING (category) JOIN store.gases g USING (gas)
    JOIN ancestors USING (snapshot, year, ancestor, gases) GROUP BY snapshot, year, category, gas
),
sums AS (
    SELECT snapshot, is_latest, year, coalesce(compared_as, category) AS code,
           coalesce(among, gas) AS gases,
           sum(calculated)::DOUBLE AS calculated, sum(reported)::DOUBLE AS reported,
           round(sum(covered) / sum(parts), 12) AS coverage,
           string_split(string_agg(DISTINCT filled, ','), ',') AS fillings,
           coalesce(max(note), CASE WHEN bool_and(compared_as IS NULL)
               THEN 'What is reported beyond the parts that are listed' END) AS note
    FROM sides LEFT JOIN assigned USING (snapshot, year, category, gas)
    GROUP BY snapshot, is_latest, year, code, gases
)
SELECT snapshot, is_latest, year, category, title, gases AS gas,
       calculated AS calculated_co2e_tonnes, reported AS reported_co2e_tonnes,
       calculated - reported AS difference_co2e_tonnes,
       100 * (calculated - reported) / nullif(abs(reported), 0) AS difference_pct, coverage,
       nullif(array_to_string(list_sort(list_distinct(fillings)), ','), '') AS filled, note
FROM sums JOIN store.categories ON category = code
WHERE NOT memo AND (calculated IS NOT NULL OR reported <> 0) ORDER BY year, position, gas;

CREATE VIEW comparison AS
SELECT * EXCLUDE (snapshot, is_latest) FROM store.comparison WHERE is_latest;

CREATE TABLE store.key_categories (
    category VARCHAR, title VARCHAR, fuel VARCHAR, gas VARCHAR, base_year INTEGER, year INTEGER,
    base_co2e_tonnes DOUBLE, co2e_tonnes DOUBLE, uncertainty_pct DOUBLE, is_key BOOLEAN,
    criteria VARCHAR, criteria_without_land_use VARCHAR, tier INTEGER, method VARCHAR,
    filled VARCHAR, is_partial BOOLEAN, missing_categories VARCHAR, tiers VARCHAR,
    trend_note VARCHAR
);
CREATE TABLE store.key_category_ranks (
    assessment VARCHAR, approach INTEGER, with_land_use BOOLEAN, rank INTEGER, category VARCHAR,
    fuel VARCHAR, gas VARCHAR, share DOUBLE, cumulative_share DOUBLE, is_key BOOLEAN,
    is_partial BOOLEAN
);
CREATE TABLE store.gwp_star_analysis (
    year INTEGER, variant VARCHAR, ch4_tonnes DOUBLE, ch4_tonnes_earlier DOUBLE, co2e_tonnes DOUBLE,
    co2we_tonnes DOUBLE, cumulative_co2we_tonnes DOUBLE, cumulative_from INTEGER, filled VARCHAR,
    note VARCHAR
);
CREATE TABLE store.implied_factors (
    year INTEGER, category VARCHAR, item VARCHAR, gas VARCHAR, activity VARCHAR,
    activity_value DOUBLE, activity_unit VARCHAR, implied_factor DOUBLE,
    implied_factor_unit VARCHAR, tonnes DOUBLE, co2e_tonnes DOUBLE, notation VARCHAR,
    coverage DOUBLE, filled VARCHAR, method VARCHAR, memo BOOLEAN
);
CREATE VIEW implied_factors AS
SELECT * EXCLUDE (memo) REPLACE (nullif(item, '') AS item) FROM store.implied_factors;
CREATE VIEW key_categories AS FROM store.key_categories;
CREATE VIEW key_category_ranks AS FROM store.key_category_ranks;
CREATE VIEW gwp_star_analysis AS FROM store.gwp_star_analysis;
