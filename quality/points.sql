-- The figures that the checks look at: those of the deliveries in `fresh`, those in `let_in`, and
-- their history, for the sources and years in `scope`.

-- `stated` has one row per figure. Single sales are summed to months, and all earlier figures
-- count as delivery 0. A steward's entry has a negative delivery. A figure's `role` is 'part' or
-- 'total' if it counts, 'was' if a new figure replaced it, and otherwise 'other'. `grain` is the
-- usual length of its period in days, and `size` the mean logarithm of a single sale.
CREATE OR REPLACE TEMP TABLE stated AS
WITH scoped AS (
    SELECT series, spelling, first_year, last_year, is_sum, is_total
    FROM store.series JOIN scope USING (source, feed) WHERE is_known
),
figures AS (
    SELECT series, year, delivery, state, cause, derived, period_start AS start,
           period_end AS "end", period_start AS first_day, period_end AS last_day, value AS amount,
           reported, NULL AS logs, NULL AS positives
    FROM store.facts SEMI JOIN (FROM scoped WHERE NOT is_sum) USING (series)
    UNION ALL
    SELECT series, year, delivery, state, cause, derived,
           CASE WHEN is_short THEN date_trunc('month', first_day)::DATE ELSE first_day END,
           CASE WHEN is_short THEN last_day(first_day) ELSE last_day END,
           first_day, last_day, amount, NULL, logs, positives
    FROM store.sums SEMI JOIN (FROM scoped WHERE is_sum) USING (series)
),
with_roles AS (
    SELECT f.* EXCLUDE (delivery), is_sum, f.delivery AS file,
           CASE WHEN f.delivery IN (FROM fresh) OR own.delivery IS NOT NULL THEN f.delivery
                ELSE 0 END AS delivery,
           -- A total with no parts is in force, and is checked like any other figure. So is one
           -- that a steward just corrected, since what its parts leave over may count.
           CASE WHEN state = 'total' AND derived = 'correction' AND own.delivery IS NOT NULL
                    THEN 'part'
                WHEN state = 'total' OR (state = 'disputed' AND is_total) THEN 'total'
                WHEN state IS NULL OR state IN ('split', 'disputed', 'no_sector') THEN 'part'
                WHEN state = 'replaced' AND (cause IN (FROM fresh) OR later.delivery IS NOT NULL)
                    THEN 'was'
                ELSE 'other' END AS role
    FROM figures f JOIN scoped s USING (series)
    LEFT JOIN let_in own ON (own.delivery, own.spelling, own.start) = (f.delivery, s.spelling, f.start)
    LEFT JOIN let_in later
      ON (later.delivery, later.spelling, later.start) = (f.cause, s.spelling, f.start)
    WHERE year BETWEEN first_year AND last_year AND coalesce(derived, 'correction') = 'correction'
      AND coalesce(state, '') NOT IN ('skipped', 'corrected') AND f.delivery NOT IN (FROM withdrawn)
),
rows AS (
    SELECT series, delivery, role, start, "end", first_day, last_day, amount,
           coalesce(reported, amount::DOUBLE) AS written, NULL::DOUBLE AS size, file
    FROM with_roles WHERE NOT is_sum
    UNION ALL
    SELECT series, delivery, role, start, "end", min(first_day), max(last_day), sum(amount),
           sum(amount)::DOUBLE, sum(logs) / sum(positives), NULL
    FROM with_roles WHERE is_sum GROUP BY series, delivery, role, start, "end"
),
named AS (
    SELECT rows.*, source, feed, key, subject, spelling, field, measure,
           -- A meter's day is the mean of its readings, so that a lost hour is not a fall.
           CASE WHEN is_timed AND size IS NULL THEN written * factor END AS reading,
           CASE WHEN "end" - start < 4 THEN 1 WHEN "end" - start < 20 THEN 7
                WHEN "end" - start < 45 THEN 30 WHEN "end" - start < 135 THEN 91
                WHEN "end" - start < 270 THEN 182 ELSE 365 END AS grain
    FROM rows JOIN (
        SELECT *, (meaning ->> 'readings') = 'timed' AS is_timed,
               (meaning ->> 'factor')::DOUBLE AS factor
        FROM store.series SEMI JOIN scoped USING (series)
    ) USING (series)
),
-- Two spellings of a label in the same period, such as two grades of petrol, are two time series.
-- A label whose spelling changes from one period to the next stays one.
graded AS (
    SELECT DISTINCT source, key FROM named WHERE role = 'part'
    GROUP BY source, key, start, "end" HAVING min(spelling) <> max(spelling)
)
SELECT *, hash(time_series, start, "end") AS point FROM (
    SELECT named.*,
           hash(source, key, measure, grain, CASE WHEN graded.key IS NOT NULL THEN spelling END)
               AS time_series
    FROM named LEFT JOIN graded USING (source, key)
);

-- `points` has one row per time series and period that has a number. It is new if a fresh delivery
-- changed it. `was` is its amount before that, unless that amount was suspect and not accepted.
CREATE OR REPLACE TEMP TABLE points AS
WITH summed AS (
    SELECT point, time_series, source, feed, subject, field, measure, grain, start, "end",
           arg_max(delivery, abs(delivery)) FILTER (counts) AS delivery,
           arg_max(series, (delivery, series)) FILTER (counts) AS series,
           max(spelling) FILTER (counts) AS spelling,
           coalesce(avg(reading) FILTER (counts), sum(amount) FILTER (counts)) AS amount,
           sum(written) FILTER (counts) AS written,
           arg_max(size, delivery) FILTER (counts) AS size,
           bool_or(role = 'total') AS is_total,
           CASE WHEN max(last_day) FILTER (counts) = max(last_day) FILTER (earlier)
                THEN coalesce(avg(reading) FILTER (earlier), sum(amount) FILTER (earlier))
                END AS was
    FROM (SELECT *, role IN ('part', 'total') AS counts,
                 delivery = 0 AND role <> 'other' AS earlier FROM stated)
    GROUP BY ALL
),
-- A month of single sales is whole once deliveries cover it, apart from a weekend at either end.
whole AS (
    SELECT source, start FROM (SELECT DISTINCT source, start, "end" FROM summed) p
    JOIN covered c USING (source)
    WHERE c.first_day <= start + 3 AND c.last_day >= "end" - 3
)
SELECT p.* REPLACE (p.amount::DOUBLE AS amount,
                    CASE WHEN d.is_unaccepted THEN NULL ELSE was::DOUBLE END AS was),
       delivery <> 0 AND was IS DISTINCT FROM p.amount AND d.is_open IS NOT true AS is_new,
       coalesce(d.is_spoiled, false) AS is_spoiled,
       coalesce(d.is_open AND d.is_unaccepted, false) AS is_doubted, is_sum,
       NOT is_sum OR grain > 30 OR (source, start) IN (FROM whole) AS is_whole
FROM summed p JOIN scope USING (source, feed)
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
