-- The figures that the checks look at: those of the deliveries in `fresh`, those in `let_in`, and
-- their history, for the sources and years in `scope`. A census has millions, so the tables hold
-- only numbers, and the views `stated` and `points` add what their series have in common.
CREATE OR REPLACE TEMP TABLE scoped AS
-- A balance's own sums check its thousands of series. Only its larger uses of fuel are followed
-- over time: those that were a hundredth of all, in some year.
WITH main_uses AS (
    SELECT series FROM store.sums JOIN store.series USING (series) SEMI JOIN burning USING (flow)
    WHERE state IS NULL
    QUALIFY amount >= 0.01 * sum(amount) OVER (PARTITION BY source, measure, year) AND amount > 0
)
SELECT series, source, feed, key, subject, spelling, field, measure, is_total, first_year,
       last_year, is_sum,
       -- A meter's day is the mean of its readings, so that a lost hour is not a fall.
       CASE WHEN (meaning ->> 'readings') = 'timed' AND NOT is_sum
            THEN (meaning ->> 'factor')::DOUBLE END AS per_reading,
       min(spelling) OVER same <> max(spelling) OVER same AS is_respelled
FROM store.series JOIN scope USING (source, feed) WHERE is_known
 AND (flow IS NULL OR series IN (FROM main_uses))
WINDOW same AS (PARTITION BY source, key);

-- `stated` has one row per figure. Single sales are summed to months. All earlier figures count as
-- delivery 0, as do those of a year that was `resent` unchanged, and a steward's entry has a
-- negative delivery. A figure's `role` is 'part' or 'total' if it counts, 'was' if a new figure
-- replaced it, and otherwise 'other'. `grain` is the usual length of its period in days, and
-- `size` the mean logarithm of a single sale.
CREATE OR REPLACE TEMP TABLE bare_stated AS
WITH figures AS (
    SELECT series, year, delivery, state, cause, derived, period_start AS start,
           period_end AS "end", period_start AS first_day, period_end AS last_day,
           CASE WHEN state = 'signed' THEN -value ELSE value END AS amount, reported, NULL AS logs, NULL AS positives
    FROM store.facts SEMI JOIN (FROM scoped WHERE NOT is_sum) USING (series)
    UNION ALL
    SELECT series, year, delivery, state, cause, derived,
           CASE WHEN is_short THEN date_trunc('month', first_day)::DATE ELSE first_day END,
           CASE WHEN is_short THEN last_day(first_day) ELSE last_day END,
           first_day, last_day, amount, NULL, logs, positives
    FROM store.sums SEMI JOIN (FROM scoped WHERE is_sum) USING (series)
),
with_roles AS NOT MATERIALIZED (
    SELECT f.* EXCLUDE (delivery), is_sum, f.delivery AS file,
           CASE WHEN (f.delivery IN (FROM fresh) AND resent.year IS NULL)
                  OR own.delivery IS NOT NULL THEN f.delivery ELSE 0 END AS delivery,
           -- A total with no parts is in force, and is checked like any other figure. So is one
           -- that a steward just corrected, since what its parts leave over may count.
           CASE WHEN state = 'total' AND derived = 'correction' AND own.delivery IS NOT NULL
                    THEN 'part'
                WHEN state = 'total' OR (state = 'disputed' AND is_total) THEN 'total'
                WHEN state IS NULL OR state IN ('split', 'signed', 'disputed', 'no_sector') THEN 'part'
                WHEN state = 'replaced' AND (cause IN (FROM fresh) OR later.delivery IS NOT NULL)
                    THEN 'was'
                ELSE 'other' END AS role
    FROM figures f JOIN scoped s USING (series)
    LEFT JOIN resent ON (resent.source, resent.year) = (s.source, f.year)
    LEFT JOIN let_in own ON (own.delivery, own.spelling, own.start) = (f.delivery, s.spelling, f.start)
    LEFT JOIN let_in later
      ON (later.delivery, later.spelling, later.start) = (f.cause, s.spelling, f.start)
    WHERE f.year BETWEEN first_year AND last_year AND coalesce(derived, 'correction') = 'correction'
      AND coalesce(state, '') NOT IN ('skipped', 'corrected') AND f.delivery NOT IN (FROM withdrawn)
      AND (resent.year IS NULL OR state IS DISTINCT FROM 'replaced')
),
rows AS (
    SELECT series, delivery, role, start, "end", first_day, last_day, amount,
           coalesce(reported, amount::DOUBLE) AS written, NULL::DOUBLE AS size, file
    FROM with_roles WHERE NOT is_sum
    UNION ALL
    SELECT series, delivery, role, start, "end", min(first_day), max(last_day), sum(amount),
           sum(amount)::DOUBLE, sum(logs) / sum(positives), NULL
    FROM with_roles WHERE is_sum GROUP BY series, delivery, role, start, "end"
)
SELECT * REPLACE (role::ENUM ('part', 'total', 'was', 'other') AS role),
       CASE WHEN "end" - start < 4 THEN 1 WHEN "end" - start < 20 THEN 7
            WHEN "end" - start < 45 THEN 30 WHEN "end" - start < 135 THEN 91
            WHEN "end" - start < 270 THEN 182 ELSE 365 END AS grain
FROM rows;

-- Two spellings of a label in the same period, such as two grades of petrol, are two time series.
-- A label whose spelling changes from one period to the next stays one.
CREATE OR REPLACE TEMP TABLE scoped AS
SELECT scoped.*,
       hash(source, key, measure, CASE WHEN graded.key IS NOT NULL THEN spelling END) AS line
FROM scoped LEFT JOIN (
    SELECT DISTINCT source, key FROM bare_stated JOIN scoped USING (series)
    WHERE is_respelled AND role = 'part'
    GROUP BY source, key, start, "end" HAVING min(spelling) <> max(spelling)
) graded USING (source, key);

CREATE OR REPLACE TEMP VIEW stated AS
SELECT bare_stated.*, source, feed, subject, spelling, measure, written * per_reading AS reading,
       hash(line, grain) AS time_series, hash(time_series, start, "end") AS point
FROM bare_stated JOIN scoped USING (series);

-- `points` has one row per time series and period that has a number. It is new if a fresh delivery
-- changed it. `was` is its amount before that, unless that amount was suspect and not accepted.
CREATE OR REPLACE TEMP TABLE bare_points AS
WITH several AS (SELECT point FROM stated GROUP BY point HAVING count(*) > 1),
summed AS (
    SELECT point, time_series, grain, start, "end",
           arg_max(delivery, abs(delivery)) FILTER (counts) AS delivery,
           arg_max(series, delivery::BIGINT * 4294967296 + series) FILTER (counts) AS series,
           coalesce(avg(reading) FILTER (counts), sum(amount) FILTER (counts)) AS amount,
           sum(written) FILTER (counts) AS written,
           arg_max(size, delivery) FILTER (counts) AS size,
           bool_or(role = 'total') AS is_total,
           CASE WHEN max(last_day) FILTER (counts) = max(last_day) FILTER (earlier)
                THEN coalesce(avg(reading) FILTER (earlier), sum(amount) FILTER (earlier))
                END AS was
    FROM (SELECT *, role IN ('part', 'total') AS counts,
                 delivery = 0 AND role <> 'other' AS earlier FROM stated SEMI JOIN several USING (point))
    GROUP BY ALL
    UNION ALL  -- The same for the points of one figure, which are most, without grouping them.
    SELECT point, time_series, grain, start, "end", delivery, series,
           coalesce(reading, amount) AS own, written, size, role = 'total',
           CASE WHEN delivery = 0 THEN own END
    FROM stated ANTI JOIN several USING (point) WHERE role IN ('part', 'total')
),
-- A month of single sales is whole once deliveries cover it, apart from a weekend at either end.
whole AS (
    SELECT DISTINCT source, start FROM stated JOIN covered c USING (source)
    WHERE c.first_day <= start + 3 AND c.last_day >= "end" - 3
)
SELECT p.* REPLACE (CASE WHEN d.is_unaccepted THEN NULL ELSE was END AS was),
       delivery <> 0 AND was IS DISTINCT FROM p.amount AND d.is_open IS NOT true AS is_new,
       coalesce(d.is_spoiled, false) AS is_spoiled,
       coalesce(d.is_open AND d.is_unaccepted, false) AS is_doubted, is_sum,
       NOT is_sum OR grain > 30 OR whole.start IS NOT NULL AS is_whole
FROM summed p JOIN scoped s USING (series)
LEFT JOIN whole ON (whole.source, whole.start) = (s.source, p.start)
LEFT JOIN (
    SELECT point, bool_or(is_open) AS is_open, bool_or(is_spoiled) AS is_spoiled,
           bool_or(is_unaccepted) AS is_unaccepted
    FROM stated s JOIN suspects d ON (s.source, s.spelling) = (d.source, d.spelling)
     AND date_trunc('month', s.start) = date_trunc('month', d.first_day)
     AND s.start <= d.first_day AND d.last_day <= s."end"
     AND (s.size IS NOT NULL OR s."end" = d.last_day)
    GROUP BY point
) d USING (point)
WHERE p.amount IS NOT NULL;

CREATE OR REPLACE TEMP VIEW points AS
SELECT bare_points.*, source, feed, subject, field, measure
FROM bare_points JOIN scoped USING (series);
