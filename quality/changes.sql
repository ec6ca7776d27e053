-- `changes` compares each new row of `points` with the history of its time series. All its
-- changes are natural logarithms of ratios:
--   step            from what history suggests: the previous figure or the median of the previous
--                   three, whichever is nearer, allowing for the season; or from `was`, if nearer.
--                   The first figure of a series is compared with any older deliveries after it
--   move            from the previous figure, allowing for the season
--   revised         from the figure that it revises
--   size_step       in the size of a single sale
--   typical_change  the 80th percentile of the steps around it, of which there are `known`
-- A figure that follows a long gap may differ more: its `stretch` is how many times more.

-- The smaller of two changes, or 0 if they go in opposite directions.
CREATE OR REPLACE TEMP MACRO nearer(a, b) AS
    CASE WHEN a IS NULL THEN b WHEN b IS NULL THEN a WHEN a * b <= 0 THEN 0
         WHEN abs(a) < abs(b) THEN a ELSE b END;

-- A step without its seasonal part. With under three other years, one odd month could pass for a
-- season, so the step must then show both with and without the adjustment.
CREATE OR REPLACE TEMP MACRO unseasonal(step, season, years) AS
    CASE WHEN years >= 3 THEN step - season ELSE nearer(step, step - season) END;

CREATE OR REPLACE TEMP TABLE changes AS
WITH own AS (
    SELECT point, time_series, start, grain, amount, was, size, is_new, is_whole,
           count(*) FILTER (amount <= 0) OVER (PARTITION BY time_series ORDER BY start
               ROWS BETWEEN 24 PRECEDING AND 1 PRECEDING) AS zeros,
           -- Daily figures need no seasonal adjustment, as their neighbours share the season.
           CASE WHEN grain < 365
                 AND count(*) OVER (PARTITION BY time_series, date_trunc('month', start)) = 1
                THEN month(start) END AS season
    FROM points
    WHERE time_series IN (SELECT time_series FROM points WHERE is_new) AND NOT is_spoiled
),
-- `level` is what a figure's neighbours are compared with. For a revised one, it is the old amount.
logs AS (
    SELECT *, CASE WHEN amount > 0 THEN ln(amount) END AS y,
           CASE WHEN is_whole AND coalesce(was, amount) > 0 THEN ln(coalesce(was, amount)) END
               AS level
    FROM own WHERE is_new OR (amount > 0 AND is_whole)
),
lagged AS (
    SELECT *, row_number() OVER by_time AS ordinal, lag(y) OVER by_time AS last_y,
           abs(start - coalesce(lag(CASE WHEN level IS NOT NULL THEN start END IGNORE NULLS)
                                OVER by_time, lead(start) OVER by_time)) AS gap,
           CASE WHEN is_new AND ordinal = 1 AND NOT lead(is_new) OVER by_time
                THEN median(level) FILTER (NOT is_new) OVER next_two END AS after,
           coalesce(lag(level IGNORE NULLS) OVER by_time, after) AS last,
           coalesce(median(level) OVER three, after) AS before, size - median(size) OVER three AS size_step
    FROM logs
    WINDOW by_time AS (PARTITION BY time_series ORDER BY start, point),
           three AS (by_time ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING),
           next_two AS (by_time ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING)
),
-- Gaps are comparable up to twice the series' usual one, or two years. Beyond that, changes grow
-- with the square root of the time, as random steps do. A gap within a few years adds little.
spaced AS (
    SELECT *, least(quantile_disc(gap, 0.5) OVER (PARTITION BY time_series), 366) AS usual_gap,
           CASE WHEN was > 0 THEN 1 ELSE sqrt(greatest(1, least(
               gap / (2 * greatest(usual_gap, grain + 1)), greatest(2, gap / 732)))) END AS stretch
    FROM lagged
),
seasonal AS (
    SELECT *, CASE WHEN season IS NULL THEN 0 ELSE count(level - before) OVER others END AS years,
           CASE WHEN years > 0 THEN median(level - before) OVER others ELSE 0 END AS from_before,
           CASE WHEN years > 0 THEN median(level - last) OVER others ELSE 0 END AS from_last
    FROM spaced
    WINDOW others AS (PARTITION BY time_series, season ORDER BY start
                      ROWS BETWEEN 5 PRECEDING AND 5 FOLLOWING EXCLUDE CURRENT ROW)
),
stepped AS (
    SELECT *, CASE WHEN was > 0 THEN y - ln(was) END AS revised,
           nearer(unseasonal(y - before, from_before, years),
                  unseasonal(y - last, from_last, years)) AS unusual,
           abs(nearer(unseasonal(level - before, from_before, years),
                      unseasonal(level - last, from_last, years))) / stretch AS usual_step
    FROM seasonal
),
measured AS (
    SELECT point, ordinal, zeros, stretch, revised, size_step, nearer(unusual, revised) AS step,
           y - last_y - from_last AS move,
           CASE WHEN was > 0 THEN was ELSE exp((before + from_before + last + from_last) / 2) END
               AS expected,
           count(usual_step) OVER around AS known,
           quantile_cont(usual_step, 0.8) OVER around AS typical_change
    FROM stepped
    WINDOW around AS (PARTITION BY time_series ORDER BY start
                      ROWS BETWEEN 24 PRECEDING AND 12 FOLLOWING EXCLUDE CURRENT ROW)
    QUALIFY is_new
)
FROM measured;
