-- Each new figure of `points` against its line's history. Steps are natural logarithms of ratios.
CREATE OR REPLACE TEMP MACRO nearer(a, b) AS
    CASE WHEN a IS NULL THEN b WHEN b IS NULL THEN a WHEN a * b <= 0 THEN 0
         WHEN abs(a) < abs(b) THEN a ELSE b END;

-- With few other years, one odd month would pass for a season; so then both views must agree.
CREATE OR REPLACE TEMP MACRO unseasonal(step, season, years) AS
    CASE WHEN years >= 3 THEN step - season ELSE nearer(step, step - season) END;

CREATE OR REPLACE TEMP TABLE changes AS
WITH own AS (
    SELECT point, line, start, grain, amount, was, size, is_new, is_whole,
           count(*) FILTER (amount <= 0) OVER (PARTITION BY line ORDER BY start
               ROWS BETWEEN 24 PRECEDING AND 1 PRECEDING) AS zeros,
           -- Daily figures have no season of their own: their neighbours show it.
           CASE WHEN grain < 365 AND count(*) OVER (PARTITION BY line, date_trunc('month', start)) = 1
                THEN month(start) END AS season
    FROM points WHERE line IN (SELECT line FROM points WHERE is_new) AND NOT is_slip
),
-- `level` is what neighbours are compared with: for a revised figure, what it was.
logs AS (
    SELECT *, CASE WHEN amount > 0 THEN ln(amount) END AS y,
           CASE WHEN is_whole AND coalesce(was, amount) > 0 THEN ln(coalesce(was, amount)) END
               AS level
    FROM own WHERE is_new OR (amount > 0 AND is_whole)
),
lagged AS (
    SELECT *, row_number() OVER by_time AS place, lag(y) OVER by_time AS last_y,
           lag(level IGNORE NULLS) OVER by_time AS last,
           median(level) OVER three AS before, size - median(size) OVER three AS size_step
    FROM logs
    WINDOW by_time AS (PARTITION BY line ORDER BY start, point),
           three AS (by_time ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING)
),
seasonal AS (
    SELECT *, CASE WHEN season IS NULL THEN 0 ELSE count(level - before) OVER others END AS years,
           CASE WHEN years > 0 THEN median(level - before) OVER others ELSE 0 END AS from_before,
           CASE WHEN years > 0 THEN median(level - last) OVER others ELSE 0 END AS from_last
    FROM lagged
    WINDOW others AS (PARTITION BY line, season ORDER BY start
                      ROWS BETWEEN 5 PRECEDING AND 5 FOLLOWING EXCLUDE CURRENT ROW)
),
stepped AS (
    SELECT *, CASE WHEN was > 0 THEN y - ln(was) END AS revised,
           nearer(unseasonal(y - before, from_before, years), unseasonal(y - last, from_last, years))
               AS unusual,
           abs(nearer(unseasonal(level - before, from_before, years),
                      unseasonal(level - last, from_last, years))) AS wobble
    FROM seasonal
),
measured AS (
    SELECT point, place, zeros, revised, size_step, nearer(unusual, revised) AS step,
           y - last_y - from_last AS move,
           CASE WHEN was > 0 THEN was ELSE exp((before + from_before + last + from_last) / 2) END
               AS expected,
           count(wobble) OVER around AS known,
           quantile_cont(wobble, 0.8) OVER around AS wobble
    FROM stepped
    WINDOW around AS (PARTITION BY line ORDER BY start
                      ROWS BETWEEN 24 PRECEDING AND 12 FOLLOWING EXCLUDE CURRENT ROW)
    QUALIFY is_new
)
FROM measured;
