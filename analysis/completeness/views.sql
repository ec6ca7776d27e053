-- The completeness of the latest snapshot. The views' comments are in views.csv.

CREATE TABLE store.years (
    year INTEGER, coverage DOUBLE, is_complete BOOLEAN, missing_categories VARCHAR,
    not_estimated VARCHAR, note VARCHAR, base_year INTEGER,
    is_partial BOOLEAN,         -- Whether it is less than a national total, in any way.
    is_default BOOLEAN,         -- Whether it is the year to report on.
    trend_note VARCHAR,         -- Why it has no trend since the base year.
    is_like_last BOOLEAN        -- Whether it can be compared with the year before.
);

-- The table that all else follows from: see `Expected`.
CREATE TABLE store.expected (
    year INTEGER, category VARCHAR, item VARCHAR, gas VARCHAR, estimated DOUBLE, scaled DOUBLE,
    missing DOUBLE, why VARCHAR, has_figure BOOLEAN
);

-- The sums that are incomplete, at every level of the category tree: see `Completeness.marks`.
CREATE TABLE store.incomplete (year INTEGER, category VARCHAR, item VARCHAR);

CREATE TABLE store.completeness (
    year INTEGER, category VARCHAR, title VARCHAR, co2e_tonnes DOUBLE, notation VARCHAR,
    status VARCHAR, gases VARCHAR, coverage DOUBLE, filled VARCHAR, note VARCHAR
);
CREATE VIEW completeness AS FROM store.completeness;

CREATE VIEW totals AS
WITH sums AS (
    SELECT year, sum(co2e_tonnes)::DOUBLE AS co2e_tonnes,
           (sum(co2e_tonnes) FILTER (WHERE category NOT LIKE '4%'))::DOUBLE
               AS co2e_tonnes_without_land_use,
           string_agg(DISTINCT filled, ',' ORDER BY filled) AS filled
    FROM store.national_results WHERE is_latest AND NOT memo GROUP BY year
)
SELECT year, co2e_tonnes, co2e_tonnes_without_land_use, coverage, missing_categories, filled,
       is_complete, not_estimated, note
FROM sums LEFT JOIN store.years USING (year) ORDER BY year;
